//! Places that many transitions read, such as a crew's. A change to one need not wake a reader that
//! still waits for a token of its own.

use seldom_core::Event;

use super::{CompiledTransition, Marking, Shape};

/// With fewer readers that can sleep, looking at them all is as quick as keeping track.
const LEAST_SLEEPERS: usize = 24;

#[derive(Debug)]
pub(crate) struct Hubs {
    /// For each transition that reads a hub and can sleep: the place that it waits on, and for how many tokens.
    gates: Vec<Option<(u32, u32)>>,
    /// For each transition, the places that it changes, and whether one is a hub.
    changed: Vec<(Box<[u32]>, bool)>,
    /// The readers of each place, but for the sleepers of a hub.
    near_readers: Vec<Vec<u32>>,
}

impl Hubs {
    pub fn find(
        transitions: &[CompiledTransition],
        shapes: &[Shape],
        readers: &[Vec<u32>],
        initial: &Marking,
    ) -> Option<Self> {
        let gate = |transition: &CompiledTransition| {
            let mut own = transition
                .bounds
                .iter()
                .filter(|bound| readers[bound.place].len() < LEAST_SLEEPERS);
            own.find(|bound| u64::from(initial[bound.place]) < bound.least)
                .map(|bound| (bound.place as u32, bound.least as u32))
        };
        let possible: Vec<_> = transitions.iter().map(gate).collect();
        let mut gates = vec![None; transitions.len()];
        let mut near_readers = readers.to_vec();
        let can_sleep = |reader: &u32| possible[*reader as usize].is_some();
        for near in near_readers
            .iter_mut()
            .filter(|near| near.iter().filter(|reader| can_sleep(reader)).count() >= LEAST_SLEEPERS)
        {
            near.extract_if(.., |reader| can_sleep(reader))
                .for_each(|reader| gates[reader as usize] = possible[reader as usize]);
        }
        let changed = |shape: &Shape| {
            let places = || shape.effects.iter().map(|&(place, _)| place);
            (
                places().map(|place| place as u32).collect(),
                places().any(|place| near_readers[place].len() < readers[place].len()),
            )
        };
        gates
            .iter()
            .any(Option::is_some)
            .then(|| shapes.iter().map(changed).collect())
            .map(|changed| Self { gates, changed, near_readers })
    }

    #[inline]
    pub fn is_awake(&self, marking: &Marking, event: Event) -> bool {
        self.gates[event].is_some_and(|(place, least)| marking[place as usize] >= least)
    }

    #[inline]
    pub fn for_each_near_dependent(&self, event: Event, visit: impl FnMut(Event)) -> bool {
        let (places, changes_a_hub) = &self.changed[event];
        places
            .iter()
            .flat_map(|&place| &self.near_readers[place as usize])
            .map(|&reader| reader as Event)
            .for_each(visit);
        *changes_a_hub
    }
}
