//! Groups of variables whose joint laws are listed.

use rustc_hash::FxHashMap;
use seldom_expr::Formula;

use super::classes::Classes;
use super::factored::Factored;
use crate::chance::Chances;
use crate::limits::{Error, Limits};

/// The law of some variables that may depend on one another, but on no others.
#[derive(Debug, Clone, PartialEq)]
pub struct Joint {
    pub(super) variables: Vec<usize>,
    values: Vec<u32>,
    chances: Vec<f64>,
}

impl Joint {
    /// The variables with these numbers, and no outcome yet.
    pub fn new(variables: Vec<usize>) -> Self {
        Self { variables, values: Vec::new(), chances: Vec::new() }
    }

    /// One variable, with the chance of each of its values.
    pub fn single(variable: usize, law: impl IntoIterator<Item = (u32, f64)>) -> Self {
        let (values, chances) = law.into_iter().unzip();
        Self { variables: vec![variable], values, chances }
    }

    /// Adds an outcome.
    ///
    /// # Panics
    /// If there is not one value for each variable.
    pub fn push(&mut self, values: &[u32], chance: f64) {
        assert_eq!(values.len(), self.variables.len(), "an outcome has a value for each variable");
        self.values.extend(values);
        self.chances.push(chance);
    }

    pub(super) fn outcomes(&self) -> impl Iterator<Item = (&[u32], f64)> {
        self.values.chunks(self.variables.len()).zip(self.chances.iter().copied())
    }

    /// Writes an outcome into a state of all the variables.
    pub(super) fn set(&self, values: &[u32], state: &mut [u32]) {
        self.variables.iter().zip(values).for_each(|(&variable, &value)| state[variable] = value);
    }
}

/// A formula with the classes of each group that it reads.
pub(super) struct Grouped {
    pub factored: Factored,
    pub classes: Vec<Classes>,
    pub laws: Vec<Vec<f64>>,
    /// Room for a value of every variable.
    pub state: Vec<u32>,
}

impl Grouped {
    pub fn new(formula: &Formula, joints: &[Joint], limits: &Limits) -> Result<Self, Error> {
        let mut groups = FxHashMap::default();
        for (group, joint) in
            joints.iter().enumerate().filter(|(_, joint)| !joint.chances.is_empty())
        {
            groups.extend(joint.variables.iter().map(|&variable| (variable, group)));
        }
        if let Some(lawless) =
            formula.variables().iter().find(|variable| !groups.contains_key(variable))
        {
            return Err(Error::Invalid(format!("variable {lawless} has no law")));
        }
        let factored = Factored::new(formula, &|variable| groups[&variable]);
        let mut state = vec![0; groups.keys().max().map_or(0, |last| last + 1)];
        let mut classes = Vec::new();
        let mut laws = Vec::new();
        for factor in factored.factors() {
            if (limits.interrupted)() {
                return Err(Error::Interrupted);
            }
            let mut own = Classes::new(&factor.atoms);
            let mut law = Vec::new();
            for (values, chance) in joints[factor.group].outcomes() {
                joints[factor.group].set(values, &mut state);
                let class = own.of(&state);
                law.resize(own.values().len(), 0.0);
                law[class] += chance;
            }
            classes.push(own);
            laws.push(law);
        }
        Ok(Self { factored, classes, laws, state })
    }

    pub fn structure(&self, limits: &Limits) -> Result<crate::Structure, Error> {
        self.factored.structure(&Vec::from_iter(&self.classes), limits)
    }
}

/// The chances that `condition` is true and that it is false.
pub fn chances(condition: &Formula, joints: &[Joint], limits: &Limits) -> Result<Chances, Error> {
    let grouped = Grouped::new(&condition.clone().truth(), joints, limits)?;
    Ok(grouped.structure(limits)?.chances(&grouped.laws))
}
