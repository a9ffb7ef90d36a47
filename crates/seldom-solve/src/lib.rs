//! Continuous-time Markov chains, solved so that a probability of 1e-100 has as many correct digits
//! as one of 0.5.
//!
//! No solver subtracts one probability from another, each result comes with an estimate of its
//! *relative* error, and an iteration that does not converge is an [`Error`], never a number.
//!
//! ```
//! use seldom_solve::{Chain, Options};
//!
//! // Two units and one repair crew; the state is the number failed.
//! let chain = Chain::from_transitions(3, [(0, 1, 2e-30), (1, 2, 1e-30), (1, 0, 1.0), (2, 1, 1.0)])?;
//! let long_run = chain.long_run(&[(0, 1.0)], &Options::default())?;
//! assert!((long_run.value[2] / 2e-60 - 1.0).abs() < 1e-12);
//! let mttf = chain.mean_time_to(&[(0, 1.0)], &[false, false, true], &Options::default())?;
//! assert!((mttf.value / 5e59 - 1.0).abs() < 1e-12);
//! # Ok::<(), seldom_solve::Error>(())
//! ```

mod absorption;
mod chain;
mod classes;
mod long_run;
mod options;
mod stationary;
mod transient;

pub use chain::{Chain, Initial};
pub use options::{Error, Options, SMALLEST, Solution, Solver};
/// The matrix library that [`Chain::new`] takes its rates from.
pub use sprs;
pub use transient::{Curve, Evolution, Poisson, Side};
