//! Breadth-first search. Threads expand slices of the frontier and look their successors up. One
//! thread then numbers the new markings in order, while the others expand the next slices.

use std::borrow::Cow;
use std::ops::Range;

use hashbrown::HashTable;
use rayon::prelude::*;
use seldom_core::Model;
use seldom_core::internal::fingerprint;

use super::growth::{growing_places, names, unbounded_places};
use super::independence::Independence;
use super::successors::Successors;
use super::{ExploreError, Limits, Markings, Reachability};
use crate::compile::{CompiledNet, Marking};

/// About how many token counts one slice of the frontier reads and writes.
const SLICE_WORK: usize = 500_000;

/// Enough slices to share among threads, and few enough to bound the memory of those not yet
/// numbered.
const SLICES_PER_ROUND: usize = 16;

/// Token counts over the successors of one marking, beyond which no state space is within reach.
const MOST_SUCCESSOR_TOKENS: usize = 50_000_000;

/// A smaller state space is not searched for unbounded places. Later checks come each time it has
/// grown by a quarter, so that they stay a small part of the work.
const FIRST_GROWTH_CHECK: usize = 4096;

/// The index, the row, and the vectors of a solver.
const BYTES_PER_STATE: usize = 110;

/// A `u32` target and an `f64` rate.
const BYTES_PER_TRANSITION: usize = 12;

/// The target of a move to a marking that has no number yet.
const UNNUMBERED: u32 = u32::MAX;

/// Caps the slices of a small net, whose frontier would otherwise go to one thread.
const MOST_SLICE_STATES: usize = 2048;

struct Known {
    markings: Markings,
    index: HashTable<u32>,
    parents: Vec<u32>,
}

impl Known {
    #[inline]
    fn find(&self, packed: &[u64]) -> Option<u32> {
        let is_it = |&number: &u32| self.markings.packed(number as usize).iter().eq(packed);
        self.index.find(hash(packed), is_it).copied()
    }

    /// Numbers the moves whose targets are known. Each loop has one cache miss for a move, so that many overlap.
    fn look_up(&self, slice: &mut Slice) {
        let targets = slice.packed.chunks(self.markings.stride());
        for ((to, _), packed) in slice.moves.iter_mut().zip(targets.clone()) {
            *to = self.index.find(hash(packed), |_| true).copied().unwrap_or(UNNUMBERED);
        }
        for ((to, _), packed) in slice.moves.iter_mut().zip(targets) {
            if *to != UNNUMBERED && !self.markings.packed(*to as usize).iter().eq(packed) {
                *to = self.find(packed).unwrap_or(UNNUMBERED);
            }
        }
    }

    fn number(&mut self, packed: &[u64], parent: Option<usize>) -> u32 {
        self.find(packed).unwrap_or_else(|| {
            let number = self.parents.len();
            self.markings.push(packed);
            self.parents.push(parent.unwrap_or(number) as u32);
            self.enter(number);
            number as u32
        })
    }

    fn enter(&mut self, number: usize) {
        let hash_of = |&number: &u32| hash(self.markings.packed(number as usize));
        self.index.insert_unique(hash_of(&(number as u32)), number as u32, hash_of);
    }

    fn widen(&mut self, marking: &[u32]) {
        self.markings = self.markings.widened(marking);
        self.index.clear();
        (0..self.parents.len()).for_each(|number| self.enter(number));
    }
}

#[inline]
fn hash(packed: &[u64]) -> u64 {
    let mix = |state: u64, &word: &u64| {
        let product = u128::from(state ^ word) * 0x9e37_79b9_7f4a_7c15;
        product as u64 ^ (product >> 64) as u64
    };
    fingerprint(&packed.iter().fold(0, mix))
}

/// The rows of some consecutive markings.
#[derive(Default)]
struct Slice {
    row_ends: Vec<usize>,
    moves: Vec<(u32, f64)>,
    /// The packed target of each move.
    packed: Vec<u64>,
    /// If some successors did not fit the packing, the most tokens that they had in each place.
    too_wide: Option<Marking>,
}

fn expand(
    mut successors: Successors<'_>,
    markings: &Markings,
    states: Range<usize>,
) -> Result<Slice, ExploreError> {
    let mut slice = Slice::default();
    let mut marking = Marking::new();
    for state in states {
        markings.read(state, &mut marking);
        successors.of(&marking, |next, rate| {
            if !markings.pack(next, &mut slice.packed) {
                raise(&mut slice.too_wide, next);
            }
            slice.moves.push((UNNUMBERED, rate));
        })?;
        slice.row_ends.push(slice.moves.len());
    }
    Ok(slice)
}

fn raise(most: &mut Option<Marking>, marking: &Marking) {
    let most = most.get_or_insert_with(|| marking.clone());
    most.iter_mut().zip(marking).for_each(|(most, &tokens)| *most = tokens.max(*most));
}

struct Rows {
    starts: Vec<usize>,
    targets: Vec<u32>,
    rates: Vec<f64>,
}

impl Rows {
    fn append(&mut self, mut slice: Slice, known: &mut Known) {
        let mut start = 0;
        let stride = known.markings.stride();
        for end in slice.row_ends {
            let from = self.starts.len() - 1;
            let row = &mut slice.moves[start..end];
            for ((to, _), packed) in
                row.iter_mut().zip(slice.packed[start * stride..].chunks(stride))
            {
                if *to == UNNUMBERED {
                    *to = known.number(packed, Some(from));
                }
            }
            row.sort_unstable_by_key(|&(to, _)| to);
            for parallel in
                row.chunk_by(|a, b| a.0 == b.0).filter(|moves| moves[0].0 as usize != from)
            {
                self.targets.push(parallel[0].0);
                self.rates.push(parallel.iter().map(|&(_, rate)| rate).sum());
            }
            self.starts.push(self.targets.len());
            start = end;
        }
    }
}

