//! Binds the names of an expression.

use crate::{Argument, Error, Expr, Formula, Function, Graph, Node, Operator, unknown};

/// Each function with its number of arguments; `None` is one or more.
const FUNCTIONS: [(&str, Function, Option<usize>); 27] = [
    ("min", Function::Min, None),
    ("max", Function::Max, None),
    ("pow", Function::Power, Some(2)),
    ("mod", Function::Mod, Some(2)),
    ("abs", Function::Abs, Some(1)),
    ("sqrt", Function::Sqrt, Some(1)),
    ("exp", Function::Exp, Some(1)),
    ("expm1", Function::Expm1, Some(1)),
    ("ln", Function::Ln, Some(1)),
    ("log", Function::Ln, Some(1)),
    ("ln1p", Function::Ln1p, Some(1)),
    ("log2", Function::Log2, Some(1)),
    ("log10", Function::Log10, Some(1)),
    ("floor", Function::Floor, Some(1)),
    ("ceil", Function::Ceil, Some(1)),
    ("round", Function::Round, Some(1)),
    ("sin", Function::Sin, Some(1)),
    ("cos", Function::Cos, Some(1)),
    ("tan", Function::Tan, Some(1)),
    ("asin", Function::Asin, Some(1)),
    ("acos", Function::Acos, Some(1)),
    ("atan", Function::Atan, Some(1)),
    ("trunc", Function::Trunc, Some(1)),
    ("rem", Function::Rem, Some(2)),
    ("factorial", Function::Factorial, Some(1)),
    ("binomial", Function::Binomial, Some(2)),
    ("connected", Function::Connected, None),
];

impl Function {
    /// The function's name in expressions.
    pub fn name(self) -> &'static str {
        FUNCTIONS.iter().find(|entry| entry.1 == self).map_or("/", |entry| entry.0)
    }
}

type Scope<'s> = &'s dyn Fn(&str) -> Result<Formula, String>;

impl Expr {
    /// Replaces each name by what `scope` binds it to, and folds constants.
    /// A message from `scope` becomes an error that points at the name.
    pub fn resolve(&self, scope: Scope<'_>) -> Result<Formula, Error> {
        Ok(match &self.node {
            Node::Number(value) => Formula::Constant(*value),
            Node::Name(name) => scope(name).map_err(|message| self.error(message))?,
            Node::Negate(inner) => Formula::Constant(0.0).minus(inner.resolve(scope)?),
            Node::Not(inner) => inner.resolve(scope)?.negated(),
            Node::Chain(first, rest) => chain(first.resolve(scope)?, rest, scope)?,
            Node::Call(name, arguments) => self.resolve_call(name, arguments, scope)?,
        })
    }

    fn resolve_call(&self, name: &str, given: &[Argument], scope: Scope) -> Result<Formula, Error> {
        let function = FUNCTIONS.iter().find(|(known, ..)| *known == name);
        let arity = match function {
            Some((_, _, arity)) => arity.unwrap_or(given.len().max(1)),
            None if name == "if" => 3,
            None => {
                let known = FUNCTIONS.iter().map(|(name, ..)| *name).chain(["if"]);
                return Err(self.error(unknown("function", name, known)));
            }
        };
        if given.iter().any(|argument| argument.name.is_some()) {
            return Err(
                self.error(format!("`{name}` has no named arguments; write `==` to compare"))
            );
        }
        if given.len() != arity {
            let message = format!("`{name}` takes {arity} argument(s), not {}", given.len());
            return Err(self.error(message));
        }
        let argument = |index: usize| given[index].value.resolve(scope);
        Ok(match function {
            Some((_, function, _)) => {
                let arguments: Vec<Formula> = (0..arity).map(argument).collect::<Result<_, _>>()?;
                if *function == Function::Connected
                    && Graph::read(&arguments, Formula::as_constant).is_none()
                {
                    return Err(self.error("`connected` takes the number of terminals, their node numbers, and for each \
             link two node numbers and a condition"));
                }
                Formula::apply(*function, arguments)
            }
            None => Formula::choose(argument(0)?, argument(1)?, argument(2)?),
        })
    }
}

fn chain(first: Formula, rest: &[(Operator, Expr)], scope: Scope) -> Result<Formula, Error> {
    let mut operands = vec![first];
    let mut divisors = Vec::new();
    for (operator, operand) in rest {
        let operand = operand.resolve(scope)?;
        match operator {
            Operator::Divide => divisors.push(operand),
            Operator::Subtract => operands.push(Formula::Constant(0.0).minus(operand)),
            Operator::Or
            | Operator::And
            | Operator::Compare(_)
            | Operator::Add
            | Operator::Multiply
            | Operator::Power => operands.push(operand),
        }
    }
    Ok(match rest.first().map_or(Operator::Add, |(operator, _)| *operator) {
        Operator::Or => Formula::any(operands),
        Operator::And => Formula::all(operands),
        Operator::Add | Operator::Subtract => Formula::sum(operands),
        Operator::Multiply | Operator::Divide if divisors.is_empty() => Formula::product(operands),
        Operator::Multiply | Operator::Divide => {
            Formula::product(operands).over(Formula::product(divisors))
        }
        Operator::Power => Formula::apply(Function::Power, operands),
        Operator::Compare(comparison) => {
            let left = operands.remove(0);
            Formula::compare(comparison, left, operands.remove(0))
        }
    })
}
