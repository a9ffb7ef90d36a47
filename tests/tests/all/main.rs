//! One test program, since each would take its own time to link.

mod command_line;
mod degradation;
mod exact;
mod general;
mod importance_sampling;
mod random_nets;
mod splitting;
mod support;
