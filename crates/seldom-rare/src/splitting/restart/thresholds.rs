//! Where the thresholds of RESTART lie.

use std::sync::Arc;

use seldom_core::Model;
use seldom_core::internal::Path;

use crate::guide::Guide;

/// Trials at each threshold, and the factor in importance between thresholds.
pub(super) const RETRIALS: u64 = 4;

/// Thresholds crossed in one step, so that the count of retrials fits 64 bits.
const HIGHEST_JUMP: u32 = 24;

/// Where each trial must be followed on its own, the first threshold is at most this far above the mean
/// importance on leaving home.
const HIGHEST_BASE: f64 = 100.0;

/// Thresholds on the importance that a state's *next* rise leads to. Splitting by that, and not by
/// the state's own importance, puts the retrials in front of each hard step, and not behind it.
pub(crate) struct Thresholds<'q, M: Model> {
    guide: Arc<Guide<'q, M>>,
    base: f64,
    /// Those that are crossed before each step from home.
    pub(super) at_home: u32,
}

impl<'q, M: Model> Thresholds<'q, M> {
    /// `are_trials_pooled` says that many identical trials cost little more than a few. Then even the first
    /// failure is split for, however much rarer it is than the other ways of leaving home.
    pub fn new(guide: Arc<Guide<'q, M>>, are_trials_pooled: bool) -> Self {
        let prospect = guide.launch_prospect();
        let highest = if are_trials_pooled { 1.0 } else { HIGHEST_BASE };
        let base = prospect.min(highest * guide.launch_value);
        let at_home = if are_trials_pooled { count_below((prospect / base).ln()) } else { 0 };
        Self { guide, base, at_home: at_home.min(HIGHEST_JUMP) }
    }

    pub(super) fn is_home(&self, path: &Path<'q, M>) -> bool {
        self.guide.home.contains(path.question(), path.state())
    }

    /// The number of thresholds below the path. Where the guide knows nothing, it stays `previous`.
    pub(super) fn level(&self, path: &Path<'q, M>, previous: u32, lumps: &mut Vec<u32>) -> u32 {
        if self.is_home(path) {
            return 0;
        }
        if self.guide.locate(path.state(), path.simulator(), lumps).is_none() {
            return previous;
        }
        let ln_height =
            (self.guide.prospect(lumps) / self.base).ln() - self.guide.discount * path.time();
        count_below(ln_height).min(previous + HIGHEST_JUMP)
    }

    /// The trials that take each step from home.
    pub fn trials_at_home(&self) -> f64 {
        weight(self.at_home).recip()
    }

    pub fn describe(&self) -> String {
        format!("{RETRIALS} trials at each factor of {RETRIALS} in importance")
    }
}

fn count_below(ln_height: f64) -> u32 {
    (ln_height / (RETRIALS as f64).ln() + 0.5) as u32
}

/// What a trial counts for above so many thresholds.
#[inline]
pub(super) fn weight(level: u32) -> f64 {
    (RETRIALS as f64).powi(-(level as i32))
}
