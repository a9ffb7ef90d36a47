//! What one thread needs while it simulates: random numbers, and a count that knows when to stop.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use rayon::prelude::*;

use crate::distribution::Stream;
use crate::error::Error;
use crate::model::Model;

/// Events between looks at the clock. An event of a huge net takes milliseconds, so the stride
/// starts short, and grows only while the looks come within `SHORT_GAP` of each other.
const SHORTEST_STRIDE: u64 = 32;
const LONGEST_STRIDE: u64 = 8192;
const SHORT_GAP: Duration = Duration::from_millis(5);

/// About what a copy of a path takes for each of the model's events: its rate, its clock and its places.
const BYTES_PER_EVENT: usize = 80;

/// A switch that stops runs from another thread or a signal handler. Clones share it.
#[derive(Debug, Clone, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    /// Asks every run that holds this switch to report what it has.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether [`cancel`](Self::cancel) was called.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// The reasons to drop unfinished work.
#[derive(Debug, Clone, Default)]
pub(crate) struct Interruptions {
    pub user: Cancel,
    pub run_over: Cancel,
    pub deadline: Option<Instant>,
    /// The bytes that it may hold.
    pub memory: Option<usize>,
}

impl Interruptions {
    /// For one of the tasks that run side by side.
    pub fn for_one_thread(&self) -> Self {
        let memory = self.memory.map(|bytes| bytes / rayon::current_num_threads());
        Self { memory, ..self.clone() }
    }

    pub fn any(&self, now: Instant) -> bool {
        self.user.is_cancelled()
            || self.run_over.is_cancelled()
            || self.deadline.is_some_and(|deadline| now >= deadline)
    }
}

/// The random stream and event count of one block or pilot.
#[derive(Debug)]
pub struct Work {
    /// The block's own random numbers.
    pub stream: Stream,
    events: u64,
    next_check: u64,
    stride: u64,
    last_check: Instant,
    allowance: u64,
    interruptions: Interruptions,
}

impl Work {
    /// Work that nothing limits or interrupts.
    pub fn new(stream: Stream) -> Self {
        Self::limited(stream, u64::MAX, Interruptions::default())
    }

    pub(crate) fn limited(stream: Stream, allowance: u64, interruptions: Interruptions) -> Self {
        Self {
            stream,
            events: 0,
            next_check: SHORTEST_STRIDE.min(allowance),
            stride: SHORTEST_STRIDE,
            last_check: Instant::now(),
            allowance,
            interruptions,
        }
    }

    /// The events counted so far.
    pub fn events(&self) -> u64 {
        self.events
    }

    /// Counts simulated events. The error, which means that the work must stop, is to be passed on.
    #[inline]
    pub fn count(&mut self, events: u64) -> Result<(), Error> {
        self.events += events;
        if self.events < self.next_check { Ok(()) } else { self.check() }
    }

    /// Does a task for each item, on all threads. Each has a stream of its own, so the results do not depend on
    /// the number of threads, and each may use all that is left of the allowance.
    #[doc(hidden)]
    pub fn in_parallel<T: Send, U: Send>(
        &mut self,
        items: &mut [T],
        task: impl Fn(&mut T, &mut Self) -> Result<U, Error> + Sync,
    ) -> Result<Vec<U>, Error> {
        let seed = self.stream.sample(rand::distr::StandardUniform);
        let allowance = self.allowance.saturating_sub(self.events);
        let interruptions = self.interruptions.for_one_thread();
        let run = |(index, item)| {
            let stream = Stream::new(seed, 0, index as u64);
            let mut work = Self::limited(stream, allowance, interruptions.clone());
            (work.check().and_then(|()| task(item, &mut work)), work.events)
        };
        let (results, events): (Vec<_>, Vec<u64>) =
            items.par_iter_mut().enumerate().map(run).unzip();
        self.events += events.iter().sum::<u64>();
        results.into_iter().collect()
    }

    /// Refuses to go on if `what` takes more memory than there is for this work.
    #[inline]
    #[doc(hidden)]
    pub fn hold(&self, bytes: usize, what: &str) -> Result<(), Error> {
        let Some(limit) = self.interruptions.memory.filter(|&limit| bytes > limit) else {
            return Ok(());
        };
        Err(Error::Unanswerable(format!(
            "there is too little memory for {what}: {} MiB or more are needed, and {} MiB can be had",
            bytes.div_ceil(1 << 20),
            limit >> 20
        )))
    }

    /// Like [`hold`](Self::hold), for so many copies of a path.
    #[inline]
    #[doc(hidden)]
    pub fn hold_paths(&self, model: &impl Model, paths: usize, what: &str) -> Result<(), Error> {
        self.hold(paths.saturating_mul(BYTES_PER_EVENT * model.event_count()), what)
    }

    /// Looks for a reason to stop, in a loop that simulates no events.
    #[cold]
    pub fn check(&mut self) -> Result<(), Error> {
        let now = Instant::now();
        let quick = now - std::mem::replace(&mut self.last_check, now) < SHORT_GAP;
        let stride = if quick { self.stride * 2 } else { self.stride / 2 };
        self.stride = stride.clamp(SHORTEST_STRIDE, LONGEST_STRIDE);
        self.next_check = (self.events + self.stride).min(self.allowance);
        if self.events >= self.allowance {
            Err(Error::OverBudget(self.allowance))
        } else if self.interruptions.any(now) {
            Err(Error::Interrupted)
        } else {
            Ok(())
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_passed_deadline_stops_work_within_a_few_events() {
        let interruptions = Interruptions { deadline: Some(Instant::now()), ..Default::default() };
        let mut work = Work::limited(Stream::new(0, 0, 0), u64::MAX, interruptions);
        assert!((0..SHORTEST_STRIDE).any(|_| matches!(work.count(1), Err(Error::Interrupted))));
    }
}
