//! Every marking that a small net might reach in any order of its delays, vanishing ones too.

use rustc_hash::FxHashMap;
use seldom_core::internal::{checked_rate, keep_highest_priority};
use seldom_core::{Distribution, Event, Model, Timing};
use seldom_petri::{CompiledNet, Marking};

/// The graph only ever proves a short cut, so it is kept to some milliseconds: these many tokens in
/// all the markings that are made.
const MOST_TOKENS: usize = 2_000_000;

pub(super) struct EventGraph {
    pub markings: Vec<Marking>,
    /// The firings from each marking, with where they lead.
    pub moves: Vec<Vec<(Event, usize)>>,
}

/// Why a graph is not whole.
pub(super) enum Stop<Found> {
    /// The net is too large, or at fault.
    GaveUp,
    Found(Found),
}

impl EventGraph {
    /// Lists the markings until `look` finds something in one, given the events that may fire there.
    pub fn explore<Found>(
        net: &CompiledNet,
        mut look: impl FnMut(&Marking, &[Event]) -> Option<Found>,
    ) -> Result<Self, Stop<Found>> {
        let mut graph = Self { markings: vec![net.initial_state()], moves: Vec::new() };
        let mut numbers = FxHashMap::from_iter([(net.initial_state(), 0)]);
        let mut tokens = 0;
        while let Some(marking) = graph.markings.get(graph.moves.len()).cloned() {
            let events = may_fire(net, &marking).ok_or(Stop::GaveUp)?;
            if let Some(found) = look(&marking, &events) {
                return Err(Stop::Found(found));
            }
            let mut moves = Vec::new();
            for event in events {
                let mut next = marking.clone();
                tokens += next.len() + size_of::<Marking>();
                if tokens > MOST_TOKENS || net.fire(&mut next, event).is_err() {
                    return Err(Stop::GaveUp);
                }
                let number = numbers.entry(next).or_insert_with_key(|next| {
                    graph.markings.push(next.clone());
                    graph.markings.len() - 1
                });
                moves.push((event, *number));
            }
            graph.moves.push(moves);
        }
        Ok(graph)
    }
}

/// `None` if a rate is at fault.
pub(super) fn may_fire(net: &CompiledNet, marking: &Marking) -> Option<Vec<Event>> {
    let mut immediate = Vec::new();
    let mut timed = Vec::new();
    for event in 0..net.event_count() {
        let rate = checked_rate(net, marking, event).ok()?;
        match net.timing(event) {
            _ if rate == 0.0 => {}
            Timing::Immediate { .. } => immediate.push((event, rate)),
            Timing::Exponential | Timing::Delay(..) => timed.push(event),
        }
    }
    keep_highest_priority(net, &mut immediate);
    Some(if immediate.is_empty() {
        timed
    } else {
        immediate.into_iter().map(|(event, _)| event).collect()
    })
}

pub(super) fn general_law(net: &CompiledNet, event: Event) -> Option<&dyn Distribution> {
    match net.timing(event) {
        Timing::Delay(law, _) => Some(law),
        Timing::Exponential | Timing::Immediate { .. } => None,
    }
}

/// A fixed delay by which the net may keep in step with a calendar for ever.
///
/// There is none if from any marking it comes to one where time passes and no fixed delay runs. The
/// stay there is random, and so the phase drifts.
pub(super) fn calendar(net: &CompiledNet) -> Option<Event> {
    let is_fixed =
        |event: &Event| general_law(net, *event).is_some_and(|law| law.variance() == 0.0);
    let first = (0..net.event_count()).find(is_fixed)?;
    let Ok(graph) = EventGraph::explore(net, |_, _| None::<()>) else { return Some(first) };
    let mut sources = vec![Vec::new(); graph.markings.len()];
    // The races that each marking may lose, as far as they are not known to lead to a drift. Not all are lost.
    let mut doubtful = vec![0_usize; graph.markings.len()];
    let mut pending = Vec::new();
    for (from, moves) in graph.moves.iter().enumerate() {
        let laws = || moves.iter().filter_map(|&(event, _)| general_law(net, event));
        for &(event, to) in moves {
            // A delay with a least length may lose every race against another.
            let can_win = general_law(net, event).is_none_or(|law| {
                law.inverse_cumulative_hazard(0.0) == 0.0
                    || laws().all(|rival| {
                        (rival.mean(), rival.variance()) == (law.mean(), law.variance())
                    })
            });
            doubtful[from] += usize::from(!can_win);
            sources[to].push((from, can_win));
        }
        let is_timed_at_random = |(event, _): &(Event, usize)| {
            !is_fixed(event) && !matches!(net.timing(*event), Timing::Immediate { .. })
        };
        pending.extend(moves.iter().all(is_timed_at_random).then_some(from));
    }
    let mut drifts = vec![false; graph.markings.len()];
    while let Some(marking) = pending.pop() {
        if !std::mem::replace(&mut drifts[marking], true) {
            for &(source, can_win) in &sources[marking] {
                doubtful[source] -= usize::from(!can_win);
                pending.extend((can_win || doubtful[source] == 0).then_some(source));
            }
        }
    }
    let stuck = graph.moves.iter().zip(drifts).filter(|&(_, drifts)| !drifts);
    stuck.flat_map(|(moves, _)| moves).map(|&(event, _)| event).find(is_fixed)
}
