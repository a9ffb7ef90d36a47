//! What lies ahead of a unit on its own: from each of its rows, and after times that double.

use std::ops::Range;

use nalgebra::{DMatrix, DVector};

use seldom_core::{Error, Work};

use super::phases::classes;

/// The first matrix is for this many halvings of the shortest mean stay, where a short series is enough.
const SERIES_HALVINGS: i32 = 6;
const TERMS: usize = 10;

/// With no horizon, times go this many doublings beyond the longest mean stay, and on until nothing changes.
const SPARE_DOUBLINGS: i32 = 3;
const MOST_DOUBLINGS: usize = 400;

/// A relative change that a guide does not notice.
const SETTLED: f64 = 0.01;

/// The first time of an outlook is this many halvings below the shortest mean stay.
pub(super) const FIRST_HALVINGS: f64 = 1.0;

/// A unit is taken to be home once its chance of being away is this small.
const RETURNED: f64 = 1e-9;

/// An entry that is undone takes at most the longest mean stay over this.
const UNDOING: f64 = 1e4;

/// From this size, a product takes long enough for a look at the clock.
const SLOW_ROWS: usize = 100;

/// Smaller chances are dropped, since arithmetic on them is slow.
const NEGLIGIBLE: f64 = 1e-150;

/// A unit as a Markov chain, in the form in which thousands can be kept.
pub(super) struct SparseRows {
    /// From a row, to a row, at a rate. They are in the order of the first.
    pub rates: Vec<(usize, usize, f64)>,
    pub holds: Vec<bool>,
}

impl SparseRows {
    pub fn exit_rates(&self) -> impl Iterator<Item = f64> {
        let rows = self.rates.chunk_by(|a, b| a.0 == b.0);
        rows.map(|row| row.iter().map(|&(.., rate)| rate).sum())
    }

    /// Makes each row in which the condition holds go straight back: to `start`, or else to the row that it is
    /// quickest entered from. A first passage ends there, and a unit that stayed would have no steady rate of failure.
    pub fn undo_entries(&mut self, start: Option<usize>, shortest: f64) {
        let slowest = self.exit_rates().filter(|&rate| rate > 0.0).fold(f64::INFINITY, f64::min);
        let quick = shortest.recip().max(UNDOING * slowest);
        self.rates.retain(|&(from, ..)| !self.holds[from]);
        let mut entries =
            Vec::from_iter(self.rates.iter().copied().filter(|&(_, to, _)| self.holds[to]));
        entries.sort_by(|a, b| a.1.cmp(&b.1).then(b.2.total_cmp(&a.2)));
        entries.dedup_by_key(|&mut (_, to, _)| to);
        self.rates
            .extend(entries.into_iter().map(|(from, to, _)| (to, start.unwrap_or(from), quick)));
        self.rates.sort_by_key(|&(from, ..)| from);
    }

    pub fn dense(&self) -> Rows {
        let mut rates = DMatrix::zeros(self.holds.len(), self.holds.len());
        self.rates.iter().for_each(|&(from, to, rate)| rates[(from, to)] += rate);
        Rows { rates, holds: self.holds.clone() }
    }
}

/// The same, in the form in which it is solved.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Rows {
    /// Entry `(i, j)` is the rate from row `i` to `j`.
    pub rates: DMatrix<f64>,
    pub holds: Vec<bool>,
}

impl Rows {
    pub fn exit_rates(&self) -> Vec<f64> {
        self.rates.row_iter().map(|row| row.sum()).collect()
    }

    /// For each row, the rate at which the condition comes to hold.
    pub fn entry_rates(&self) -> DVector<f64> {
        let entering = &self.rates * self.truths();
        DVector::from_fn(
            self.holds.len(),
            |row, _| if self.holds[row] { 0.0 } else { entering[row] },
        )
    }

    pub fn truths(&self) -> DVector<f64> {
        DVector::from_iterator(self.holds.len(), self.holds.iter().map(|&holds| f64::from(holds)))
    }

