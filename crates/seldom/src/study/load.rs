//! Loads a model: reads its file, and looks up the measures that it names.

use std::path::Path;
use std::sync::Arc;

use seldom_input::Source;

use crate::error::Error;
use crate::measure::Measure;
use crate::model::{Model, ReadOptions};

fn of_net(net: Option<&str>) -> ReadOptions {
    ReadOptions { net: net.map(str::to_owned), ..ReadOptions::default() }
}

impl Model {
    /// Reads a model file of any supported format.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::load_net(path, None)
    }

    /// Like [`load`](Self::load), and picks the net with this name from a file that holds several.
    pub fn load_net(path: impl AsRef<Path>, net: Option<&str>) -> Result<Self, Error> {
        Self::load_with(path, &of_net(net))
    }

    /// Like [`load`](Self::load), with a say in how the file is read.
    pub fn load_with(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self, Error> {
        let source =
            Source::read(path.as_ref()).map_err(|error| Error::Input(error.to_string()))?;
        Self::from_source(source, options)
    }

    /// Reads a model from a file's bytes. `name` stands for the file in messages.
    pub fn from_bytes(name: &str, bytes: &[u8], net: Option<&str>) -> Result<Self, Error> {
        Self::from_source(
            Source::decode(name, bytes)
                .map_err(|error| Error::Input(format!("{name}: {error}")))?,
            &of_net(net),
        )
    }

    /// Reads a model from text. `name` stands for the file in messages.
    pub fn from_text(name: &str, text: &str) -> Result<Self, Error> {
        Self::from_bytes(name, text.as_bytes(), None)
    }

    pub(super) fn from_source(source: Source, options: &ReadOptions) -> Result<Self, Error> {
        let source = Arc::new(source);
        let located = |error| Error::Input(source.render(&error));
        let model = Self::read(&source, options).map_err(located)?;
        let objective = model.objective.iter().map(|objective| &objective.measure);
        for written in objective.chain(&model.measures) {
            Measure::look_up(written.clone()).map_err(located)?;
        }
        Ok(model)
    }

    /// The measure that the `[optimize]` table names.
    pub(super) fn objective_measure(&self) -> Result<Measure, Error> {
        Measure::look_up(self.objective()?.measure.clone())
            .map_err(|error| self.error(error.into()))
    }
}
