//! The failure modes as one tree of gates.
//!
//! A *cut* is one way of satisfying the tree: a mode, and for each gate under it as many inputs as it needs.

use seldom_core::internal::{Gate, Structure};

use super::untangle::untangled;

pub(super) const ROOT: usize = 0;

#[derive(Default)]
pub(super) struct Node {
    pub parent: usize,
    /// What it adds to its parent's sum while it holds, and what its term has then come to.
    pub step: usize,
    pub value: usize,
    /// The sum at which it holds. A leaf has no inputs, but a unit.
    pub needed: usize,
    pub inputs: Vec<usize>,
    pub unit: Option<usize>,
}

impl Node {
    /// Whether any one input will do, and whether it needs them all.
    pub fn kind(&self, tree: &Tree) -> [bool; 2] {
        let inputs = || self.inputs.iter().map(|&input| &tree.nodes[input]);
        let is_plain = inputs().all(|input| input.step == input.value);
        let least = inputs().map(|input| input.step).min().unwrap_or(0);
        let total: usize = inputs().map(|input| input.step).sum();
        [
            is_plain && least >= self.needed,
            self.unit.is_some() || is_plain && total >= self.needed && total - least < self.needed,
        ]
    }
}

/// The root's inputs are the modes. Each node comes before its inputs.
pub(super) struct Tree {
    pub nodes: Vec<Node>,
    /// The leaves of each unit.
    pub leaves: Vec<Vec<usize>>,
    /// The units that each event can change.
    pub changed: Vec<Vec<u32>>,
}

impl Tree {
    pub fn new<State>(structure: &dyn Structure<State>, events: usize) -> Self {
        let mut tree = Self {
            nodes: vec![Node { needed: 1, ..Node::default() }],
            leaves: vec![Vec::new(); structure.units().len()],
            changed: vec![Vec::new(); events],
        };
        structure.modes().iter().for_each(|mode| tree.add(&untangled(mode), ROOT, [1, 1]));
        for (number, unit) in
            structure.units().iter().enumerate().filter(|&(unit, _)| !tree.leaves[unit].is_empty())
        {
            unit.changed_by.iter().for_each(|&event| tree.changed[event].push(number as u32));
        }
        tree
    }

    fn add(&mut self, gate: &Gate, parent: usize, [step, value]: [usize; 2]) {
        let own = self.nodes.len();
        self.nodes[parent].inputs.push(own);
        self.nodes.push(Node { parent, step, value, needed: 1, ..Node::default() });
        match gate {
            &Gate::Unit(unit) => {
                self.nodes[own].unit = Some(unit);
                self.leaves[unit].push(own);
            }
            Gate::AtLeast(needed, inputs) => {
                self.nodes[own].needed = *needed;
                inputs.iter().for_each(|input| self.add(input, own, [1, 1]));
            }
            Gate::Sum(needed, terms) => {
                self.nodes[own].needed = *needed;
                for steps in terms {
                    steps.iter().fold(0, |before, &(value, unit)| {
                        self.add(&Gate::Unit(unit), own, [value - before, value]);
                        value
                    });
                }
            }
        }
    }

    /// The inputs of a node by their terms. Each has its steps in order.
    pub fn terms(&self, node: usize) -> impl Iterator<Item = &[usize]> {
        self.nodes[node]
            .inputs
            .chunk_by(|_, &later| self.nodes[later].step < self.nodes[later].value)
    }

    /// The steps of a term by which a cut may go on while it lacks this much: any that falls short, and the
    /// first that does not. Each comes with what is then lacking.
    pub fn steps<'t>(
        &'t self,
        term: &'t [usize],
        lacking: usize,
    ) -> impl Iterator<Item = (usize, usize)> + Clone + 't {
        let is_needed =
            move |&&step: &&usize| self.nodes[step].value - self.nodes[step].step < lacking;
        term.iter()
            .take_while(is_needed)
            .map(move |&step| (step, lacking.saturating_sub(self.nodes[step].value)))
    }

    pub fn modes(&self) -> &[usize] {
        &self.nodes[ROOT].inputs
    }
}
