//! Measures at, or up to, a finite time.

mod curve;
mod evolution;
mod occupation;
mod poisson;
mod squaring;
mod uniformization;

pub use curve::Curve;
pub use evolution::Evolution;
pub use poisson::Poisson;

use crate::classes::Classes;
use crate::options::SMALLEST;
use crate::{Chain, Error, Initial, Options, Solution};

/// Stepping is tried for a quarter of what squaring costs, so little is lost if it finds no limit.
const TRIAL_DIVISOR: f64 = 4.0;

/// An event or its complement. Either may be tiny, so each is computed directly.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    /// The event happens.
    Event,
    /// It does not.
    Complement,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Wanted<'r> {
    RewardAt(&'r [f64]),
    RewardOver(&'r [f64]),
    /// Being in state 0, which is absorbing.
    Absorbed(Side),
}

impl Wanted<'_> {
    fn reward(self, state: usize) -> f64 {
        match self {
            Self::RewardAt(rewards) | Self::RewardOver(rewards) => rewards[state],
            Self::Absorbed(side) => f64::from((state == 0) == (side == Side::Event)),
        }
    }
}

impl Chain {
    /// The probability of entering a `target` state by `time`, or of not doing so.
    pub fn hit_by(
        &self,
        initial: &Initial,
        target: &[bool],
        time: f64,
        side: Side,
        options: &Options,
    ) -> Result<Solution<f64>, Error> {
        self.check(initial, target.len())?;
        let (chain, initial) = self.passage(initial, |state| !target[state]).absorbing(initial);
        evaluate(&chain, &initial, Wanted::Absorbed(side), time, options)
    }

    /// The expected reward at `time`. Rewards must not be negative.
    pub fn reward_at(
        &self,
        initial: &Initial,
        rewards: &[f64],
        time: f64,
        options: &Options,
    ) -> Result<Solution<f64>, Error> {
        self.check(initial, rewards.len())?;
        evaluate(self, initial, Wanted::RewardAt(rewards), time, options)
    }

    /// The expected reward per unit of time from zero to `time`. Rewards must not be negative.
    pub fn reward_over(
        &self,
        initial: &Initial,
        rewards: &[f64],
        time: f64,
        options: &Options,
    ) -> Result<Solution<f64>, Error> {
        self.check(initial, rewards.len())?;
        evaluate(self, initial, Wanted::RewardOver(rewards), time, options)
    }
}

fn check_time(chain: &Chain, time: f64) -> Result<f64, Error> {
    let steps = time * chain.uniform_rate();
    if time >= 0.0 && steps.is_finite() {
        Ok(steps)
    } else {
        Err(Error::Invalid(format!("the time must be finite and not negative, but is {time:e}")))
    }
}

fn evaluate(
    chain: &Chain,
    initial: &Initial,
    wanted: Wanted,
    time: f64,
    options: &Options,
) -> Result<Solution<f64>, Error> {
    let steps = check_time(chain, time)?;
    let mut states = 0..chain.state_count();
    if let Some(state) = states.clone().find(|&s| !(0.0..f64::INFINITY).contains(&wanted.reward(s)))
    {
        return Err(Error::Invalid(format!(
            "state {state} has the reward {}",
            wanted.reward(state)
        )));
    }
    // With no move at all, the horizon is too few steps for floating point.
    if time == 0.0 || chain.transition_count() == 0 {
        return Ok(Solution::certain(initial.iter().map(|&(s, p)| p * wanted.reward(s)).sum()));
    }
    let stepping_cost = steps * (chain.transition_count() + chain.state_count()) as f64;
    let solution = match squaring::cost(chain, steps)
        .filter(|&cost| cost < stepping_cost.min(options.effort))
    {
        // Stepping may still find the limit in less time than squaring takes.
        Some(effort) => {
            match uniformization::solve(
                chain,
                initial,
                wanted,
                steps,
                effort / TRIAL_DIVISOR,
                options,
            ) {
                Err(Error::TooLarge(_)) => squaring::solve(chain, initial, wanted, steps, options),
                outcome => outcome,
            }
        }
        None => {
            uniformization::solve(chain, initial, wanted, steps, options.effort / 10.0, options)
        }
    }?;
    if solution.value >= SMALLEST {
        return Ok(solution);
    }
    let reached = Classes::find(chain, initial.iter().map(|&(state, _)| state)).of_state;
    if states.any(|state| reached[state] != crate::chain::ABSENT && wanted.reward(state) > 0.0) {
        return Err(Error::OutOfRange);
    }
    Ok(Solution::certain(0.0))
}
