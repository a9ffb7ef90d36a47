//! How a measure follows from the parts that are solved and those that are not.

use seldom_petri::CompiledNet;
use seldom_solve::Solution;

use super::Budget;
use crate::error::Error;
use crate::query::{Finding, Query, Solved};

/// A measure of one part that has no exact solution.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Unknown {
    /// The part.
    pub net: CompiledNet,
    /// What is needed of it.
    pub query: Query,
    /// What messages call it.
    pub name: String,
}

/// The parts on which a measure depends.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Census {
    /// How many there are, counting as one those that had to be joined.
    pub parts: usize,
    /// How many of them differ.
    pub distinct: usize,
    /// The markings of those that differ.
    pub states: usize,
}

pub(super) type Outcome = (Solution<f64>, Option<Finding>);

/// The measure, given an estimate of each unknown.
pub(super) type Combination = Box<dyn Fn(&[f64], &Budget) -> Result<Outcome, Error> + Send + Sync>;

/// A measure as a function of the unknowns that are left. Copies of a part share one unknown.
pub struct Plan {
    /// What must be estimated. Each has its own part or its own question, and can be estimated on its own.
    pub unknowns: Vec<Unknown>,
    /// The parts that play a role.
    pub census: Census,
    pub(super) combination: Combination,
}

impl Plan {
    /// The measure, given a value for each of the unknowns. Its error is that of the solved parts alone.
    pub fn value(&self, estimates: &[f64], budget: &Budget) -> Result<Solution<f64>, Error> {
        Ok(self.outcome(estimates, budget)?.0)
    }

    /// The measure, if there is no unknown.
    pub fn solved(&self, budget: &Budget) -> Result<Solved, Error> {
        let (solution, finding) = self.outcome(&[], budget)?;
        Ok(Solved { solution, states: self.census.states, finding })
    }

    fn outcome(&self, estimates: &[f64], budget: &Budget) -> Result<Outcome, Error> {
        if estimates.len() != self.unknowns.len() {
            return Err(Error::Declined(format!(
                "{} unknown(s) need an estimate",
                self.unknowns.len()
            )));
        }
        (self.combination)(estimates, budget)
    }
}
