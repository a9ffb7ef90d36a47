//! The plain path of a sample. It measures time, and launches excursions for cuts whose units are at home.
//!
//! Each way in which a cut can leave home is launched just once: an event with a hazard at random moments, a
//! fixed delay when it ends or its run-up begins, an infant failure when it comes, the start at time zero, and
//! anything else after it has happened.

use seldom_core::internal::Start;
use seldom_core::{Error, Event, Model, Work};

use super::Plan;
use super::excursion::{Excursions, Parent, trials};
use super::importance::Score;
use super::run_ups::RunUps;
use super::walker::{Arrival, Walker};

pub(super) struct MainPath<'p, 'm, M: Model> {
    plan: &'p Plan<'m, M>,
    pub walker: Walker<'m, M>,
    /// The state of each unit, as far as it is known.
    locals: Vec<Option<usize>>,
    run_ups: RunUps,
    excursions: Vec<Excursions<'p, 'm, M>>,
    /// Whether it launches and scores, and what it counts for then.
    pub is_active: bool,
    pub weight: f64,
    /// For each channel, the score of each stratum.
    pub scores: Vec<Vec<f64>>,
    pub hits: u64,
    /// What it would score in the first channel as a plain simulation.
    pub plain: f64,
    /// What it has scored there in ways that the guide foresaw.
    pub foreseen: f64,
    /// What that channel has lost with excursions that took too long.
    pub lost: f64,
    /// The events of all its launches and excursions so far.
    pub steered: u64,
    /// Whether it has itself gone down, in a way that ends a first passage.
    pub has_failed: bool,
    /// Whether some unit has been beyond its cut, where the guide foresees nothing.
    pub has_strayed: bool,
    cut_locals: Vec<usize>,
    events: Vec<Event>,
    moved: Vec<(usize, Option<usize>)>,
}

impl<'p, 'm, M: Model> MainPath<'p, 'm, M> {
    pub fn new(plan: &'p Plan<'m, M>, origin: &Walker<'m, M>) -> Self {
        Self {
            plan,
            walker: origin.clone(),
            locals: vec![None; plan.tree.leaves.len()],
            run_ups: RunUps::new(plan.tree.leaves.len()),
            excursions: plan
                .channels
                .iter()
                .map(|channel| Excursions::new(plan, channel))
                .collect(),
            is_active: false,
            weight: 1.0,
            scores: vec![vec![0.0; plan.strata.len()]; plan.channels.len()],
            hits: 0,
            plain: 0.0,
            foreseen: 0.0,
            lost: 0.0,
            steered: 0,
            has_failed: false,
            has_strayed: false,
            cut_locals: Vec::new(),
            events: Vec::new(),
            moved: Vec::new(),
        }
    }

    pub fn reset(&mut self, origin: &Walker<'m, M>, work: &mut Work) -> Result<(), Error> {
        self.walker.clone_from(origin);
        self.walker.simulator.redraw(&mut work.stream);
        self.run_ups.clear();
        self.scores.iter_mut().for_each(|scores| scores.fill(0.0));
        self.is_active = false;
        self.weight = 1.0;
        self.hits = 0;
        self.plain = 0.0;
        self.foreseen = 0.0;
        self.lost = 0.0;
        self.has_failed = false;
        self.has_strayed = false;
        work.count(self.plan.events_per_start)
    }

    fn is_home(&self, unit: usize, local: Option<usize>) -> bool {
        local.is_some_and(|local| self.plan.guide.layouts[unit].states[local].is_home)
            && !self.run_ups.is_under_way[unit]
    }

    /// For each channel, the launches that have been due since it was made.
    pub fn demands(&self) -> impl Iterator<Item = f64> {
        self.excursions.iter().map(|excursions| excursions.demand)
    }

    /// Gives the clocks the ages that they would have in the long run.
    pub fn scatter(&mut self, start: &Start, work: &mut Work) {
        start.apply(&mut self.walker.simulator, &mut work.stream);
        (0..self.locals.len()).for_each(|unit| self.look_for_run_up(unit));
    }

    #[inline]
    fn look_for_run_up(&mut self, unit: usize) {
        let layout = &self.plan.guide.layouts[unit];
        if !layout.run_ups.is_empty() {
            self.run_ups.set(unit, self.walker.time, layout.until_run_up(&self.walker.simulator));
        }
    }

    fn begin_run_up(&mut self, unit: usize, work: &mut Work) -> Result<(), Error> {
        if self.is_active {
            self.launch_unit(unit, None, |_, _| true, work)?;
        }
        self.run_ups.set(unit, self.walker.time, 0.0);
        work.count(1)
    }

