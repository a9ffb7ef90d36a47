//! The transition matrices of a few states, for a short time by a series and for longer ones by squaring.

use nalgebra::DMatrix;
use seldom_solve::Poisson;

use super::{Amounts, Meter, NEGLIGIBLE, Spread, Subordinated};
use crate::clocks::rules::Outlet;
use crate::error::Error;

/// The series is for a time that is halved this often beyond one step. Even a path through every
/// state then has fewer moves in each slice than there are terms.
pub(super) const SPARE_HALVINGS: i32 = 8;
const TERMS: usize = 20;

/// Each matrix of this many states takes 8 MB, and the series has one for each term.
const MOST_STATES: usize = 1000;

/// The uniformized chain of some states. Column `i` of a matrix is where state `i` leads, and a last state
/// stands for all others.
pub(super) struct Generator {
    pub rate: f64,
    powers: Vec<DMatrix<f64>>,
}

/// In visits to sparse entries, of which one takes as long as some 16 dense multiplications.
pub(super) fn product_work(states: usize) -> f64 {
    (states as f64 + 8.0).powi(3) / 16.0
}

impl Generator {
    /// `states` are sorted.
    pub fn new(process: &Subordinated<'_>, states: &[usize]) -> Self {
        let outside = states.len();
        let rate =
            states.iter().map(|&state| process.states[state].exit_rate()).fold(0.0, f64::max);
        let mut step = DMatrix::identity(outside + 1, outside + 1);
        for (from, state) in
            states.iter().map(|&state| &process.states[state]).enumerate().filter(|_| rate > 0.0)
        {
            step[(from, from)] = 1.0 - state.exit_rate() / rate;
            step[(outside, from)] = state.leak / rate;
            state.moves.iter().for_each(|(to, own)| {
                step[(states.binary_search(to).unwrap_or(outside), from)] += own / rate
            });
        }
        let powers =
            std::iter::successors(Some(DMatrix::identity(outside + 1, outside + 1)), |power| {
                Some(&step * power)
            });
        Self { rate, powers: powers.take(if rate > 0.0 { TERMS } else { 1 }).collect() }
    }

    fn series(&self, weight: impl Fn(usize) -> f64) -> DMatrix<f64> {
        let mut sum = &self.powers[0] * weight(0);
        for (term, power) in self.powers.iter().enumerate().skip(1) {
            let weight = weight(term);
            sum.zip_apply(power, |sum, entry| *sum += weight * entry);
        }
        sum
    }

    /// For a time of much less than a step.
    pub fn over(&self, time: f64) -> DMatrix<f64> {
        let mean = self.rate * time;
        let mut weights = [(-mean).exp(); TERMS];
        (1..TERMS).for_each(|term| weights[term] = flushed(weights[term - 1] * mean / term as f64));
        self.series(|term| weights[term])
    }

    /// How often a time must be halved for the series.
    pub fn halvings(&self, time: f64) -> i32 {
        if self.rate > 0.0 {
            SPARE_HALVINGS + (self.rate * time).log2().ceil().max(0.0) as i32
        } else {
            0
        }
    }
}

pub(super) fn flushed(value: f64) -> f64 {
    if value.abs() < NEGLIGIBLE { 0.0 } else { value }
}

/// Sums are reset to 1, since an error in them would double every time.
pub(super) fn squared(matrix: &DMatrix<f64>) -> DMatrix<f64> {
    let mut square = matrix * matrix;
    square.column_iter_mut().for_each(|mut column| column /= column.sum());
    square.apply(|entry| *entry = flushed(*entry));
    square
}

/// A chance near exp(-x) magnifies the error of its exponent x times, and x is below 700.
pub(super) const SQUARING_ERROR: f64 = 1024.0 * f64::EPSILON;

pub(super) fn work(process: &Subordinated<'_>) -> f64 {
    let halvings =
        f64::from(SPARE_HALVINGS) + (process.fastest_rate() * process.length).log2().max(0.0);
    match process.states.len() {
        states @ ..=MOST_STATES => (TERMS as f64 + 2.0 * halvings) * product_work(states),
        _ => f64::INFINITY,
    }
}

/// For a period with no random clock.
pub(super) fn solve(
    process: &Subordinated<'_>,
    starts: &[Spread],
    meter: &mut Meter<'_>,
) -> Result<Vec<Amounts>, Error> {
    let count = process.states.len();
    let generator = Generator::new(process, &Vec::from_iter(0..count));
    let halvings = generator.halvings(process.length);
    let slice = libm::ldexp(process.length, -halvings);
    let steps = generator.rate * slice;
    let poisson = Poisson::new(steps);
    let mut ending = generator.over(slice);
    let mut mean = if steps > NEGLIGIBLE {
        generator.series(|term| poisson.beyond(term) / steps)
    } else {
        ending.clone()
    };
    for _ in 0..halvings {
        meter.spend(2.0 * product_work(count))?;
        mean = (&ending * &mean + mean).map(|entry| flushed(entry / 2.0));
        ending = squared(&ending);
    }
    meter.note(SQUARING_ERROR);
    let outlets = [(Outlet::Time, mean * process.length), (Outlet::Ending, ending)];
    let amounts = |start: &Spread| {
        let amount = |matrix: &DMatrix<f64>, to| {
            start.iter().map(|&(from, chance)| chance * matrix[(to, from)]).sum()
        };
        let all = outlets.iter().flat_map(|(outlet, matrix)| {
            (0..count).map(move |to| (to, *outlet, amount(matrix, to)))
        });
        all.filter(|&(_, _, amount)| amount > 0.0).collect()
    };
    Ok(starts.iter().map(amounts).collect())
}
