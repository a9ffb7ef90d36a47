//! Expressions over numbered variables, with constants folded.

use std::collections::BTreeMap;

use crate::{Comparison, Program};

/// An expression whose names are bound. Zero is false and any other number true.
///
/// The constructor functions fold constants; the variants are public for analysis.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Formula {
    /// A number.
    Constant(f64),
    /// The variable with this index.
    Variable(usize),
    /// The sum of the terms.
    Sum(Vec<Formula>),
    /// The product of the factors.
    Product(Vec<Formula>),
    /// A function of its arguments.
    Apply(Function, Vec<Formula>),
    /// A relation between the two sides.
    Compare(Comparison, Box<[Formula; 2]>),
    /// Every part is true.
    All(Vec<Formula>),
    /// Some part is true.
    Any(Vec<Formula>),
    /// The condition, the value if it is true, and the value if it is not.
    If(Box<[Formula; 3]>),
}

/// A numeric function of one or two arguments. `Min`, `Max` and `Connected` take any number.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each is the usual function of that name")]
pub enum Function {
    Divide,
    Power,
    Mod,
    Min,
    Max,
    Abs,
    Sqrt,
    Exp,
    Expm1,
    Ln,
    Ln1p,
    Log2,
    Log10,
    Floor,
    Ceil,
    Round,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    /// Rounds towards zero.
    Trunc,
    /// The remainder with the sign of the dividend, where that of `Mod` is never negative.
    Rem,
    Factorial,
    Binomial,
    /// Whether the terminals of a [`Graph`](crate::Graph) are joined.
    Connected,
}

impl Function {
    /// A function of one argument ignores `y`.
    #[inline]
    pub(crate) fn apply(self, x: f64, y: f64) -> f64 {
        match self {
            Self::Divide => x / y,
            Self::Power => x.powf(y),
            Self::Mod => x.rem_euclid(y),
            // `f64::min` would hide a NaN that the caller has to report.
            Self::Min | Self::Max if x.is_nan() || y.is_nan() => f64::NAN,
            Self::Min => x.min(y),
            Self::Max => x.max(y),
            Self::Abs => x.abs(),
            Self::Sqrt => x.sqrt(),
            Self::Exp => x.exp(),
            Self::Expm1 => x.exp_m1(),
            Self::Ln => x.ln(),
            Self::Ln1p => x.ln_1p(),
            Self::Log2 => x.log2(),
            Self::Log10 => x.log10(),
            Self::Floor => x.floor(),
            Self::Ceil => x.ceil(),
            Self::Round => x.round(),
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tan => x.tan(),
            Self::Asin => x.asin(),
            Self::Acos => x.acos(),
            Self::Atan => x.atan(),
            Self::Trunc => x.trunc(),
            Self::Rem => x % y,
            Self::Factorial => factorial(x),
            Self::Binomial => binomial(x, y),
            Self::Connected => unreachable!("it takes all of its arguments at once"),
        }
    }
}

/// 171! is beyond 64-bit floating point.
const FIRST_INFINITE_FACTORIAL: f64 = 171.0;
/// So is every binomial coefficient whose shorter side is this long.
const FIRST_INFINITE_CHOICE: f64 = 600.0;

fn factorial(n: f64) -> f64 {
    if n < 0.0 || n.fract() != 0.0 {
        return f64::NAN;
    }
    (1..=n.min(FIRST_INFINITE_FACTORIAL) as u32).map(f64::from).product()
}

fn binomial(n: f64, k: f64) -> f64 {
    if n < 0.0 || n.fract() != 0.0 || k.fract() != 0.0 {
        return f64::NAN;
    }
    if k < 0.0 || k > n {
        return 0.0;
    }
    let shorter = k.min(n - k).min(FIRST_INFINITE_CHOICE) as u32;
    (0..shorter).map(f64::from).fold(1.0, |ways, i| ways * (n - i) / (i + 1.0))
}

/// A constant plus a weighted sum of variables.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Affine {
    /// The value when every variable is zero.
    pub constant: f64,
    /// Each variable, once and in order, with its coefficient.
    pub terms: Vec<(usize, f64)>,
}

