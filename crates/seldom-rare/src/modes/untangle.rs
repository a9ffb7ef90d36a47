//! Rewrites a gate whose inputs share units. A cut that has a unit twice would seem far less likely than it is.

use std::collections::{BTreeMap, BTreeSet};

use seldom_core::internal::Gate;
use seldom_structure::{Builder, Limits};

/// A gate whose inputs share units is replaced by its minimal cuts, if it has no more than these.
const MOST_MINIMAL_CUTS: usize = 5000;

/// And if its diagram takes no more steps than these: some milliseconds.
const MOST_DIAGRAM_STEPS: u64 = 200_000;

fn units_of(gate: &Gate) -> BTreeSet<usize> {
    match gate {
        &Gate::Unit(unit) => [unit].into(),
        Gate::AtLeast(_, inputs) => inputs.iter().flat_map(units_of).collect(),
        Gate::Sum(_, terms) => terms.iter().flatten().map(|&(_, unit)| unit).collect(),
    }
}

pub(super) fn untangled(gate: &Gate) -> Gate {
    let Gate::AtLeast(needed, inputs) = gate else { return gate.clone() };
    let mut seen = BTreeSet::new();
    let is_tangled = *needed > 1 && !inputs.iter().flat_map(units_of).all(|unit| seen.insert(unit));
    let cuts = is_tangled.then(|| minimal_cuts(gate)).flatten();
    cuts.unwrap_or_else(|| Gate::AtLeast(*needed, inputs.iter().map(untangled).collect()))
}

/// `numbers` has the variable of each unit. `None` for a sum that is no plain vote.
fn build(
    gate: &Gate,
    numbers: &BTreeMap<usize, usize>,
    builder: &mut Builder,
) -> Option<seldom_structure::Gate> {
    let (needed, inputs): (_, Option<Vec<_>>) = match gate {
        Gate::Unit(unit) => return Some(builder.event(numbers[unit])),
        Gate::AtLeast(needed, inputs) => {
            (*needed, inputs.iter().map(|input| build(input, numbers, builder)).collect())
        }
        Gate::Sum(needed, terms) => {
            let vote = |steps: &Vec<(usize, usize)>| match steps[..] {
                [(1, unit)] => Some(builder.event(numbers[&unit])),
                _ => None,
            };
            (*needed, terms.iter().map(vote).collect())
        }
    };
    Some(builder.at_least(needed as u32, inputs?))
}

fn minimal_cuts(gate: &Gate) -> Option<Gate> {
    let units = Vec::from_iter(units_of(gate));
    let mut builder = Builder::default();
    let top = build(gate, &units.iter().copied().zip(0..).collect(), &mut builder)?;
    let mut limits = Limits::default();
    limits.steps = MOST_DIAGRAM_STEPS;
    let cuts = builder
        .compile(top, &limits)
        .ok()?
        .minimal_cuts(&limits)
        .ok()
        .filter(|cuts| cuts.count() <= MOST_MINIMAL_CUTS as f64)?;
    let all = |cut: seldom_structure::Cut| {
        Gate::AtLeast(
            cut.members.len(),
            cut.members.iter().map(|&(variable, _)| Gate::Unit(units[variable])).collect(),
        )
    };
    Some(Gate::AtLeast(
        1,
        cuts.likeliest(&vec![[1.0, 0.5]; units.len()], MOST_MINIMAL_CUTS)
            .into_iter()
            .map(all)
            .collect(),
    ))
}
