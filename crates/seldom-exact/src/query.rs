//! What is asked of a net, and what comes back.

use seldom_core::Quantity;
use seldom_expr::{Expr, Formula};
use seldom_petri::{CompiledNet, Marking};
use seldom_solve::{Side, Solution};
use seldom_structure::both;

use crate::error::Error;

/// The largest relative error of a value that is called exact.
pub const PRECISION: f64 = 1e-6;

/// A sum below this may have lost terms to underflow, which the solvers guard down to 1e-280.
pub const SMALLEST: f64 = 1e-270;

/// A quantity and its target, with their names bound to a net's places.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Query {
    /// What to find.
    pub quantity: Quantity,
    /// What a marking earns. The target is where that is not zero.
    pub reward: Formula,
    /// The markings that end a path, for [`Quantity::HitBeforeStop`].
    pub stop: Option<Formula>,
    /// For a probability: whether it or one minus it is wanted.
    pub side: Side,
}

impl Query {
    /// The `quantity` of a formula whose variables are the places.
    pub fn new(quantity: Quantity, reward: Formula) -> Self {
        Self { quantity, reward, stop: None, side: Side::Event }
    }

    /// The `quantity` of the markings in which `condition` is true.
    pub fn condition(
        net: &CompiledNet,
        quantity: Quantity,
        condition: &Expr,
    ) -> Result<Self, Error> {
        Ok(Self::new(quantity, net.formula(condition)?.truth()))
    }

    /// The `quantity` of markings that each earn the value of `reward`.
    pub fn reward(net: &CompiledNet, quantity: Quantity, reward: &Expr) -> Result<Self, Error> {
        Ok(Self::new(quantity, net.formula(reward)?))
    }

    /// What a marking earns on the side that is wanted.
    pub(crate) fn earnings(&self) -> impl Fn(&Marking) -> f64 + Sync {
        let reward = self.reward.compile();
        move |marking| match self.side {
            Side::Event => reward.evaluate(marking) + 0.0,
            Side::Complement => f64::from(!reward.holds(marking)),
        }
    }
}

/// An exact answer.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Solved {
    /// The value, with its relative error and the solver that found it.
    pub solution: Solution<f64>,
    /// The markings that were listed.
    pub states: usize,
    /// Why the value may not be the one that was expected.
    pub finding: Option<Finding>,
}

/// A fact about a target that often means a slip in the model.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Finding {
    /// It holds in no reachable marking.
    NeverHolds,
    /// All of the long run is spent in it.
    HoldsForGood,
    /// Some reachable markings never lead to it.
    MayBeMissed,
}

/// The mean length of a stay, from the long-run share of time and the frequency of stays.
pub(crate) fn mean_stay(
    share: Solution<f64>,
    mut frequency: Solution<f64>,
) -> Result<Solution<f64>, Error> {
    if share.value == 0.0 {
        return Err(Error::input(
            "the system is never down in the long run, so an outage has no mean length",
        ));
    }
    frequency.error += share.error;
    Ok(frequency.map(|frequency| share.value / frequency))
}

/// Refuses a value that is not zero, but too small to have kept its digits.
pub(crate) fn in_range(value: f64) -> Result<f64, Error> {
    if value > 0.0 && value < SMALLEST {
        Err(seldom_solve::Error::OutOfRange.into())
    } else {
        Ok(value)
    }
}

/// The mean of a reward for each state. A share must be zero only for a state that cannot be.
pub(crate) fn mean_reward(
    shares: &Solution<Vec<f64>>,
    rewards: &[f64],
) -> Result<Solution<f64>, Error> {
    let mut sum = 0.0;
    let mut size = 0.0;
    // The most that the shares which have lost their digits can add.
    let mut doubt = 0.0;
    for (&share, reward) in shares.value.iter().zip(rewards).filter(|&(&share, _)| share > 0.0) {
        sum += share * reward;
        size += both(share, reward.abs());
        doubt += if share < seldom_solve::SMALLEST {
            seldom_solve::SMALLEST * reward.abs()
        } else {
            0.0
        };
    }
    if !(sum + size).is_finite() {
        return Err(Error::reward_not_finite());
    }
    if in_range(size)? * PRECISION < doubt {
        return Err(seldom_solve::Error::OutOfRange.into());
    }
    // Rewards of both signs cancel, and that magnifies the error.
    let magnified = if size > 0.0 { size / f64::abs(sum) } else { 0.0 };
    let mut solution = Solution::new(sum, shares.error * magnified, shares.solver);
    solution.sweeps = shares.sweeps;
    Ok(solution)
}
