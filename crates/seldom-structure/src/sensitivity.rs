//! How a function responds to one of its variables, found for all of them at once.

use rustc_hash::FxHashMap;

use crate::chance::{Chances, Pair, add_scaled, both, swapped_if};
use crate::diagram::{Edge, TERMINALS};
use crate::limits::{Error, Limits, Meter, recursing};
use crate::structure::{Input, Laws, Module, Structure, along};

/// A remembered pair of nodes, with its share of the table that holds it.
const BYTES_PER_PAIR: usize = 32;

/// A variable going from one value to another.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Change {
    /// The variable's number.
    pub variable: usize,
    /// Its value before.
    pub from: usize,
    /// Its value after.
    pub to: usize,
}

impl Structure {
    /// For each change, the chance that the other variables are such that it makes the function go from
    /// false to true. For the failure of a component of a coherent system, that is Birnbaum's importance.
    pub fn criticalities(
        &self,
        laws: &[impl AsRef<[f64]> + Sync],
        changes: &[Change],
        limits: &Limits,
    ) -> Result<Vec<f64>, Error> {
        let laws = self.laws(laws);
        let mut asked: FxHashMap<usize, Vec<usize>> = FxHashMap::default();
        for (position, change) in changes.iter().enumerate() {
            asked.entry(change.variable).or_default().push(position);
        }
        // The chances that a module's rise raises the top, and that its fall does.
        let mut effects = vec![[0.0; 2]; self.modules.len()];
        effects[self.modules.len() - 1] = [1.0, 0.0];
        let mut found = vec![0.0; changes.len()];
        recursing(self.depth(), || {
            for (position, module) in self.modules.iter().enumerate().rev() {
                let effect = effects[position];
                let mut pass = Pass::new(module, &laws);
                let mut meter = Meter::new(limits);
                for (level, &input) in module.inputs.iter().enumerate() {
                    let mut raises =
                        |from, to| pass.raises_top(level, [from, to], effect, &mut meter);
                    match input {
                        Input::Module(inner) => effects[inner] = [raises(0, 1)?, raises(1, 0)?],
                        Input::Variable(number) => {
                            for &change in asked.get(&number).into_iter().flatten() {
                                found[change] = raises(changes[change].from, changes[change].to)?;
                            }
                        }
                    }
                }
            }
            Ok(found)
        })
    }

    /// For each change, whether it makes the function go from false to true in any state at all.
    /// `values` has each variable's number of values.
    pub fn can_raise(
        &self,
        values: impl IntoIterator<Item = usize>,
        changes: &[Change],
        limits: &Limits,
    ) -> Result<Vec<bool>, Error> {
        let even: Vec<Vec<f64>> =
            values.into_iter().map(|count| vec![1.0 / count as f64; count]).collect();
        Ok(self
            .criticalities(&even, changes, limits)?
            .into_iter()
            .map(|chance| chance > 0.0)
            .collect())
    }

    /// How often the function becomes true, given how often each change happens in the long run.
    pub fn frequency(
        &self,
        laws: &[impl AsRef<[f64]> + Sync],
        flows: &[(Change, f64)],
        limits: &Limits,
    ) -> Result<f64, Error> {
        let changes: Vec<Change> = flows.iter().map(|&(change, _)| change).collect();
        let critical = self.criticalities(laws, &changes, limits)?;
        Ok(flows
            .iter()
            .zip(critical)
            .fold(0.0, |sum, (&(_, flow), chance)| sum + both(flow, chance)))
    }

    /// For each variable and each of its values, the function's chances given that value.
    pub fn conditionals(&self, laws: &[impl AsRef<[f64]>]) -> Vec<Vec<Chances>> {
        let all = self.laws(laws);
        let top = self.modules.len() - 1;
        let overall = all.modules[top];
        let mut found: Vec<Vec<Chances>> =
            laws.iter().map(|law| vec![overall.into(); law.as_ref().len()]).collect();
        // The top's chances given that a module is false, and given that it is true.
        let mut given = vec![[overall; 2]; self.modules.len()];
        given[top] = [[1.0, 0.0], [0.0, 1.0]];
        for (position, module) in self.modules.iter().enumerate().rev() {
            let outer = given[position];
            let through = |local: Pair| {
                let mut sum = [0.0; 2];
                (0..2).for_each(|side| add_scaled(&mut sum, local[side], outer[side]));
                sum
            };
            for (&input, locals) in module.inputs.iter().zip(Pass::new(module, &all).conditionals())
            {
                match input {
                    Input::Module(inner) => given[inner] = [through(locals[0]), through(locals[1])],
                    Input::Variable(number) => {
                        found[number] =
                            locals.into_iter().map(|local| through(local).into()).collect();
                    }
                }
            }
        }
        found
    }
}

/// One module's diagram, evaluated from both ends.
struct Pass<'a, Law> {
    module: &'a Module,
    laws: &'a Laws<'a, Law>,
    values: Vec<Pair>,
    /// The chance of coming to each node by an even, and an odd, number of negations.
    reach: Vec<Pair>,
    levels: Vec<Vec<usize>>,
    conjunctions: FxHashMap<[Edge; 2], f64>,
}

