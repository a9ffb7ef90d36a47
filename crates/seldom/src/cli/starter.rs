//! Commented models to start from.

use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result};
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};

use crate::model::KINDS;

/// The text of a new model.
#[derive(Clone, Copy)]
pub struct Starter(&'static str);

impl Starter {
    /// Reads the name of a kind of model.
    pub fn parser() -> impl TypedValueParser<Value = Self> {
        let names = KINDS.iter().map(|kind| PossibleValue::new(kind.name).help(kind.help));
        PossibleValuesParser::new(names).try_map(|name| {
            let kind = KINDS.iter().find(|kind| kind.name == name);
            kind.map(|kind| Self(kind.starter)).ok_or("unknown kind")
        })
    }

    /// Writes a new file, or else to standard output.
    pub fn write(self, file: Option<&Path>) -> Result<()> {
        let Some(path) = file else { return super::terminal::write(self.0) };
        let name = path.display().to_string();
        let word = shlex::try_quote(&name)?;
        std::fs::File::create_new(path)
            .and_then(|mut file| file.write_all(self.0.as_bytes()))
            .with_context(|| format!("cannot create {name}"))?;
        tell!("wrote {name}; try `seldom run {word}`");
        Ok(())
    }
}
