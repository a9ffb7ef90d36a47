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

mod audition;
mod block;
pub mod distribution;
mod dual;
mod error;
mod estimate;
mod frame;
mod model;
mod path;
mod question;
mod runner;
mod sampler;
mod simulator;
mod stream;
mod tally;
mod warm_up;
mod work;

pub use audition::{Audition, Candidate, Outcome, Remark};
pub use block::{Block, Cluster, Queue};
pub use distribution::Distribution;
pub use dual::Dual;
pub use error::{Error, Fault};
pub use estimate::{Estimate, Goal, Stopped, normal_quantile};
pub use frame::Frame;
pub use model::{Event, Memory, Model, Timing, checked_rate, keep_highest_priority};
pub use path::{End, Escort, Limit, Path, Plain, Scores, Timekeeping, Weight};
pub use question::{Quantity, Question, Slopes, Summed, Target};
pub use runner::{Estimator, Runner};
pub use sampler::{Sampler, crude};
pub use simulator::{Clock, Simulator};
pub use stream::Stream;
pub use tally::Tally;
pub use work::{Cancel, Work};

/// A 64-bit digest of a state, the same in every run.
pub fn fingerprint(value: &impl std::hash::Hash) -> u64 {
    std::hash::BuildHasher::hash_one(&rustc_hash::FxBuildHasher, value)
}
