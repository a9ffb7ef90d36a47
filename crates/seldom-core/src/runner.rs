//! The one run loop: threads, stopping, progress and cancellation.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use crate::work::Interruptions;
use crate::{Cancel, Error, Estimate, Goal, Stopped, Stream, Tally, Work};

/// Events in a block: enough to dwarf the cost of merging it, few enough to stop promptly.
const BLOCK_EVENTS: u64 = 20_000;
const CALIBRATION_EVENTS: u64 = 2_000;
const FEWEST_PILOT_SAMPLES: u64 = 12;

/// Turns a random stream into independent samples.
pub trait Estimator: Sync {
    /// Pushes `samples` independent samples.
    fn sample(&self, samples: u64, work: &mut Work, tally: &mut Tally) -> Result<(), Error>;

    /// The number of entries in a sample.
    fn width(&self) -> usize {
        1
    }

    /// The estimate, as a smooth function of the entries' means.
    fn value(&self, means: &[f64]) -> f64 {
        means[0]
    }

    /// The entry that records the rare event, on which the diagnostics are made.
    fn witness(&self, _means: &[f64]) -> usize {
        0
    }
}

type Observer = Arc<dyn Fn(&Estimate) + Send + Sync>;

/// Runs estimators on the current rayon pool.
///
/// Work is cut into numbered blocks, each with its own [`Stream`], which are merged in order. So a
/// seed gives the same digits on any number of threads, unless the time limit ends the run.
/// Each pilot and each run takes the next substream.
pub struct Runner {
    seed: u64,
    substream: u64,
    events: u64,
    interruptions: Interruptions,
    observer: Option<Observer>,
}

struct Block {
    tally: Tally,
    events: u64,
}

/// The blocks merged so far, and those that finished ahead of their turn.
struct Merger {
    total: Block,
    merged: u64,
    early: BTreeMap<u64, Result<Block, Error>>,
    outcome: Option<Result<Stopped, Error>>,
}

impl Runner {
    /// A runner with no time limit.
    pub fn new(seed: u64) -> Self {
        Self { seed, substream: 0, events: 0, interruptions: Default::default(), observer: None }
    }

    /// Ends all work `limit` from now.
    #[must_use]
    pub fn with_time_limit(mut self, limit: Duration) -> Self {
        self.interruptions.deadline = Instant::now().checked_add(limit);
        self
    }

    /// Ends all work when `cancel` is switched.
    #[must_use]
    pub fn with_cancel(mut self, cancel: Cancel) -> Self {
        self.interruptions.user = cancel;
        self
    }

    /// Shows `observer` the estimate so far after each block of a [`run`](Self::run).
    #[must_use]
    pub fn with_progress(mut self, observer: impl Fn(&Estimate) + Send + Sync + 'static) -> Self {
        self.observer = Some(Arc::new(observer));
        self
    }

    /// Every event simulated so far, pilots included.
    pub fn events(&self) -> u64 {
        self.events
    }

    /// Does preparatory work on one thread, with at most `allowance` events.
    pub fn prepare<T>(
        &mut self,
        allowance: u64,
        task: impl FnOnce(&mut Work) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.substream += 1;
        let stream = Stream::new(self.seed, self.substream, 0);
        let mut work = Work::limited(stream, allowance, self.interruptions.clone());
        let result = task(&mut work);
        self.events += work.events();
        result
    }

    /// Samples until `goal` is met or the time is up.
    pub fn run(&mut self, estimator: &dyn Estimator, goal: &Goal) -> Result<Estimate, Error> {
        self.run_within(estimator, goal, None)
    }

    /// Samples until `goal` is met or about `events` are spent. Unlike time, that is reproducible.
    pub fn pilot(
        &mut self,
        estimator: &dyn Estimator,
        goal: &Goal,
        events: u64,
    ) -> Result<Estimate, Error> {
        self.run_within(estimator, goal, Some(events))
    }

    fn block_size(&mut self, estimator: &dyn Estimator, allowance: u64) -> Result<u64, Error> {
        self.prepare(allowance, |work| {
            let mut tally = Tally::new(estimator.width());
            while work.events() + tally.count() < CALIBRATION_EVENTS {
                estimator.sample(tally.count().max(1), work, &mut tally)?;
            }
            Ok((BLOCK_EVENTS * tally.count() / (work.events() + tally.count())).max(1))
        })
    }

