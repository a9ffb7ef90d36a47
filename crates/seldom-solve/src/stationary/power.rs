//! Powers of the uniformized chain.

use super::gauss_seidel::first_guess;
use super::iteration::{PATIENCE, Scheme, converge};
use crate::{Chain, Error, Options, Solution};

/// Steps between tests of convergence: more than for Gauss-Seidel, since a step achieves less.
const STEPS_PER_ROUND: usize = 25;

pub(super) fn solve(chain: &Chain, options: &Options) -> Result<Solution<Vec<f64>>, Error> {
    let uniform = chain.uniform_rate();
    let mut next = vec![[0.0; 2]; chain.state_count()];
    converge(
        chain,
        first_guess(chain),
        Scheme {
            solver: "the power method",
            sweeps_per_round: STEPS_PER_ROUND,
            patience: PATIENCE,
        },
        options,
        |lanes| {
            for _ in 0..STEPS_PER_ROUND {
                for (from, weight) in lanes.iter().enumerate() {
                    let stay = (from, uniform - chain.exit_rates()[from]);
                    for (to, rate) in chain.moves(from).chain([stay]) {
                        (0..2).for_each(|lane| next[to][lane] += weight[lane] * (rate / uniform));
                    }
                }
                lanes.copy_from_slice(&next);
                next.fill([0.0; 2]);
            }
            Ok(())
        },
    )
}
