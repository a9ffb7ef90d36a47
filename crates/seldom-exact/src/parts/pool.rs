//! Places that are shared to no effect: a crew that is never short, or a counter that holds nothing up.
//!
//! Each user of such a pool gets a share of its own, as large as it can ever need. That changes nothing
//! if the shares fit in the pool.

use rustc_hash::FxHashMap;
use seldom_core::{Event, Model};
use seldom_expr::Formula;
use seldom_petri::CompiledNet;

use super::event_graph::EventGraph;
use super::partition::{Partition, Piece};

/// Tokens enough that no graph that can be listed runs out of them, with room to gain as many.
const PLENTY: u32 = u32::MAX / 2;

/// The transitions of one user, and its share of each pool that it touches.
struct User {
    events: Vec<Event>,
    shares: Vec<(usize, u32)>,
}

/// The net with its pools shared out, and what each of the old places comes to. `None` if it has no pool.
pub(super) fn share_out(
    net: &CompiledNet,
    partition: &Partition,
) -> Option<(CompiledNet, Vec<Formula>)> {
    let is_plain = net.plain_places();
    let users_of = |piece: &Piece| {
        let busiest = partition.busiest(piece, |place| is_plain[place]);
        (1..=busiest.len()).find_map(|count| users(net, partition, piece, &busiest[..count]))
    };
    let users: Vec<User> = partition.pieces.iter().filter_map(users_of).flatten().collect();
    if users.is_empty() {
        return None;
    }
    let mut places: Vec<(String, u32)> =
        net.place_names().iter().cloned().zip(net.initial_state()).collect();
    let mut terms: Vec<Vec<Formula>> =
        (0..places.len()).map(|place| vec![Formula::Variable(place)]).collect();
    let mut moved = FxHashMap::default();
    for User { events, shares } in users {
        for (pool, share) in shares {
            // What no user needs stays behind, where nothing touches it.
            places[pool].1 -= share;
            moved.extend(events.iter().map(|&event| ((event, pool), places.len())));
            terms[pool].push(Formula::Variable(places.len()));
            places.push((format!("{}#{}", places[pool].0, terms[pool].len() - 1), share));
        }
    }
    let events: Vec<Event> = (0..net.event_count()).collect();
    let net = net.rearranged(places, &events, &|event, place| {
        moved.get(&(event, place)).copied().unwrap_or(place)
    });
    Some((net, terms.into_iter().map(Formula::sum).collect()))
}

/// `None` unless the piece falls apart without `pools`, and their tokens are enough for all.
fn users(
    net: &CompiledNet,
    partition: &Partition,
    piece: &Piece,
    pools: &[usize],
) -> Option<Vec<User>> {
    let pieces = partition.without(piece, pools);
    if pieces.len() < 2 || pieces.iter().any(|piece| piece.places.is_empty()) {
        return None;
    }
    let mut left: FxHashMap<usize, u32> =
        pools.iter().map(|&pool| (pool, net.initial_tokens(pool))).collect();
    let user = |piece: Piece| {
        let shares = needs(net, partition, &piece.events, &left)?;
        shares
            .iter()
            .for_each(|(pool, share)| _ = left.entry(*pool).and_modify(|left| *left -= share));
        Some(User { events: piece.events, shares })
    };
    pieces.into_iter().map(user).collect()
}

/// The most that `events` ever hold of each pool, if that is within what is `left` and enough for them.
fn needs(
    net: &CompiledNet,
    partition: &Partition,
    events: &[Event],
    left: &FxHashMap<usize, u32>,
) -> Option<Vec<(usize, u32)>> {
    let with = |tokens: &dyn Fn(usize) -> Option<u32>| {
        partition.subnet_of(net, events.to_vec(), |place| {
            tokens(place).unwrap_or(net.initial_tokens(place))
        })
    };
    let unlimited = with(&|place| left.get(&place).map(|_| PLENTY));
    let pools = unlimited.places.iter().enumerate().filter(|(_, place)| left.contains_key(place));
    let mut held: Vec<(usize, usize, u32)> = pools.map(|(local, &pool)| (local, pool, 0)).collect();
    let overdraws = |marking: &Vec<u32>, _: &[Event]| {
        held.iter_mut()
            .for_each(|(local, _, most)| *most = PLENTY.saturating_sub(marking[*local]).max(*most));
        held.iter().any(|(_, pool, most)| *most > left[pool]).then_some(())
    };
    let free = EventGraph::explore(&unlimited.net, overdraws).ok()?;
    let shares: Vec<(usize, u32)> = held.into_iter().map(|(_, pool, most)| (pool, most)).collect();
    // A transition may ask for tokens that it gives straight back.
    let limited =
        with(&|place| shares.iter().find(|&&(pool, _)| pool == place).map(|&(_, share)| share));
    (EventGraph::explore(&limited.net, |_, _| None::<()>).ok()?.moves == free.moves)
        .then_some(shares)
}
