//! Transient estimators that rest on returns to the initial state of a Markov model.

mod cycles;
mod forcing;

pub(crate) use cycles::{Bounds, Cycles, Laplace};
pub(crate) use forcing::{Forced, Sojourn};
