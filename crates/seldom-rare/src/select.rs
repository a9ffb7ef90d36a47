//! Decides which estimators `simulate` tries.

use seldom_core::internal::{Candidate, PilotSelection};
use seldom_core::{Error, Goal, Model, Quantity, Runner};

use crate::Method;
use crate::prepare::Workshop;

pub(crate) const PILOT_EVENTS: u64 = 60_000;

/// A run this cheap is not worth more pilots.
const CHEAP_EVENTS: f64 = 2e7;

/// Replications longer than this are replaced by cycles where that is possible.
const LONGEST_REPLICATION: f64 = 1e5;

pub(crate) fn best<'q, M: Model>(
    workshop: &mut Workshop<'q, M>,
    goal: &Goal,
    runner: &mut Runner,
) -> Result<Candidate<'q>, Error> {
    let steps = workshop.ordinary.steps_per_sample;
    if steps > LONGEST_REPLICATION {
        match workshop.prepare(Method::Laplace, goal, runner) {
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
    let mut selection = PilotSelection::new(match workshop.question.quantity {
        Quantity::MeanTimeToHit | Quantity::MeanTimeBetween => -1.0,
        Quantity::MeanStay => 0.0,
        _ => 1.0,
    });
    let affordable = CHEAP_EVENTS * (goal.precision / 2.0).powi(2);
    let rivals = [Method::Laplace, Method::Excursion, Method::FailureDistance, Method::Restart];
    for method in [Method::Crude, Method::ZeroVariance].into_iter().chain(rivals) {
        let is_rival = rivals.contains(&method);
        if is_rival && selection.best_guarded_cost() < affordable {
            break;
        }
        let budget = PILOT_EVENTS.max((4.0 * steps) as u64);
        match workshop
            .prepare(method, goal, runner)
            .and_then(|prepared| selection.run_pilot(prepared, budget, runner))
        {
            Err(Error::Unsuitable(_)) if method != Method::Crude => {}
            // Its cycles have no horizon, so what stops them need not stop the others.
            Err(Error::Unanswerable(_)) if method == Method::Laplace => {}
            // What one estimator finds out about the model, such as a trap, holds for all of them.
            heard => heard?,
        }
        if workshop.has_rare_long_stays() {
            return Ok(selection.winner(f64::INFINITY));
        }
    }
    Ok(selection.winner(affordable))
}
