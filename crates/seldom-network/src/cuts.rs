//! Minimal cuts in order of probability, by Lawler's partitioning of minimum cut problems.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashSet;

use crate::flow::{Flow, Status, UNCUTTABLE, probability_of};
use crate::graph::{Graph, Search};

/// Nodes that the searches may visit in all.
const MOST_EFFORT: u64 = 40_000_000;

pub(crate) struct CutList {
    pub cuts: Vec<Vec<usize>>,
    /// No other minimal cut is likelier than this. Zero if there is none.
    pub unlisted: f64,
    pub effort: u64,
}

/// The cuts that isolate one terminal, include `failed` and avoid `working`; `rest` completes the best.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Family {
    cost: i64,
    terminal: usize,
    failed: Vec<usize>,
    working: Vec<usize>,
    rest: Vec<usize>,
}

impl Family {
    /// The family with its best cut, if it has one. `status` is all open before and after.
    fn solve(
        flow: &mut Flow<'_>,
        status: &mut [Status],
        terminal: usize,
        failed: Vec<usize>,
        working: Vec<usize>,
    ) -> Option<Self> {
        failed.iter().for_each(|&element| status[element] = Status::Failed);
        working.iter().for_each(|&element| status[element] = Status::Works);
        let cut = flow.isolating(terminal, status, UNCUTTABLE);
        failed.iter().chain(&working).for_each(|&element| status[element] = Status::Open);
        let paid: i64 = failed.iter().map(|&element| flow.costs[element]).sum();
        cut.map(|cut| Self { cost: paid + cut.cost, terminal, failed, working, rest: cut.elements })
    }
}

/// Up to `count` cuts, stopping at one that is `negligible` beside those before it together.
pub(crate) fn likeliest(graph: &Graph, count: usize, negligible: f64) -> CutList {
    let mut flow = Flow::new(graph);
    let mut status = vec![Status::Open; graph.chances.len()];
    let mut families = BinaryHeap::new();
    for terminal in 1..graph.terminals.len() {
        if flow.effort > MOST_EFFORT {
            return CutList { cuts: Vec::new(), unlisted: 1.0, effort: flow.effort };
        }
        families.extend(
            Family::solve(&mut flow, &mut status, terminal, Vec::new(), Vec::new()).map(Reverse),
        );
    }
    let mut cuts = Vec::new();
    let mut seen = FxHashSet::default();
    let mut search = Search::default();
    let mut total = 0.0;
    while let Some(Reverse(family)) = families.pop() {
        let probability = probability_of(family.cost).max(f64::MIN_POSITIVE);
        if cuts.len() == count || probability < negligible * total || flow.effort > MOST_EFFORT {
            return CutList { cuts, unlisted: probability, effort: flow.effort };
        }
        let mut cut = [&family.failed[..], &family.rest].concat();
        cut.sort_unstable();
        let mut is_needed = |&spared: &usize| {
            search.connects(graph, |e| e == spared || cut.binary_search(&e).is_err())
        };
        flow.effort += (cut.len() * graph.node_count() / 4) as u64;
        if !seen.contains(&cut) && cut.iter().all(&mut is_needed) {
            total += probability;
            cuts.push(cut.clone());
        }
        seen.insert(cut);
        for (index, &spared) in family.rest.iter().enumerate() {
            let failed = [&family.failed[..], &family.rest[..index]].concat();
            let working = [&family.working[..], &[spared]].concat();
            families.extend(
                Family::solve(&mut flow, &mut status, family.terminal, failed, working)
                    .map(Reverse),
            );
        }
    }
    CutList { cuts, unlisted: 0.0, effort: flow.effort }
}
