//! Sampling from the components' own probabilities.

use seldom_core::{Error, Work};

use super::BlockSampler;
use crate::chance::Chance;
use crate::flow::{Flow, Status, UNCUTTABLE};
use crate::graph::{Graph, Search};

pub(super) struct Crude<'g>(pub &'g Graph);

impl BlockSampler for Crude<'_> {
    fn fill(&self, values: &mut [f64], work: &mut Work) -> Result<(), Error> {
        let graph = self.0;
        let mut search = Search::default();
        let (fallible, mut works): (Vec<usize>, _) =
            (graph.fallible().collect(), vec![true; graph.chances.len()]);
        for value in values {
            fallible.iter().for_each(|&element| {
                works[element] = work.stream.uniform() >= graph.chances[element].fails
            });
            *value = f64::from(!search.connects(graph, |element| works[element]));
            work.count((fallible.len() + graph.node_count()) as u64)?;
        }
        Ok(())
    }
}

/// Event-driven sampling (Konak, Smith and Kulturel-Konak 2004). The gaps between the trials in
/// which a component is failed are geometric, so trials with nothing failed cost nothing.
/// One sample is the mean of many trials.
pub(super) struct Geometric<'g> {
    graph: &'g Graph,
    trials: f64,
    /// The size of the smallest cut.
    fewest_failures: usize,
}

/// Failures of each component in one sample, on average.
const FAILURES_PER_COMPONENT: f64 = 2.0;

/// Keeps the numbers of trials exact in floating point, and finite if nothing can fail.
const MOST_TRIALS: f64 = 1e12;

impl<'g> Geometric<'g> {
    pub fn new(graph: &'g Graph) -> Self {
        let mut counting = Flow::new(graph);
        let failures = graph.chances.iter().map(|chance| chance.fails).sum::<f64>();
        graph.fallible().for_each(|element| counting.costs[element] = 1);
        let smallest = counting.likeliest(&vec![Status::Open; graph.chances.len()], UNCUTTABLE);
        let trials = (FAILURES_PER_COMPONENT * graph.fallible().count() as f64 / failures)
            .ceil()
            .min(MOST_TRIALS);
        Self {
            graph,
            trials,
            fewest_failures: smallest.map_or(usize::MAX, |cut| cut.elements.len()),
        }
    }
}

impl BlockSampler for Geometric<'_> {
    fn fill(&self, values: &mut [f64], work: &mut Work) -> Result<(), Error> {
        let graph = self.graph;
        let mut search = Search::default();
        let mut failures = Vec::new();
        let mean_gap =
            |Chance { fails, works }| Chance { fails: works, works: fails }.cost().recip();
        let gaps: Vec<(usize, f64)> =
            graph.fallible().map(|element| (element, mean_gap(graph.chances[element]))).collect();
        let mut works = vec![true; graph.chances.len()];
        for value in values {
            failures.clear();
            for &(element, mean_gap) in &gaps {
                let mut trial = (mean_gap * work.stream.exponential()).floor();
                while trial < self.trials {
                    failures.push((trial as u64, element));
                    trial += 1.0 + (mean_gap * work.stream.exponential()).floor();
                }
            }
            work.count((gaps.len() + 2 * failures.len()) as u64)?;
            failures.sort_unstable_by_key(|&(trial, _)| trial);
            *value = 0.0;
            for trial in failures
                .chunk_by(|a, b| a.0 == b.0)
                .filter(|trial| trial.len() >= self.fewest_failures)
            {
                trial.iter().for_each(|&(_, element)| works[element] = false);
                *value +=
                    f64::from(!search.connects(graph, |element| works[element])) / self.trials;
                trial.iter().for_each(|&(_, element)| works[element] = true);
                work.count(graph.node_count() as u64)?;
            }
        }
        Ok(())
    }
}
