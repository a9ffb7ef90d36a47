//! Gauss-Seidel and SOR that push flow along the rows, so that no transposed copy is needed.

use std::ops::Range;

use super::iteration::{Lanes, Scheme, converge, separate};
use crate::{Chain, Error, Options, Solution};

/// Undamped sweeps can oscillate for ever on a periodic ordering.
pub(super) const DAMPED: f64 = 0.95;

/// This factor takes a third to a half of the sweeps on most nets, and a larger one often diverges.
pub(super) const OVER_RELAXED: f64 = 1.2;

/// Sweeps between tests of convergence, each of which takes its own passes over the states.
const SWEEPS_PER_ROUND: usize = 5;

/// From this size on, two threads each sweep half of the states.
const PARALLEL_TRANSITIONS: usize = 1_000_000;

/// The share of its relaxed inflow that a weight keeps at least. It is positive to keep the weight
/// so, and small so as not to bind near the solution.
const LEAST_KEPT: f64 = 0.25;

pub(super) fn solve(
    chain: &Chain,
    relaxation: f64,
    patience: usize,
    options: &Options,
) -> Result<Solution<Vec<f64>>, Error> {
    let count = chain.state_count();
    let lanes = first_guess(chain);
    let middle =
        if chain.transition_count() < PARALLEL_TRANSITIONS { count } else { chain.middle() };
    let mut front = backward_inflow(chain, &lanes, middle);
    let (into_front, into_back) = crossings(chain, middle);
    // Only the pages that are written take memory.
    let mut back = vec![[0.0; 2]; count];
    back[middle..].copy_from_slice(&front[middle..]);
    let solver = if relaxation == DAMPED { "Gauss-Seidel" } else { "SOR" };
    converge(
        chain,
        lanes,
        Scheme { solver, sweeps_per_round: SWEEPS_PER_ROUND, patience },
        options,
        |lanes| {
            for _ in 0..SWEEPS_PER_ROUND {
                if middle == count {
                    sweep(chain, 0..count, lanes, &mut front, relaxation);
                    continue;
                }
                let (front_lanes, back_lanes) = lanes.split_at_mut(middle);
                // What each half pushes into the other is collected from the sweep before.
                rayon::join(
                    || {
                        front[into_back.clone()].fill([0.0; 2]);
                        sweep(chain, 0..middle, front_lanes, &mut front, relaxation);
                    },
                    || {
                        back[into_front.clone()].fill([0.0; 2]);
                        sweep(chain, middle..count, back_lanes, &mut back, relaxation);
                    },
                );
                collect(&mut front[into_front.clone()], &back[into_front.clone()]);
                collect(&mut back[into_back.clone()], &front[into_back.clone()]);
            }
            Ok(())
        },
    )
}

/// The states before `middle` that later ones lead to, and the reverse. Breadth-first numbering keeps them few.
fn crossings(chain: &Chain, middle: usize) -> (Range<usize>, Range<usize>) {
    let (front, back) = chain.all_targets_around(middle);
    let (least, most) = rayon::join(|| back.iter().copied().min(), || front.iter().copied().max());
    (
        least.map_or(middle, |least| middle.min(least as usize))..middle,
        middle..most.map_or(middle, |most| middle.max(most as usize + 1)),
    )
}

fn collect(own: &mut [Lanes], received: &[Lanes]) {
    for (own, received) in own.iter_mut().zip(received) {
        *own = [own[0] + received[0], own[1] + received[1]];
    }
}

/// Flow pushed out of state 0 gives each state about the right order of magnitude.
pub(super) fn first_guess(chain: &Chain) -> Vec<Lanes> {
    let count = chain.state_count();
    let mut weights = vec![[0.0]; count];
    let mut inflow = vec![[0.0]; count];
    inflow[0] = [chain.exit_rates()[0]];
    for relaxation in [1.0, 0.5, 0.5] {
        sweep(chain, 0..count, &mut weights, &mut inflow, relaxation);
    }
    let mut lanes: Vec<Lanes> = weights.into_iter().map(|[weight]| [weight; 2]).collect();
    separate(&mut lanes);
    lanes
}

/// The inflow that a sweep finds waiting: from later states, and from the other side of `middle`.
pub(super) fn backward_inflow<const N: usize>(
    chain: &Chain,
    weights: &[[f64; N]],
    middle: usize,
) -> Vec<[f64; N]> {
    let mut inflow = vec![[0.0; N]; weights.len()];
    for (from, weight) in weights.iter().enumerate() {
        let waits = |&(to, _): &(usize, f64)| to < from || (from < middle && to >= middle);
        for (to, rate) in chain.moves(from).filter(waits) {
            (0..N).for_each(|lane| inflow[to][lane] += weight[lane] * rate);
        }
    }
    inflow
}

/// Each state takes the inflow that has gathered since its last turn, and pushes its new outflow.
#[inline]
pub(super) fn sweep<const N: usize>(
    chain: &Chain,
    states: Range<usize>,
    weights: &mut [[f64; N]],
    inflow: &mut [[f64; N]],
    relaxation: f64,
) {
    let exit_rates = &chain.exit_rates()[states.clone()];
    for ((state, weight), exit_rate) in states.zip(weights).zip(exit_rates) {
        let gathered = std::mem::replace(&mut inflow[state], [0.0; N]);
        let new: [f64; N] = std::array::from_fn(|lane| {
            let balanced = gathered[lane] / exit_rate;
            // Over-relaxation must not overshoot through zero.
            (relaxation * balanced + (1.0 - relaxation) * weight[lane])
                .max(LEAST_KEPT * relaxation * balanced)
        });
        *weight = new;
        for (to, rate) in chain.moves(state) {
            let inflow = &mut inflow[to];
            (0..N).for_each(|lane| inflow[lane] += new[lane] * rate);
        }
    }
}
