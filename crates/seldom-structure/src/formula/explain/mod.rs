//! Why a condition holds: its minimal cuts, and the importance of each variable.

mod cuts;
mod importance;

use std::collections::BTreeMap;

use cuts::{CutSummary, summary};
use importance::importance;
use seldom_expr::Formula;

use super::joint::{Grouped, Joint};
use crate::limits::{Error, Limits};
use crate::sensitivity::Change;

/// Why a condition holds.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Explanation {
    /// The chance that it does.
    pub chance: f64,
    /// The number of its minimal cuts.
    pub cut_count: f64,
    /// The likeliest of them, in order.
    pub cuts: Vec<MinimalCut>,
    /// For each variable that it reads, in order.
    pub importance: Vec<Importance>,
}

/// What makes the condition hold, with every other variable at its best.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct MinimalCut {
    /// Variables, each with how bad it must be.
    pub members: Vec<(usize, Limit)>,
    /// The chance that all of them are that bad.
    pub chance: f64,
}

/// The values of a variable from some point to its worst.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Limit {
    /// More is worse.
    AtLeast(u32),
    /// Less is worse.
    AtMost(u32),
}

impl Limit {
    fn admits(self, value: u32) -> bool {
        match self {
            Self::AtLeast(least) => value >= least,
            Self::AtMost(most) => value <= most,
        }
    }
}

/// How much one variable matters. It is set to a value with all the others left as they are.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Importance {
    /// Its number.
    pub variable: usize,
    /// The condition's chance with it at its worst, less that with it at its best.
    pub birnbaum: f64,
    /// Given that the condition holds, the chance that setting it to its best ends that.
    pub criticality: f64,
    /// The share of the cuts with it in the summed chances of all cuts. It is unknown if variables
    /// depend on one another and there are over 20,000 cuts.
    pub fussell_vesely: Option<f64>,
    /// The condition's chance with it at its worst, over the chance as it is.
    pub achievement_worth: f64,
    /// The chance as it is, over that with it at its best. It may be infinite.
    pub reduction_worth: f64,
}

/// Which end of a variable's range means that nothing is failed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Best {
    /// It counts units that work.
    Highest,
    /// The end towards which the condition can only cease to hold.
    Inferred {
        /// If neither end is such, it is the one that is nearer to this.
        start: u32,
    },
}

/// A variable on its own, from its best value to its worst.
struct Scale {
    pub variable: usize,
    pub law: Vec<(u32, f64)>,
    is_descending: bool,
}

impl Scale {
    pub fn from(&self, value: u32) -> Limit {
        if self.is_descending { Limit::AtMost(value) } else { Limit::AtLeast(value) }
    }

    pub fn ends(&self) -> [u32; 2] {
        [self.law[0].0, self.law[self.law.len() - 1].0]
    }
}

/// Explains `condition`, listing up to `most_cuts`.
pub fn explain(
    condition: &Formula,
    joints: &[Joint],
    best: &dyn Fn(usize) -> Best,
    most_cuts: usize,
    limits: &Limits,
) -> Result<Explanation, Error> {
    let condition = condition.clone().truth();
    let scales = scales(&condition, joints, best, limits)?;
    let (chance, mut importance) = importance(&condition, joints, &scales, limits)?;
    let CutSummary { cut_count, cuts, shares } =
        summary(&condition, joints, &scales, most_cuts, limits)?;
    for entry in &mut importance {
        entry.fussell_vesely =
            shares.as_ref().map(|shares| shares.get(&entry.variable).copied().unwrap_or(0.0));
    }
    Ok(Explanation { chance, cut_count, cuts, importance })
}

fn on_their_own(scales: &[Scale]) -> Vec<Joint> {
    scales.iter().map(|scale| Joint::single(scale.variable, scale.law.iter().copied())).collect()
}

fn scales(
    condition: &Formula,
    joints: &[Joint],
    best: &dyn Fn(usize) -> Best,
    limits: &Limits,
) -> Result<Vec<Scale>, Error> {
    let mut laws: BTreeMap<usize, BTreeMap<u32, f64>> = BTreeMap::new();
    for joint in joints {
        for (values, chance) in joint.outcomes() {
            for (&variable, &value) in joint.variables.iter().zip(values) {
                *laws.entry(variable).or_default().entry(value).or_default() += chance;
            }
        }
    }
    let ascending =
        |(variable, law)| Scale { variable, law: Vec::from_iter(law), is_descending: false };
    let mut scales: Vec<Scale> = laws.into_iter().map(ascending).collect();
    let grouped = Grouped::new(condition, &on_their_own(&scales), limits)?;
    let steps = grouped.laws.iter().enumerate().flat_map(|(variable, law)| {
        (1..law.len()).flat_map(move |to| {
            [(to - 1, to), (to, to - 1)].map(|(from, to)| Change { variable, from, to })
        })
    });
    let steps: Vec<Change> = steps.collect();
    // Whether a rise, and whether a fall, can make the condition hold.
    let mut harms = vec![[false; 2]; scales.len()];
    let raises =
        grouped.structure(limits)?.can_raise(grouped.laws.iter().map(Vec::len), &steps, limits)?;
    for (step, raises) in steps.iter().zip(raises) {
        harms[grouped.factored.factors()[step.variable].group][usize::from(step.to < step.from)] |=
            raises;
    }
    for (scale, [by_rising, by_falling]) in scales.iter_mut().zip(harms) {
        let [low, high] = scale.ends();
        scale.is_descending = match best(scale.variable) {
            Best::Highest => true,
            Best::Inferred { .. } if by_rising != by_falling => by_falling,
            Best::Inferred { start } => high.abs_diff(start) < low.abs_diff(start),
        };
        if scale.is_descending {
            scale.law.reverse();
        }
    }
    Ok(scales)
}
