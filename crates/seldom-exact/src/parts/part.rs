//! One part with its markings, and what kind of process it is.

use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashMap;
use seldom_core::{Distribution, Event, Model, Quantity};
use seldom_petri::{CompiledNet, Limits, Marking};

use super::Budget;
use super::event_graph::{EventGraph, Stop, calendar, general_law, may_fire};
use crate::chain::StateSpace;
use crate::error::Error;

/// What a chain and its solution keep for each marking and each move, as exploration counts them.
const BYTES_PER_MARKING: usize = 64;
const BYTES_PER_MOVE: usize = 12;

/// A part that must be simulated is explored only to learn its classes, and for no longer than a
/// pilot would take: its markings times its places and transitions.
const MOST_OUTLINE_WORK: usize = 1_000_000;

/// After a part has proved too large, later ones get this much less, so that many such take little longer.
const CUT_AFTER_FAILURE: usize = 4;

/// Any part may have this much, whatever the others took.
const LEAST_BYTES: usize = 4 << 20;

/// A rate that is this near the reciprocal of a mean misses it only by rounding.
const ROUNDING: f64 = 1e-12;

pub(super) struct Part {
    pub net: CompiledNet,
    /// The net whose chain is solved, if it has general delays: they are exponential there.
    memoryless: Option<CompiledNet>,
    /// Its markings include all that the part can reach.
    pub space: Result<StateSpace, Error>,
    /// For each marking of a part with general delays, the one that runs there. Since it runs alone,
    /// the part is a semi-Markov process, and only its mean counts in the long run.
    clocks: Result<Vec<Option<Event>>, Error>,
    calendar: OnceLock<Option<Event>>,
}

/// Keeps each distinct part once.
#[derive(Default)]
pub(super) struct Cache {
    parts: FxHashMap<(String, bool), Arc<Part>>,
    bytes: usize,
    failures: u32,
}

impl Cache {
    /// A part that cannot be solved gets its markings only if it `may_simulate`.
    pub fn part(
        &mut self,
        net: CompiledNet,
        budget: &Budget,
        may_simulate: bool,
    ) -> Result<Arc<Part>, Error> {
        let signature = net.signature();
        let mut key = (signature, false);
        if may_simulate && self.parts.get(&key).is_none_or(|part| part.clocks.is_err()) {
            key.1 = true;
        }
        if let Some(known) = self.parts.get(&key) {
            return Ok(known.clone());
        }
        let mut limits = budget.markings_for(net.place_names().len() + net.event_count());
        let spare = limits.bytes.saturating_sub(self.bytes)
            / CUT_AFTER_FAILURE.saturating_pow(self.failures);
        limits.bytes = spare.max(LEAST_BYTES).min(limits.bytes);
        let part = Part::explore(net, limits, may_simulate);
        match (&part.space, &part.clocks) {
            (Ok(StateSpace { chain, .. }), _) => {
                self.bytes += chain.state_count() * BYTES_PER_MARKING
                    + chain.transition_count() * BYTES_PER_MOVE;
            }
            (Err(Error::Declined(_)), clocks) => self.failures += u32::from(clocks.is_ok()),
            (Err(fatal), _) => return Err(fatal.clone()),
        }
        Ok(self.parts.entry(key).or_insert(Arc::new(part)).clone())
    }
}

/// The general delay among `events`, which may fire in `marking`. Anything else that could change the
/// marking meanwhile is an error.
fn lone_clock(
    net: &CompiledNet,
    marking: &Marking,
    events: &[Event],
) -> Result<Option<Event>, Error> {
    let Some(&clock) = events.iter().find(|&&event| general_law(net, event).is_some()) else {
        return Ok(None);
    };
    let disturbs = |&&event: &&Event| {
        let mut next = marking.clone();
        event != clock
            && (general_law(net, event).is_some()
                || net.fire(&mut next, event).is_err()
                || next != *marking)
    };
    events.iter().find(disturbs).map_or(Ok(Some(clock)), |&rival| {
        let [clock, rival] = [clock, rival].map(|event| net.event_name(event));
        Err(Error::Declined(format!("`{rival}` can fire during the general delay of `{clock}`")))
    })
}

