//! One step under the sampling rates, with its likelihood ratio.

use seldom_core::internal::{Clock, Path, Timekeeping};
use seldom_core::{Error, Event, Model, Stream};

use super::SamplingPlan;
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
    plan: &'a SamplingPlan<M::State>,
) -> impl Iterator<Item = Clock<'q>> + Clone {
    path.simulator().clocks().filter(|clock| is_raised(clock, plan))
}

pub(super) fn is_raised<State>(clock: &Clock<'_>, plan: &SamplingPlan<State>) -> bool {
    clock.running && plan.raisable[clock.event] && plan.typical_hazards[clock.event] > 0.0
}

/// Draws the next event. Returns the step, and how long the path is to dwell before it.
#[inline]
pub(super) fn step<M: Model>(
    path: &Path<'_, M>,
    plan: &SamplingPlan<M::State>,
    sampling: &[f64],
    stream: &mut Stream,
) -> Result<(Step, f64), Error> {
    let rates = path.simulator().rates();
    let total = path.simulator().total_rate();
    let exponential =
        sampling.iter().zip(rates).map(|(&sampled, &rate)| if rate > 0.0 { sampled } else { 0.0 });
    let sampled_total: f64 = exponential.clone().sum();
    let drawn = (sampled_total > 0.0).then(|| stream.weighted(exponential, sampled_total));
    match path.timekeeping() {
        Timekeeping::Expected => {
            let ratio =
                drawn.map_or(1.0, |event| rates[event] / sampling[event] * (sampled_total / total));
            Ok((Step { event: drawn, duration: sampled_total.recip(), ratio }, total.recip()))
        }
        Timekeeping::Sampled => {
            let race = Race { path, plan, sampling, sampled_total };
            let (duration, event) = race.first(drawn, stream);
            let ratio = race.likelihood_ratio(duration, event, stream)?;
            Ok((Step { event, duration, ratio }, duration))
        }
    }
}

/// The competition for the next step, where holding times are drawn.
struct Race<'a, 'q, M: Model> {
    path: &'a Path<'q, M>,
    plan: &'a SamplingPlan<M::State>,
    sampling: &'a [f64],
    /// The sum of the sampling rates of the exponential events.
    sampled_total: f64,
}

impl<M: Model> Race<'_, '_, M> {
    /// The wait until something happens, and the event if one fires then. `drawn` stands for all
    /// the exponential events.
    #[inline]
    fn first(&self, drawn: Option<Event>, stream: &mut Stream) -> (f64, Option<Event>) {
        let Self { path, plan, sampling, sampled_total } = *self;
        let total = path.simulator().total_rate();
        let mut next = (path.question().quantity.horizon() - path.time(), None);
        let mut offer = |wait: f64, event: Option<Event>| {
            if wait < next.0 {
                next = (wait.max(0.0), event);
            }
        };
        offer(stream.exponential() / sampled_total, drawn);
        if plan.is_guided() || plan.splits_late_paths {
            // A weight grows while nothing happens, so a long wait is cut to let the weight window act.
            let raised: f64 = raised_clocks(path, plan).map(|clock| sampling[clock.event]).sum();
            offer(
                GROWTH_PER_STEP / (raised + sampled_total - total - plan.discount).max(0.0),
                None,
            );
        }
        if let Some(clock) = path.simulator().first_clock(|clock| !is_raised(clock, plan)) {
            offer(clock.remaining, Some(clock.event));
        }
        for clock in raised_clocks(path, plan) {
            let wait = match plan.clocks {
                Clocks::Scaled => clock
                    .law
                    .time_to_accrue(clock.age, stream.exponential() / self.multiplier(&clock)),
                Clocks::Transformed | Clocks::Thinned => {
                    stream.exponential() / sampling[clock.event]
                }
            };
            offer(wait, Some(clock.event));
        }
        next
    }

    /// The likelihood ratio of waiting for `duration`, and then firing `event`.
    #[inline]
    fn likelihood_ratio(
        &self,
        duration: f64,
        event: Option<Event>,
        stream: &mut Stream,
    ) -> Result<f64, Error> {
        if duration == f64::INFINITY {
            return Ok(1.0);
        }
        let Self { path, plan, sampling, sampled_total } = *self;
        let rates = path.simulator().rates();
        let mut exponent = (sampled_total - path.simulator().total_rate()) * duration;
        let exponential = event.filter(|&event| rates[event] > 0.0);
        let mut ratio = exponential.map_or(1.0, |event| rates[event] / sampling[event]);
        for clock in raised_clocks(path, plan) {
            let accrued = || clock.law.accrued(clock.age, duration);
            exponent += match plan.clocks {
                Clocks::Scaled => (self.multiplier(&clock) - 1.0) * accrued(),
                Clocks::Transformed => sampling[clock.event] * duration - accrued(),
                Clocks::Thinned => 0.0,
            };
            if event == Some(clock.event) {
                ratio *= match plan.clocks {
                    Clocks::Scaled => self.multiplier(&clock).recip(),
                    Clocks::Transformed | Clocks::Thinned => {
                        clock.law.hazard(clock.age + duration) / sampling[clock.event]
                    }
                };
            }
        }
        match plan.clocks {
            Clocks::Thinned => ratio *= pseudo_events(path, plan, sampling, duration, stream)?,
            Clocks::Scaled | Clocks::Transformed => {}
        }
        Ok(ratio * exponent.exp())
    }

    /// The factor by which a raised clock's hazard is scaled.
    #[inline]
    fn multiplier(&self, clock: &Clock<'_>) -> f64 {
        self.sampling[clock.event] / self.plan.typical_hazards[clock.event]
    }
}

/// The likelihood ratio of the points of the Poisson stream that were rejected in `duration`.
fn pseudo_events<M: Model>(
    path: &Path<'_, M>,
    plan: &SamplingPlan<M::State>,
    sampling: &[f64],
    duration: f64,
    stream: &mut Stream,
) -> Result<f64, Error> {
    /// Rejected points for each accepted one. More make the ratio smoother.
    const SPARE: f64 = 8.0;
    let clocks = raised_clocks(path, plan);
    let accepted: f64 = clocks.clone().map(|clock| sampling[clock.event]).sum();
    let typical: f64 = clocks.clone().map(|clock| plan.typical_hazards[clock.event]).sum();
    let rejected = SPARE * accepted.max(typical);
    let mut ratio = 1.0;
    // An empty sum is a negative zero, which would put the first point at minus infinity.
    let mut time = stream.exponential() / rejected.abs();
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
