//! One step under the sampling rates, with its likelihood ratio.

use seldom_core::internal::{Clock, Path, Timekeeping};
use seldom_core::{Error, Event, Model, Stream};

use super::Course;
use crate::policy::Step;

/// The most that the logarithm of a path's weight may grow in one wait.
const GROWTH_PER_STEP: f64 = 0.75;

/// How a failure with a general lifetime is sampled at a raised rate.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Clocks {
    /// Its hazard is multiplied, so that old components stay the likelier to fail.
    Scaled,
    /// Its hazard is replaced by the constant rate: the exponential transformation.
    Transformed,
    /// The same, with the likelihood ratio taken at the points of a thinned Poisson stream.
    Thinned,
}

/// The running clocks that importance sampling takes over.
pub(super) fn raised_clocks<'a, 'q, M: Model>(
    path: &'a Path<'q, M>,
    course: &'a Course<M::State>,
) -> impl Iterator<Item = &'a Clock<'q>> + Clone {
    path.simulator().clocks().iter().filter(|clock| is_raised(clock, course))
}

pub(super) fn is_raised<State>(clock: &Clock<'_>, course: &Course<State>) -> bool {
    clock.running && course.raisable[clock.event] && course.typical_hazards[clock.event] > 0.0
}

/// Draws the next event. Returns the step, and how long the path is to dwell before it.
#[inline]
pub(super) fn step<M: Model>(
    path: &Path<'_, M>,
    course: &Course<M::State>,
    sampling: &[f64],
    stream: &mut Stream,
) -> Result<(Step, f64), Error> {
    let rates = path.simulator().rates();
    let total = path.simulator().total_rate();
    let exponential =
        sampling.iter().zip(rates).map(|(&sampled, &rate)| if rate > 0.0 { sampled } else { 0.0 });
    let sampled_total: f64 = exponential.clone().sum();
    let drawn = (sampled_total > 0.0).then(|| stream.weighted(exponential, sampled_total));
    let rate_ratio = |event: Event| rates[event] / sampling[event];
    if path.timekeeping() == Timekeeping::Expected {
        let ratio = drawn.map_or(1.0, |event| rate_ratio(event) * (sampled_total / total));
        return Ok((Step { event: drawn, duration: sampled_total.recip(), ratio }, total.recip()));
    }

    let mut next = (path.question().quantity.horizon() - path.time(), None);
    let mut offer = |wait: f64, event: Option<Event>| {
        if wait < next.0 {
            next = (wait.max(0.0), event);
        }
    };
    offer(stream.exponential() / sampled_total, drawn);
    if course.is_guided() || course.splits_late_paths {
        // A weight grows while nothing happens, so a long wait is cut to let the weight window act.
        let raised: f64 = raised_clocks(path, course).map(|clock| sampling[clock.event]).sum();
        offer(GROWTH_PER_STEP / (raised + sampled_total - total - course.discount).max(0.0), None);
    }
    let multiplier =
        |clock: &Clock<'_>| sampling[clock.event] / course.typical_hazards[clock.event];
    if let Some(clock) = path.simulator().first_clock(|clock| !is_raised(clock, course)) {
        offer(clock.remaining, Some(clock.event));
    }
    for clock in raised_clocks(path, course) {
        let wait = match course.clocks {
            Clocks::Scaled => {
                clock.law.time_to_accrue(clock.age, stream.exponential() / multiplier(clock))
            }
            Clocks::Transformed | Clocks::Thinned => stream.exponential() / sampling[clock.event],
        };
        offer(wait, Some(clock.event));
    }
    let (duration, event) = next;
    if duration == f64::INFINITY {
        return Ok((Step { event, duration, ratio: 1.0 }, duration));
    }

    let mut exponent = (sampled_total - total) * duration;
    let mut ratio = event.filter(|&event| rates[event] > 0.0).map_or(1.0, rate_ratio);
    for clock in raised_clocks(path, course) {
        let accrued = || clock.law.accrued(clock.age, duration);
        exponent += match course.clocks {
            Clocks::Scaled => (multiplier(clock) - 1.0) * accrued(),
            Clocks::Transformed => sampling[clock.event] * duration - accrued(),
            Clocks::Thinned => 0.0,
        };
        if event == Some(clock.event) {
            ratio *= match course.clocks {
                Clocks::Scaled => multiplier(clock).recip(),
                _ => clock.law.hazard(clock.age + duration) / sampling[clock.event],
            };
        }
    }
    if course.clocks == Clocks::Thinned {
        ratio *= pseudo_events(path, course, sampling, duration, stream)?;
    }
    Ok((Step { event, duration, ratio: ratio * exponent.exp() }, duration))
}

/// The likelihood ratio of the points of the Poisson stream that were rejected in `duration`.
fn pseudo_events<M: Model>(
    path: &Path<'_, M>,
    course: &Course<M::State>,
    sampling: &[f64],
    duration: f64,
    stream: &mut Stream,
) -> Result<f64, Error> {
    /// Rejected points for each accepted one. More make the ratio smoother.
    const SPARE: f64 = 8.0;
    let clocks = raised_clocks(path, course);
    let accepted: f64 = clocks.clone().map(|clock| sampling[clock.event]).sum();
    let typical: f64 = clocks.clone().map(|clock| course.typical_hazards[clock.event]).sum();
    let rejected = SPARE * accepted.max(typical);
    let mut ratio = 1.0;
    let mut time = stream.exponential() / rejected;
    while time < duration {
        let hazard: f64 = clocks.clone().map(|clock| clock.law.hazard(clock.age + time)).sum();
        if hazard > accepted + rejected {
            return Err(Error::Unsuitable(format!(
                "uniformization needs bounded hazards, but one reached {hazard:.1e}; use `exponential-transformation`"
            )));
        }
        ratio *= (accepted + rejected - hazard) / rejected;
        time += stream.exponential() / rejected;
    }
    Ok(ratio)
}
