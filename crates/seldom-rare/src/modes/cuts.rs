//! Draws cuts in proportion to their likely part in the measure, without listing them.
//!
//! A cut's weight is the product of its units' chances. It is drawn by way of one of its leaves, each of which
//! has an *emphasis*: 1 for the chance of being down, and the rate of recovery for the frequency of failures.

use seldom_core::Stream;

use super::sum::Sum;
use super::tree::{Node, ROOT, Tree};

/// The share of the effort that is spread evenly over the modes, however unlikely they seem.
const EVEN_SHARE: f64 = 0.15;

#[derive(Debug, Clone, Default)]
pub(super) struct Cut {
    pub mode: usize,
    /// In order, each once.
    pub units: Vec<usize>,
    leaves: Vec<usize>,
    /// The chance of having drawn it.
    pub chance: f64,
}

enum Choices {
    /// A leaf, or a gate that needs all its inputs.
    None,
    /// The running sums of the weights of the inputs.
    One(Vec<f64>),
    Some(Sum),
}

pub(super) struct Cuts {
    /// For each node: the weight of its cuts, and of the ways to complete one of them to a cut of its mode.
    inside: Vec<f64>,
    outside: Vec<f64>,
    choices: Vec<Choices>,
    mode_of: Vec<usize>,
    emphases: Vec<f64>,
    /// All the leaves, and the running sums of how often they are drawn.
    leaves: Vec<usize>,
    sums: Vec<f64>,
    /// For each mode: its likely part in the measure, and by what factor it is given more effort than that.
    pub predicted: Vec<f64>,
    pub boosts: Vec<f64>,
}

fn running_sums(weights: impl Iterator<Item = f64>) -> Vec<f64> {
    weights
        .scan(0.0, |sum, weight| {
            *sum += weight;
            Some(*sum)
        })
        .collect()
}

fn draw_from(sums: &[f64], stream: &mut Stream) -> usize {
    let point = stream.uniform() * sums[sums.len() - 1];
    sums.partition_point(|&sum| sum < point).min(sums.len() - 1)
}

impl Cuts {
    /// `emphases` is `None` for the chance of being down.
    pub fn new(tree: &Tree, chances: &[f64], emphases: Option<Vec<f64>>) -> Self {
        let count = tree.nodes.len();
        let mut cuts = Self {
            inside: vec![0.0; count],
            outside: vec![1.0; count],
            choices: (0..count).map(|_| Choices::None).collect(),
            mode_of: vec![0; count],
            emphases: emphases.clone().unwrap_or_else(|| vec![1.0; chances.len()]),
            leaves: tree.leaves.concat(),
            sums: Vec::new(),
            predicted: vec![0.0; tree.modes().len()],
            boosts: Vec::new(),
        };
        (ROOT + 1..count).rev().for_each(|node| cuts.weigh_inside(tree, node, chances));
        tree.modes().iter().enumerate().for_each(|(mode, &node)| cuts.mode_of[node] = mode);
        (ROOT + 1..count).for_each(|node| cuts.weigh_outside(tree, node));
        let mut drawn = vec![0.0; tree.modes().len()];
        cuts.leaves.iter().for_each(|&leaf| {
            drawn[cuts.mode_of[leaf]] += cuts.through(leaf) * cuts.emphasis(tree, leaf)
        });
        cuts.predicted = if emphases.is_some() {
            drawn.clone()
        } else {
            tree.modes().iter().map(|&node| cuts.inside[node]).collect()
        };
        let floor = EVEN_SHARE * cuts.predicted.iter().sum::<f64>() / drawn.len() as f64;
        cuts.boosts = cuts
            .predicted
            .iter()
            .map(|&own| if own > 0.0 { (1.0 + floor / own).min(f64::MAX) } else { 1.0 })
            .collect();
        cuts.sums = running_sums(
            cuts.leaves.iter().map(|&leaf| cuts.boosted(leaf) * cuts.emphasis(tree, leaf)),
        );
        cuts
    }

    fn weigh_inside(&mut self, tree: &Tree, node: usize, chances: &[f64]) {
        let own = &tree.nodes[node];
        let weights = || own.inputs.iter().map(|&input| self.inside[input]);
        (self.inside[node], self.choices[node]) = match (own.unit, own.kind(tree)) {
            (Some(unit), _) => (chances[unit], Choices::None),
            (None, [_, true]) => (weights().product(), Choices::None),
            (None, [true, _]) => (weights().sum(), Choices::One(running_sums(weights()))),
            (None, [false, false]) => {
                let sum = Sum::new(tree, node, &self.inside);
                (sum.after[0][own.needed], Choices::Some(sum))
            }
        };
    }

