//! The diagram of a weighted sum against a threshold.
//!
//! Each node stands for a whole range of what is still needed (Abío et al. 2012), so the work follows
//! the size of the diagram and not the number of partial sums.

use std::collections::BTreeMap;

use super::Edge;
use super::manager::Manager;
use crate::limits::Error;

/// A remembered range, with its share of the tree that holds it.
const BYTES_PER_RANGE: usize = 48;

/// What decides the weight of a term.
#[derive(Clone, Copy)]
pub(super) enum Selector {
    Level(usize),
    Condition(Edge),
}

/// The function that the remaining terms must satisfy, for any need from `low` to `high`.
#[derive(Clone, Copy)]
struct Range {
    low: i64,
    high: i64,
    edge: Edge,
}

struct Threshold<'a, 'l> {
    manager: &'a mut Manager<'l>,
    terms: &'a [(Selector, &'a [i64])],
    /// The most that the terms from each one on can add.
    most: Vec<i64>,
    known: Vec<BTreeMap<i64, Range>>,
    ranges: usize,
}

/// The weights are not negative. It is quickest with the terms in the order of their levels.
pub(super) fn at_least(
    manager: &mut Manager<'_>,
    terms: &[(Selector, &[i64])],
    least: i64,
) -> Result<Edge, Error> {
    let mut most = vec![0; terms.len() + 1];
    for (index, (_, weights)) in terms.iter().enumerate().rev() {
        most[index] = most[index + 1] + weights.iter().max().unwrap_or(&0);
    }
    let known = vec![BTreeMap::new(); terms.len()];
    Ok(Threshold { manager, terms, most, known, ranges: 0 }.from(0, least)?.edge)
}

impl Threshold<'_, '_> {
    fn from(&mut self, term: usize, need: i64) -> Result<Range, Error> {
        self.manager.step(self.ranges * BYTES_PER_RANGE)?;
        if need <= 0 {
            return Ok(Range { low: i64::MIN, high: 0, edge: Edge::TRUE });
        }
        if need > self.most[term] {
            return Ok(Range { low: self.most[term] + 1, high: i64::MAX, edge: Edge::FALSE });
        }
        let nearest = self.known[term].range(..=need).next_back();
        if let Some((_, &range)) = nearest.filter(|(_, range)| need <= range.high) {
            return Ok(range);
        }
        let (selector, weights) = self.terms[term];
        let mut low = i64::MIN;
        let mut high = i64::MAX;
        let mut options = Vec::with_capacity(weights.len());
        for &weight in weights {
            let rest = self.from(term + 1, need - weight)?;
            low = low.max(rest.low.saturating_add(weight));
            high = high.min(rest.high.saturating_add(weight));
            options.push(rest.edge);
        }
        let edge = match selector {
            Selector::Level(level) => self.manager.select(level, &options)?,
            Selector::Condition(holds) => self.manager.choose(holds, options[1], options[0])?,
        };
        let range = Range { low, high, edge };
        self.known[term].insert(low, range);
        self.ranges += 1;
        Ok(range)
    }
}