impl Affine {
    /// The value for the given variables.
    #[inline]
    pub fn evaluate(&self, variables: &[u32]) -> f64 {
        let term = |&(index, weight): &(usize, f64)| weight * f64::from(variables[index]);
        self.terms.iter().map(term).fold(self.constant, |sum, term| sum + term)
    }
}

impl Formula {
    /// The value, if it depends on no variable.
    pub fn as_constant(&self) -> Option<f64> {
        if let Self::Constant(value) = self { Some(*value) } else { None }
    }

    /// The sum of `terms`.
    pub fn sum(terms: impl IntoIterator<Item = Self>) -> Self {
        let flat = terms.into_iter().flat_map(|t| if let Self::Sum(ts) = t { ts } else { vec![t] });
        Self::gather(flat, 0.0, |a, b| a + b, Self::Sum)
    }

    /// The product of `factors`. A constant zero makes it zero, whatever the others are.
    pub fn product(factors: impl IntoIterator<Item = Self>) -> Self {
        let flatten = |f| if let Self::Product(fs) = f { fs } else { vec![f] };
        match Self::gather(factors.into_iter().flat_map(flatten), 1.0, |a, b| a * b, Self::Product)
        {
            Self::Product(factors) if factors[0] == Self::Constant(0.0) => Self::Constant(0.0),
            product => product,
        }
    }

    /// Combines the constants among `parts` into one, which comes first.
    fn gather(
        parts: impl Iterator<Item = Self>,
        neutral: f64,
        combine: fn(f64, f64) -> f64,
        build: fn(Vec<Self>) -> Self,
    ) -> Self {
        let (constants, mut others): (Vec<_>, Vec<_>) =
            parts.partition(|part| part.as_constant().is_some());
        let constant = constants.iter().filter_map(Self::as_constant).fold(neutral, combine);
        if constant != neutral || others.is_empty() {
            others.insert(0, Self::Constant(constant));
        }
        if others.len() == 1 { others.remove(0) } else { build(others) }
    }

    /// `self - other`.
    #[must_use]
    pub fn minus(self, other: Self) -> Self {
        Self::sum([self, Self::product([Self::Constant(-1.0), other])])
    }

    /// `self / divisor`. It stays a division, so that `x / 49 >= 1` holds at 49.
    #[must_use]
    pub fn over(self, divisor: Self) -> Self {
        Self::apply(Function::Divide, vec![self, divisor])
    }

    /// `function` of `arguments`.
    pub fn apply(function: Function, arguments: Vec<Self>) -> Self {
        let constants: Option<Vec<f64>> = arguments.iter().map(Self::as_constant).collect();
        match constants.as_deref() {
            Some(all) if function == Function::Connected => {
                Self::Constant(crate::graph::connected(all))
            }
            Some(&[x]) => Self::Constant(function.apply(x, x)),
            Some([x, rest @ ..]) => {
                Self::Constant(rest.iter().fold(*x, |x, &y| function.apply(x, y)))
            }
            _ => Self::Apply(function, arguments),
        }
    }

    /// 1 if the relation holds, else 0.
    pub fn compare(comparison: Comparison, left: Self, right: Self) -> Self {
        match (left.as_constant(), right.as_constant()) {
            (Some(left), Some(right)) => Self::Constant(comparison.holds(left, right).into()),
            _ => Self::Compare(comparison, Box::new([left, right])),
        }
    }

    /// 1 if `self` is true, else 0: a constant, a comparison, or `All` or `Any` of such.
    #[must_use]
    pub fn truth(self) -> Self {
        match self {
            Self::Compare(..) | Self::All(_) | Self::Any(_) => self,
            number => Self::compare(Comparison::Unequal, number, Self::Constant(0.0)),
        }
    }

    /// 1 if `self` is false, else 0, with the negation pushed down into the comparisons.
    #[must_use]
    pub fn negated(self) -> Self {
        match self {
            Self::Compare(comparison, sides) => Self::Compare(comparison.negated(), sides),
            Self::All(parts) => Self::any(parts.into_iter().map(Self::negated)),
            Self::Any(parts) => Self::all(parts.into_iter().map(Self::negated)),
            number => Self::compare(Comparison::Equal, number, Self::Constant(0.0)),
        }
    }