    fn weigh_outside(&mut self, tree: &Tree, node: usize) {
        for &input in &tree.nodes[node].inputs {
            let others = match &self.choices[node] {
                Choices::None if self.inside[node] > 0.0 => self.inside[node] / self.inside[input],
                Choices::None => 0.0,
                Choices::One(_) => 1.0,
                Choices::Some(sum) => sum.around(tree, input).1.sum(),
            };
            self.outside[input] = self.outside[node] * others;
            self.mode_of[input] = self.mode_of[node];
        }
    }

    /// The likely measure, with each mode's part boosted.
    pub fn boosted_total(&self) -> f64 {
        self.predicted.iter().zip(&self.boosts).map(|(own, boost)| own * boost).sum()
    }

    /// The weight of the cuts that have a leaf.
    fn through(&self, leaf: usize) -> f64 {
        self.inside[leaf] * self.outside[leaf]
    }

    fn boosted(&self, leaf: usize) -> f64 {
        self.through(leaf) * self.boosts[self.mode_of[leaf]]
    }

    fn emphasis(&self, tree: &Tree, leaf: usize) -> f64 {
        tree.nodes[leaf].unit.map_or(0.0, |unit| self.emphases[unit])
    }

    pub fn draw(&self, tree: &Tree, cut: &mut Cut, stream: &mut Stream) {
        let weight = self.complete(tree, self.leaves[draw_from(&self.sums, stream)], cut, stream);
        cut.chance = weight / self.sums[self.sums.len() - 1]
            * cut.leaves.iter().map(|&leaf| self.emphasis(tree, leaf)).sum::<f64>();
    }

    /// Draws one of the cuts that have this unit. False if there is none.
    pub fn draw_with(&self, tree: &Tree, unit: usize, cut: &mut Cut, stream: &mut Stream) -> bool {
        let weights = tree.leaves[unit].iter().map(|&leaf| self.boosted(leaf));
        let total: f64 = weights.clone().sum();
        if total > 0.0 {
            let weight = self.complete(
                tree,
                tree.leaves[unit][stream.weighted(weights, total)],
                cut,
                stream,
            );
            cut.chance = weight / total
                * cut.leaves.iter().filter(|&&leaf| tree.nodes[leaf].unit == Some(unit)).count()
                    as f64;
        }
        total > 0.0
    }

    /// Draws the rest of a cut, from a leaf upwards. Returns its boosted weight.
    fn complete(&self, tree: &Tree, leaf: usize, cut: &mut Cut, stream: &mut Stream) -> f64 {
        cut.mode = self.mode_of[leaf];
        cut.leaves.clear();
        cut.leaves.push(leaf);
        let mut node = leaf;
        while tree.nodes[node].parent != ROOT {
            self.choose(tree, tree.nodes[node].parent, Some(node), cut, stream);
            node = tree.nodes[node].parent;
        }
        cut.units.clear();
        cut.units.extend(cut.leaves.iter().filter_map(|&leaf| tree.nodes[leaf].unit));
        cut.units.sort_unstable();
        cut.units.dedup();
        cut.leaves.iter().fold(self.boosts[cut.mode], |weight, &leaf| weight * self.inside[leaf])
    }

    /// Adds a cut of `node`, but for the part of the input that is `given`.
    fn choose(
        &self,
        tree: &Tree,
        node: usize,
        given: Option<usize>,
        cut: &mut Cut,
        stream: &mut Stream,
    ) {
        let Node { inputs, unit, .. } = &tree.nodes[node];
        match (&self.choices[node], given) {
            (Choices::None, _) => {
                cut.leaves.extend(unit.map(|_| node));
                inputs
                    .iter()
                    .filter(|&&input| Some(input) != given)
                    .for_each(|&input| self.choose(tree, input, None, cut, stream));
            }
            (Choices::One(_), Some(_)) => {}
            (Choices::One(sums), None) => {
                self.choose(tree, inputs[draw_from(sums, stream)], None, cut, stream)
            }
            (Choices::Some(sum), _) => {
                sum.draw(tree, given, &self.inside, stream)
                    .into_iter()
                    .for_each(|step| self.choose(tree, step, None, cut, stream));
            }
        }
    }
}
