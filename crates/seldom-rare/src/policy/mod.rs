//! Changes of measure. A policy only says at what rate to sample each event; the engine in
//! [`crate::sampling`] walks the path and keeps the likelihood ratio.

mod biasing;
mod distance;
mod given;
mod guided;
mod likelihood_ratio;
mod parametric;

pub(crate) use biasing::{FailureBiasing, Sharing};
pub(crate) use distance::Distances;
pub(crate) use given::GivenRates;
pub(crate) use guided::Guided;
pub(crate) use likelihood_ratio::BalancedLikelihoodRatio;
pub(crate) use parametric::{DAMPING_FACTOR, Layout, ParametricRates, Trace};
use seldom_core::{Error, Event, Model, Simulator, Work};

/// A tangible state, as a policy sees it.
pub(crate) struct TangibleState<'a, M: Model> {
    pub state: &'a M::State,
    /// Each event's rate; for a failure with a running clock, its typical hazard.
    pub rates: &'a [f64],
    /// The events that may be raised.
    pub raisable: &'a [bool],
    /// How fast things happen that have no rate: other clocks, and the horizon running out.
    pub hidden_rate: f64,
    /// Whether an excursion is being launched. Then the sampling rates are the launch intensities.
    pub launching: bool,
    /// Whether the target holds.
    pub inside: bool,
}

impl<M: Model> TangibleState<'_, M> {
    /// The enabled failures, with their rates.
    #[inline]
    pub fn failures(&self) -> impl Iterator<Item = (Event, f64)> + Clone + '_ {
        let events = self.rates.iter().zip(self.raisable).enumerate();
        events
            .filter(|&(_, (&rate, &raisable))| raisable && rate > 0.0)
            .map(|(e, (&rate, _))| (e, rate))
    }

    pub fn failure_rate(&self) -> f64 {
        self.failures().map(|(_, rate)| rate).sum()
    }

    /// The rate of the exponential events that are not failures.
    pub fn non_failure_rate(&self) -> f64 {
        let others = self.rates.iter().zip(self.raisable).filter(|&(_, &raisable)| !raisable);
        others.map(|(rate, _)| rate).sum::<f64>()
    }
}

/// What the engine did with the last sampling rates.
pub(crate) struct Step {
    pub event: Option<Event>,
    /// The time taken; in an embedded chain, its mean under the sampling rates.
    pub duration: f64,
    /// The step's likelihood ratio.
    pub ratio: f64,
}

pub(crate) trait Policy<M: Model> {
    /// Changes `sampling`, which starts as a copy of the rates. No enabled event may get zero.
    fn tilt(
        &mut self,
        current: &TangibleState<'_, M>,
        sampling: &mut [f64],
        work: &mut Work,
    ) -> Result<(), Error>;

    /// An excursion starts, with a launch that had this likelihood ratio.
    fn launched(&mut self, _event: Event, _ratio: f64) {}

    fn stepped(&mut self, _step: &Step) {}

    /// The score expected from `state` before the excursion ends, if the policy has an idea of it.
    /// The engine asks for a state's importance just before it asks to tilt there.
    fn importance(&mut self, _state: &M::State, _clocks: &Simulator<'_, M>) -> Option<f64> {
        None
    }
}

impl<M: Model> Policy<M> for Box<dyn Policy<M> + '_> {
    fn tilt(
        &mut self,
        current: &TangibleState<'_, M>,
        sampling: &mut [f64],
        work: &mut Work,
    ) -> Result<(), Error> {
        (**self).tilt(current, sampling, work)
    }

    fn launched(&mut self, event: Event, ratio: f64) {
        (**self).launched(event, ratio);
    }

    fn stepped(&mut self, step: &Step) {
        (**self).stepped(step);
    }

    fn importance(&mut self, state: &M::State, clocks: &Simulator<'_, M>) -> Option<f64> {
        (**self).importance(state, clocks)
    }
}