    /// 1 if every part is true, else 0.
    pub fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        let flatten = |part: Self| if let Self::All(ps) = part { ps } else { vec![part.truth()] };
        match Self::gather(parts.into_iter().flat_map(flatten), 1.0, f64::min, Self::All) {
            Self::All(parts) if parts[0].as_constant().is_some() => Self::Constant(0.0),
            all => all,
        }
    }

    /// 1 if some part is true, else 0.
    pub fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        let flatten = |part: Self| if let Self::Any(ps) = part { ps } else { vec![part.truth()] };
        match Self::gather(parts.into_iter().flat_map(flatten), 0.0, f64::max, Self::Any) {
            Self::Any(parts) if parts[0].as_constant().is_some() => Self::Constant(1.0),
            any => any,
        }
    }

    /// `then` if `condition` is true, else `otherwise`. Only the chosen one is evaluated.
    pub fn choose(condition: Self, then: Self, otherwise: Self) -> Self {
        match condition.as_constant() {
            Some(0.0) => otherwise,
            Some(_) => then,
            None if then == otherwise => then,
            None => Self::If(Box::new([condition, then, otherwise])),
        }
    }

    /// The operands of the outermost operation.
    pub fn operands(&self) -> &[Self] {
        match self {
            Self::Constant(_) | Self::Variable(_) => &[],
            Self::Sum(parts)
            | Self::Product(parts)
            | Self::Apply(_, parts)
            | Self::All(parts)
            | Self::Any(parts) => parts,
            Self::Compare(_, sides) => &sides[..],
            Self::If(parts) => &parts[..],
        }
    }

    /// The variables read, in order and without repeats.
    pub fn variables(&self) -> Vec<usize> {
        let mut variables = Vec::new();
        let mut pending = vec![self];
        while let Some(part) = pending.pop() {
            if let Self::Variable(index) = part {
                variables.push(*index);
            }
            pending.extend(part.operands());
        }
        variables.sort_unstable();
        variables.dedup();
        variables
    }

    /// The formula with each variable replaced by `replacement`'s answer, folded again.
    #[must_use]
    pub fn substitute(&self, replacement: &impl Fn(usize) -> Self) -> Self {
        match self {
            Self::Variable(index) => replacement(*index),
            _ => self.with_operands(
                self.operands().iter().map(|part| part.substitute(replacement)).collect(),
            ),
        }
    }

    /// The same outermost operation on other operands, folded again.
    ///
    /// # Panics
    /// If a comparison does not get two operands, or a choice three.
    #[must_use]
    pub fn with_operands(&self, mut operands: Vec<Self>) -> Self {
        let mut next = || operands.remove(0);
        match self {
            Self::Constant(_) | Self::Variable(_) => self.clone(),
            Self::Compare(comparison, _) => Self::compare(*comparison, next(), next()),
            Self::If(_) => Self::choose(next(), next(), next()),
            Self::Sum(_) => Self::sum(operands),
            Self::Product(_) => Self::product(operands),
            Self::Apply(function, _) => Self::apply(*function, operands),
            Self::All(_) => Self::all(operands),
            Self::Any(_) => Self::any(operands),
        }
    }

    /// Whether `function` occurs anywhere in it.
    pub fn applies(&self, function: Function) -> bool {
        matches!(self, Self::Apply(own, _) if *own == function)
            || self.operands().iter().any(|operand| operand.applies(function))
    }

    /// The formula as a weighted sum of variables, if it is one.
    pub fn as_affine(&self) -> Option<Affine> {
        let mut constant = 0.0;
        let mut terms = BTreeMap::new();
        let mut pending = vec![(1.0, self)];
        while let Some((weight, part)) = pending.pop() {
            match (part, part.operands()) {
                (Self::Constant(value), _) => constant += weight * value,
                (Self::Variable(index), _) => *terms.entry(*index).or_insert(0.0) += weight,
                (Self::Sum(_), parts) => pending.extend(parts.iter().map(|part| (weight, part))),
                (Self::Product(_), [Self::Constant(factor), rest]) => {
                    pending.push((weight * factor, rest));
                }
                _ => return None,
            }
        }
        Some(Affine { constant, terms: terms.into_iter().filter(|&(_, w)| w != 0.0).collect() })
    }

    /// Compiles the formula for repeated evaluation.
    pub fn compile(&self) -> Program {
        Program::new(self)
    }
}
