//! Approximate zero-variance sampling by likeliest cuts (Rai 2018, chapter 3).
//!
//! Components are drawn one at a time. One fails with probability `q u0 / (q u0 + (1 - q) u1)`, where
//! `u0` and `u1` estimate the unreliability with it failed and working. Here that estimate is the sum
//! over a list of likely cuts, or the likeliest cut of all if that is more: the likeliest cut alone
//! would starve the later ones of many equal cuts. The next component is always one of the likeliest
//! cut that is left, so a sample ends after few draws, and the top of the tree of draws is cached.

use std::collections::BinaryHeap;

use seldom_core::{Error, Work};

use super::BlockSampler;
use crate::cuts::{CutList, likeliest};
use crate::flow::{Flow, Status, cost_of, probability_of};
use crate::graph::Graph;

/// Every draw that is not cached passes over the whole list, so its length is bounded.
const MOST_CUTS: usize = 4000;
/// Cuts are listed down to this share of their sum. The many just below it are under-sampled, and
/// together must weigh less than an interval allows for what it has not seen.
const LEAST_LISTED: f64 = 1e-7;
/// A full list that ends below this share of its sum is good enough.
const NEGLIGIBLE_CUT: f64 = 2e-5;

/// A draw is cached if samples reach it this often, while the effort lasts.
const WORTH_CACHING: f64 = 2e-5;

/// Bounds the events spent on the cache before the first sample.
const CACHING_EFFORT: u64 = 30_000_000;

/// Bounds the cache's memory to under two megabytes.
const MOST_CACHED: usize = 30_000;

/// The index of a decision that is not in the cache.
const UNCACHED: u32 = u32::MAX;

#[derive(Debug, Clone, Copy)]
enum Decision {
    /// 1 if the network is failed, and 0 if it cannot fail.
    Settled(f64),
    /// Arrays are indexed by whether the element fails.
    Draw { element: usize, chances: [f64; 2], ratios: [f64; 2], next: [u32; 2] },
}

pub(crate) struct ZeroVariance<'g> {
    graph: &'g Graph,
    list: CutList,
    flow: Flow<'g>,
    tree: Vec<Decision>,
}

/// What one thread needs to go beyond the cache.
pub(crate) struct Scratch<'g> {
    pub status: Vec<Status>,
    drawn: Vec<usize>,
    flow: Option<Flow<'g>>,
    residuals: Vec<f64>,
}

impl Scratch<'_> {
    fn set(&mut self, element: usize, fails: bool) {
        self.status[element] = if fails { Status::Failed } else { Status::Works };
        self.drawn.push(element);
    }

    fn clear(&mut self) {
        self.drawn.drain(..).for_each(|element| self.status[element] = Status::Open);
    }
}

impl<'g> ZeroVariance<'g> {
    pub fn new(graph: &'g Graph, work: &mut Work) -> Result<Self, Error> {
        let list = likeliest(graph, MOST_CUTS, LEAST_LISTED);
        work.count(list.effort)?;
        let mut sampler = Self { graph, list, flow: Flow::new(graph), tree: Vec::new() };
        let mut scratch = sampler.scratch();
        let deadline = work.events() + CACHING_EFFORT;
        // Each cached decision's parent, and whether the parent's element failed on the way to it.
        let mut parents: Vec<Option<(usize, bool)>> = Vec::new();
        let mut waiting = BinaryHeap::from([(1f64.to_bits(), None)]);
        while let Some((reach, parent)) = waiting.pop() {
            if f64::from_bits(reach) < WORTH_CACHING
                || work.events() > deadline
                || parents.len() == MOST_CACHED
            {
                break;
            }
            scratch.clear();
            for (index, fails) in
                std::iter::successors(parent, |&(index, _): &(usize, bool)| parents[index])
            {
                if let Decision::Draw { element, next, .. } = &mut sampler.tree[index] {
                    scratch.set(*element, fails);
                    next[usize::from(fails)] = next[usize::from(fails)].min(parents.len() as u32);
                }
            }
            let decision = sampler.decide(&mut scratch, work)?;
            if let Decision::Draw { chances, .. } = decision {
                let child = |fails: bool| {
                    (
                        (f64::from_bits(reach) * chances[usize::from(fails)]).to_bits(),
                        Some((parents.len(), fails)),
                    )
                };
                waiting.extend([false, true].map(child));
            }
            sampler.tree.push(decision);
            parents.push(parent);
        }
        Ok(sampler)
    }

    pub fn listed(&self) -> usize {
        self.list.cuts.len()
    }

    /// Whether cuts were left out that are as likely as the listed ones are on average.
    pub fn is_cut_short(&self) -> bool {
        let probability =
            |cut: &Vec<usize>| cut.iter().map(|&e| self.graph.chances[e].fails).product::<f64>();
        let total: f64 = self.list.cuts.iter().map(probability).sum();
        self.list.unlisted * self.listed().max(1) as f64 > 0.5 * total
            && self.list.unlisted >= NEGLIGIBLE_CUT * total
    }

