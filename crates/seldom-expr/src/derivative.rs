//! Symbolic differentiation.

use std::f64::consts::{LN_2, LN_10};

use crate::Formula::{self, Constant};
use crate::{Comparison, Function};

const ZERO: Formula = Constant(0.0);
const ONE: Formula = Constant(1.0);

impl Formula {
    /// The partial derivative in one variable. Steps, such as comparisons, count as flat.
    #[must_use]
    pub fn derivative(&self, variable: usize) -> Self {
        let slopes: Vec<Self> = self.operands().iter().map(|x| x.derivative(variable)).collect();
        match self {
            Self::Variable(index) if *index == variable => ONE,
            _ if slopes.iter().all(|slope| *slope == ZERO) => ZERO,
            Self::Sum(_) => Self::sum(slopes),
            Self::Product(factors) => {
                let varying = slopes.into_iter().enumerate().filter(|(_, slope)| *slope != ZERO);
                Self::sum(varying.map(|(index, slope)| {
                    let mut factors = factors.clone();
                    factors[index] = slope;
                    Self::product(factors)
                }))
            }
            Self::If(parts) => Self::choose(parts[0].clone(), slopes[1].clone(), slopes[2].clone()),
            Self::Apply(Function::Min | Function::Max, arguments) => {
                arguments.iter().zip(slopes).fold(ZERO, |others, (argument, slope)| {
                    let decides = Self::compare(Comparison::Equal, argument.clone(), self.clone());
                    Self::choose(decides, slope, others)
                })
            }
            Self::Apply(function, arguments) => {
                Self::sum(slopes.into_iter().enumerate().filter(|(_, s)| *s != ZERO).map(
                    |(index, slope)| Self::product([partial(*function, arguments, index), slope]),
                ))
            }
            Self::Constant(_)
            | Self::Variable(_)
            | Self::Compare(..)
            | Self::All(_)
            | Self::Any(_) => ZERO,
        }
    }
}

/// The derivative of `function` in its argument number `index`.
fn partial(function: Function, arguments: &[Formula], index: usize) -> Formula {
    let x = || arguments[0].clone();
    let y = || arguments[1].clone();
    let of_x = |function| Formula::apply(function, vec![x()]);
    let itself = || Formula::apply(function, arguments.to_vec());
    let square = |base: Formula| Formula::product([base.clone(), base]);
    let cosine_of_arcsine = || Formula::apply(Function::Sqrt, vec![ONE.minus(square(x()))]);
    match (function, index) {
        (Function::Divide, 0) => ONE.over(y()),
        (Function::Divide, _) => ZERO.minus(itself().over(y())),
        (Function::Power, 0) => {
            Formula::product([y(), Formula::apply(Function::Power, vec![x(), y().minus(ONE)])])
        }
        (Function::Power, _) => {
            Formula::choose(x(), Formula::product([itself(), of_x(Function::Ln)]), ZERO)
        }
        (Function::Mod | Function::Rem, 0) => ONE,
        (Function::Mod | Function::Rem, _) => itself().minus(x()).over(y()),
        (Function::Abs, _) => {
            Formula::choose(Formula::compare(Comparison::Less, x(), ZERO), Constant(-1.0), ONE)
        }
        (Function::Sqrt, _) => Constant(0.5).over(itself()),
        (Function::Exp | Function::Expm1, _) => of_x(Function::Exp),
        (Function::Ln, _) => ONE.over(x()),
        (Function::Ln1p, _) => ONE.over(Formula::sum([ONE, x()])),
        (Function::Log2, _) => Constant(1.0 / LN_2).over(x()),
        (Function::Log10, _) => Constant(1.0 / LN_10).over(x()),
        (Function::Sin, _) => of_x(Function::Cos),
        (Function::Cos, _) => ZERO.minus(of_x(Function::Sin)),
        (Function::Tan, _) => Formula::sum([ONE, square(itself())]),
        (Function::Asin, _) => ONE.over(cosine_of_arcsine()),
        (Function::Acos, _) => Constant(-1.0).over(cosine_of_arcsine()),
        (Function::Atan, _) => ONE.over(Formula::sum([ONE, square(x())])),
        // Defined on whole numbers only.
        (Function::Factorial | Function::Binomial | Function::Connected, _) => Constant(f64::NAN),
        (Function::Floor | Function::Ceil | Function::Round | Function::Trunc, _) => ZERO,
        (Function::Min | Function::Max, _) => ZERO,
    }
}
