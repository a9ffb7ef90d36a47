//! GreatSPN's names and functions, as its grammar (ExprLang.g4) and evaluator define them.

use rustc_hash::FxHashMap;
use seldom_expr::{Expr, Operator};

use crate::format::foreign::{Dialect, Place, Term};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Type {
    Integer,
    Real,
}

/// The constants and templates of one page.
#[derive(Default)]
pub(super) struct Declarations<'d>(pub FxHashMap<&'d str, Type>);

impl Dialect for Declarations<'_> {
    fn place(&self, place: Place<'_>) -> Result<Term, String> {
        match place {
            Place::Tokens(name) => Ok(Term::tokens(name)),
            Place::Capacity(_) => Err("GreatSPN's places have no capacity".to_owned()),
        }
    }

    fn constant(&self, name: &str) -> Option<Term> {
        self.0.get(name).map(|kind| match kind {
            Type::Integer => Term::whole(Expr::name(name)),
            Type::Real => Term::real(Expr::name(name)),
        })
    }

    fn integer(&self, value: Expr) -> Term {
        Term::whole(value)
    }

    fn call(&self, function: &str, mut arguments: Vec<Term>) -> Result<Term, String> {
        let name = function.to_lowercase();
        let plain = |arguments| Expr::call(&name, arguments);
        Ok(match (name.as_str(), arguments.len()) {
            ("min" | "max" | "abs" | "factorial" | "binomial" | "if", _) => {
                Term::uniformly(arguments, plain)
            }
            ("mod", _) => Term::uniformly(arguments, |arguments| Expr::call("rem", arguments)),
            ("pow", _) => {
                Term::combine(arguments, plain, |whole| Some(Expr::call("trunc", [plain(whole)])))
            }
            ("fract", 2) => arguments.remove(0).over(arguments.remove(0)),
            // One quotient, rounded down, is the same under both readings, so there is no doubt.
            ("floor", 1) if arguments[0].is_plain_quotient => {
                Term::uniformly(arguments, plain).settled(Term::into_real_only)
            }
            ("floor" | "ceil", 1) => Term::uniformly(arguments, plain).settled(Term::into_real),
            ("round", 1) => {
                let half_up = |value: Expr| Expr::call("floor", [value.join(Operator::Add, 0.5)]);
                arguments.remove(0).map(half_up).settled(Term::into_real)
            }
            ("fract" | "floor" | "ceil" | "round", count) => {
                return Err(format!("`{function}` does not take {count} argument(s)"));
            }
            ("card" | "cn" | "subclass", _) => {
                return Err(format!("`{function}` is for colours, which are not supported"));
            }
            _ => Term::combine(arguments, plain, |_| None),
        })
    }
}
