//! Functions of independent variables, as in block diagrams and fault trees: their probability, the
//! frequency with which they become true, their minimal cuts, and the importance of each variable.
//!
//! A [`Builder`] makes gates. It compiles one of them to a [`Structure`], which has a decision
//! diagram for each module. The chances of true and of false are carried side by side and nothing
//! is subtracted, so a result keeps its digits down to 1e-270. The [`formula`] module starts from an
//! expression instead.
//!
//! ```
//! use seldom_structure::{Builder, Limits};
//!
//! // Two of three pumps have failed, or the valve has.
//! let mut builder = Builder::default();
//! let [a, b, c, valve] = [0, 1, 2, 3].map(|variable| builder.event(variable));
//! let pumps = builder.at_least(2, [a, b, c]);
//! let top = builder.any([pumps, valve]);
//! let structure = builder.compile(top, &Limits::default())?;
//!
//! let laws = [1e-50, 1e-50, 1e-50, 1e-100].map(|failure| [1.0 - failure, failure]);
//! assert!((structure.chances(&laws).holds / 4e-100 - 1.0).abs() < 1e-12);
//! assert_eq!(structure.minimal_cuts(&Limits::default())?.count(), 4.0);
//! # Ok::<(), seldom_structure::Error>(())
//! ```

mod builder;
mod chance;
mod cuts;
mod diagram;
pub mod formula;
mod limits;
mod modules;
mod order;
mod sensitivity;
mod structure;

pub use builder::{Builder, Gate, Term};
pub use chance::{Chances, LEAST_CHANCE, both};
pub use cuts::{Cut, Cuts};
pub use limits::{Error, Limits};
pub use sensitivity::Change;
pub use structure::Structure;
