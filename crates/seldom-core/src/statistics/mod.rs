//! From samples to an estimate with its interval.

mod dual;
mod estimate;
mod tally;

pub use dual::Dual;
pub(crate) use estimate::FEWEST_EFFECTIVE_SAMPLES;
pub use estimate::{Estimate, Goal, ModeShare, Stopped, normal_quantile};
pub use tally::Tally;
