//! Decides which estimator `simulate` takes.
//!
//! A lower variance alone never elects a method, since the blindest has the least. Those that account for
//! every way of failing come first: the solved guide of a small chain, and the failure modes of a structure.

mod check;
mod rivals;

pub(crate) use check::checked;
use check::{against_prediction, refutation};
use rivals::Rivals;
use seldom_core::internal::{Candidate, FEWEST_PILOT_HITS, Frame, Plain, Sampler};
use seldom_core::{Error, Estimate, Estimator, Goal, Model, Outcome, Question, Runner, Stopped};

use crate::modes::{ByModes, Changes};
use crate::prepare::candidate;
use crate::{Method, Settings};

/// The length of a pilot run. It is a small part of [`CHEAP_EVENTS`], so that trying every
/// candidate costs little beside the run itself.
pub(crate) const PILOT_EVENTS: u64 = 60_000;

/// One that has seen too little is run again, for longer.
const PILOTS: [u64; 2] = [PILOT_EVENTS, 30 * PILOT_EVENTS];

/// A run this cheap is not worth more pilots.
const CHEAP_EVENTS: f64 = 2e7;

/// A method that accounts for less is tried only if the one that accounts for more would take over these
/// events, which is some ten seconds.
const HOPELESS_EVENTS: f64 = 1e8;

/// And it must then be this many times cheaper, to pay for its check.
const HANDICAP: f64 = 4.0;

/// The events that a run needs, for a relative variance times events of 1.
fn events_per_cost(goal: &Goal) -> f64 {
    // The half-width of an interval is about two standard errors.
    (2.0 / goal.precision).powi(2)
}

fn if_suitable<T>(outcome: Result<T, Error>) -> Result<Option<T>, Error> {
    match outcome {
        Err(Error::Unsuitable(_)) => Ok(None),
        outcome => outcome.map(Some),
    }
}

pub(crate) fn automatic<'q, M: Model>(
    question: &Question<'q, M>,
    settings: &'q Settings<'q, M::State>,
    goal: &Goal,
    runner: &mut Runner,
) -> Result<Outcome, Error> {
    let mut rivals = Rivals::new(question, settings);
    if settings.importance.is_some() {
        return rivals.take_best(goal, runner)?.0.run(goal, runner);
    }
    // Its cycles would see only the likeliest start.
    if rivals.may_be_solved()
        && !Changes::of(question).start_decides
        && let Some(solved) = rivals.by_solved_guide(HOPELESS_EVENTS, goal, runner)?
    {
        return solved.run(goal, runner);
    }
    match if_suitable(ByModes::new(question, goal, runner))? {
        Some(modes) if modes.doubt.is_some() => match rivals.by_cycles(goal, runner)? {
            Some(rival) => {
                let mut outcome = rival.run(goal, runner)?;
                let warning = against_prediction(question, &outcome, &modes)?;
                outcome.estimate.warnings.extend(warning);
                Ok(outcome)
            }
            None => modes.run(goal, runner),
        },
        Some(modes) if modes.fails_before_it_settles() => {
            replications(question, "the model fails before it has forgotten its start")
                .run(goal, runner)
        }
        Some(modes) => by_modes_or_a_rival(question, &modes, rivals, goal, runner),
        None => without_modes(question, rivals, goal, runner),
    }
}

/// Plain paths from the start to their end, which assume nothing.
fn replications<'q, M: Model>(question: &Question<'q, M>, why: &str) -> Candidate<'q> {
    let frame = Frame::Replications;
    let notes = vec![format!("chose crude, since {why}"), frame.to_string()];
    candidate(Method::Crude, Sampler::new(question, &frame, || Plain), notes)
}