    fn run_within(
        &mut self,
        estimator: &dyn Estimator,
        goal: &Goal,
        budget: Option<u64>,
    ) -> Result<Estimate, Error> {
        goal.validate()?;
        let allowance =
            budget.map_or(u64::MAX, |events| events.max(BLOCK_EVENTS).saturating_mul(8));
        let size = self.block_size(estimator, allowance)?;
        self.substream += 1;
        let interruptions =
            Interruptions { run_over: Cancel::default(), ..self.interruptions.clone() };
        let samples = goal.samples.unwrap_or(u64::MAX);
        let simulate = |index: u64| {
            let stream = Stream::new(self.seed, self.substream, index);
            let mut work = Work::limited(stream, allowance, interruptions.clone());
            let mut tally = Tally::new(estimator.width());
            work.check()?;
            estimator.sample(size.min(samples - index * size), &mut work, &mut tally)?;
            Ok(Block { tally, events: work.events() })
        };
        let summarize =
            |total: &Block| Estimate::new(estimator, &total.tally, total.events, goal.confidence);
        let verdict = |total: &Block| {
            let estimate = summarize(total).ok();
            if let (Some(observer), Some(estimate), None) = (&self.observer, &estimate, budget) {
                observer(estimate);
            }
            let met = goal.samples.is_none() && estimate.is_some_and(|e| goal.is_met_by(&e));
            let count = total.tally.count();
            let spent = count >= FEWEST_PILOT_SAMPLES
                && budget.is_some_and(|events| total.events + count >= events);
            let done = met || count >= samples;
            done.then_some(Stopped::AtGoal).or(spent.then_some(Stopped::OutOfBudget))
        };

        let next = AtomicU64::new(0);
        let merger = Mutex::new(Merger::new(estimator.width()));
        let worker = || {
            while !interruptions.run_over.is_cancelled() {
                let index = next.fetch_add(1, Ordering::Relaxed);
                if index >= samples.div_ceil(size) {
                    break;
                }
                let block = simulate(index);
                let failed = block.is_err();
                let mut merger = merger.lock().unwrap_or_else(PoisonError::into_inner);
                if merger.accept(index, block, &verdict) {
                    interruptions.run_over.cancel();
                }
                if failed {
                    break;
                }
            }
        };
        rayon::scope(|scope| {
            (0..rayon::current_num_threads()).for_each(|_| scope.spawn(|_| worker()))
        });

        let Merger { total, outcome, .. } =
            merger.into_inner().unwrap_or_else(PoisonError::into_inner);
        let estimate = summarize(&total);
        self.events += total.events;
        let stopped = match outcome.unwrap_or(Err(Error::Interrupted)) {
            Err(Error::Interrupted) if interruptions.user.is_cancelled() => Stopped::Cancelled,
            Err(Error::Interrupted) => Stopped::OutOfBudget,
            other => other?,
        };
        let mut estimate = Estimate { stopped, ..estimate? };
        let claimed = if goal.is_met_by(&estimate) { 1.0 } else { estimate.relative_half_width() };
        estimate.warnings.extend(estimate.doubt(claimed));
        Ok(estimate)
    }
}

impl Merger {
    fn new(width: usize) -> Self {
        let total = Block { tally: Tally::new(width), events: 0 };
        Self { total, merged: 0, early: BTreeMap::new(), outcome: None }
    }

    /// Merges every block whose turn has come, and tells whether the run is over.
    fn accept(
        &mut self,
        index: u64,
        block: Result<Block, Error>,
        verdict: &impl Fn(&Block) -> Option<Stopped>,
    ) -> bool {
        self.early.insert(index, block);
        while self.outcome.is_none()
            && let Some(block) = self.early.remove(&self.merged)
        {
            self.merged += 1;
            self.outcome = block
                .map(|block| {
                    self.total.tally.merge(block.tally);
                    self.total.events += block.events;
                    verdict(&self.total)
                })
                .transpose();
        }
        self.outcome.is_some()
    }
}
