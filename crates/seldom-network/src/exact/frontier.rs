//! Dynamic programming over the ways in which the frontier's nodes can be connected.
//!
//! A state has a six-bit field for each slot of the frontier: the slot of its component's *leader*,
//! and whether that component holds a terminal. The leader is the member that leaves the frontier
//! last. So equal partitions have equal bits with no renumbering, and a component is closed off
//! exactly when its leader leaves.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use super::order::Order;
use super::{ExactError, Limits};
use crate::chance::Chance;
use crate::graph::Graph;

type State = u128;

/// A field has five bits for the leader's slot, and one for whether there is a terminal.
const BITS: usize = 6;

/// As many fields as fit in a `State`.
const SLOTS: usize = 21;

/// A 1 in each field.
const ONES: State = ((1 << (BITS * SLOTS)) - 1) / 63;

/// The masks of a field's two parts.
const LEADER: u8 = 31;
const HOLDS_TERMINAL: u8 = 32;

/// The field of a slot that is empty, or whose node has failed.
const ABSENT: u8 = LEADER;
const NOBODY: State = ONES * ABSENT as State;

/// The states of a frontier this wide, at the least, as a power of this base.
const LEAST_GROWTH: f64 = 2.5;

/// Sensitivities keep every layer, so to bound memory all of them together may have only this many
/// times the states that one may.
const KEPT_LAYERS: usize = 8;

#[derive(Clone, Copy, PartialEq)]
enum Next {
    Apart,
    Connected,
    Open(State),
}

/// The decision on one element.
struct Step {
    element: usize,
    action: Action,
    /// Slots that are freed afterwards.
    leaving: Vec<usize>,
    /// When each slot's node leaves.
    departures: [u32; SLOTS],
    all_terminals_in: bool,
}

enum Action {
    /// A node takes a slot, with this field if it works.
    Enter(usize, u8),
    Link(usize, usize),
}

#[inline]
fn field(state: State, slot: usize) -> u8 {
    (state >> (BITS * slot)) as u8 & 63
}

#[inline]
fn with_field(state: State, slot: usize, value: u8) -> State {
    state & !(63 << (BITS * slot)) | State::from(value) << (BITS * slot)
}

/// A 1 in each field that equals `value`.
#[inline]
fn matching(state: State, value: u8) -> State {
    let difference = state ^ (ONES * State::from(value));
    !(((difference & NOBODY) + NOBODY) | difference) >> 5 & ONES
}

impl Step {
    #[inline]
    fn apply(&self, mut state: State, works: bool) -> Next {
        match self.action {
            Action::Enter(slot, value) if works => state = with_field(state, slot, value),
            Action::Link(a, b) if works => {
                let a = field(state, a);
                let b = field(state, b);
                if a != b && a != ABSENT && b != ABSENT {
                    let leaves =
                        |value: u8| (self.departures[usize::from(value & LEADER)], value & LEADER);
                    let merged = leaves(a).max(leaves(b)).1 | (a | b) & HOLDS_TERMINAL;
                    let members = matching(state, a) | matching(state, b);
                    state = state & !(members * 63) | (members * State::from(merged));
                    if self.all_terminals_in && state >> 5 & ONES == members {
                        return Next::Connected;
                    }
                }
            }
            Action::Enter(..) | Action::Link(..) => {}
        }
        for &slot in &self.leaving {
            if field(state, slot) == slot as u8 | HOLDS_TERMINAL {
                return Next::Apart;
            }
            state = with_field(state, slot, ABSENT);
        }
        Next::Open(state)
    }
}

/// The steps that take a frontier across a block.
pub(crate) struct Sweep<'g> {
    graph: &'g Graph,
    steps: Vec<Step>,
    pub width: usize,
}

/// The states before a step, with their probabilities, and where each goes if the element works or fails.
struct Layer {
    masses: Vec<f64>,
    successors: Vec<[u32; 2]>,
}

