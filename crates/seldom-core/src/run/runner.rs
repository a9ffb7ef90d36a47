//! The one run loop: threads, stopping, progress and cancellation.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::distribution::Stream;
use crate::error::Error;
use crate::model::fingerprint;
use crate::run::block::Merger;
use crate::run::work::Interruptions;
use crate::run::{Block, Cancel, Cluster, Queue, Work};
use crate::statistics::{Estimate, Goal, Stopped, Tally};

/// Events in a block: enough to dwarf the cost of merging it, few enough to stop promptly.
const BLOCK_EVENTS: u64 = 20_000;

/// Events spent on finding the length of a sample: a tenth of a block, since a rough size will do.
const CALIBRATION_EVENTS: u64 = 2_000;

/// A pilot goes past its budget until it has this many samples, since fewer give no usable
/// variance.
const FEWEST_PILOT_SAMPLES: u64 = 12;

/// One block of a pilot may take this many times the pilot's budget. That leaves room for long
/// samples, and still ends one that would never finish.
const PILOT_OVERRUN: u64 = 8;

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

    /// Adds what it alone can tell from the samples. A run does not stop at its precision while this warns.
    #[doc(hidden)]
    fn review(&self, _tally: &Tally, _goal: &Goal, _estimate: &mut Estimate) {}

    /// Makes the warm-up of its samples longer, if it can.
    #[doc(hidden)]
    fn lengthen(&self) -> bool {
        false
    }
}

type Progress = Arc<dyn Fn(&Estimate) + Send + Sync>;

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
    progress: Option<Progress>,
    cluster: Option<Arc<dyn Cluster>>,
}

impl Runner {
    /// A runner with no time limit.
    pub fn new(seed: u64) -> Self {
        Self {
            seed,
            substream: 0,
            events: 0,
            interruptions: Default::default(),
            progress: None,
            cluster: None,
        }
    }

    /// Ends all work `limit` from now.
    #[must_use]
    pub fn with_time_limit(mut self, limit: Duration) -> Self {
        self.interruptions.deadline = Instant::now().checked_add(limit);
        self
    }

    /// Refuses work whose tables and copies of paths would take more than about `bytes`.
    #[must_use]
    pub fn with_memory_limit(mut self, bytes: usize) -> Self {
        self.interruptions.memory = Some(bytes);
        self
    }

    /// Ends all work when `cancel` is switched.
    #[must_use]
    pub fn with_cancel(mut self, cancel: Cancel) -> Self {
        self.interruptions.user = cancel;
        self
    }

    /// Shows `progress` the estimate so far after each block of a [`run`](Self::run).
    #[must_use]
    pub fn with_progress(mut self, progress: impl Fn(&Estimate) + Send + Sync + 'static) -> Self {
        self.progress = Some(Arc::new(progress));
        self
    }

    /// Shares the blocks of each [`run`](Self::run) with other processes. Pilots are not shared.
    #[must_use]
    #[doc(hidden)]
    pub fn with_cluster(mut self, cluster: Arc<dyn Cluster>) -> Self {
        self.cluster = Some(cluster);
        self
    }

    /// Every event simulated so far, pilots included.
    pub fn events(&self) -> u64 {
        self.events
    }

