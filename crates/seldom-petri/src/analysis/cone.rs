//! The little of a net on which some places mostly depend, and its markings.
//!
//! The *cone* of some places is the transitions that change them, the places that those read, and so on.
//! It stops at *hubs*, such as a crew, if it would otherwise take in too much.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use seldom_core::internal::{Resource, checked_rate, keep_highest_priority};
use seldom_core::{Event, Model, Timing};

use crate::compile::{CompiledNet, Marking};

/// A cone of more transitions is not explored.
const MOST_EVENTS: usize = 200;

/// The guide squares a dense matrix of a unit's markings, which takes a second at this size.
pub(super) const MOST_SIZE: usize = 1200;

/// A cone this small is kept whole, hubs and all.
pub(super) const SMALL_SIZE: usize = 70;

/// A guide tells about this many ages of a clock apart, and can do with no fewer.
const AGES: usize = 4;

/// A place that fewer transitions change can hardly join two components.
const LEAST_HUB_WRITERS: usize = 4;

/// What else changes a hub, such as a crew's leave, is followed if it has no more transitions than this.
const MOST_SURROUNDING_EVENTS: usize = 24;

#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Cone {
    pub places: BTreeSet<usize>,
    pub events: BTreeSet<Event>,
}

/// The markings of a cone's places, from the initial one, and the moves from each.
pub(super) struct Graph {
    pub cone: Cone,
    pub markings: IndexSet<Vec<u32>, FxBuildHasher>,
    pub moves: Vec<Vec<(Event, f64, usize)>>,
    /// Its tangible markings, each counted once for every combination of the ages of its clocks.
    pub size: usize,
}

pub(super) struct Cones<'n> {
    net: &'n CompiledNet,
    pub writers: Vec<Vec<Event>>,
    is_hub: Vec<bool>,
    is_plain: Vec<bool>,
    /// The places that the target reads, which are never hubs.
    is_read: Vec<bool>,
    /// The writers of each place that are in none of their cones.
    other_writers: Vec<Vec<Event>>,
    /// The hubs whose other writers some cone has had to leave out.
    unfollowed: BTreeSet<usize>,
    graphs: FxHashMap<Cone, (usize, Option<Rc<Graph>>)>,
    scratch: Marking,
}

impl<'n> Cones<'n> {
    /// Chooses the hubs for a target that reads these places.
    pub fn new(net: &'n CompiledNet, read: &[usize]) -> Self {
        let mut writers = vec![Vec::new(); net.initial.len()];
        for (event, shape) in net.shapes.iter().enumerate() {
            shape.effects.iter().for_each(|&(place, _)| writers[place].push(event));
        }
        let mut is_read = vec![false; writers.len()];
        read.iter().for_each(|&place| is_read[place] = true);
        let mut cones = Self {
            net,
            is_hub: writers
                .iter()
                .zip(&is_read)
                .map(|(writers, is_read)| writers.len() > MOST_EVENTS && !is_read)
                .collect(),
            is_plain: net.plain_places(),
            writers,
            is_read,
            other_writers: Vec::new(),
            unfollowed: BTreeSet::new(),
            graphs: FxHashMap::default(),
            scratch: net.initial.clone(),
        };
        read.iter().for_each(|&place| while cones.add_hub(place) {});
        let owned =
            BTreeSet::from_iter(read.iter().flat_map(|&place| cones.private(&[place]).events));
        let others = |writers: &Vec<Event>| {
            writers.iter().copied().filter(|event| !owned.contains(event)).collect()
        };
        cones.other_writers = cones.writers.iter().map(others).collect();
        cones
    }

    /// Cuts the cone of `place` at its busiest places, if it is large and that halves it, or nearly. It may take
    /// several, as where a crew has a queue.
    fn add_hub(&mut self, place: usize) -> bool {
        let cone = self.private(&[place]);
        let is_shared = cone
            .places
            .iter()
            .any(|&other| other != place && self.is_read[other] && !self.is_sibling(place, other));
        let is_eligible = |&other: &usize| {
            !self.is_read[other]
                && !self.is_hub[other]
                && self.writers[other].len() >= LEAST_HUB_WRITERS
        };
        let mut hubs = Vec::from_iter(cone.places.iter().copied().filter(is_eligible));
        hubs.sort_by_key(|&hub| Reverse((self.writers[hub].len(), hub)));
        let most = if is_shared { SMALL_SIZE } else { MOST_SIZE };
        if hubs.is_empty() || self.graph(cone.clone(), most).is_some() {
            return false;
        }
        let busiest = self.writers[hubs[0]].len();
        hubs.retain(|&hub| 2 * self.writers[hub].len() >= busiest);
        for &hub in &hubs {
            self.is_hub[hub] = true;
            if cone.events.len() > MOST_EVENTS
                || 3 * self.private(&[place]).events.len() <= 2 * cone.events.len()
            {
                return true;
            }
        }
        hubs.iter().for_each(|&hub| self.is_hub[hub] = false);
        false
    }

