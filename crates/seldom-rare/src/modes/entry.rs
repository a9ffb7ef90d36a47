//! The choices at time zero of a long run. A rare one may last for ever, so no excursion can stand for it.

use seldom_core::{Error, Event, Model, Work};

use super::Plan;
use super::main_path::MainPath;
use crate::timing::is_immediate;

/// A choice with less than this chance is rare. In half of the runs, one of those is forced.
pub(super) const RARE_CHOICE: f64 = 0.1;

pub(super) struct Entry {
    rare: Vec<Event>,
}

impl Entry {
    pub fn new<M: Model>(plan: &Plan<'_, M>) -> Self {
        let mut rare = Vec::new();
        for unit in plan.structure.units() {
            let mut seen = vec![0];
            for position in 0.. {
                let Some(&state) = seen.get(position) else { break };
                let moves = &unit.states[state].moves;
                let choices =
                    || moves.iter().filter(|own| is_immediate(plan.question.model, own.0));
                let total: f64 = choices().map(|own| own.1).sum();
                rare.extend(choices().filter(|own| own.1 < RARE_CHOICE * total).map(|own| own.0));
                seen.extend(Vec::from_iter(
                    choices().map(|own| own.2).filter(|to| !seen.contains(to)),
                ));
            }
        }
        rare.sort_unstable();
        rare.dedup();
        Self { rare }
    }

    /// Makes the choices, with at most one rare one forced. Returns the likelihood ratio.
    pub fn enter<'m, M: Model>(
        &self,
        plan: &Plan<'m, M>,
        path: &mut MainPath<'_, 'm, M>,
        work: &mut Work,
    ) -> Result<f64, Error> {
        let count = self.rare.len();
        let favoured = self.rare.get(work.stream.below(2 * count.max(1))).copied();
        // How much likelier the choices so far would be if each rare one were favoured. One is settled when it is first on offer.
        let mut ratios: Vec<Option<f64>> = vec![None; count];
        while let choices @ [_, ..] = path.walker.simulator.choices() {
            let unsettled = |&(event, weight): &(Event, f64)| {
                let position = self.rare.binary_search(&event).ok()?;
                ratios[position].is_none().then_some((position, weight))
            };
            let offered = Vec::from_iter(choices.iter().filter_map(unsettled));
            let event = favoured
                .filter(|&event| offered.iter().any(|&(position, _)| self.rare[position] == event))
                .unwrap_or_else(|| path.walker.simulator.draw_choice(&mut work.stream));
            let total: f64 = choices.iter().map(|&(_, weight)| weight).sum();
            for (position, weight) in offered {
                ratios[position] = Some(f64::from(self.rare[position] == event) * total / weight);
            }
            path.walker.fire(plan, event, work)?;
        }
        path.arrive(None, work)?;
        let sum: f64 = ratios.iter().map(|ratio| ratio.unwrap_or(1.0)).sum();
        Ok(if count == 0 { 1.0 } else { 2.0 / (1.0 + sum / count as f64) })
    }
}
