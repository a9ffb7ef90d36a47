//! One test program, since each would take its own time to link.

mod calendars;
mod chain;
mod derivative;
mod parts;
mod random_parts;
mod regenerative;
mod stages;
mod support;
