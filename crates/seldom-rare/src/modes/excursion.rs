//! Follows the model from when a unit of a cut leaves home until all of them are back.
//!
//! The path is plain, but for the cut's own events that would raise its importance. Those are *forced*: copies
//! fire them at random moments, weighted by their hazard, and the path itself ends if it fires one. Copies are
//! split, or play roulette, so that weight times importance stays near a set value.

use seldom_core::{Error, Event, Model, Timing, Work};

use super::cuts::Cut;
use super::importance::{Importance, Score, Situation};
use super::unit::JUST_AFTER;
use super::walker::Walker;
use super::{Channel, Plan};

/// An event is forced if it would raise the importance by more than this factor.
const LEAST_GAIN: f64 = 3.0;

/// A path plays roulette below the first of these multiples of the set value, and is split above the second.
const WINDOW: [f64; 2] = [0.3, 2.5];

/// The most copies at once, and the most generations. Each at least doubles the importance.
const MOST_COPIES: f64 = 32.0;
const MOST_GENERATIONS: usize = 500;

/// The stays of the model in which forcing is tried, in a mean stay of the cut's units.
const TRIALS_PER_STAY: f64 = 3.0;

/// The share of a choice that is left to its own weights, which bounds its likelihood ratio.
const PLAIN_CHOICE: f64 = 0.05;

/// Where the guide is too low, a family of copies grows. After this many events, times the square of
/// its units, its set value grows too.
const USUAL_EVENTS: f64 = 20_000.0;

/// A bounded life has an infinite hazard at its end, where rounding may put a stay.
const MOST_HAZARD: f64 = 50.0;

/// What a look at the importance takes for each unit, in events.
const EVENTS_PER_UNIT: u64 = 2;

pub(super) struct Path<'m, M: Model> {
    pub walker: Walker<'m, M>,
    /// The last known state of each unit of the cut.
    pub locals: Vec<usize>,
    /// The events that are forced for now, each with its importance.
    forced: Vec<(Event, f64)>,
    weight: f64,
}

impl<M: Model> Path<'_, M> {
    fn is_forced(&self, event: Event) -> bool {
        self.forced.iter().any(|&(own, _)| own == event)
    }
}

/// Where copies are launched from.
pub(super) struct Parent<'p, 'm, M: Model> {
    pub walker: &'p Walker<'m, M>,
    pub locals: &'p [usize],
    pub weight: f64,
}

pub(super) struct Excursions<'p, 'm, M: Model> {
    plan: &'p Plan<'m, M>,
    pub channel: &'p Channel,
    pub cut: Cut,
    /// What the excursions of the cut have scored, and how many have.
    pub score: f64,
    pub hits: u64,
    /// How many launches have been due, for any cut.
    pub demand: f64,
    importance: Importance,
    /// What turns that into a multiple of the set value, and the part of it that is due to `least_worth`.
    scale: f64,
    boost: f64,
    /// A launch that seems worth less is made as if it were worth this, and is boosted at its first look.
    pub least_worth: f64,
    is_on_trust: bool,
    spare: Vec<Path<'m, M>>,
    /// The present generation, and the count of events when the first began.
    generation: usize,
    began: u64,
    chances: Vec<f64>,
}

impl<'p, 'm, M: Model> Excursions<'p, 'm, M> {
    pub fn new(plan: &'p Plan<'m, M>, channel: &'p Channel) -> Self {
        Self {
            plan,
            channel,
            cut: Cut::default(),
            score: 0.0,
            hits: 0,
            demand: 0.0,
            importance: Importance::default(),
            scale: 0.0,
            boost: 1.0,
            least_worth: 0.0,
            is_on_trust: false,
            spare: Vec::new(),
            generation: 0,
            began: 0,
            chances: Vec::new(),
        }
    }

    fn holds(&self, walker: &Walker<'m, M>) -> bool {
        self.cut.units.iter().all(|&unit| walker.truths.unit_holds(&self.plan.tree, unit))
    }

