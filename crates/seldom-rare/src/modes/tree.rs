//! The failure modes as one tree of gates, and which of them hold.
//!
//! A *cut* is one way of satisfying the tree: a mode, and for each gate under it as many inputs as it needs.

use std::collections::{BTreeMap, BTreeSet};

use seldom_core::Event;
use seldom_core::internal::{Gate, Structure};
use seldom_structure::{Builder, Limits};

/// A gate whose inputs share units is replaced by its minimal cuts, if it has no more than these.
const MOST_MINIMAL_CUTS: usize = 5000;

/// And if its diagram takes no more steps than these: some milliseconds.
const MOST_DIAGRAM_STEPS: u64 = 200_000;

pub(super) const ROOT: usize = 0;

#[derive(Default)]
pub(super) struct Node {
    pub parent: usize,
    /// What it adds to its parent's sum while it holds, and what its term has then come to.
    step: usize,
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
    pub fn terms(&self, node: usize) -> impl DoubleEndedIterator<Item = &[usize]> {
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

    /// Entry `k` of `later` is the weight of the ways in which some terms make up a lack of `k`. This is the
    /// same with one more term before them.
    pub fn with_term(
        &self,
        later: &[f64],
        term: &[usize],
        weight: impl Fn(usize) -> f64,
    ) -> Vec<f64> {
        let ways = |lacking: usize| {
            self.steps(term, lacking).map(|(step, left)| weight(step) * later[left]).sum::<f64>()
        };
        (0..later.len()).map(|lacking| later[lacking] + ways(lacking)).collect()
    }

    pub fn modes(&self) -> &[usize] {
        &self.nodes[ROOT].inputs
    }
}

fn units_of(gate: &Gate) -> BTreeSet<usize> {
    match gate {
        &Gate::Unit(unit) => [unit].into(),
        Gate::AtLeast(_, inputs) => inputs.iter().flat_map(units_of).collect(),
        Gate::Sum(_, terms) => terms.iter().flatten().map(|&(_, unit)| unit).collect(),
    }
}

/// A cut that has a unit twice would seem far less likely than it is.
fn untangled(gate: &Gate) -> Gate {
    let Gate::AtLeast(needed, inputs) = gate else { return gate.clone() };
    let mut seen = BTreeSet::new();
    let is_tangled = *needed > 1 && !inputs.iter().flat_map(units_of).all(|unit| seen.insert(unit));
    let cuts = is_tangled.then(|| minimal_cuts(gate)).flatten();
    cuts.unwrap_or_else(|| Gate::AtLeast(*needed, inputs.iter().map(untangled).collect()))
}

fn minimal_cuts(gate: &Gate) -> Option<Gate> {
    fn build(
        gate: &Gate,
        numbers: &BTreeMap<usize, usize>,
        builder: &mut Builder,
    ) -> Option<seldom_structure::Gate> {
        let (needed, inputs) = match gate {
            Gate::Unit(unit) => return Some(builder.event(numbers[unit])),
            Gate::AtLeast(needed, inputs) => (
                *needed,
                inputs
                    .iter()
                    .map(|input| build(input, numbers, builder))
                    .collect::<Option<Vec<_>>>()?,
            ),
            Gate::Sum(needed, terms) => {
                let vote = |steps: &Vec<(usize, usize)>| {
                    if let [(1, unit)] = steps[..] {
                        Some(builder.event(numbers[&unit]))
                    } else {
                        None
                    }
                };
                (*needed, terms.iter().map(vote).collect::<Option<_>>()?)
            }
        };
        Some(builder.at_least(needed as u32, inputs))
    }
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

/// Which nodes hold on one path, kept up to date at a cost that does not grow with the tree.
#[derive(Default)]
pub(super) struct Truths {
    /// For each node, how many of its inputs hold.
    counts: Vec<u32>,
    /// The units that may have changed since the last tangible state.
    pub touched: Vec<u32>,
}

impl Clone for Truths {
    fn clone(&self) -> Self {
        Self { counts: self.counts.clone(), touched: self.touched.clone() }
    }

    fn clone_from(&mut self, source: &Self) {
        self.counts.clone_from(&source.counts);
        self.touched.clone_from(&source.touched);
    }
}

impl Truths {
    /// With no unit looked at yet.
    pub fn new(tree: &Tree) -> Self {
        let touched = (0..tree.leaves.len() as u32)
            .filter(|&unit| !tree.leaves[unit as usize].is_empty())
            .collect();
        Self { counts: vec![0; tree.nodes.len()], touched }
    }

    #[inline]
    pub fn touch(&mut self, tree: &Tree, event: Event) {
        self.touched.extend_from_slice(&tree.changed[event]);
    }

    #[inline]
    pub fn holds(&self, tree: &Tree, node: usize) -> bool {
        self.counts[node] as usize >= tree.nodes[node].needed
    }

    #[inline]
    pub fn unit_holds(&self, tree: &Tree, unit: usize) -> bool {
        self.counts[tree.leaves[unit][0]] > 0
    }

    /// Looks at the units that were touched. Returns whether any has changed.
    #[inline]
    pub fn update(&mut self, tree: &Tree, holds: impl Fn(usize) -> bool) -> bool {
        let mut has_changed = false;
        for position in 0..self.touched.len() {
            let unit = self.touched[position] as usize;
            let holds = holds(unit);
            if holds != self.unit_holds(tree, unit) {
                tree.leaves[unit].iter().for_each(|&leaf| self.pass_up(tree, leaf, holds));
                has_changed = true;
            }
        }
        has_changed
    }

    #[inline]
    fn pass_up(&mut self, tree: &Tree, mut node: usize, rises: bool) {
        let mut step = 1;
        loop {
            let held = self.holds(tree, node);
            self.counts[node] =
                self.counts[node].wrapping_add_signed(if rises { step } else { -step });
            if node == ROOT || self.holds(tree, node) == held {
                return;
            }
            step = tree.nodes[node].step as i32;
            node = tree.nodes[node].parent;
        }
    }

    /// What each cut of a mode that holds counts for: the modes that hold share alike, and so do the cuts of each.
    pub fn share(&self, tree: &Tree, mode: usize) -> f64 {
        (f64::from(self.counts[ROOT]) * self.cuts(tree, tree.modes()[mode], &|_| true)).recip()
    }

    /// The number of a node's cuts that hold, among those whose units all count.
    pub fn cuts(&self, tree: &Tree, node: usize, counts: &impl Fn(usize) -> bool) -> f64 {
        let own = &tree.nodes[node];
        let holding = own
            .inputs
            .iter()
            .filter(|&&input| self.holds(tree, input))
            .map(|&input| self.cuts(tree, input, counts));
        match (own.unit, own.kind(tree)) {
            _ if !self.holds(tree, node) => 0.0,
            (Some(unit), _) => f64::from(counts(unit)),
            (None, [true, _]) => holding.sum(),
            (None, [_, true]) => holding.product(),
            (None, [false, false]) => {
                let with_term = |later: Vec<f64>, term: &[usize]| {
                    let cuts =
                        Vec::from_iter(term.iter().map(|&step| self.cuts(tree, step, counts)));
                    tree.with_term(&later, term, |step| {
                        cuts[term.partition_point(|&other| other < step)]
                    })
                };
                tree.terms(node)
                    .rev()
                    .filter(|term| self.holds(tree, term[0]))
                    .fold(no_term(own.needed), with_term)[own.needed]
            }
        }
    }
}

/// With no term, only a lack of nothing can be made up.
pub(super) fn no_term(needed: usize) -> Vec<f64> {
    (0..=needed).map(|lacking| f64::from(lacking == 0)).collect()
}
