//! Rates in a tree of partial sums, so that changing or drawing one takes logarithmic time.

/// A sum is always recomputed from its parts and never adjusted by a difference, so a rate of
/// 1e-40 survives a rate of 1 coming and going beside it.
#[derive(Debug)]
pub(super) struct RateTree {
    /// Node `n` is entry `n % 2` of pair `n / 2`, and the sum of pair `n`. Node 1 is the total, and
    /// the second half of the nodes are the rates.
    pairs: Vec<[f64; 2]>,
    count: usize,
    /// A pair of rates that was changed and whose ancestors are not yet, or zero.
    stale: usize,
}

impl Clone for RateTree {
    fn clone(&self) -> Self {
        Self { pairs: self.pairs.clone(), ..*self }
    }

    fn clone_from(&mut self, source: &Self) {
        self.pairs.clone_from(&source.pairs);
        self.count = source.count;
        self.stale = source.stale;
    }
}

impl RateTree {
    pub fn new(count: usize) -> Self {
        Self { pairs: vec![[0.0; 2]; count.next_multiple_of(2).max(2)], count, stale: 0 }
    }

    #[inline]
    pub fn rates(&self) -> &[f64] {
        &self.pairs.as_flattened()[self.pairs.len()..][..self.count]
    }

    #[inline]
    pub fn total(&self) -> f64 {
        self.pairs[0][1]
    }

    /// Takes full effect at the next [`commit`](Self::commit).
    #[inline(always)]
    pub fn set(&mut self, index: usize, rate: f64) {
        let node = self.pairs.len() + index;
        if self.stale != node / 2 {
            self.commit();
            self.stale = node / 2;
        }
        self.pairs.as_flattened_mut()[node] = rate;
    }

    /// Like [`set`](Self::set), and quicker where most rates stay as they were.
    #[inline(always)]
    pub fn update(&mut self, index: usize, rate: f64) {
        if self.pairs.as_flattened()[self.pairs.len() + index] != rate {
            self.set(index, rate);
        }
    }

    #[inline(always)]
    pub fn commit(&mut self) {
        let mut node = std::mem::take(&mut self.stale);
        let nodes = self.pairs.as_flattened_mut();
        if node == 0 {
            return;
        }
        // The sum stays in a register, so that no step waits for the store before it.
        let mut sum = nodes[2 * node] + nodes[2 * node + 1];
        while node > 1 {
            nodes[node] = sum;
            sum += nodes[node ^ 1];
            node /= 2;
        }
        nodes[1] = sum;
    }

    /// An index, with a chance in proportion to its rate if `share` is uniform. The total must be positive.
    #[inline(always)]
    pub fn find(&self, share: f64) -> usize {
        let mut node = 1;
        let mut rest = share * self.total();
        let nodes = self.pairs.as_flattened();
        // Two levels at a time, and by counting, which leaves no branch to mispredict.
        while let Some(&[first, _, third, _]) = nodes.get(4 * node..4 * node + 4) {
            let before = [0.0, first, nodes[2 * node], nodes[2 * node] + third];
            let slot = usize::from(rest >= before[1])
                + usize::from(rest >= before[2])
                + usize::from(rest >= before[3]);
            node = 4 * node + slot;
            rest -= before[slot];
        }
        while let Some(&[left, _]) = self.pairs.get(node) {
            let slot = usize::from(rest >= left);
            node = 2 * node + slot;
            rest -= [0.0, left][slot];
        }
        if nodes[node] > 0.0 { node - self.pairs.len() } else { self.largest() }
    }

    /// Stands in when rounding has led to a rate of zero.
    #[cold]
    fn largest(&self) -> usize {
        self.rates()
            .iter()
            .enumerate()
            .max_by(|a, b| a.1.total_cmp(b.1))
            .map_or(0, |(index, _)| index)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_rate_gets_its_share_and_a_zero_is_never_drawn() {
        for count in 1..40 {
            let mut tree = RateTree::new(count);
            let rate = |index: usize| ((index + 1) % 3) as f64;
            (0..count).for_each(|index| tree.set(index, 1e30));
            (0..count).for_each(|index| tree.update(index, rate(index)));
            tree.commit();
            let mut drawn = vec![0.0; count];
            (0..tree.total() as u32)
                .for_each(|step| drawn[tree.find((f64::from(step) + 0.5) / tree.total())] += 1.0);
            assert_eq!(drawn, tree.rates());
            assert!([0.0, 1.0].iter().all(|&share| rate(tree.find(share)) > 0.0));
        }
    }
}
