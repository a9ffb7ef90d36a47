//! Uniformization, stepped backwards, with a rigorous short cut to the limit.
//!
//! After `k` steps each state holds its expected reward and its chance of not being absorbed.
//! Every later ratio of the two is an average of the present ones. So once the present ratios agree,
//! the rest of the horizon is known in closed form, however long it is.

use rayon::prelude::*;

use super::poisson::Poisson;
use super::{Side, Wanted};
use crate::options::SMALLEST;
use crate::{Chain, Error, Initial, Options, Solution};

/// Steps between looks for the limit, each of which takes a pass over the states.
pub(super) const CHECK_EVERY: usize = 64;

/// A step over fewer transitions is too short to be worth sharing among threads.
const PARALLEL_TRANSITIONS: usize = 200_000;

/// The share of the sum that its tail may hold: about what rounding costs anyway.
const TRUNCATION: f64 = 1e-14;

/// Enough work to outweigh handing it to another thread.
const STATES_PER_TASK: usize = 4096;

/// Rounding grows with the steps, and is some 2e-7 after this many.
const MOST_STEPS: f64 = 1e9;

/// The ratios must agree this much better than the tolerance, since an exponent may magnify their
/// spread.
pub(super) const LIMIT_MARGIN: f64 = 100.0;

/// Too small to change the leading digits of any result that is reported.
const NEGLIGIBLE: f64 = SMALLEST * 1e-10;

/// The Poisson-weighted sum over the steps so far.
struct Series<'r> {
    wanted: Wanted<'r>,
    mean_steps: f64,
    /// Built only once a step is reached that has any weight.
    poisson: Option<Poisson>,
    sum: f64,
    /// The probability of having been absorbed by now.
    absorbed: f64,
}

impl Series<'_> {
    /// Adds a step, which is `early` if the horizon cannot end there. Returns the weight beyond it.
    fn add(&mut self, step: usize, early: bool, reward: f64, surviving: f64) -> f64 {
        let (at, beyond) = if early {
            (0.0, 1.0)
        } else {
            let poisson = self.poisson.get_or_insert_with(|| Poisson::new(self.mean_steps));
            (poisson.at(step), poisson.beyond(step))
        };
        self.sum += match self.wanted {
            Wanted::RewardAt(_) => at * reward,
            Wanted::RewardOver(_) => beyond * reward / self.mean_steps,
            Wanted::Absorbed(Side::Event) => at * self.absorbed,
            Wanted::Absorbed(Side::Complement) => at * surviving,
        };
        self.absorbed += reward;
        beyond
    }

    /// The value and its relative error, if every step after `steps` has the same `ratio`.
    fn limit(&self, steps: f64, surviving: f64, ratio: f64, spread: f64) -> (f64, f64) {
        match self.wanted {
            Wanted::RewardAt(_) => (ratio, spread),
            Wanted::RewardOver(_) => (self.sum + ratio * (1.0 - steps / self.mean_steps), spread),
            Wanted::Absorbed(side) => absorption_limit(
                side,
                [self.absorbed, surviving],
                [steps, self.mean_steps],
                ratio,
                spread,
            ),
        }
    }
}

/// The chance of `side` at the horizon, and its relative error, if after `steps` each step absorbs `ratio`
/// of what survives.
pub(super) fn absorption_limit(
    side: Side,
    [absorbed, surviving]: [f64; 2],
    [steps, mean_steps]: [f64; 2],
    ratio: f64,
    spread: f64,
) -> (f64, f64) {
    let exponent = mean_steps * ratio + steps * (-ratio).ln_1p();
    match side {
        Side::Event => (absorbed - surviving * (-exponent).exp_m1(), spread),
        Side::Complement => (surviving * (-exponent).exp(), spread * exponent),
    }
}

