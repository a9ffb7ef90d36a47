//! Systems as reliability engineers describe them: components, crews, spares and a structure.
//!
//! A [`System`] compiles to a Petri net, so every solver and estimator works on it. One whose
//! components have only a mission reliability is a static [`BlockDiagram`].
//!
//! ```
//! use seldom_system::System;
//!
//! let system = System::from_toml(r#"
//!     kind = "system"
//!     up = "pump >= 2"
//!     components.pump = { count = 3, failure = 1e-20 }
//! "#)?;
//! let (unreliability, _) = system.block_diagram()?.solve()?;
//! assert!((unreliability / 3e-40 - 1.0).abs() < 1e-12);
//! # Ok::<(), seldom_system::Error>(())
//! ```

mod blocks;
mod builder;
mod compile;
mod crews;
mod faults;
mod needs;
mod read;
mod separate;
mod structure;
mod system;

pub use blocks::{BlockDiagram, Trials};
pub use seldom_expr::Error;
pub use separate::Separated;
pub use system::System;
