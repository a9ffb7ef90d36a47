//! Builds the diagram of one module, trying several orders under a growing budget.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use super::manager::Manager;
use super::threshold::{Selector, at_least};
use super::{Edge, Nodes, connectivity};
use crate::builder::{Gate, Node};
use crate::limits::{Error, Limits, Meter, recursing};
use crate::modules::Modular;
use crate::order::{Heuristic, Order};

/// The first budget: a few hundredths of a second, and more for each gate, so that a large module
/// with a narrow diagram is done at the first try.
const FIRST_STEPS: u64 = 300_000;
const FIRST_STEPS_PER_GATE: u64 = 200;

/// Each round drops half of the orders and multiplies the budget by this, so the rounds that fail
/// cost a fraction of the one that follows.
const BUDGET_GROWTH: u64 = 10;

/// Below this many nodes, garbage costs less than collecting it.
const FIRST_COLLECTION: usize = 1 << 20;

/// What a leaf of a module is to its diagram.
#[derive(Clone, Copy)]
pub(crate) enum Leaf {
    Constant(Edge),
    /// A variable, or a module. As a gate it holds at its second value, or if negated at its first.
    Input {
        values: usize,
        is_negated: bool,
    },
}

pub(crate) struct Constructed {
    /// The leaf of each level.
    pub inputs: Vec<usize>,
    pub nodes: Nodes<Edge>,
    pub root: Edge,
}

pub(crate) fn construct(
    modular: &Modular,
    root: usize,
    leaves: &[Leaf],
    limits: &Limits,
) -> Result<Constructed, Error> {
    let mut rivals = Heuristic::ALL.map(|heuristic| (heuristic, 0)).to_vec();
    let mut scale = 1;
    loop {
        let is_last = rivals.len() == 1;
        for (heuristic, progress) in &mut rivals {
            let order = modular.order(root, *heuristic);
            let budget = scale * (FIRST_STEPS + FIRST_STEPS_PER_GATE * order.gates.len() as u64);
            let meter =
                Meter::up_to(if is_last { limits.steps } else { budget.min(limits.steps) }, limits);
            let widest = order.gates.iter().map(|&gate| modular.nodes[gate].operands().len()).max();
            let mut attempt = Attempt::new(modular, &order, leaves, meter);
            match recursing(order.leaves.len() + widest.unwrap_or(0), || attempt.run(&order)) {
                Ok(root) => {
                    let Attempt { inputs, manager, .. } = attempt;
                    return Ok(Constructed { inputs, nodes: manager.into_nodes(), root });
                }
                Err(Error::TooLarge) if !is_last => *progress = attempt.progress,
                Err(error) => return Err(error),
            }
        }
        rivals.sort_by_key(|&(_, progress)| Reverse(progress));
        scale *= BUDGET_GROWTH;
        let has_room = scale * FIRST_STEPS * BUDGET_GROWTH <= limits.steps;
        rivals.truncate(if has_room { rivals.len() / 2 } else { 1 });
    }
}

/// What is known of a node that some gate has yet to read.
struct Built {
    edge: Edge,
    /// The lowest level that it may depend on.
    depth: usize,
}

struct Attempt<'a> {
    nodes: &'a [Node],
    leaves: &'a [Leaf],
    manager: Manager<'a>,
    inputs: Vec<usize>,
    built: FxHashMap<usize, Built>,
    next_collection: usize,
    /// The operands that have been combined.
    progress: usize,
}

impl<'a> Attempt<'a> {
    fn new(modular: &'a Modular, order: &Order, leaves: &'a [Leaf], meter: Meter<'a>) -> Self {
        let input = |&node: &usize| match leaves[node] {
            Leaf::Input { values, .. } => Some((node, values)),
            Leaf::Constant(_) => None,
        };
        let (inputs, arities) = order.leaves.iter().filter_map(input).unzip();
        Self {
            nodes: &modular.nodes,
            leaves,
            manager: Manager::new(arities, meter),
            inputs,
            built: FxHashMap::default(),
            next_collection: FIRST_COLLECTION,
            progress: 0,
        }
    }

