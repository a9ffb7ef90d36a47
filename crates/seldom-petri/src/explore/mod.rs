//! The reachability graph of a net.

mod growth;
mod independence;
mod markings;
mod search;
mod successors;

use std::sync::Arc;

pub use markings::Markings;
use petgraph::graph::DiGraph;
use seldom_core::{Event, Fault, Model, Timing};
use sprs::CsMatI;
pub use successors::Successors;

use crate::compile::{CompiledNet, Marking};

/// When an exploration gives up.
#[derive(Clone)]
#[non_exhaustive]
pub struct Limits {
    /// The most tangible markings.
    pub states: usize,
    /// The most memory, counting what a solver will need beside the graph.
    pub bytes: usize,
    /// About the most tokens that a place may gain. A count that runs away shows here long before
    /// it fills the memory.
    pub growth: u32,
    /// Asked now and then; `true` ends the work with [`ExploreError::Interrupted`].
    pub interrupted: Arc<dyn Fn() -> bool + Send + Sync>,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            states: 50_000_000,
            bytes: 8 << 30,
            growth: 100_000,
            interrupted: Arc::new(|| false),
        }
    }
}

/// Why there is no reachability graph.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ExploreError {
    /// The net is at fault.
    #[error(transparent)]
    Fault(#[from] Fault),
    /// The net is not a Markov chain.
    #[error("`{0}` has a delay that is not exponential, so the net is not a Markov chain")]
    NotMarkov(String),
    /// The state space is proven infinite; these places grow without bound.
    #[error("the state space is infinite: tokens pile up without bound in {}", .0.join(", "))]
    Unbounded(Vec<String>),
    /// A limit was reached.
    #[error("the state space is over the limit, at {states} markings{}", still_growing(growing))]
    TooLarge {
        /// The markings found.
        states: usize,
        /// The places that were still reaching new heights.
        growing: Vec<String>,
    },
    /// [`Limits::interrupted`] said so.
    #[error("the exploration was stopped")]
    Interrupted,
    /// The choices among immediate transitions, such as this one, are too many to list.
    #[error(
        "immediate transitions such as `{0}` lead through too many markings before time passes"
    )]
    TooManyChoices(String),
}

fn still_growing(places: &[String]) -> String {
    if places.is_empty() {
        String::new()
    } else {
        format!(", and still growing in {}", places.join(", "))
    }
}

/// A net's Markov chain over its tangible markings.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Reachability {
    /// The states.
    pub markings: Markings,
    /// Entry `(i, j)` is the rate from marking `i` to `j`. The diagonal is empty.
    pub rates: CsMatI<f64, u32, usize>,
    /// The first tangible markings, with their probabilities.
    pub initial: Vec<(usize, f64)>,
}

impl Reachability {
    /// The markings that are never left.
    pub fn deadlocks(&self) -> impl Iterator<Item = usize> + '_ {
        self.rates
            .outer_iterator()
            .enumerate()
            .filter(|(_, row)| row.nnz() == 0)
            .map(|(index, _)| index)
    }

    /// A copy with a marking on each node and a rate on each edge, for small nets.
    pub fn to_petgraph(&self) -> DiGraph<Marking, f64> {
        let mut graph = DiGraph::new();
        self.markings.for_each(|_, marking| _ = graph.add_node(marking.clone()));
        graph.extend_with_edges(self.rates.iter().map(|(&rate, (from, to))| (from, to, rate)));
        graph
    }
}

impl CompiledNet {
    /// Builds the Markov chain, on the current rayon pool. The numbering is the same on any pool.
    pub fn explore(&self, limits: &Limits) -> Result<Reachability, ExploreError> {
        match (0..self.event_count()).find(|&event| matches!(self.timing(event), Timing::Delay(..)))
        {
            Some(event) => Err(ExploreError::NotMarkov(self.event_name(event))),
            None => self.explore_structure(limits),
        }
    }

    /// Like [`explore`](Self::explore), but takes each general delay as a rate of 1.
    /// Its markings include all that the net can reach; its rates then mean nothing.
    #[doc(hidden)]
    pub fn explore_structure(&self, limits: &Limits) -> Result<Reachability, ExploreError> {
        search::search(self, limits)
    }

    /// The first markings in which time passes, with their probabilities, whatever the delays are.
    pub fn first_markings(&self) -> Result<Vec<(Marking, f64)>, ExploreError> {
        let mut starts = Vec::new();
        Successors::new(self)
            .of_start(|marking, probability| starts.push((marking.clone(), probability)))?;
        Ok(starts)
    }

    /// How often `event` fires per unit of time in each marking, counting for an immediate
    /// transition the firings that follow each timed one.
    pub fn firing_rates(&self, markings: &Markings, event: Event) -> Result<Vec<f64>, Fault> {
        if !matches!(self.timing(event), Timing::Immediate { .. }) {
            return markings.map(|marking| self.rate(marking, event)).into_iter().collect();
        }
        let mut successors = Successors::new(self);
        let mut marking = Marking::new();
        let rate_in = |index: usize| {
            markings.read(index, &mut marking);
            successors.counted = Some((event, 0.0));
            successors.of(&marking, |_, _| {}).map_err(|error| Fault::new(error.to_string()))?;
            Ok(successors.counted.map_or(0.0, |(_, rate)| rate))
        };
        (0..markings.len()).map(rate_in).collect()
    }
}
