//! What can be told of a compiled net without running it, for the estimators to be guided by.

mod causes;
mod condition;
mod cone;
mod failure_mode;
mod failures;
mod recovery;
mod recurrence;
mod slopes;
mod sum;
mod units;

pub use condition::Condition;
pub use slopes::RateSlopes;
