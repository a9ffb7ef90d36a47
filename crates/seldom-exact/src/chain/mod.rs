//! Measures from the Markov chain of a whole net.

mod start;
mod state_space;

pub use start::at_the_start;
pub use state_space::StateSpace;
