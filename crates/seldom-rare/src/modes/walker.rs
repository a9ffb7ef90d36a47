//! A path of the whole model that knows which gates hold.

use seldom_core::internal::TIE;
use seldom_core::{Error, Event, Model, Simulator, Work};

use super::Plan;
use super::tree::ROOT;
use super::truths::Truths;

pub(super) struct Walker<'m, M: Model> {
    pub simulator: Simulator<'m, M>,
    pub truths: Truths,
    pub time: f64,
}

impl<M: Model> Clone for Walker<'_, M> {
    fn clone(&self) -> Self {
        Self { simulator: self.simulator.clone(), truths: self.truths.clone(), time: self.time }
    }

    fn clone_from(&mut self, source: &Self) {
        self.simulator.clone_from(&source.simulator);
        self.truths.clone_from(&source.truths);
        self.time = source.time;
    }
}

/// What a step has done.
#[derive(Debug, Clone, Copy)]
pub(super) struct Arrival {
    /// Whether some unit's condition has changed.
    pub has_changed: bool,
    /// Whether the model has just gone down.
    pub has_failed: bool,
}

impl<'m, M: Model> Walker<'m, M> {
    /// About to enter the initial state.
    pub fn new(plan: &Plan<'m, M>, work: &mut Work) -> Result<Self, Error> {
        let model = plan.question.model;
        let simulator = Simulator::new(model, model.initial_state(), &mut work.stream)?;
        Ok(Self { simulator, truths: Truths::new(&plan.tree), time: 0.0 })
    }

    #[inline]
    pub fn is_down(&self, plan: &Plan<'m, M>) -> bool {
        self.truths.holds(&plan.tree, ROOT)
    }

    /// The time until the next event, and that event; or with `None`, until `limit`.
    #[inline]
    pub fn draw_next(
        &self,
        plan: &Plan<'m, M>,
        limit: f64,
        work: &mut Work,
    ) -> (f64, Option<Event>) {
        let (wait, event) = self.simulator.draw_next(&mut work.stream);
        // A fixed delay that ends at the horizon, give or take rounding, ends just after it.
        let to_the_horizon = plan.horizon - self.time;
        match event {
            _ if limit >= to_the_horizon && wait >= plan.horizon * (1.0 - TIE) - self.time => {
                (to_the_horizon, None)
            }
            Some(_) if wait < limit => (wait, event),
            _ => (limit, None),
        }
    }

    #[inline]
    pub fn advance(&mut self, plan: &Plan<'m, M>, duration: f64) {
        self.simulator.advance(duration);
        self.time =
            if duration >= plan.horizon - self.time { plan.horizon } else { self.time + duration };
    }

    #[inline]
    pub fn fire(&mut self, plan: &Plan<'m, M>, event: Event, work: &mut Work) -> Result<(), Error> {
        self.truths.touch(&plan.tree, event);
        self.simulator.fire(event, work)
    }

    /// Brings the gates up to date in a tangible state.
    #[inline]
    pub fn arrive(&mut self, plan: &Plan<'m, M>) -> Arrival {
        let was_down = self.is_down(plan);
        let state = self.simulator.state();
        let has_changed = self.truths.update(&plan.tree, |unit| plan.structure.holds(unit, state));
        Arrival { has_changed, has_failed: !was_down && self.is_down(plan) }
    }
}
