//! Which gates hold on one path, and by how many cuts.

use seldom_core::Event;

use super::tree::{ROOT, Tree};

/// It is kept up to date at a cost that does not grow with the tree.
#[derive(Default)]
pub(super) struct Truths {
    /// For each node, what its inputs that hold add up to.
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
            (None, [false, false]) => self.cuts_of_sum(tree, node, counts),
        }
    }

    /// Goes through the terms that hold, and keeps only those beginnings of a cut that the rest can complete.
    fn cuts_of_sum(&self, tree: &Tree, node: usize, counts: &impl Fn(usize) -> bool) -> f64 {
        let mut rest = self.counts[node] as usize;
        let mut complete = 0.0;
        // What each still lacks, and in how many ways.
        let mut begun = vec![(tree.nodes[node].needed, 1.0)];
        for term in tree.terms(node) {
            let term = &term[..term.partition_point(|&step| self.holds(tree, step))];
            let Some(&last) = term.last() else { continue };
            rest -= tree.nodes[last].value;
            let cuts = Vec::from_iter(term.iter().map(|&step| self.cuts(tree, step, counts)));
            for position in 0..begun.len() {
                let (lacking, ways) = begun[position];
                for ((_, left), cuts) in tree.steps(term, lacking).zip(&cuts) {
                    match left {
                        0 => complete += ways * cuts,
                        _ => begun.push((left, ways * cuts)),
                    }
                }
            }
            begun.retain(|&(lacking, _)| lacking <= rest);
            begun.sort_by_key(|&(lacking, _)| lacking);
            begun.dedup_by(|later, first| {
                first.1 += if later.0 == first.0 { later.1 } else { 0.0 };
                later.0 == first.0
            });
        }
        complete
    }
}
