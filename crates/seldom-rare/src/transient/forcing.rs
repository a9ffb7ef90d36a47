//! Forcing and conditioning (Nicola et al. 2001, III-B-1): one biased path through all the cycles
//! of a short mission.

use std::sync::Arc;

use seldom_core::distribution::Gamma;
use seldom_core::internal::{Path, Scores, Timekeeping, Weight};
use seldom_core::{Distribution, Error, Estimator, Model, Question, Tally, Work};

use crate::policy::{FailureBiasing, Sharing};
use crate::sampling::{Excursions, SamplingPlan};

/// A path whose next cycle would count for less than this share of its first plays roulette.
const ROULETTE_BELOW: f64 = 0.2;

/// What becomes of the long wait with everything up.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Sojourn {
    /// It is drawn from an exponential law cut off at the horizon.
    Forced,
    /// It is left out of the path, and a hit scores the chance that the waits fit in the time left.
    Conditioned,
}

pub(crate) struct Forced<'q, M: Model> {
    pub question: Question<'q, M>,
    pub start: M::State,
    pub plan: Arc<SamplingPlan<M::State>>,
    pub failure_share: f64,
    pub sojourn: Sojourn,
}

impl<'q, M: Model> Forced<'q, M> {
    fn mission(
        &self,
        path: &mut Path<'q, M>,
        excursions: &mut Excursions<'q, M, FailureBiasing<'q, M>>,
        work: &mut Work,
    ) -> Result<f64, Error> {
        let horizon = self.question.quantity.horizon();
        let exit_rate = path.simulator().total_rate();
        let mut scores = Scores::default();
        let mut weight = 1.0;
        let first_chance = -(-exit_rate * horizon).exp_m1();
        for waits in 1.. {
            let left = horizon - path.time();
            let chance = match self.sojourn {
                Sojourn::Forced => -(-exit_rate * left).exp_m1(),
                Sojourn::Conditioned => Gamma::erlang(waits, exit_rate)?.cdf(left),
            };
            let survival = (weight * chance / first_chance / ROULETTE_BELOW).min(1.0);
            if work.stream.uniform() >= survival {
                break;
            }
            weight /= survival;
            match self.sojourn {
                Sojourn::Forced => {
                    weight *= chance;
                    let wait = -(-work.stream.uniform() * chance).ln_1p() / exit_rate;
                    path.dwell(wait.min(left), Weight::rare(0.0), &mut scores);
                }
                Sojourn::Conditioned => {}
            }
            let total =
                excursions.launch_intensities(path.state(), path.simulator().rates(), work)?;
            let event = work.stream.weighted(excursions.sampling.iter().copied(), total);
            let ratio = path.simulator().rates()[event] / excursions.sampling[event];
            let came_home = excursions.follow(path, (event, ratio), weight, work, &mut scores)?;
            match (came_home, self.sojourn) {
                (Some(at_home), _) => weight = at_home,
                (None, Sojourn::Forced) => break,
                (None, Sojourn::Conditioned) => {
                    let waits_fit = Gamma::erlang(waits, exit_rate)?.cdf(horizon - path.time());
                    return Ok(scores.rare.value * waits_fit);
                }
            }
        }
        Ok(scores.rare.value)
    }
}

impl<M: Model> Estimator for Forced<'_, M> {
    fn sample(&self, samples: u64, work: &mut Work, tally: &mut Tally) -> Result<(), Error> {
        let policy = FailureBiasing {
            failure_share: self.failure_share,
            sharing: Sharing::Equally,
            distances: None,
        };
        let mut excursions = Excursions::new(self.question.model, self.plan.clone(), policy);
        let start =
            Path::resting_in(&self.question, &self.start, Timekeeping::Sampled, &mut work.stream)?;
        let mut path = start.clone();
        for _ in 0..samples {
            path.clone_from(&start);
            tally.push(&[self.mission(&mut path, &mut excursions, work)?]);
        }
        Ok(())
    }
}
