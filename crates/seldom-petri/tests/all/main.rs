//! One test program, since each would take its own time to link.

mod greatspn;
mod modules;
mod pipe;
mod support;
