//! Exact unreliability: reduce, choose an order, and sweep a frontier across each block.

mod frontier;
mod order;

use std::sync::Arc;

pub(crate) use frontier::Sweep;

use crate::Network;
use crate::reduce::Reduced;

/// When an exact solution gives up.
#[derive(Clone)]
#[non_exhaustive]
pub struct Limits {
    /// The most states to hold at once. Each takes about 150 bytes.
    pub states: usize,
    /// Asked now and then; `true` ends the work with [`ExactError::Interrupted`].
    pub interrupted: Arc<dyn Fn() -> bool + Send + Sync>,
}

impl Default for Limits {
    fn default() -> Self {
        Self { states: 20_000_000, interrupted: Arc::new(|| false) }
    }
}

/// Why there is no exact solution.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ExactError {
    /// The network is too wide.
    #[error(
        "the network is too wide to solve exactly: the best order found has a frontier of {frontier} nodes"
    )]
    TooWide {
        /// The most nodes that the order must remember at once.
        frontier: usize,
    },
    /// [`Limits::interrupted`] said so.
    #[error("the solver was stopped before it had an answer")]
    Interrupted,
}

/// An exact solution.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Exact {
    /// The probability that the terminals are not all connected.
    pub unreliability: f64,
    /// Its complement, summed on its own.
    pub reliability: f64,
    /// The links that were left after the reductions.
    pub reduced_links: usize,
    /// The widest frontier.
    pub frontier: usize,
    /// The states of the frontier, summed over the steps.
    pub states: usize,
}

impl Network {
    /// Solves the network exactly.
    pub fn solve(&self, limits: &Limits) -> Result<Exact, ExactError> {
        let mut exact = Exact {
            unreliability: 1.0,
            reliability: 0.0,
            reduced_links: 0,
            frontier: 0,
            states: 0,
        };
        let Some(reduced) = Reduced::new(&self.compact) else { return Ok(exact) };
        let mut whole = reduced.essential();
        for block in &reduced.blocks {
            let sweep = Sweep::plan(&block.graph, limits)?;
            let (chance, states) = sweep.solve(limits)?;
            whole = whole.series(chance);
            exact.reduced_links += block.graph.ends.len();
            exact.frontier = exact.frontier.max(sweep.width);
            exact.states += states;
        }
        Ok(Exact { unreliability: whole.fails, reliability: whole.works, ..exact })
    }
}
