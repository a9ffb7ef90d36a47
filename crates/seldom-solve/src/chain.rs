//! The sparse matrix of rates.

use rayon::prelude::*;
use sprs::{CsMatI, SpIndex};

use crate::Error;

const ROWS_PER_TASK: usize = 1 << 14;

/// A distribution at time zero: states with their probabilities.
pub type Initial = [(usize, f64)];

/// A finite continuous-time Markov chain.
#[derive(Debug, Clone)]
pub struct Chain {
    row_starts: Vec<usize>,
    targets: Vec<u32>,
    rates: Vec<f64>,
    exit_rates: Vec<f64>,
}

/// Marks a state that a derived chain leaves out.
pub(crate) const ABSENT: u32 = u32::MAX;

impl Chain {
    /// Copies a square matrix whose entry `(i, j)` is the rate from `i` to `j`.
    /// The diagonal is ignored, so a generator will do.
    pub fn new<I: SpIndex, P: SpIndex>(matrix: &CsMatI<f64, I, P>) -> Result<Self, Error> {
        check_shape(matrix.shape())?;
        let mut chain = Self::empty();
        for (from, row) in matrix.to_csr().outer_iterator().enumerate() {
            let moves = row.iter().filter(|&(to, &rate)| to != from && rate != 0.0);
            chain.push_row(moves.map(|(to, &rate)| (to as u32, rate)));
        }
        chain.validated()
    }

    /// Like [`new`](Self::new), but keeps the storage of a row-major matrix with an empty diagonal.
    pub fn from_rates(matrix: CsMatI<f64, u32, usize>) -> Result<Self, Error> {
        check_shape(matrix.shape())?;
        let is_clean = |from: usize| {
            let row = matrix.indptr().outer_inds_sz(from);
            matrix.data()[row.clone()]
                .iter()
                .zip(&matrix.indices()[row])
                .all(|(&rate, &to)| rate != 0.0 && to as usize != from)
        };
        if !matrix.is_csr()
            || !(0..matrix.rows()).into_par_iter().with_min_len(ROWS_PER_TASK).all(is_clean)
        {
            return Self::new(&matrix);
        }
        let (row_starts, targets, rates) = matrix.into_raw_storage();
        let exit_rates = row_starts
            .par_windows(2)
            .with_min_len(ROWS_PER_TASK)
            .map(|row| rates[row[0]..row[1]].iter().sum())
            .collect();
        Self { row_starts, targets, rates, exit_rates }.validated()
    }

    fn validated(self) -> Result<Self, Error> {
        let fault = |from: usize| {
            let is_bad = |rate: f64| !(rate > 0.0 && (rate + self.exit_rates[from]).is_finite());
            let (to, rate) = self.moves(from).find(|&(_, rate)| is_bad(rate))?;
            Some(Error::Invalid(format!("the rate from state {from} to {to} is {rate:e}")))
        };
        (0..self.state_count())
            .into_par_iter()
            .with_min_len(ROWS_PER_TASK)
            .find_map_first(fault)
            .map_or(Ok(self), Err)
    }

    pub(crate) fn empty() -> Self {
        Self { row_starts: vec![0], targets: Vec::new(), rates: Vec::new(), exit_rates: Vec::new() }
    }

    /// Adds a state. Its moves may repeat a target, but none may lead to itself.
    pub(crate) fn push_row(&mut self, moves: impl IntoIterator<Item = (u32, f64)>) {
        let mut exit_rate = 0.0;
        for (to, rate) in moves {
            self.targets.push(to);
            self.rates.push(rate);
            exit_rate += rate;
        }
        self.row_starts.push(self.targets.len());
        self.exit_rates.push(exit_rate);
    }

    /// The number of states.
    pub fn state_count(&self) -> usize {
        self.exit_rates.len()
    }

    /// The number of transitions.
    pub fn transition_count(&self) -> usize {
        self.targets.len()
    }

    /// The states that `from` leads to, with their rates.
    ///
    /// # Panics
    /// If there is no such state.
    #[inline]
    pub fn moves(&self, from: usize) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        let row = self.row_starts[from]..self.row_starts[from + 1];
        self.targets[row.clone()]
            .iter()
            .zip(&self.rates[row])
            .map(|(&to, &rate)| (to as usize, rate))
    }

    #[inline]
    pub(crate) fn targets(&self, from: usize) -> &[u32] {
        &self.targets[self.row_starts[from]..self.row_starts[from + 1]]
    }

    /// The targets of the states before `state`, and those of the rest.
    pub(crate) fn all_targets_around(&self, state: usize) -> (&[u32], &[u32]) {
        self.targets.split_at(self.row_starts[state])
    }

    /// The total rate out of each state.
    pub fn exit_rates(&self) -> &[f64] {
        &self.exit_rates
    }

    /// A rate a little above every exit rate, so that the uniformized chain has no period.
    pub(crate) fn uniform_rate(&self) -> f64 {
        1.02 * self.exit_rates.iter().fold(f64::MIN_POSITIVE, |most, &rate| most.max(rate))
    }

    /// The state before which half of the transitions lie.
    pub(crate) fn middle(&self) -> usize {
        self.row_starts.partition_point(|&start| 2 * start < self.targets.len())
    }

    /// Checks an initial distribution, and the length of a vector with one entry for each state.
    pub(crate) fn check(&self, initial: &Initial, length: usize) -> Result<(), Error> {
        let count = self.state_count();
        let total: f64 = initial.iter().map(|&(_, probability)| probability).sum();
        let message = match initial
            .iter()
            .find(|&&(state, p)| state >= count || p.is_nan() || p <= 0.0)
        {
            Some((state, p)) => {
                format!("bad initial state {state} of {count}, with probability {p}")
            }
            None if (total - 1.0).abs() > 1e-9 => {
                format!("the initial probabilities sum to {total}")
            }
            None if length != count => format!("a vector of {length} entries for {count} states"),
            None => return Ok(()),
        };
        Err(Error::Invalid(message))
    }
}

fn check_shape((rows, columns): (usize, usize)) -> Result<(), Error> {
    if rows == columns && (1..ABSENT as usize).contains(&rows) {
        Ok(())
    } else {
        Err(Error::Invalid(format!(
            "need a square matrix of under 2^32 rows, not {rows} x {columns}"
        )))
    }
}
