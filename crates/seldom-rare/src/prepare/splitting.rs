//! Sets up RESTART and fixed effort.

use std::sync::Arc;

use seldom_core::internal::{Candidate, Remark, Sampler};
use seldom_core::{Error, Estimate, Model, Runner};

use super::{Preparation, candidate, unsuitable};
use crate::Method;
use crate::guide::Guide;
use crate::splitting::{FixedEffort, Restart, Thresholds};

/// A first step that a whole run expects fewer times than this may well not have happened at all.
const FEWEST_SIGHTINGS: f64 = 2.0;

impl<'q, M: Model> Preparation<'q, M> {
    pub(super) fn restart(
        &mut self,
        mut notes: Vec<String>,
        runner: &mut Runner,
    ) -> Result<Candidate<'q>, Error> {
        let guide = self.guide(&mut notes, runner)?;
        let thresholds = Arc::new(Thresholds::new(guide.clone()));
        notes.push(thresholds.describe());
        let sampler =
            Sampler::new(&self.question, &self.frame, move || Restart::new(thresholds.clone()));
        let mut prepared = candidate(Method::Restart, sampler, notes);
        prepared.remarks.push(self.unseen_departures(guide, 1.0));
        Ok(prepared)
    }

    pub(super) fn fixed_effort(
        &mut self,
        mut notes: Vec<String>,
        runner: &mut Runner,
    ) -> Result<Candidate<'q>, Error> {
        if !self.question.quantity.is_transient() {
            return unsuitable(
                Method::FixedEffort,
                "the measure has no end in time",
                Method::Restart,
            );
        }
        notes.clear();
        let guide = self.guide(&mut notes, runner)?;
        let estimator = FixedEffort::tune(&self.question, guide.clone(), runner)?;
        notes.push(format!(
            "a sample is one run with {} trials at each threshold",
            estimator.effort
        ));
        let remark = self.unseen_departures(guide, estimator.effort as f64);
        let mut prepared = candidate(Method::FixedEffort, estimator, notes);
        prepared.remarks.push(remark);
        Ok(prepared)
    }

    /// Splitting cannot help with a first step, such as a common cause, that it never sees.
    fn unseen_departures(&self, guide: Arc<Guide<'q, M>>, paths_per_sample: f64) -> Remark<'q> {
        let horizon = self.question.quantity.horizon();
        let sojourns = paths_per_sample * self.pilot.sojourns_per_sample.max(1.0);
        // Under a horizon, a sojourn may end before any event does.
        let reach = guide
            .is_exact()
            .then_some(horizon / guide.home_stay)
            .map_or(1.0, |reach| reach.min(1.0));
        Box::new(move |estimate: &mut Estimate| {
            let is_unseen = |chance: f64| {
                chance * reach * sojourns * (estimate.samples as f64) < FEWEST_SIGHTINGS
            };
            let unseen: f64 =
                guide.departures.iter().filter(|d| is_unseen(d.0)).map(|&(_, share)| share).sum();
            if unseen > estimate.relative_half_width() / 2.0 {
                estimate.warnings.push(format!(
                    "do not trust the interval: about {:.0}% of the value starts with a failure too rare for \
                     splitting to have seen; use `zero-variance`",
                    100.0 * unseen
                ));
            }
        })
    }
}
