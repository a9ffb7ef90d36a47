//! Parses the expressions of GreatSPN and of PIPE, whose grammar is all but a part of GreatSPN's.

use seldom_expr::{Comparison, Error, Expr, MAX_NESTING, Node as Syntax, Operator};
use seldom_input::xml::{self, Node};

use super::lexer::{Token, next};
use super::{Doubt, Term};

/// What an expression asks about a place.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Place<'t> {
    Tokens(&'t str),
    Capacity(&'t str),
}

/// What sets one tool's expressions apart.
pub(crate) trait Dialect {
    fn place(&self, place: Place<'_>) -> Result<Term, String>;

    /// The constant of this name, if the file declares one.
    fn constant(&self, name: &str) -> Option<Term>;

    /// A number that is written with digits alone.
    fn integer(&self, value: Expr) -> Term;

    fn call(&self, function: &str, arguments: Vec<Term>) -> Result<Term, String>;
}

/// Errors, now and later, point at `element`.
pub(crate) fn parse(
    text: &str,
    element: Node<'_, '_>,
    dialect: &dyn Dialect,
    reading: fn(Term) -> (Expr, Vec<Doubt>),
) -> Result<(Expr, Vec<Doubt>), Error> {
    let mut parser = Parser { rest: text, dialect, nesting: 0 };
    let located = |cause| xml::error(element, format!("in `{}`: {cause}", text.trim()));
    let (expr, doubts) = reading(parser.all().map_err(located)?);
    Ok((expr.relocated(|_| Some(element.range())), doubts))
}

/// How tightly operators bind, from the loosest.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Binding {
    Anything,
    Equivalence,
    Implication,
    Or,
    And,
    Comparison,
    Sum,
    Product,
    Power,
}

struct Parser<'t> {
    rest: &'t str,
    dialect: &'t dyn Dialect,
    nesting: usize,
}

fn too_deep() -> String {
    format!("the expression nests more than {MAX_NESTING} deep")
}

impl<'t> Parser<'t> {
    fn all(&mut self) -> Result<Term, String> {
        self.take(self.keyword("ever"))?;
        let term = self.expression(Binding::Anything)?;
        self.take(Token::Symbol(";"))?;
        self.expect(Token::End, "an operator")?;
        Ok(term)
    }

    /// The next token. A word for an operator is one unless the file declares that name.
    fn peek(&self) -> Result<(Token<'t>, &'t str), String> {
        let (token, rest) = next(self.rest)?;
        let symbol = [("and", "&&"), ("or", "||"), ("not", "!")]
            .into_iter()
            .find(|&(word, _)| token == Token::Word(word) && self.dialect.constant(word).is_none());
        Ok((symbol.map_or(token, |(_, symbol)| Token::Symbol(symbol)), rest))
    }

