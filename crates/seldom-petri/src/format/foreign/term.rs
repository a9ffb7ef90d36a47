//! An expression under both of GreatSPN's readings.
//!
//! `N / 2` is 2.5 as a rate, and 2 as a marking or in a comparison with another integer. Which
//! applies is known only once the whole expression is read, so both are built side by side.

use seldom_expr::{Comparison, Expr, Node, Operator};

/// A construct that GreatSPN's editor and its solvers need not read alike.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Doubt {
    /// `-a + b`, which the editor's grammar takes for `-(a + b)`.
    LeadingMinus,
    /// `#P / 2` where a real number is wanted, which the editor rounds down.
    TokensDivided,
}

#[derive(Debug, Clone)]
pub(crate) struct Term {
    real: Expr,
    /// The reading in whole numbers, if every operand is one.
    whole: Option<Expr>,
    reads_tokens: bool,
    /// Whether the real reading divides a token count by a whole number.
    divides_tokens: bool,
    /// Whether it is a quotient with no other division of tokens inside.
    pub is_plain_quotient: bool,
    /// Those that hold for either reading.
    doubts: Vec<Doubt>,
    pub(super) depth: usize,
}

impl Term {
    pub fn real(real: Expr) -> Self {
        let doubts = Vec::new();
        Self {
            real,
            whole: None,
            reads_tokens: false,
            divides_tokens: false,
            is_plain_quotient: false,
            doubts,
            depth: 0,
        }
    }

    pub fn whole(expr: Expr) -> Self {
        Self { whole: Some(expr.clone()), ..Self::real(expr) }
    }

    pub fn tokens(place: &str) -> Self {
        Self { reads_tokens: true, ..Self::whole(Expr::name(place)) }
    }

    /// The expression where a real number is wanted.
    pub fn into_real(mut self) -> (Expr, Vec<Doubt>) {
        self.doubts.extend(self.divides_tokens.then_some(Doubt::TokensDivided));
        self.into_real_only()
    }

    /// The same, where it does not matter whether a quotient was rounded down.
    pub fn into_real_only(self) -> (Expr, Vec<Doubt>) {
        (self.real, self.doubts)
    }

    /// The expression where an integer or a condition is wanted.
    pub fn into_whole(self) -> (Expr, Vec<Doubt>) {
        match self.whole {
            Some(whole) => (whole, self.doubts),
            None => self.into_real(),
        }
    }

    pub fn doubted(mut self, doubt: Doubt) -> Self {
        self.doubts.push(doubt);
        self
    }

    /// An operation that is whole if its operands are.
    pub fn combine(
        operands: Vec<Self>,
        real: impl FnOnce(Vec<Expr>) -> Expr,
        whole: impl FnOnce(Vec<Expr>) -> Option<Expr>,
    ) -> Self {
        let mut result = Self::real(0.into());
        let mut reals = Vec::new();
        let mut wholes = Vec::new();
        for operand in operands {
            result.reads_tokens |= operand.reads_tokens;
            result.divides_tokens |= operand.divides_tokens;
            result.depth = result.depth.max(operand.depth + 1);
            result.doubts.extend(operand.doubts);
            reals.push(operand.real);
            wholes.push(operand.whole);
        }
        result.doubts.dedup();
        result.real = real(reals);
        result.whole = wholes.into_iter().collect::<Option<_>>().and_then(whole);
        result
    }

    pub fn uniformly(operands: Vec<Self>, build: impl Fn(Vec<Expr>) -> Expr) -> Self {
        Self::combine(operands, &build, |wholes| Some(build(wholes)))
    }

    /// Settles on one reading, for an operand whose type does not depend on its surroundings.
    pub fn settled(self, reading: fn(Self) -> (Expr, Vec<Doubt>)) -> Self {
        let Self { reads_tokens, depth, .. } = self;
        let (expr, doubts) = reading(self);
        Self { reads_tokens, depth, doubts, ..Self::whole(expr) }
    }

    pub fn join(self, operator: Operator, right: Self) -> Self {
        // A chain is flat, so another operand of one precedence makes it no deeper.
        let is_chained = |reading: &Expr| {
            matches!(&reading.node, Node::Chain(_, rest) if rest.last().is_some_and(|last| {
                last.0 == operator || [last.0, operator].iter().all(is_additive)
            }))
        };
        let is_flat = operator != Operator::Power
            && is_chained(&self.real)
            && self.whole.as_ref().is_none_or(is_chained);
        let depth = (self.depth + usize::from(!is_flat)).max(right.depth + 1);
        Self { depth, ..Self::uniformly(vec![self, right], |sides| joined(operator, sides)) }
    }

    pub fn over(self, divisor: Self) -> Self {
        let quotient = |sides| joined(Operator::Divide, sides);
        let mut result = Self::combine(vec![self, divisor], quotient, |sides| {
            Some(Expr::call("trunc", [quotient(sides)]))
        });
        result.is_plain_quotient = !result.divides_tokens;
        result.divides_tokens |= result.whole.is_some() && result.reads_tokens;
        result
    }

    pub fn compare(self, comparison: Comparison, right: Self) -> Self {
        let sides = vec![self, right];
        Self::uniformly(sides, |sides| joined(Operator::Compare(comparison), sides))
            .settled(Self::into_whole)
    }

    pub fn map(self, build: impl Fn(Expr) -> Expr) -> Self {
        Self::uniformly(vec![self], |mut only| build(only.remove(0)))
    }
}

fn is_additive(operator: &Operator) -> bool {
    matches!(operator, Operator::Add | Operator::Subtract)
}

fn joined(operator: Operator, sides: Vec<Expr>) -> Expr {
    Expr::join_all(operator, sides).unwrap_or(0.into())
}