impl Part {
    fn explore(net: CompiledNet, mut limits: Limits, may_simulate: bool) -> Self {
        let memoryless = (!net.is_markov()).then(|| net.with_exponential_delays());
        let overlaps =
            |marking: &Marking, events: &[Event]| lone_clock(&net, marking, events).err();
        let overlap = match memoryless.as_ref().map(|_| EventGraph::explore(&net, overlaps)) {
            Some(Err(Stop::Found(overlap))) => Some(overlap),
            Some(Ok(_) | Err(Stop::GaveUp)) | None => None,
        };
        if overlap.is_some() {
            limits.states = limits
                .states
                .min(MOST_OUTLINE_WORK / (net.place_names().len() + net.event_count()));
        }
        let space = match &overlap {
            Some(overlap) if !may_simulate => Err(overlap.clone()),
            _ => StateSpace::explore(memoryless.as_ref().unwrap_or(&net), &limits),
        };
        let clocks = match (overlap, &space) {
            (Some(overlap), _) => Err(overlap),
            (None, Ok(space)) if memoryless.is_some() => {
                let clock = |marking: &Marking| {
                    lone_clock(&net, marking, &may_fire(&net, marking).unwrap_or_default())
                };
                space.markings.map(clock).into_iter().collect()
            }
            (None, _) => Ok(Vec::new()),
        };
        Self { net, memoryless, space, clocks, calendar: OnceLock::new() }
    }

    /// What messages call it.
    pub fn name(&self) -> String {
        let first = self.net.place_names().first().cloned();
        format!("the part with `{}`", first.unwrap_or_else(|| self.net.event_name(0)))
    }

    pub fn chain_net(&self) -> &CompiledNet {
        self.memoryless.as_ref().unwrap_or(&self.net)
    }

    /// The general delay that runs in a marking.
    pub fn law(&self, state: usize) -> Option<&dyn Distribution> {
        general_law(&self.net, (*self.clocks.as_ref().ok()?.get(state)?)?)
    }

    /// The chain, whose moves have the right chances even where its times are wrong.
    pub fn jump_chain(&self) -> Result<&StateSpace, Error> {
        self.clocks.as_ref().map_err(Clone::clone)?;
        self.space.as_ref().map_err(|error| Error::Declined(format!("in {}, {error}", self.name())))
    }

    /// The chain, if it has the right value of `quantity`.
    pub fn chain_for(&self, quantity: Quantity) -> Result<&StateSpace, Error> {
        let space = self.jump_chain()?;
        let depends_on_shape = quantity.horizon().is_finite();
        let mut clocks = self.clocks.iter().flatten().flatten();
        let has_no_mean =
            |event| general_law(&self.net, event).is_some_and(|law| law.mean().is_infinite());
        match clocks.find(|&&event| depends_on_shape || has_no_mean(event)) {
            Some(&event) if depends_on_shape => Err(Error::Declined(format!(
                "with the general delay of `{}`, a measure at a time can be solved only for a life that ends for good",
                self.net.event_name(event)
            ))),
            Some(&event) if !self.is_one_life() || quantity == Quantity::MeanTimeToHit => {
                Err(Error::Declined(format!(
                    "the delay of `{}` has an infinite mean",
                    self.net.event_name(event)
                )))
            }
            _ => Ok(space),
        }
    }

    /// Whether it makes at most one move, after which nothing more happens.
    pub fn is_one_life(&self) -> bool {
        let Ok(StateSpace { chain, initial, .. }) = self.jump_chain() else { return false };
        initial.iter().all(|&(start, _)| {
            let exit = chain.exit_rates()[start];
            let mean = self
                .law(start)
                .map(|law| law.mean())
                .map(|mean| if mean.is_finite() { mean } else { 1.0 });
            // The chain leaves out a delay that ends where it began.
            let never_repeats =
                exit == 0.0 || mean.is_none_or(|mean| (exit * mean - 1.0).abs() < ROUNDING);
            never_repeats && chain.moves(start).all(|(end, _)| chain.exit_rates()[end] == 0.0)
        })
    }

    /// A fixed delay by which it may keep in step with another part.
    pub fn calendar(&self) -> Option<String> {
        self.calendar.get_or_init(|| calendar(&self.net)).map(|event| self.net.event_name(event))
    }
}
