//! Decides when an iteration has converged, or never will.
//!
//! Small steps prove nothing: on a nearly decomposable chain an iterate can be wrong by half and
//! move by 1e-15. So every iteration carries two *lanes* that start far apart, and has converged
//! only when they agree and the steps, summed as a geometric series, are small too. Both lanes
//! share one pass over the matrix, which is what costs the time.

use rayon::prelude::*;

use crate::options::SMALLEST;
use crate::{Chain, Error, Options, Solution};

/// A state's weight in the two lanes.
pub(super) type Lanes = [f64; 2];

/// The lanes start closer to each other than to the answer, so they must agree more closely.
const AGREEMENT: f64 = 0.1;

/// Rounding alone moves an iterate this much.
const NOISE: f64 = 64.0 * f64::EPSILON;

/// Rounds before the speed of convergence means anything.
pub(super) const PATIENCE: usize = 40;

/// An iteration that looks like needing more is given up, even on a chain so small that the effort
/// would allow it.
const MOST_ROUNDS: f64 = 20_000.0;

/// Rounds over which the contraction is averaged: enough to smooth an oscillation, yet recent.
const LONGEST_SPAN: usize = 8;

/// Sets the second lane apart by a factor that is rough on every scale of the state numbering.
pub(super) fn separate(lanes: &mut [Lanes]) {
    let noise = |key: usize| {
        let mixed = (key as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        ((mixed ^ (mixed >> 29)).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 40) as f64
            / f64::from(1 << 24)
    };
    for (state, lane) in lanes.iter_mut().enumerate() {
        let scales = [0, 4, 8, 12, 16, 20].into_iter();
        lane[1] *=
            scales.map(|shift| 0.4 + 1.2 * noise((state >> shift) * 32 + shift)).product::<f64>();
    }
}

/// What sets one iteration apart, beside its rounds.
pub(super) struct Scheme {
    pub solver: &'static str,
    pub sweeps_per_round: usize,
    /// The rounds after which it may be found hopeless.
    pub patience: usize,
}

/// Repeats `round` until it converges.
pub(super) fn converge(
    chain: &Chain,
    mut lanes: Vec<Lanes>,
    Scheme { solver, sweeps_per_round, patience }: Scheme,
    options: &Options,
    mut round: impl FnMut(&mut [Lanes]) -> Result<(), Error>,
) -> Result<Solution<Vec<f64>>, Error> {
    let affordable = options.effort / (sweeps_per_round * chain.transition_count()) as f64;
    let mut shares = vec![0.0; lanes.len()];
    let mut total = 0.0;
    let mut steps = Vec::new();
    let mut distances = Vec::new();
    loop {
        options.go_on()?;
        round(&mut lanes)?;
        let (step, gap) = compare(&lanes, &mut shares, &mut total);
        steps.push(step);
        distances.push(step.max(gap));
        let rounds = steps.len();
        let contraction = speed(&steps, 1).max(speed(&steps, (rounds / 4).min(LONGEST_SPAN)));
        let remaining =
            if step <= NOISE { NOISE } else { step * contraction / (1.0 - contraction) };
        let error = remaining.max(step).max(gap / AGREEMENT);
        if error <= options.tolerance {
            return Ok(Solution {
                value: shares,
                error,
                solver,
                sweeps: rounds * sweeps_per_round,
            });
        }
        let needed =
            (error.min(1.0) / options.tolerance).ln() / speed(&distances, rounds / 2).ln().abs();
        let hopeless = rounds >= patience && rounds as f64 + needed > affordable.min(MOST_ROUNDS);
        if hopeless || step.is_nan() {
            return Err(Error::NotConverged { solver, sweeps: rounds * sweeps_per_round, error });
        }
    }
}

/// The mean factor, at most 1, by which `history` shrank in each of its last `span` rounds.
fn speed(history: &[f64], span: usize) -> f64 {
    let last = history.len() - 1;
    let span = span.max(1);
    let Some(first) = last.checked_sub(span) else { return 1.0 };
    (history[last] / history[first]).powf(1.0 / span as f64).min(1.0)
}

/// Puts the normalized first lane in `shares`, and its sum in `total`. Returns the largest relative
/// change that this made, and the largest relative gap between the lanes.
///
/// The sum counts because over-relaxation can settle on a wrong vector that grows in every sweep.
fn compare(lanes: &[Lanes], shares: &mut [f64], total: &mut f64) -> (f64, f64) {
    /// Fixed, so that the sums have the same digits on any number of threads.
    const CHUNK: usize = 1 << 16;
    let add = |sum: Lanes, lane: &Lanes| [sum[0] + lane[0], sum[1] + lane[1]];
    let sums: Vec<Lanes> =
        lanes.par_chunks(CHUNK).map(|part| part.iter().fold([0.0; 2], add)).collect();
    let scales = sums.iter().fold([0.0; 2], add).map(f64::recip);
    if !scales.iter().all(|scale| scale.is_normal()) {
        return (f64::NAN, f64::NAN);
    }
    let apart = |a: f64, b: f64| (a - b).abs() / a.max(b).max(SMALLEST);
    let worst = |a: (f64, f64), b: (f64, f64)| (a.0.max(b.0), a.1.max(b.1));
    let parts = lanes.par_chunks(CHUNK).zip(shares.par_chunks_mut(CHUNK));
    let worst_in_part = |(lanes, shares): (&[Lanes], &mut [f64])| {
        let states = lanes.iter().zip(shares).map(|(lane, share)| {
            let new = lane[0] * scales[0];
            (apart(new, std::mem::replace(share, new)), apart(new, lane[1] * scales[1]))
        });
        states.fold((0.0, 0.0), worst)
    };
    let growth = apart(scales[0].recip(), std::mem::replace(total, scales[0].recip()));
    worst((growth, 0.0), parts.map(worst_in_part).reduce(|| (0.0, 0.0), worst))
}
