//! Sets up the transient methods that restart from the initial state.

use std::sync::Arc;

use seldom_core::internal::{Candidate, Frame, Path, Timekeeping};
use seldom_core::{Error, Model, Quantity, Question, Runner};

use super::{Workshop, candidate, unsuitable};
use crate::Method;
use crate::sampling::{Clocks, Course};
use crate::transient::{Bounds, Cycles, Forced, Laplace, Sojourn};

/// Forcing degenerates when more first failures than this are expected in the mission.
const MOST_FORCED_CYCLES: f64 = 2.0;

impl<'q, M: Model> Workshop<'q, M> {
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
        notes: Vec<String>,
        runner: &mut Runner,
    ) -> Result<Candidate<'q>, Error> {
        let quantity = self.question.quantity;
        let sojourn = match (method, quantity) {
            (Method::Conditioning, Quantity::HitBy(_)) => Sojourn::Conditioned,
            (Method::Forcing, _) if quantity.horizon().is_finite() => Sojourn::Forced,
            _ => {
                return unsuitable(
                    method,
                    "it does not estimate this measure",
                    Method::ZeroVariance,
                );
            }
        };
        self.without_logistics(method)?;
        let (start, exit_rate) = self.tangible_start(method, runner)?;
        let cycles = exit_rate * quantity.horizon();
        if cycles > MOST_FORCED_CYCLES {
            let why = format!(
                "the mission spans about {cycles:.0} failures, over which the likelihood ratio degenerates"
            );
            return unsuitable(method, why, Method::Excursion);
        }
        let mut course =
            Course::new(&self.question, crate::home::Home::only(start.clone()), Clocks::Scaled);
        self.has_failures(method, &course)?;
        course.launched.fill(true);
        let course = Arc::new(course);
        let failure_share = self.settings.failure_share;
        Ok(candidate(
            method,
            Forced { question: self.question, start, course, failure_share, sojourn },
            notes,
        ))
    }

    pub(super) fn by_cycles(
        &self,
        method: Method,
        runner: &mut Runner,
    ) -> Result<Candidate<'q>, Error> {
        let Quantity::HitBy(horizon) = self.question.quantity else {
            return unsuitable(method, "it estimates only unreliability", Method::ZeroVariance);
        };
        let (start, exit_rate) = self.tangible_start(method, runner)?;
        let question =
            Question::new(self.question.model, self.question.target, Quantity::MeanTimeToHit);
        let mut cyclic = Workshop::new(&question, self.settings, runner)?;
        if cyclic.frame != Frame::Cycles(start.clone()) {
            return unsuitable(
                method,
                "the model seldom returns to its initial state",
                Method::ZeroVariance,
            );
        }
        let mut notes = vec!["a sample is a group of regenerative cycles".to_owned()];
        let steering = cyclic.steering(Method::ZeroVariance, &mut notes, runner)?;
        let cycles = Cycles { question, start, steering, exit_rate, horizon };
        if let Some(why) =
            runner.prepare(u64::MAX, |work| cycles.objection(method == Method::Laplace, work))?
        {
            return unsuitable(method, why, Method::ZeroVariance);
        }
        if method == Method::Laplace {
            return Ok(candidate(method, Laplace(cycles), notes));
        }
        let bounds = Bounds(cycles);
        let bracket = runner.prepare(u64::MAX, |work| bounds.bracket(work))?;
        notes.push("the interval runs from the lower bound to the upper".to_owned());
        let mut prepared = candidate(method, bounds, notes);
        prepared.remarks.push(Box::new(bracket));
        Ok(prepared)
    }
}
