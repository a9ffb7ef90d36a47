//! Which clocks run undisturbed, round after round, so that a long run may start them at any age.

use rustc_hash::FxHashSet;
use seldom_core::internal::Recurrence;
use seldom_core::{Event, Model, Timing};
use seldom_expr::Formula;

use crate::compile::CompiledNet;

/// A way round that leads through more transitions than this is not looked for.
const MOST_SEARCHED: usize = 20_000;

impl CompiledNet {
    pub(crate) fn find_recurrence(&self, event: Event) -> Option<Recurrence> {
        let shape = &self.shapes[event];
        let transition = &self.transitions[event];
        let takes_all =
            |(place, multiplicity): &(usize, Formula)| *multiplicity == Formula::Variable(*place);
        let is_own = |place: usize| self.takers(place).all(|taker| taker == event);
        let is_undisturbed = shape.guard == Formula::Constant(1.0)
            && shape.inhibitors.is_empty()
            && shape
                .inputs
                .iter()
                .all(|arc| takes_all(arc) || arc.1.as_constant().is_some() && is_own(arc.0));
        let is_random = |event| match self.timing(event) {
            Timing::Exponential => true,
            Timing::Delay(law, _) => law.variance() > 0.0,
            Timing::Immediate { .. } => false,
        };
        let renews_itself = transition.changes.iter().all(|&(_, change)| change >= 0);
        let only_moves_all = transition.changes.is_empty()
            && shape.outputs.iter().all(|(_, multiplicity)| {
                matches!(multiplicity, Formula::Constant(_) | Formula::Variable(_))
            });
        match (renews_itself, is_random(event)) {
            _ if !is_undisturbed => None,
            (true, true) => Some(Recurrence::Drifting),
            (true, false) => only_moves_all.then_some(Recurrence::Calendar),
            (false, is_random_itself) => {
                let drifts = is_random_itself
                    || self.comes_round(event, |other| !is_random(other)) == Some(false);
                (drifts && self.comes_round(event, |_| true) == Some(true))
                    .then_some(Recurrence::Drifting)
            }
        }
    }

    fn takers(&self, place: usize) -> impl Iterator<Item = Event> {
        let takes = move |&reader: &Event| {
            self.shapes[reader].effects.iter().any(|&(own, effect)| own == place && effect.removes)
        };
        self.readers[place].iter().map(|&reader| reader as Event).filter(takes)
    }

    /// Whether the tokens that `event` gives lead back to it, through transitions that `passes` accepts.
    fn comes_round(&self, event: Event, passes: impl Fn(Event) -> bool) -> Option<bool> {
        let mut seen = FxHashSet::default();
        let mut pending = vec![event];
        while let Some(giver) = pending.pop() {
            let mut filled = Vec::from_iter(
                self.shapes[giver]
                    .effects
                    .iter()
                    .filter(|(_, effect)| effect.adds)
                    .map(|&(place, _)| place),
            );
            // A unit's own places have the fewest readers, and are followed first.
            filled.sort_by_key(|&place| self.readers[place].len());
            let earlier = pending.len();
            for taker in filled.into_iter().flat_map(|place| self.takers(place)) {
                if taker == event {
                    return Some(true);
                }
                pending.extend((passes(taker) && seen.insert(taker)).then_some(taker));
                if seen.len() > MOST_SEARCHED {
                    return None;
                }
            }
            pending[earlier..].reverse();
        }
        Some(false)
    }
}
