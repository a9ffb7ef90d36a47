//! The solution of a unit on its own, which units that differ only in their events have in common.

use nalgebra::{DMatrix, DVector, RowDVector};
use seldom_core::internal::fingerprint;
use seldom_core::{Error, Work};

use super::hold_ups::{Occupation, occupations};
use super::home;
use super::outlook::{Course, Outlook, Rows, SparseRows, Until};
use super::unit::{Layout, Setting};

/// What is to be solved.
pub(super) struct Chain {
    pub rows: SparseRows,
    /// A row for each way of starting that needs a home of its own, and last the true start.
    starts: DMatrix<f64>,
    state_of: Vec<usize>,
    occupies: Vec<bool>,
    /// Whether each row is at home, if that is known.
    pub is_home: Option<Vec<bool>>,
}

impl Chain {
    pub fn new(
        layout: &Layout,
        rows: SparseRows,
        &Setting { horizon, is_slow, .. }: &Setting<'_>,
    ) -> Self {
        let moves = layout.states.iter().flat_map(|local| &local.moves);
        let phases = moves.filter(|own| is_slow[own.event]).map(|own| own.to).chain([0]);
        let ends = phases.flat_map(|state| &layout.states[state].outcomes);
        let mut firsts = Vec::from_iter(
            ends.filter(|_| horizon.is_infinite()).map(|&(end, _)| layout.row(end, |_| 0.0)),
        );
        firsts.sort_unstable();
        firsts.dedup();
        let mut starts = DMatrix::from_fn(firsts.len() + 1, rows.holds.len(), |start, row| {
            f64::from(firsts.get(start) == Some(&row))
        });
        for &(end, chance) in &layout.states[0].outcomes {
            starts[(firsts.len(), layout.row(end, |_| 0.0))] = chance;
        }
        let occupies = layout.state_of.iter().map(|&state| layout.states[state].occupies).collect();
        Self { rows, starts, occupies, state_of: layout.state_of.clone(), is_home: None }
    }

    pub fn key(&self) -> u64 {
        let rates = self.rows.rates.iter().map(|&(from, to, rate)| (from, to, rate.to_bits()));
        let starts = Vec::from_iter(self.starts.iter().map(|chance| chance.to_bits()));
        fingerprint(&(
            Vec::from_iter(rates),
            starts,
            &self.rows.holds,
            &self.is_home,
            &self.state_of,
            &self.occupies,
        ))
    }

    pub fn is_solvable(&self) -> bool {
        !self.rows.holds.is_empty() && self.rows.exit_rates().sum::<f64>().is_finite()
    }
}

/// A unit's chance of being down, and the rate at which it goes down.
#[derive(Debug, Clone, Copy)]
pub(super) struct Risk {
    pub chance: f64,
    pub frequency: f64,
}

pub(super) struct Profile {
    pub outlook: Outlook,
    /// The first two are by row, and the third by state.
    pub usual: Vec<f64>,
    pub is_home: Vec<bool>,
    pub dangers: Vec<[f64; 2]>,
    /// In its worst phase, in its best, and as it starts.
    pub risk: Risk,
    pub least_risk: Risk,
    pub first_risk: Risk,
    /// For each time, how far its law is from the limit, if its clocks start at their usual ages.
    pub distances: Vec<f64>,
    /// For each time, if it takes a resource.
    pub occupations: Vec<Occupation>,
}

impl Profile {
    pub fn new(
        Chain { rows, starts, state_of, occupies, is_home }: &Chain,
        first: i32,
        until: Until,
        work: &mut Work,
    ) -> Result<Self, Error> {
        let rows = &rows.dense();
        let course = Course::of(rows, starts, first, until, work)?;
        let times = course.laws.len();
        let has_horizon = matches!(until, Until::Horizon(_));
        let laws = &course.laws[if has_horizon { 0 } else { times - 1 }..];
        // Under a horizon, each time stands for about half of those up to the next.
        let shares = laws[1..].iter().fold(laws[0].clone(), |mean, law| (mean + law) / 2.0);
        let [risk, least_risk, first_risk] = risks(rows, laws, &shares, until);
        let dangers = home::dangers(&course, state_of);
        let is_home = is_home.clone().unwrap_or_else(|| home::rows(&shares, &dangers, state_of));
        let usual = shares.row(starts.nrows() - 1).into_owned();
        let row_dangers = Vec::from_iter(state_of.iter().map(|&state| dangers[state][0]));
        let mut distances = Vec::new();
        if !has_horizon {
            let start = with_usual_ages(starts, &usual, state_of);
            rows.for_each_time(first, work, |matrix| {
                distances.push((&start * matrix - &usual).abs().sum() / 2.0);
                distances.len() < times
            })?;
        }
        Ok(Self {
            occupations: occupations(
                rows,
                &usual,
                occupies,
                &row_dangers,
                first..first + times as i32,
                work,
            )?,
            outlook: Outlook::new(
                rows,
                &course,
                &is_home,
                [risk.chance, risk.frequency],
                first,
                work,
            )?,
            usual: usual.iter().copied().collect(),
            is_home,
            dangers,
            risk,
            least_risk,
            first_risk,
            distances,
        })
    }
}

/// In the worst phase, in the best, and from the true start. The chance is the most under any of the `laws`.
fn risks(rows: &Rows, laws: &[DMatrix<f64>], shares: &DMatrix<f64>, until: Until) -> [Risk; 3] {
    let truths = rows.truths();
    let chances =
        laws.iter().fold(DVector::zeros(shares.nrows()), |most, law| most.sup(&(law * &truths)));
    let frequencies = shares * rows.entry_rates();
    let of_start = |start: usize| Risk { chance: chances[start], frequency: frequencies[start] };
    let first = of_start(shares.nrows() - 1);
    let worst = match until {
        Until::Plateau => Risk { chance: chances.max(), frequency: frequencies.max() },
        Until::Horizon(_) | Until::Limit => first,
    };
    [worst, of_start(chances.argmin().0), first]
}

/// The true start, with each state's chance spread over its rows as in the `limit`.
fn with_usual_ages(
    starts: &DMatrix<f64>,
    limit: &RowDVector<f64>,
    state_of: &[usize],
) -> RowDVector<f64> {
    let last = starts.nrows() - 1;
    let mut start = RowDVector::zeros(state_of.len());
    for (own, &chance) in starts.row(last).iter().enumerate().filter(|&(_, &chance)| chance > 0.0) {
        let same = || (0..state_of.len()).filter(|&row| state_of[row] == state_of[own]);
        match same().map(|row| limit[row]).sum() {
            0.0 => start[own] += chance,
            total => same().for_each(|row| start[row] += chance * limit[row] / total),
        }
    }
    start
}
