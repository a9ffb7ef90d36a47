//! What plain simulation would cost, where it is far too slow to try.
//!
//! After `n` failures its relative variance is at least about `1 / n`. So its speed, which a short
//! run shows, and the rarity of failure give the least time that it would need.

use std::time::Duration;

use crate::engine::{Answer, Choice, Options};
use crate::measure::{Measure, Unit};
use crate::model::{Form, Model};
use seldom_core::Goal;

/// A run this long hides the time that it takes to start.
const TIMED_SECONDS: f64 = 0.04;
/// A model that is this slow gets no baseline, so that a suite stays quick.
const LONGEST_RUN: Duration = Duration::from_secs(20);
/// Enough paths to keep every thread busy.
const LONG_RUNS: u64 = 16;

/// The seconds that plain simulation takes for each failure that it sees.
pub(super) fn seconds_per_failure(
    model: &Model,
    measure: &Measure,
    known: &Answer,
    options: &Options,
) -> Option<f64> {
    let run = |measure: &Measure, method: Choice, goal: Goal| {
        let max_time = Some(LONGEST_RUN);
        let options = Options {
            method,
            goal,
            max_time,
            cancel: options.cancel.clone(),
            ..Options::default()
        };
        crate::study::run(model, std::slice::from_ref(measure), &options).ok()?.results.pop()
    };
    let plain_seconds = |measure: &Measure, samples: u64| {
        Some(run(measure, Choice::Named("crude"), Goal::samples(samples))?.seconds)
    };
    let time_between_failures = match (measure.definition.unit, model.body.form()) {
        (Unit::ShareOfTime, form) if form.is_static() => None,
        (Unit::ChanceOfFailure | Unit::ChanceOfBeingDown, _) => None,
        (_, Form::Degradation(_)) | (Unit::Probability | Unit::Positive | Unit::Any, _) => {
            return None;
        }
        (Unit::TimeToFailure, _) => Some(known.value?),
        (Unit::ShareOfTime, _) if measure.has_horizon() => return None,
        (Unit::ShareOfTime, _) => {
            Some(run(&"mtbf".parse().ok()?, Choice::Simulate, Goal::precision(0.1))?.value?)
        }
    };
    match time_between_failures {
        Some(time) => {
            let until = |horizon: f64| format!("point_unavailability({horizon})").parse().ok();
            let pace = pace(|horizon| plain_seconds(&until(horizon)?, LONG_RUNS))?;
            Some(time * pace / LONG_RUNS as f64)
        }
        None => {
            let chance = known.rare_side()?;
            Some((1.0 - chance) / chance * pace(|samples| plain_seconds(measure, samples as u64))?)
        }
    }
}

/// The seconds for each unit of size, from the difference between two runs that are long enough.
fn pace(seconds: impl Fn(f64) -> Option<f64>) -> Option<f64> {
    // The quickest run stands for the start-up, since a busy machine can hold up any one of them.
    let mut start_up = seconds(2.0)?;
    for size in (1..32).map(|power| 4f64.powi(power)) {
        let taken = seconds(size).filter(|&taken| taken < LONGEST_RUN.as_secs_f64())?;
        start_up = start_up.min(taken);
        if taken - start_up > TIMED_SECONDS.max(start_up) {
            return Some((taken - start_up) / size);
        }
    }
    None
}
