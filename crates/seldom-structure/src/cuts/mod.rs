//! Minimal cuts, counted and summed without listing them.

mod family;
mod likeliest;

use family::Family;

use crate::chance::both;
use crate::diagram::TERMINALS;
use crate::limits::{Error, Limits, recursing};
use crate::structure::{Input, Structure};

/// The minimal cuts of a function: the ways of raising variables from 0 that make it true, with all
/// the others at 0, and in which no value could be lower.
///
/// Its methods take `weights`: at each variable's number, what each of its values counts for in a cut.
/// That is usually the chance of being at that value or above.
#[derive(Debug, Clone)]
pub struct Cuts {
    /// One for each module.
    families: Vec<Family>,
}

/// One minimal cut.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Cut {
    /// The variables that are raised, in order, each with its value.
    pub members: Vec<(usize, usize)>,
    /// The product of their weights.
    pub weight: f64,
}

impl Structure {
    /// Finds all the minimal cuts, however many there are.
    pub fn minimal_cuts(&self, limits: &Limits) -> Result<Cuts, Error> {
        let families = || self.modules.iter().map(|module| Family::of(module, limits)).collect();
        Ok(Cuts { families: recursing(2 * self.depth(), families)? })
    }
}

type Weight<'w> = &'w dyn Fn(usize, usize) -> f64;

impl Cuts {
    /// How many there are. It is exact up to 2^53.
    pub fn count(&self) -> f64 {
        self.at_top(&self.sums(&|_, _| 1.0))
    }

    /// The sum of the weights of all cuts, and for each variable that of the cuts which raise it.
    pub fn totals(&self, weights: &[impl AsRef<[f64]>]) -> (f64, Vec<f64>) {
        let weight = |variable: usize, value: usize| weights[variable].as_ref()[value];
        let sums = self.sums(&weight);
        let mut totals = vec![0.0; weights.len()];
        // The summed weight of all that completes a cut of each module.
        let mut outside = vec![0.0; self.families.len()];
        outside[self.families.len() - 1] = 1.0;
        for (position, Family { inputs, nodes, root }) in self.families.iter().enumerate().rev() {
            let mut above = vec![0.0; nodes.len()];
            above[*root] = outside[position];
            for node in (TERMINALS..nodes.len()).rev() {
                let input = inputs[nodes.level(node)];
                for (value, &child) in nodes.children(node).iter().enumerate() {
                    let own = self.weight(input, value, &weight, &sums);
                    above[child as usize] += both(above[node], own);
                    let rest = both(above[node], sums[position][child as usize]);
                    match input {
                        _ if value == 0 => {}
                        Input::Variable(number) => totals[number] += both(rest, own),
                        Input::Module(inner) => outside[inner] += rest,
                    }
                }
            }
        }
        (self.at_top(&sums), totals)
    }

    fn at_top(&self, values: &[Vec<f64>]) -> f64 {
        let top = self.families.len() - 1;
        values[top][self.families[top].root]
    }

    fn weight(&self, input: Input, value: usize, weight: Weight<'_>, sums: &[Vec<f64>]) -> f64 {
        match input {
            _ if value == 0 => 1.0,
            Input::Variable(number) => weight(number, value),
            Input::Module(inner) => sums[inner][self.families[inner].root],
        }
    }

    /// The summed weight of the cuts under each node of each module.
    fn sums(&self, weight: Weight<'_>) -> Vec<Vec<f64>> {
        let mut sums = Vec::new();
        for Family { inputs, nodes, .. } in &self.families {
            let mut own = vec![0.0, 1.0];
            for node in TERMINALS..nodes.len() {
                let input = inputs[nodes.level(node)];
                let term = |(value, &child): (usize, &u32)| {
                    both(self.weight(input, value, weight, &sums), own[child as usize])
                };
                own.push(nodes.children(node).iter().enumerate().map(term).sum());
            }
            sums.push(own);
        }
        sums
    }
}
