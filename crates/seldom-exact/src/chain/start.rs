//! Measures at time zero, in which no delay has a part.

use seldom_core::Quantity;
use seldom_petri::CompiledNet;
use seldom_solve::{Side, Solution};

use crate::error::Error;
use crate::query::{Query, SMALLEST, Solved};

/// The limit of a measure as its horizon shrinks to zero: the chance of starting in the target.
pub fn at_the_start(net: &CompiledNet, query: &Query) -> Result<Solved, Error> {
    let starts = net.first_markings()?;
    let target = query.reward.compile();
    let counted =
        || starts.iter().filter(|(start, _)| target.holds(start) == (query.side == Side::Event));
    let is_reward = matches!(query.quantity, Quantity::At(_) | Quantity::Over(_));
    let earned =
        |start| if is_reward && query.side == Side::Event { target.evaluate(start) } else { 1.0 };
    let value = counted().fold(0.0, |sum, (start, chance)| sum + chance * earned(start));
    if value.abs() < SMALLEST && counted().next().is_some() {
        return Err(seldom_solve::Error::OutOfRange.into());
    }
    let solution = Solution::new(value, f64::EPSILON * starts.len() as f64, "the first markings");
    Ok(Solved { solution, states: starts.len(), finding: None })
}
