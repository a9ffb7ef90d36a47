//! Why a condition holds: its minimal cuts, and the importance of each variable.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use seldom_expr::Formula;

use super::joint::{Grouped, Joint};
use crate::chance::both;
use crate::cuts::Cuts;
use crate::limits::{Error, Limits, Meter};
use crate::sensitivity::Change;

/// Where variables depend on one another, each cut's chance is worked out singly. This many take a
/// moment.
const MOST_DEPENDENT_CUTS: usize = 20_000;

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

/// A variable on its own, from its best value to its worst.
struct Scale {
    variable: usize,
    law: Vec<(u32, f64)>,
    is_descending: bool,
}

impl Scale {
    fn from(&self, value: u32) -> Limit {
        if self.is_descending { Limit::AtMost(value) } else { Limit::AtLeast(value) }
    }

    fn ends(&self) -> [u32; 2] {
        [self.law[0].0, self.law[self.law.len() - 1].0]
    }
}

/// Explains `condition`, listing up to `most_cuts`.
///
/// A variable's best value is the end of its range towards which the condition can only cease to hold.
/// If neither end is, it is the one nearer to its value in `start`.
pub fn explain(
    condition: &Formula,
    joints: &[Joint],
    start: &[u32],
    most_cuts: usize,
    limits: &Limits,
) -> Result<Explanation, Error> {
    let condition = condition.clone().truth();
    let scales = scales(&condition, joints, start, limits)?;
    let (chance, mut importance) = importance(&condition, joints, &scales, limits)?;
    let logic = Logic::new(&condition, &scales, limits)?;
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
    for entry in &mut importance {
        entry.fussell_vesely =
            shares.as_ref().map(|shares| shares.get(&entry.variable).copied().unwrap_or(0.0));
    }
    cuts.truncate(most_cuts);
    Ok(Explanation { chance, cut_count, cuts, importance })
}

fn on_their_own(scales: &[Scale]) -> Vec<Joint> {
    scales.iter().map(|scale| Joint::single(scale.variable, scale.law.iter().copied())).collect()
}

fn scales(
    condition: &Formula,
    joints: &[Joint],
    start: &[u32],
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
    let even: Vec<Vec<f64>> =
        grouped.laws.iter().map(|law| vec![1.0 / law.len() as f64; law.len()]).collect();
    let steps = even.iter().enumerate().flat_map(|(variable, law)| {
        (1..law.len()).flat_map(move |to| {
            [(to - 1, to), (to, to - 1)].map(|(from, to)| Change { variable, from, to })
        })
    });
    let steps: Vec<Change> = steps.collect();
    // Whether a rise, and whether a fall, can make the condition hold.
    let mut harms = vec![[false; 2]; scales.len()];
    for (step, chance) in
        steps.iter().zip(grouped.structure(limits)?.criticalities(&even, &steps, limits)?)
    {
        harms[grouped.factored.factors()[step.variable].group][usize::from(step.to < step.from)] |=
            chance > 0.0;
    }
    for (scale, [by_rising, by_falling]) in scales.iter_mut().zip(harms) {
        let [low, high] =
            scale.ends().map(|end| end.abs_diff(start.get(scale.variable).copied().unwrap_or(0)));
        scale.is_descending = if by_rising == by_falling { high < low } else { by_falling };
        if scale.is_descending {
            scale.law.reverse();
        }
    }
    Ok(scales)
}

/// The chance of each triple of classes of a group: as it is, and with one variable at its best and worst.
type Settings = BTreeMap<[usize; 3], f64>;

fn settings(
    grouped: &mut Grouped,
    joints: &[Joint],
    scales: &[Scale],
    limits: &Limits,
) -> Result<Vec<(usize, usize, Settings)>, Error> {
    let ends: FxHashMap<usize, [u32; 2]> =
        scales.iter().map(|scale| (scale.variable, scale.ends())).collect();
    let Grouped { factored, classes, laws, state } = grouped;
    let mut meter = Meter::new(limits);
    let mut all = Vec::new();
    for (position, factor) in factored.factors().iter().enumerate() {
        let joint = &joints[factor.group];
        for &variable in &joint.variables {
            let mut settings = Settings::new();
            for (values, chance) in joint.outcomes() {
                meter.step(|| 0)?;
                joint.set(values, state);
                let [best, worst] = ends[&variable];
                let triple = [state[variable], best, worst].map(|value| {
                    state[variable] = value;
                    classes[position].of(state)
                });
                *settings.entry(triple).or_default() += chance;
            }
            all.push((variable, position, settings));
        }
        // Setting a variable may give a state that never occurs.
        laws[position].resize(classes[position].values().len(), 0.0);
    }
    Ok(all)
}

fn importance(
    condition: &Formula,
    joints: &[Joint],
    scales: &[Scale],
    limits: &Limits,
) -> Result<(f64, Vec<Importance>), Error> {
    let mut grouped = Grouped::new(condition, joints, limits)?;
    let all = settings(&mut grouped, joints, scales, limits)?;
    let structure = grouped.structure(limits)?;
    let chance = structure.chances(&grouped.laws).holds;
    let given = structure.conditionals(&grouped.laws);
    let changes_of = |variable: usize, [own, best, worst]: [usize; 3]| {
        [(best, worst), (worst, best), (best, own)].map(|(from, to)| Change { variable, from, to })
    };
    let changes = all.iter().flat_map(|(_, factor, settings)| {
        settings.keys().flat_map(|&triple| changes_of(*factor, triple))
    });
    let mut changes: Vec<Change> = changes.collect();
    changes.sort_unstable();
    changes.dedup();
    let critical = structure.criticalities(&grouped.laws, &changes, limits)?;
    let critical: FxHashMap<Change, f64> = changes.into_iter().zip(critical).collect();
    let entry = |(variable, factor, settings): &(usize, usize, Settings)| {
        let mean = |of: &dyn Fn([usize; 3]) -> f64| {
            settings.iter().fold(0.0, |sum, (&triple, &chance)| sum + both(chance, of(triple)))
        };
        let [harms, helps, mends] =
            [0, 1, 2].map(|which| mean(&|triple| critical[&changes_of(*factor, triple)[which]]));
        let [at_best, at_worst] =
            [1, 2].map(|which| mean(&|triple| given[*factor][triple[which]].holds));
        Importance {
            variable: *variable,
            birnbaum: harms - helps,
            criticality: mends / chance,
            fussell_vesely: None,
            achievement_worth: at_worst / chance,
            reduction_worth: chance / at_best,
        }
    };
    let mut importance: Vec<Importance> = all.iter().map(entry).collect();
    importance.sort_by_key(|entry| entry.variable);
    Ok((chance, importance))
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
