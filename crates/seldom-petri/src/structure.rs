//! What can be told from a net's arcs alone: which transitions lead towards a condition.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;
use seldom_core::{Event, Model, Timing, fingerprint};
use seldom_expr::Formula;

use crate::CompiledNet;
use crate::ways::Way;

/// A transition's parts as formulas, kept for analysis and export.
#[derive(Debug, Clone)]
pub(crate) struct Shape {
    pub name: String,
    pub declared_failure: Option<bool>,
    pub inputs: Vec<(usize, Formula)>,
    pub outputs: Vec<(usize, Formula)>,
    pub inhibitors: Vec<(usize, Formula)>,
    pub guard: Formula,
    pub rate: Formula,
    pub effects: Vec<(usize, Effect)>,
}

/// What a firing may do to one place.
#[derive(Debug, Clone, Copy, Default, Hash)]
pub(crate) struct Effect {
    pub adds: bool,
    pub removes: bool,
}

impl Effect {
    pub fn add(&mut self, change: i64) {
        self.adds |= change > 0;
        self.removes |= change < 0;
    }

    fn grants(self, more: bool, fewer: bool) -> bool {
        (self.adds && more) || (self.removes && fewer)
    }
}

impl Shape {
    /// The places on which the rate, or being enabled, depends.
    pub fn places_read(&self) -> Vec<usize> {
        let arcs = self.inputs.iter().chain(&self.inhibitors);
        let mut places: Vec<usize> =
            arcs.flat_map(|(place, m)| m.variables().into_iter().chain([*place])).collect();
        places.extend(self.guard.variables().into_iter().chain(self.rate.variables()));
        places.sort_unstable();
        places.dedup();
        places
    }
}

/// Follows a condition back through the net.
pub(crate) struct Causes<'n> {
    net: &'n CompiledNet,
    /// For each place, the transitions that change it.
    writers: Vec<Vec<(Event, Effect)>>,
}

impl<'n> Causes<'n> {
    pub fn new(net: &'n CompiledNet) -> Self {
        let mut writers = vec![Vec::new(); net.initial.len()];
        for (event, shape) in net.shapes.iter().enumerate() {
            shape.effects.iter().for_each(|&(place, effect)| writers[place].push((event, effect)));
        }
        Self { net, writers }
    }

    /// The transitions that bring `way` nearer, and in turn those that these must wait for.
    /// A transition that only moves away from `way`, as a repair does, is never among them.
    pub fn of(&self, way: &Way) -> Vec<Event> {
        let initial = &self.net.initial;
        let mut wishes = Vec::new();
        way.for_each_wish(initial, &mut |place, more, fewer| wishes.push((place, more, fewer)));
        let granting = |&(place, more, fewer): &(usize, bool, bool)| {
            self.writers[place]
                .iter()
                .filter(move |(_, e)| e.grants(more, fewer))
                .map(|&(event, _)| event)
        };
        let mut causes: Vec<Event> = Vec::new();
        let mut seen = FxHashSet::default();
        causes.extend(wishes.iter().flat_map(granting).filter(|&event| seen.insert(event)));
        seen.extend(
            wishes.iter().flat_map(|&(place, more, fewer)| granting(&(place, fewer, more))),
        );
        let mut wished: FxHashSet<_> = wishes.into_iter().collect();
        let mut done = 0;
        while let Some(&event) = causes.get(done) {
            done += 1;
            for wish in self.waits_for(event).into_iter().filter(|&wish| wished.insert(wish)) {
                causes.extend(granting(&wish).filter(|&event| seen.insert(event)));
            }
        }
        causes.retain(|&event| self.net.shapes[event].declared_failure != Some(false));
        causes
    }

