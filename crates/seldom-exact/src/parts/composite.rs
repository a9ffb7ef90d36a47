//! A formula over the classes of independent parts.

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use seldom_core::{Model, Quantity};
use seldom_expr::{Comparison, Formula};
use seldom_petri::CompiledNet;
use seldom_solve::{Side, Solution};
use seldom_structure::formula::{Classes, Factored, is_condition};
use seldom_structure::{Limits, Structure};

use super::part::Part;
use super::plan::Unknown;
use super::session::Session;
use crate::clocks::Flows;
use crate::error::Error;
use crate::query::{PRECISION, Query, SMALLEST, in_range};

/// Each class but the first of a part that cannot be solved takes a simulation of its own.
const MOST_SIMULATED_CLASSES: usize = 8;

/// The roundings on a path through a diagram, for each variable on it.
const ROUNDING_PER_VARIABLE: f64 = 2.0 * f64::EPSILON;

/// A part, as far as a formula can tell its markings apart. It may start in its first class.
pub(super) struct Variable {
    pub part: Arc<Part>,
    /// If the part stops once its one atom holds: the part as it was.
    pub unstopped: Option<CompiledNet>,
    atoms: Vec<Formula>,
    pub classes: Classes,
    /// The class of each marking, if they are listed.
    pub class_of: Vec<usize>,
}

impl Variable {
    pub fn class_count(&self) -> usize {
        self.classes.values().len()
    }

    /// The pairs of classes between which it may move, if its markings are listed.
    pub fn moves(&self) -> Option<Vec<[usize; 2]>> {
        let moves = self.part.moves().map(|ends| ends.map(|end| self.class_of[end]));
        let mut moves: Vec<_> = moves.filter(|[from, to]| from != to).collect();
        moves.sort_unstable();
        moves.dedup();
        (!self.class_of.is_empty()).then_some(moves)
    }

    /// The law of its classes, from that of its markings.
    pub fn by_class(&self, chances: Solution<Vec<f64>>) -> Solution<Vec<f64>> {
        chances.map(|chances| {
            let mut law = vec![0.0; self.class_count()];
            self.class_of.iter().zip(chances).for_each(|(&class, chance)| law[class] += chance);
            let total: f64 = law.iter().sum();
            law.into_iter().map(|chance| chance / total).collect()
        })
    }

    /// The flows between its classes, from those between its markings.
    pub fn between_classes(&self, flows: Flows) -> Flows {
        let mut sums: BTreeMap<[usize; 2], f64> = BTreeMap::new();
        for (ends, flow) in flows {
            *sums.entry(ends.map(|end| self.class_of[end])).or_default() += flow;
        }
        sums.into_iter().filter(|([from, to], _)| from != to).collect()
    }

    /// The `quantity` of being in a class.
    pub fn unknown(&self, quantity: Quantity, class: usize) -> Unknown {
        let has_value = |(atom, &value): (&Formula, &f64)| match is_condition(atom) {
            true if value == 0.0 => atom.clone().negated(),
            true => atom.clone(),
            false => Formula::compare(Comparison::Equal, atom.clone(), Formula::Constant(value)),
        };
        let condition =
            Formula::all(self.atoms.iter().zip(&self.classes.values()[class]).map(has_value));
        let net = self.unstopped.as_ref().unwrap_or(&self.part.net).clone();
        Unknown { net, query: Query::new(quantity, condition), name: self.part.name() }
    }
}

/// The chance of each class of a variable.
pub(super) enum Law {
    Solved(Solution<Vec<f64>>),
    /// The unknowns from this one on are the chances of the classes after the first.
    Estimated(usize),
}

/// Which pieces are joined: the group of each piece, and the pieces of each group.
pub(super) struct Grouping {
    pub group_of: Vec<usize>,
    pub members: Vec<Vec<usize>>,
    /// Whether each group stops once its atom holds.
    pub stops: Vec<bool>,
}