    /// Whether two places feed the same one, as the slots of a component's units do.
    fn is_sibling(&self, one: usize, other: usize) -> bool {
        let fed = |place: usize| {
            let effects =
                self.writers[place].iter().flat_map(|&event| &self.net.shapes[event].effects);
            BTreeSet::from_iter(effects.map(|&(fed, _)| fed).filter(|&fed| fed != place))
        };
        fed(one) == fed(other)
    }

    /// Whether nothing outside a cone changes a place.
    pub fn is_own(&self, place: usize, cone: &Cone) -> bool {
        self.writers[place].iter().all(|event| cone.events.contains(event))
    }

    /// The events of a cone that read only its own places.
    pub fn private_events(&self, cone: &Cone) -> Vec<Event> {
        let own =
            BTreeSet::from_iter(cone.places.iter().filter(|&&place| self.is_own(place, cone)));
        let is_private = |&event: &Event| {
            self.net.shapes[event].places_read().iter().all(|place| own.contains(place))
        };
        cone.events.iter().copied().filter(is_private).collect()
    }

    /// The cone that stops at hubs. It is cut short once it is too large to be explored.
    pub fn private(&self, places: &[usize]) -> Cone {
        let mut cone = Cone::default();
        self.grow(&mut cone, places.to_vec(), |place| {
            if self.is_hub[place] { &[] } else { &self.writers[place] }
        });
        cone
    }