/// The successors that stand for a settled outcome, beyond the number of any state.
const APART: u32 = u32::MAX;
const CONNECTED: u32 = u32::MAX - 1;

/// The states after a step, as they are found.
struct NextLayer<'s> {
    states: Vec<State>,
    masses: Vec<f64>,
    /// Finds equal states, if there can be any. It holds only positions in `states`, so that it
    /// stays in the cache.
    numbers: Option<&'s mut HashTable<u32>>,
    /// The probability of the outcomes that are settled so far.
    settled: &'s mut Chance,
}

impl NextLayer<'_> {
    /// Takes each state through `step`. Returns where each went, if that is to be kept.
    fn fill(
        &mut self,
        step: &Step,
        chance: Chance,
        states: &[State],
        masses: &[f64],
        keep: bool,
    ) -> Vec<[u32; 2]> {
        let mut successors = Vec::new();
        for (&state, &mass) in states.iter().zip(masses) {
            let if_works = step.apply(state, true);
            let if_fails = if chance.fails > 0.0 { step.apply(state, false) } else { if_works };
            let both = if if_works == if_fails {
                [self.add(if_works, mass); 2]
            } else {
                [self.add(if_works, mass * chance.works), self.add(if_fails, mass * chance.fails)]
            };
            successors.extend(keep.then_some(both));
        }
        successors
    }

    /// Adds `mass` to an outcome, and returns that outcome's number.
    #[inline(always)]
    fn add(&mut self, next: Next, mass: f64) -> u32 {
        match next {
            Next::Apart => {
                self.settled.fails += mass;
                APART
            }
            Next::Connected => {
                self.settled.works += mass;
                CONNECTED
            }
            Next::Open(next) => {
                let number = self.number(next);
                self.masses[number as usize] += mass;
                number
            }
        }
    }

    #[inline(always)]
    fn number(&mut self, next: State) -> u32 {
        let fresh = self.states.len() as u32;
        let number = match &mut self.numbers {
            Some(numbers) => {
                let state = |&number: &u32| -> State { self.states[number as usize] };
                let hash = |state: State| FxBuildHasher.hash_one(state);
                let entry = numbers.entry(hash(next), |n| state(n) == next, |n| hash(state(n)));
                *entry.or_insert(fresh).get()
            }
            None => fresh,
        };
        if number == fresh {
            self.states.push(next);
            self.masses.push(0.0);
        }
        number
    }
}

/// Each node with no link, then with its links back as (neighbour, link), first those that let a
/// neighbour go.
fn schedule(graph: &Graph, order: &Order) -> Vec<(usize, Option<(usize, usize)>)> {
    let mut rank = vec![0; graph.node_count()];
    order.nodes.iter().enumerate().for_each(|(position, &node)| rank[node as usize] = position);
    let last_neighbour =
        |node: usize| graph.neighbours[node].iter().map(|&(other, _)| rank[other]).max();
    let mut schedule = Vec::new();
    for node in order.nodes.iter().map(|&node| node as usize) {
        let mut back: Vec<_> =
            graph.neighbours[node].iter().filter(|&&(other, _)| rank[other] < rank[node]).collect();
        back.sort_by_key(|&&(other, _)| last_neighbour(other));
        schedule.push((node, None));
        schedule.extend(back.into_iter().map(|&(other, link)| (node, Some((other, link)))));
    }
    schedule
}

