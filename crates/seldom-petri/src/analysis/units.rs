//! A condition as gates over units, each of which is a condition on a small cone.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;
use seldom_core::Event;
use seldom_core::internal::{Gate, LocalState, Structure, Unit, fingerprint};
use seldom_expr::{Affine, Comparison, Formula};

use super::cone::{Cone, Cones, Graph, MOST_SIZE, SMALL_SIZE};
use super::failure_mode::FailureMode;
use crate::compile::{CompiledNet, Marking};

/// The most partial sums, over all the terms, that the cuts of a weighted sum are drawn by.
const MOST_PARTIAL_SUMS: f64 = 2e6;

/// Places named in a mode's description.
const MOST_NAMED: usize = 6;

#[derive(Debug, Clone)]
struct Probe {
    condition: FailureMode,
    /// The places that only its own transitions change, and its state for each digest of their tokens.
    key: Vec<usize>,
    index: FxHashMap<u64, usize>,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Units {
    units: Vec<Unit>,
    probes: Vec<Probe>,
    modes: Vec<Gate>,
    names: Vec<String>,
}

struct Finder<'n> {
    cones: Cones<'n>,
    found: Units,
    numbers: FxHashMap<String, usize>,
    scratch: Marking,
}

fn digest(tokens: impl Iterator<Item = u32>) -> u64 {
    tokens.fold(0, |digest, tokens| fingerprint(&(digest, tokens)))
}

impl Units {
    /// `None` if some part of the condition depends on too much.
    pub fn find(net: &CompiledNet, condition: &Formula) -> Option<Self> {
        let cones = Cones::new(net, &condition.variables());
        let mut finder = Finder {
            cones,
            found: Self::default(),
            numbers: FxHashMap::default(),
            scratch: net.initial.clone(),
        };
        let mut pending = vec![FailureMode::new(condition)];
        while let Some(mode) = pending.pop() {
            if let FailureMode::AtLeast(1, parts) = mode {
                pending.extend(parts.into_iter().rev());
                continue;
            }
            let places = mode.places();
            let names =
                places.iter().take(MOST_NAMED).map(|&place| net.place_names()[place].as_str());
            let name = Vec::from_iter(names.chain((places.len() > MOST_NAMED).then_some("...")))
                .join(", ");
            let gate = finder.gate(&mode)?;
            finder.found.modes.push(gate);
            finder.found.names.push(name);
        }
        for place in finder.cones.outsiders() {
            finder.unit(&FailureMode::new(&Formula::Variable(place).truth()), SMALL_SIZE);
        }
        Some(finder.found)
    }
}

