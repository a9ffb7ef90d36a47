//! Orders of a module's variables. The size of its diagram depends on the order, often hugely.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::builder::Node;
use crate::modules::Modular;

/// Which operand a depth-first walk takes next. None is best on every model.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Heuristic {
    AsWritten,
    HeavyFirst,
    LightFirst,
    /// At the top, those that share a variable with what has been taken.
    NeighboursFirst,
}

impl Heuristic {
    pub const ALL: [Self; 4] =
        [Self::AsWritten, Self::HeavyFirst, Self::NeighboursFirst, Self::LightFirst];
}

/// A module's nodes, in the order in which a walk finishes them.
#[derive(Default)]
pub(crate) struct Order {
    pub leaves: Vec<usize>,
    pub gates: Vec<usize>,
}

impl Modular {
    pub fn order(&self, root: usize, heuristic: Heuristic) -> Order {
        let written = self.walk(root, |_, _| {});
        let by_weight = |sign: f64| {
            let weights = self.weights(&written);
            let key = |node: &usize| sign * weights.get(node).copied().unwrap_or(1.0);
            self.walk(root, |_, operands| operands.sort_by(|a, b| key(a).total_cmp(&key(b))))
        };
        match heuristic {
            Heuristic::AsWritten => written,
            Heuristic::HeavyFirst => by_weight(-1.0),
            Heuristic::LightFirst => by_weight(1.0),
            Heuristic::NeighboursFirst => self.walk(root, |gate, operands| {
                if gate == root {
                    *operands = self.by_neighbours(operands);
                }
            }),
        }
    }

    fn walk(&self, root: usize, arrange: impl Fn(usize, &mut Vec<usize>)) -> Order {
        let mut order = Order::default();
        let mut seen = FxHashSet::default();
        let mut pending = vec![(root, false)];
        while let Some((node, is_leaving)) = pending.pop() {
            if is_leaving {
                order.gates.push(node);
            } else if !seen.insert(node) {
                continue;
            } else if node != root && self.is_leaf[node] {
                order.leaves.push(node);
            } else {
                let mut operands =
                    self.nodes[node].operands().iter().map(|gate| gate.node()).collect();
                // A graph's links are already in the order of its sweep.
                if !matches!(self.nodes[node], Node::Connected { .. }) {
                    arrange(node, &mut operands);
                }
                pending.push((node, true));
                pending.extend(operands.into_iter().rev().map(|operand| (operand, false)));
            }
        }
        order
    }

    /// The leaves that each gate would have as a tree.
    fn weights(&self, order: &Order) -> FxHashMap<usize, f64> {
        let mut weights = FxHashMap::default();
        for &gate in &order.gates {
            let operands = self.nodes[gate].operands().iter();
            let weight = operands.map(|operand| weights.get(&operand.node()).unwrap_or(&1.0)).sum();
            weights.insert(gate, weight);
        }
        weights
    }

    /// A variable widens the diagram until its last reader is taken, so the one with the fewest
    /// readers left is finished first.
    fn by_neighbours(&self, operands: &[usize]) -> Vec<usize> {
        let support = |&node: &usize| match self.is_leaf[node] {
            true => vec![node],
            false => self.walk(node, |_, _| {}).leaves,
        };
        let supports: Vec<Vec<usize>> = operands.iter().map(support).collect();
        let mut readers: FxHashMap<usize, Vec<usize>> = FxHashMap::default();
        for (position, support) in supports.iter().enumerate() {
            support.iter().for_each(|&leaf| readers.entry(leaf).or_default().push(position));
        }
        let mut left: FxHashMap<usize, usize> =
            readers.iter().map(|(&leaf, all)| (leaf, all.len())).collect();
        let mut is_taken = vec![false; operands.len()];
        let mut open: BinaryHeap<Reverse<(usize, usize)>> = BinaryHeap::new();
        let mut taken = Vec::new();
        let mut untaken = 0..operands.len();
        while taken.len() < operands.len() {
            let is_free = |position: &usize| !is_taken[*position];
            let next = match open.pop() {
                Some(Reverse((count, leaf))) if count != left[&leaf] => None,
                Some(Reverse((_, leaf))) => readers[&leaf].iter().copied().find(is_free),
                None => untaken.find(is_free),
            };
            let Some(position) = next else { continue };
            is_taken[position] = true;
            taken.push(operands[position]);
            for &leaf in &supports[position] {
                let count = left.entry(leaf).and_modify(|count| *count -= 1).or_default();
                open.extend((*count > 0).then_some(Reverse((*count, leaf))));
            }
        }
        taken
    }
}
