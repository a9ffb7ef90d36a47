//! Precedence climbing over the tokens.

use crate::lexer::{Token, tokenize};
use crate::syntax::{NEGATE_PRECEDENCE, NOT_PRECEDENCE};
use crate::{Argument, Error, Expr, Node, Operator, Span};

/// How deeply operators and brackets may nest. It bounds every recursion over an expression.
pub const MAX_NESTING: usize = 200;

pub(crate) fn parse(text: &str) -> Result<Expr, Error> {
    let mut parser = Parser { text, tokens: tokenize(text)?, position: 0, depth: 0 };
    let expr = parser.expression(0)?;
    parser.expect(&Token::End, "an operator")?;
    Ok(expr)
}

struct Parser<'t> {
    text: &'t str,
    tokens: Vec<(Token, Span)>,
    position: usize,
    depth: usize,
}

impl Parser<'_> {
    fn peek(&self, ahead: usize) -> &Token {
        self.tokens.get(self.position + ahead).map_or(&Token::End, |(token, _)| token)
    }

    fn span(&self) -> Span {
        self.tokens[self.position].1.clone()
    }

    fn span_from(&self, start: usize) -> Option<Span> {
        Some(start..self.tokens[self.position - 1].1.end)
    }

    fn take(&mut self, token: &Token) -> bool {
        let found = self.peek(0) == token;
        self.position += usize::from(found);
        found
    }

    fn expect(&mut self, token: &Token, wanted: &str) -> Result<(), Error> {
        if self.take(token) { Ok(()) } else { Err(self.unexpected(wanted)) }
    }

    fn unexpected(&self, wanted: &str) -> Error {
        let message = match self.peek(0) {
            Token::End => format!("expected {wanted}, but the expression ends here"),
            Token::Assign => "write `==` to compare".to_owned(),
            _ => format!("expected {wanted}, found `{}`", &self.text[self.span()]),
        };
        Error::at(self.span(), message)
    }

    fn expression(&mut self, least_precedence: u8) -> Result<Expr, Error> {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            let message = format!("the expression nests more than {MAX_NESTING} deep");
            return Err(Error::at(self.span(), message));
        }
        let start = self.span().start;
        let mut left = self.operand()?;
        let mut compared = false;
        while let &Token::Operator(operator) = self.peek(0)
            && operator.precedence() >= least_precedence
        {
            let compares = matches!(operator, Operator::Compare(_));
            if compares && compared {
                return Err(Error::at(
                    self.span(),
                    "comparisons do not chain; join them with `and`",
                ));
            }
            compared = compares;
            self.position += 1;
            let binds_right = operator == Operator::Power;
            let right = self.expression(operator.precedence() + u8::from(!binds_right))?;
            left = left.join(operator, right);
            left.span = self.span_from(start);
        }
        self.depth -= 1;
        Ok(left)
    }

    fn operand(&mut self) -> Result<Expr, Error> {
        let start = self.span().start;
        let token = self.peek(0).clone();
        self.position += 1;
        let node = match token {
            Token::Number(value) => Node::Number(value),
            Token::Name(name) if self.take(&Token::Open) => Node::Call(name, self.arguments()?),
            Token::Name(name) => Node::Name(name),
            Token::Not => Node::Not(Box::new(self.expression(NOT_PRECEDENCE)?)),
            Token::Operator(Operator::Add) => self.expression(NEGATE_PRECEDENCE)?.node,
            Token::Operator(Operator::Subtract) => {
                Node::Negate(Box::new(self.expression(NEGATE_PRECEDENCE)?))
            }
            Token::Open => {
                let inner = self.expression(0)?;
                self.expect(&Token::Close, "`)`")?;
                return Ok(inner);
            }
            _ => {
                self.position -= 1;
                return Err(self.unexpected("a number or a name"));
            }
        };
        Ok(Expr { node, span: self.span_from(start) })
    }

    fn arguments(&mut self) -> Result<Vec<Argument>, Error> {
        let mut arguments = Vec::new();
        while !self.take(&Token::Close) {
            if !arguments.is_empty() {
                self.expect(&Token::Comma, "`,` or `)`")?;
            }
            let name = match (self.peek(0), self.peek(1)) {
                (Token::Name(name), Token::Assign) => Some(name.clone()),
                _ => None,
            };
            self.position += if name.is_some() { 2 } else { 0 };
            arguments.push(Argument { name, value: self.expression(0)? });
        }
        Ok(arguments)
    }
}
