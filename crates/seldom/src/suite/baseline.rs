//! What plain simulation would cost, where it is far too slow to try.
//!
//! After `n` failures its relative variance is at least about `1 / n`. So its speed, which a short
//! run shows, and the rarity of failure give the least time that it would need.

use std::time::Duration;

use crate::measure::Kind;
use crate::model::Body;
use crate::{Answer, Choice, Goal, Measure, Model, Options};

/// A run this long hides the time that it takes to start.
const TIMED_SECONDS: f64 = 0.04;
const LONGEST_RUN: Duration = Duration::from_secs(20);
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
        crate::run(model, std::slice::from_ref(measure), &options).ok()?.results.pop()
    };
    let plain_seconds = |measure: &Measure, samples: u64| {
        Some(run(measure, Choice::Named("crude"), Goal::samples(samples))?.seconds)
    };
    let is_static = matches!(&model.body, Body::Network(_))
        || matches!(&model.body, Body::System(system) if system.is_static());
    let time_between_failures = match &measure.kind {
        Kind::Unavailability if is_static => None,
        Kind::Unreliability(_)
        | Kind::PointUnavailability(_)
        | Kind::Shortfall(..)
        | Kind::HitBefore(..)
        | Kind::FailureProbability => None,
        _ if matches!(model.body, Body::Degradation(_)) => return None,
        Kind::Mttf | Kind::Mtbf => Some(known.value?),
        Kind::Unavailability => Some(
            run(&Measure::plain("mtbf", Kind::Mtbf), Choice::Simulate, Goal::precision(0.1))?
                .value?,
        ),
        _ => return None,
    };
    match time_between_failures {
        Some(time) => {
            let until = |horizon: f64| {
                Measure::plain("unavailability", Kind::PointUnavailability(horizon.into()))
            };
            Some(
                time * pace(|horizon| plain_seconds(&until(horizon), LONG_RUNS))?
                    / LONG_RUNS as f64,
            )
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