    fn grow<'w>(
        &self,
        cone: &mut Cone,
        mut pending: Vec<usize>,
        writers: impl Fn(usize) -> &'w [Event],
    ) {
        let mut seen = BTreeSet::new();
        while let Some(place) = pending.pop().filter(|_| cone.events.len() <= MOST_EVENTS) {
            cone.places.insert(place);
            if !seen.insert(place) {
                continue;
            }
            for &event in writers(place) {
                let shape = &self.net.shapes[event];
                pending.extend(
                    shape
                        .outputs
                        .iter()
                        .filter(|arc| arc.0 == place)
                        .flat_map(|arc| arc.1.variables()),
                );
                if cone.events.insert(event) {
                    pending.extend(shape.places_read());
                }
            }
        }
    }

    /// The cone of `places`, with what else may hold up its hubs if that is little.
    pub fn explore(&mut self, places: &[usize], most: usize) -> Option<Rc<Graph>> {
        let private = self.private(places);
        let may_run_short = |&hub: &usize| {
            let others = self.other_writers[hub].len();
            self.is_hub[hub]
                && others > 0
                && (!self.is_plain[hub] || 2 * self.net.initial[hub] as usize <= others + 2)
        };
        let short = Vec::from_iter(private.places.iter().copied().filter(may_run_short));
        let mut wide = private.clone();
        self.grow(&mut wide, short.clone(), |place| &self.other_writers[place]);
        let is_modest = wide.events.len() <= private.events.len() + MOST_SURROUNDING_EVENTS;
        is_modest.then(|| self.graph(wide, most)).flatten().or_else(|| {
            let graph = self.graph(private, most)?;
            self.unfollowed.extend(short);
            Some(graph)
        })
    }

    /// The places that are filled by taking from a hub, and that are in no cone.
    pub fn outsiders(&self) -> BTreeSet<usize> {
        let filled = |&hub: &usize| {
            let effects =
                self.other_writers[hub].iter().map(|&event| &self.net.shapes[event].effects);
            let takers = effects.filter(move |effects| {
                effects.iter().any(|&(place, effect)| place == hub && effect.removes)
            });
            takers
                .flatten()
                .filter(|&&(place, effect)| effect.adds && !self.is_hub[place])
                .map(|&(place, _)| place)
        };
        self.unfollowed.iter().flat_map(filled).collect()
    }

    /// A hub that the cone of `places` takes from, or else an empty one that it loads. With it, whether it has done
    /// so in each marking of its graph.
    pub fn occupation(&self, places: &[usize], graph: &Graph) -> (Option<Resource>, Vec<bool>) {
        let private = self.private(places);
        let is_taken = |hub: usize, marking: &Vec<u32>| {
            graph.cone.places.iter().zip(marking).all(|(&place, &tokens)| match place == hub {
                true if self.net.initial[hub] == 0 => tokens > 0,
                true => tokens < self.net.initial[hub],
                false => private.places.contains(&place) || tokens == self.net.initial[place],
            })
        };
        let is_used = |&hub: &usize| {
            !self.is_own(hub, &graph.cone)
                && graph.markings.iter().any(|marking| is_taken(hub, marking))
        };
        // A crew comes before the record of its queue.
        let hub = private
            .places
            .iter()
            .copied()
            .filter(is_used)
            .min_by_key(|&hub| self.net.initial[hub] == 0);
        let occupies = |marking| hub.is_some_and(|hub| is_taken(hub, marking));
        let resource = hub.map(|hub| match self.net.initial[hub] {
            0 => Resource::Load(hub),
            size => Resource::Pool(hub, size),
        });
        (resource, graph.markings.iter().map(occupies).collect())
    }

    fn graph(&mut self, cone: Cone, most: usize) -> Option<Rc<Graph>> {
        match self.graphs.get(&cone) {
            Some((_, Some(graph))) => return (graph.size <= most).then(|| graph.clone()),
            Some(&(tried, None)) if tried >= most => return None,
            Some(_) | None => {}
        }
        let graph = self.search(&cone, most, u32::MAX).map(Rc::new);
        self.graphs.insert(cone, (most, graph.clone()));
        graph
    }

    /// The cone of `places` where it has a queue or a count without bound: up to twice as many tokens as it takes
    /// for a marking that `holds`, or as near that as fits.
    pub fn explore_cut_off(
        &mut self,
        places: &[usize],
        mut holds: impl FnMut(&Graph) -> bool,
    ) -> Option<Rc<Graph>> {
        let cone = self.private(places);
        let mut found = None;
        for room in (0..MOST_SIZE.ilog2()).map(|doublings| 1 << doublings) {
            let Some(graph) = self.search(&cone, MOST_SIZE, room) else { continue };
            if holds(&graph) && found.replace(graph).is_some() {
                break;
            }
        }
        found.map(Rc::new)
    }

    /// A place has `room` for so many tokens above those that it starts with.
    fn search(&mut self, cone: &Cone, most: usize, room: u32) -> Option<Graph> {
        let graph = (cone.events.len() <= MOST_EVENTS)
            .then(|| self.search_in_scratch(cone, most, room))
            .flatten();
        for &(place, _) in cone.events.iter().flat_map(|&event| &self.net.shapes[event].effects) {
            self.scratch[place] = self.net.initial[place];
        }
        graph
    }

    fn search_in_scratch(&mut self, cone: &Cone, most: usize, room: u32) -> Option<Graph> {
        let Self { net, scratch, is_hub, .. } = self;
        let local =
            |marking: &Marking| Vec::from_iter(cone.places.iter().map(|&place| marking[place]));
        let mut graph = Graph {
            cone: cone.clone(),
            markings: IndexSet::from_iter([local(&net.initial)]),
            moves: Vec::new(),
            size: 0,
        };
        while let Some(marking) = graph.markings.get_index(graph.moves.len()).cloned() {
            let restore = |scratch: &mut Marking| {
                cone.places
                    .iter()
                    .zip(&marking)
                    .for_each(|(&place, &tokens)| scratch[place] = tokens)
            };
            restore(scratch);
            let rates = cone
                .events
                .iter()
                .map(|&event| Some((event, checked_rate(*net, scratch, event).ok()?)));
            let enabled =
                rates.collect::<Option<Vec<_>>>()?.into_iter().filter(|&(_, rate)| rate > 0.0);
            let (mut events, timed): (Vec<_>, Vec<_>) = enabled
                .partition(|&(event, _)| matches!(net.timing(event), Timing::Immediate { .. }));
            keep_highest_priority(*net, &mut events);
            let clocks = timed
                .iter()
                .filter(|&&(event, _)| matches!(net.timing(event), Timing::Delay(..)))
                .count();
            graph.size +=
                if events.is_empty() { AGES.saturating_pow(clocks.min(3) as u32) } else { 0 };
            if events.iter().all(|&(event, _)| {
                net.shapes[event].places_read().iter().any(|&place| is_hub[place])
            }) {
                events.extend(timed);
            }
            let mut moves = Vec::new();
            for (event, rate) in events {
                net.fire(scratch, event).ok()?;
                let excess = |place: usize, tokens: u32| tokens.saturating_sub(net.initial[place]);
                match cone
                    .places
                    .iter()
                    .zip(&marking)
                    .find(|&(&place, _)| excess(place, scratch[place]) > room)
                {
                    None => moves.push((event, rate, graph.markings.insert_full(local(scratch)).0)),
                    // A leap over the cut may be a hazard of its own.
                    Some((&place, &before)) if excess(place, before) <= room / 2 => return None,
                    Some(_) => {}
                }
                net.shapes[event]
                    .effects
                    .iter()
                    .for_each(|&(place, _)| scratch[place] = net.initial[place]);
                restore(scratch);
            }
            graph.moves.push(moves);
            if graph.size > most || graph.markings.len() > 8 * most {
                return None;
            }
        }
        Some(graph)
    }
}
