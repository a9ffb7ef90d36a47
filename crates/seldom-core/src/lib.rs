//! The ground that every seldom estimator stands on: random streams, distributions, statistics,
//! the [`Model`] trait with its simulator, and one parallel run loop.
//!
//! ```
//! use seldom_core::{Event, Fault, Goal, Model, Quantity, Question, Runner};
//!
//! /// A pump that fails once in 9 hours and is repaired in one. The state is "it works".
//! struct Pump;
//!
//! impl Model for Pump {
//!     type State = bool;
//!     fn event_count(&self) -> usize { 1 }
//!     fn initial_state(&self) -> bool { true }
//!     fn rate(&self, works: &bool, _: Event) -> Result<f64, Fault> {
//!         Ok(if *works { 1.0 / 9.0 } else { 1.0 })
//!     }
//!     fn fire(&self, works: &mut bool, _: Event) -> Result<(), Fault> {
//!         *works = !*works;
//!         Ok(())
//!     }
//! }
//!
//! let down = |works: &bool| !works;
//! let question = Question::new(&Pump, &down, Quantity::LongRun);
//! let estimate = seldom_core::crude(&question, &Goal::precision(0.01), &mut Runner::new(1))?;
//! assert!(estimate.low <= 0.1 && 0.1 <= estimate.high);
//! # Ok::<(), seldom_core::Error>(())
//! ```

pub mod distribution;
mod error;
mod model;
mod run;
mod simulate;
mod statistics;

pub use distribution::{Distribution, Stream};
pub use error::{Error, Fault};
pub use model::{Event, Memory, Model, Quantity, Question, Slopes, Target, Timing};
pub use run::{Cancel, Estimator, Outcome, Runner, Work};
pub use simulate::{Simulator, crude};
pub use statistics::{Estimate, Goal, ModeShare, Stopped, Tally};

/// The parts from which seldom's other crates build their estimators. They may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::model::{
        Gate, LocalState, Recurrence, Resource, Structure, Summed, Unit, checked_rate, fingerprint,
        keep_highest_priority,
    };
    pub use crate::run::{
        Block, Candidate, Cluster, FEWEST_PILOT_HITS, PilotSelection, Queue, Remark,
    };
    pub use crate::simulate::{
        Clock, End, Frame, LONGEST_STREAK, Limit, Observer, Path, Plain, Sampler, Scores, Settling,
        Start, TIE, Timekeeping, Weight, endless_streak,
    };
    pub use crate::statistics::{Dual, normal_quantile};
}
