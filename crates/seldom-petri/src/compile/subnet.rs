//! Nets that are derived from a compiled one, for solving it by parts.

use std::fmt::Write;

use seldom_core::Event;
use seldom_expr::Formula;

use super::compiled::Clocking;
use super::{CompiledNet, Marking, Scope, Shape, link_dependents, tabulate};

#[doc(hidden)]
impl CompiledNet {
    /// The places that a transition reads or changes, in order.
    pub fn places_touched(&self, event: Event) -> Vec<usize> {
        let shape = &self.shapes[event];
        let mut places = shape.places_read();
        for (place, multiplicity) in &shape.outputs {
            places.extend(multiplicity.variables().into_iter().chain([*place]));
        }
        places.sort_unstable();
        places.dedup();
        places
    }

    /// For each place, whether some transition changes it.
    pub fn changed_places(&self) -> Vec<bool> {
        let mut is_changed = vec![false; self.initial.len()];
        self.shapes
            .iter()
            .flat_map(|shape| &shape.effects)
            .for_each(|&(place, _)| is_changed[place] = true);
        is_changed
    }

    /// For each place, whether it is only ever given, or asked for, a fixed number of tokens.
    pub fn plain_places(&self) -> Vec<bool> {
        let mut is_plain = vec![true; self.initial.len()];
        for shape in self.shapes.iter() {
            let arcs = || shape.inputs.iter().chain(&shape.outputs);
            let varying = arcs().filter(|(_, multiplicity)| multiplicity.as_constant().is_none());
            let formulas = arcs().chain(&shape.inhibitors).map(|(_, multiplicity)| multiplicity);
            let read = formulas.chain([&shape.guard, &shape.rate]).flat_map(Formula::variables);
            let others = varying.chain(&shape.inhibitors).map(|&(place, _)| place);
            read.chain(others).for_each(|place| is_plain[place] = false);
        }
        is_plain
    }

    /// The tokens of a place at the start.
    pub fn initial_tokens(&self, place: usize) -> u32 {
        self.initial[place]
    }

    /// The net of `events` over new places, each with its name and tokens. `moved` tells where an event
    /// now finds each of its old places.
    pub fn rearranged(
        &self,
        places: Vec<(String, u32)>,
        events: &[Event],
        moved: &dyn Fn(Event, usize) -> usize,
    ) -> Self {
        let transition = |&event: &Event| {
            let old = &self.shapes[event];
            let formula =
                |old: &Formula| old.substitute(&|place| Formula::Variable(moved(event, place)));
            let arcs = |old: &[(usize, Formula)]| {
                old.iter()
                    .map(|(place, multiplicity)| (moved(event, *place), formula(multiplicity)))
                    .collect()
            };
            let shape = Shape {
                name: old.name.clone(),
                declared_failure: old.declared_failure,
                inputs: arcs(&old.inputs),
                outputs: arcs(&old.outputs),
                inhibitors: arcs(&old.inhibitors),
                guard: formula(&old.guard),
                rate: formula(&old.rate),
                effects: Vec::new(),
            };
            (shape, self.transitions[event].clocking.clone())
        };
        let (names, initial) = places.into_iter().unzip();
        Self::assembled(names, initial, events.iter().map(transition))
    }

    /// The same net, except that time passes to no effect once `condition` holds.
    pub fn stopped_at(&self, condition: &Formula) -> Self {
        let going = condition.clone().negated();
        self.edited(|shape, clocking| {
            if !matches!(clocking, Clocking::Immediate(_)) {
                shape.guard = Formula::all([shape.guard.clone(), going.clone()]);
            }
        })
    }

    /// The same net with each general delay made exponential, at the same mean, or at 1 if that is infinite.
    pub fn with_exponential_delays(&self) -> Self {
        self.edited(|shape, clocking| {
            if let Clocking::Delay(law, _) = clocking {
                let mean = Some(law.mean()).filter(|mean| mean.is_finite());
                shape.rate = Formula::Constant(mean.unwrap_or(1.0).recip());
                *clocking = Clocking::Exponential;
            }
        })
    }

    /// A text that is the same for nets that differ only in their names, and in priorities that keep their order.
    pub fn signature(&self) -> String {
        let priority = |clocking: &Clocking| {
            if let Clocking::Immediate(priority) = *clocking { Some(priority) } else { None }
        };
        let mut priorities: Vec<u32> =
            self.transitions.iter().filter_map(|t| priority(&t.clocking)).collect();
        priorities.sort_unstable();
        let mut text = format!("{:?}", self.initial);
        for (shape, transition) in self.shapes.iter().zip(&self.transitions) {
            let Shape {
                name: _,
                effects: _,
                declared_failure,
                inputs,
                outputs,
                inhibitors,
                guard,
                rate,
            } = shape;
            let rank =
                |own| Clocking::Immediate(priorities.partition_point(|&other| other < own) as u32);
            let clocking =
                priority(&transition.clocking).map_or_else(|| transition.clocking.clone(), rank);
            _ = write!(
                text,
                "{:?}",
                (declared_failure, inputs, outputs, inhibitors, guard, rate, clocking)
            );
        }
        text
    }

    fn edited(&self, edit: impl Fn(&mut Shape, &mut Clocking)) -> Self {
        let transitions = self.shapes.iter().zip(&self.transitions).map(|(shape, transition)| {
            let mut edited = (shape.clone(), transition.clocking.clone());
            edit(&mut edited.0, &mut edited.1);
            edited
        });
        Self::assembled(self.place_names().to_vec(), self.initial.clone(), transitions)
    }

    fn assembled(
        names: Vec<String>,
        initial: Marking,
        transitions: impl Iterator<Item = (Shape, Clocking)>,
    ) -> Self {
        let (mut transitions, shapes): (Vec<_>, Vec<_>) = transitions
            .map(|(mut shape, clocking)| (tabulate(&mut shape, clocking), shape))
            .unzip();
        let readers = link_dependents(&mut transitions, &shapes, initial.len());
        Self::new(Scope::of_places(names), initial, transitions, shapes, readers)
    }
}
