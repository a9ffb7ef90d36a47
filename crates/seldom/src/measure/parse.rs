//! Looks a written measure up in the table.

use seldom_expr::{Error, Expr, Formula, Node, unknown};
use seldom_solve::Side;

use super::table::{Definition, MEASURES, Slot};
use super::{Argument, Measure};
use crate::model::{Written, loose_expr};

fn names() -> impl Iterator<Item = &'static str> {
    MEASURES.iter().flat_map(Definition::names)
}

impl Measure {
    pub(crate) fn look_up(written: Written) -> Result<Self, Error> {
        let Written { text, expr } = &written;
        let (name, given): (&str, Vec<&Expr>) = match &expr.node {
            Node::Name(name) => (name, Vec::new()),
            Node::Call(name, arguments) if arguments.iter().all(|a| a.name.is_none()) => {
                (name, arguments.iter().map(|argument| &argument.value).collect())
            }
            Node::Call(..) => {
                return Err(expr.error("a measure has no named arguments; write `==` to compare"));
            }
            _ => return Err(expr.error(format!("`{expr}` is not a measure; {}", advice(expr)))),
        };
        let definition = MEASURES
            .iter()
            .find(|definition| definition.names().any(|known| known == name))
            .ok_or_else(|| expr.error(unknown("measure", name, names())))?;
        let missing = definition.arguments.get(given.len()..);
        if !matches!(missing, Some([] | [Slot::OptionalTime])) {
            let form = definition.form(name);
            return Err(
                expr.error(format!("`{text}` has {} argument(s); write `{form}`", given.len()))
            );
        }
        let arguments =
            definition.arguments.iter().zip(given).map(|(&slot, given)| argument(slot, given));
        Ok(Self {
            definition,
            arguments: arguments.collect::<Result<_, _>>()?,
            side: if name == definition.name { Side::Event } else { Side::Complement },
            written,
        })
    }
}

fn argument(slot: Slot, given: &Expr) -> Result<Argument, Error> {
    match (slot, &given.node) {
        (Slot::Time | Slot::OptionalTime | Slot::Expr(_), _) => Ok(Argument::Expr(given.clone())),
        (Slot::Name(_), Node::Name(name)) => Ok(Argument::Name(name.clone())),
        (Slot::Name(_), _) => Err(given.error(format!("expected a name, found `{given}`"))),
        (Slot::Measure, _) => {
            let inner = Measure::look_up(Written { text: given.to_string(), expr: given.clone() })?;
            match inner.as_derivative() {
                Some(_) => Err(given.error("derivatives do not nest")),
                None => Ok(Argument::Measure(inner.into())),
            }
        }
    }
}

/// What may have been meant by an expression that stands where a measure should.
fn advice(expr: &Expr) -> String {
    let mut inner = None;
    expr.clone().rewrite(&mut |part| {
        if let Node::Name(name) | Node::Call(name, _) = &part.node
            && names().any(|known| known == name)
        {
            inner = Some(part.to_string());
        }
    });
    let formula = expr.resolve(&|_| Ok(Formula::Variable(0)));
    let is_condition = formula.is_ok_and(|formula| formula.clone().truth() == formula);
    match inner {
        Some(inner) => format!("measures take no arithmetic, so ask for `{inner}` itself"),
        None if is_condition => format!("try `probability({expr})`"),
        None => format!("try `mean({expr})`"),
    }
}

impl std::str::FromStr for Measure {
    type Err = crate::error::Error;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let written =
            Written { text: text.trim().to_owned(), expr: loose_expr("the measure", text)? };
        Self::look_up(written).map_err(|error| Self::Err::Input(error.to_string()))
    }
}