    /// Runs `launch` for the cut that a channel has drawn, from the states in `cut_locals`, and keeps the score.
    fn excursions(
        &mut self,
        channel: usize,
        part: f64,
        work: &mut Work,
        launch: impl FnOnce(
            &mut Excursions<'p, 'm, M>,
            &Parent<'_, 'm, M>,
            &[Event],
            &mut Work,
        ) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let excursions = &mut self.excursions[channel];
        let parent = Parent {
            walker: &self.walker,
            locals: &self.cut_locals,
            weight: self.weight * part / excursions.cut.chance,
            lift: 1.0,
        };
        let before = work.events();
        launch(excursions, &parent, &self.events, work)?;
        excursions.least_worth = 0.0;
        self.steered += work.events() - before;
        self.scores[channel][self.plan.stratum_of[excursions.cut.mode]] +=
            std::mem::take(&mut excursions.score);
        self.hits += std::mem::take(&mut excursions.hits);
        self.foreseen += std::mem::take(&mut excursions.foreseen) * f64::from(channel == 0);
        self.lost += std::mem::take(&mut excursions.lost) * f64::from(channel == 0);
        Ok(())
    }

    /// Lists the states of a channel's cut, and the events by which it can leave home. False unless it is there.
    fn look_at_cut(&mut self, channel: usize) -> bool {
        self.cut_locals.clear();
        self.events.clear();
        for &unit in &self.excursions[channel].cut.units {
            let before = self
                .moved
                .iter()
                .find(|&&(own, _)| own == unit)
                .map_or(self.locals[unit], |&(_, before)| before);
            let Some(local) = before.filter(|_| self.is_home(unit, before)) else { return false };
            self.cut_locals.push(local);
            self.events.extend(
                self.plan.guide.layouts[unit].states[local]
                    .moves
                    .iter()
                    .filter(|own| own.leaves)
                    .map(|own| own.event),
            );
        }
        self.events.sort_unstable();
        self.events.dedup();
        true
    }

    /// Launches the cuts that start away from home, before the first immediate events.
    pub fn launch_start(&mut self, count: usize, work: &mut Work) -> Result<(), Error> {
        let Plan { tree, guide, .. } = self.plan;
        for channel in
            (0..self.excursions.len()).flat_map(|channel| std::iter::repeat_n(channel, count))
        {
            let Excursions { channel: own, cut, .. } = &mut self.excursions[channel];
            own.cuts.draw(tree, cut, &mut work.stream);
            self.cut_locals = vec![0; cut.units.len()];
            if cut.units.iter().any(|&unit| !guide.layouts[unit].states[0].is_home) {
                self.excursions(
                    channel,
                    (count as f64).recip(),
                    work,
                    |excursions, parent, _, work| excursions.launch(parent, 0.0, None, work),
                )?;
            }
        }
        Ok(())
    }

    fn launch_hazards(
        &mut self,
        duration: f64,
        density: f64,
        work: &mut Work,
    ) -> Result<(), Error> {
        let plan = self.plan;
        let (count, part) = trials(density * duration, work);
        for channel in
            (0..self.excursions.len()).flat_map(|channel| std::iter::repeat_n(channel, count))
        {
            let Excursions { channel: own, cut, .. } = &mut self.excursions[channel];
            own.cuts.draw(&plan.tree, cut, &mut work.stream);
            if self.look_at_cut(channel) {
                self.excursions[channel].least_worth = plan.least_worth / self.events.len() as f64;
                self.excursions(channel, part, work, |excursions, parent, events, work| {
                    events.iter().filter(|&&event| plan.can_force(event)).try_for_each(|&event| {
                        excursions.force(parent, event, None, duration, work)
                    })
                })?;
            }
        }
        Ok(())
    }

    /// For each channel, draws a cut that has `unit`. If it was at home and `is_due` says so, launches it.
    fn launch_unit(
        &mut self,
        unit: usize,
        event: Option<Event>,
        is_due: impl Fn(&Self, &[usize]) -> bool,
        work: &mut Work,
    ) -> Result<(), Error> {
        for channel in 0..self.excursions.len() {
            let Excursions { channel: own, cut, .. } = &mut self.excursions[channel];
            if own.cuts.draw_with(&self.plan.tree, unit, cut, &mut work.stream)
                && self.look_at_cut(channel)
                && is_due(self, &self.excursions[channel].cut.units)
            {
                for (local, &unit) in
                    self.cut_locals.iter_mut().zip(&self.excursions[channel].cut.units)
                {
                    *local = self.locals[unit].unwrap_or(*local);
                }
                self.excursions(channel, 1.0, work, |excursions, parent, _, work| {
                    excursions.launch(parent, 0.0, event, work)
                })?;
            }
        }
        Ok(())
    }

    /// Fires a timed event, and all that follows at once.
    pub fn step(&mut self, event: Event, work: &mut Work) -> Result<(), Error> {
        let plan = self.plan;
        let leaves = |path: &Self, unit: usize| {
            path.locals[unit]
                .and_then(|local| plan.guide.layouts[unit].after(local, event))
                .is_some_and(|own| own.leaves)
        };
        let is_due = |path: &Self| {
            plan.is_fixed[event]
                || path
                    .walker
                    .simulator
                    .clock(event)
                    .is_some_and(|clock| clock.age < plan.infancies[event])
        };
        for unit in plan.scheduled[event].iter().map(|&unit| unit as usize) {
            if self.is_active && leaves(self, unit) && is_due(self) {
                self.launch_unit(
                    unit,
                    Some(event),
                    |path, units| units.iter().find(|&&other| leaves(path, other)) == Some(&unit),
                    work,
                )?;
            }
        }
        self.walker.fire(plan, event, work)?;
        self.arrive(Some(event), work)
    }

