//! Stochastic Petri nets with guards, inhibitors, marking-dependent rates and arcs, immediate
//! transitions and general delays.
//!
//! A [`Net`] is built in code or read from a file. It compiles to a [`CompiledNet`], which is a
//! [`seldom_core::Model`]: the one definition of the net's behaviour, from which both simulation
//! and the [`Reachability`] graph follow.
//!
//! ```
//! use seldom_petri::{Limits, Net, Transition};
//!
//! let net = Net::default()
//!     .with_parameter("lambda", 1e-5)
//!     .with_place("up", 3)
//!     .with_place("failed", 0)
//!     .with(Transition::exponential("fail", "lambda * up".parse()?).from("up").to("failed"))
//!     .with(Transition::exponential("repair", 0.5.into()).from("failed").to("up"));
//! let graph = net.compile()?.explore(&Limits::default())?;
//! assert_eq!((graph.markings.len(), graph.rates.nnz()), (4, 6));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod analysis;
mod compile;
mod explore;
mod format;
mod net;

pub use analysis::{Condition, RateSlopes};
pub use compile::{CompiledNet, Marking};
pub use explore::{ExploreError, Limits, Markings, Reachability, Successors};
pub use format::Property;
pub use net::{Arc, Firing, Instance, Interrupt, Net, Place, Transition};
pub use seldom_expr::{Error, Expr};
