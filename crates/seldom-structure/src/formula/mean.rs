//! The expected value of a formula: by linearity where that serves, and else by convolution.

use std::collections::BTreeMap;

use seldom_expr::Formula;

use super::classes::Classes;
use super::factored::Factored;
use super::normal_form::is_condition;
use super::translate::operate;
use crate::chance::both;
use crate::limits::{Error, Limits, Meter};

/// A value of a distribution, with its share of the tree that holds it.
const BYTES_PER_VALUE: usize = 48;

/// Each case of conditioning takes a pass over the formula, and their number can grow exponentially.
/// This many take seconds.
const MOST_CASES: usize = 1_000_000;

/// A chance below the first of these may be off by the second.
const SMALLEST: f64 = 1e-270;
const UNDERFLOW: f64 = 1e-280;

/// An expected value.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Mean {
    /// The value.
    pub value: f64,
    /// The sum of the sizes of its terms. Rounding is relative to this, where signs cancel.
    pub size: f64,
    /// What it may be off by because of chances so small that they have lost their digits.
    pub underflow: f64,
}

impl Mean {
    fn of(value: f64, chance: f64) -> Self {
        let underflow = if chance < SMALLEST { value.abs() * UNDERFLOW } else { 0.0 };
        Self { value: value * chance, size: both(value.abs(), chance), underflow }
    }

    fn plus(self, other: Self) -> Self {
        Self {
            value: self.value + other.value,
            size: self.size + other.size,
            underflow: self.underflow + other.underflow,
        }
    }

    fn times(self, other: Self) -> Self {
        let size = both(self.size, other.size);
        let own = if size > 0.0 && size < SMALLEST { UNDERFLOW } else { 0.0 };
        Self {
            value: self.value * other.value,
            size,
            underflow: own + self.underflow * other.size + self.size * other.underflow,
        }
    }
}

/// The chance of each value, by its bits.
type Distribution = BTreeMap<u64, f64>;

fn add(distribution: &mut Distribution, value: f64, chance: f64) {
    if chance > 0.0 {
        *distribution.entry(value.to_bits()).or_default() += chance;
    }
}

fn outcomes(distribution: &Distribution) -> impl Iterator<Item = (f64, f64)> {
    distribution.iter().map(|(&bits, &chance)| (f64::from_bits(bits), chance))
}

impl Factored {
    /// The formula's expected value, given the chance of each class.
    pub fn mean(
        &self,
        classes: &[&Classes],
        laws: &[impl AsRef<[f64]>],
        limits: &Limits,
    ) -> Result<Mean, Error> {
        let laws = laws.iter().map(AsRef::as_ref).collect();
        Averager { factored: self, classes, laws, limits, meter: Meter::new(limits), cases: 0 }
            .mean(&self.outer)
    }
}

struct Averager<'a> {
    factored: &'a Factored,
    classes: &'a [&'a Classes],
    laws: Vec<&'a [f64]>,
    limits: &'a Limits,
    meter: Meter<'a>,
    cases: usize,
}

impl Averager<'_> {
    fn mean(&mut self, formula: &Formula) -> Result<Mean, Error> {
        match (formula, formula.operands()) {
            (Formula::Sum(_), terms) => {
                terms.iter().try_fold(Mean::default(), |sum, term| Ok(sum.plus(self.mean(term)?)))
            }
            (Formula::Product(_), factors) if self.most_shared(factors).is_none() => {
                factors.iter().try_fold(Mean::of(1.0, 1.0), |product, factor| {
                    Ok(product.times(self.mean(factor)?))
                })
            }
            _ => {
                let distribution = self.distribution(formula)?;
                Ok(outcomes(&distribution)
                    .map(|(value, chance)| Mean::of(value, chance))
                    .fold(Mean::default(), Mean::plus))
            }
        }
    }

    fn distribution(&mut self, formula: &Formula) -> Result<Distribution, Error> {
        let mut found = Distribution::new();
        match (formula, formula.operands()) {
            (Formula::Constant(value), _) => add(&mut found, *value, 1.0),
            (Formula::Variable(atom), _) => {
                let (factor, position) = self.factored.atoms[*atom];
                for (values, &chance) in self.classes[factor].values().iter().zip(self.laws[factor])
                {
                    add(&mut found, values[position], chance);
                }
            }
            _ if is_condition(formula) => {
                let structure = self.factored.structure_of(formula, self.classes, self.limits)?;
                let chances = structure.chances(&self.laws);
                add(&mut found, 0.0, chances.fails);
                add(&mut found, 1.0, chances.holds);
            }
            (_, operands) => match self.most_shared(operands) {
                Some(factor) => return self.by_cases(formula, factor),
                None => return self.of_independent(formula),
            },
        }
        Ok(found)
    }

    /// The factor that the most operands read, if any two share one.
    fn most_shared(&self, operands: &[Formula]) -> Option<usize> {
        let mut readers: BTreeMap<usize, usize> = BTreeMap::new();
        for operand in operands {
            let mut factors: Vec<usize> =
                operand.variables().iter().map(|&atom| self.factored.atoms[atom].0).collect();
            factors.sort_unstable();
            factors.dedup();
            factors.into_iter().for_each(|factor| *readers.entry(factor).or_default() += 1);
        }
        readers
            .into_iter()
            .filter(|&(_, count)| count > 1)
            .max_by_key(|&(_, count)| count)
            .map(|(factor, _)| factor)
    }

    fn by_cases(&mut self, formula: &Formula, factor: usize) -> Result<Distribution, Error> {
        let mut found = Distribution::new();
        let classes = self.classes[factor].values().iter().zip(self.laws[factor]);
        for (values, &chance) in classes.filter(|&(_, &chance)| chance > 0.0) {
            self.cases += 1;
            if self.cases > MOST_CASES {
                return Err(Error::TooLarge);
            }
            let given = formula.substitute(&|atom| match self.factored.atoms[atom] {
                (own, position) if own == factor => Formula::Constant(values[position]),
                _ => Formula::Variable(atom),
            });
            self.mix(&mut found, chance, &given)?;
        }
        Ok(found)
    }

    fn mix(
        &mut self,
        mixture: &mut Distribution,
        chance: f64,
        formula: &Formula,
    ) -> Result<(), Error> {
        for (value, within) in outcomes(&self.distribution(formula)?) {
            self.meter.step(|| mixture.len() * BYTES_PER_VALUE)?;
            add(mixture, value, both(chance, within));
        }
        Ok(())
    }

    fn of_independent(&mut self, formula: &Formula) -> Result<Distribution, Error> {
        let operands = formula.operands();
        let mut so_far = self.distribution(&operands[0])?;
        let mut found = Distribution::new();
        if let (Formula::If(_), [_, then, otherwise]) = (formula, operands) {
            for (condition, chance) in outcomes(&so_far) {
                self.mix(&mut found, chance, if condition != 0.0 { then } else { otherwise })?;
            }
            return Ok(found);
        }
        if operands.len() == 1 {
            outcomes(&so_far)
                .for_each(|(value, chance)| add(&mut found, operate(formula, &[value]), chance));
            return Ok(found);
        }
        for operand in &operands[1..] {
            for (right, other) in outcomes(&self.distribution(operand)?) {
                for (left, one) in outcomes(&so_far) {
                    self.meter.step(|| found.len() * BYTES_PER_VALUE)?;
                    let value = if let Formula::Sum(_) = formula {
                        left + right
                    } else {
                        operate(formula, &[left, right])
                    };
                    add(&mut found, value, both(one, other));
                }
            }
            so_far = std::mem::take(&mut found);
        }
        Ok(so_far)
    }
}
