//! What one thread needs while it simulates: random numbers, and a count that knows when to stop.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::distribution::Stream;
use crate::error::Error;

/// Events between looks at the clock. An event of a huge net takes milliseconds, so the stride
/// starts short, and grows only while the looks come within `SHORT_GAP` of each other.
const SHORTEST_STRIDE: u64 = 32;
const LONGEST_STRIDE: u64 = 8192;
const SHORT_GAP: Duration = Duration::from_millis(5);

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
}

impl Interruptions {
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
