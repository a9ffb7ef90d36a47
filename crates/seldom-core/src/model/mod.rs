//! What a system must tell the simulator about itself.

mod question;
mod structure;

use std::hash::Hash;

pub use question::{Quantity, Question, Slopes, Summed, Target};
pub use structure::{Gate, LocalState, Recurrence, Resource, Structure, Unit};

use crate::distribution::Distribution;
use crate::error::Fault;

/// The index of one of a model's events, such as a transition of a Petri net.
pub type Event = usize;

/// When an enabled event fires.
#[derive(Debug, Clone, Copy)]
pub enum Timing<'m> {
    /// After an exponential time, at the rate that the state gives.
    Exponential,
    /// At once. Among those of the highest priority, one is drawn in proportion to its weight.
    Immediate {
        /// Higher wins.
        priority: u32,
    },
    /// When its one clock, drawn from the distribution, runs out.
    Delay(&'m dyn Distribution, Memory),
}

/// What happens to a clock whose event is disabled in a state where time passes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Memory {
    /// It starts afresh when enabled again.
    #[default]
    Restart,
    /// It pauses, and later goes on where it stopped.
    Resume,
}

/// A discrete-state system: a Markov chain, or with delays a generalized semi-Markov process.
///
/// The four required methods are enough for plain simulation, for splitting, and for zero-variance
/// sampling of a small Markov chain. Failure biasing, excursions and cross-entropy also need
/// [`is_failure`](Self::is_failure), and refuse without it. The other methods add timing, speed,
/// guidance on large state spaces, and better messages.
pub trait Model: Sync {
    /// The discrete state. It is copied often, so `clone_from` should not allocate.
    type State: Clone + Eq + Hash + Send + Sync;

    /// Events are numbered from zero up to this count.
    fn event_count(&self) -> usize;

    /// The state at time zero.
    fn initial_state(&self) -> Self::State;

    /// The rate of an exponential event, the weight of an immediate one, or 1 for an enabled delay.
    /// Zero means disabled.
    fn rate(&self, state: &Self::State, event: Event) -> Result<f64, Fault>;

    /// Changes `state` by firing an enabled event.
    fn fire(&self, state: &mut Self::State, event: Event) -> Result<(), Fault>;

    /// When the event fires.
    fn timing(&self, _event: Event) -> Timing<'_> {
        Timing::Exponential
    }

    /// Visits at least the events whose rate may change when `event` fires.
    fn for_each_dependent(&self, _event: Event, visit: impl FnMut(Event)) {
        (0..self.event_count()).for_each(visit);
    }

    /// Whether it has a *hub*: something like a crew, which many events change and many read. Most of those
    /// are asleep, disabled for a reason of their own, so a simulator looks only at the others.
    #[doc(hidden)]
    fn has_hubs(&self) -> bool {
        false
    }

    /// Whether the event reads a hub, and is not asleep.
    #[doc(hidden)]
    fn is_awake(&self, _state: &Self::State, _event: Event) -> bool {
        false
    }

    /// Like [`for_each_dependent`](Self::for_each_dependent), but for those that can sleep and depend on
    /// `event` only through a hub. Returns whether it changes a hub.
    #[doc(hidden)]
    fn for_each_near_dependent(&self, event: Event, visit: impl FnMut(Event)) -> bool {
        self.for_each_dependent(event, visit);
        false
    }

    /// How the event's clock comes round again, if it surely does and nothing can stop or pause it.
    #[doc(hidden)]
    fn recurrence(&self, _event: Event) -> Option<Recurrence> {
        None
    }

    /// Whether the event is a component failure, which importance sampling makes more likely.
    fn is_failure(&self, _event: Event) -> bool {
        false
    }

    /// Zero when no component is failed, and growing with each failure that is not yet repaired.
    fn damage(&self, state: &Self::State) -> u32 {
        u32::from(*state != self.initial_state())
    }

    /// The event's name, for messages.
    fn event_name(&self, event: Event) -> String {
        format!("event {event}")
    }

    /// The state in words, for messages.
    fn describe(&self, _state: &Self::State) -> String {
        "a reachable state".to_owned()
    }

    /// Whether no event has a general delay.
    fn is_markov(&self) -> bool {
        (0..self.event_count()).all(|event| !matches!(self.timing(event), Timing::Delay(..)))
    }
}

/// [`Model::rate`], refusing a value that is negative, infinite or not a number.
#[inline(always)]
pub fn checked_rate<M: Model>(model: &M, state: &M::State, event: Event) -> Result<f64, Fault> {
    let rate = model.rate(state, event)?;
    if (0.0..f64::INFINITY).contains(&rate) {
        // Adding zero turns a negative zero into the plain one.
        Ok(rate + 0.0)
    } else {
        Err(bad_rate(model, state, event, rate))
    }
}

#[cold]
fn bad_rate<M: Model>(model: &M, state: &M::State, event: Event, rate: f64) -> Fault {
    let kind = if let Timing::Immediate { .. } = model.timing(event) { "weight" } else { "rate" };
    let name = model.event_name(event);
    let state = model.describe(state);
    Fault::new(format!("`{name}` has the {kind} {rate} in {state}"))
}

/// Keeps, of some enabled immediate events with their weights, those that may fire.
#[inline]
pub fn keep_highest_priority<M: Model>(model: &M, enabled: &mut Vec<(Event, f64)>) {
    if enabled.len() > 1 {
        let priority = |event| match model.timing(event) {
            Timing::Immediate { priority } => priority,
            Timing::Exponential | Timing::Delay(..) => 0,
        };
        let highest = enabled.iter().map(|&(event, _)| priority(event)).max();
        enabled.retain(|&(event, _)| Some(priority(event)) == highest);
    }
}

/// A 64-bit digest of a state, the same in every run.
pub fn fingerprint(value: &impl Hash) -> u64 {
    std::hash::BuildHasher::hash_one(&rustc_hash::FxBuildHasher, value)
}
