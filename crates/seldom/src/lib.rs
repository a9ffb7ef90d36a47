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

mod blocks;
mod change;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod degradation;
mod derivative;
mod error;
mod evaluate;
mod export;
mod idle;
mod info;
mod load;
mod measure;
mod model;
mod net;
mod network;
mod optimize;
mod options;
mod output;
mod recipe;
mod report;
mod suite;
mod sweep;

pub use error::Error;
pub use evaluate::{check, run};
pub use export::{Export, Format, export};
pub use info::{Info, info};
pub use measure::Measure;
pub use model::{Model, ReadOptions};
pub use network::{ComponentImportance, Explanation, MinimalCut};
pub use optimize::{Design, Optimum, Search, optimize};
pub use options::{Choice, Options, Progress, Tuning, methods};
pub use output::Output;
pub use report::{Answer, Check, Diagnostics, Report, Status};
pub use seldom_core::{Cancel, Goal};
pub use seldom_solve::Solver;
pub use suite::{CaseResults, Coverage, Experiment, Published, Suite, Trial};
pub use sweep::{Axis, Row, Sweep, sweep};
