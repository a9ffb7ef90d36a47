//! Sets up the transient methods that restart from the initial state.

use std::sync::Arc;

use seldom_core::internal::{Candidate, Frame, Path, Timekeeping};
use seldom_core::{Error, Model, Quantity, Question, Runner};

use super::family::{ChangeOfMeasure, FromCycles};
use super::{Preparation, candidate, unsuitable};
use crate::Method;
use crate::sampling::{Clocks, SamplingPlan};
use crate::transient::{Bounds, Cycles, Forced, Laplace, Sojourn};

/// Forcing degenerates when more first failures than this are expected in the mission.
const MOST_FORCED_CYCLES: f64 = 2.0;

impl<'q, M: Model> Preparation<'q, M> {
    /// The initial state, for a method that restarts from it, and the rate at which it is left.
    fn tangible_start(
        &self,
        method: Method,
        runner: &mut Runner,
    ) -> Result<(M::State, f64), Error> {
        self.only_markov(method)?;
        if self.question.slopes.is_some() {
            return unsuitable(method, "it does not give derivatives", Method::ZeroVariance);
        }
        let path = runner.prepare(u64::MAX, |work| {
            let mut path = Path::start(&self.question, Timekeeping::Sampled, &mut work.stream)?;
            while let [(only, _)] = path.simulator().choices()[..] {
                path.fire(only, work)?;
            }
            Ok(path)
        })?;
        if !path.simulator().choices().is_empty() || self.question.target.holds(path.state()) {
            return unsuitable(
                method,
                "the model does not start in one working state",
                Method::ZeroVariance,
            );
        }
        Ok((path.state().clone(), path.simulator().total_rate()))
    }

    pub(super) fn forced(
        &self,
        method: Method,
        sojourn: Sojourn,
        notes: Vec<String>,
        runner: &mut Runner,
    ) -> Result<Candidate<'q>, Error> {
        let quantity = self.question.quantity;
        let applies = match sojourn {
            Sojourn::Conditioned => matches!(quantity, Quantity::HitBy(_)),
            Sojourn::Forced => quantity.horizon().is_finite(),
        };
        if !applies {
            return unsuitable(method, "it does not estimate this measure", Method::ZeroVariance);
        }
        self.without_logistics(method)?;
        let (start, exit_rate) = self.tangible_start(method, runner)?;
        let cycles = exit_rate * quantity.horizon();
        if cycles > MOST_FORCED_CYCLES {
            let why = format!(
                "the mission spans about {cycles:.0} failures, over which the likelihood ratio degenerates"
            );
            return unsuitable(method, why, Method::Excursion);
        }
        let mut plan = SamplingPlan::new(
            &self.question,
            crate::home::Home::only(start.clone()),
            Clocks::Scaled,
        );
        self.has_failures(method, &plan)?;
        plan.launched.fill(true);
        let plan = Arc::new(plan);
        let failure_share = self.settings.failure_share;
        Ok(candidate(
            method,
            Forced { question: self.question, start, plan, failure_share, sojourn },
            notes,
        ))
    }

    pub(super) fn by_cycles(
        &self,
        method: Method,
        estimator: FromCycles,
        runner: &mut Runner,
    ) -> Result<Candidate<'q>, Error> {
        let Quantity::HitBy(horizon) = self.question.quantity else {
            return unsuitable(method, "it estimates only unreliability", Method::ZeroVariance);
        };
        let (start, exit_rate) = self.tangible_start(method, runner)?;
        let question =
            Question::new(self.question.model, self.question.target, Quantity::MeanTimeToHit);
        let mut cyclic = Preparation::new(&question, self.settings, runner)?;
        if cyclic.frame != Frame::Cycles(start.clone()) {
            return unsuitable(
                method,
                "the model seldom returns to its initial state",
                Method::ZeroVariance,
            );
        }
        let mut notes = vec!["a sample is a group of regenerative cycles".to_owned()];
        let importance_sampler = cyclic.importance_sampler(
            Method::ZeroVariance,
            ChangeOfMeasure::ZeroVariance,
            &mut notes,
            runner,
        )?;
        let cycles = Cycles { question, start, importance_sampler, exit_rate, horizon };
        let needs_fast_paths = match estimator {
            FromCycles::Bounds => false,
            FromCycles::Laplace => true,
        };
        if let Some(why) =
            runner.prepare(u64::MAX, |work| cycles.why_unsuitable(needs_fast_paths, work))?
        {
            return unsuitable(method, why, Method::ZeroVariance);
        }
        match estimator {
            FromCycles::Bounds => bounds(cycles, notes, runner),
            FromCycles::Laplace => Ok(candidate(method, Laplace(cycles), notes)),
        }
    }
}

/// The estimator of the upper bound, with a remark that widens its interval to the lower one.
fn bounds<'q, M: Model>(
    cycles: Cycles<'q, M>,
    mut notes: Vec<String>,
    runner: &mut Runner,
) -> Result<Candidate<'q>, Error> {
    let bounds = Bounds(cycles);
    let bracket = runner.prepare(u64::MAX, |work| bounds.bracket(work))?;
    notes.push("the interval runs from the lower bound to the upper".to_owned());
    let mut prepared = candidate(Method::Bounds, bounds, notes);
    prepared.remarks.push(Box::new(bracket));
    Ok(prepared)
}
