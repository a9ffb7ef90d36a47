//! Starts copies of a path, as many as they are worth.

use seldom_core::{Error, Event, Model, Work};

use super::{Excursions, MOST_COPIES, Parent, Path};

/// A bounded life has an infinite hazard at its end, where rounding may put a stay.
const MOST_HAZARD: f64 = 50.0;

/// A mode that is boosted by less than this is one of the likeliest.
const LIKELY_BOOST: f64 = 3.0;

impl<'m, M: Model> Excursions<'_, 'm, M> {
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
        let infancy = if importance.is_none() { self.plan.infancies[event] } else { 0.0 };
        let wait = clock
            .filter(|_| infancy > 0.0)
            .map_or(0.0, |clock| (infancy - clock.age).clamp(0.0, duration));
        let hazard = clock.map_or(parent.walker.simulator.rates()[event] * duration, |clock| {
            clock.law.accrued(clock.age + wait, duration - wait).min(MOST_HAZARD)
        });
        let due = importance.map_or(f64::from(hazard > 0.0), |importance| {
            (parent.weight * hazard * importance).min(MOST_COPIES)
        });
        for _ in 0..work.stream.round(due) {
            let share = work.stream.uniform();
            let offset = clock.map_or(share * duration, |clock| {
                (wait + clock.law.time_to_accrue(clock.age + wait, share * hazard))
                    .clamp(0.0, duration)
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
        let now = self.look(parent, offset, work)?;
        let worth = parent.weight
            * event.map_or(now, |event| self.look_after(parent.walker, parent.locals, event));
        self.demand += worth;
        let due = worth.max(self.least_worth).min(MOST_COPIES);
        let earlier = std::mem::take(&mut self.score);
        for _ in 0..work.stream.round(due) {
            self.is_on_trust = worth < self.least_worth;
            self.start(&Parent { weight: parent.weight / due, ..*parent }, offset, event, work)?;
        }
        if worth >= self.least_worth && self.channel.cuts.boosts[self.cut.mode] < LIKELY_BOOST {
            self.foreseen += self.score;
        }
        self.score += earlier;
        Ok(())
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

    pub(super) fn with_copy(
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
                Path { walker, locals: Vec::new(), forced: Vec::new(), weight: 0.0, lift: 1.0 }
            }
        };
        work.count(self.plan.events_per_copy)?;
        parent.locals.clone_into(&mut path.locals);
        path.weight = parent.weight;
        path.lift = parent.lift;
        self.began = if self.generation == 0 { work.events() } else { self.began };
        self.generation += 1;
        let outcome = task(self, &mut path, work);
        self.generation -= 1;
        self.spare.push(path);
        outcome
    }

    /// The cut's own clocks go their own way in each copy.
    pub(super) fn redraw(&self, path: &mut Path<'m, M>, work: &mut Work) {
        for (&unit, &local) in self.cut.units.iter().zip(&path.locals) {
            let clocks = &self.plan.guide.layouts[unit].states[local].clocks;
            clocks
                .iter()
                .for_each(|&(event, ..)| path.walker.simulator.redraw_one(event, &mut work.stream));
        }
    }
}
