//! How a process is cut into independent samples.

use rustc_hash::FxHashMap;

use crate::error::Error;
use crate::model::{Model, Quantity, Question, fingerprint};
use crate::run::{Runner, Work};
use crate::simulate::warm_up::warm_up;
use crate::simulate::{Simulator, Start, Timekeeping};

/// Independent walks of the survey. Several are needed to notice that they end up in different
/// closed classes.
const WALKS: usize = 8;

/// Events in a walk: cheap beside a run, and a state that does not recur in so many makes cycles
/// too long.
const STEPS: usize = 1500;

/// Visits, in the second halves of all walks, that make a state's cycles short enough.
const FEWEST_VISITS: usize = 4 * WALKS;

/// Every batch pays for its own warm-up of 1.5 times the least on average, so this leaves about
/// three quarters of the time scored.
const BATCH_PER_WARM_UP: f64 = 4.0;

/// Another state must be visited this many times as often as the start to be chosen over it. The
/// start is usually the state with nothing failed, so that a cycle holds one whole excursion.
const START_PREFERENCE: usize = 4;

/// What one independent sample is.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Frame<State> {
    /// A path from the initial state to its end.
    Replications,
    /// The stretch between two entries into this state with no clock aged.
    Cycles(State),
    /// A window of a path from the initial state. Each batch has its own path, so batches are
    /// independent. The warm-up is drawn between `warm_up` and twice that, to spread any period.
    Batches {
        /// The least time that is discarded.
        warm_up: f64,
        /// The time that is scored.
        length: f64,
        /// What is done to the clocks first.
        start: Start,
    },
}

impl<State: Clone + Eq + std::hash::Hash> Frame<State> {
    /// Chooses from short plain walks: cycles where a state recurs often, else batches.
    pub fn choose<M: Model<State = State>>(
        question: &Question<'_, M>,
        runner: &mut Runner,
    ) -> Result<Self, Error> {
        question.validate()?;
        if question.quantity.is_transient() {
            return Ok(Self::Replications);
        }
        let survey = runner.prepare(u64::MAX, |work| Survey::take(question, work))?;
        if let Some(state) = survey.regeneration(question.quantity) {
            return Ok(Self::Cycles(state));
        }
        if survey.walks_that_hit == WALKS {
            return Ok(Self::Replications);
        }
        if question.slopes.is_some() {
            return Err(Error::Unsuitable(
                "a simulated long-run derivative needs a state that the model often returns to"
                    .into(),
            ));
        }
        Self::batches(question, &[], runner)
    }

    /// Whether a long run would be cut into cycles, which need no warm-up.
    pub fn has_cycles<M: Model<State = State>>(
        question: &Question<'_, M>,
        runner: &mut Runner,
    ) -> Result<bool, Error> {
        let survey = runner.prepare(u64::MAX, |work| Survey::take(question, work))?;
        Ok(survey.regeneration(question.quantity).is_some())
    }

    /// Batches, with a warm-up that is found by a pilot. A first passage starts as the model does.
    /// The caller allows for the effect of the events that it marks as known.
    pub fn batches<M: Model<State = State>>(
        question: &Question<'_, M>,
        is_known: &[bool],
        runner: &mut Runner,
    ) -> Result<Self, Error> {
        runner.prepare(u64::MAX, |work| {
            let start = if question.quantity.ends_at_hit() {
                Start::default()
            } else {
                Start::scattered(question.model, work)?
            };
            let warm_up = warm_up(question, &start, is_known, work)?;
            Ok(Self::Batches { warm_up, length: BATCH_PER_WARM_UP * warm_up, start })
        })
    }

    /// Expected holding times, unless the frame, the quantity or the model needs real ones.
    pub fn timekeeping<M: Model<State = State>>(&self, question: &Question<'_, M>) -> Timekeeping {
        let timed = matches!(self, Self::Batches { .. }) || question.quantity.horizon().is_finite();
        if timed || !question.model.is_markov() {
            Timekeeping::Sampled
        } else {
            Timekeeping::Expected
        }
    }
}

impl<State> std::fmt::Display for Frame<State> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Replications => write!(f, "a sample is one replication"),
            Self::Cycles(_) => write!(f, "a sample is one regenerative cycle"),
            Self::Batches { warm_up, length, .. } => write!(
                f,
                "a sample is one batch of {length:.2e} time units, after a warm-up of at least {warm_up:.2e}"
            ),
        }
    }
}

/// Which states the plain process comes back to.
struct Survey<State> {
    visits: FxHashMap<u64, Visits<State>>,
    /// The first tangible state, if chance has no part in it.
    start: Option<u64>,
    walks_that_hit: usize,
}

struct Visits<State> {
    count: usize,
    by_walk: [bool; WALKS],
    /// Kept only once it is a candidate, since states can be large.
    state: Option<State>,
}

impl<State: Clone + Eq + std::hash::Hash> Survey<State> {
    fn regeneration(&self, quantity: Quantity) -> Option<State> {
        // A start that never recurs may lead to several closed classes, of which cycles see one.
        self.busiest().filter(|_| quantity == Quantity::MeanTimeToHit || self.start_recurs())
    }

    fn take<M: Model<State = State>>(
        question: &Question<'_, M>,
        work: &mut Work,
    ) -> Result<Self, Error> {
        let model = question.model;
        let mut origin = Simulator::new(model, model.initial_state(), &mut work.stream)?;
        while let [(only, _)] = origin.choices()[..] {
            origin.fire(only, work)?;
        }
        let start = origin.choices().is_empty().then(|| fingerprint(origin.state()));
        let mut survey = Self { visits: FxHashMap::default(), start, walks_that_hit: 0 };
        for walk in 0..WALKS {
            let mut simulator = origin.clone();
            let mut hit = false;
            simulator.redraw(&mut work.stream);
            for step in 0..STEPS {
                simulator.settle(work)?;
                if question.quantity.ends_at_hit() && question.target.holds(simulator.state()) {
                    hit = true;
                    simulator.clone_from(&origin);
                    simulator.redraw(&mut work.stream);
                    simulator.settle(work)?;
                }
                if 2 * step >= STEPS && simulator.is_fresh() {
                    survey.visit(simulator.state(), walk);
                }
                let (wait, Some(event)) = simulator.draw_next(&mut work.stream) else { break };
                simulator.advance(wait);
                simulator.fire(event, work)?;
            }
            survey.walks_that_hit += usize::from(hit);
        }
        Ok(survey)
    }

    fn visit(&mut self, state: &State, walk: usize) {
        let unvisited = || Visits { count: 0, by_walk: [false; WALKS], state: None };
        let visits = self.visits.entry(fingerprint(state)).or_insert_with(unvisited);
        visits.count += 1;
        visits.by_walk[walk] = true;
        if visits.count == FEWEST_VISITS {
            visits.state = Some(state.clone());
        }
    }

    fn start_recurs(&self) -> bool {
        self.start.is_some_and(|start| self.visits.contains_key(&start))
    }

    /// The most visited state, with a preference for the start, among those that all walks share.
    fn busiest(&self) -> Option<State> {
        let shared = |visits: &Visits<State>| !visits.by_walk.contains(&false);
        let candidates = self.visits.iter().filter(|(_, v)| v.state.is_some() && shared(v));
        let merit = |key: u64, count: usize| {
            (if Some(key) == self.start { START_PREFERENCE * count } else { count }, key)
        };
        candidates.max_by_key(|&(&key, visits)| merit(key, visits.count))?.1.state.clone()
    }
}
