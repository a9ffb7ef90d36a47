//! The kinds of model: one file and one row each.

mod degradation;
mod network;
mod petri;
mod system;

use seldom_expr::Error;
use seldom_input::Table;

use super::body::Body;
use super::read::FileFormat;

pub(crate) const KINDS: &[Kind] = &[petri::KIND, system::KIND, network::KIND, degradation::KIND];

pub(crate) struct Kind {
    /// The value of `kind` in a TOML file.
    pub name: &'static str,
    /// What it is, and a commented file to start from.
    #[cfg_attr(not(feature = "cli"), expect(dead_code))]
    pub help: &'static str,
    #[cfg_attr(not(feature = "cli"), expect(dead_code))]
    pub starter: &'static str,
    pub from_table: fn(Table<'_>) -> Result<Box<dyn Body>, Error>,
    /// Other tools' files that hold such a model.
    pub formats: &'static [FileFormat],
}
