//! The chance that a network's terminals are cut apart, when links and nodes fail independently.
//!
//! Results are sums of failure probabilities, never `1 - R`, so 1e-99 is as accurate as 0.1.
//!
//! ```
//! use seldom_network::{Limits, Topology};
//!
//! let mut ring = Topology::from_csv("from,to\na,b\nb,c\nc,d\nd,a\n")?;
//! ring.set_terminals(["a", "c"]);
//! ring.link_failure = Some(1e-30.into());
//! let exact = ring.network()?.solve(&Limits::default())?;
//! assert!((exact.unreliability / 4e-60 - 1.0).abs() < 1e-12);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod chance;
mod cuts;
mod doubts;
mod exact;
mod flow;
mod format;
mod graph;
mod importance;
mod name_list;
mod network;
mod reduce;
mod simulate;
mod spelling;
mod topology;

pub use exact::{Exact, ExactError, Limits};
pub use format::{Direction, GraphFormat};
pub use importance::Importance;
pub use network::{Component, Cut, Network, Node};
/// The graph library that [`Network`] is built from.
pub use petgraph;
pub use seldom_expr::{Error, Expr};
pub use simulate::Method;
pub use topology::Topology;