impl Finder<'_> {
    fn gate(&mut self, mode: &FailureMode) -> Option<Gate> {
        let mut as_one = |most: usize| {
            self.depend_on_one_another(&mode.places()).then(|| self.unit(mode, most)).flatten()
        };
        let whole = match mode {
            FailureMode::AtLeast(..) => as_one(SMALL_SIZE),
            FailureMode::Linear { gap, .. } if gap.terms.len() > 1 => as_one(MOST_SIZE),
            FailureMode::Linear { .. } | FailureMode::Opaque(..) => {
                return self.last_resort(mode);
            }
        };
        match (whole, mode) {
            (Some(unit), _) => Some(Gate::Unit(unit)),
            (None, FailureMode::AtLeast(needed, parts)) => Some(Gate::AtLeast(
                *needed,
                parts.iter().map(|part| self.gate(part)).collect::<Option<_>>()?,
            )),
            (None, FailureMode::Linear { gap, comparison, .. }) => {
                self.sum(gap, *comparison).or_else(|| self.last_resort(mode))
            }
            (None, FailureMode::Opaque(..)) => None,
        }
    }

    fn depend_on_one_another(&self, places: &[usize]) -> bool {
        let mut seen = BTreeSet::new();
        !places.iter().all(|&place| {
            self.cones.private(&[place]).events.into_iter().all(|event| seen.insert(event))
        })
    }

    /// A bound on a sum, in terms of bounds on its places.
    fn sum(&mut self, gap: &Affine, comparison: Comparison) -> Option<Gate> {
        let mut terms = Vec::new();
        for &(place, weight) in &gap.terms {
            let graph = self.cones.explore(&[place], MOST_SIZE)?;
            let position = graph.cone.places.range(..place).count();
            let values =
                BTreeSet::from_iter(graph.markings.iter().map(|marking| marking[position]));
            terms.push((
                place,
                weight,
                self.has_all_values(&graph, &values).then(|| Vec::from_iter(values))?,
            ));
        }
        let extreme = |sign: f64| {
            let most = |(_, weight, values): &(usize, f64, Vec<u32>)| {
                values.iter().map(|&v| sign * weight * f64::from(v)).fold(f64::MIN, f64::max)
            };
            gap.constant + sign * terms.iter().map(most).sum::<f64>()
        };
        // A sum that must be zero, or must not be, is bounded if it has only one sign.
        let rises = match comparison {
            Comparison::AtLeast | Comparison::Greater => true,
            Comparison::AtMost | Comparison::Less => false,
            Comparison::Equal | Comparison::Unequal if extreme(-1.0) == 0.0 => {
                comparison == Comparison::Unequal
            }
            Comparison::Equal | Comparison::Unequal if extreme(1.0) == 0.0 => {
                comparison == Comparison::Equal
            }
            Comparison::Equal | Comparison::Unequal => return None,
        };
        let best = extreme(if rises { -1.0 } else { 1.0 });
        let is_enough =
            |harm: f64| comparison.holds(if rises { best + harm } else { best - harm }, 0.0);
        let grain = terms.iter().try_fold(0.0, |grain, (_, weight, _)| {
            (weight.fract() == 0.0).then(|| common_divisor(grain, weight.abs()))
        })?;
        let below = (best.abs() / grain).floor();
        let needed = [below, below + 1.0]
            .into_iter()
            .find(|&count| is_enough(count * grain))
            .filter(|_| !is_enough(0.0))?;
        let mut steps = Vec::from_iter(
            terms.iter().map(|term| steps(term, rises)).filter(|steps| !steps.is_empty()),
        );
        // With the largest steps first, a cut seldom has one to spare.
        steps.sort_by(|a, b| b[0].0.total_cmp(&a[0].0));
        let mut step = |(harm, condition): &(f64, FailureMode)| {
            Some(((harm / grain) as usize, self.unit(condition, MOST_SIZE)?))
        };
        let terms = steps
            .iter()
            .map(|steps| steps.iter().map(&mut step).collect())
            .collect::<Option<Vec<Vec<_>>>>()?;
        (needed * terms.len() as f64 <= MOST_PARTIAL_SUMS)
            .then_some(Gate::Sum(needed as usize, terms))
    }

    /// Whether the rest of the net can give a place no other values than those of its cone: the cone is
    /// closed, or the place takes every number of the unit's own tokens.
    fn has_all_values(&self, Graph { cone, markings, .. }: &Graph, values: &BTreeSet<u32>) -> bool {
        let is_own =
            Vec::from_iter(cone.places.iter().map(|&place| self.cones.is_own(place, cone)));
        let own = |marking: &Vec<u32>| {
            marking
                .iter()
                .zip(&is_own)
                .filter(|&(_, &is_own)| is_own)
                .map(|(tokens, _)| tokens)
                .sum::<u32>()
        };
        !is_own.contains(&false) || values.iter().copied().eq(0..=own(&markings[0]))
    }

    fn unit(&mut self, condition: &FailureMode, most: usize) -> Option<usize> {
        if let Some(&known) = self.numbers.get(&format!("{condition:?}")) {
            return Some(known);
        }
        let graph = self.cones.explore(&condition.places(), most)?;
        self.add(condition, &graph)
    }

    /// One unit for all of a condition, cut off if it must be.
    fn last_resort(&mut self, condition: &FailureMode) -> Option<Gate> {
        self.unit(condition, MOST_SIZE).or_else(|| self.cut_off_unit(condition)).map(Gate::Unit)
    }

    /// The unit is only a guide, and the model itself goes on beyond the cut.
    fn cut_off_unit(&mut self, condition: &FailureMode) -> Option<usize> {
        let scratch = &mut self.scratch;
        let holds = |Graph { cone, markings, .. }: &Graph| {
            markings.iter().any(|marking| holds_in(condition, cone, marking, scratch))
        };
        let graph = self.cones.explore_cut_off(&condition.places(), holds)?;
        let number = self.add(condition, &graph)?;
        self.found.units[number].is_cut_off = true;
        Some(number)
    }

    fn add(&mut self, condition: &FailureMode, graph: &Graph) -> Option<usize> {
        let places = condition.places();
        let Graph { cone, markings, moves, .. } = graph;
        let is_own = |place: usize| self.cones.is_own(place, cone);
        let key: BTreeMap<usize, usize> =
            cone.places.iter().copied().enumerate().filter(|&(_, place)| is_own(place)).collect();
        let (resource, occupies) = self.cones.occupation(&places, graph);
        let mut unit = Unit { resource, ..Unit::default() };
        let mut index = FxHashMap::default();
        for ((marking, moves), occupies) in markings.iter().zip(moves).zip(occupies) {
            index
                .entry(digest(key.keys().map(|&position| marking[position])))
                .or_insert(unit.states.len());
            unit.states.push(LocalState {
                holds: holds_in(condition, cone, marking, &mut self.scratch),
                occupies,
                moves: moves.clone(),
            });
        }
        // Cut off from the rest, it would seem impossible.
        if key.len() < cone.places.len() && !unit.states.iter().any(|state| state.holds) {
            return None;
        }
        let changers: BTreeSet<Event> = key
            .values()
            .chain(&places)
            .flat_map(|&place| self.cones.writers[place].iter().copied())
            .collect();
        unit.changed_by = changers.into_iter().collect();
        unit.private = self.cones.private_events(cone);
        self.numbers.insert(format!("{condition:?}"), self.found.units.len());
        self.found.units.push(unit);
        self.found.probes.push(Probe {
            condition: condition.clone(),
            key: key.into_values().collect(),
            index,
        });
        Some(self.found.units.len() - 1)
    }
}

