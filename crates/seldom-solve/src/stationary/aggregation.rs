//! Multilevel aggregation, after Horton and Leutenegger (1994).
//!
//! States that are joined by their fastest moves are lumped, level after level. A slow exchange
//! between large blocks, which sweeps barely see, is a single move on some coarse level.

use super::gauss_seidel::{backward_inflow, first_guess, sweep};
use super::iteration::{PATIENCE, Scheme, converge};
use super::{DENSE_STATES, gth};
use crate::chain::ABSENT;
use crate::{Chain, Error, Options, Solution};

/// About what one cycle on both lanes costs, in sweeps.
const SWEEPS_PER_CYCLE: usize = 100;

/// A move is fast if it has this share of its state's largest rate.
const FAST: f64 = 0.5;

/// Keeps a state whose weight underflowed in touch with the rest.
const LEAST_WEIGHT: f64 = 1e-295;

pub(super) fn solve(chain: &Chain, options: &Options) -> Result<Solution<Vec<f64>>, Error> {
    converge(
        chain,
        first_guess(chain),
        Scheme {
            solver: "multilevel aggregation",
            sweeps_per_round: SWEEPS_PER_CYCLE,
            patience: PATIENCE,
        },
        options,
        |lanes| {
            let improve = |lane: usize| {
                let mut weights: Vec<[f64; 1]> = lanes.iter().map(|both| [both[lane]]).collect();
                cycle(chain, &mut weights, 0).map(|()| weights)
            };
            let (first, second) = rayon::join(|| improve(0), || improve(1));
            for ((both, [first]), [second]) in lanes.iter_mut().zip(first?).zip(second?) {
                *both = [first, second];
            }
            Ok(())
        },
    )
}

fn cycle(chain: &Chain, weights: &mut [[f64; 1]], depth: usize) -> Result<(), Error> {
    if depth > 0 && chain.state_count() <= DENSE_STATES {
        // Early iterates can be so far off that the coarse rates underflow.
        match gth::solve(chain) {
            Ok(shares) => weights.as_flattened_mut().copy_from_slice(&shares.value),
            Err(_) => smooth(chain, weights),
        }
        return Ok(());
    }
    smooth(chain, weights);
    let (lump_of, lump_count) = lumps(chain);
    let mut before = vec![[0.0]; lump_count];
    for ([weight], &lump) in weights.iter_mut().zip(&lump_of) {
        *weight = weight.max(LEAST_WEIGHT);
        before[lump as usize][0] += *weight;
    }
    for ([weight], &lump) in weights.iter_mut().zip(&lump_of) {
        *weight /= before[lump as usize][0];
    }
    let coarse = lumped(chain, weights.as_flattened(), &lump_of, lump_count);
    let mut after = before;
    // Two visits on every other level keep the work linear, since each level at least halves.
    for _ in 0..=depth % 2 {
        cycle(&coarse, &mut after, depth + 1)?;
    }
    for ([weight], &lump) in weights.iter_mut().zip(&lump_of) {
        *weight *= after[lump as usize][0];
    }
    smooth(chain, weights);
    Ok(())
}

fn smooth(chain: &Chain, weights: &mut [[f64; 1]]) {
    let mut inflow = backward_inflow(chain, weights, weights.len());
    for relaxation in [1.0, 0.9, 0.8] {
        sweep(chain, 0..weights.len(), weights, &mut inflow, relaxation);
    }
}

/// Pairs each state with a free neighbour by a fast move, or else adds it to its fastest one's lump.
fn lumps(chain: &Chain) -> (Vec<u32>, usize) {
    let mut lump_of = vec![ABSENT; chain.state_count()];
    let mut count = 0;
    let by_rate = |a: &(usize, f64), b: &(usize, f64)| a.1.total_cmp(&b.1);
    for state in 0..chain.state_count() {
        if lump_of[state] != ABSENT {
            continue;
        }
        let (fastest, top_rate) = chain.moves(state).max_by(by_rate).unwrap_or((state, 0.0));
        let free =
            chain.moves(state).filter(|&(to, r)| lump_of[to] == ABSENT && r >= FAST * top_rate);
        let partner = free.max_by(by_rate).map_or(fastest, |(partner, _)| partner);
        if lump_of[partner] == ABSENT {
            lump_of[partner] = count;
            count += 1;
        }
        lump_of[state] = lump_of[partner];
    }
    (lump_of, count as usize)
}

/// The chain between lumps, when each state has `shares[state]` of its lump.
fn lumped(chain: &Chain, shares: &[f64], lump_of: &[u32], lump_count: usize) -> Chain {
    let mut by_lump: Vec<u32> = (0..lump_of.len() as u32).collect();
    by_lump.sort_by_key(|&state| lump_of[state as usize]);
    let mut coarse = Chain::empty();
    let mut rates = vec![0.0; lump_count];
    let mut targets = Vec::new();
    for members in by_lump.chunk_by(|&a, &b| lump_of[a as usize] == lump_of[b as usize]) {
        for state in members.iter().map(|&state| state as usize) {
            for (to, rate) in chain.moves(state).filter(|&(to, _)| lump_of[to] != lump_of[state]) {
                let sum = &mut rates[lump_of[to] as usize];
                targets.extend((*sum == 0.0).then_some(lump_of[to]));
                *sum += (shares[state] * rate).max(f64::MIN_POSITIVE);
            }
        }
        coarse.push_row(targets.drain(..).map(|to| (to, std::mem::take(&mut rates[to as usize]))));
    }
    coarse
}