impl<'a, Law: AsRef<[f64]>> Pass<'a, Law> {
    fn new(module: &'a Module, laws: &'a Laws<'a, Law>) -> Self {
        let Module { nodes, root, inputs } = module;
        let mut values = Vec::new();
        module.evaluate(laws, &mut values);
        let mut reach = vec![[0.0; 2]; nodes.len()];
        reach[root.node()] = swapped_if(root.is_negated(), [1.0, 0.0]);
        let mut levels = vec![Vec::new(); inputs.len()];
        for node in (TERMINALS..nodes.len()).rev() {
            levels[nodes.level(node)].push(node);
            for (child, &chance) in
                nodes.children(node).iter().zip(laws.of(inputs[nodes.level(node)]))
            {
                let arriving = swapped_if(child.is_negated(), reach[node]);
                add_scaled(&mut reach[child.node()], chance, arriving);
            }
        }
        Self { module, laws, values, reach, levels, conjunctions: FxHashMap::default() }
    }

    /// `effect` has the chances that the module's rise, and its fall, raise the top.
    fn raises_top(
        &mut self,
        level: usize,
        values: [usize; 2],
        effect: Pair,
        meter: &mut Meter<'_>,
    ) -> Result<f64, Error> {
        let mut sum = 0.0;
        for position in 0..self.levels[level].len() {
            let node = self.levels[level][position];
            let [before, after] = values.map(|value| self.module.nodes.child(node, value));
            // What the node's own rise, and its fall, are worth.
            let mut worth = [0.0; 2];
            add_scaled(&mut worth, effect[0], self.reach[node]);
            add_scaled(&mut worth, effect[1], swapped_if(true, self.reach[node]));
            for (worth, [one, other]) in worth.into_iter().zip([[!before, after], [before, !after]])
            {
                if worth > 0.0 {
                    sum += both(worth, self.conjunction(one, other, meter)?);
                }
            }
        }
        Ok(sum)
    }

    /// The chance that both hold. A difference of two nodes' chances would lose a small one's digits.
    fn conjunction(&mut self, one: Edge, other: Edge, meter: &mut Meter<'_>) -> Result<f64, Error> {
        let pair @ [one, other] = [one.min(other), one.max(other)];
        if one == Edge::FALSE || one == !other {
            return Ok(0.0);
        }
        if one == Edge::TRUE || one == other {
            return Ok(along(&self.values, other)[1]);
        }
        if let Some(&known) = self.conjunctions.get(&pair) {
            return Ok(known);
        }
        meter.step(|| self.conjunctions.len() * BYTES_PER_PAIR)?;
        let Self { module: Module { nodes, inputs, .. }, laws, .. } = *self;
        let level = nodes.level(one.node()).min(nodes.level(other.node()));
        let mut sum = 0.0;
        for (value, &chance) in
            laws.of(inputs[level]).iter().enumerate().filter(|(_, chance)| **chance > 0.0)
        {
            let [one, other] = pair.map(|edge| nodes.given(edge, level, value));
            sum += both(chance, self.conjunction(one, other, meter)?);
        }
        self.conjunctions.insert(pair, sum);
        Ok(sum)
    }

    /// The module's chances, given each value of each level.
    fn conditionals(&self) -> Vec<Vec<Pair>> {
        let Module { nodes, root, inputs } = self.module;
        let mut passing = RangeSums::new(inputs.len());
        passing.add(0..nodes.level(root.node()), 1.0, along(&self.values, *root));
        let mut given: Vec<Vec<Pair>> =
            nodes.arities.iter().map(|&values| vec![[0.0; 2]; values]).collect();
        for node in TERMINALS..nodes.len() {
            let level = nodes.level(node);
            for (value, &child) in nodes.children(node).iter().enumerate() {
                let below = along(&self.values, child);
                let mut outcome = [0.0; 2];
                add_scaled(&mut outcome, self.reach[node][0], below);
                add_scaled(&mut outcome, self.reach[node][1], swapped_if(true, below));
                add_scaled(&mut given[level][value], 1.0, outcome);
                let chance = self.laws.of(inputs[level])[value];
                passing.add(level + 1..nodes.level(child.node()), chance, outcome);
            }
        }
        for (level, values) in given.iter_mut().enumerate() {
            let passed = passing.at(level);
            values.iter_mut().for_each(|outcome| add_scaled(outcome, 1.0, passed));
        }
        given
    }
}

/// Sums over the paths that pass each level by. It is a segment tree, since running sums would subtract.
struct RangeSums(Vec<Pair>);

impl RangeSums {
    fn new(levels: usize) -> Self {
        Self(vec![[0.0; 2]; 2 * levels])
    }

    fn add(&mut self, levels: std::ops::Range<usize>, chance: f64, outcome: Pair) {
        let mut low = levels.start + self.0.len() / 2;
        let mut high = levels.end + self.0.len() / 2;
        while low < high {
            if low % 2 == 1 {
                add_scaled(&mut self.0[low], chance, outcome);
            }
            if high % 2 == 1 {
                add_scaled(&mut self.0[high - 1], chance, outcome);
            }
            low = low.div_ceil(2);
            high /= 2;
        }
    }

    fn at(&self, level: usize) -> Pair {
        let mut sum = [0.0; 2];
        let mut index = level + self.0.len() / 2;
        while index > 0 {
            add_scaled(&mut sum, 1.0, self.0[index]);
            index /= 2;
        }
        sum
    }
}
