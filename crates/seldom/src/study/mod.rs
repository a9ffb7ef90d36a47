//! What a user asks of a model: runs, checks, sweeps, searches, suites, descriptions and exports.

mod export;
mod idle;
mod info;
mod load;
mod optimize;
mod recipe;
mod run;
mod suite;
mod sweep;

pub use export::{Export, Format, export};
pub use info::{Info, info};
pub use optimize::{Design, Optimum, Search, optimize};
#[cfg(feature = "mpi")]
pub(crate) use recipe::Recipe;
pub use run::{Report, check, run};
pub use suite::{CaseResults, Coverage, Experiment, Published, Suite, Trial};
pub use sweep::{Axis, Row, Sweep, sweep};
pub(crate) use sweep::{Point, point_text};