    /// For each row in a class that is never left, the first row of that class.
    fn closed_classes(&self) -> Vec<Option<usize>> {
        let count = self.holds.len();
        let pairs = (0..count).flat_map(|to| (0..count).map(move |from| (from, to)));
        let edges = Vec::from_iter(pairs.filter(|&pair| self.rates[pair] > 0.0));
        let class_of = classes(count, &edges);
        let mut is_left = vec![false; count];
        edges
            .iter()
            .for_each(|&(from, to)| is_left[class_of[from]] |= class_of[from] != class_of[to]);
        class_of.into_iter().map(|class| (!is_left[class]).then_some(class)).collect()
    }

    /// The same, with these rows never left.
    pub fn stopped_in(&self, stops: &[bool]) -> Self {
        let mut stopped = self.clone();
        (0..stops.len())
            .filter(|&row| stops[row])
            .for_each(|row| stopped.rates.row_mut(row).fill(0.0));
        stopped
    }

    /// Visits the transition matrix of each time from `2^first` on, for as long as `visit` says so.
    pub fn for_each_time(
        &self,
        first: i32,
        work: &mut Work,
        mut visit: impl FnMut(&DMatrix<f64>) -> bool,
    ) -> Result<(), Error> {
        let exits = self.exit_rates();
        let fastest = exits.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let lowest = first.min(-fastest.log2().ceil() as i32) - SERIES_HALVINGS;
        let time = f64::from(lowest).exp2();
        let mut step = &self.rates * time;
        step.set_diagonal(&DVector::from_iterator(
            exits.len(),
            exits.iter().map(|exit| (fastest - exit) * time),
        ));
        let identity = DMatrix::identity(exits.len(), exits.len());
        let mut matrix = (1..TERMS)
            .rev()
            .fold(identity.clone(), |sum, term| &identity + &step * sum / term as f64);
        for level in lowest.. {
            let sums = matrix.column_sum();
            matrix.column_iter_mut().for_each(|mut column| {
                column.zip_apply(&sums, |entry, sum| {
                    *entry = if *entry < NEGLIGIBLE { 0.0 } else { *entry / sum }
                })
            });
            if level >= first && !visit(&matrix) {
                break;
            }
            if exits.len() >= SLOW_ROWS {
                work.check()?;
            }
            matrix = &matrix * &matrix;
        }
        Ok(())
    }
}

/// How far a chain is followed.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Until {
    Horizon(f64),
    /// Until it seems to have settled, although something still slower may be going on.
    Plateau,
    /// Until it has truly settled, however rare the states by way of which it does.
    Limit,
}

/// A chain's course from some starts.
pub(super) struct Course {
    /// For each time: a row for each start, with the chance of each of the chain's rows.
    pub laws: Vec<DMatrix<f64>>,
    /// For each time: from each row, the chance that the condition holds, and the rate at which it comes to.
    pub values: Vec<[DVector<f64>; 2]>,
}

impl Course {
    pub fn of(
        rows: &Rows,
        starts: &DMatrix<f64>,
        first: i32,
        until: Until,
        work: &mut Work,
    ) -> Result<Self, Error> {
        let horizon = if let Until::Horizon(horizon) = until { horizon } else { f64::INFINITY };
        let classes = (until != Until::Plateau).then(|| rows.closed_classes());
        let rewards = [rows.truths(), rows.entry_rates()];
        let slowest =
            rows.rates.iter().copied().filter(|&rate| rate > 0.0).fold(f64::INFINITY, f64::min);
        let least = (-slowest.log2()).max(f64::from(first)) + f64::from(SPARE_DOUBLINGS);
        let mut course = Self { laws: Vec::new(), values: Vec::new() };
        rows.for_each_time(first, work, |matrix| {
            let level = f64::from(first) + course.values.len() as f64;
            let values = rewards.each_ref().map(|reward| matrix * reward);
            let has_settled = level > least
                && course.values.last().is_some_and(|last| is_near(&last[0], &values[0]))
                && classes.as_ref().is_none_or(|classes| has_mixed(matrix, classes));
            course.values.push(values);
            course.laws.push(starts * matrix);
            level < horizon.log2() && !has_settled && course.values.len() < MOST_DOUBLINGS
        })?;
        Ok(course)
    }
}

