//! Rare-event estimators for any [`seldom_core::Model`]: importance sampling and splitting, with
//! automatic tuning and an automatic choice among them.
//!
//! ```
//! use seldom_core::{Event, Fault, Goal, Model, Quantity, Question, Runner};
//! use seldom_rare::{Method, Settings};
//!
//! /// Five units and one repair crew. The state is the number failed.
//! struct Bank;
//!
//! impl Model for Bank {
//!     type State = u32;
//!     fn event_count(&self) -> usize { 2 }
//!     fn initial_state(&self) -> u32 { 0 }
//!     fn rate(&self, &failed: &u32, event: Event) -> Result<f64, Fault> {
//!         Ok([1e-8 * f64::from(5 - failed), f64::from(failed.min(1))][event])
//!     }
//!     fn fire(&self, failed: &mut u32, event: Event) -> Result<(), Fault> {
//!         *failed = if event == 0 { *failed + 1 } else { *failed - 1 };
//!         Ok(())
//!     }
//! }
//!
//! let down = |failed: &u32| *failed == 5;
//! let question = Question::new(&Bank, &down, Quantity::LongRun);
//! let settings = Settings::default();
//! let goal = Goal::precision(0.01);
//! let outcome = seldom_rare::estimate(&question, Method::Auto, &settings, &goal, &mut Runner::new(1))?;
//! assert!((outcome.estimate.value - 1.2e-38).abs() < 2.0 * outcome.estimate.half_width());
//! # Ok::<(), seldom_core::Error>(())
//! ```

mod cross_entropy;
pub mod degradation;
mod guide;
mod home;
mod method;
mod modes;
mod outcomes;
mod policy;
mod prepare;
mod quantity;
mod sampling;
mod select;
mod splitting;
mod timing;
mod transient;

pub use method::{Grouping, Method, Settings, Tuned, estimate};
