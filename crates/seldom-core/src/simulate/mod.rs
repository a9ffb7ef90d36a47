//! Moves a model from state to state, and scores its paths.

mod agenda;
mod frame;
mod observer;
mod path;
mod rate_tree;
mod sampler;
mod scores;
mod settling;
mod simulator;
mod start;
mod warm_up;

pub use agenda::TIE;
pub use frame::Frame;
pub use observer::{Observer, Plain};
pub use path::{End, Limit, Path, Timekeeping};
pub use sampler::{Sampler, crude};
pub use scores::{Scores, Weight};
pub use settling::Settling;
pub use simulator::{Clock, LONGEST_STREAK, Simulator, endless_streak};
pub use start::Start;
