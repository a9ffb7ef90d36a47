//! How much each component matters.

use petgraph::unionfind::UnionFind;
use seldom_core::{Error, Runner, Work};

use crate::chance::Chance;
use crate::exact::Sweep;
use crate::flow::Status;
use crate::graph::Graph;
use crate::reduce::Reduced;
use crate::simulate::ZeroVariance;
use crate::{Component, ExactError, Limits, Network};

/// Samples of a block: about half a percent of standard error where the relative variance is 1.
const SAMPLES: u64 = 50_000;

/// Ends the sampling of a large block sooner. It counts events and not time, to be reproducible.
const EVENTS_PER_BLOCK: u64 = 200_000_000;

/// How much one component matters.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Importance {
    /// The component.
    pub component: Component,
    /// The unreliability with it failed, less the unreliability with it working.
    pub birnbaum: f64,
    /// Given that the network is failed, the chance that repairing this component mends it.
    pub criticality: f64,
}

impl Network {
    /// The exact importance of each component that may or may not fail, most critical first.
    /// Birnbaum's measure is a difference, so its absolute error is 1e-16 times the unreliability.
    pub fn importance(&self, limits: &Limits) -> Result<Vec<Importance>, ExactError> {
        self.ranked(|graph| Sweep::plan(graph, limits)?.sensitivities(limits))
    }

    /// The same from 50,000 samples: a ranking, with no error bars. A component whose criticality
    /// is much below 1e-4 may come out as zero.
    pub fn sampled_importance(&self, runner: &mut Runner) -> Result<Vec<Importance>, Error> {
        self.ranked(|graph| runner.prepare(u64::MAX, |work| sample(graph, work)))
    }

    fn ranked<E>(
        &self,
        mut analyse: impl FnMut(&Graph) -> Result<(Chance, Vec<f64>), E>,
    ) -> Result<Vec<Importance>, E> {
        let Some(reduced) = Reduced::new(&self.compact) else { return Ok(Vec::new()) };
        let blocks = reduced
            .blocks
            .iter()
            .map(|block| analyse(&block.graph))
            .collect::<Result<Vec<_>, E>>()?;
        let whole =
            blocks.iter().fold(reduced.essential(), |whole, (block, _)| whole.series(*block));
        let slopes = reduced.sensitivities(&blocks);
        let chances = &self.compact.chances;
        let uncertain = self
            .compact
            .fallible()
            .filter(|&element| chances[element].works > 0.0 && whole.fails > 0.0);
        let mut ranking: Vec<Importance> = uncertain
            .map(|element| Importance {
                component: self.component(element),
                birnbaum: slopes[element],
                criticality: slopes[element] * (chances[element].fails / whole.fails),
            })
            .collect();
        ranking.sort_by(|a, b| b.criticality.total_cmp(&a.criticality));
        Ok(ranking)
    }
}

/// Draws failed states, and credits each element whose repair alone would mend the block.
fn sample(graph: &Graph, work: &mut Work) -> Result<(Chance, Vec<f64>), Error> {
    let sampler = ZeroVariance::new(graph, work)?;
    let mut scratch = sampler.scratch();
    let mut credits = vec![0.0; graph.chances.len()];
    let mut total = 0.0;
    let mut samples = 0;
    let deadline = work.events() + EVENTS_PER_BLOCK;
    while samples < SAMPLES && work.events() < deadline {
        let weight = sampler.draw(&mut scratch, work)?;
        let is_up = |(status, chance): (&Status, &Chance)| match status {
            Status::Open => work.stream.uniform() >= chance.fails,
            known => *known == Status::Works,
        };
        let works: Vec<bool> = scratch.status.iter().zip(&graph.chances).map(is_up).collect();
        critical(graph, &works)
            .into_iter()
            .for_each(|element| credits[element] += weight / graph.chances[element].fails);
        total += weight;
        samples += 1;
        work.count(works.len() as u64)?;
    }
    credits.iter_mut().for_each(|credit| *credit /= samples as f64);
    Ok((Chance::of_failing((total / samples as f64).min(1.0 - f64::EPSILON)), credits))
}

/// The failed elements of a failed block that touch every group of nodes with a terminal.
fn critical(graph: &Graph, works: &[bool]) -> Vec<usize> {
    let mut groups = UnionFind::new(graph.node_count());
    let is_up = |node: usize| works[graph.node_element(node)];
    for (&[a, b], _) in
        graph.ends.iter().zip(works).filter(|&(&[a, b], &up)| up && is_up(a) && is_up(b))
    {
        groups.union(a, b);
    }
    let mut apart: Vec<usize> =
        graph.terminals.iter().map(|&terminal| groups.find_mut(terminal)).collect();
    apart.sort_unstable();
    apart.dedup();
    let touches = |element: usize, group: usize| match element.checked_sub(graph.ends.len()) {
        Some(node) => graph.neighbours[node]
            .iter()
            .any(|&(other, link)| works[link] && groups.find(other) == group),
        None => graph.ends[element].iter().any(|&end| groups.find(end) == group),
    };
    (0..works.len())
        .filter(|&element| !works[element] && apart.iter().all(|&group| touches(element, group)))
        .collect()
}
