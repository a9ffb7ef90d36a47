//! Writes an expression so that it parses back to the same value.

use std::fmt::{self, Display, Formatter};

use crate::lexer::is_plain_name;
use crate::syntax::{NEGATE_PRECEDENCE, NOT_PRECEDENCE};
use crate::{Comparison, Expr, Formula, Function, Node, Operator};

impl Display for Operator {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Or => "or",
            Self::And => "and",
            Self::Compare(Comparison::Less) => "<",
            Self::Compare(Comparison::AtMost) => "<=",
            Self::Compare(Comparison::Equal) => "==",
            Self::Compare(Comparison::Unequal) => "!=",
            Self::Compare(Comparison::AtLeast) => ">=",
            Self::Compare(Comparison::Greater) => ">",
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "/",
            Self::Power => "^",
        })
    }
}

impl Display for Expr {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match &self.node {
            Node::Number(value) if *value == 0.0 || (1e-4..1e9).contains(&value.abs()) => {
                write!(f, "{value}")
            }
            Node::Number(value) => write!(f, "{value:e}"),
            Node::Name(name) => write_name(f, name),
            Node::Negate(inner) => {
                f.write_str("-")?;
                write_operand(f, inner, NEGATE_PRECEDENCE)
            }
            Node::Not(inner) => {
                f.write_str("not ")?;
                write_operand(f, inner, NOT_PRECEDENCE)
            }
            Node::Chain(first, rest) => {
                write_operand(f, first, precedence(self))?;
                rest.iter().try_for_each(|(operator, operand)| {
                    write!(f, " {operator} ")?;
                    write_operand(f, operand, precedence(self))
                })
            }
            Node::Call(function, arguments) => {
                write_name(f, function)?;
                f.write_str("(")?;
                for (index, argument) in arguments.iter().enumerate() {
                    f.write_str(if index == 0 { "" } else { ", " })?;
                    if let Some(name) = &argument.name {
                        write_name(f, name)?;
                        f.write_str(" = ")?;
                    }
                    argument.value.fmt(f)?;
                }
                f.write_str(")")
            }
        }
    }
}

fn precedence(expr: &Expr) -> u8 {
    match &expr.node {
        Node::Number(value) if value.is_sign_negative() => NEGATE_PRECEDENCE,
        Node::Negate(_) => NEGATE_PRECEDENCE,
        Node::Not(_) => NOT_PRECEDENCE,
        Node::Chain(_, rest) => rest.first().map_or(0, |(operator, _)| operator.precedence()),
        Node::Number(_) | Node::Name(_) | Node::Call(..) => u8::MAX,
    }
}

fn write_operand(f: &mut Formatter<'_>, operand: &Expr, outer: u8) -> fmt::Result {
    if precedence(operand) > outer { operand.fmt(f) } else { write!(f, "({operand})") }
}

fn write_name(f: &mut Formatter<'_>, name: &str) -> fmt::Result {
    if is_plain_name(name) {
        f.write_str(name)
    } else {
        write!(f, "'{}'", name.replace('\'', "''"))
    }
}

impl Formula {
    /// The formula as an expression, with each variable under the name that `name_of` gives it.
    pub fn to_expr(&self, name_of: &dyn Fn(usize) -> String) -> Expr {
        let parts = self.operands().iter().map(|part| part.to_expr(name_of));
        let operator = match self {
            Self::Constant(value) => return (*value).into(),
            Self::Variable(index) => return Expr::name(name_of(*index)),
            Self::If(_) => return Expr::call("if", parts),
            Self::Apply(Function::Divide, _) => Operator::Divide,
            Self::Apply(function, _) => return Expr::call(function.name(), parts),
            Self::Sum(_) => Operator::Add,
            Self::Product(_) => Operator::Multiply,
            Self::Compare(comparison, _) => Operator::Compare(*comparison),
            Self::All(_) => Operator::And,
            Self::Any(_) => Operator::Or,
        };
        Expr::join_all(operator, parts).unwrap_or(0.into())
    }
}
