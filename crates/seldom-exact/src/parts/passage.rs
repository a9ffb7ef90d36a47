//! The first time that a condition holds.
//!
//! Where the condition never ceases to hold, it has held by a time just if it holds then. Elsewhere
//! the parts under its alternatives are joined, and stopped when one holds, which makes that so.

use std::collections::BTreeMap;

use petgraph::unionfind::UnionFind;
use seldom_core::Quantity;
use seldom_expr::Formula;

use seldom_structure::Change;
use seldom_structure::formula::alternatives;

use super::composite::Grouping;
use super::course::Course;
use super::plan::Combination;
use super::session::Session;
use super::timeline::Timeline;
use crate::error::Error;
use crate::query::Query;

impl Session<'_> {
    pub fn first_passage(&mut self, query: &Query) -> Result<Combination, Error> {
        let alternatives = alternatives(&query.reward);
        let mut grouping = Grouping::apart(self.parts.partition.pieces.len());
        let groups = self.independent(&alternatives);
        let is_single = groups.len() == 1;
        for (pieces, condition) in groups {
            if pieces.len() > 1 && self.never_ceases(&condition, &grouping)? {
                continue;
            }
            if is_single && !self.is_general_life(&pieces, Some(&condition))? {
                return self.jointly(query);
            }
            grouping.join(pieces, true);
        }
        let composite = self
            .factor(&Formula::any(alternatives), &grouping)?
            .with_structure(&self.budget.diagrams)?;
        if let Quantity::HitBy(time) = query.quantity {
            return self.snapshot(composite, time, query.side);
        }
        let courses =
            match composite.variables.iter().map(|variable| Course::of(variable)).collect() {
                Err(obstacle) if composite.has_regenerative_part() => {
                    return self.jointly_despite(obstacle, query);
                }
                courses => courses?,
            };
        let outcome = Timeline::new(&composite, courses, self.budget).mean_life()?;
        Ok(Box::new(move |_, _| Ok(outcome.clone())))
    }

    /// Sorts alternatives into the groups that share no piece, each with its pieces.
    fn independent(&self, alternatives: &[Formula]) -> Vec<(Vec<usize>, Formula)> {
        let read: Vec<Vec<usize>> =
            alternatives.iter().map(|alternative| self.pieces_read(alternative)).collect();
        let mut sets = UnionFind::new(self.parts.partition.pieces.len());
        read.iter()
            .flat_map(|pieces| pieces.windows(2))
            .for_each(|pair| _ = sets.union(pair[0], pair[1]));
        let mut groups: BTreeMap<Option<usize>, Vec<Formula>> = BTreeMap::new();
        for (alternative, pieces) in alternatives.iter().zip(read) {
            groups
                .entry(pieces.first().map(|&piece| sets.find_mut(piece)))
                .or_default()
                .push(alternative.clone());
        }
        groups
            .into_values()
            .map(Formula::any)
            .map(|condition| (self.pieces_read(&condition), condition))
            .collect()
    }

    /// Whether no move of any part can make the condition go from true to false.
    fn never_ceases(&mut self, condition: &Formula, grouping: &Grouping) -> Result<bool, Error> {
        let limits = &self.budget.diagrams;
        let composite = match self
            .factor(condition, grouping)
            .and_then(|composite| composite.with_structure(limits))
        {
            Err(Error::Declined(_)) => return Ok(false),
            composite => composite?,
        };
        let moves: Option<Vec<_>> =
            composite.variables.iter().map(|variable| variable.moves()).collect();
        let (Some(moves), Some(structure)) = (moves, &composite.structure) else {
            return Ok(false);
        };
        // A move ends the condition just if the move back would begin it.
        let reversed = composite.spread(&moves).enumerate().flat_map(|(variable, moves)| {
            moves.iter().map(move |&[from, to]| Change { variable, from: to, to: from })
        });
        let counts = composite.classes().into_iter().map(|classes| classes.values().len());
        Ok(!structure.can_raise(counts, &Vec::from_iter(reversed), limits)?.contains(&true))
    }
}