/// The rivals take a rate of failure to be constant. Where it is not, plain lives are better if they are affordable.
fn without_modes<M: Model>(
    question: &Question<'_, M>,
    mut rivals: Rivals<'_, M>,
    goal: &Goal,
    runner: &mut Runner,
) -> Result<Outcome, Error> {
    let aftermath = Changes::of(question).aftermath;
    let plain = replications(question, "something changes for good");
    if aftermath > 0.0
        && events_needed(plain.estimator.as_ref(), &PILOTS[..1], goal, runner)?.0 <= HOPELESS_EVENTS
    {
        return plain.run(goal, runner);
    }
    let mut outcome = rivals.take_best(goal, runner)?.0.run(goal, runner)?;
    if aftermath > outcome.estimate.standard_error {
        outcome.estimate.warnings.push(
            "do not trust the interval: it takes the rate of failure to be constant, although something changes for good; ask for `unreliability(t)`".to_owned(),
        );
    }
    Ok(outcome)
}

fn by_modes_or_a_rival<M: Model>(
    question: &Question<'_, M>,
    modes: &ByModes<'_, M>,
    mut rivals: Rivals<'_, M>,
    goal: &Goal,
    runner: &mut Runner,
) -> Result<Outcome, Error> {
    // A rival could not say whether it has seen the rare outages that hardly end.
    if !(rivals.can_steer() || modes.fails_plainly) || modes.has_very_long_outages() {
        return modes.run(goal, runner);
    }
    let (events, pilot) = events_needed(modes, &PILOTS, goal, runner)?;
    // Nor the rare hold-ups of a crew.
    let is_held_up =
        |pilot: &Estimate| modes.hold_up_doubt(pilot, pilot.events as f64, goal).is_some();
    let is_within_reach = events <= HANDICAP * HOPELESS_EVENTS;
    // What lies beyond the cut of a unit is better left to them.
    let events = if modes.is_cut_off() { events.max(HANDICAP * HOPELESS_EVENTS) } else { events };
    let wants_a_rival = events > HOPELESS_EVENTS && !pilot.as_ref().is_some_and(is_held_up);
    let mut run_the_best = || {
        let rival = wants_a_rival.then(|| if_suitable(rivals.take_best(goal, runner)));
        let rival = rival.transpose()?.flatten();
        let settles =
            rivals.warm_up().is_none_or(|warm_up| 2.0 * warm_up >= modes.relaxation(goal));
        let Some((rival, _)) = rival.filter(|&(_, own)| settles && HANDICAP * own < events) else {
            return modes.run(goal, runner);
        };
        let mut outcome = rival.run(goal, runner)?;
        let warning = refutation(question, &outcome, modes, goal, runner)?;
        if warning.is_some()
            && is_within_reach
            && let Ok(own) = modes.run(goal, runner)
        {
            return Ok(own);
        }
        outcome.estimate.warnings.extend(warning);
        Ok(outcome)
    };
    match (run_the_best(), pilot) {
        // What the pilot found is better than nothing.
        (Err(Error::Interrupted), Some(pilot)) if pilot.stopped != Stopped::AtGoal => {
            Ok(modes.outcome(pilot, goal))
        }
        (outcome, _) => outcome,
    }
}

/// Roughly, from a pilot that goes on until it has seen something. With the last estimate that there was.
fn events_needed(
    estimator: &dyn Estimator,
    budgets: &[u64],
    goal: &Goal,
    runner: &mut Runner,
) -> Result<(f64, Option<Estimate>), Error> {
    let mut last = None;
    for &budget in budgets {
        let pilot = match runner.pilot(estimator, goal, budget) {
            Err(Error::NoHits { .. } | Error::OverBudget(_) | Error::Interrupted) => continue,
            pilot => pilot?,
        };
        // Few long samples are enough in the end, if they are alike.
        let alike = if budgets.last() == Some(&budget) {
            pilot.samples as f64 / 4.0
        } else {
            f64::INFINITY
        };
        if !pilot.is_refuted && pilot.effective_samples >= FEWEST_PILOT_HITS.min(alike) {
            let variance = (pilot.standard_error / pilot.value).powi(2);
            return Ok((variance * pilot.events as f64 * events_per_cost(goal), Some(pilot)));
        }
        last = Some(pilot);
    }
    Ok((f64::INFINITY, last))
}
