//! Nets in files.

mod toml_reader;
