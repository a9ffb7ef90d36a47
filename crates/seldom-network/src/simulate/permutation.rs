//! The permutation estimator with merging, or "turnip" (Elperin, Gertsbakh and Lomonosov 1991).
//!
//! Each component comes up after an exponential time with rate `-ln q`, so the network is failed
//! if it is still apart at time 1. Given the order of arrivals, that is the tail of a sum of
//! exponential times. A link whose ends are already joined is dropped, which shortens the sum.

use seldom_core::{Error, Stream, Work};

use super::BlockSampler;
use crate::graph::Graph;

/// A larger product is moved into a logarithm, well before it can overflow.
const LARGEST_PRODUCT: f64 = 1e200;

pub(super) struct Permutation<'g>(pub &'g Graph);

#[derive(Clone)]
struct Growth<'g> {
    graph: &'g Graph,
    rates: Vec<f64>,
    /// Whether each element is up, or no longer matters.
    done: Vec<bool>,
    /// The total rate of the others.
    rate: f64,
    /// Each node's group, the next member of that group in a ring, and the group's size and terminals.
    group: Vec<usize>,
    next: Vec<usize>,
    sizes: Vec<(usize, usize)>,
    connected: bool,
}

impl Growth<'_> {
    fn finish(&mut self, element: usize) {
        if !std::mem::replace(&mut self.done[element], true) {
            self.rate -= self.rates[element];
        }
    }

    fn arrive(&mut self, element: usize) {
        let graph = self.graph;
        self.finish(element);
        match element.checked_sub(graph.ends.len()) {
            Some(node) => graph.neighbours[node].iter().for_each(|&(_, link)| self.try_link(link)),
            None => self.try_link(element),
        }
    }

    fn try_link(&mut self, link: usize) {
        let graph = self.graph;
        let ends = self.graph.ends[link];
        let [mut small, mut large] = ends.map(|end| self.group[end]);
        if small == large
            || !self.done[link]
            || ends.iter().any(|&end| !self.done[graph.node_element(end)])
        {
            return;
        }
        if self.sizes[small] > self.sizes[large] {
            (small, large) = (large, small);
        }
        let mut member = small;
        for _ in 0..self.sizes[small].0 {
            for &(other, link) in &graph.neighbours[member] {
                if self.group[other] == large {
                    self.finish(link);
                }
            }
            self.group[member] = large;
            member = self.next[member];
        }
        self.next.swap(small, large);
        self.sizes[large] =
            (self.sizes[large].0 + self.sizes[small].0, self.sizes[large].1 + self.sizes[small].1);
        self.connected |= self.sizes[large].1 == graph.terminals.len();
    }
}

impl BlockSampler for Permutation<'_> {
    fn fill(&self, values: &mut [f64], work: &mut Work) -> Result<(), Error> {
        let graph = self.0;
        let rates: Vec<f64> =
            graph.chances.iter().map(|c| if c.fails > 0.0 { c.cost() } else { 0.0 }).collect();
        let mut start = Growth {
            graph,
            done: vec![false; rates.len()],
            rate: rates.iter().sum(),
            rates,
            group: (0..graph.node_count()).collect(),
            next: (0..graph.node_count()).collect(),
            sizes: graph
                .is_terminal
                .iter()
                .map(|&is_terminal| (1, usize::from(is_terminal)))
                .collect(),
            connected: false,
        };
        (0..graph.chances.len())
            .filter(|&e| graph.chances[e].fails == 0.0)
            .for_each(|element| start.arrive(element));
        let mut arrivals: Vec<(f64, usize)> =
            graph.fallible().filter(|&e| !start.done[e]).map(|e| (0.0, e)).collect();
        let mut totals = Vec::new();
        for value in values {
            let mut growth = start.clone();
            arrivals.iter_mut().for_each(|(time, element)| {
                *time = work.stream.exponential() / start.rates[*element]
            });
            arrivals.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            totals.clear();
            for &(_, element) in &arrivals {
                if !growth.connected && !growth.done[element] {
                    totals.push(growth.rate.max(start.rates[element]));
                    growth.arrive(element);
                }
            }
            *value = tail_beyond_one(&totals, &mut work.stream);
            work.count(8 * arrivals.len() as u64)?;
        }
        Ok(())
    }
}

/// An unbiased estimate of the chance that exponential times with these falling rates sum to over 1.
///
/// The closed form cancels catastrophically. So all but the last time are drawn, tilted until the
/// sum's mean is about 1, and the last is integrated out.
fn tail_beyond_one(rates: &[f64], stream: &mut Stream) -> f64 {
    let Some((&last, earlier)) = rates.split_last() else { return 0.0 };
    // Newton's method on the reciprocal of the mean, from the side where it cannot overshoot.
    let mut tilt = (last - 1.0).max(0.0);
    for _ in 0..4 {
        let times = rates.iter().map(|rate| (rate - tilt).recip());
        let (mean, slope) =
            times.fold((0.0, 0.0), |(mean, slope), time| (mean + time, slope + time * time));
        tilt = (tilt - mean * (mean - 1.0).max(0.0) / slope).max(0.0);
    }
    let mut sum = 0.0;
    let mut ratio = 1.0;
    let mut ln_ratio = 0.0;
    for rate in earlier {
        sum += stream.exponential() / (rate - tilt);
        ratio *= rate / (rate - tilt);
        if ratio > LARGEST_PRODUCT {
            ln_ratio += f64::ln(std::mem::replace(&mut ratio, 1.0));
        }
    }
    (ln_ratio + ratio.ln() - tilt * sum - last * (1.0 - sum).max(0.0)).exp()
}
