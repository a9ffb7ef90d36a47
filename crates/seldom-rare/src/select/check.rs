//! Checks a method that may be blind to some way of failing, by a short run of `failure-modes`.

use seldom_core::internal::Candidate;
use seldom_core::{Error, Estimate, Goal, Model, Outcome, Question, Runner};

use crate::Method;
use crate::modes::ByModes;
use crate::quantity::QuantityTraits;

/// The check of an estimate aims at this many times its precision. It may take as many events as that did,
/// or these.
const CHECK_PRECISION: f64 = 1.5;
const LEAST_CHECK_EVENTS: u64 = 300_000;

/// Combined half-widths between two estimates that show one of them to be wrong: about 3.5 standard errors.
const CONTRADICTION: f64 = 1.75;

/// However rough a check is, it finds this many times too much with a chance of under one in as many (Markov).
const UNLUCKIEST: f64 = 30.0;

/// A check that is less precise than this gives way to what the units on their own suggest, which is as rough.
const ROUGH: f64 = 0.5;

/// They count every entry into the target, and a first one may be followed by about this many more.
const MOST_RELAPSES: f64 = 20.0;

/// Runs a method that was asked for by name, and warns if it is blind to some way of failing.
pub(crate) fn checked<'q, M: Model>(
    question: &Question<'q, M>,
    candidate: Candidate<'q>,
    goal: &Goal,
    runner: &mut Runner,
) -> Result<Outcome, Error> {
    let mut outcome = candidate.run(goal, runner)?;
    let warning = ByModes::new(question, goal, runner)
        .and_then(|modes| refutation(question, &outcome, &modes, goal, runner));
    // A check that cannot be made refutes nothing.
    outcome.estimate.warnings.extend(warning.ok().flatten());
    Ok(outcome)
}

/// Why `outcome` is wrong, if a short run by failure modes finds significantly more.
pub(super) fn refutation<M: Model>(
    question: &Question<'_, M>,
    outcome: &Outcome,
    modes: &ByModes<'_, M>,
    goal: &Goal,
    runner: &mut Runner,
) -> Result<Option<String>, Error> {
    let own = &outcome.estimate;
    let mut aim = Goal::precision((CHECK_PRECISION * own.relative_half_width()).clamp(0.005, 0.5));
    aim.confidence = goal.confidence;
    let check = match runner.pilot(modes, &aim, own.events.max(LEAST_CHECK_EVENTS)) {
        Err(Error::NoHits { .. } | Error::OverBudget(_) | Error::Interrupted) => {
            return against_prediction(question, outcome, modes);
        }
        check => check?,
    };
    let excess = excess(question, check.value, own)?;
    let margin = CONTRADICTION * own.half_width().hypot(check.half_width());
    if excess > margin.min(UNLUCKIEST * check.value.min(own.value) + own.half_width()) {
        let evidence =
            format!("`failure-modes` finds {:.3e} +- {:.1e}", check.value, check.half_width());
        return Ok(Some(blind(outcome, &evidence)));
    }
    let is_rough = check.relative_half_width() >= ROUGH;
    let suggested = against_prediction(question, outcome, modes)?.filter(|_| is_rough);
    // Plain paths have no guide to mislead them, and meet more in their time than a rough check does.
    let is_plain = outcome.method == Method::Crude.name();
    let unseen = (check.falls_short && !is_plain).then(|| {
        blind(outcome, "the one that the units on their own find likeliest has hardly been seen")
    });
    let held_up =
        modes.hold_up_doubt(&check, check.events as f64, goal).filter(|_| !(is_plain && is_rough));
    let endless = check
        .has_endless_paths
        .then(|| blind(outcome, "some outages go on for too many events to be followed"));
    // What the check has missed, so has an estimate that finds no more.
    let missed = endless.or(unseen).or(held_up).filter(|_| -excess < margin);
    Ok(suggested.or(missed))
}

/// Why `outcome` is wrong, if the units on their own suggest far more.
pub(super) fn against_prediction<M: Model>(
    question: &Question<'_, M>,
    outcome: &Outcome,
    modes: &ByModes<'_, M>,
) -> Result<Option<String>, Error> {
    let own = &outcome.estimate;
    let Some(value) = modes.prediction() else { return Ok(None) };
    let slack = if question.quantity.ends_at_hit() { MOST_RELAPSES } else { ROUGH };
    let is_far = excess(question, value, own)? > slack * value.min(own.value) + own.half_width();
    Ok(is_far.then(|| blind(outcome, &format!("the units on their own suggest {value:.1e}"))))
}

/// How far `value` is from an estimate, on the side of more failures.
fn excess(
    question: &Question<'_, impl Model>,
    value: f64,
    estimate: &Estimate,
) -> Result<f64, Error> {
    let direction = QuantityTraits::of(question.quantity)?.bias_direction;
    let gap = value - estimate.value;
    Ok(if direction == 0.0 { gap.abs() } else { direction * gap })
}

fn blind(outcome: &Outcome, evidence: &str) -> String {
    format!(
        "do not trust the interval: `{}` seems to miss some way of failing, since {evidence}",
        outcome.method
    )
}