    /// The changes to the initial marking that `event` needs to be enabled, or to speed up.
    fn waits_for(&self, event: Event) -> Vec<(usize, bool, bool)> {
        let (shape, initial) = (&self.net.shapes[event], &self.net.initial);
        let reaches = |(place, multiplicity): &(usize, Formula)| {
            f64::from(initial[*place]) >= multiplicity.compile().evaluate(initial)
        };
        let lacking =
            shape.inputs.iter().filter(|arc| !reaches(arc)).map(|(place, _)| (*place, true, false));
        let blocking = shape
            .inhibitors
            .iter()
            .filter(|arc| reaches(arc))
            .map(|(place, _)| (*place, false, true));
        let mut wishes: Vec<_> = lacking.chain(blocking).collect();
        let conditions = if let Formula::All(parts) = &shape.guard {
            parts
        } else {
            std::slice::from_ref(&shape.guard)
        };
        for unmet in conditions.iter().filter(|part| !part.compile().holds(initial)) {
            Way::new(unmet).for_each_wish(initial, &mut |place, more, fewer| {
                wishes.push((place, more, fewer))
            });
        }
        let (rate, mut changed) = (shape.rate.compile(), None);
        for place in shape.rate.variables().into_iter().filter(|&place| initial[place] == 0) {
            let marking = changed.get_or_insert_with(|| initial.clone());
            marking[place] = 1;
            wishes.extend(
                (rate.evaluate(marking) > rate.evaluate(initial)).then_some((place, true, false)),
            );
            marking[place] = 0;
        }
        wishes
    }

    /// The places that matter to `way`, each with a label that it shares with places in a like role:
    /// those filled and emptied at about the same rates.
    pub fn roles(&self, way: &Way, speeds: &[i32]) -> Vec<(usize, u64)> {
        let mut is_named = BTreeMap::new();
        for event in self.of(way) {
            is_named
                .extend(self.net.shapes[event].effects.iter().map(|&(place, _)| (place, false)));
        }
        way.for_each_wish(&self.net.initial, &mut |place, _, _| _ = is_named.insert(place, true));
        let role = |(place, is_named): (usize, bool)| {
            let writers = self.writers[place].iter();
            let mut flows: Vec<u64> =
                writers.map(|&(event, effect)| fingerprint(&(effect, speeds[event]))).collect();
            flows.sort_unstable();
            flows.dedup();
            (place, fingerprint(&(is_named, flows)))
        };
        is_named.into_iter().map(role).collect()
    }

    /// Each transition's typical rate, as a power of four.
    pub fn speeds(&self) -> Vec<i32> {
        let busy: Vec<u32> = self.net.initial.iter().map(|&tokens| tokens.max(1)).collect();
        let speed = |event: Event| {
            let rate = match self.net.timing(event) {
                Timing::Delay(law, _) => law.mean().recip(),
                _ => self.net.transitions[event].rate.evaluate(&busy),
            };
            (rate.log2() / 2.0).round() as i32
        };
        (0..self.net.event_count()).map(speed).collect()
    }
}

impl CompiledNet {
    /// Takes as failures the transitions that say so, and the timed ones that lead to `down` or `target`.
    pub(crate) fn infer_failures(&mut self, target: Option<Formula>) {
        let mut causes: Vec<Event> = (0..self.event_count())
            .filter(|&e| self.shapes[e].declared_failure == Some(true))
            .collect();
        let finder = Causes::new(self);
        for target in self.down.iter().cloned().chain(target) {
            causes.extend(Way::split(&target.truth()).iter().flat_map(|way| finder.of(way)));
        }
        self.transitions.iter_mut().for_each(|transition| transition.is_failure = false);
        let mut undamaged = BTreeMap::new();
        for event in causes {
            self.transitions[event].is_failure =
                !matches!(self.timing(event), Timing::Immediate { .. });
            for &(place, effect) in &self.shapes[event].effects {
                let (least, most) = undamaged.entry(place).or_insert((0, u32::MAX));
                *least = if effect.removes { self.initial[place] } else { *least };
                *most = if effect.adds { self.initial[place] } else { *most };
            }
        }
        self.undamaged =
            undamaged.into_iter().map(|(place, (least, most))| (place, least, most)).collect();
    }
}
