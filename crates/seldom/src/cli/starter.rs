//! Commented models to start from.

use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result};
use clap::ValueEnum;

#[derive(Clone, Copy, ValueEnum)]
pub enum Starter {
    /// Components, crews and spares
    System,
    /// A stochastic Petri net
    Petri,
    /// Links and nodes that fail independently
    Network,
    /// A unit that wears in stages
    Degradation,
}

impl Starter {
    /// Writes a new file, or else to standard output.
    pub fn write(self, file: Option<&Path>) -> Result<()> {
        let text = match self {
            Self::System => include_str!("../../starters/system.toml"),
            Self::Petri => include_str!("../../starters/petri.toml"),
            Self::Network => include_str!("../../starters/network.toml"),
            Self::Degradation => include_str!("../../starters/degradation.toml"),
        };
        let Some(path) = file else { return super::terminal::write(text) };
        let name = path.display().to_string();
        let word = shlex::try_quote(&name)?;
        std::fs::File::create_new(path)
            .and_then(|mut file| file.write_all(text.as_bytes()))
            .with_context(|| format!("cannot create {name}"))?;
        tell!("wrote {name}; try `seldom run {word}`");
        Ok(())
    }
}
