//! Checks a warm-up with all the power of the run itself: the two halves of its batches must agree.

use std::sync::atomic::{AtomicI32, Ordering};

use crate::statistics::{Estimate, FEWEST_EFFECTIVE_SAMPLES, Goal, Tally};

/// Halves that are this many standard errors apart do not agree. A run looks often, so it is many.
const DRIFT: f64 = 4.0;

/// At the end of a run, which comes only once, fewer will do.
const FINAL_DRIFT: f64 = 2.5;

/// A difference of less than this share of the precision does no harm.
const HARMLESS: f64 = 0.25;

/// Each new attempt has a warm-up and batches this many times as long.
const LENGTHENING: f64 = 4.0;
const MOST_ATTEMPTS: i32 = 5;

/// How much longer than planned the batches of a run have had to be made.
#[derive(Debug, Default)]
pub struct Settling(AtomicI32);

impl Settling {
    /// The factor on the warm-up, and on the length of a batch.
    pub fn factor(&self) -> f64 {
        LENGTHENING.powi(self.0.load(Ordering::Relaxed))
    }

    /// False once there have been attempts enough.
    pub fn lengthen(&self) -> bool {
        self.0
            .fetch_update(Ordering::Relaxed, Ordering::Relaxed, |attempts| {
                (attempts < MOST_ATTEMPTS).then_some(attempts + 1)
            })
            .is_ok()
    }

    /// The columns have the rare term and the time: those of the first half, and then of the whole batch.
    pub fn review(
        tally: &Tally,
        [early, early_time, all, all_time]: [usize; 4],
        goal: &Goal,
        estimate: &mut Estimate,
    ) {
        let gap = |means: &[f64]| {
            2.0 * (means[early] / means[all] * means[all_time] / means[early_time] - 1.0)
        };
        let size = gap(&tally.means()).abs();
        let errors =
            if goal.samples.is_none() && goal.is_met_by(estimate) { FINAL_DRIFT } else { DRIFT };
        estimate.drifts = tally.effective_samples(all) >= FEWEST_EFFECTIVE_SAMPLES
            && size > HARMLESS * goal.precision
            && size > errors * tally.standard_error(gap);
    }
}
