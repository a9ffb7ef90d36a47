//! A model of any kind, read from a file.

use std::path::Path;
use std::sync::Arc;

use seldom_expr::{Expr, Parameters};
use seldom_input::Source;
use seldom_network::Topology;
use seldom_petri::Net;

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
    /// What was set after reading, which together with the source decides every result.
    pub(crate) changes: Vec<String>,
    pub(crate) objective: Option<crate::optimize::Objective>,
    pub(crate) warnings: Vec<String>,
}

#[derive(Debug, Clone)]
pub(crate) enum Body {
    Net(Net),
    Network(Topology),
    System(seldom_system::System),
    Degradation(Degradation),
}

/// An expression from outside the model's file, so with no position in it.
pub(crate) fn loose_expr(what: &str, text: &str) -> Result<Expr, Error> {
    let expr =
        Expr::parse(text).map_err(|error| Error::Input(Source::new(what, text).render(&error)))?;
    Ok(expr.relocated(|_| None))
}

fn loose_probability(text: &str) -> Result<Expr, Error> {
    loose_expr(
        "the probability",
        &text.strip_suffix('%').map_or(text.to_owned(), |percent| format!("({percent}) / 100")),
    )
}

impl Model {
    /// Reads a model file of any supported format.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::load_net(path, None)
    }

    /// Like [`load`](Self::load), and picks the net with this name from a file that holds several.
    pub fn load_net(path: impl AsRef<Path>, net: Option<&str>) -> Result<Self, Error> {
        Self::read(
            Source::read(path.as_ref()).map_err(|error| Error::Input(error.to_string()))?,
            net,
        )
    }

    /// Reads a model from a file's bytes. `name` stands for the file in messages.
    pub fn from_bytes(name: &str, bytes: &[u8], net: Option<&str>) -> Result<Self, Error> {
        Self::read(
            Source::decode(name, bytes)
                .map_err(|error| Error::Input(format!("{name}: {error}")))?,
            net,
        )
    }

    /// Reads a model from text. `name` stands for the file in messages.
    pub fn from_text(name: &str, text: &str) -> Result<Self, Error> {
        Self::from_bytes(name, text.as_bytes(), None)
    }

    fn read(source: Source, net: Option<&str>) -> Result<Self, Error> {
        let source = Arc::new(source);
        let model =
            crate::load::read(&source, net).map_err(|error| Error::Input(source.render(&error)))?;
        Ok(Self { changes: net.map(|net| format!("net {net}")).into_iter().collect(), ..model })
    }

    pub(crate) fn new(source: &Arc<Source>, warnings: Vec<String>, body: Body) -> Self {
        Self {
            source: source.clone(),
            name: None,
            measures: Vec::new(),
            body,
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

    /// Overrides a parameter with a number or an expression. Those defined from it follow.
    pub fn set(&mut self, parameter: &str, value: &str) -> Result<(), Error> {
        self.changes.push(format!("{parameter} = {value}"));
        let value = loose_expr(parameter, value)?;
        self.parameters_mut().set(parameter, value).map_err(|error| self.error(error.into()))
    }

    /// Replaces the condition under which the system is down.
    pub fn set_down(&mut self, condition: &str) -> Result<(), Error> {
        self.changes.push(format!("down {condition}"));
        let condition = loose_expr("down", condition)?;
        match &mut self.body {
            Body::Net(net) => net.down = Some(condition),
            Body::System(system) => system.set_down(condition),
            _ => {
                return Err(
                    self.error(Failure::input("this kind of model has no `down` to replace"))
                );
            }
        }
        Ok(())
    }

    fn topology(&mut self, setting: &str, value: &str) -> Result<&mut Topology, Error> {
        self.changes.push(format!("{setting} {value}"));
        match &mut self.body {
            Body::Network(topology) => Ok(topology),
            _ => Err(Error::Input(format!("{}: only a network has {setting}", self.source.name()))),
        }
    }

    /// Names a network's terminals, by id or by unique label. The single name `all` means every node.
    pub fn set_terminals<'n>(
        &mut self,
        names: impl IntoIterator<Item = &'n str>,
    ) -> Result<(), Error> {
        let names: Vec<&str> = names.into_iter().collect();
        self.topology("terminals", &names.join(",")).map(|topology| topology.set_terminals(names))
    }

    /// Sets the failure probability of a network's links that have none of their own.
    pub fn set_link_failure(&mut self, probability: &str) -> Result<(), Error> {
        self.topology("a link failure", probability)?.link_failure =
            Some(loose_probability(probability)?);
        Ok(())
    }

    /// Sets the failure probability of a network's nodes that have none and are not terminals.
    pub fn set_node_failure(&mut self, probability: &str) -> Result<(), Error> {
        self.topology("a node failure", probability)?.node_failure =
            Some(loose_probability(probability)?);
        Ok(())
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
