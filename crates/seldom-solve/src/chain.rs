//! The sparse matrix of rates.

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use sprs::{CsMatI, SpIndex};

use crate::Error;

/// A row takes little work, so it takes many to outweigh handing them to another thread.
const ROWS_PER_TASK: usize = 1 << 14;

/// Leaves every state a chance of staying put in a step, for only 2% more steps.
const UNIFORM_MARGIN: f64 = 1.02;

/// Probabilities whose sum is this near 1 miss it only by rounding.
const TOTAL_TOLERANCE: f64 = 1e-9;

/// A distribution at time zero: states with their probabilities.
pub type Initial = [(usize, f64)];

/// A finite continuous-time Markov chain.
#[derive(Debug, Clone)]
pub struct Chain {
    row_starts: Vec<usize>,
    targets: Vec<u32>,
    /// Each transition's rate; or if there are `codes`, the few different ones.
    rates: Vec<f64>,
    /// Each transition's position in `rates`. A byte in place of eight nearly halves a large chain.
    codes: Option<Vec<u8>>,
    exit_rates: Vec<f64>,
}

/// Marks a state that a derived chain leaves out.
pub(crate) const ABSENT: u32 = u32::MAX;

impl Chain {
    /// The chain of `states` states with these transitions: from, to and rate. Repeats add up.
    pub fn from_transitions(
        states: usize,
        transitions: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<Self, Error> {
        check_shape((states, states))?;
        let mut matrix = sprs::TriMat::new((states, states));
        for (from, to, rate) in transitions {
            if from.max(to) >= states || rate < 0.0 {
                return Err(Error::Invalid(format!(
                    "bad transition from {from} to {to} at the rate {rate}, among {states} states"
                )));
            }
            matrix.add_triplet(from, to, rate);
        }
        Self::new(&matrix.to_csr::<usize>())
    }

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
        let (rates, codes) =
            coded(&rates).map_or((rates, None), |(table, codes)| (table, Some(codes)));
        Self { row_starts, targets, rates, codes, exit_rates }.validated()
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
        Self {
            row_starts: vec![0],
            targets: Vec::new(),
            rates: Vec::new(),
            codes: None,
            exit_rates: Vec::new(),
        }
    }

    /// Adds a state to a chain that began [`empty`](Self::empty). Its moves may repeat a target, but none may lead to itself.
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
    #[inline(always)]
    pub fn moves(&self, from: usize) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        let row = self.row_starts[from]..self.row_starts[from + 1];
        let codes = self.codes.as_ref().map(|codes| &codes[row.clone()]);
        let rates = if codes.is_some() { &self.rates[..] } else { &self.rates[row.clone()] };
        let rate = move |index: usize| rates[codes.map_or(index, |codes| codes[index].into())];
        self.targets[row].iter().enumerate().map(move |(index, &to)| (to as usize, rate(index)))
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
        UNIFORM_MARGIN
            * self.exit_rates.iter().fold(f64::MIN_POSITIVE, |most, &rate| most.max(rate))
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
            None if (total - 1.0).abs() > TOTAL_TOLERANCE => {
                format!("the initial probabilities sum to {total}")
            }
            None if length != count => format!("a vector of {length} entries for {count} states"),
            None => return Ok(()),
        };
        Err(Error::Invalid(message))
    }
}

/// The different rates, and each rate's position among them, if a byte can hold that.
fn coded(rates: &[f64]) -> Option<(Vec<f64>, Vec<u8>)> {
    let mut table = Vec::new();
    let mut known = FxHashMap::default();
    let mut codes = Vec::with_capacity(rates.len());
    for &rate in rates {
        let code = *known.entry(rate.to_bits()).or_insert_with(|| {
            table.push(rate);
            table.len() - 1
        });
        codes.push(u8::try_from(code).ok()?);
    }
    Some((table, codes))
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
