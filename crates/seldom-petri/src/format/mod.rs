//! Nets in files.

mod foreign;
mod greatspn;
mod pnml_reader;
mod pnml_writer;
mod toml_reader;
mod toml_writer;
