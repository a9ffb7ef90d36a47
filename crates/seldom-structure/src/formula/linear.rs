//! A weighted sum in floating point, on its way to whole numbers.

use crate::builder::{Gate, Term};

/// Whole numbers below this add up exactly in floating point.
const EXACT_RANGE: f64 = (1_u64 << 52) as f64;

#[derive(Default)]
pub(super) struct Linear {
    pub constant: f64,
    pub gates: Vec<(Gate, f64)>,
    pub variables: Vec<(usize, Vec<f64>)>,
    /// Whether a factor was multiplied out that may round differently.
    pub is_rounded: bool,
}

impl Linear {
    pub fn numbers(&self) -> impl Iterator<Item = f64> {
        let of_variables = self.variables.iter().flat_map(|(_, values)| values.iter().copied());
        self.gates.iter().map(|&(_, weight)| weight).chain(of_variables).chain([self.constant])
    }

    /// The largest power of two that keeps any sum in the exact range, if the numbers are finite.
    pub fn scale(&self) -> Option<f64> {
        let largest =
            |values: &[f64]| values.iter().fold(0.0, |most: f64, value| most.max(value.abs()));
        let of_variables = self.variables.iter().map(|(_, values)| largest(values));
        let of_gates = self.gates.iter().map(|(_, weight)| weight.abs());
        let size = of_gates.chain(of_variables).fold(self.constant.abs(), |sum, size| sum + size);
        let scale = (EXACT_RANGE / size).log2().floor().exp2();
        (scale.is_normal() && self.numbers().all(f64::is_finite)).then_some(scale)
    }

    /// The terms, and what they must add up to for the whole to be zero.
    pub fn in_whole_numbers(&self, scale: f64) -> (Vec<Term>, i64) {
        let whole = |number: &f64| (number * scale).round() as i64;
        let of_gates = self.gates.iter().map(|(gate, weight)| Term::Gate(*gate, whole(weight)));
        let of_variables = self.variables.iter().map(|(variable, values)| {
            Term::Variable(*variable, values.iter().map(whole).collect())
        });
        (of_gates.chain(of_variables).collect(), -whole(&self.constant))
    }
}
