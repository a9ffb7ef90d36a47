//! GTH elimination on a sparse matrix, one row at a time.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::back_substitute;
use crate::options::SMALLEST;
use crate::{Chain, Error, Options, Solution};

/// Entries of each triangular factor, at 12 bytes apiece.
const MOST_FILL: usize = 150_000_000;

/// Rows between looks for an interruption. A late row can be dense, so they are few.
const CHECK_EVERY: usize = 64;

/// An order of elimination that keeps the factors sparse, and what it will cost at most.
pub(super) struct Ordering {
    states: Vec<usize>,
    pub operations: f64,
    fill: usize,
}

impl Ordering {
    pub fn new(chain: &Chain) -> Result<Self, Error> {
        let mut starts = vec![0];
        let mut targets = Vec::new();
        let mut row = Vec::new();
        for state in 0..chain.state_count() {
            row.clear();
            row.extend(chain.targets(state).iter().map(|&to| to as usize));
            row.sort_unstable();
            row.dedup();
            targets.extend_from_slice(&row);
            starts.push(targets.len());
        }
        let (mut states, _, info) =
            amd::order(chain.state_count(), &starts, &targets, &Default::default()).map_err(
                |status| Error::TooLarge(format!("the chain could not be ordered: {status:?}")),
            )?;
        // State 0 is usually the likeliest, and leaving it for last keeps the pivots in range.
        states.retain(|&state| state != 0);
        states.push(0);
        Ok(Self { states, operations: info.n_mult_subs_lu as f64, fill: info.lnz })
    }

    pub fn is_affordable(&self, options: &Options) -> bool {
        self.fill <= MOST_FILL && self.operations <= options.effort
    }

    pub fn solve(&self, chain: &Chain, options: &Options) -> Result<Solution<Vec<f64>>, Error> {
        if !self.is_affordable(options) {
            return Err(Error::TooLarge(format!(
                "elimination would create {} entries in {:.0e} operations; use an iterative solver",
                self.fill, self.operations
            )));
        }
        let count = chain.state_count();
        let mut position = vec![0; count];
        self.states.iter().enumerate().for_each(|(rank, &state)| position[state] = rank);
        let mut lower = Chain::empty();
        let mut upper = Chain::empty();
        let mut pivots = Vec::with_capacity(count);
        let mut row = Row { rates: vec![0.0; count], filled: BinaryHeap::new() };
        for (rank, &state) in self.states.iter().enumerate() {
            if rank % CHECK_EVERY == 0 {
                options.go_on()?;
            }
            chain.moves(state).for_each(|(to, rate)| row.add(position[to], rate));
            lower.push_row(std::iter::from_fn(|| {
                let (gone, rate) = row.take_first_below(rank)?;
                let multiplier = rate / pivots[gone];
                upper.moves(gone).for_each(|(to, onward)| row.add(to, multiplier * onward));
                Some((gone as u32, multiplier))
            }));
            let onward = std::iter::from_fn(|| row.take_first_below(count));
            upper
                .push_row(onward.filter(|&(to, _)| to != rank).map(|(to, rate)| (to as u32, rate)));
            pivots.push(upper.exit_rates()[rank].max(SMALLEST));
        }
        let solution = back_substitute(&pivots, |rank| lower.moves(rank), "sparse elimination")?;
        Ok(solution.map(|shares| position.iter().map(|&rank| shares[rank]).collect()))
    }
}

/// A sparse row under construction, which gives up its entries in order.
struct Row {
    rates: Vec<f64>,
    filled: BinaryHeap<Reverse<u32>>,
}

impl Row {
    #[inline]
    fn add(&mut self, to: usize, rate: f64) {
        if self.rates[to] == 0.0 && rate > 0.0 {
            self.filled.push(Reverse(to as u32));
        }
        self.rates[to] += rate;
    }

    fn take_first_below(&mut self, limit: usize) -> Option<(usize, f64)> {
        let first =
            self.filled.peek().map(|first| first.0 as usize).filter(|&first| first < limit)?;
        self.filled.pop();
        Some((first, std::mem::take(&mut self.rates[first])))
    }
}
