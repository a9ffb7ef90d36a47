//! Splits a net by the places that its transitions read and change.

use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;
use seldom_core::{Event, Model};
use seldom_expr::Formula;
use seldom_petri::CompiledNet;

/// A place that fewer transitions touch can hardly join two components, each with a failure and a repair.
const LEAST_HUB_DEGREE: usize = 4;

/// Few nets have more shared crews, stocks and counters than this around the same components.
const MOST_HUBS: usize = 4;

/// Places and transitions that have nothing to do with any others.
#[derive(Debug, Default)]
pub(super) struct Piece {
    pub places: Vec<usize>,
    pub events: Vec<Event>,
}

pub(super) struct Partition {
    pub pieces: Vec<Piece>,
    /// `None` for a place that never changes, which joins nothing.
    pub piece_of: Vec<Option<usize>>,
    touched: Vec<Vec<usize>>,
}

/// Some pieces as a net of their own.
pub(super) struct Subnet {
    pub net: CompiledNet,
    pub places: Vec<usize>,
    pub events: Vec<Event>,
}

impl Subnet {
    /// A formula over the places of the whole, in terms of its own.
    pub fn local(&self, formula: &Formula) -> Formula {
        formula.substitute(&|place| {
            Formula::Variable(self.places.partition_point(|&other| other < place))
        })
    }
}

impl Partition {
    pub fn of(net: &CompiledNet) -> Self {
        let is_changed = net.changed_places();
        let events: Vec<Event> = (0..net.event_count()).collect();
        let touched = events.iter().map(|&event| net.places_touched(event)).collect();
        let mut partition =
            Self { pieces: Vec::new(), piece_of: vec![None; is_changed.len()], touched };
        partition.pieces = partition.connect(&events, |place| is_changed[place]);
        for (number, piece) in partition.pieces.iter().enumerate() {
            piece.places.iter().for_each(|&place| partition.piece_of[place] = Some(number));
        }
        partition
    }

    /// The pieces that `events` make, through the places that `joins` accepts.
    fn connect(&self, events: &[Event], joins: impl Fn(usize) -> bool) -> Vec<Piece> {
        let mut sets = UnionFind::new(events.len());
        let mut first_users = FxHashMap::default();
        for (position, &event) in events.iter().enumerate() {
            for &place in self.touched[event].iter().filter(|&&place| joins(place)) {
                sets.union(position, *first_users.entry(place).or_insert(position));
            }
        }
        let mut numbers = FxHashMap::default();
        let mut pieces: Vec<Piece> = Vec::new();
        for (position, &event) in events.iter().enumerate() {
            let number = *numbers.entry(sets.find_mut(position)).or_insert(pieces.len());
            pieces.resize_with(numbers.len(), Piece::default);
            pieces[number].events.push(event);
        }
        for (place, user) in first_users {
            pieces[numbers[&sets.find_mut(user)]].places.push(place);
        }
        pieces.iter_mut().for_each(|piece| piece.places.sort_unstable());
        pieces
    }

    /// What a piece falls into without some of its places.
    pub fn without(&self, piece: &Piece, removed: &[usize]) -> Vec<Piece> {
        self.connect(&piece.events, |place| {
            self.piece_of[place].is_some() && !removed.contains(&place)
        })
    }

    /// The few places of a piece that the most transitions touch, among the `eligible` ones.
    pub fn busiest(&self, piece: &Piece, eligible: impl Fn(usize) -> bool) -> Vec<usize> {
        let mut degrees: FxHashMap<usize, usize> = FxHashMap::default();
        for &place in piece.events.iter().flat_map(|&event| &self.touched[event]) {
            *degrees.entry(place).or_default() += 1;
        }
        let is_busy = |place: &usize| degrees[place] >= LEAST_HUB_DEGREE && eligible(*place);
        let mut places: Vec<usize> = piece.places.iter().copied().filter(is_busy).collect();
        places.sort_by_key(|place| std::cmp::Reverse(degrees[place]));
        places.truncate(MOST_HUBS);
        places
    }

    /// The fewest of its busiest places without which a piece would be several, each with a state of its own.
    pub fn hubs(&self, piece: &Piece) -> Vec<usize> {
        let busiest = self.busiest(piece, |_| true);
        let splits = |&count: &usize| {
            self.without(piece, &busiest[..count])
                .iter()
                .filter(|piece| piece.places.len() > 1)
                .count()
                > 1
        };
        busiest[..(1..=busiest.len()).find(splits).unwrap_or(0)].to_vec()
    }

    pub fn subnet(&self, net: &CompiledNet, pieces: &[usize]) -> Subnet {
        let events = pieces.iter().flat_map(|&piece| self.pieces[piece].events.iter().copied());
        self.subnet_of(net, events.collect(), |place| net.initial_tokens(place))
    }

    pub fn subnet_of(
        &self,
        net: &CompiledNet,
        mut events: Vec<Event>,
        tokens: impl Fn(usize) -> u32,
    ) -> Subnet {
        events.sort_unstable();
        let mut places: Vec<usize> =
            events.iter().flat_map(|&event| &self.touched[event]).copied().collect();
        places.sort_unstable();
        places.dedup();
        let own =
            places.iter().map(|&place| (net.place_names()[place].clone(), tokens(place))).collect();
        let net = net
            .rearranged(own, &events, &|_, place| places.partition_point(|&other| other < place));
        Subnet { net, places, events }
    }
}
