//! What is searched, and what comes of it.

use std::ops::RangeInclusive;

/// What cost has to do with the choice.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub enum Constraint {
    /// Nothing: the least value wins.
    #[default]
    None,
    /// The least value wins among the designs that cost at most this.
    Budget(f64),
    /// The least cost wins among the designs whose value is at most this.
    Target(f64),
}

type Cost<'p> = Box<dyn Fn(&[i64]) -> f64 + 'p>;

/// A space of designs, of which the one with the least value is wanted.
#[non_exhaustive]
pub struct Problem<'p> {
    /// The range of each variable.
    pub ranges: Vec<RangeInclusive<i64>>,
    /// A design's cost.
    pub cost: Cost<'p>,
    /// What the cost does.
    pub constraint: Constraint,
    /// The relative half-width at which designs that still overlap are called tied.
    pub precision: f64,
}

impl Problem<'_> {
    /// A problem with no costs, to a precision of 1%.
    pub fn new(ranges: Vec<RangeInclusive<i64>>) -> Self {
        Self { ranges, cost: Box::new(|_| 0.0), constraint: Constraint::None, precision: 0.01 }
    }

    /// The number of designs.
    pub fn size(&self) -> f64 {
        self.ranges
            .iter()
            .map(|range| (*range.end() as f64 - *range.start() as f64 + 1.0).max(0.0))
            .product()
    }

    pub(crate) fn allows(&self, design: &[i64]) -> bool {
        let in_range = self.ranges.iter().zip(design).all(|(range, value)| range.contains(value));
        in_range
            && !matches!(self.constraint, Constraint::Budget(budget) if (self.cost)(design) > budget)
    }

    /// The design that lies `share` of the way from the least of each variable to the greatest.
    pub(crate) fn diagonal(&self, share: f64) -> Vec<i64> {
        self.ranges
            .iter()
            .map(|range| {
                (*range.start() as f64 * (1.0 - share) + *range.end() as f64 * share).round() as i64
            })
            .collect()
    }

    /// The allowed designs that differ by one in one variable.
    pub(crate) fn neighbours(&self, design: &[i64]) -> Vec<Vec<i64>> {
        steps(design).filter(|other| self.allows(other)).collect()
    }
}

pub(crate) fn steps(design: &[i64]) -> impl Iterator<Item = Vec<i64>> + '_ {
    (0..design.len()).flat_map(|index| [(index, -1), (index, 1)]).map(|(index, step)| {
        let mut other = design.to_vec();
        other[index] = other[index].saturating_add(step);
        other
    })
}

/// A design's value, and half the length of its confidence interval.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Score {
    /// The value.
    pub value: f64,
    /// Zero if the value is exact.
    pub half_width: f64,
}

impl Score {
    /// A value with the half-width of its interval.
    pub fn estimated(value: f64, half_width: f64) -> Self {
        Self { value, half_width }
    }

    /// A value with no error.
    pub fn exact(value: f64) -> Self {
        Self { value, half_width: 0.0 }
    }
}

/// A design that was evaluated.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Rated {
    /// The variables' values.
    pub design: Vec<i64>,
    /// Its latest score.
    pub score: Score,
    /// Its cost.
    pub cost: f64,
}

/// What a search found.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// Every design that was evaluated, best first.
    pub ranking: Vec<Rated>,
    /// The designs that cannot be told apart from the best.
    pub ties: Vec<Rated>,
    /// The evaluated designs that no cheaper one matches, cheapest first.
    pub front: Vec<Rated>,
    /// Whether every allowed design was evaluated.
    pub is_exhaustive: bool,
    /// False if even the best design misses the target.
    pub meets_target: bool,
}

/// Why a search has no result.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error<E> {
    /// The evaluator failed.
    #[error("{0}")]
    Evaluation(E),
    /// No design that was tried is allowed.
    #[error("no design lies within the ranges and the budget")]
    NoDesign,
    /// There are too many designs to evaluate them all.
    #[error("{0:.1e} designs are too many for an exhaustive search")]
    TooMany(f64),
}
