//! A model of any kind, read from a file.

use std::path::Path;
use std::sync::Arc;

use seldom_expr::Parameters;
use seldom_input::Source;
use seldom_network::Topology;
use seldom_petri::Net;
use serde_json::{Map, Value};

use crate::change::Change;
use crate::degradation::Degradation;
use crate::error::Failure;
use crate::measure::Kind;
use crate::{Error, Measure};

/// A system to evaluate, with the measures that its file asks for.
#[derive(Debug, Clone)]
pub struct Model {
    pub(crate) source: Arc<Source>,
    pub(crate) name: Option<String>,
    pub(crate) measures: Vec<Measure>,
    pub(crate) body: Body,
    pub(crate) reading: ReadOptions,
    /// What was set after reading, which together with the source decides every result.
    pub(crate) changes: Vec<Change>,
    pub(crate) objective: Option<crate::optimize::Objective>,
    pub(crate) warnings: Vec<String>,
}

/// How to read a model's file.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The net to pick from a file that holds several.
    pub net: Option<String>,
    /// Whether to read a directed graph as if each link worked both ways.
    pub undirected: bool,
}

impl ReadOptions {
    fn of_net(net: Option<&str>) -> Self {
        Self { net: net.map(str::to_owned), ..Self::default() }
    }
}

#[derive(Debug, Clone)]
pub(crate) enum Body {
    Net(Net),
    Network(Topology),
    System(seldom_system::System),
    Degradation(Degradation),
}

impl Model {
    /// Reads a model file of any supported format.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::load_net(path, None)
    }

    /// Like [`load`](Self::load), and picks the net with this name from a file that holds several.
    pub fn load_net(path: impl AsRef<Path>, net: Option<&str>) -> Result<Self, Error> {
        Self::load_with(path, &ReadOptions::of_net(net))
    }

    /// Like [`load`](Self::load), with a say in how the file is read.
    pub fn load_with(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self, Error> {
        let source =
            Source::read(path.as_ref()).map_err(|error| Error::Input(error.to_string()))?;
        Self::read(source, options)
    }

    /// Reads a model from a file's bytes. `name` stands for the file in messages.
    pub fn from_bytes(name: &str, bytes: &[u8], net: Option<&str>) -> Result<Self, Error> {
        Self::read(
            Source::decode(name, bytes)
                .map_err(|error| Error::Input(format!("{name}: {error}")))?,
            &ReadOptions::of_net(net),
        )
    }

    /// Reads a model from text. `name` stands for the file in messages.
    pub fn from_text(name: &str, text: &str) -> Result<Self, Error> {
        Self::from_bytes(name, text.as_bytes(), None)
    }

    pub(crate) fn read(source: Source, options: &ReadOptions) -> Result<Self, Error> {
        let source = Arc::new(source);
        let model = crate::load::read(&source, options)
            .map_err(|error| Error::Input(source.render(&error)))?;
        Ok(Self { reading: options.clone(), ..model })
    }

    pub(crate) fn new(source: &Arc<Source>, warnings: Vec<String>, body: Body) -> Self {
        Self {
            source: source.clone(),
            name: None,
            measures: Vec::new(),
            body,
            reading: ReadOptions::default(),
            changes: Vec::new(),
            objective: None,
            warnings,
        }
    }

    /// The name given in the file, or else the file's own.
    pub fn name(&self) -> &str {
        self.name.as_deref().unwrap_or(self.source.name())
    }

    /// The measures given in the file, or else the usual one for its kind.
    pub fn measures(&self) -> Vec<Measure> {
        match &self.body {
            _ if !self.measures.is_empty() => self.measures.clone(),
            Body::Net(net) if net.down.is_none() => Vec::new(),
            Body::System(system) if system.is_static() => {
                vec![Measure::plain("unreliability", Kind::Unreliability(None))]
            }
            Body::Net(_) | Body::System(_) => {
                vec![Measure::plain("unavailability", Kind::Unavailability)]
            }
            Body::Network(_) => vec![Measure::plain("unreliability", Kind::Unreliability(None))],
            Body::Degradation(_) => {
                vec![Measure::plain("failure_probability", Kind::FailureProbability)]
            }
        }
    }

    /// Doubts about the model or its file.
    pub(crate) fn warnings(&self) -> Vec<String> {
        let own =
            if let Body::System(system) = &self.body { system.warnings() } else { Vec::new() };
        [self.warnings.clone(), own].concat()
    }

    pub(crate) fn parameters(&self) -> &Parameters {
        match &self.body {
            Body::Net(net) => &net.parameters,
            Body::System(system) => &system.parameters,
            Body::Network(topology) => &topology.parameters,
            Body::Degradation(process) => &process.parameters,
        }
    }

    pub(crate) fn parameters_mut(&mut self) -> &mut Parameters {
        match &mut self.body {
            Body::Net(net) => &mut net.parameters,
            Body::System(system) => &mut system.parameters,
            Body::Network(topology) => &mut topology.parameters,
            Body::Degradation(process) => &mut process.parameters,
        }
    }

    /// Each parameter's value, or `null` if it has none.
    pub(crate) fn parameter_values(&self) -> Result<Map<String, Value>, Error> {
        let values = self.parameters().evaluate().map_err(|error| self.error(error.into()))?;
        Ok(self
            .parameters()
            .iter()
            .map(|(name, _)| (name.to_owned(), values.get(name).ok().into()))
            .collect())
    }

    /// Replaces the measures that the file gives.
    pub fn set_measures(&mut self, measures: Vec<Measure>) {
        self.measures = measures;
    }

    pub(crate) fn error(&self, failure: Failure) -> Error {
        match failure {
            Failure::Input(error) => Error::Input(self.source.render(&error)),
            Failure::Unavailable(reason) => Error::NoAnswer(reason),
            Failure::Interrupted => {
                Error::NoAnswer("stopped, or out of time, before there was an answer".into())
            }
        }
    }
}