impl Grouping {
    pub fn apart(pieces: usize) -> Self {
        Self {
            group_of: (0..pieces).collect(),
            members: (0..pieces).map(|piece| vec![piece]).collect(),
            stops: vec![false; pieces],
        }
    }

    pub fn join(&mut self, pieces: Vec<usize>, stops: bool) {
        pieces.iter().for_each(|&piece| self.group_of[piece] = self.members.len());
        self.members.push(pieces);
        self.stops.push(stops);
    }
}

pub(super) struct Composite {
    pub factored: Factored,
    /// The distinct variables, and which of them each factor is.
    pub variables: Vec<Arc<Variable>>,
    pub variable_of: Vec<usize>,
    /// `None` for a reward that is not just true or false.
    pub structure: Option<Structure>,
}

impl Session<'_> {
    /// The variable of some pieces, for atoms over the places of the whole net.
    pub fn variable(
        &mut self,
        pieces: &[usize],
        atoms: &[Formula],
        stops: bool,
    ) -> Result<Arc<Variable>, Error> {
        let subnet = self.subnet(pieces)?;
        let atoms: Vec<Formula> = atoms.iter().map(|atom| subnet.local(atom)).collect();
        let part = self.part(&subnet, atoms.first().filter(|_| stops))?;
        let key = (Arc::as_ptr(&part), format!("{atoms:?}"));
        if let Some(known) = self.variables.get(&key) {
            return Ok(known.clone());
        }
        let mut classes = Classes::new(&atoms);
        let mut class_of = Vec::new();
        match (part.obstacle().filter(|_| part.marking_count() == 0), &atoms[..]) {
            _ if stops => {
                [0.0, 1.0].into_iter().for_each(|truth| _ = classes.with_values(vec![truth]))
            }
            (Some(_), [only]) if self.may_simulate && is_condition(only) => {
                let first = classes.of(&part.net.initial_state());
                classes.with_values(vec![1.0 - classes.values()[first][0]]);
            }
            (Some(obstacle), _) => return Err(obstacle),
            (None, _) => {}
        }
        part.for_each_marking(|marking| class_of.push(classes.of(marking)));
        let variable =
            Variable { part, unstopped: stops.then_some(subnet.net), atoms, classes, class_of };
        Ok(self.variables.entry(key).or_insert(Arc::new(variable)).clone())
    }

    /// All but its structure, which may be dear.
    pub fn factor(&mut self, formula: &Formula, grouping: &Grouping) -> Result<Composite, Error> {
        let piece_of = &self.parts.partition.piece_of;
        let factored = Factored::new(formula, &|place| {
            piece_of[place].map_or(0, |piece| grouping.group_of[piece])
        });
        let mut positions = FxHashMap::default();
        let mut variables = Vec::new();
        let mut variable_of = Vec::new();
        for factor in factored.factors() {
            let variable = self.variable(
                &grouping.members[factor.group],
                &factor.atoms,
                grouping.stops[factor.group],
            )?;
            if let Some(obstacle) = variable.part.obstacle() {
                self.allow_unknown(obstacle)?;
            }
            variable_of.push(*positions.entry(Arc::as_ptr(&variable)).or_insert_with(|| {
                variables.push(variable);
                variables.len() - 1
            }));
        }
        self.count(variable_of.iter().map(|&position| &variables[position].part));
        Ok(Composite { factored, variables, variable_of, structure: None })
    }

    /// The solved law if there is one, and else unknowns for the `quantity` of each class.
    pub fn law(
        &mut self,
        variable: &Variable,
        solved: Result<Solution<Vec<f64>>, Error>,
        quantity: Quantity,
    ) -> Result<Law, Error> {
        let obstacle = match solved {
            Ok(law) => return Ok(Law::Solved(law)),
            Err(obstacle) if variable.class_count() > MOST_SIMULATED_CLASSES => {
                return Err(obstacle);
            }
            Err(obstacle) => obstacle,
        };
        self.allow_unknown(obstacle)?;
        let first = self.unknowns.len();
        self.unknowns
            .extend((1..variable.class_count()).map(|class| variable.unknown(quantity, class)));
        Ok(Law::Estimated(first))
    }
}

