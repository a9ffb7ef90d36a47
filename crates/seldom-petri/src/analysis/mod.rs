//! What can be told of a compiled net without running it, for the estimators to be guided by.

mod causes;
mod condition;
mod failure_mode;
mod failures;
mod recovery;
mod slopes;
mod sum;

pub use condition::Condition;
pub use slopes::RateSlopes;
