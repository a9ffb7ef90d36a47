//! Finds the best of many designs, each a vector of whole numbers, when evaluations may be noisy.
//!
//! ```
//! use seldom_optimize::{Problem, Score, search};
//!
//! // More units make a failure of all less likely, and an uncovered fault more likely.
//! let problem = Problem::new(vec![1..=10]);
//! let risk = |design: &[i64]| 0.1f64.powi(design[0] as i32) + 0.005 * design[0] as f64;
//! let outcome = search(&problem, &mut |design, _, _| Ok(Score::exact(risk(design))))?;
//! assert_eq!(outcome.ranking[0].design, [3]);
//! # Ok::<(), seldom_optimize::Error<std::convert::Infallible>>(())
//! ```

mod problem;
mod rel_opt;
mod search;

pub use problem::{Constraint, Error, Outcome, Problem, Rated, Score};
pub use rel_opt::rel_opt;
pub use search::{Evaluate, exhaustive, search};