    fn situation<'s>(
        cut: &'s Cut,
        plan: &Plan<'m, M>,
        walker: &'s Walker<'m, M>,
        locals: &'s [usize],
    ) -> Situation<'s, 'm, M> {
        let held = cut.units.iter().all(|&unit| walker.truths.unit_holds(&plan.tree, unit));
        Situation {
            units: &cut.units,
            locals,
            simulator: &walker.simulator,
            left: plan.horizon - walker.time,
            held,
        }
    }

    /// The importance after a wait, as a multiple of the set value.
    fn look(
        &mut self,
        walker: &Walker<'m, M>,
        locals: &[usize],
        offset: f64,
        work: &mut Work,
    ) -> Result<f64, Error> {
        work.count(EVENTS_PER_UNIT * locals.len() as u64)?;
        let usual = USUAL_EVENTS * (locals.len() * locals.len()) as f64;
        let spent =
            if self.generation > 0 { (work.events() - self.began) as f64 / usual } else { 0.0 };
        self.scale = self.boost * self.channel.cuts.boosts[self.cut.mode]
            / self.channel.set_value
            / spent.max(1.0).powi(2);
        let situation = Self::situation(&self.cut, self.plan, walker, locals);
        Ok(self.scale
            * self.importance.prepare(&self.plan.guide, self.channel.score, &situation, offset))
    }

    /// What it would be if `event` fired at the moment that was last looked at.
    fn look_after(&mut self, walker: &Walker<'m, M>, locals: &[usize], event: Event) -> f64 {
        let situation = Self::situation(&self.cut, self.plan, walker, locals);
        self.scale * self.importance.after(&self.plan.guide, self.channel.score, &situation, event)
    }

    /// Forces an event that has a hazard at a random moment of the parent's next `duration`. Its importance may
    /// be known roughly.
    pub fn force(
        &mut self,
        parent: &Parent<'_, 'm, M>,
        event: Event,
        importance: Option<f64>,
        duration: f64,
        work: &mut Work,
    ) -> Result<(), Error> {
        let clock = parent.walker.simulator.clock(event).filter(|clock| clock.running);
        let hazard = clock.map_or(parent.walker.simulator.rates()[event] * duration, |clock| {
            clock.law.accrued(clock.age, duration).min(MOST_HAZARD)
        });
        let due = importance.map_or(f64::from(hazard > 0.0), |importance| {
            (parent.weight * hazard * importance).min(MOST_COPIES)
        });
        for _ in 0..work.stream.round(due) {
            let share = work.stream.uniform();
            let offset = clock.map_or(share * duration, |clock| {
                clock.law.time_to_accrue(clock.age, share * hazard).clamp(0.0, duration)
            });
            let parent = Parent { weight: parent.weight * hazard / due, ..*parent };
            match importance {
                Some(_) => self.start(&parent, offset, Some(event), work),
                None => self.launch(&parent, offset, Some(event), work),
            }?;
        }
        Ok(())
    }

    /// Starts as many copies as their importance is worth, each of which waits and then fires `event`, if any.
    pub fn launch(
        &mut self,
        parent: &Parent<'_, 'm, M>,
        offset: f64,
        event: Option<Event>,
        work: &mut Work,
    ) -> Result<(), Error> {
        self.boost = 1.0;
        let now = self.look(parent.walker, parent.locals, offset, work)?;
        let worth = parent.weight
            * event.map_or(now, |event| self.look_after(parent.walker, parent.locals, event));
        self.demand += worth;
        let due = worth.max(self.least_worth).min(MOST_COPIES);
        (0..work.stream.round(due)).try_for_each(|_| {
            self.is_on_trust = worth < self.least_worth;
            self.start(&Parent { weight: parent.weight / due, ..*parent }, offset, event, work)
        })
    }

    fn start(
        &mut self,
        parent: &Parent<'_, 'm, M>,
        offset: f64,
        event: Option<Event>,
        work: &mut Work,
    ) -> Result<(), Error> {
        self.with_copy(parent, work, |excursions, path, work| {
            path.walker.advance(excursions.plan, offset);
            event.map_or(Ok(()), |event| path.walker.fire(excursions.plan, event, work))?;
            excursions.redraw(path, work);
            if excursions.arrive(path, None, work)? {
                excursions.follow(path, work)
            } else {
                Ok(())
            }
        })
    }

    fn with_copy(
        &mut self,
        parent: &Parent<'_, 'm, M>,
        work: &mut Work,
        task: impl FnOnce(&mut Self, &mut Path<'m, M>, &mut Work) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let mut path = match self.spare.pop() {
            Some(mut path) => {
                path.walker.clone_from(parent.walker);
                path
            }
            None => {
                let what = "the excursions of `failure-modes`";
                work.hold_paths(self.plan.question.model, self.generation + 1, what)?;
                let walker = parent.walker.clone();
                Path { walker, locals: Vec::new(), forced: Vec::new(), weight: 0.0 }
            }
        };
        work.count(self.plan.events_per_copy)?;
        parent.locals.clone_into(&mut path.locals);
        path.weight = parent.weight;
        self.began = if self.generation == 0 { work.events() } else { self.began };
        self.generation += 1;
        let outcome = task(self, &mut path, work);
        self.generation -= 1;
        self.spare.push(path);
        outcome
    }

    /// The cut's own clocks go their own way in each copy.
    fn redraw(&self, path: &mut Path<'m, M>, work: &mut Work) {
        for (&unit, &local) in self.cut.units.iter().zip(&path.locals) {
            let clocks = &self.plan.guide.layouts[unit].states[local].clocks;
            clocks
                .iter()
                .for_each(|&(event, ..)| path.walker.simulator.redraw_one(event, &mut work.stream));
        }
    }

    /// Finds the units' states. Returns whether all are at home.
    fn locate(&self, path: &mut Path<'m, M>) -> bool {
        let mut is_home = true;
        for (&unit, local) in self.cut.units.iter().zip(&mut path.locals) {
            let found = self.plan.structure.locate(unit, path.walker.simulator.state());
            let layout = &self.plan.guide.layouts[unit];
            is_home &= found.is_some_and(|found| layout.states[found].is_home)
                && layout.until_run_up(&path.walker.simulator) > 0.0;
            *local = found.unwrap_or(*local);
        }
        is_home
    }

    /// Fires immediate events until the state is tangible, and scores that. Returns whether the path goes on.
    /// `moved` is told whether a unit of the cut may have changed; without it, one has.
    fn arrive(
        &mut self,
        path: &mut Path<'m, M>,
        moved: Option<&mut bool>,
        work: &mut Work,
    ) -> Result<bool, Error> {
        while !path.walker.simulator.choices().is_empty() {
            let event = self.choose(path, work)?;
            path.walker.fire(self.plan, event, work)?;
        }
        let arrival = path.walker.arrive(self.plan);
        let is_touched = path
            .walker
            .truths
            .touched
            .drain(..)
            .any(|unit| self.cut.units.contains(&(unit as usize)));
        let has_moved = is_touched || moved.is_none();
        moved.into_iter().for_each(|moved| {
            *moved = has_moved || arrival.has_changed && self.holds(&path.walker)
        });
        if has_moved && self.locate(path) {
            return Ok(false);
        }
        if arrival.has_failed && self.channel.score == Score::Entries && self.holds(&path.walker) {
            self.score += path.weight * path.walker.truths.share(&self.plan.tree, self.cut.mode);
            self.hits += 1;
        }
        Ok(!(arrival.has_failed && self.plan.ends_at_hit))
    }

    /// Draws an immediate event, those of the cut in proportion to where they lead.
    fn choose(&mut self, path: &mut Path<'m, M>, work: &mut Work) -> Result<Event, Error> {
        let simulator = &path.walker.simulator;
        let is_own = |&(event, _): &(Event, f64)| {
            self.plan.tree.changed[event]
                .iter()
                .any(|&unit| self.cut.units.contains(&(unit as usize)))
        };
        if simulator.choices().len() == 1 || !simulator.choices().iter().any(is_own) {
            return Ok(simulator.draw_choice(&mut work.stream));
        }
        self.locate(path);
        let choices = path.walker.simulator.choices();
        let mut chances = std::mem::take(&mut self.chances);
        chances.clear();
        self.look(&path.walker, &path.locals, 0.0, work)?;
        chances.extend(
            choices.iter().map(|&(event, weight)| {
                weight * self.look_after(&path.walker, &path.locals, event)
            }),
        );
        let plain: f64 = choices.iter().map(|&(_, weight)| weight).sum();
        let guided: f64 = chances.iter().sum();
        for (chance, &(_, weight)) in chances.iter_mut().zip(choices) {
            *chance = if guided.is_normal() {
                PLAIN_CHOICE * weight / plain + (1.0 - PLAIN_CHOICE) * *chance / guided
            } else {
                weight / plain
            };
        }
        let chosen = work.stream.weighted(chances.iter().copied(), 1.0);
        path.weight *= choices[chosen].1 / plain / chances[chosen];
        self.chances = chances;
        Ok(choices[chosen].0)
    }

    /// From a tangible state that is scored, to the end.
    fn follow(&mut self, path: &mut Path<'m, M>, work: &mut Work) -> Result<(), Error> {
        loop {
            let now = self.look(&path.walker, &path.locals, 0.0, work)?;
            let mut now = now.max(self.by_common_causes(path));
            if std::mem::take(&mut self.is_on_trust) && (path.weight * now).is_normal() {
                self.boost = (path.weight * now).recip().max(1.0);
                self.scale *= self.boost;
                now *= self.boost;
            }
            let worth = path.weight * now;
            let may_branch = self.generation < MOST_GENERATIONS;
            if worth < WINDOW[0] {
                if work.stream.uniform() >= worth {
                    return Ok(());
                }
                path.weight /= worth;
            }
            self.choose_forced(path, if may_branch { LEAST_GAIN * now } else { f64::INFINITY });
            if worth > WINDOW[1] && may_branch {
                let copies = worth.min(MOST_COPIES).round();
                path.weight /= copies;
                for _ in 1..copies as usize {
                    let parent =
                        Parent { walker: &path.walker, locals: &path.locals, weight: path.weight };
                    self.with_copy(&parent, work, |excursions, copy, work| {
                        excursions.redraw(copy, work);
                        excursions.follow(copy, work)
                    })?;
                }
            }

            if !self.stay(path, work)? {
                return Ok(());
            }
        }
    }

    /// The importance that is due to one event which moves several units of the cut. The guide takes them to
    /// move apart, which is far less likely.
    fn by_common_causes(&mut self, path: &Path<'m, M>) -> f64 {
        let plan = self.plan;
        let mut most: f64 = 0.0;
        for (position, &local) in path.locals.iter().enumerate() {
            for own in &plan.guide.layouts[self.cut.units[position]].states[local].moves {
                let changed = &plan.tree.changed[own.event];
                let is_moved = |&unit: &usize| changed.binary_search(&(unit as u32)).is_ok();
                if own.leaves
                    && changed.len() > 1
                    && self.cut.units[position + 1..].iter().any(is_moved)
                {
                    let rate = path.walker.simulator.rates()[own.event];
                    let chance = rate / (rate + self.outlook(path)[1]);
                    most =
                        most.max(chance * self.look_after(&path.walker, &path.locals, own.event));
                }
            }
        }
        most
    }

    fn choose_forced(&mut self, path: &mut Path<'m, M>, least: f64) {
        let plan = self.plan;
        path.forced.clear();
        for position in 0..path.locals.len() {
            let moves =
                &plan.guide.layouts[self.cut.units[position]].states[path.locals[position]].moves;
            for event in moves
                .iter()
                .filter(|own| own.leaves && plan.can_force(own.event))
                .map(|own| own.event)
            {
                if !path.is_forced(event) {
                    let importance = self.look_after(&path.walker, &path.locals, event);
                    path.forced.extend((importance > least).then_some((event, importance)));
                }
            }
        }
    }

    /// How long the importance holds good, and the rate at which the cut's units move.
    fn outlook(&self, path: &Path<'m, M>) -> [f64; 2] {
        let simulator = &path.walker.simulator;
        let left = self.plan.horizon - path.walker.time;
        let is_halved = self.channel.score == Score::AtTheHorizon
            && left > f64::from(self.plan.guide.first).exp2();
        let mut span = if is_halved { left / 2.0 } else { left };
        let mut rate = 0.0;
        for (&unit, &local) in self.cut.units.iter().zip(&path.locals) {
            let layout = &self.plan.guide.layouts[unit];
            let Some(&(state, _)) = layout.states[local].outcomes.first() else { continue };
            rate += self.plan.guide.profiles[unit].outlook.exit_rates
                [layout.row(state, |event| simulator.clock(event).map_or(0.0, |clock| clock.age))];
            for (clock, bands) in layout.states[state]
                .clocks
                .iter()
                .filter_map(|&(event, bands, _)| Some((simulator.clock(event)?, bands)))
            {
                let next = layout.bands[bands]
                    .get(layout.band(bands, clock.age) + 1)
                    .filter(|_| clock.running);
                span = next.map_or(span, |next| span.min(next * JUST_AFTER - clock.age));
            }
        }
        [span, rate + span.recip()]
    }

    /// Forces the path's events in its next `duration`, or in some such stays if they are short beside `1 / rate`.
    #[inline]
    fn try_forced(
        &mut self,
        path: &Path<'m, M>,
        duration: f64,
        rate: f64,
        work: &mut Work,
    ) -> Result<(), Error> {
        let due = if path.forced.is_empty() { 0.0 } else { TRIALS_PER_STAY * rate * duration };
        let (trials, part) = trials(due.min(1.0), work);
        let parent =
            Parent { walker: &path.walker, locals: &path.locals, weight: path.weight * part };
        for &(event, importance) in std::iter::repeat_n(&path.forced, trials).flatten() {
            self.force(&parent, event, Some(importance), duration, work)?;
        }
        Ok(())
    }

    /// Follows the path until its importance must be looked at again. Returns whether it goes on.
    fn stay(&mut self, path: &mut Path<'m, M>, work: &mut Work) -> Result<bool, Error> {
        let plan = self.plan;
        let [mut span, rate] = self.outlook(path);
        let holds = self.holds(&path.walker);
        let share = if holds && self.channel.score != Score::Entries {
            path.walker.truths.share(&plan.tree, self.cut.mode)
        } else {
            0.0
        };
        self.hits += u64::from(holds && self.channel.score == Score::Time);
        loop {
            let (duration, event) = path.walker.draw_next(plan, span, work);
            if duration.is_infinite() {
                return Err(plan.stuck(&path.walker));
            }
            self.try_forced(path, duration, rate, work)?;
            path.walker.advance(plan, duration);
            let is_over = path.walker.time == plan.horizon;
            let earned =
                if share > 0.0 { path.weight * share * plan.reward(&path.walker) } else { 0.0 };
            match self.channel.score {
                Score::Time => self.score += earned * duration,
                Score::AtTheHorizon if is_over && holds => {
                    self.score += earned;
                    self.hits += 1;
                }
                Score::AtTheHorizon | Score::Entries => {}
            }
            let Some(event) = event else { return Ok(!is_over) };
            if path.is_forced(event) || plan.phases.is_slow[event] {
                return Ok(false);
            }
            let mut moved = false;
            path.walker.fire(plan, event, work)?;
            let goes_on = self.arrive(path, Some(&mut moved), work)?;
            if moved || !goes_on {
                return Ok(goes_on);
            }
            span -= duration;
        }
    }
}

/// A whole number of trials where these many are `due`, and the part that each stands for.
#[inline]
pub(super) fn trials(due: f64, work: &mut Work) -> (usize, f64) {
    match due {
        0.0 => (0, 0.0),
        ..0.5 => (usize::from(work.stream.uniform() < due), due.recip()),
        _ => (due.round() as usize, due.round().recip()),
    }
}

impl<M: Model> Plan<'_, M> {
    /// Whether the event has a hazard by which a forced firing can be weighted.
    #[inline]
    pub fn can_force(&self, event: Event) -> bool {
        !self.phases.is_slow[event]
            && match self.question.model.timing(event) {
                Timing::Exponential => true,
                Timing::Delay(..) => !self.is_fixed[event],
                Timing::Immediate { .. } => false,
            }
    }
}
