//! One test program, since each would take its own time to link.

mod chain;
mod derivative;
mod parts;
mod random_parts;
