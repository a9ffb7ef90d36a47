//! Nets in files.

mod dot;
mod foreign;
mod greatspn;
mod jani;
mod matrix_market;
mod pnml;
mod toml_reader;
mod toml_writer;

pub use jani::Property;
