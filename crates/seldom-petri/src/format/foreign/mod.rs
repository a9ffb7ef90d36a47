//! What the readers of other tools' files share: their expressions, servers and choice of net.

mod lexer;
mod parser;
mod term;

use std::collections::BTreeMap;

pub(super) use parser::{Dialect, Place, parse};
use seldom_expr::{Comparison, Error, Expr, Node as Syntax, Operator, unknown};
use seldom_input::xml::Node;
pub(super) use term::{Doubt, Term};

use crate::net::Arc;

/// Names in one warning, beyond which they are only counted.
const MOST_NAMED: usize = 8;

/// The one of `nets` that is `wanted`, or else the only one.
pub(super) fn pick<'d, 't>(
    nets: Vec<(&str, Node<'d, 't>)>,
    wanted: Option<&str>,
) -> Result<Node<'d, 't>, Error> {
    let names = nets.iter().map(|(name, _)| *name);
    match (wanted, &nets[..]) {
        (_, []) => Err(Error::new("the file holds no net")),
        (None, [(_, only)]) => Ok(*only),
        (None, _) => Err(Error::new(format!(
            "the file holds several nets; pick one with `--net`: {}",
            names.collect::<Vec<_>>().join(", ")
        ))),
        (Some(wanted), _) => nets
            .iter()
            .find(|(name, _)| *name == wanted)
            .map(|net| net.1)
            .ok_or_else(|| Error::new(unknown("net", wanted, names))),
    }
}

/// Warnings, each of which is given once with all that it concerns.
#[derive(Default)]
pub(super) struct Cautions(BTreeMap<&'static str, Vec<String>>);

impl Cautions {
    pub fn add(&mut self, subject: &str, caution: &'static str) {
        let subjects = self.0.entry(caution).or_default();
        if subjects.last().is_none_or(|last| last != subject) {
            subjects.push(subject.to_owned());
        }
    }

    pub fn into_warnings(self) -> Vec<String> {
        let warning = |(caution, subjects): (&str, Vec<String>)| {
            let named = subjects[..subjects.len().min(MOST_NAMED)].join("`, `");
            match subjects.len().saturating_sub(MOST_NAMED) {
                0 => format!("`{named}`: {caution}"),
                more => format!("`{named}` and {more} more: {caution}"),
            }
        };
        self.0.into_iter().map(warning).collect()
    }
}

pub(super) fn literal(expr: &Expr) -> Option<f64> {
    if let Syntax::Number(value) = expr.node { Some(value) } else { None }
}

pub(super) fn is_positive(expr: Expr) -> Expr {
    expr.join(Operator::Compare(Comparison::Greater), 0)
}

/// How many times over `inputs` enable a transition. An arc that carries nothing sets no limit,
/// and with no limit at all the degree is 1.
pub(super) fn enabling_degree(inputs: &[Arc]) -> Expr {
    let mut demands: Vec<(&str, Expr)> = Vec::new();
    for arc in inputs.iter().filter(|arc| literal(&arc.multiplicity) != Some(0.0)) {
        match demands.iter_mut().find(|(place, _)| *place == arc.place) {
            Some((_, sum)) => *sum = sum.clone().join(Operator::Add, arc.multiplicity.clone()),
            None => demands.push((&arc.place, arc.multiplicity.clone())),
        }
    }
    let limit = |(place, demand): &(&str, Expr)| {
        let times =
            Expr::call("floor", [Expr::name(*place).join(Operator::Divide, demand.clone())]);
        match literal(demand) {
            Some(1.0) => Expr::name(*place),
            Some(_) => times,
            None => Expr::call("if", [is_positive(demand.clone()), times, u32::MAX.into()]),
        }
    };
    let least = Expr::call("min", demands.iter().map(limit));
    if demands.iter().any(|(_, demand)| literal(demand).is_some()) {
        return least;
    }
    let limiting = demands.into_iter().map(|(_, demand)| is_positive(demand));
    Expr::join_all(Operator::Or, limiting)
        .map_or(1.into(), |any| Expr::call("if", [any, least, 1.into()]))
}
