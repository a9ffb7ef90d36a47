//! The stationary distribution of an irreducible chain.

mod aggregation;
mod elimination;
mod gauss_seidel;
mod gth;
mod iteration;
mod power;

use elimination::Ordering;
use gauss_seidel::{DAMPED, OVER_RELAXED};
use iteration::PATIENCE;

use crate::options::SMALLEST;
use crate::{Chain, Error, Options, Solution, Solver};

/// Up to this many states, dense elimination is the quickest.
const DENSE_STATES: usize = 100;

/// Up to this many transitions, finding out what elimination would cost is itself cheap.
const EAGER_TRANSITIONS: usize = 100_000;

/// An elimination this short is done at once: it cannot fail to converge, and iterating would save
/// little.
const CHEAP_OPERATIONS: f64 = 1e8;

/// Beyond this many transitions no ordering is sought, since the factors would hardly fit in
/// memory.
const ORDERED_TRANSITIONS: usize = 30_000_000;

/// Gauss-Seidel hands over when it looks like needing more sweeps than this.
const HOPEFUL_SWEEPS: f64 = 4000.0;
/// Rounds in which over-relaxation must show that it converges.
const OVER_RELAXED_PATIENCE: usize = 8;

/// Once Gauss-Seidel has failed, elimination goes before aggregation if it costs at most this many
/// times that attempt, since it is sure to finish.
const ELIMINATION_PREFERENCE: f64 = 10.0;

/// Beside a state of this weight, the later ones are negligible, since rescaling keeps them small.
const OVERWHELMING_WEIGHT: f64 = 1e200;

pub(crate) fn stationary(chain: &Chain, options: &Options) -> Result<Solution<Vec<f64>>, Error> {
    if chain.state_count() == 1 {
        return Ok(Solution::certain(vec![1.0]));
    }
    match options.solver {
        Solver::Auto => automatic(chain, options),
        Solver::Gth => gth::solve(chain),
        Solver::Elimination => Ordering::new(chain)?.solve(chain, options),
        Solver::GaussSeidel => gauss_seidel::solve(chain, DAMPED, PATIENCE, options),
        Solver::Sor(factor) if factor > 0.0 && factor < 2.0 => {
            gauss_seidel::solve(chain, factor, PATIENCE, options)
        }
        Solver::Sor(factor) => {
            Err(Error::Invalid(format!("the SOR factor {factor} is not in (0, 2)")))
        }
        Solver::Power => power::solve(chain, options),
        Solver::Aggregation => aggregation::solve(chain, options),
    }
}

fn automatic(chain: &Chain, options: &Options) -> Result<Solution<Vec<f64>>, Error> {
    let transitions = chain.transition_count();
    if chain.state_count() <= DENSE_STATES {
        return gth::solve(chain);
    }
    if transitions <= EAGER_TRANSITIONS {
        let ordering = Ordering::new(chain)?;
        if ordering.operations <= CHEAP_OPERATIONS {
            return ordering.solve(chain, options);
        }
    }
    let effort = options.effort.min(HOPEFUL_SWEEPS * transitions as f64);
    for (relaxation, patience, effort) in
        [(OVER_RELAXED, OVER_RELAXED_PATIENCE, effort / 2.0), (DAMPED, PATIENCE, effort)]
    {
        match gauss_seidel::solve(
            chain,
            relaxation,
            patience,
            &Options { effort, ..options.clone() },
        ) {
            Err(Error::NotConverged { .. }) => {}
            settled => return settled,
        }
    }
    let ordering =
        (transitions <= ORDERED_TRANSITIONS).then(|| Ordering::new(chain)).transpose()?;
    let ordering = ordering.filter(|ordering| ordering.is_affordable(options));
    match ordering {
        Some(ordering) if ordering.operations <= ELIMINATION_PREFERENCE * effort => {
            ordering.solve(chain, options)
        }
        _ => match (aggregation::solve(chain, options), ordering) {
            (Err(Error::NotConverged { .. }), Some(ordering)) => ordering.solve(chain, options),
            (outcome, _) => outcome,
        },
    }
}

/// Finishes an elimination. The last state gets weight 1, and each state, once its weight is final,
/// passes it on through `multipliers` to the states that were eliminated before it.
fn back_substitute<I: Iterator<Item = (usize, f64)>>(
    pivots: &[f64],
    multipliers: impl Fn(usize) -> I,
    solver: &'static str,
) -> Result<Solution<Vec<f64>>, Error> {
    /// Rescaling takes a pass over all weights, so it waits until here, which is still far from
    /// overflow.
    const RESCALE_ABOVE: f64 = 1e15;
    let count = pivots.len();
    let mut weights = vec![0.0_f64; count];
    weights[count - 1] = 1.0;
    for state in (0..count).rev() {
        let weight = weights[state];
        // A pivot that underflowed is harmless only if it makes all the later states negligible.
        if state + 1 < count && pivots[state] <= SMALLEST && weight < OVERWHELMING_WEIGHT
            || !weight.is_finite()
        {
            return Err(Error::OutOfRange);
        }
        if weight > RESCALE_ABOVE {
            weights.iter_mut().for_each(|other| *other /= weight);
        }
        if state + 1 < count && pivots[state] <= SMALLEST {
            weights[state + 1..].fill(0.0);
        }
        let weight = weights[state];
        multipliers(state)
            .for_each(|(earlier, multiplier)| weights[earlier] += weight * multiplier);
    }
    let total: f64 = weights.iter().sum();
    weights.iter_mut().for_each(|weight| *weight /= total);
    // Roundings add up like a random walk along the longest dependency.
    Ok(Solution::new(weights, 8.0 * f64::EPSILON * (count as f64).sqrt(), solver))
}
