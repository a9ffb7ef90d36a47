//! Rates in a tree of partial sums, so that changing or drawing one takes logarithmic time.

const FAN_OUT: usize = 8;

/// A sum is always recomputed from its parts and never adjusted by a difference, so a rate of
/// 1e-40 survives a rate of 1 coming and going beside it.
#[derive(Debug)]
pub(super) struct RateTree {
    /// A complete tree in heap order; the last level holds the rates themselves.
    nodes: Vec<[f64; FAN_OUT]>,
    first_leaf: usize,
    count: usize,
    /// A leaf that was changed and whose ancestors are not yet.
    stale: Option<usize>,
    total: f64,
}

impl Clone for RateTree {
    fn clone(&self) -> Self {
        Self { nodes: self.nodes.clone(), ..*self }
    }

    fn clone_from(&mut self, source: &Self) {
        self.nodes.clone_from(&source.nodes);
        (self.first_leaf, self.count) = (source.first_leaf, source.count);
        (self.stale, self.total) = (source.stale, source.total);
    }
}

#[inline]
fn sum(x: &[f64; FAN_OUT]) -> f64 {
    ((x[0] + x[1]) + (x[2] + x[3])) + ((x[4] + x[5]) + (x[6] + x[7]))
}

impl RateTree {
    pub fn new(count: usize) -> Self {
        let leaves = count.div_ceil(FAN_OUT).max(1);
        let (mut first_leaf, mut width) = (0, 1);
        while width < leaves {
            first_leaf += width;
            width *= FAN_OUT;
        }
        let nodes = vec![[0.0; FAN_OUT]; first_leaf + leaves];
        Self { nodes, first_leaf, count, stale: None, total: 0.0 }
    }

    #[inline]
    pub fn rates(&self) -> &[f64] {
        &self.nodes[self.first_leaf..].as_flattened()[..self.count]
    }

    #[inline]
    pub fn total(&self) -> f64 {
        self.total
    }

    /// Takes full effect at the next [`commit`](Self::commit).
    #[inline]
    pub fn set(&mut self, index: usize, rate: f64) {
        let leaf = self.first_leaf + index / FAN_OUT;
        if self.stale != Some(leaf) {
            self.commit();
            self.stale = Some(leaf);
        }
        self.nodes[leaf][index % FAN_OUT] = rate;
    }

    #[inline]
    pub fn commit(&mut self) {
        let Some(mut node) = self.stale.take() else { return };
        let mut total = sum(&self.nodes[node]);
        while node > 0 {
            let slot = (node - 1) % FAN_OUT;
            node = (node - 1) / FAN_OUT;
            self.nodes[node][slot] = total;
            total = sum(&self.nodes[node]);
        }
        self.total = total;
    }

    /// The index at which the running sum passes `share` of the total, which must be positive.
    #[inline]
    pub fn find(&self, share: f64) -> usize {
        let (mut node, mut rest) = (0, share * self.total);
        loop {
            let parts = &self.nodes[node];
            // Counting, in place of a search that exits early, leaves no branch to mispredict.
            let (mut before, mut slot) = ([0.0; FAN_OUT], 0);
            for index in 1..FAN_OUT {
                before[index] = before[index - 1] + parts[index - 1];
                slot += usize::from(before[index] <= rest);
            }
            while parts[slot] == 0.0 && slot > 0 {
                slot -= 1;
            }
            if node >= self.first_leaf {
                return (node - self.first_leaf) * FAN_OUT + slot;
            }
            rest -= before[slot];
            node = node * FAN_OUT + 1 + slot;
        }
    }
}
