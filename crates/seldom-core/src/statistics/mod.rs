//! From samples to an estimate with its interval.

mod dual;
mod estimate;
mod tally;

pub use dual::Dual;
pub use estimate::{Estimate, Goal, ModeShare, Stopped, normal_quantile};
pub use tally::Tally;
