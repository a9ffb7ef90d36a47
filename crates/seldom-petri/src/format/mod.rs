//! Nets in files.

mod foreign;
mod greatspn;
mod pnml;
mod toml_reader;
mod toml_writer;
