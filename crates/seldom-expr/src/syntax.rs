//! Expressions as they were written.

use crate::{Error, Span};

/// A parsed expression whose names are not yet bound. Equality ignores positions.
#[derive(Debug, Clone)]
pub struct Expr {
    /// The outermost operation.
    pub node: Node,
    /// Where the expression stands in its text.
    pub span: Option<Span>,
}

/// One operation of an [`Expr`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Node {
    /// A literal.
    Number(f64),
    /// A parameter or a variable.
    Name(String),
    /// `-x`.
    Negate(Box<Expr>),
    /// `not x`.
    Not(Box<Expr>),
    /// Operators of one precedence, applied from the left. Flat, so long sums need no recursion.
    Chain(Box<Expr>, Vec<(Operator, Expr)>),
    /// A function, distribution or measure with its arguments.
    Call(String, Vec<Argument>),
}

/// An argument of a call.
#[derive(Debug, Clone, PartialEq)]
pub struct Argument {
    /// The `shape` of `shape = 2`.
    pub name: Option<String>,
    /// The value passed.
    pub value: Expr,
}

/// A binary operator.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Operator {
    /// `or`.
    Or,
    /// `and`.
    And,
    /// A comparison, worth 1 or 0.
    Compare(Comparison),
    /// `+`.
    Add,
    /// `-`.
    Subtract,
    /// `*`.
    Multiply,
    /// `/`, on real numbers.
    Divide,
    /// `^`.
    Power,
}

/// The prefix operators' places on the scale of `Operator::precedence`.
pub(crate) const NOT_PRECEDENCE: u8 = 3;
pub(crate) const NEGATE_PRECEDENCE: u8 = 7;

impl Operator {
    pub(crate) fn precedence(self) -> u8 {
        match self {
            Self::Or => 1,
            Self::And => 2,
            Self::Compare(_) => 4,
            Self::Add | Self::Subtract => 5,
            Self::Multiply | Self::Divide => 6,
            Self::Power => 8,
        }
    }

    /// Whether `a op b op c` means `(a op b) op c`.
    pub(crate) fn chains(self) -> bool {
        !matches!(self, Self::Compare(_) | Self::Power)
    }
}

/// A relation between two numbers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Comparison {
    /// `<`.
    Less,
    /// `<=`.
    AtMost,
    /// `==`.
    Equal,
    /// `!=`.
    Unequal,
    /// `>=`.
    AtLeast,
    /// `>`.
    Greater,
}

impl Comparison {
    /// Whether the relation holds.
    #[inline]
    pub fn holds(self, left: f64, right: f64) -> bool {
        match self {
            Self::Less => left < right,
            Self::AtMost => left <= right,
            Self::Equal => left == right,
            Self::Unequal => left != right,
            Self::AtLeast => left >= right,
            Self::Greater => left > right,
        }
    }

    /// The relation that holds when this one does not.
    #[must_use]
    pub fn negated(self) -> Self {
        match self {
            Self::Less => Self::AtLeast,
            Self::AtMost => Self::Greater,
            Self::Equal => Self::Unequal,
            Self::Unequal => Self::Equal,
            Self::AtLeast => Self::Less,
            Self::Greater => Self::AtMost,
        }
    }
}

impl Expr {
    /// Parses an expression. Positions count from the start of `text`.
    pub fn parse(text: &str) -> Result<Self, Error> {
        crate::parser::parse(text)
    }

    /// A reference to a parameter or variable, whatever characters its name has.
    pub fn name(name: impl Into<String>) -> Self {
        Node::Name(name.into()).into()
    }

    /// A call with unnamed arguments.
    pub fn call(function: &str, arguments: impl IntoIterator<Item = Self>) -> Self {
        let arguments = arguments.into_iter().map(|value| Argument { name: None, value });
        Node::Call(function.to_owned(), arguments.collect()).into()
    }

    /// `self operator right`.
    #[must_use]
    pub fn join(mut self, operator: Operator, right: impl Into<Self>) -> Self {
        match &mut self.node {
            Node::Chain(_, rest)
                if operator.chains()
                    && rest
                        .first()
                        .is_some_and(|(o, _)| o.precedence() == operator.precedence()) =>
            {
                rest.push((operator, right.into()));
                self
            }
            _ => Node::Chain(Box::new(self), vec![(operator, right.into())]).into(),
        }
    }

    /// The `operands` joined by `operator`, or `None` if there are none.
    pub fn join_all(operator: Operator, operands: impl IntoIterator<Item = Self>) -> Option<Self> {
        operands.into_iter().reduce(|left, right| left.join(operator, right))
    }

    /// An error that points at this expression.
    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::at(self.span.clone(), message)
    }

    /// Calls `visit` on every subexpression, innermost first.
    pub fn rewrite(&mut self, visit: &mut impl FnMut(&mut Self)) {
        match &mut self.node {
            Node::Number(_) | Node::Name(_) => {}
            Node::Negate(inner) | Node::Not(inner) => inner.rewrite(visit),
            Node::Chain(first, rest) => {
                first.rewrite(visit);
                rest.iter_mut().for_each(|(_, operand)| operand.rewrite(visit));
            }
            Node::Call(_, arguments) => arguments.iter_mut().for_each(|a| a.value.rewrite(visit)),
        }
        visit(self);
    }

    /// The same expression with each position replaced by `relocate`'s answer.
    #[must_use]
    #[doc(hidden)]
    pub fn relocated(mut self, relocate: impl Fn(Option<Span>) -> Option<Span>) -> Self {
        self.rewrite(&mut |part| part.span = relocate(part.span.take()));
        self
    }

    /// The parameters and variables that the expression mentions, with repeats.
    pub fn names(&self) -> Vec<&str> {
        let mut names = Vec::new();
        let mut pending = vec![self];
        while let Some(part) = pending.pop() {
            match &part.node {
                Node::Number(_) => {}
                Node::Name(name) => names.push(name.as_str()),
                Node::Negate(inner) | Node::Not(inner) => pending.push(inner),
                Node::Chain(first, rest) => {
                    pending.extend(rest.iter().rev().map(|(_, operand)| operand));
                    pending.push(first);
                }
                Node::Call(_, arguments) => pending.extend(arguments.iter().map(|a| &a.value)),
            }
        }
        names
    }
}

impl PartialEq for Expr {
    fn eq(&self, other: &Self) -> bool {
        self.node == other.node
    }
}

impl From<Node> for Expr {
    fn from(node: Node) -> Self {
        Self { node, span: None }
    }
}

impl From<f64> for Expr {
    fn from(value: f64) -> Self {
        Node::Number(value).into()
    }
}

impl From<u32> for Expr {
    fn from(value: u32) -> Self {
        f64::from(value).into()
    }
}

impl std::ops::Not for Expr {
    type Output = Self;

    fn not(self) -> Self {
        Node::Not(Box::new(self)).into()
    }
}

impl std::str::FromStr for Expr {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::parse(text)
    }
}