/// `marking` is that of the cone's places, which are all that the condition reads.
fn holds_in(condition: &FailureMode, cone: &Cone, marking: &[u32], scratch: &mut Marking) -> bool {
    cone.places.iter().zip(marking).for_each(|(&place, &tokens)| scratch[place] = tokens);
    condition.distance(scratch) == 0
}

fn common_divisor(one: f64, other: f64) -> f64 {
    if other == 0.0 { one } else { common_divisor(other, one % other) }
}

/// How far a term can move a sum the harmful way, in order, each with the condition that it has gone so far.
fn steps((place, weight, values): &(usize, f64, Vec<u32>), rises: bool) -> Vec<(f64, FailureMode)> {
    let mut values = values.clone();
    let more_is_worse = rises == (*weight > 0.0);
    if !more_is_worse {
        values.reverse();
    }
    let comparison = if more_is_worse { Comparison::AtLeast } else { Comparison::AtMost };
    let step = |&value: &u32| {
        let condition = Formula::compare(
            comparison,
            Formula::Variable(*place),
            Formula::Constant(value.into()),
        );
        (weight.abs() * f64::from(value.abs_diff(values[0])), FailureMode::new(&condition))
    };
    values[1..].iter().map(step).collect()
}

impl Structure<Marking> for Units {
    fn units(&self) -> &[Unit] {
        &self.units
    }

    fn modes(&self) -> &[Gate] {
        &self.modes
    }

    fn describe(&self, mode: usize) -> String {
        self.names[mode].clone()
    }

    #[inline]
    fn holds(&self, unit: usize, marking: &Marking) -> bool {
        self.probes[unit].condition.distance(marking) == 0
    }

    #[inline]
    fn locate(&self, unit: usize, marking: &Marking) -> Option<usize> {
        let Probe { key, index, .. } = &self.probes[unit];
        index.get(&digest(key.iter().map(|&place| marking[place]))).copied()
    }
}