    /// Fires immediate events until the state is tangible, and scores that. `event` is the timed one that led here.
    pub fn arrive(&mut self, event: Option<Event>, work: &mut Work) -> Result<(), Error> {
        let plan = self.plan;
        while !self.walker.simulator.choices().is_empty() {
            self.walker.fire(plan, self.walker.simulator.draw_choice(&mut work.stream), work)?;
        }
        let mut is_unforeseen = false;
        for unit in self.walker.truths.touched.iter().map(|&unit| unit as usize) {
            let local = plan.structure.locate(unit, self.walker.simulator.state());
            self.has_strayed |= local.is_none() && plan.structure.units()[unit].is_cut_off;
            let before = std::mem::replace(&mut self.locals[unit], local);
            if before != local && self.is_active && event.is_some() {
                self.moved.push((unit, before));
                let is_listed = before
                    .zip(event)
                    .and_then(|(before, event)| plan.guide.layouts[unit].after(before, event))
                    .is_some_and(|own| own.leaves);
                is_unforeseen |=
                    !is_listed && self.is_home(unit, before) && !self.is_home(unit, local);
            }
        }
        if let Some(event) = event.filter(|&event| is_unforeseen && !plan.phases.is_slow[event]) {
            self.launch_unforeseen(event, work)?;
        }
        self.moved.clear();
        for position in 0..self.walker.truths.touched.len() {
            self.look_for_run_up(self.walker.truths.touched[position] as usize);
        }
        let Arrival { has_failed, .. } = self.walker.arrive(plan);
        self.walker.truths.touched.clear();
        // In a life that is speeded up, only the slow events come as often as they should.
        let is_slow = event.is_none_or(|event| plan.phases.is_slow[event]);
        if has_failed && self.is_active && !(plan.phases.are_several && is_slow) {
            self.score(Score::Entries, 1.0);
        }
        self.has_failed |= has_failed && plan.ends_at_hit && (is_slow || !plan.phases.are_several);
        Ok(())
    }

    /// The rest of the model has moved some units from home, in a way that they could not foresee.
    fn launch_unforeseen(&mut self, event: Event, work: &mut Work) -> Result<(), Error> {
        let is_away = |path: &Self, unit: usize| !path.is_home(unit, path.locals[unit]);
        for position in 0..self.moved.len() {
            let unit = self.moved[position].0;
            let is_due = |path: &Self, units: &[usize]| {
                !path.events.contains(&event)
                    && units.iter().find(|&&other| is_away(path, other)) == Some(&unit)
            };
            if is_away(self, unit) {
                self.launch_unit(unit, None, is_due, work)?;
            }
        }
        Ok(())
    }

    /// Scores a state that is down: plainly, and for the cuts that hold although their units are at home, since
    /// no excursion does.
    fn score(&mut self, score: Score, amount: f64) {
        let Plan { tree, channels, stratum_of, .. } = self.plan;
        let Some(channel) = channels.iter().position(|channel| channel.score == score) else {
            return;
        };
        let reward = if score == Score::Entries { 1.0 } else { self.plan.reward(&self.walker) };
        let amount = self.weight * amount * reward;
        if channel == 0 {
            self.plain += amount;
        }
        if !self.plan.may_hold_at_home {
            return;
        }
        let truths = &self.walker.truths;
        for (mode, &node) in
            tree.modes().iter().enumerate().filter(|&(_, &node)| truths.holds(tree, node))
        {
            let at_home = truths.cuts(tree, node, &|unit| self.is_home(unit, self.locals[unit]));
            let earned = amount * at_home * truths.share(tree, mode);
            self.scores[channel][stratum_of[mode]] += earned;
            self.foreseen += earned * f64::from(channel == 0);
            self.hits += u64::from(at_home > 0.0);
        }
    }

    /// Goes on until `end`, or until it has failed. While active it makes `density` trials in a unit of time.
    pub fn walk(&mut self, end: f64, density: f64, work: &mut Work) -> Result<(), Error> {
        let plan = self.plan;
        while self.walker.time < end && !self.has_failed {
            let run_up = self.run_ups.next().filter(|&(time, _)| time < end);
            let left = run_up.map_or(end, |(time, _)| time) - self.walker.time;
            let (duration, event) = self.walker.draw_next(plan, left.max(0.0), work);
            if self.is_active {
                self.launch_hazards(duration, density, work)?;
            }
            self.walker.advance(plan, duration);
            if self.is_active && self.walker.is_down(plan) {
                self.score(Score::Time, duration);
                if self.walker.time == plan.horizon {
                    self.score(Score::AtTheHorizon, 1.0);
                }
            }
            match (event, run_up) {
                (Some(event), _) => self.step(event, work)?,
                (None, Some((_, unit))) => self.begin_run_up(unit, work)?,
                (None, None) => break,
            }
        }
        Ok(())
    }
}
