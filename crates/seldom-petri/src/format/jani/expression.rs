//! Formulas as JANI expressions.

use std::cell::Cell;

use seldom_expr::{Comparison, Error, Formula, Function};
use serde_json::{Value, json};

/// A balanced tree, since readers recurse.
fn joined(operator: &str, mut parts: Vec<Value>) -> Value {
    if parts.len() <= 1 {
        return parts.pop().unwrap_or(Value::Null);
    }
    let right = parts.split_off(parts.len() / 2);
    json!({"op": operator, "left": joined(operator, parts), "right": joined(operator, right)})
}

/// By `floor`, since readers need not agree on what `%` does with negative or real numbers.
fn remainder(function: Function, dividend: &Formula, divisor: &Formula) -> Formula {
    let size = Formula::apply(Function::Abs, vec![divisor.clone()]);
    let rounding = if function == Function::Mod { Function::Floor } else { Function::Trunc };
    let times = Formula::apply(rounding, vec![dividend.clone().over(size.clone())]);
    dividend.clone().minus(Formula::product([size, times]))
}

fn rounded(function: Function, value: &Formula) -> Formula {
    let half = Formula::Constant(if function == Function::Round { 0.5 } else { 0.0 });
    Formula::choose(
        Formula::compare(Comparison::Less, value.clone(), Formula::Constant(0.0)),
        Formula::apply(Function::Ceil, vec![value.clone().minus(half.clone())]),
        Formula::apply(Function::Floor, vec![Formula::sum([value.clone(), half])]),
    )
}

/// A smaller whole number is written as an integer, which then fits a reader's 32 bits.
const LARGEST_INTEGER: f64 = 1e9;

/// A remainder is written with two copies of each operand, so nested ones grow fast.
const MOST_OPERATIONS: usize = 20_000_000;

pub(super) struct Expressions<'n> {
    places: &'n [String],
    /// The operations that were written so far.
    operations: Cell<usize>,
}

impl<'n> Expressions<'n> {
    pub fn new(places: &'n [String]) -> Self {
        Self { places, operations: Cell::new(0) }
    }

    pub fn truth(&self, formula: &Formula) -> Result<Value, Error> {
        let truths =
            || formula.operands().iter().map(|part| self.truth(part)).collect::<Result<_, _>>();
        Ok(match formula {
            Formula::Constant(value) => json!(*value != 0.0),
            Formula::All(_) => joined("∧", truths()?),
            Formula::Any(_) => joined("∨", truths()?),
            Formula::Compare(comparison, sides) => {
                let operator = match comparison {
                    Comparison::Less => "<",
                    Comparison::AtMost => "≤",
                    Comparison::Equal => "=",
                    Comparison::Unequal => "≠",
                    Comparison::AtLeast => "≥",
                    Comparison::Greater => ">",
                };
                joined(operator, vec![self.number(&sides[0])?, self.number(&sides[1])?])
            }
            number => self.truth(&number.clone().truth())?,
        })
    }

    pub fn number(&self, formula: &Formula) -> Result<Value, Error> {
        if self.operations.replace(self.operations.get() + 1) > MOST_OPERATIONS {
            return Err(Error::new(format!("JANI would need over {MOST_OPERATIONS} operations")));
        }
        Ok(match formula {
            Formula::Constant(value) if value.fract() == 0.0 && value.abs() < LARGEST_INTEGER => {
                json!(*value as i64)
            }
            Formula::Constant(value) => json!(value),
            Formula::Variable(place) => json!(self.places[*place]),
            Formula::Sum(parts) => joined("+", self.numbers(parts)?),
            Formula::Product(parts) => joined("*", self.numbers(parts)?),
            Formula::If(parts) => {
                json!({"op": "ite", "if": self.truth(&parts[0])?, "then": self.number(&parts[1])?, "else": self.number(&parts[2])?})
            }
            Formula::Apply(function, parts) => self.call(*function, parts)?,
            Formula::Compare(..) | Formula::All(_) | Formula::Any(_) => {
                json!({"op": "ite", "if": self.truth(formula)?, "then": 1, "else": 0})
            }
            other => return Err(Error::new(format!("{other:?} is not exported to JANI"))),
        })
    }

    fn call(&self, function: Function, parts: &[Formula]) -> Result<Value, Error> {
        Ok(match function {
            // A real numerator keeps readers from dividing whole numbers.
            Function::Divide => {
                let numerator = joined("*", vec![json!(1.0), self.number(&parts[0])?]);
                joined("/", vec![numerator, self.number(&parts[1])?])
            }
            Function::Min | Function::Max | Function::Power => {
                joined(function.name(), self.numbers(parts)?)
            }
            Function::Abs | Function::Floor | Function::Ceil => {
                json!({"op": function.name(), "exp": self.number(&parts[0])?})
            }
            Function::Mod | Function::Rem => {
                self.number(&remainder(function, &parts[0], &parts[1]))?
            }
            Function::Trunc | Function::Round => self.number(&rounded(function, &parts[0]))?,
            other => {
                let name = other.name();
                return Err(Error::new(format!("`{name}` of a marking is not exported to JANI")));
            }
        })
    }

    fn numbers(&self, parts: &[Formula]) -> Result<Vec<Value>, Error> {
        parts.iter().map(|part| self.number(part)).collect()
    }
}
