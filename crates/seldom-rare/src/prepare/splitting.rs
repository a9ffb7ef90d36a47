//! Sets up RESTART and fixed effort.

use std::sync::Arc;

use seldom_core::internal::{Candidate, Remark, Sampler, Timekeeping};
use seldom_core::{Error, Estimate, Model, Quantity, Runner, Simulator, Stream, Work};

use super::{Preparation, candidate, unsuitable};
use crate::Method;
use crate::guide::Guide;
use crate::splitting::{FixedEffort, Restart, Thresholds};

/// A first step that a whole run expects fewer times than this may well not have happened at all.
const FEWEST_SIGHTINGS: f64 = 2.0;

/// Choices at time zero that are looked at. It bounds the work where immediates loop.
const MOST_OPENING_CHOICES: usize = 10_000;

/// An immediate event that may fire before any time passes.
struct OpeningChoice {
    /// Its chance among its rivals, and its chance from the start.
    share: f64,
    chance: f64,
}

fn opening_choices<M: Model>(model: &M) -> Result<Vec<OpeningChoice>, Error> {
    let mut work = Work::new(Stream::new(0, 0, 0));
    let start = Simulator::new(model, model.initial_state(), &mut work.stream)?;
    let mut pending = vec![(start, 1.0)];
    let mut choices = Vec::new();
    while let Some((simulator, reached)) = pending.pop() {
        let total: f64 = simulator.choices().iter().map(|&(_, weight)| weight).sum();
        let room = MOST_OPENING_CHOICES - choices.len();
        for &(event, weight) in simulator.choices().iter().take(room) {
            let share = weight / total;
            choices.push(OpeningChoice { share, chance: reached * share });
            let mut next = simulator.clone();
            next.fire(event, &mut work)?;
            pending.push((next, reached * share));
        }
    }
    Ok(choices)
}

impl<'q, M: Model> Preparation<'q, M> {
    pub(super) fn restart(
        &mut self,
        mut notes: Vec<String>,
        runner: &mut Runner,
    ) -> Result<Candidate<'q>, Error> {
        let guide = self.guide(&mut notes, runner)?;
        // The paths of a derivative each have their own score, so that few are alike.
        let are_trials_pooled = self.frame.timekeeping(&self.question) == Timekeeping::Expected
            && self.question.slopes.is_none();
        let thresholds = Arc::new(Thresholds::new(guide.clone(), are_trials_pooled));
        notes.push(thresholds.describe());
        let departures = self.unseen_departures(guide, thresholds.trials_at_home());
        let sampler =
            Sampler::new(&self.question, &self.frame, move || Restart::new(thresholds.clone()));
        let mut prepared = candidate(Method::Restart, sampler, notes);
        prepared.remarks.extend([departures, self.unseen_starts(1.0)?]);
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
        let starts = self.unseen_starts(estimator.effort as f64)?;
        let mut prepared = candidate(Method::FixedEffort, estimator, notes);
        prepared.remarks.extend([remark, starts]);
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

    /// Nor can it help with a rare choice at time zero, which may add all of its chance to a probability.
    fn unseen_starts(&self, paths_per_sample: f64) -> Result<Remark<'q>, Error> {
        let quantity = self.question.quantity;
        let is_probability = quantity.is_transient() && quantity != Quantity::MeanTimeToHit;
        let choices =
            if is_probability { opening_choices(self.question.model)? } else { Vec::new() };
        Ok(Box::new(move |estimate: &mut Estimate| {
            let paths = paths_per_sample * estimate.samples as f64;
            let unseen = choices.iter().filter(|choice| choice.share * paths < FEWEST_SIGHTINGS);
            let unseen: f64 = unseen.map(|choice| choice.chance).sum();
            if unseen > estimate.half_width() / 2.0 {
                estimate.warnings.push(format!(
                    "do not trust the interval: a start with the chance {unseen:.0e} is too rare for \
                     splitting to have seen; use `zero-variance`"
                ));
            }
        }))
    }
}
