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

mod aftermath;
mod compile;
mod compiled;
mod condition;
mod explore;
mod format;
mod instance;
mod interrupt;
mod net;
mod scope;
mod shortcut;
mod slopes;
mod structure;
mod sum;
mod ways;

pub use compiled::{CompiledNet, Marking};
pub use condition::Condition;
pub use explore::{ExploreError, Limits, Markings, Reachability};
pub use instance::Instance;
pub use interrupt::Interrupt;
pub use net::{Arc, Firing, Net, Place, Transition};
pub use scope::distribution;
pub use seldom_expr::{Error, Expr};
pub use slopes::RateSlopes;
