//! Dense elimination in which each pivot is a sum of rates, never a difference.

use nalgebra::DMatrix;

use super::back_substitute;
use crate::options::SMALLEST;
use crate::{Chain, Error, Solution};

/// The dense matrix of this many states takes half a gigabyte.
const MOST_STATES: usize = 8000;

pub(super) fn solve(chain: &Chain) -> Result<Solution<Vec<f64>>, Error> {
    let count = chain.state_count();
    if count > MOST_STATES {
        return Err(Error::TooLarge(format!("dense GTH takes {MOST_STATES} states, not {count}")));
    }
    // A column holds the rates out of one state. State 0, usually the likeliest, goes last.
    let position = |state: usize| count - 1 - state;
    let mut rates = DMatrix::<f64>::zeros(count, count);
    for from in 0..count {
        chain.moves(from).for_each(|(to, rate)| rates[(position(to), position(from))] += rate);
    }
    let mut pivots = vec![0.0; count];
    for gone in 0..count - 1 {
        let (earlier, later) = rates.as_mut_slice().split_at_mut((gone + 1) * count);
        let onward = &earlier[gone * count + gone + 1..];
        pivots[gone] = onward.iter().sum::<f64>().max(SMALLEST);
        for column in later.chunks_exact_mut(count).filter(|column| column[gone] > 0.0) {
            column[gone] /= pivots[gone];
            let multiplier = column[gone];
            column[gone + 1..]
                .iter_mut()
                .zip(onward)
                .for_each(|(rate, via)| *rate += multiplier * via);
        }
    }
    let rates = &rates;
    let multipliers =
        |state: usize| (0..state).map(move |earlier| (earlier, rates[(earlier, state)]));
    let mut solution = back_substitute(&pivots, multipliers, "GTH")?;
    solution.value.reverse();
    Ok(solution)
}