    fn run(&mut self, order: &Order) -> Result<Edge, Error> {
        self.add_leaves(order)?;
        let nodes = self.nodes;
        let reads = |&gate: &usize| {
            nodes[gate].operands().iter().map(move |operand| (operand.node(), gate))
        };
        let last_readers: FxHashMap<usize, usize> = order.gates.iter().flat_map(reads).collect();
        let mut edge = Edge::FALSE;
        for &gate in &order.gates {
            let operands = nodes[gate].operands();
            let depth = operands.iter().map(|&operand| self.depth(operand)).max().unwrap_or(0);
            edge = self.gate(&nodes[gate])?;
            self.built.insert(gate, Built { edge, depth });
            for operand in operands.iter().filter(|operand| last_readers[&operand.node()] == gate) {
                self.built.remove(&operand.node());
            }
        }
        self.manager.collect_garbage(vec![&mut edge]);
        Ok(edge)
    }

    fn add_leaves(&mut self, order: &Order) -> Result<(), Error> {
        let mut level = 0;
        for &node in &order.leaves {
            let depth = level;
            let edge = match self.leaves[node] {
                Leaf::Constant(edge) => edge,
                Leaf::Input { values, is_negated } => {
                    level += 1;
                    let options = (0..values).map(|value| Edge::FALSE.negated_if(value > 0));
                    self.manager.select(depth, &Vec::from_iter(options))?.negated_if(is_negated)
                }
            };
            self.built.insert(node, Built { edge, depth });
        }
        Ok(())
    }

    fn edge(&self, gate: Gate) -> Edge {
        self.built[&gate.node()].edge.negated_if(gate.is_negated())
    }

    fn depth(&self, gate: Gate) -> usize {
        self.built[&gate.node()].depth
    }

    fn gate(&mut self, node: &Node) -> Result<Edge, Error> {
        let edge = match node {
            Node::Any(operands) => return self.any(operands),
            Node::Sum { operands, weights, least } => {
                let mut terms: Vec<_> = operands.iter().zip(weights).collect();
                terms.sort_by_key(|&(&operand, _)| self.depth(operand));
                let selector = |operand: Gate, values: usize| match values {
                    2 => Selector::Condition(self.edge(operand)),
                    _ => Selector::Level(self.depth(operand)),
                };
                let terms = terms
                    .iter()
                    .map(|&(&operand, table)| (selector(operand, table.len()), &table[..]));
                let terms: Vec<_> = terms.collect();
                at_least(&mut self.manager, &terms, *least)?
            }
            Node::Connected { operands, ends, terminals } => {
                let works = operands.iter().map(|&operand| self.edge(operand));
                let links: Vec<_> = ends.iter().copied().zip(works).collect();
                connectivity::connected(&mut self.manager, &links, terminals)?
            }
            Node::False | Node::Variable { .. } => unreachable!("a leaf is not built as a gate"),
        };
        self.progress += node.operands().len();
        Ok(edge)
    }

    /// From the lowest operand up, so that each is put on top of the rest and not threaded through it.
    fn any(&mut self, operands: &[Gate]) -> Result<Edge, Error> {
        let mut operands = operands.to_vec();
        operands.sort_by_key(|&operand| Reverse(self.depth(operand)));
        let mut any = Edge::FALSE;
        for operand in operands {
            any = self.manager.or(any, self.edge(operand))?;
            self.progress += 1;
            if self.manager.nodes().len() > self.next_collection {
                let kept = self.built.values_mut().map(|built| &mut built.edge);
                self.manager.collect_garbage(kept.chain([&mut any]).collect());
                self.next_collection = FIRST_COLLECTION.max(3 * self.manager.nodes().len());
            }
        }
        Ok(any)
    }
}
