//! Which immediate transitions can be fired in any order.
//!
//! `n` that do not affect one another have `2^n` markings between them and one outcome, so only one
//! order is followed.

use petgraph::unionfind::UnionFind;
use seldom_core::{Event, Model, Timing};

use crate::compile::{CompiledNet, Shape};

#[derive(Debug, Clone)]
pub(crate) struct Independence {
    /// For each immediate, the group of those that may change its fate or whose fate it may change.
    /// `None` if it fires whatever the others do, and influences only others like itself.
    groups: Vec<Option<usize>>,
}

/// The immediates that change one place.
#[derive(Default, Clone)]
struct Users {
    writers: Vec<Event>,
    takers: Vec<Event>,
}

/// The places whose tokens matter to a transition in some other way than by being enough.
fn sensitive_places(shape: &Shape) -> Vec<usize> {
    let arcs = shape.inputs.iter().chain(&shape.outputs).chain(&shape.inhibitors);
    let formulas = arcs.map(|(_, multiplicity)| multiplicity).chain([&shape.guard, &shape.rate]);
    let inhibiting = shape.inhibitors.iter().map(|&(place, _)| place);
    formulas.flat_map(|formula| formula.variables()).chain(inhibiting).collect()
}

fn places_read(shape: &Shape) -> impl Iterator<Item = usize> {
    sensitive_places(shape).into_iter().chain(shape.inputs.iter().map(|&(place, _)| place))
}

impl Independence {
    pub fn new(net: &CompiledNet) -> Self {
        let is_immediate = |&event: &Event| matches!(net.timing(event), Timing::Immediate { .. });
        let immediates: Vec<Event> = (0..net.event_count()).filter(is_immediate).collect();
        let mut users = vec![Users::default(); net.initial.len()];
        for &event in &immediates {
            for &(place, effect) in &net.shapes[event].effects {
                users[place].writers.push(event);
                users[place].takers.extend(effect.removes.then_some(event));
            }
        }
        let can_be_disturbed = |&event: &Event| {
            let by_another = |events: &[Event]| events.iter().any(|&other| other != event);
            let shape = &net.shapes[event];
            shape.inputs.iter().any(|&(place, _)| by_another(&users[place].takers))
                || sensitive_places(shape).iter().any(|&place| by_another(&users[place].writers))
        };
        let mut pending: Vec<Event> = immediates.into_iter().filter(can_be_disturbed).collect();
        let mut is_grouped = vec![false; net.event_count()];
        let mut groups = UnionFind::new(net.event_count());
        while let Some(event) = pending.pop() {
            if std::mem::replace(&mut is_grouped[event], true) {
                continue;
            }
            for place in places_read(&net.shapes[event]) {
                // Once a place's writers are in one group, the first stands for them all.
                let writers = &mut users[place].writers;
                writers.iter().for_each(|&writer| _ = groups.union(event, writer));
                pending.extend(writers.iter());
                writers.truncate(1);
            }
        }
        let group = |event: Event| is_grouped[event].then(|| groups.find_mut(event));
        Self { groups: (0..net.event_count()).map(group).collect() }
    }

    /// Keeps, of the enabled immediates, one that fires anyway, or else those of one group.
    pub fn narrow(&self, choices: &mut Vec<(Event, f64)>) {
        match choices.iter().find(|&&(event, _)| self.groups[event].is_none()) {
            Some(&certain) => *choices = vec![certain],
            None => {
                let group = choices.first().map(|&(first, _)| self.groups[first]);
                choices.retain(|&(event, _)| Some(self.groups[event]) == group);
            }
        }
    }
}
