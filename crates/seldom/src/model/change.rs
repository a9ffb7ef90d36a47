//! What can be set on a model after it is read.

use seldom_expr::Expr;
use seldom_input::Source;
use seldom_network::Topology;
use serde::{Deserialize, Serialize};

use super::Model;
use crate::error::Error;

/// One setting. A journal's digest depends on these names, so they never change.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Change {
    Set(String, String),
    /// Like `Set`, but the parameter may be a new one.
    Define(String, f64),
    Down(String),
    Terminals(Vec<String>),
    LinkFailure(String),
    NodeFailure(String),
}

/// An expression from outside the model's file, so with no position in it.
pub(crate) fn loose_expr(what: &str, text: &str) -> Result<Expr, Error> {
    let expr =
        Expr::parse(text).map_err(|error| Error::Input(Source::new(what, text).render(&error)))?;
    Ok(expr.relocated(|_| None))
}

fn loose_probability(text: &str) -> Result<Expr, Error> {
    let share = text.strip_suffix('%').map(|percent| format!("({percent}) / 100"));
    loose_expr("the probability", share.as_deref().unwrap_or(text))
}

impl Model {
    /// Overrides a parameter with a number or an expression. Those defined from it follow.
    pub fn set(&mut self, parameter: &str, value: &str) -> Result<(), Error> {
        self.apply(Change::Set(parameter.to_owned(), value.to_owned()))
    }

    /// Replaces the condition under which the system is down.
    pub fn set_down(&mut self, condition: &str) -> Result<(), Error> {
        self.apply(Change::Down(condition.to_owned()))
    }

    /// Names a network's terminals, by id or by unique label. The single name `all` means every node.
    pub fn set_terminals<'n>(
        &mut self,
        names: impl IntoIterator<Item = &'n str>,
    ) -> Result<(), Error> {
        self.apply(Change::Terminals(names.into_iter().map(str::to_owned).collect()))
    }

    /// Like [`set_terminals`](Self::set_terminals), from a list with commas between the names.
    /// A name may have commas of its own, such as `(0, 0)`.
    pub fn set_terminal_list(&mut self, list: &str) -> Result<(), Error> {
        let names = self.topology("terminals")?.split_names(list);
        self.apply(Change::Terminals(names))
    }

    /// Sets the failure probability of a network's links that have none of their own.
    pub fn set_link_failure(&mut self, probability: &str) -> Result<(), Error> {
        self.apply(Change::LinkFailure(probability.to_owned()))
    }

    /// Sets the failure probability of a network's nodes that have none and are not terminals.
    pub fn set_node_failure(&mut self, probability: &str) -> Result<(), Error> {
        self.apply(Change::NodeFailure(probability.to_owned()))
    }

    /// Refuses a parameter that was set and is now to be `varied`, since the setting would be lost.
    pub(crate) fn check_not_set(&self, parameter: &str, varied: &str) -> Result<(), Error> {
        match self
            .changes
            .iter()
            .any(|change| matches!(change, Change::Set(name, _) if name == parameter))
        {
            true => Err(Error::Input(format!("`{parameter}` is both set and {varied}"))),
            false => Ok(()),
        }
    }

    pub(crate) fn apply(&mut self, change: Change) -> Result<(), Error> {
        match &change {
            Change::Set(parameter, value) => {
                let value = loose_expr(parameter, value)?;
                self.parameters_mut()
                    .set(parameter, value)
                    .map_err(|error| self.error(error.into()))?;
            }
            Change::Define(parameter, value) => {
                self.parameters_mut().define(parameter, Expr::from(*value))
            }
            Change::Down(condition) => {
                let condition = loose_expr("down", condition)?;
                self.body.set_down(condition).map_err(|error| self.error(error.into()))?;
            }
            Change::Terminals(names) => {
                self.topology("terminals")?.set_terminals(names.iter().map(String::as_str))
            }
            Change::LinkFailure(text) => {
                self.topology("a link failure")?.link_failure = Some(loose_probability(text)?)
            }
            Change::NodeFailure(text) => {
                self.topology("a node failure")?.node_failure = Some(loose_probability(text)?)
            }
        }
        self.changes.push(change);
        Ok(())
    }

    fn topology(&mut self, setting: &str) -> Result<&mut Topology, Error> {
        let refusal =
            || Error::Input(format!("{}: only a network has {setting}", self.source.name()));
        self.body.topology_mut().ok_or_else(refusal)
    }
}
