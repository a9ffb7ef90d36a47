//! A model of any kind, read from a file.

use std::path::Path;
use std::sync::Arc;

use seldom_expr::{Expr, Parameters};
use seldom_input::{Document, Source};
use seldom_petri::Net;

use crate::degradation::Degradation;
use crate::error::Failure;
use crate::measure::Kind;
use crate::{Error, Measure};

/// A system to evaluate, with the measures that its file asks for.
#[derive(Debug, Clone)]
pub struct Model {
    pub(crate) source: Arc<Source>,
    name: Option<String>,
    measures: Vec<Measure>,
    pub(crate) body: Body,
    pub(crate) warnings: Vec<String>,
}

#[derive(Debug, Clone)]
pub(crate) enum Body {
    Net(Net),
    Degradation(Degradation),
}

/// An expression from outside the model's file, so with no position in it.
pub(crate) fn loose_expr(what: &str, text: &str) -> Result<Expr, Error> {
    let expr =
        Expr::parse(text).map_err(|error| Error::Input(Source::new(what, text).render(&error)))?;
    Ok(expr.relocated(|_| None))
}

impl Model {
    /// Reads a model file of any supported format.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::read(Source::read(path.as_ref()).map_err(|error| Error::Input(error.to_string()))?)
    }

    /// Reads a model from text. `name` stands for the file in messages.
    pub fn from_text(name: &str, text: &str) -> Result<Self, Error> {
        Self::read(Source::new(name, text))
    }

    fn read(source: Source) -> Result<Self, Error> {
        let source = Arc::new(source);
        let mut model =
            Self::from_toml(&source).map_err(|error| Error::Input(source.render(&error)))?;
        model.warnings.extend(source.note().map(str::to_owned));
        Ok(model)
    }

    fn from_toml(source: &Arc<Source>) -> Result<Self, seldom_expr::Error> {
        let document = Document::parse(source.text())?;
        let root = document.root()?;
        let kinds = ["petri", "degradation"];
        let kind = root.get("kind").ok_or_else(|| {
            root.error(format!("`kind` is missing; it is one of: {}", kinds.join(", ")))
        })?;
        let body = match kind.choice(&kinds.map(|kind| (kind, kind)))? {
            "petri" => Body::Net(Net::from_table(root)?),
            _ => Body::Degradation(Degradation::from_table(root)?),
        };
        let measures = root
            .items("measures")
            .into_iter()
            .map(|item| Measure::from_expr(item.string()?, &item.expr()?));
        Ok(Self {
            source: source.clone(),
            name: root.string("name")?.map(str::to_owned),
            measures: measures.collect::<Result<_, _>>()?,
            body,
            warnings: Vec::new(),
        })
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
            Body::Net(_) => vec![Measure::plain("unavailability", Kind::Unavailability)],
            Body::Degradation(_) => {
                vec![Measure::plain("failure_probability", Kind::FailureProbability)]
            }
        }
    }

    pub(crate) fn parameters(&self) -> &Parameters {
        match &self.body {
            Body::Net(net) => &net.parameters,
            Body::Degradation(process) => &process.parameters,
        }
    }

    pub(crate) fn parameters_mut(&mut self) -> &mut Parameters {
        match &mut self.body {
            Body::Net(net) => &mut net.parameters,
            Body::Degradation(process) => &mut process.parameters,
        }
    }

    /// Overrides a parameter with a number or an expression. Those defined from it follow.
    pub fn set(&mut self, parameter: &str, value: &str) -> Result<(), Error> {
        let value = loose_expr(parameter, value)?;
        self.parameters_mut().set(parameter, value).map_err(|error| self.error(error.into()))
    }

    /// Replaces the condition under which the system is down.
    pub fn set_down(&mut self, condition: &str) -> Result<(), Error> {
        let condition = loose_expr("down", condition)?;
        match &mut self.body {
            Body::Net(net) => net.down = Some(condition),
            _ => {
                return Err(
                    self.error(Failure::input("this kind of model has no `down` to replace"))
                );
            }
        }
        Ok(())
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
