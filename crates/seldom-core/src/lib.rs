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
mod escort;
mod estimate;
mod frame;
mod model;
mod path;
mod question;
mod runner;
mod sampler;
mod scores;
mod simulator;
mod stream;
mod tally;
mod warm_up;
mod work;

pub use audition::Outcome;
pub use distribution::Distribution;
pub use error::{Error, Fault};
pub use estimate::{Estimate, Goal, Stopped};
pub use model::{Event, Memory, Model, Timing};
pub use question::{Quantity, Question, Slopes, Target};
pub use runner::{Estimator, Runner};
pub use sampler::crude;
pub use simulator::Simulator;
pub use stream::Stream;
pub use tally::Tally;
pub use work::{Cancel, Work};

use internal::*;

/// The parts from which seldom's other crates build their estimators. They may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::audition::{Audition, Candidate, Remark};
    pub use crate::block::{Block, Cluster, Queue};
    pub use crate::dual::Dual;
    pub use crate::escort::{Escort, Plain};
    pub use crate::estimate::normal_quantile;
    pub use crate::frame::Frame;
    pub use crate::model::{checked_rate, fingerprint, keep_highest_priority};
    pub use crate::path::{End, Limit, Path, Timekeeping};
    pub use crate::question::Summed;
    pub use crate::sampler::Sampler;
    pub use crate::scores::{Scores, Weight};
    pub use crate::simulator::{Clock, LONGEST_STREAK, endless_streak};
}
