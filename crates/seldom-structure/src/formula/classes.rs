//! The states of a group that a formula can tell apart.

use rustc_hash::FxHashMap;
use seldom_expr::{Formula, Program};

/// Sorts a group's states by the values that they give its atoms. Classes are numbered as they are met.
#[derive(Debug, Clone)]
pub struct Classes {
    atoms: Vec<Program>,
    values: Vec<Vec<f64>>,
    known: FxHashMap<Vec<u64>, usize>,
}

impl Classes {
    /// No class yet.
    pub fn new(atoms: &[Formula]) -> Self {
        Self {
            atoms: atoms.iter().map(Formula::compile).collect(),
            values: Vec::new(),
            known: FxHashMap::default(),
        }
    }

    /// The class of the state in which the variables have these values.
    pub fn of(&mut self, state: &[u32]) -> usize {
        self.with_values(self.atoms.iter().map(|atom| atom.evaluate(state) + 0.0).collect())
    }

    /// The class in which the atoms have these values.
    pub fn with_values(&mut self, values: Vec<f64>) -> usize {
        *self.known.entry(values.iter().map(|value| value.to_bits()).collect()).or_insert_with(
            || {
                self.values.push(values);
                self.values.len() - 1
            },
        )
    }

    /// For each class so far, the value of each atom.
    pub fn values(&self) -> &[Vec<f64>] {
        &self.values
    }
}
