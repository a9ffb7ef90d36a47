//! Follows a path through time: splits it, forces its rare events, and scores its stays.

use seldom_core::{Error, Model, Work};

use super::{Excursions, MOST_COPIES, MOST_GENERATIONS, Parent, Path, trials};
use crate::modes::importance::Score;
use crate::modes::unit::JUST_AFTER;

/// An event is forced if it would raise the importance by more than this factor.
const LEAST_GAIN: f64 = 3.0;

/// A path plays roulette below the first of these multiples of the set value, and is split above the second.
const WINDOW: [f64; 2] = [0.3, 2.5];

/// The stays of the model in which forcing is tried, in a mean stay of the cut's units.
const TRIALS_PER_STAY: f64 = 3.0;

/// How a stay has ended.
enum Stay {
    /// The path has.
    Last,
    /// A unit of the cut has moved.
    Moved,
    /// None has, for as long as its importance held good.
    Outlasted,
}

impl<'m, M: Model> Excursions<'_, 'm, M> {
    /// From a tangible state that is scored, to the end.
    pub(super) fn follow(&mut self, path: &mut Path<'m, M>, work: &mut Work) -> Result<(), Error> {
        let mut raced_for = None;
        loop {
            let now = self.look(&path.as_parent(), 0.0, work)?;
            let mut now = now.max(self.by_common_causes(path));
            if let Some(importance) = raced_for.filter(|_| now.is_normal()) {
                let lift = f64::max(importance * self.scale / now, path.lift.recip());
                path.lift *= lift;
                self.scale *= lift;
                now *= lift;
            }
            if std::mem::take(&mut self.is_on_trust) && (path.weight * now).is_normal() {
                self.boost = (path.weight * now).recip().max(1.0);
                self.scale *= self.boost;
                now *= self.boost;
            }
            let worth = path.weight * now;
            let may_branch = self.generation < MOST_GENERATIONS;
            if worth < WINDOW[0] {
                let survives = work.stream.uniform() < worth;
                if self.is_curbed {
                    self.lost += (worth - f64::from(survives)) / self.scale;
                }
                if !survives {
                    return Ok(());
                }
                path.weight /= worth;
            }
            self.choose_forced(path, if may_branch { LEAST_GAIN * now } else { f64::INFINITY });
            let [span, rate] = self.outlook(path);
            let lap = self.lap(path, now, span);
            let span = lap.map_or(span, |[span, _]| span);
            let after_the_lap = lap.map(|[_, growth]| growth * now / self.scale);
            if worth > WINDOW[1] && may_branch {
                let copies = worth.min(MOST_COPIES).round();
                path.weight /= copies;
                for _ in 1..copies as usize {
                    self.with_copy(&path.as_parent(), work, |excursions, copy, work| {
                        excursions.redraw(copy, work);
                        excursions.follow(copy, work)
                    })?;
                }
            }

            raced_for = match self.stay(path, span, rate.max(span.recip()), work)? {
                Stay::Last => return Ok(()),
                Stay::Moved => None,
                Stay::Outlasted => after_the_lap,
            };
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
        let is_halved = self.channel.score == Score::AtTheHorizon && left > self.plan.guide.time(0);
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
        let parent = Parent { weight: path.weight * part, ..path.as_parent() };
        for &(event, importance) in std::iter::repeat_n(&path.forced, trials).flatten() {
            self.force(&parent, event, Some(importance), duration, work)?;
        }
        Ok(())
    }

    /// Follows the path for a `span` at most. Its units move at about this `rate`.
    fn stay(
        &mut self,
        path: &mut Path<'m, M>,
        mut span: f64,
        rate: f64,
        work: &mut Work,
    ) -> Result<Stay, Error> {
        let plan = self.plan;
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
            let Some(event) = event else {
                return Ok(if is_over { Stay::Last } else { Stay::Outlasted });
            };
            if path.is_forced(event) || plan.phases.is_slow[event] {
                return Ok(Stay::Last);
            }
            let mut moved = false;
            path.walker.fire(plan, event, work)?;
            let goes_on = self.arrive(path, Some(&mut moved), work)?;
            if moved || !goes_on {
                return Ok(if goes_on { Stay::Moved } else { Stay::Last });
            }
            span -= duration;
        }
    }
}