impl<'g> Sweep<'g> {
    pub fn plan(graph: &'g Graph, limits: &Limits) -> Result<Self, ExactError> {
        let order = Order::best(graph);
        if order.width >= SLOTS || LEAST_GROWTH.powi(order.width as i32 - 2) > limits.states as f64
        {
            return Err(ExactError::TooWide { frontier: order.width });
        }
        let schedule = schedule(graph, &order);
        let mut last_step = vec![0; graph.node_count()];
        for (index, &(node, link)) in schedule.iter().enumerate() {
            link.iter()
                .map(|&(other, _)| other)
                .chain([node])
                .for_each(|end| last_step[end] = index as u32);
        }

        let mut slot_of = vec![0; graph.node_count()];
        let mut free = (0..SLOTS).rev().collect::<Vec<_>>();
        let mut steps = Vec::new();
        let mut departures = [0; SLOTS];
        let mut terminals_left = graph.terminals.len();
        for (index, (node, link)) in schedule.into_iter().enumerate() {
            let (element, action, mut leaving) = match link {
                Some((other, link)) => {
                    (link, Action::Link(slot_of[node], slot_of[other]), vec![node, other])
                }
                None => {
                    let slot = free.pop().ok_or(ExactError::TooWide { frontier: order.width })?;
                    slot_of[node] = slot;
                    departures[slot] = last_step[node];
                    terminals_left -= usize::from(graph.is_terminal[node]);
                    let value =
                        slot as u8 | if graph.is_terminal[node] { HOLDS_TERMINAL } else { 0 };
                    (graph.node_element(node), Action::Enter(slot, value), Vec::new())
                }
            };
            leaving.retain(|&end| last_step[end] == index as u32);
            leaving.iter_mut().for_each(|end| *end = slot_of[*end]);
            leaving.sort_unstable();
            free.extend(&leaving);
            let all_terminals_in = terminals_left == 0;
            steps.push(Step { element, action, leaving, departures, all_terminals_in });
        }
        Ok(Self { graph, steps, width: order.width })
    }

    /// The block's chance, and the states visited.
    pub fn solve(&self, limits: &Limits) -> Result<(Chance, usize), ExactError> {
        self.forward(limits, None)
    }

    fn forward(
        &self,
        limits: &Limits,
        mut layers: Option<&mut Vec<Layer>>,
    ) -> Result<(Chance, usize), ExactError> {
        let mut states = vec![NOBODY];
        let mut masses = vec![1.0];
        let mut numbers = HashTable::<u32>::new();
        let mut total = Chance { fails: 0.0, works: 0.0 };
        let mut visited = 0;
        for step in &self.steps {
            let chance = self.graph.chances[step.element];
            // A perfect node's entry maps states one to one, so there is nothing to merge.
            let may_merge = chance.fails > 0.0 || matches!(step.action, Action::Link(..));
            numbers.clear();
            let mut next = NextLayer {
                states: Vec::with_capacity(states.len()),
                masses: Vec::with_capacity(states.len()),
                numbers: may_merge.then_some(&mut numbers),
                settled: &mut total,
            };
            let successors = next.fill(step, chance, &states, &masses, layers.is_some());
            visited += states.len();
            if (limits.interrupted)() {
                return Err(ExactError::Interrupted);
            }
            if next.states.len() > limits.states
                || layers.is_some() && visited > KEPT_LAYERS * limits.states
            {
                return Err(ExactError::TooWide { frontier: self.width });
            }
            if let Some(layers) = &mut layers {
                layers.push(Layer { masses, successors });
            }
            states = next.states;
            masses = next.masses;
        }
        Ok((total, visited))
    }

    /// The block's chance, and its derivative in the failure probability of each element that can fail.
    pub fn sensitivities(&self, limits: &Limits) -> Result<(Chance, Vec<f64>), ExactError> {
        let mut layers = Vec::new();
        let (total, _) = self.forward(limits, Some(&mut layers))?;
        let mut slopes = vec![0.0; self.graph.chances.len()];
        let mut later = Vec::<f64>::new();
        for (step, layer) in self.steps.iter().zip(layers).rev() {
            let chance = self.graph.chances[step.element];
            let risk = |number: u32| {
                later.get(number as usize).copied().unwrap_or(f64::from(number == APART))
            };
            let risks =
                layer.successors.iter().zip(layer.masses).map(|(&[if_works, if_fails], mass)| {
                    slopes[step.element] += mass * (risk(if_fails) - risk(if_works)).max(0.0);
                    chance.works * risk(if_works) + chance.fails * risk(if_fails)
                });
            later = risks.collect();
        }
        Ok((total, slopes))
    }
}
