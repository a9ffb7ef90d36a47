//! Lists the heaviest cuts first, by a search that knows the best ending of every beginning.

use std::collections::BinaryHeap;

use super::family::{EMPTY_CUT, Family, NONE};
use super::{Cut, Cuts, Weight};
use crate::chance::{LEAST_CHANCE, both};
use crate::diagram::TERMINALS;
use crate::structure::Input;

/// The cost of a weight is minus its logarithm, in steps this fine. Whole numbers add without rounding.
const COST_UNIT: f64 = 1e-9;

/// Lists that share their tails. Each is the position of its first item.
#[derive(Default)]
struct Lists(Vec<((usize, usize), List)>);
type List = Option<usize>;

impl Lists {
    fn push(&mut self, item: (usize, usize), tail: List) -> List {
        self.0.push((item, tail));
        Some(self.0.len() - 1)
    }
}

/// The beginning of some cuts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Prefix {
    /// Minus the cost of the best of them.
    merit: i64,
    /// The variables so far, with their values.
    members: List,
    /// The modules that are under way, each with the node that it has come to.
    open: List,
}

struct Search<'a> {
    families: &'a [Family],
    weight: Weight<'a>,
    /// The least cost under each node of each module.
    costs: Vec<Vec<i64>>,
    lists: Lists,
    waiting: BinaryHeap<Prefix>,
}

impl Cuts {
    /// Up to `most` cuts, the heaviest first.
    pub fn likeliest(&self, weights: &[impl AsRef<[f64]>], most: usize) -> Vec<Cut> {
        let mut search = Search {
            families: &self.families,
            weight: &|variable, value| weights[variable].as_ref()[value],
            costs: Vec::new(),
            lists: Lists::default(),
            waiting: BinaryHeap::new(),
        };
        for (module, family) in self.families.iter().enumerate() {
            search.costs.push(vec![0; TERMINALS]);
            for node in TERMINALS..family.nodes.len() {
                let least = search.options(module, node).map(|(cost, _)| cost).min();
                search.costs[module].push(least.unwrap_or(0));
            }
        }
        let top = self.families.len() - 1;
        if self.families[top].root != NONE as usize {
            let open = search.lists.push((top, self.families[top].root), None);
            search.waiting.push(Prefix { merit: 0, members: None, open });
        }
        std::iter::from_fn(|| search.waiting.pop().map(|best| search.complete(best)))
            .take(most)
            .collect()
    }
}

impl Search<'_> {
    /// The values that lead on from a node, each after the least cost of a cut that takes it.
    fn options(&self, module: usize, node: usize) -> impl Iterator<Item = (i64, usize)> {
        let Family { inputs, nodes, .. } = &self.families[module];
        let children = nodes.children(node).iter().enumerate().filter(|&(_, &child)| child != NONE);
        children.map(move |(value, &child)| {
            let own = match inputs[nodes.level(node)] {
                _ if value == 0 => 0,
                Input::Variable(number) => {
                    (-(self.weight)(number, value).max(LEAST_CHANCE).ln() / COST_UNIT) as i64
                }
                Input::Module(inner) => self.costs[inner][self.families[inner].root],
            };
            (own + self.costs[module][child as usize], value)
        })
    }

    /// Follows the best ending, and leaves each other turning for later.
    fn complete(&mut self, mut prefix: Prefix) -> Cut {
        while let Some(first) = prefix.open {
            let ((module, node), rest) = self.lists.0[first];
            prefix.open = rest;
            if node == EMPTY_CUT as usize {
                continue;
            }
            let mut options: Vec<(i64, usize)> = self.options(module, node).collect();
            options.sort_unstable();
            for &(cost, value) in &options[1..] {
                let other = self.take(prefix, module, node, value);
                self.waiting.push(Prefix { merit: prefix.merit - (cost - options[0].0), ..other });
            }
            prefix = self.take(prefix, module, node, options[0].1);
        }
        let links = std::iter::successors(prefix.members, |&member| self.lists.0[member].1);
        let mut members: Vec<(usize, usize)> = links.map(|member| self.lists.0[member].0).collect();
        members.sort_unstable();
        let weights = members.iter().map(|&(variable, value)| (self.weight)(variable, value));
        Cut { weight: weights.fold(1.0, both), members }
    }

    fn take(&mut self, mut prefix: Prefix, module: usize, node: usize, value: usize) -> Prefix {
        let Family { inputs, nodes, .. } = &self.families[module];
        prefix.open = self.lists.push((module, nodes.child(node, value) as usize), prefix.open);
        match inputs[nodes.level(node)] {
            _ if value == 0 => {}
            Input::Variable(number) => {
                prefix.members = self.lists.push((number, value), prefix.members)
            }
            Input::Module(inner) => {
                prefix.open = self.lists.push((inner, self.families[inner].root), prefix.open)
            }
        }
        prefix
    }
}
