//! The one run loop, and the choice among estimators by pilot runs.

mod block;
mod pilot_selection;
mod runner;
mod work;

pub use block::{Block, Cluster, Queue};
pub use pilot_selection::{Candidate, FEWEST_PILOT_HITS, Outcome, PilotSelection, Remark};
pub use runner::{Estimator, Runner};
pub use work::{Cancel, Work};