    /// Does preparatory work, with at most `allowance` events.
    #[doc(hidden)]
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
        let mut estimate = self.run_within(estimator, goal, None)?;
        // The other processes of a cluster do not see the estimate, and could not follow.
        while estimate.drifts
            && estimate.stopped == Stopped::AtGoal
            && self.cluster.is_none()
            && estimator.lengthen()
        {
            match self.run_within(estimator, goal, None) {
                Err(Error::Interrupted | Error::NoHits { .. }) => break,
                longer => estimate = longer?,
            }
        }
        let warning = "do not trust the interval: the model has not settled, since the start of a batch differs from its end";
        estimate.warnings.extend(estimate.drifts.then(|| warning.to_owned()));
        Ok(estimate)
    }

    /// Samples until `goal` is met or about `events` are spent. Unlike time, that is reproducible.
    #[doc(hidden)]
    pub fn pilot(
        &mut self,
        estimator: &dyn Estimator,
        goal: &Goal,
        events: u64,
    ) -> Result<Estimate, Error> {
        self.run_within(estimator, goal, Some(events))
    }

    /// The samples in a block, and a digest of some samples that tells estimators apart.
    fn calibrate(
        &mut self,
        estimator: &dyn Estimator,
        allowance: u64,
    ) -> Result<(u64, u64), Error> {
        self.prepare(allowance, |work| {
            let mut tally = Tally::new(estimator.width());
            while work.events() + tally.count() < CALIBRATION_EVENTS {
                estimator.sample(tally.count().max(1), work, &mut tally)?;
            }
            let size = (BLOCK_EVENTS * tally.count() / (work.events() + tally.count())).max(1);
            Ok((
                size,
                fingerprint(&tally.means().into_iter().map(f64::to_bits).collect::<Vec<_>>()),
            ))
        })
    }

    fn run_within(
        &mut self,
        estimator: &dyn Estimator,
        goal: &Goal,
        budget: Option<u64>,
    ) -> Result<Estimate, Error> {
        goal.validate()?;
        let allowance = budget
            .map_or(u64::MAX, |events| events.max(BLOCK_EVENTS).saturating_mul(PILOT_OVERRUN));
        let (size, digest) = self.calibrate(estimator, allowance)?;
        self.substream += 1;
        let interruptions =
            Interruptions { run_over: Cancel::default(), ..self.interruptions.for_one_thread() };
        let samples = goal.samples.unwrap_or(u64::MAX);
        let simulate = |index: u64| {
            let stream = Stream::new(self.seed, self.substream, index);
            let mut work = Work::limited(stream, allowance, interruptions.clone());
            let mut tally = Tally::new(estimator.width());
            work.check()?;
            estimator.sample(size.min(samples - index * size), &mut work, &mut tally)?;
            Ok(Block { tally, events: work.events() })
        };
        let verdict = |total: &Block| {
            let estimate = summarize(estimator, total, goal).ok();
            if let (Some(progress), Some(estimate), None) = (&self.progress, &estimate, budget) {
                progress(estimate);
            }
            stop_reason(total, estimate.as_ref(), goal, budget)
        };

        let merger =
            Merger::new(estimator.width(), samples.div_ceil(size), &interruptions, verdict);
        let work = |queue: &dyn Queue| drain_in_parallel(queue, &simulate);
        match self.cluster.as_ref().filter(|_| budget.is_none()) {
            Some(cluster) => cluster.run(
                fingerprint(&(self.substream, self.events, size, digest)),
                &merger,
                &work,
            ),
            None => work(&merger),
        }
        let (total, outcome) = merger.finish();
        self.events += total.events;
        let stopped = match outcome {
            Err(Error::Interrupted) if interruptions.user.is_cancelled() => Stopped::Cancelled,
            Err(Error::Interrupted) => Stopped::OutOfBudget,
            other => other?,
        };
        Ok(with_doubts(Estimate { stopped, ..summarize(estimator, &total, goal)? }, goal))
    }
}

fn summarize(estimator: &dyn Estimator, total: &Block, goal: &Goal) -> Result<Estimate, Error> {
    let value = |means: &[f64]| estimator.value(means);
    let witness = |means: &[f64]| estimator.witness(means);
    let mut estimate = Estimate::new(value, witness, &total.tally, total.events, goal.confidence)?;
    estimator.review(&total.tally, goal, &mut estimate);
    Ok(estimate)
}

/// Why the run ends with the blocks in `total`, if it does.
fn stop_reason(
    total: &Block,
    estimate: Option<&Estimate>,
    goal: &Goal,
    budget: Option<u64>,
) -> Option<Stopped> {
    let count = total.tally.count();
    let done = match goal.samples {
        Some(samples) => count >= samples,
        None => estimate.is_some_and(|estimate| estimate.drifts || goal.is_met_by(estimate)),
    };
    let spent = count >= FEWEST_PILOT_SAMPLES
        && budget.is_some_and(|events| total.events + count >= events);
    done.then_some(Stopped::AtGoal).or(spent.then_some(Stopped::OutOfBudget))
}

/// Simulates the queue's blocks on every thread of the pool.
fn drain_in_parallel(queue: &dyn Queue, simulate: &(impl Fn(u64) -> Result<Block, Error> + Sync)) {
    let drain = || {
        std::iter::from_fn(|| queue.claim()).for_each(|index| queue.submit(index, simulate(index)))
    };
    rayon::scope(|scope| (0..rayon::current_num_threads()).for_each(|_| scope.spawn(|_| drain())));
}

/// Adds a warning if the samples do not support the interval.
fn with_doubts(mut estimate: Estimate, goal: &Goal) -> Estimate {
    let claimed = if goal.is_met_by(&estimate) { 1.0 } else { estimate.relative_half_width() };
    estimate.warnings.extend(estimate.doubt(claimed));
    estimate
}
