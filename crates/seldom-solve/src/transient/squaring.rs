//! Long horizons on small chains: the transition matrix of a short time, squared again and again.
//!
//! All entries are positive, so products keep their relative accuracy. Row sums are reset to 1
//! after each product, since an error in them would double every time.

use nalgebra::{DMatrix, DVector};

use super::Wanted;
use super::poisson::Poisson;
use crate::{Chain, Error, Initial, Options, Solution};

/// Each dense matrix of this many states takes 128 MB, and several are held at once.
const MOST_STATES: usize = 4000;

/// Steps of the series for the short time, which has half a step on average.
const TERMS: usize = 24;

/// Enough slices that even a path through every state has under half a move in each.
fn halvings(chain: &Chain, mean_steps: f64) -> i32 {
    (2.0 * mean_steps.max(chain.state_count() as f64)).log2().ceil() as i32
}

/// In visits to sparse entries, of which one takes as long as some 16 dense multiplications.
pub(super) fn cost(chain: &Chain, mean_steps: f64) -> Option<f64> {
    let count = chain.state_count();
    let series = (TERMS * count * (chain.transition_count() + count)) as f64;
    let products = f64::from(halvings(chain, mean_steps)) * (count as f64).powi(3) / 16.0;
    (count <= MOST_STATES).then_some(series + products)
}

pub(super) fn solve(
    chain: &Chain,
    initial: &Initial,
    wanted: Wanted,
    mean_steps: f64,
    options: &Options,
) -> Result<Solution<f64>, Error> {
    let count = chain.state_count();
    let halvings = halvings(chain, mean_steps);
    let slice = mean_steps / 2f64.powi(halvings);
    let poisson = Poisson::new(slice);
    let rewards = DVector::from_fn(count, |state, _| wanted.reward(state));
    // Column `i` is the distribution reached from state `i`.
    let mut power = DMatrix::identity(count, count);
    let mut reached = DMatrix::zeros(count, count);
    let mut mean_reward = DVector::zeros(count);
    for term in 0..TERMS {
        reached += &power * poisson.at(term);
        mean_reward += power.tr_mul(&rewards) * (poisson.beyond(term) / slice);
        power = step(chain, &power);
    }
    for _ in 0..halvings {
        options.go_on()?;
        mean_reward = (reached.tr_mul(&mean_reward) + &mean_reward) / 2.0;
        reached = &reached * &reached;
        for mut column in reached.column_iter_mut() {
            column /= column.sum();
        }
    }
    let by_start =
        if let Wanted::RewardOver(_) = wanted { mean_reward } else { reached.tr_mul(&rewards) };
    let value: f64 = initial.iter().map(|&(state, p)| p * by_start[state]).sum();
    // A result near exp(-x) magnifies the error of its exponent x times.
    let error =
        f64::EPSILON * f64::from(halvings) * (count as f64).sqrt() * (8.0 + value.ln().abs());
    Ok(Solution::new(value, error, "scaling and squaring"))
}

fn step(chain: &Chain, power: &DMatrix<f64>) -> DMatrix<f64> {
    let uniform = chain.uniform_rate();
    let mut next = DMatrix::zeros(power.nrows(), power.ncols());
    for (from, mut column) in next.column_iter_mut().enumerate() {
        for (to, rate) in chain.moves(from).chain([(from, uniform - chain.exit_rates()[from])]) {
            column.axpy(rate / uniform, &power.column(to), 1.0);
        }
    }
    next
}
