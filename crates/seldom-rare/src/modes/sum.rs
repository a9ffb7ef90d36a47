//! Draws the cuts of a vote or a weighted sum: steps of its terms, in order, until they are enough.

use seldom_core::Stream;

use super::tree::Tree;

/// The tables of a vote or a weighted sum. They are by term, and then by what the cut still lacks there.
pub(super) struct Sum {
    terms: Vec<Vec<usize>>,
    /// The weight of the ways in which the earlier terms leave that lack, and in which the others make it up.
    before: Vec<Vec<f64>>,
    pub after: Vec<Vec<f64>>,
}

impl Sum {
    pub fn new(tree: &Tree, node: usize, inside: &[f64]) -> Self {
        let needed = tree.nodes[node].needed;
        let terms = Vec::from_iter(tree.terms(node).map(<[usize]>::to_vec));
        let mut after = vec![no_term(needed)];
        terms
            .iter()
            .rev()
            .for_each(|term| after.push(with_term(tree, &after[after.len() - 1], term, inside)));
        after.reverse();
        let mut before = vec![Vec::from_iter(no_term(needed).into_iter().rev())];
        for term in &terms {
            let earlier = &before[before.len() - 1];
            let ways = |lacking: usize| {
                Self::arrivals(tree, term, lacking, earlier, inside)
                    .map(|(.., weight)| weight)
                    .sum::<f64>()
            };
            before.push((0..=needed).map(|lacking| earlier[lacking] + ways(lacking)).collect());
        }
        Self { terms, before, after }
    }

    /// The steps of a term that leave a lack which is not nothing, each with the lack before it, and its weight.
    fn arrivals(
        tree: &Tree,
        term: &[usize],
        lacking: usize,
        earlier: &[f64],
        inside: &[f64],
    ) -> impl Iterator<Item = (usize, usize, f64)> + Clone {
        let steps = term
            .iter()
            .map(move |&step| (step, lacking + tree.nodes[step].value))
            .filter(move |_| lacking > 0);
        steps.filter_map(|(step, lacked)| Some((step, lacked, inside[step] * earlier.get(lacked)?)))
    }

    /// The position of a step's term, and for each lack there the weight of the rest of the cuts that take it.
    pub fn around(&self, tree: &Tree, step: usize) -> (usize, impl Iterator<Item = f64> + Clone) {
        let position = self.terms.partition_point(|term| term[term.len() - 1] < step);
        let ways = self.before[position].iter().enumerate().map(move |(lacking, before)| {
            let own = tree.steps(&self.terms[position], lacking).find(|&(own, _)| own == step);
            own.map_or(0.0, |(_, left)| before * self.after[position + 1][left])
        });
        (position, ways)
    }

    /// Draws the steps of a cut, but for one that is `given`.
    pub fn draw(
        &self,
        tree: &Tree,
        given: Option<usize>,
        inside: &[f64],
        stream: &mut Stream,
    ) -> Vec<usize> {
        let needed = self.after[0].len() - 1;
        let mut steps = Vec::new();
        let mut start = 0;
        let mut lacking = needed;
        if let Some(given) = given {
            let (mut end, ways) = self.around(tree, given);
            let mut lacked = stream.weighted(ways.clone(), ways.sum());
            start = end + 1;
            lacking = lacked.saturating_sub(tree.nodes[given].value);
            // A table's entries change only one way along the terms, so the next term is where they pass a random level.
            while lacked < needed {
                let level = stream.uniform() * self.before[end][lacked];
                end = self.before[..=end].partition_point(|ways| ways[lacked] < level).max(1) - 1;
                let arrivals =
                    Self::arrivals(tree, &self.terms[end], lacked, &self.before[end], inside);
                let (step, earlier, _) = pick(arrivals, |own| own.2, stream);
                steps.push(step);
                lacked = earlier;
            }
        }
        while lacking > 0 {
            let level = stream.uniform() * self.after[start][lacking];
            start += self.after[start..].partition_point(|ways| ways[lacking] >= level).max(1);
            let (step, left) = pick(
                tree.steps(&self.terms[start - 1], lacking),
                |&(step, left)| inside[step] * self.after[start][left],
                stream,
            );
            steps.push(step);
            lacking = left;
        }
        steps
    }
}

/// With no term, only a lack of nothing can be made up.
fn no_term(needed: usize) -> Vec<f64> {
    (0..=needed).map(|lacking| f64::from(lacking == 0)).collect()
}

/// Entry `k` of `later` is the weight of the ways in which some terms make up a lack of `k`. This is the
/// same with one more term before them.
fn with_term(tree: &Tree, later: &[f64], term: &[usize], inside: &[f64]) -> Vec<f64> {
    let ways = |lacking: usize| {
        tree.steps(term, lacking).map(|(step, left)| inside[step] * later[left]).sum::<f64>()
    };
    (0..later.len()).map(|lacking| later[lacking] + ways(lacking)).collect()
}

fn pick<T>(
    mut options: impl Iterator<Item = T> + Clone,
    weight: impl Fn(&T) -> f64 + Copy,
    stream: &mut Stream,
) -> T {
    let weights = options.clone().map(move |option| weight(&option));
    options
        .nth(stream.weighted(weights.clone(), weights.sum()))
        .unwrap_or_else(|| unreachable!("a term that adds weight has a step"))
}
