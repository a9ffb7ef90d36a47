//! What paths count for, and what they earn.

use crate::statistics::Dual;

/// What a path's doings count for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Weight {
    /// The weight of hits, rewards and time in the target.
    pub rare: f64,
    /// The weight of time outside the target.
    pub common: f64,
}

impl Weight {
    /// The weight of a path that only estimates the rare term.
    #[inline]
    pub fn rare(rare: f64) -> Self {
        Self { rare, common: 0.0 }
    }
}

/// What the paths of one sample have earned.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Scores {
    /// The rare term: reward, hits or entries.
    pub rare: Dual,
    /// The time that the rare term is set against.
    pub time: Dual,
    /// The number of paths that reached the target.
    pub hits: u64,
    /// If present, it collects the weight and time of each hit.
    pub log: Option<Vec<(f64, f64)>>,
}
