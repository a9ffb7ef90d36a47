//! How often a highly dependable system fails: a model file in, a number with an honest error bar out.
//!
//! This crate loads a model, chooses a method and reports. The crates under it do the work, and each
//! is useful alone.
//!
//! ```
//! use seldom::{Model, Options};
//!
//! let model = Model::from_text("pair.toml", r#"
//!     kind = "petri"
//!     down = "up == 0"
//!     places = { up = 2 }
//!     transitions.fail = { from = ["up"], rate = "1e-9 * up" }
//!     transitions.repair = { to = ["up"], guard = "up < 2", rate = 1 }
//! "#)?;
//! let report = seldom::run(&model, &["unavailability".parse()?], &Options::default())?;
//! assert!((report.results[0].value.unwrap() / 2e-18 - 1.0).abs() < 1e-6);
//! # Ok::<(), seldom::Error>(())
//! ```

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod engine;
mod error;
mod measure;
mod model;
mod output;
mod study;

pub use engine::{
    Answer, Check, Choice, ComponentImportance, Diagnostics, Explanation, FailureMode, MinimalCut,
    Options, Progress, Status, Tuning, methods,
};
pub use error::Error;
pub use measure::Measure;
pub use model::{Model, ReadOptions};
pub use output::Output;
pub use seldom_core::{Cancel, Goal};
pub use seldom_solve::Solver;
pub use study::{
    Axis, CaseResults, Coverage, Design, Experiment, Export, Format, Info, Optimum, Published,
    Report, Row, Search, Suite, Sweep, Trial, check, export, info, optimize, run, sweep,
};
