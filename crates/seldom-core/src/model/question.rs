//! What is to be estimated.

use crate::error::Error;
use crate::model::{Event, Model, Structure};

/// A set of states of interest, usually those in which the system is down.
///
/// Any `Fn(&State) -> bool` is a target. The optional methods describe the ways into the set, which
/// rare-event methods need when the state space is too large to tabulate. They affect the variance
/// of an estimate, never its mean.
pub trait Target<State>: Sync {
    /// Whether `state` is in the set.
    fn holds(&self, state: &State) -> bool;

    /// What a unit of time in `state` earns. It is asked only where the target holds.
    fn reward(&self, _state: &State) -> f64 {
        1.0
    }

    /// False if firing `event` cannot change `holds` or `reward`.
    fn depends_on(&self, _event: Event) -> bool {
        true
    }

    /// The target as a function of a sum, if it is one. A path then keeps the sum up to date,
    /// in place of calling `holds` and `reward` after each event.
    #[doc(hidden)]
    fn as_sum(&self) -> Option<&dyn Summed<State>> {
        None
    }

    /// The target as gates over small units, if it falls into such.
    #[doc(hidden)]
    fn structure(&self) -> Option<&dyn Structure<State>> {
        None
    }

    /// The number of separate ways to reach the set, such as the subsystems that can fail.
    fn way_count(&self) -> usize {
        1
    }

    /// How many steps are still needed along `way`; zero when it is complete.
    fn distance(&self, _way: usize, state: &State) -> u32 {
        u32::from(!self.holds(state))
    }

    /// A digest of whatever else about `state` makes `way` more or less likely to be completed.
    fn circumstances(&self, _way: usize, _state: &State) -> u64 {
        0
    }
}

impl<State, F: Fn(&State) -> bool + Sync> Target<State> for F {
    fn holds(&self, state: &State) -> bool {
        self(state)
    }
}

/// A [`Target`] that depends only on a sum of whole numbers, of which an event changes few.
pub trait Summed<State>: Sync {
    /// The whole sum.
    fn sum(&self, state: &State) -> i64;
    /// What each event adds to the sum, if that is the same in every state.
    fn steps(&self) -> Option<&[i64]>;
    /// The sum of some terms that include all those which `event` can change.
    fn part(&self, state: &State, event: Event) -> i64;
    /// What a unit of time earns at this sum, or `None` if the target does not hold.
    fn reward_at(&self, sum: i64) -> Option<f64>;
}

/// The derivatives of a model's rates and weights in one parameter.
pub trait Slopes<State>: Sync {
    /// The events whose rate depends on the parameter.
    fn events(&self) -> &[Event];

    /// The derivative of the rate of an enabled event; zero for an event that is not listed.
    fn slope(&self, state: &State, event: Event) -> f64;
}

/// A number that describes how a model visits a [`Target`].
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Quantity {
    /// The long-run reward per unit of time, such as unavailability.
    LongRun,
    /// The long-run firings of an event per unit of time. The target is not used.
    Throughput(Event),
    /// The mean time until the target first holds: MTTF.
    MeanTimeToHit,
    /// The long-run mean time between entries into the target: MTBF.
    MeanTimeBetween,
    /// The long-run mean length of one stay in the target: MDT.
    MeanStay,
    /// The probability of reaching the target by this time: unreliability.
    HitBy(f64),
    /// The expected reward rate at this time: point unavailability.
    At(f64),
    /// The expected reward per unit of time up to this time: interval unavailability.
    Over(f64),
    /// The probability that, by `horizon`, more than `budget` was spent in the target.
    StayExceeds {
        /// The end of the mission.
        horizon: f64,
        /// The time allowed in the target.
        budget: f64,
    },
    /// The probability of reaching the target no later than the question's `stop` set.
    HitBeforeStop,
}

impl Quantity {
    /// The time at which the quantity is settled, or infinity.
    pub fn horizon(self) -> f64 {
        match self {
            Self::HitBy(t) | Self::At(t) | Self::Over(t) | Self::StayExceeds { horizon: t, .. } => {
                t
            }
            Self::LongRun
            | Self::Throughput(_)
            | Self::MeanTimeToHit
            | Self::MeanTimeBetween
            | Self::MeanStay
            | Self::HitBeforeStop => f64::INFINITY,
        }
    }

    /// Whether a path is over once it reaches the target.
    pub fn ends_at_hit(self) -> bool {
        matches!(self, Self::MeanTimeToHit | Self::HitBy(_) | Self::HitBeforeStop)
    }

    /// Whether independent replications from the initial state estimate the quantity.
    pub fn is_transient(self) -> bool {
        self.horizon().is_finite() || self == Self::HitBeforeStop
    }
}

/// A model, a target and a quantity.
#[non_exhaustive]
pub struct Question<'q, M: Model> {
    /// The system.
    pub model: &'q M,
    /// The states of interest.
    pub target: &'q dyn Target<M::State>,
    /// What to estimate.
    pub quantity: Quantity,
    /// The states that end a path, for [`Quantity::HitBeforeStop`].
    pub stop: Option<&'q dyn Target<M::State>>,
    /// If given, the derivative of the quantity is estimated in its place.
    pub slopes: Option<&'q dyn Slopes<M::State>>,
}

impl<M: Model> Clone for Question<'_, M> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<M: Model> Copy for Question<'_, M> {}

impl<'q, M: Model> Question<'q, M> {
    /// Asks for `quantity`.
    pub fn new(model: &'q M, target: &'q dyn Target<M::State>, quantity: Quantity) -> Self {
        Self { model, target, quantity, stop: None, slopes: None }
    }

    /// Asks for the probability of reaching `target` no later than `stop`.
    pub fn hit_before(
        model: &'q M,
        target: &'q dyn Target<M::State>,
        stop: &'q dyn Target<M::State>,
    ) -> Self {
        Self { stop: Some(stop), ..Self::new(model, target, Quantity::HitBeforeStop) }
    }

    /// Asks for the derivative of the quantity.
    #[must_use]
    pub fn derivative(self, slopes: &'q dyn Slopes<M::State>) -> Self {
        Self { slopes: Some(slopes), ..self }
    }

    /// Whether a path ends without success in `state`, if it has not succeeded there.
    #[inline]
    #[doc(hidden)]
    pub fn stops_at(&self, state: &M::State) -> bool {
        self.stop.is_some_and(|stop| stop.holds(state))
    }

    /// Checks the horizon.
    #[doc(hidden)]
    pub fn validate(&self) -> Result<(), Error> {
        let horizon = self.quantity.horizon();
        let timed = matches!(
            self.quantity,
            Quantity::HitBy(_) | Quantity::At(_) | Quantity::Over(_) | Quantity::StayExceeds { .. }
        );
        let may_be_zero = matches!(self.quantity, Quantity::HitBy(_) | Quantity::At(_));
        if timed && !(horizon > 0.0 && horizon.is_finite() || horizon == 0.0 && may_be_zero) {
            return Err(Error::Invalid(format!("the horizon must be positive, not {horizon}")));
        }
        Ok(())
    }
}
