//! Decides which estimators `simulate` tries.

use seldom_core::internal::{Candidate, PilotSelection};
use seldom_core::{Error, Goal, Model, Runner};

use crate::Method;
use crate::prepare::Preparation;

/// The length of a pilot run. It is a small part of [`CHEAP_EVENTS`], so that trying every
/// candidate costs little beside the run itself.
pub(crate) const PILOT_EVENTS: u64 = 60_000;

/// Where samples are long, a pilot gets the events of this many, since one shows no variance.
const FEWEST_PILOT_SAMPLES: f64 = 4.0;

/// A run this cheap is not worth more pilots.
const CHEAP_EVENTS: f64 = 2e7;

/// Replications longer than this are replaced by cycles where that is possible.
const LONGEST_REPLICATION: f64 = 1e5;

pub(crate) fn best<'q, M: Model>(
    preparation: &mut Preparation<'q, M>,
    goal: &Goal,
    runner: &mut Runner,
) -> Result<Candidate<'q>, Error> {
    let steps = preparation.pilot.steps_per_sample;
    if steps > LONGEST_REPLICATION {
        match preparation.prepare(Method::Laplace, goal, runner) {
            Ok(mut prepared) => {
                prepared.notes.insert(
                    0,
                    format!("chose laplace, since a replication would take {steps:.0e} events"),
                );
                return Ok(prepared);
            }
            Err(Error::Unsuitable(_) | Error::Unanswerable(_)) => {}
            Err(error) => return Err(error),
        }
    }
    let mut selection = PilotSelection::new(preparation.traits.bias_direction);
    // The half-width of an interval is about two standard errors.
    let affordable = CHEAP_EVENTS * (goal.precision / 2.0).powi(2);
    let rivals = [Method::Laplace, Method::Excursion, Method::FailureDistance, Method::Restart];
    for method in [Method::Crude, Method::ZeroVariance].into_iter().chain(rivals) {
        let is_rival = rivals.contains(&method);
        if is_rival && selection.best_guarded_cost() < affordable {
            break;
        }
        let budget = PILOT_EVENTS.max((FEWEST_PILOT_SAMPLES * steps) as u64);
        match preparation
            .prepare(method, goal, runner)
            .and_then(|prepared| selection.run_pilot(prepared, budget, runner))
        {
            Err(Error::Unsuitable(_)) if method != Method::Crude => {}
            // Its cycles have no horizon, so what stops them need not stop the others.
            Err(Error::Unanswerable(_)) if method == Method::Laplace => {}
            // What one estimator finds out about the model, such as a trap, holds for all of them.
            result => result?,
        }
        if preparation.has_rare_long_stays() {
            return Ok(selection.winner(f64::INFINITY));
        }
    }
    Ok(selection.winner(affordable))
}
