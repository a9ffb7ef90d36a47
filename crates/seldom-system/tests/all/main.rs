//! One test program, since each would take its own time to link.

mod nets;
mod support;