    /// The token for `word`; or one that matches nothing, if the file declares that name.
    fn keyword(&self, word: &'t str) -> Token<'t> {
        self.dialect.constant(word).map_or(Token::Word(word), |_| Token::Symbol(""))
    }

    fn take(&mut self, wanted: Token<'_>) -> Result<bool, String> {
        let (token, rest) = self.peek()?;
        if token == wanted {
            self.rest = rest;
        }
        Ok(token == wanted)
    }

    fn expect(&mut self, token: Token<'_>, wanted: &str) -> Result<(), String> {
        if self.take(token)? { Ok(()) } else { Err(self.unexpected(wanted)) }
    }

    fn unexpected(&self, wanted: &str) -> String {
        match self.rest.split_whitespace().next() {
            Some(found) => format!("expected {wanted}, found `{found}`"),
            None => format!("expected {wanted}, but the expression ends"),
        }
    }

    /// An operand, and the operators after it that bind more tightly than `outer`.
    fn expression(&mut self, outer: Binding) -> Result<Term, String> {
        self.nesting += 1;
        if self.nesting > MAX_NESTING {
            return Err(too_deep());
        }
        let mut left = self.operand()?;
        loop {
            if left.depth > MAX_NESTING {
                return Err(too_deep());
            }
            let (token, rest) = self.peek()?;
            let Some((binding, apply)) = infix(token).filter(|infix| infix.0 > outer) else {
                self.nesting -= 1;
                return Ok(left);
            };
            self.rest = rest;
            // Powers group to the right.
            let right = self.expression(binding.min(Binding::Product))?;
            left = apply(left, right);
        }
    }

    fn operand(&mut self) -> Result<Term, String> {
        let (token, rest) = self.peek()?;
        let before = std::mem::replace(&mut self.rest, rest);
        match token {
            Token::Number(text) => self.number(text),
            Token::Tokens(place) => self.dialect.place(Place::Tokens(place)),
            Token::Capacity(place) => self.dialect.place(Place::Capacity(place)),
            _ if token == self.keyword("when") => self.cases(),
            Token::Word(name) => self.named(name),
            Token::Symbol("!") => Ok(self.expression(Binding::And)?.map(|inner| !inner)),
            Token::Symbol("+") => self.expression(Binding::Product),
            Token::Symbol("-") => self.negation(),
            Token::Symbol("(") => {
                let inner = self.expression(Binding::Anything)?;
                self.expect(Token::Symbol(")"), "a closing bracket").map(|()| inner)
            }
            Token::Symbol(_) | Token::Compare(_) | Token::End => {
                self.rest = before;
                Err(self.unexpected("a number or a name"))
            }
        }
    }

    fn number(&self, text: &str) -> Result<Term, String> {
        let value = Expr::parse(text).map_err(|error| error.message)?;
        let is_integer = text.bytes().all(|byte| byte.is_ascii_digit());
        Ok(if is_integer { self.dialect.integer(value) } else { Term::real(value) })
    }

    fn negation(&mut self) -> Result<Term, String> {
        let negated =
            self.expression(Binding::Sum)?.map(|inner| Syntax::Negate(inner.into()).into());
        let is_in_sum = matches!(self.peek()?.0, Token::Symbol("+" | "-"));
        Ok(if is_in_sum { negated.doubted(Doubt::LeadingMinus) } else { negated })
    }

    fn named(&mut self, name: &str) -> Result<Term, String> {
        if self.take(Token::Symbol("("))? {
            let mut arguments = vec![self.expression(Binding::Anything)?];
            while self.take(Token::Symbol(","))? {
                arguments.push(self.expression(Binding::Anything)?);
            }
            self.expect(Token::Symbol(")"), "`,` or a closing bracket")?;
            return self.dialect.call(name, arguments);
        }

        Ok(self.dialect.constant(name).unwrap_or_else(|| match name {
            "True" | "true" => Term::whole(1.into()),
            "False" | "false" => Term::whole(0.into()),
            _ => Term::real(Expr::name(name)),
        }))
    }

    /// What follows `when` in `when c: a; ever b;`. A further `when` may stand for `ever when`.
    fn cases(&mut self) -> Result<Term, String> {
        let condition = self.expression(Binding::Anything)?;
        self.expect(Token::Symbol(":"), "`:` after the condition of `when`")?;
        let then = self.expression(Binding::Anything)?;
        self.take(Token::Symbol(";"))?;
        let is_last = self.take(Token::Word("ever"))?;
        let otherwise = self.expression(Binding::Anything)?;
        if is_last {
            self.take(Token::Symbol(";"))?;
        }
        self.dialect.call("If", vec![condition, then, otherwise])
    }
}

type Apply = Box<dyn Fn(Term, Term) -> Term>;

fn infix(token: Token<'_>) -> Option<(Binding, Apply)> {
    let plain = |operator| -> Apply { Box::new(move |left, right| left.join(operator, right)) };
    let not = |term: Term| term.map(|inner| !inner);
    Some(match token {
        Token::Symbol("<->") => (
            Binding::Equivalence,
            Box::new(move |left, right| not(left).compare(Comparison::Equal, not(right))),
        ),
        Token::Symbol("->") => {
            (Binding::Implication, Box::new(move |left, right| not(left).join(Operator::Or, right)))
        }
        Token::Symbol("||") => (Binding::Or, plain(Operator::Or)),
        Token::Symbol("&&") => (Binding::And, plain(Operator::And)),
        Token::Compare(comparison) => {
            (Binding::Comparison, Box::new(move |left, right| left.compare(comparison, right)))
        }
        Token::Symbol("+") => (Binding::Sum, plain(Operator::Add)),
        Token::Symbol("-") => (Binding::Sum, plain(Operator::Subtract)),
        Token::Symbol("*") => (Binding::Product, plain(Operator::Multiply)),
        Token::Symbol("/") => (Binding::Product, Box::new(Term::over)),
        Token::Symbol("^") => (Binding::Power, plain(Operator::Power)),
        _ => return None,
    })
}