/// Whether the rows of each closed class have the same law, and the other rows have been left for good.
fn has_mixed(matrix: &DMatrix<f64>, classes: &[Option<usize>]) -> bool {
    let passing = DVector::from_iterator(
        classes.len(),
        classes.iter().map(|class| f64::from(class.is_none())),
    );
    let is_like =
        |row: usize, other: usize| (matrix.row(row) - matrix.row(other)).abs().sum() <= SETTLED;
    (matrix * passing).max() <= SETTLED
        && classes
            .iter()
            .enumerate()
            .all(|(row, class)| class.is_none_or(|first| is_like(row, first)))
}

fn is_near(one: &DVector<f64>, other: &DVector<f64>) -> bool {
    one.iter().zip(other).all(|(a, b)| (a - b).abs() <= SETTLED * a.max(*b))
}

/// What each row holds for each time, as a guide needs it.
pub(super) struct Outlook {
    times: usize,
    /// The times at which its stays end, and at which it may still be away from home.
    pub span: Range<usize>,
    /// By row, and then by time.
    values: Vec<[f64; LANES]>,
    pub exit_rates: Vec<f64>,
}

/// The chance that the condition holds, and the rate at which it comes to, each in two parts: after the
/// unit has been home, and before.
pub(super) const LANES: usize = 4;

impl Outlook {
    /// `typical` is that chance and that rate for no row in particular. While the unit is away it has at least
    /// those, since others may fail meanwhile and keep the excursion going.
    pub fn new(
        rows: &Rows,
        course: &Course,
        is_home: &[bool],
        typical: [f64; 2],
        first: i32,
        work: &mut Work,
    ) -> Result<Self, Error> {
        let away = DVector::from_iterator(
            is_home.len(),
            is_home.iter().map(|&is_home| f64::from(!is_home)),
        );
        let rewards = [rows.truths(), rows.entry_rates()];
        let rewards =
            [0, 1].map(|lane| rewards[lane].add_scalar(typical[lane]).component_mul(&away));
        let mut before: Vec<[DVector<f64>; 2]> = Vec::new();
        let mut has_returned = false;
        rows.stopped_in(is_home).for_each_time(first, work, |matrix| {
            before.push(rewards.each_ref().map(|reward| matrix * reward));
            has_returned = before[before.len() - 1][0].max() <= RETURNED * typical[0];
            before.len() < course.values.len() && !has_returned
        })?;
        let last = &course.values[course.values.len() - 1];
        let is_needed = |values: &[DVector<f64>; 2]| {
            !(is_near(&values[0], &last[0]) && is_near(&values[1], &last[1]))
        };
        let times = (course.values.iter().rposition(is_needed).map_or(0, |time| time + 2))
            .max(before.len() + 1)
            .min(course.values.len());
        let lanes = |row: usize, time: usize| {
            let before =
                [0, 1].map(|lane| before.get(time).map_or(0.0, |values| values[lane][row]));
            let after = [0, 1].map(|lane| (course.values[time][lane][row] - before[lane]).max(0.0));
            [after[0], before[0], after[1], before[1]]
        };
        let values =
            (0..is_home.len() * times).map(|entry| lanes(entry / times, entry % times)).collect();
        let exit_rates = rows.exit_rates();
        let shortest = -exit_rates.iter().copied().fold(f64::MIN_POSITIVE, f64::max).log2()
            - f64::from(first)
            - FIRST_HALVINGS;
        Ok(Self {
            times,
            span: (shortest as usize).min(times - 1)..before.len(),
            values,
            exit_rates,
        })
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.values[..])
    }

    #[inline]
    pub fn of(&self, row: usize) -> &[[f64; LANES]] {
        &self.values[row * self.times..][..self.times]
    }
}
