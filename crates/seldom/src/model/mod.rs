//! A model of any kind, read from a file.

mod body;
mod change;
mod kinds;
mod objective;
mod read;

use std::sync::Arc;

pub(crate) use body::{Body, Facts, Form, ToNet};
pub(crate) use change::{Change, loose_expr};
pub(crate) use kinds::KINDS;
pub(crate) use objective::Objective;
pub use read::ReadOptions;
use seldom_expr::{Expr, Parameters};
use seldom_input::Source;
use serde_json::{Map, Value};

use crate::error::{Error, Failure};

/// A system to evaluate, with the measures that its file asks for.
#[derive(Debug, Clone)]
pub struct Model {
    pub(crate) source: Arc<Source>,
    pub(crate) reading: ReadOptions,
    pub(crate) body: Box<dyn Body>,
    name: Option<String>,
    pub(crate) measures: Vec<Written>,
    pub(crate) objective: Option<Objective>,
    /// What was set after reading, which together with the source decides every result.
    pub(crate) changes: Vec<Change>,
}

/// A measure as it was written, and not yet looked up.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Written {
    pub text: String,
    pub expr: Expr,
}

impl Written {
    pub fn read(value: seldom_input::Value<'_>) -> Result<Self, seldom_expr::Error> {
        Ok(Self { text: value.string()?.trim().to_owned(), expr: value.expr()? })
    }
}

impl Model {
    /// The name given in the file, or else the file's own.
    pub fn name(&self) -> &str {
        self.name.as_deref().unwrap_or(self.source.name())
    }

    /// Doubts about the model or its file.
    pub(crate) fn warnings(&self) -> Vec<String> {
        self.body.warnings().into_iter().chain(self.source.note().map(str::to_owned)).collect()
    }

    pub(crate) fn parameters(&self) -> &Parameters {
        self.body.parameters()
    }

    pub(crate) fn parameters_mut(&mut self) -> &mut Parameters {
        self.body.parameters_mut()
    }

    /// Each parameter's value, or `null` if it has none.
    pub(crate) fn parameter_values(&self) -> Result<Map<String, Value>, Error> {
        let values = self.parameters().evaluate().map_err(|error| self.error(error.into()))?;
        let entry = |(name, _): (&str, _)| (name.to_owned(), values.get(name).ok().into());
        Ok(self.parameters().iter().map(entry).collect())
    }

    pub(crate) fn objective(&self) -> Result<&Objective, Error> {
        let missing = || self.error(Failure::input("the file has no [optimize] table"));
        self.objective.as_ref().ok_or_else(missing)
    }

    pub(crate) fn error(&self, failure: Failure) -> Error {
        match failure {
            Failure::Input(error) => Error::Input(self.source.render(&error)),
            Failure::Declined(_) | Failure::Interrupted => Error::NoAnswer(failure.to_string()),
        }
    }
}