pub(super) fn solve(
    chain: &Chain,
    initial: &Initial,
    wanted: Wanted,
    mean_steps: f64,
    effort: f64,
    options: &Options,
) -> Result<Solution<f64>, Error> {
    let mut values = first_values(chain, wanted);
    let mut next = values.clone();
    let largest = (0..values.len()).map(|state| wanted.reward(state)).fold(0.0, f64::max);
    let most_steps =
        (effort / (chain.transition_count() + 4 * values.len()) as f64).min(MOST_STEPS);
    let absorbed = initial.iter().filter(|&&(state, _)| state == 0).map(|&(_, p)| p).sum();
    let mut series = Series { wanted, mean_steps, poisson: None, sum: 0.0, absorbed };
    let uniform = chain.uniform_rate();
    for step in 0..most_steps as usize {
        let [reward, surviving] =
            [0, 1].map(|lane| initial.iter().map(|&(s, p)| p * values[s][lane]).sum::<f64>());
        let steps = step as f64;
        let rounding = (step + 16) as f64 * f64::EPSILON;
        let early = steps < Poisson::lower_end(mean_steps);
        if step % CHECK_EVERY == 0 {
            options.go_on()?;
            if early
                && let Some((ratio, spread)) =
                    common_ratio(&values, options.tolerance / LIMIT_MARGIN)
            {
                let (value, error) = series.limit(steps, surviving, ratio, spread);
                let solver = "uniformization to the limit";
                return Ok(Solution { value, error: error + rounding, solver, sweeps: step });
            }
        }
        let beyond = series.add(step, early, reward, surviving);
        // The tail is judged against the sum so far: a fixed cut would return 0 for a distant target.
        if beyond * largest <= TRUNCATION * series.sum {
            let error = rounding + TRUNCATION;
            return Ok(Solution {
                value: series.sum,
                error,
                solver: "uniformization",
                sweeps: step,
            });
        }
        step_back(chain, uniform, &values, &mut next);
        std::mem::swap(&mut values, &mut next);
    }
    Err(unsettled(mean_steps, most_steps))
}

fn unsettled(mean_steps: f64, most_steps: f64) -> Error {
    Error::TooLarge(format!(
        "the horizon is {mean_steps:.1e} steps of the fastest rate, and the chain has not settled after \
         {most_steps:.1e}; shorten the horizon, make the fastest moves immediate, or simulate"
    ))
}

pub(super) fn first_values(chain: &Chain, wanted: Wanted) -> Vec<[f64; 2]> {
    let uniform = chain.uniform_rate();
    let value = |state: usize| match wanted {
        Wanted::Absorbed(_) => {
            let leak: f64 =
                chain.moves(state).filter(|&(to, _)| to == 0).map(|(_, rate)| rate).sum();
            [leak / uniform, f64::from(state != 0)]
        }
        Wanted::RewardAt(_) | Wanted::RewardOver(_) => [wanted.reward(state), 1.0],
    };
    (0..chain.state_count()).map(value).collect()
}

/// The ratio that all states share, with its relative spread, if that is within `tolerance`.
pub(super) fn common_ratio(values: &[[f64; 2]], tolerance: f64) -> Option<(f64, f64)> {
    let alive = values.iter().filter(|[_, surviving]| *surviving > NEGLIGIBLE);
    let ratios = alive.map(|[reward, surviving]| reward / surviving);
    let (low, high) = ratios.fold((f64::INFINITY, 0.0), |(l, h), r| (r.min(l), r.max(h)));
    if high < NEGLIGIBLE {
        return Some((0.0, 0.0));
    }
    Some((low.midpoint(high), 1.0 - low / high)).filter(|&(_, spread)| spread <= tolerance)
}

pub(super) fn step_back(chain: &Chain, uniform: f64, values: &[[f64; 2]], next: &mut [[f64; 2]]) {
    let update = |(state, next): (usize, &mut [f64; 2])| {
        let stay = values[state].map(|value| value * (uniform - chain.exit_rates()[state]));
        let add = |sum: [f64; 2], (to, rate): (usize, f64)| {
            [0, 1].map(|lane| sum[lane] + rate * values[to][lane])
        };
        *next = chain.moves(state).fold(stay, add).map(|sum| sum / uniform);
    };
    if chain.transition_count() < PARALLEL_TRANSITIONS {
        next.iter_mut().enumerate().for_each(update);
    } else {
        next.par_iter_mut().enumerate().with_min_len(STATES_PER_TASK).for_each(update);
    }
}
