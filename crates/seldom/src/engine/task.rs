//! One attempt at one measure.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc;

use seldom_core::{Estimate, Goal, Runner};
use seldom_solve::Side;

use super::answer::{Answer, Checkpoint};
use super::options::{Choice, Options, Progress};
use crate::error::Failure;
use crate::measure::Measure;
use crate::model::Model;

/// The plot of convergence gets a point each time the samples have grown by one part in this many.
const CHECKPOINT_SPACING: u64 = 8;

/// How hard an exact engine tries.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Effort {
    /// As long as it is about as quick as simulating.
    Affordable,
    /// As far as memory goes.
    Full,
}

#[derive(Clone, Copy)]
pub(super) struct Task<'t> {
    pub model: &'t Model,
    pub measure: &'t Measure,
    pub options: &'t Options,
    pub effort: Effort,
    /// The relative error that an iteration aims at.
    pub tolerance: f64,
    /// Whether a net may be solved by parts.
    pub may_split: bool,
}

impl Task<'_> {
    /// The estimator that was asked for by name, or else `simulate`.
    pub fn method(&self) -> &'static str {
        match self.options.method {
            Choice::Named(name) => name,
            Choice::Auto | Choice::Exact | Choice::Simulate => Choice::Simulate.name(),
        }
    }

    /// Its clock starts now.
    pub fn budget(&self) -> seldom_exact::Budget {
        let mut budget = super::budget::budget(self.options, self.effort);
        budget.solver.tolerance = self.tolerance;
        budget
    }

    /// Gives `estimate` a goal and a runner, with progress and any cluster attached. It estimates
    /// the measure's event, whichever side was asked for.
    pub fn simulate(
        &self,
        estimate: impl FnOnce(&Goal, &mut Runner) -> Result<Answer, Failure>,
    ) -> Result<Answer, Failure> {
        let Self { model, measure, options, .. } = *self;
        let mut goal = options.goal;
        goal.complement = measure.side == Side::Complement;
        let observer = options.progress.clone();
        let name = measure.to_string();
        let (recorder, recorded) = mpsc::channel();
        let next_checkpoint = AtomicU64::new(0);
        let mut runner = options.runner().with_progress(move |estimate| {
            observer.iter().for_each(|observer| observer(progress(&name, estimate, &goal)));
            let Estimate { samples, value, .. } = *estimate;
            if samples >= next_checkpoint.load(Ordering::Relaxed) {
                next_checkpoint.store(samples + samples / CHECKPOINT_SPACING, Ordering::Relaxed);
                _ = recorder.send(Checkpoint { samples, value, half_width: estimate.half_width() });
            }
        });
        if let Some(enlist) = &options.enlist {
            runner = runner.with_cluster(enlist(model, measure, options));
        }
        let mut answer = estimate(&goal, &mut runner)?;
        if answer.exact {
            answer.notes.push("at time 0 there is nothing to simulate".to_owned());
        }
        answer.failure_modes.retain(|_| options.explain);
        answer.events = Some(runner.events());
        answer.convergence = recorded.try_iter().collect();
        Ok(answer.on_the_side_of(measure))
    }
}

fn progress(measure: &str, estimate: &Estimate, goal: &Goal) -> Progress {
    let precision = estimate.relative_half_width();
    let samples = estimate.samples;
    let done = goal
        .samples
        .map_or((goal.precision / precision).powi(2), |wanted| samples as f64 / wanted as f64);
    let value = if goal.complement { 1.0 - estimate.value } else { estimate.value };
    Progress { measure: measure.to_owned(), samples, value, precision, done: done.min(1.0) }
}
