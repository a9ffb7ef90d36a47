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

const BITS: usize = 6;
const SLOTS: usize = 21;
const ONES: State = ((1 << (BITS * SLOTS)) - 1) / 63;
const LEADER: u8 = 31;
const HOLDS_TERMINAL: u8 = 32;

/// The field of a slot that is empty, or whose node has failed.
const ABSENT: u8 = LEADER;
const NOBODY: State = ONES * ABSENT as State;

/// The states of a frontier this wide, at the least, as a power of this base.
const LEAST_GROWTH: f64 = 2.5;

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
            _ => {}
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

const APART: u32 = u32::MAX;
const CONNECTED: u32 = u32::MAX - 1;

impl<'g> Sweep<'g> {
    pub fn plan(graph: &'g Graph, limits: &Limits) -> Result<Self, ExactError> {
        let order = Order::best(graph);
        if order.width >= SLOTS || LEAST_GROWTH.powi(order.width as i32 - 2) > limits.states as f64
        {
            return Err(ExactError::TooWide { frontier: order.width });
        }
        let mut rank = vec![0; graph.node_count()];
        order.nodes.iter().enumerate().for_each(|(position, &node)| rank[node as usize] = position);
        let last_neighbour =
            |node: usize| graph.neighbours[node].iter().map(|&(other, _)| rank[other]).max();
        // Each node with no link, then its links back, first those that let a neighbour go.
        let mut schedule = Vec::new();
        for node in order.nodes.iter().map(|&node| node as usize) {
            let mut back: Vec<_> = graph.neighbours[node]
                .iter()
                .filter(|&&(other, _)| rank[other] < rank[node])
                .collect();
            back.sort_by_key(|&&(other, _)| last_neighbour(other));
            schedule.push((node, None));
            schedule.extend(back.into_iter().map(|&(other, link)| (node, Some((other, link)))));
        }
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
            steps.push(Step {
                element,
                action,
                leaving,
                departures,
                all_terminals_in: terminals_left == 0,
            });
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
        // The table holds only positions in `next_states`, so that it stays in the cache.
        let mut numbers = HashTable::<u32>::new();
        let mut total = Chance { fails: 0.0, works: 0.0 };
        let mut visited = 0;
        for step in &self.steps {
            let chance = self.graph.chances[step.element];
            let mut next_states = Vec::with_capacity(states.len());
            let mut next_masses = Vec::with_capacity(states.len());
            // A perfect node's entry maps states one to one, so there is nothing to merge.
            let may_merge = chance.fails > 0.0 || matches!(step.action, Action::Link(..));
            numbers.clear();
            let mut follow = |next: Next, mass: f64| match next {
                Next::Apart => {
                    total.fails += mass;
                    APART
                }
                Next::Connected => {
                    total.works += mass;
                    CONNECTED
                }
                Next::Open(next) => {
                    let fresh = next_states.len() as u32;
                    let number = if may_merge {
                        let state = |&number: &u32| -> State { next_states[number as usize] };
                        let hash = |state: State| FxBuildHasher.hash_one(state);
                        let entry =
                            numbers.entry(hash(next), |n| state(n) == next, |n| hash(state(n)));
                        *entry.or_insert(fresh).get()
                    } else {
                        fresh
                    };
                    if number == fresh {
                        next_states.push(next);
                        next_masses.push(0.0);
                    }
                    next_masses[number as usize] += mass;
                    number
                }
            };
            let mut successors = Vec::new();
            for (&state, &mass) in states.iter().zip(&masses) {
                let if_works = step.apply(state, true);
                let if_fails = if chance.fails > 0.0 { step.apply(state, false) } else { if_works };
                let both = if if_works == if_fails {
                    [follow(if_works, mass); 2]
                } else {
                    [follow(if_works, mass * chance.works), follow(if_fails, mass * chance.fails)]
                };
                successors.extend(layers.is_some().then_some(both));
            }
            visited += states.len();
            if (limits.interrupted)() {
                return Err(ExactError::Interrupted);
            }
            if next_states.len() > limits.states || layers.is_some() && visited > 8 * limits.states
            {
                return Err(ExactError::TooWide { frontier: self.width });
            }
            let masses = std::mem::replace(&mut masses, next_masses);
            layers.iter_mut().for_each(|layers| {
                layers.push(Layer {
                    masses: masses.clone(),
                    successors: std::mem::take(&mut successors),
                })
            });
            states = next_states;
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
