//! Decides which estimator `simulate` takes, and checks any other against that by failure modes.
//!
//! A lower variance alone never elects a method, since the blindest has the least. Those that account for
//! every way of failing come first: the solved guide of a small chain, and the failure modes of a structure.

use seldom_core::internal::{Candidate, Frame, PilotSelection, Plain, Sampler};
use seldom_core::{Error, Goal, Model, Outcome, Question, Runner};

use crate::modes::ByModes;
use crate::prepare::{Preparation, candidate};
use crate::quantity::QuantityTraits;
use crate::{Method, Settings};

/// The length of a pilot run. It is a small part of [`CHEAP_EVENTS`], so that trying every
/// candidate costs little beside the run itself.
pub(crate) const PILOT_EVENTS: u64 = 60_000;

/// Where samples are long, a pilot gets the events of this many, since one shows no variance.
const FEWEST_PILOT_SAMPLES: f64 = 4.0;

/// With fewer, a pilot's variance is mostly noise.
const FEWEST_EFFECTIVE_SAMPLES: f64 = 8.0;

/// A run this cheap is not worth more pilots.
const CHEAP_EVENTS: f64 = 2e7;

/// A method that accounts for less is tried only if the one that accounts for more would take over these
/// events, which is some ten seconds.
const HOPELESS_EVENTS: f64 = 1e8;

/// And it must then be this many times cheaper, to pay for its check.
const HANDICAP: f64 = 4.0;

/// Replications longer than this are replaced by cycles where that is possible.
const LONGEST_REPLICATION: f64 = 1e5;

/// The methods that look at every event in every step are not tried on a model with more.
const MOST_EVENTS_STEERED: usize = 400;

/// The check of an estimate aims at this many times its precision. It may take as many events as that did,
/// or these.
const CHECK_PRECISION: f64 = 1.5;
const LEAST_CHECK_EVENTS: u64 = 300_000;

/// Combined half-widths between two estimates that show one of them to be wrong: about 3.5 standard errors.
const CONTRADICTION: f64 = 1.75;

/// A check that is less precise than this gives way to what the units on their own suggest, which is as rough.
const ROUGH: f64 = 0.5;

/// They count every entry into the target, and a first one may be followed by about this many more.
const MOST_RELAPSES: f64 = 20.0;

/// Plain simulation comes first, and those after the second are tried only at need.
const WHOLE_MODEL_METHODS: [Method; 6] = [
    Method::Crude,
    Method::ZeroVariance,
    Method::Laplace,
    Method::Excursion,
    Method::FailureDistance,
    Method::Restart,
];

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

/// The methods that go by the whole model. Nothing is prepared for them until it is needed.
struct Rivals<'q, M: Model> {
    question: Question<'q, M>,
    settings: &'q Settings<'q, M::State>,
    preparation: Option<Preparation<'q, M>>,
    best: Option<(Candidate<'q>, f64)>,
}

impl<'q, M: Model> Rivals<'q, M> {
    fn are_affordable(&self) -> bool {
        self.question.model.event_count() <= MOST_EVENTS_STEERED
    }

    fn preparation(&mut self, runner: &mut Runner) -> Result<&mut Preparation<'q, M>, Error> {
        let new = || Preparation::new(&self.question, self.settings, runner);
        let preparation = self.preparation.take().map_or_else(new, Ok)?;
        Ok(self.preparation.insert(preparation))
    }

    /// The best of them, with its relative variance times events.
    fn take_best(
        &mut self,
        goal: &Goal,
        runner: &mut Runner,
    ) -> Result<(Candidate<'q>, f64), Error> {
        let are_all_tried = self.are_affordable() || self.question.target.structure().is_none();
        let methods = if are_all_tried { &WHOLE_MODEL_METHODS[..] } else { &[Method::Crude] };
        self.best
            .take()
            .map_or_else(|| by_pilots(methods, self.preparation(runner)?, goal, runner), Ok)
    }

    /// One that measures rare long stays by cycles, and so needs no warm-up.
    fn by_cycles(
        &mut self,
        goal: &Goal,
        runner: &mut Runner,
    ) -> Result<Option<Candidate<'q>>, Error> {
        if !self.are_affordable() || !Frame::has_cycles(&self.question, runner)? {
            return Ok(None);
        }
        let best = if_suitable(self.take_best(goal, runner))?.map(|(candidate, _)| candidate);
        let sees_them = self.preparation(runner)?.has_rare_long_stays();
        Ok(best.filter(|candidate| candidate.guarded && sees_them))
    }
}

pub(crate) fn automatic<'q, M: Model>(
    question: &Question<'q, M>,
    settings: &'q Settings<'q, M::State>,
    goal: &Goal,
    runner: &mut Runner,
) -> Result<Outcome, Error> {
    let mut rivals = Rivals { question: *question, settings, preparation: None, best: None };
    if settings.importance.is_some() {
        return rivals.take_best(goal, runner)?.0.run(goal, runner);
    }
    let may_be_solved = rivals.are_affordable() && question.model.is_markov();
    if may_be_solved && rivals.preparation(runner)?.has_solved_guide(runner)? {
        let (best, cost) = rivals.take_best(goal, runner)?;
        if best.guarded && cost * events_per_cost(goal) <= HOPELESS_EVENTS {
            return best.run(goal, runner);
        }
        rivals.best = Some((best, cost));
    }
    match if_suitable(ByModes::new(question, goal, runner))? {
        Some(modes) => by_modes_or_a_rival(&modes, rivals, goal, runner),
        None => rivals.take_best(goal, runner)?.0.run(goal, runner),
    }
}