    pub fn scratch(&self) -> Scratch<'g> {
        Scratch {
            status: vec![Status::Open; self.graph.chances.len()],
            drawn: Vec::new(),
            flow: None,
            residuals: Vec::new(),
        }
    }

    /// The open elements of a cut that is likelier than `known`, if an unlisted one can be.
    fn better_cut(
        &self,
        known: f64,
        scratch: &mut Scratch<'g>,
        work: &mut Work,
    ) -> Result<Option<(f64, Vec<usize>)>, Error> {
        let failed =
            scratch.drawn.iter().filter(|&&element| scratch.status[element] == Status::Failed);
        if self.list.unlisted
            <= known * failed.map(|&element| self.graph.chances[element].fails).product::<f64>()
        {
            return Ok(None);
        }
        let flow = scratch.flow.get_or_insert_with(|| self.flow.clone());
        let cut = flow.likeliest(&scratch.status, cost_of(-known.ln()));
        work.count(std::mem::take(&mut flow.effort))?;
        Ok(cut.map(|cut| (probability_of(cut.cost).max(f64::MIN_POSITIVE), cut.elements)))
    }

    /// The probability and the open elements of the likeliest listed cut, given the draws so far.
    /// Leaves every listed cut's probability in `scratch.residuals`.
    fn likeliest_listed(&self, scratch: &mut Scratch<'g>) -> Option<(f64, Vec<usize>)> {
        let cuts = &self.list.cuts;
        let chances = &self.graph.chances;
        let factor = |&element: &usize| match scratch.status[element] {
            Status::Open => chances[element].fails,
            Status::Failed => 1.0,
            Status::Works => 0.0,
        };
        scratch.residuals.clear();
        scratch.residuals.extend(cuts.iter().map(|cut| cut.iter().map(factor).product::<f64>()));
        let listed = scratch
            .residuals
            .iter()
            .zip(cuts)
            .filter(|(r, _)| **r > 0.0)
            .max_by(|a, b| a.0.total_cmp(b.0));
        let open = |cut: &[usize]| {
            cut.iter().copied().filter(|&e| scratch.status[e] == Status::Open).collect()
        };
        listed.map(|(&residual, cut)| (residual, open(cut)))
    }

    fn decide(&self, scratch: &mut Scratch<'g>, work: &mut Work) -> Result<Decision, Error> {
        let cuts = &self.list.cuts;
        let listed = self.likeliest_listed(scratch);
        work.count(1 + cuts.len() as u64 / 2)?;
        let known = listed.as_ref().map_or(0.0, |(residual, _)| *residual);
        let Some((best, elements)) = self.better_cut(known, scratch, work)?.or(listed) else {
            return Ok(Decision::Settled(0.0));
        };

        // The listed mass without an element, and with it.
        let split = |element: usize| {
            let alive = scratch.residuals.iter().zip(cuts).filter(|(r, _)| **r > 0.0);
            alive.fold([0.0; 2], |mut sums, (residual, cut)| {
                sums[usize::from(cut.contains(&element))] += residual;
                sums
            })
        };
        let splits = elements.iter().map(|&element| (element, split(element)));
        let Some((element, [without, with])) = splits.max_by(|a, b| a.1[1].total_cmp(&b.1[1]))
        else {
            return Ok(Decision::Settled(1.0));
        };
        let chance = self.graph.chances[element];
        let union = |sum: f64| -(-sum).exp_m1();
        let if_failed = union(without + with / chance.fails).max(best / chance.fails).min(1.0);
        scratch.status[element] = Status::Works;
        let other_cut = self.better_cut(without, scratch, work)?;
        scratch.status[element] = Status::Open;
        let if_working = other_cut.map_or(0.0, |(probability, _)| probability).max(union(without));

        let weights = [chance.works * if_working, chance.fails * if_failed];
        let total = weights[0] + weights[1];
        let chances = weights.map(|weight| weight / total);
        let ratios = [total / if_working, total / if_failed];
        Ok(Decision::Draw { element, chances, ratios, next: [UNCACHED; 2] })
    }

    /// One estimate. `scratch` is left with the components that were drawn.
    #[inline]
    pub fn draw(&self, scratch: &mut Scratch<'g>, work: &mut Work) -> Result<f64, Error> {
        scratch.clear();
        let mut index = 0;
        let mut weight = 1.0;
        loop {
            let decision = match self.tree.get(index as usize) {
                Some(&cached) => cached,
                None => self.decide(scratch, work)?,
            };
            match decision {
                Decision::Settled(failure) => {
                    return work.count(scratch.drawn.len() as u64).map(|()| weight * failure);
                }
                Decision::Draw { element, chances, ratios, next } => {
                    let fails = work.stream.uniform() >= chances[0];
                    scratch.set(element, fails);
                    index = next[usize::from(fails)];
                    weight *= ratios[usize::from(fails)];
                }
            }
        }
    }
}

impl BlockSampler for ZeroVariance<'_> {
    fn fill(&self, values: &mut [f64], work: &mut Work) -> Result<(), Error> {
        let mut scratch = self.scratch();
        values
            .iter_mut()
            .try_for_each(|value| self.draw(&mut scratch, work).map(|estimate| *value = estimate))
    }
}
