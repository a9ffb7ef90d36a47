//! Where the process goes from somewhere, and what it counts on the way.

use seldom_core::Event;

use super::graph::{Branch, Target};
use super::rules::Outlet;

/// The time in a marking, or the firings of a general transition there.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Tally {
    pub marking: usize,
    pub fired: Option<Event>,
}

/// All on one scale, which is otherwise free: for one visit, say, or for a unit of time.
#[derive(Debug, Clone, Default)]
pub(super) struct Row {
    pub moves: Vec<(Target, f64)>,
    pub tallies: Vec<(Tally, f64)>,
}

impl Row {
    pub fn of(marking: usize, branch: &Branch) -> Self {
        let counts = branch.outlet == Outlet::Time || branch.fired.is_some();
        let tally = counts.then_some((Tally { marking, fired: branch.fired }, 1.0));
        Self { moves: branch.edges.clone(), tallies: Vec::from_iter(tally) }
    }

    /// Entries may then repeat.
    pub fn add(&mut self, weight: f64, other: &Self) {
        self.moves.extend(other.moves.iter().map(|&(to, own)| (to, weight * own)));
        self.tallies.extend(other.tallies.iter().map(|&(tally, own)| (tally, weight * own)));
    }

    pub fn merged(self) -> Self {
        Self { moves: merged(self.moves), tallies: merged(self.tallies) }
    }

    pub fn time(&self) -> f64 {
        self.tallies.iter().filter(|(tally, _)| tally.fired.is_none()).map(|&(_, time)| time).sum()
    }

    pub fn len(&self) -> usize {
        self.moves.len() + self.tallies.len()
    }
}

/// In order, with each key once and no zero.
pub(super) fn merged<Key: Copy + Ord>(mut entries: Vec<(Key, f64)>) -> Vec<(Key, f64)> {
    entries.sort_by_key(|&(key, _)| key);
    let sums = entries
        .chunk_by(|a, b| a.0 == b.0)
        .map(|same| (same[0].0, same.iter().map(|&(_, value)| value).sum()));
    sums.filter(|&(_, sum)| sum > 0.0).collect()
}