fn by_modes_or_a_rival<M: Model>(
    modes: &ByModes<'_, M>,
    mut rivals: Rivals<'_, M>,
    goal: &Goal,
    runner: &mut Runner,
) -> Result<Outcome, Error> {
    let question = &{ rivals.question };
    if modes.doubt.is_some() {
        return match rivals.by_cycles(goal, runner)? {
            Some(rival) => rival.run(goal, runner),
            None => modes.run(goal, runner),
        };
    }
    if modes.fails_before_it_settles() {
        let frame = Frame::Replications;
        let notes = vec![
            "chose crude, since the model fails before it has forgotten its start".to_owned(),
            frame.to_string(),
        ];
        return candidate(Method::Crude, Sampler::new(question, &frame, || Plain), notes)
            .run(goal, runner);
    }
    let cost = if rivals.are_affordable() { cost_of(modes, goal, runner)? } else { 0.0 };
    let rival = (cost * events_per_cost(goal) > HOPELESS_EVENTS)
        .then(|| if_suitable(rivals.take_best(goal, runner)));
    let rival = rival.transpose()?.flatten();
    let warm_up = rivals.preparation.and_then(|preparation| preparation.warm_up());
    let settles = warm_up.is_none_or(|warm_up| 2.0 * warm_up >= modes.relaxation(goal));
    match rival {
        Some((rival, own)) if settles && HANDICAP * own < cost => {
            let mut outcome = rival.run(goal, runner)?;
            let warning = refutation(question, &outcome, modes, goal, runner)?;
            outcome.estimate.warnings.extend(warning);
            Ok(outcome)
        }
        Some(_) | None => modes.run(goal, runner),
    }
}

/// Roughly its relative variance times events, from a pilot that goes on until it has seen something.
fn cost_of<M: Model>(
    modes: &ByModes<'_, M>,
    goal: &Goal,
    runner: &mut Runner,
) -> Result<f64, Error> {
    for budget in [PILOT_EVENTS, 30 * PILOT_EVENTS] {
        match runner.pilot(modes, goal, budget) {
            Ok(pilot) => {
                // Few long samples are enough in the end, if they are alike.
                let alike =
                    if budget > PILOT_EVENTS { pilot.samples as f64 / 4.0 } else { f64::INFINITY };
                if pilot.effective_samples >= FEWEST_EFFECTIVE_SAMPLES.min(alike) {
                    return Ok((pilot.standard_error / pilot.value).powi(2) * pilot.events as f64);
                }
            }
            Err(Error::NoHits { .. } | Error::OverBudget(_)) => {}
            Err(error) => return Err(error),
        }
    }
    Ok(f64::INFINITY)
}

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
fn refutation<M: Model>(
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
        Err(Error::NoHits { .. } | Error::OverBudget(_) | Error::Interrupted) => None,
        check => Some(check?),
    };
    let direction = QuantityTraits::of(question.quantity)?.bias_direction;
    let excess = |value: f64| {
        if direction == 0.0 { (value - own.value).abs() } else { direction * (value - own.value) }
    };
    let slack = if question.quantity.ends_at_hit() { MOST_RELAPSES } else { ROUGH };
    let evidence =
        match (check.filter(|check| check.relative_half_width() < ROUGH), modes.prediction()) {
            (Some(check), _) => (excess(check.value)
                > CONTRADICTION * own.half_width().hypot(check.half_width()))
            .then(|| {
                format!("`failure-modes` finds {:.3e} +- {:.1e}", check.value, check.half_width())
            }),
            (None, prediction) => prediction
                .filter(|&value| excess(value) > slack * value.min(own.value) + own.half_width())
                .map(|value| format!("the units on their own suggest {value:.1e}")),
        };
    Ok(evidence.map(|evidence| {
        format!(
            "do not trust the interval: `{}` seems to miss some way of failing, since {evidence}",
            outcome.method
        )
    }))
}

/// The best of some methods that go by the whole model, with its relative variance times events.
fn by_pilots<'q, M: Model>(
    methods: &[Method],
    preparation: &mut Preparation<'q, M>,
    goal: &Goal,
    runner: &mut Runner,
) -> Result<(Candidate<'q>, f64), Error> {
    let steps = preparation.pilot.steps_per_sample;
    if steps > LONGEST_REPLICATION {
        match preparation.prepare(Method::Laplace, runner) {
            Ok(mut prepared) => {
                prepared.notes.insert(
                    0,
                    format!("chose laplace, since a replication would take {steps:.0e} events"),
                );
                return Ok((prepared, 0.0));
            }
            Err(Error::Unsuitable(_) | Error::Unanswerable(_)) => {}
            Err(error) => return Err(error),
        }
    }
    let mut selection = PilotSelection::new(preparation.traits.bias_direction);
    let affordable = CHEAP_EVENTS / events_per_cost(goal);
    let budget = PILOT_EVENTS.max((FEWEST_PILOT_SAMPLES * steps) as u64);
    for (tried, &method) in methods.iter().enumerate() {
        if tried == 2
            && !preparation.has_solved_guide(runner)?
            && selection.prefer_first(affordable)
        {
            break;
        }
        if tried >= 2 && selection.best_guarded_cost() < affordable {
            break;
        }
        match preparation
            .prepare(method, runner)
            .and_then(|prepared| selection.run_pilot(prepared, budget, runner))
        {
            Err(Error::Unsuitable(_)) if method != Method::Crude => {}
            // Its cycles have no horizon, so what stops them need not stop the others.
            Err(Error::Unanswerable(_)) if method == Method::Laplace => {}
            // What one estimator finds out about the model, such as a trap, holds for all of them.
            result => result?,
        }
        if method != Method::Crude && preparation.has_rare_long_stays() {
            return Ok(selection.winner(f64::INFINITY));
        }
    }
    Ok(selection.winner(affordable))
}
