//! A part in which nothing else can happen while a general delay runs, or that has none.
//!
//! Only the means of its delays count in the long run, so it is solved as the chain with those means.

use seldom_core::{Distribution, Event, Model};
use seldom_petri::{CompiledNet, Limits, Marking};

use super::event_graph::{EventGraph, Stop, general_law, may_fire};
use crate::chain::StateSpace;
use crate::error::Error;

/// A rate that is this near the reciprocal of a mean misses it only by rounding.
const ROUNDING: f64 = 1e-12;

pub(super) struct SemiMarkov {
    /// The net whose chain is solved, if the part has general delays: they are exponential there.
    pub memoryless: Option<CompiledNet>,
    /// Its moves have the right chances, even where its times are wrong.
    pub space: StateSpace,
    /// For each marking of a part with general delays, the one that runs there.
    clocks: Vec<Option<Event>>,
}

/// The general delay among `events`, which may fire in `marking`. `None` if another could change the
/// marking meanwhile.
fn lone_clock(net: &CompiledNet, marking: &Marking, events: &[Event]) -> Option<Option<Event>> {
    let Some(&clock) = events.iter().find(|&&event| general_law(net, event).is_some()) else {
        return Some(None);
    };
    let disturbs = |&event: &Event| {
        let mut next = marking.clone();
        event != clock
            && (general_law(net, event).is_some()
                || net.fire(&mut next, event).is_err()
                || next != *marking)
    };
    (!events.iter().any(disturbs)).then_some(Some(clock))
}

impl SemiMarkov {
    /// `None` for a net of another kind.
    pub fn explore(net: &CompiledNet, limits: &Limits) -> Result<Option<Self>, Error> {
        if net.is_markov() {
            return Ok(Some(Self {
                memoryless: None,
                space: StateSpace::explore(net, limits)?,
                clocks: Vec::new(),
            }));
        }
        // The first few markings nearly always tell.
        let is_disturbed = |marking: &Marking, events: &[Event]| {
            lone_clock(net, marking, events).is_none().then_some(())
        };
        if let Err(Stop::Found(())) = EventGraph::explore(net, is_disturbed) {
            return Ok(None);
        }
        let memoryless = net.with_exponential_delays();
        let space = StateSpace::explore(&memoryless, limits)?;
        let clocks = space
            .markings
            .map(|marking| lone_clock(net, marking, &may_fire(net, marking).unwrap_or_default()));
        Ok(clocks.into_iter().collect::<Option<_>>().map(|clocks| Self {
            memoryless: Some(memoryless),
            space,
            clocks,
        }))
    }

    /// The general delay of the part's `net` that runs in a marking.
    pub fn law<'n>(&self, net: &'n CompiledNet, state: usize) -> Option<&'n dyn Distribution> {
        general_law(net, (*self.clocks.get(state)?)?)
    }

    /// Whether no general delay ever runs, so that the chain has the right times too.
    pub fn is_markov(&self) -> bool {
        self.clocks.iter().all(Option::is_none)
    }

    /// Refuses a delay with no mean.
    pub fn check_means(&self, net: &CompiledNet) -> Result<(), Error> {
        let has_no_mean =
            |&&event: &&Event| general_law(net, event).is_some_and(|law| law.mean().is_infinite());
        self.clocks.iter().flatten().find(has_no_mean).map_or(Ok(()), |&event| {
            Err(Error::Declined(format!(
                "the delay of `{}` has an infinite mean",
                net.event_name(event)
            )))
        })
    }

    /// Whether it makes at most one move, after which nothing more happens.
    pub fn is_one_life(&self, net: &CompiledNet) -> bool {
        let StateSpace { chain, initial, .. } = &self.space;
        initial.iter().all(|&(start, _)| {
            let exit = chain.exit_rates()[start];
            let mean = self
                .law(net, start)
                .map(|law| law.mean())
                .map(|mean| if mean.is_finite() { mean } else { 1.0 });
            // The chain leaves out a delay that ends where it began.
            let never_repeats =
                exit == 0.0 || mean.is_none_or(|mean| (exit * mean - 1.0).abs() < ROUNDING);
            never_repeats && chain.moves(start).all(|(end, _)| chain.exit_rates()[end] == 0.0)
        })
    }
}
