//! Minimal cuts in terms of a formula's own variables, which may depend on one another.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use seldom_expr::Formula;

use super::{Limit, MinimalCut, Scale, on_their_own};
use crate::chance::both;
use crate::cuts::Cuts;
use crate::formula::joint::{Grouped, Joint};
use crate::limits::{Error, Limits};

/// Where variables depend on one another, each cut's chance is worked out singly. This many take a
/// moment.
const MOST_DEPENDENT_CUTS: usize = 20_000;

pub(super) struct CutSummary {
    pub cut_count: f64,
    pub cuts: Vec<MinimalCut>,
    /// Each variable's share in the summed chances of all cuts, if that is known.
    pub shares: Option<FxHashMap<usize, f64>>,
}

pub(super) fn summary(
    condition: &Formula,
    joints: &[Joint],
    scales: &[Scale],
    most_cuts: usize,
    limits: &Limits,
) -> Result<CutSummary, Error> {
    let logic = Logic::new(condition, scales, limits)?;
    let cut_count = logic.cuts.count();
    let is_independent = joints.iter().all(|joint| joint.variables.len() == 1);
    let mut cuts = logic.likeliest(if is_independent {
        most_cuts
    } else {
        MOST_DEPENDENT_CUTS.max(most_cuts)
    });
    let shares = if is_independent {
        Some(logic.shares())
    } else {
        correct_for_dependence(&mut cuts, joints, limits)?;
        (cuts.len() as f64 == cut_count).then(|| listed_shares(&cuts))
    };
    cuts.truncate(most_cuts);
    Ok(CutSummary { cut_count, cuts, shares })
}

/// The cuts, with a variable of the structure for each variable of the formula.
struct Logic {
    cuts: Cuts,
    variables: Vec<usize>,
    /// For each class of each variable: where it begins, and the chance of being there or beyond.
    limits: Vec<Vec<Limit>>,
    weights: Vec<Vec<f64>>,
}

impl Logic {
    fn new(condition: &Formula, scales: &[Scale], limits: &Limits) -> Result<Self, Error> {
        let mut grouped = Grouped::new(condition, &on_their_own(scales), limits)?;
        let cuts = grouped.structure(limits)?.minimal_cuts(limits)?;
        let mut logic =
            Self { cuts, variables: Vec::new(), limits: Vec::new(), weights: Vec::new() };
        for (factor, classes) in grouped.factored.factors().iter().zip(&mut grouped.classes) {
            let scale = &scales[factor.group];
            let mut firsts = Vec::new();
            for (position, &(value, _)) in scale.law.iter().enumerate() {
                grouped.state[scale.variable] = value;
                firsts.extend((classes.of(&grouped.state) == firsts.len()).then_some(position));
            }
            let beyond =
                |&first: &usize| scale.law[first..].iter().map(|&(_, chance)| chance).sum();
            logic.variables.push(scale.variable);
            logic.limits.push(firsts.iter().map(|&first| scale.from(scale.law[first].0)).collect());
            logic.weights.push(firsts.iter().map(beyond).collect());
        }
        Ok(logic)
    }

    /// As if the variables were independent.
    fn likeliest(&self, most: usize) -> Vec<MinimalCut> {
        let member = |&(factor, class): &(usize, usize)| {
            (self.variables[factor], self.limits[factor][class])
        };
        let in_words = |cut: crate::Cut| {
            let mut members: Vec<_> = cut.members.iter().map(member).collect();
            members.sort_by_key(|&(variable, _)| variable);
            MinimalCut { members, chance: cut.weight }
        };
        self.cuts.likeliest(&self.weights, most).into_iter().map(in_words).collect()
    }

    fn shares(&self) -> FxHashMap<usize, f64> {
        let (total, totals) = self.cuts.totals(&self.weights);
        self.variables.iter().zip(totals).map(|(&variable, own)| (variable, own / total)).collect()
    }
}

/// Gives each cut its true chance, and puts them in order again.
fn correct_for_dependence(
    cuts: &mut [MinimalCut],
    joints: &[Joint],
    limits: &Limits,
) -> Result<(), Error> {
    let mut homes = FxHashMap::default();
    for (group, joint) in joints.iter().enumerate() {
        homes.extend(
            joint
                .variables
                .iter()
                .zip(0..)
                .map(|(&variable, position)| (variable, (group, position))),
        );
    }
    let mut known = FxHashMap::default();
    for cut in cuts.iter_mut() {
        if (limits.interrupted)() {
            return Err(Error::Interrupted);
        }
        let mut by_group: BTreeMap<usize, Vec<(usize, Limit)>> = BTreeMap::new();
        for (variable, limit) in &cut.members {
            let (group, position) = homes[variable];
            by_group.entry(group).or_default().push((position, *limit));
        }
        let within_group = |key| {
            *known.entry(key).or_insert_with_key(
                |(group, members): &(usize, Vec<(usize, Limit)>)| {
                    let admits = |values: &[u32]| {
                        members.iter().all(|&(position, limit)| limit.admits(values[position]))
                    };
                    let outcomes = joints[*group].outcomes().filter(|(values, _)| admits(values));
                    outcomes.fold(0.0, |sum, (_, chance)| sum + chance)
                },
            )
        };
        cut.chance = by_group.into_iter().map(within_group).fold(1.0, both);
    }
    cuts.sort_by(|a, b| b.chance.total_cmp(&a.chance));
    Ok(())
}

fn listed_shares(cuts: &[MinimalCut]) -> FxHashMap<usize, f64> {
    let total: f64 = cuts.iter().map(|cut| cut.chance).sum();
    let mut shares = FxHashMap::default();
    for cut in cuts {
        cut.members
            .iter()
            .for_each(|&(variable, _)| *shares.entry(variable).or_default() += cut.chance / total);
    }
    shares
}