fn first_markings(net: &CompiledNet) -> Result<(Known, Vec<(usize, f64)>), ExploreError> {
    let starts = net.first_markings()?;
    let mut most = None;
    starts.iter().for_each(|(marking, _)| raise(&mut most, marking));
    let markings = Markings::new(&most.unwrap_or_default());
    let mut known = Known { markings, index: HashTable::new(), parents: Vec::new() };
    let number = |(marking, probability): (Marking, f64)| {
        let mut packed = Vec::new();
        known.markings.pack(&marking, &mut packed);
        (known.number(&packed, None) as usize, probability)
    };
    let initial = starts.into_iter().map(number).collect();
    Ok((known, initial))
}

fn expand_in_slices(
    net: &CompiledNet,
    independence: &Independence,
    frontier: &Markings,
    slice_states: usize,
) -> Vec<Result<Slice, ExploreError>> {
    let expand_from = |start: usize| {
        let states = start..frontier.len().min(start + slice_states);
        expand(Successors::with(net, Cow::Borrowed(independence)), frontier, states)
    };
    (0..frontier.len()).into_par_iter().step_by(slice_states).map(expand_from).collect()
}

/// The most tokens in each place, over the successors that did not fit the packing.
fn overflow(slices: &[Slice]) -> Option<Marking> {
    let mut too_wide = None;
    slices.iter().flat_map(|slice| &slice.too_wide).for_each(|most| raise(&mut too_wide, most));
    too_wide
}

/// Refuses a net in which both a place and the number of states have outgrown `limits.growth`.
fn check_runaway(
    net: &CompiledNet,
    limits: &Limits,
    most: &Marking,
    states: usize,
) -> Result<(), ExploreError> {
    let has_run_away =
        |place: usize| most[place].saturating_sub(net.initial[place]) > limits.growth;
    let growing = names(net, has_run_away);
    if !growing.is_empty() && states > limits.growth as usize {
        return Err(ExploreError::TooLarge { states, growing });
    }
    Ok(())
}

/// Refuses a state space that is over the limits, or that is found to be unbounded.
fn check_size(
    net: &CompiledNet,
    limits: &Limits,
    known: &Known,
    rows: &Rows,
    next_growth_check: &mut usize,
) -> Result<(), ExploreError> {
    let states = known.parents.len();
    let bytes = states * (BYTES_PER_STATE + 8 * known.markings.stride())
        + rows.targets.len() * BYTES_PER_TRANSITION;
    let over = states > limits.states.min(u32::MAX as usize / 2) || bytes > limits.bytes;
    if over || states >= *next_growth_check {
        *next_growth_check = states + states / 4;
        let unbounded = unbounded_places(net, &known.markings, &known.parents);
        if !unbounded.is_empty() {
            return Err(ExploreError::Unbounded(unbounded));
        }
    }
    if over {
        return Err(ExploreError::TooLarge {
            states,
            growing: growing_places(net, &known.markings),
        });
    }
    Ok(())
}

pub(super) fn search(net: &CompiledNet, limits: &Limits) -> Result<Reachability, ExploreError> {
    let (mut known, initial) = first_markings(net)?;
    let mut rows = Rows { starts: vec![0], targets: Vec::new(), rates: Vec::new() };
    let enabled =
        (0..net.event_count()).filter(|&event| net.rate(&net.initial, event) != Ok(0.0)).count();
    if enabled * net.initial.len() > MOST_SUCCESSOR_TOKENS {
        return Err(ExploreError::TooLarge { states: enabled, growing: Vec::new() });
    }
    let work_per_state = net.initial.len() * net.transitions.len().max(1);
    let slice_states = (SLICE_WORK / work_per_state).clamp(1, MOST_SLICE_STATES);
    let independence = Independence::new(net);
    let mut next_growth_check = FIRST_GROWTH_CHECK;
    // The slices that are expanded and not yet numbered, and the first state after them.
    let mut waiting = Vec::new();
    let mut first = 0;
    while rows.starts.len() <= known.parents.len() {
        if (limits.interrupted)() {
            return Err(ExploreError::Interrupted);
        }
        let frontier = known
            .markings
            .section(first..known.parents.len().min(first + slice_states * SLICES_PER_ROUND));
        let mut number_waiting =
            || waiting.drain(..).for_each(|slice| rows.append(slice, &mut known));
        let expand_frontier = || expand_in_slices(net, &independence, &frontier, slice_states);
        // A narrow frontier is not worth waking a thread for.
        let ((), slices) = match frontier.len() > slice_states {
            true => rayon::join(number_waiting, expand_frontier),
            false => (number_waiting(), expand_frontier()),
        };
        let slices = slices.into_iter().collect::<Result<Vec<_>, _>>()?;
        if let Some(most) = overflow(&slices) {
            check_runaway(net, limits, &most, known.parents.len())?;
            known.widen(&most);
            continue;
        }
        waiting = slices;
        first += frontier.len();
        waiting.par_iter_mut().for_each(|slice| known.look_up(slice));
        check_size(net, limits, &known, &rows, &mut next_growth_check)?;
    }
    let count = known.parents.len();
    let rates = sprs::CsMatI::new((count, count), rows.starts, rows.targets, rows.rates);
    Ok(Reachability { markings: known.markings, rates, initial })
}
