//! The methods that go by the whole model, and the choice among them by pilots.

use seldom_core::internal::{Candidate, Frame, PilotSelection};
use seldom_core::{Error, Goal, Model, Question, Runner};

use super::{CHEAP_EVENTS, PILOT_EVENTS, events_per_cost, if_suitable};
use crate::prepare::Preparation;
use crate::{Method, Settings};

/// Where samples are long, a pilot gets the events of this many, since one shows no variance.
const FEWEST_PILOT_SAMPLES: f64 = 4.0;

/// Replications longer than this are replaced by cycles where that is possible.
const LONGEST_REPLICATION: f64 = 1e5;

/// The methods that look at every event in every step are not tried on a model with more.
const MOST_EVENTS_STEERED: usize = 400;

/// Plain simulation accounts for a rare long stay once it can be expected to have met this many.
const LONG_STAYS_SEEN: f64 = 30.0;

/// Plain simulation comes first, and those after the second are tried only at need.
const WHOLE_MODEL_METHODS: [Method; 6] = [
    Method::Crude,
    Method::ZeroVariance,
    Method::Laplace,
    Method::Excursion,
    Method::FailureDistance,
    Method::Restart,
];

/// Nothing is prepared for them until it is needed.
pub(super) struct Rivals<'q, M: Model> {
    question: Question<'q, M>,
    settings: &'q Settings<'q, M::State>,
    preparation: Option<Preparation<'q, M>>,
    best: Option<(Candidate<'q>, f64)>,
}

impl<'q, M: Model> Rivals<'q, M> {
    pub fn new(question: &Question<'q, M>, settings: &'q Settings<'q, M::State>) -> Self {
        Self { question: *question, settings, preparation: None, best: None }
    }

    /// Whether the model is small enough for those that steer.
    pub fn can_steer(&self) -> bool {
        self.question.model.event_count() <= MOST_EVENTS_STEERED
    }

    /// Whether it may be a small chain.
    pub fn may_be_solved(&self) -> bool {
        self.can_steer() && self.question.model.is_markov()
    }

    /// That of their batches, if they have been prepared and have any.
    pub fn warm_up(&self) -> Option<f64> {
        self.preparation.as_ref()?.warm_up()
    }

    fn preparation(&mut self, runner: &mut Runner) -> Result<&mut Preparation<'q, M>, Error> {
        let new = || Preparation::new(&self.question, self.settings, runner);
        let preparation = self.preparation.take().map_or_else(new, Ok)?;
        Ok(self.preparation.insert(preparation))
    }

    /// The best of them, with the events that it needs.
    pub fn take_best(
        &mut self,
        goal: &Goal,
        runner: &mut Runner,
    ) -> Result<(Candidate<'q>, f64), Error> {
        if let Some(best) = self.best.take() {
            return Ok(best);
        }
        let are_all_tried = self.can_steer() || self.question.target.structure().is_none();
        let methods = if are_all_tried { &WHOLE_MODEL_METHODS[..] } else { &[Method::Crude] };
        let (best, cost) = by_pilots(methods, self.preparation(runner)?, goal, runner)?;
        Ok((best, cost * events_per_cost(goal)))
    }

    /// The best of them, if the model is a small chain, and that accounts for every state within so many events.
    pub fn by_solved_guide(
        &mut self,
        most_events: f64,
        goal: &Goal,
        runner: &mut Runner,
    ) -> Result<Option<Candidate<'q>>, Error> {
        if !self.preparation(runner)?.has_solved_guide(runner)? {
            return Ok(None);
        }
        let (best, events) = self.take_best(goal, runner)?;
        if best.guarded && events <= most_events {
            return Ok(Some(best));
        }
        self.best = Some((best, events));
        Ok(None)
    }

    /// One that measures rare long stays by cycles, and so needs no warm-up.
    pub fn by_cycles(
        &mut self,
        goal: &Goal,
        runner: &mut Runner,
    ) -> Result<Option<Candidate<'q>>, Error> {
        // This look saves the search for a warm-up, which may be long.
        if !self.can_steer() || !Frame::has_cycles(&self.question, runner)? {
            return Ok(None);
        }
        let best = if_suitable(self.take_best(goal, runner))?.map(|(candidate, _)| candidate);
        let preparation = self.preparation(runner)?;
        let sees_them =
            preparation.warm_up().is_none() && preparation.events_between_long_stays().is_some();
        Ok(best.filter(|candidate| candidate.guarded && sees_them))
    }
}

/// The best of these methods, with its relative variance times events.
fn by_pilots<'q, M: Model>(
    methods: &[Method],
    preparation: &mut Preparation<'q, M>,
    goal: &Goal,
    runner: &mut Runner,
) -> Result<(Candidate<'q>, f64), Error> {
    let steps = preparation.pilot.steps_per_sample;
    if steps > LONGEST_REPLICATION
        && let Some(laplace) = in_place_of_replications(preparation, runner)?
    {
        return Ok((laplace, 0.0));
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
        // Of the others, only a long enough plain run sees them.
        if let Some(events) = preparation.events_between_long_stays().filter(|_| tried > 0) {
            let least = LONG_STAYS_SEEN * events;
            if least <= CHEAP_EVENTS {
                selection.prefer_long_run_of_first(affordable, least as u64);
            }
            return Ok(selection.winner(f64::INFINITY));
        }
    }
    Ok(selection.winner(affordable))
}

fn in_place_of_replications<'q, M: Model>(
    preparation: &mut Preparation<'q, M>,
    runner: &mut Runner,
) -> Result<Option<Candidate<'q>>, Error> {
    let mut laplace = match preparation.prepare(Method::Laplace, runner) {
        Err(Error::Unsuitable(_) | Error::Unanswerable(_)) => return Ok(None),
        laplace => laplace?,
    };
    let steps = preparation.pilot.steps_per_sample;
    laplace
        .notes
        .insert(0, format!("chose laplace, since a replication would take {steps:.0e} events"));
    Ok(Some(laplace))
}
