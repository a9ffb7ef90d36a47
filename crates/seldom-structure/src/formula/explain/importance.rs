//! Each variable set to its best and to its worst.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use seldom_expr::Formula;

use super::{Importance, Scale};
use crate::chance::both;
use crate::formula::joint::{Grouped, Joint};
use crate::limits::{Error, Limits, Meter};
use crate::sensitivity::Change;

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

pub(super) fn importance(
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
