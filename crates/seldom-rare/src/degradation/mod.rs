//! The degradation process of Borodina and Lukashenko (2018).
//!
//! A unit wears through stages `0..K`. On entering stage `M` a shock clock `V` starts. If the
//! *critical* stages `M..K` take a time `S >= V`, the unit fails and is repaired to stage 0.
//! Otherwise it gets a preventive repair to stage `L`. A cycle runs from one entry into `M` to the next.

#[cfg(feature = "toml")]
mod description;
mod samplers;

#[cfg(feature = "toml")]
pub use description::{Description, Process};

use std::sync::Arc;

use samplers::Sampler;
use seldom_core::internal::PilotSelection;
use seldom_core::{Distribution, Error, Estimator, Goal, Outcome, Runner, Tally, Work};

use crate::Method;
use crate::prepare::candidate;
use crate::select::PILOT_EVENTS;

/// The methods that apply to a degradation process, beside [`Method::Auto`].
pub const METHODS: &[Method] = &[
    Method::Crude,
    Method::Conditioning,
    Method::AsmussenKroese,
    Method::CrossEntropy,
    Method::Splitting,
    Method::SplittingAsmussenKroese,
];

/// [`Method::Auto`] tries this many of [`METHODS`]: all but the two that split.
const PILOTED_METHODS: usize = 4;

/// An event here is one draw of a stage, and cheap, so a pilot can be longer than a model's.
const DEGRADATION_PILOT_EVENTS: u64 = 2 * PILOT_EVENTS;

/// The part of the process that decides whether a cycle fails.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Critical {
    /// The time in each of the stages `M..K`.
    pub stages: Vec<Arc<dyn Distribution>>,
    /// The time `V` to the shock.
    pub shock: Arc<dyn Distribution>,
}

impl Critical {
    /// These stages, racing this shock.
    pub fn new(stages: Vec<Arc<dyn Distribution>>, shock: Arc<dyn Distribution>) -> Self {
        Self { stages, shock }
    }
}

/// The mean times of the rest of a cycle, which is independent of the critical part.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Renewal {
    /// The full repair after a failure.
    pub full_repair: f64,
    /// The stages `0..M` that follow it.
    pub wear_from_new: f64,
    /// The preventive repair.
    pub preventive_repair: f64,
    /// The stages `L..M` that follow it.
    pub wear_from_repaired: f64,
    /// Whether the unit is down during a preventive repair too.
    pub preventive_is_down: bool,
}

/// What to estimate.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Measure {
    /// `P(S >= V)`.
    FailureProbability,
    /// The mean length of a cycle.
    Cycle(Renewal),
    /// The mean length of a cycle that ends in failure.
    CycleWithFailure(Renewal),
    /// The mean length of a cycle that does not.
    CycleWithoutFailure(Renewal),
    /// The long-run share of time spent down.
    Unavailability(Renewal),
    /// The mean time between failures.
    TimeBetweenFailures(Renewal),
    /// `1 - exp(-p t / E[cycle without failure])`, the limit of the unreliability as `p` vanishes.
    AsymptoticUnreliability(Renewal, f64),
}

struct Cycles<'p> {
    critical: &'p Critical,
    sampler: Sampler,
    measure: Measure,
}

impl Estimator for Cycles<'_> {
    fn width(&self) -> usize {
        match self.measure {
            Measure::FailureProbability => 1,
            Measure::Cycle(_)
            | Measure::CycleWithFailure(_)
            | Measure::CycleWithoutFailure(_)
            | Measure::Unavailability(_)
            | Measure::TimeBetweenFailures(_)
            | Measure::AsymptoticUnreliability(..) => 4,
        }
    }

    fn sample(&self, samples: u64, work: &mut Work, tally: &mut Tally) -> Result<(), Error> {
        let mut times = vec![0.0; self.critical.stages.len()];
        let whole = self.width() > 1;
        for _ in 0..samples {
            let [failure, shock_time] = self.sampler.draw(self.critical, &mut times, work)?;
            let mut survival = 0.0;
            let mut wear_time = 0.0;
            if whole {
                work.count(times.len() as u64)?;
                wear_time =
                    self.critical.stages.iter().map(|stage| stage.sample(&mut work.stream)).sum();
                survival = self.critical.shock.survival(wear_time);
            }
            tally.push(&[failure, shock_time, survival, survival * wear_time]);
        }
        Ok(())
    }

    fn value(&self, means: &[f64]) -> f64 {
        let failure = means[0];
        // The mean length of a cycle, on each of its two outcomes.
        let failing = |r: Renewal| means[1] + failure * (r.full_repair + r.wear_from_new);
        let lasting =
            |r: Renewal| means[3] + means[2] * (r.preventive_repair + r.wear_from_repaired);
        match self.measure {
            Measure::FailureProbability => failure,
            Measure::Cycle(r) => failing(r) + lasting(r),
            Measure::CycleWithFailure(r) => failing(r) / failure,
            Measure::CycleWithoutFailure(r) => lasting(r) / means[2],
            Measure::TimeBetweenFailures(r) => (failing(r) + lasting(r)) / failure,
            Measure::AsymptoticUnreliability(r, time) => {
                -(-failure * time * means[2] / lasting(r)).exp_m1()
            }
            Measure::Unavailability(r) => {
                let preventive = f64::from(r.preventive_is_down) * means[2] * r.preventive_repair;
                (failure * r.full_repair + preventive) / (failing(r) + lasting(r))
            }
        }
    }

    fn witness(&self, _: &[f64]) -> usize {
        match self.measure {
            Measure::CycleWithoutFailure(_) | Measure::Cycle(_) => 3,
            Measure::FailureProbability
            | Measure::CycleWithFailure(_)
            | Measure::Unavailability(_)
            | Measure::TimeBetweenFailures(_)
            | Measure::AsymptoticUnreliability(..) => 0,
        }
    }
}

/// Estimates a measure by one of [`METHODS`], or by the one that does best on the failure probability.
pub fn estimate(
    critical: &Critical,
    measure: Measure,
    method: Method,
    goal: &Goal,
    runner: &mut Runner,
) -> Result<Outcome, Error> {
    if critical.stages.is_empty() {
        return Err(Error::Invalid("there must be at least one critical stage".into()));
    }
    let cycles =
        |sampler: &Sampler, measure| Cycles { critical, sampler: sampler.clone(), measure };
    if method != Method::Auto {
        let sampler = Sampler::new(method, critical, runner)?;
        return candidate(method, cycles(&sampler, measure), Vec::new()).run(goal, runner);
    }
    let mut selection = PilotSelection::new(1.0);
    let mut samplers = Vec::new();
    for method in &METHODS[..PILOTED_METHODS] {
        let sampler = match Sampler::new(*method, critical, runner) {
            Err(Error::Unsuitable(_)) => continue,
            sampler => sampler?,
        };
        let prepared =
            candidate(*method, cycles(&sampler, Measure::FailureProbability), Vec::new());
        selection.run_pilot(prepared, DEGRADATION_PILOT_EVENTS, runner)?;
        samplers.push((*method, sampler));
    }
    let (mut chosen, _) = selection.winner(0.0);
    if let Some((method, sampler)) =
        samplers.iter().find(|(method, _)| method.name() == chosen.method)
        && measure != Measure::FailureProbability
    {
        chosen = candidate(*method, cycles(sampler, measure), chosen.notes);
    }
    chosen.run(goal, runner)
}
