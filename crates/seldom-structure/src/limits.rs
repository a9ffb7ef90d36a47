//! When to give up, and why there is no result.

use std::sync::Arc;

/// Steps between looks at the clock and the memory: well under a millisecond.
const STEPS_PER_CHECK: u64 = 4096;

/// Recursion this deep fits on any thread's stack.
const SAFE_DEPTH: usize = 500;

/// Several times what a level of recursion takes, even without optimization.
const STACK_PER_LEVEL: usize = 4096;

/// When the work on a structure gives up.
#[derive(Clone)]
#[non_exhaustive]
pub struct Limits {
    /// About the most memory for one diagram.
    pub bytes: usize,
    /// The most steps for one diagram. A few million take a second.
    pub steps: u64,
    /// Asked now and then; `true` ends the work with [`Error::Interrupted`].
    pub interrupted: Arc<dyn Fn() -> bool + Send + Sync>,
}

impl Default for Limits {
    fn default() -> Self {
        Self { bytes: 1 << 30, steps: u64::MAX, interrupted: Arc::new(|| false) }
    }
}

/// Why there is no result.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A limit was reached.
    #[error("the decision diagram of the structure outgrew its budget")]
    TooLarge,
    /// [`Limits::interrupted`] said so.
    #[error("the work on the decision diagram was stopped")]
    Interrupted,
    /// The function is malformed, or has no exact value, for this reason.
    #[error("{0}")]
    Invalid(String),
}

/// Counts work against the limits.
pub(crate) struct Meter<'l> {
    limits: &'l Limits,
    most_steps: u64,
    steps: u64,
}

impl<'l> Meter<'l> {
    pub fn new(limits: &'l Limits) -> Self {
        Self::up_to(limits.steps, limits)
    }

    pub fn up_to(most_steps: u64, limits: &'l Limits) -> Self {
        Self { limits, most_steps, steps: 0 }
    }

    /// One more step, with `bytes` in use.
    #[inline]
    pub fn step(&mut self, bytes: impl FnOnce() -> usize) -> Result<(), Error> {
        self.steps += 1;
        if !self.steps.is_multiple_of(STEPS_PER_CHECK) {
            Ok(())
        } else if self.steps > self.most_steps || bytes() > self.limits.bytes {
            Err(Error::TooLarge)
        } else if (self.limits.interrupted)() {
            Err(Error::Interrupted)
        } else {
            Ok(())
        }
    }
}

/// Does work that recurses `depth` deep, on a thread of its own if that needs a larger stack.
pub(crate) fn recursing<T: Send>(
    depth: usize,
    work: impl FnOnce() -> Result<T, Error> + Send,
) -> Result<T, Error> {
    if depth <= SAFE_DEPTH {
        return work();
    }
    std::thread::scope(|scope| {
        let builder = std::thread::Builder::new().stack_size(depth * STACK_PER_LEVEL);
        let thread = builder.spawn_scoped(scope, work).map_err(|_| Error::TooLarge)?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