impl Composite {
    pub fn classes(&self) -> Vec<&Classes> {
        self.variable_of.iter().map(|&position| &self.variables[position].classes).collect()
    }

    pub fn has_regenerative_part(&self) -> bool {
        self.variables.iter().any(|variable| variable.part.regenerative().is_some())
    }

    pub fn with_structure(mut self, limits: &Limits) -> Result<Self, Error> {
        self.structure = Some(self.factored.structure(&self.classes(), limits)?);
        Ok(self)
    }

    /// Something of each distinct variable, for each factor.
    pub fn spread<'l, T>(&self, items: &'l [T]) -> impl Iterator<Item = &'l T> {
        self.variable_of.iter().map(|&position| &items[position])
    }

    /// The law of each factor.
    pub fn chances_of<'l>(&self, laws: &'l [Solution<Vec<f64>>]) -> Vec<&'l [f64]> {
        self.spread(laws).map(|law| &law.value[..]).collect()
    }

    pub fn given(&self, laws: &[Law], estimates: &[f64]) -> Vec<Solution<Vec<f64>>> {
        let filled = |(law, variable): (&Law, &Arc<Variable>)| match *law {
            Law::Solved(ref law) => law.clone(),
            Law::Estimated(first) => {
                let others = estimates[first..][..variable.class_count() - 1]
                    .iter()
                    .map(|chance| chance.clamp(0.0, 1.0));
                let rest = (1.0 - others.clone().sum::<f64>()).max(0.0);
                Solution::new([rest].into_iter().chain(others).collect(), 0.0, "")
            }
        };
        laws.iter().zip(&self.variables).map(filled).collect()
    }

    /// The chance of a condition or of its complement, or the mean of a reward. It may be out of range.
    pub fn unchecked_mean(
        &self,
        laws: &[Solution<Vec<f64>>],
        side: Side,
        limits: &Limits,
    ) -> Result<Solution<f64>, Error> {
        let plain = self.chances_of(laws);
        let rounding = ROUNDING_PER_VARIABLE * plain.len() as f64;
        let Some(structure) = &self.structure else {
            let mean = self.factored.mean(&self.classes(), &plain, limits)?;
            if !(mean.size + mean.value).is_finite() {
                return Err(Error::reward_not_finite());
            }
            if mean.underflow > PRECISION / 10.0 * mean.value.abs() && mean.size >= SMALLEST {
                return Err(seldom_solve::Error::OutOfRange.into());
            }
            let error = rounding + self.spread(laws).map(|law| law.error).sum::<f64>();
            let magnified = if mean.size > 0.0 { mean.size / mean.value.abs() } else { 0.0 };
            return Ok(Solution::new(mean.value, error * magnified, "parts"));
        };
        let chance = |laws: &[&[f64]]| {
            let chances = structure.chances(laws);
            if side == Side::Event { chances.holds } else { chances.fails }
        };
        let value = chance(&plain);
        // Every term is positive, so the value errs most if each chance is as high as it may be.
        let high: Vec<Vec<f64>> = laws.iter().map(at_most).collect();
        let gain = chance(&self.spread(&high).map(|law| &law[..]).collect::<Vec<_>>()) - value;
        Ok(Solution::new(
            value,
            rounding + if value > 0.0 { gain.abs() / value } else { 0.0 },
            "parts",
        ))
    }

    pub fn mean(
        &self,
        laws: &[Solution<Vec<f64>>],
        side: Side,
        limits: &Limits,
    ) -> Result<Solution<f64>, Error> {
        let mean = self.unchecked_mean(laws, side, limits)?;
        in_range(mean.value.abs()).map(|_| mean)
    }
}

/// A law adds up to 1, so a chance near 1 errs by no more than the others do.
fn at_most(law: &Solution<Vec<f64>>) -> Vec<f64> {
    law.value.iter().map(|&chance| chance + law.error * chance.min(1.0 - chance).max(0.0)).collect()
}
