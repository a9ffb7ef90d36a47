//! A Petri net's measures without sampling. An answer comes with an estimate of its relative error,
//! and what cannot be solved is declined with the reason.
//!
//! [`StateSpace`] solves the Markov chain of a whole net. [`Parts`] splits a net into independent
//! parts, solves each and combines them, which reaches thousands of components. It also solves general
//! delays, in a net of one part or many, where they regenerate or keep to a calendar.
//!
//! ```
//! use seldom_exact::{Limits, Options, Quantity, Query, StateSpace};
//! use seldom_petri::{Net, Transition};
//!
//! let net = Net::default()
//!     .with_place("up", 2)
//!     .with_place("failed", 0)
//!     .with(Transition::exponential("fail", "1e-9 * up".parse()?).from("up").to("failed"))
//!     .with(Transition::exponential("repair", 1.into()).from("failed").to("up"))
//!     .compile()?;
//! let query = Query::condition(&net, Quantity::LongRun, &"up == 0".parse()?)?;
//! let space = StateSpace::explore(&net, &Limits::default())?;
//! let unavailability = space.solve(&net, &query, &Options::default())?;
//! assert!((unavailability.solution.value / 2e-18 - 1.0).abs() < 1e-6);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod chain;
mod clocks;
mod derivative;
mod error;
mod parts;
mod query;

pub use chain::{StateSpace, at_the_start};
pub use derivative::{Derivative, derivative};
pub use error::Error;
pub use parts::{Budget, Census, Listed, Parts, Plan, Unknown};
pub use query::{Finding, PRECISION, Query, SMALLEST, Solved};
pub use seldom_core::Quantity;
pub use seldom_petri::Limits;
pub use seldom_solve::{Options, Side, Solution};
