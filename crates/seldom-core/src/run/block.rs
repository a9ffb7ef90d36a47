//! Numbered blocks of samples, and the queue that hands them out and merges them in order.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::error::Error;
use crate::run::work::Interruptions;
use crate::statistics::{Stopped, Tally};

/// The samples that one stream gave.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Block {
    pub(crate) tally: Tally,
    pub(crate) events: u64,
}

/// Where the threads of a run get their blocks' numbers and leave their results.
pub trait Queue: Sync {
    /// The next block to simulate, or `None` if no more are wanted.
    fn claim(&self) -> Option<u64>;
    /// Takes the result of a block that was claimed.
    fn submit(&self, number: u64, block: Result<Block, Error>);
    /// Whether the blocks that are still out are no longer needed.
    fn is_over(&self) -> bool;
}

/// Spreads the blocks of a run over processes, each of which has prepared the same estimator.
pub trait Cluster: Send + Sync {
    /// `work` simulates the blocks of a queue on this process's threads. The process that leads
    /// calls it on `queue`, and serves the others from `queue` until that is over. The others call
    /// it on a queue that stands for the leader's. Processes with equal `plan`s give equal blocks.
    fn run(&self, plan: u64, queue: &dyn Queue, work: &(dyn Fn(&dyn Queue) + Sync));
}

/// Merges blocks in order until `verdict` ends the run.
pub(crate) struct Merger<'r, Verdict> {
    state: Mutex<State>,
    interruptions: &'r Interruptions,
    verdict: Verdict,
}

struct State {
    claimed: u64,
    /// No block from this one on is needed.
    end: u64,
    merged: u64,
    total: Block,
    /// Blocks that finished ahead of their turn.
    early: BTreeMap<u64, Result<Block, Error>>,
    outcome: Option<Result<Stopped, Error>>,
}

impl<'r, Verdict> Merger<'r, Verdict> {
    pub fn new(
        width: usize,
        blocks: u64,
        interruptions: &'r Interruptions,
        verdict: Verdict,
    ) -> Self {
        let total = Block { tally: Tally::new(width), events: 0 };
        let state = State {
            claimed: 0,
            end: blocks,
            merged: 0,
            total,
            early: BTreeMap::new(),
            outcome: None,
        };
        Self { state: Mutex::new(state), interruptions, verdict }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The sum of the merged blocks, and why there are no more.
    pub fn finish(self) -> (Block, Result<Stopped, Error>) {
        let state = self.state.into_inner().unwrap_or_else(PoisonError::into_inner);
        (state.total, state.outcome.unwrap_or(Err(Error::Interrupted)))
    }
}

impl<Verdict: Fn(&Block) -> Option<Stopped> + Sync> Queue for Merger<'_, Verdict> {
    fn claim(&self) -> Option<u64> {
        let mut state = self.state();
        let number = Some(state.claimed).filter(|&number| number < state.end)?;
        state.claimed += 1;
        Some(number)
    }

    fn submit(&self, number: u64, block: Result<Block, Error>) {
        let state = &mut *self.state();
        if block.is_err() {
            state.end = state.end.min(number);
        }
        state.early.insert(number, block);
        while state.outcome.is_none()
            && let Some(block) = state.early.remove(&state.merged)
        {
            state.merged += 1;
            let verdict = block.map(|block| {
                state.total.tally.merge(block.tally);
                state.total.events += block.events;
                (self.verdict)(&state.total)
            });
            state.outcome = verdict.transpose();
        }
        if state.outcome.is_some() {
            state.end = 0;
            self.interruptions.run_over.cancel();
        }
    }

    fn is_over(&self) -> bool {
        self.interruptions.any(std::time::Instant::now())
    }
}
