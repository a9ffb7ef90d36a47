//! The tangible markings that follow a marking, with immediate firings eliminated.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;
use seldom_core::internal::{LONGEST_STREAK, checked_rate, endless_streak, keep_highest_priority};
use seldom_core::{Event, Fault, Model, Timing};

use super::ExploreError;
use super::independence::Independence;
use crate::compile::{CompiledNet, Marking};

/// Firings without a choice that are followed before looking for a loop, which costs a copy.
const FIRST_LOOP_CHECK: u32 = 64;

/// Token counts, over all the vanishing markings that one firing may lead through.
const MOST_VANISHING_TOKENS: usize = 20_000_000;

/// The same bound for a net of few places, where a marking's own moves outweigh its tokens.
const MOST_VANISHING_MARKINGS: usize = 200_000;

/// Follows one firing at a time.
#[doc(hidden)]
pub struct Successors<'n> {
    net: &'n CompiledNet,
    independence: Cow<'n, Independence>,
    timed: Vec<Event>,
    immediates: Vec<Event>,
    next: Marking,
    choices: Vec<(Event, f64)>,
    /// An event whose firings are counted, and their rate since it was last reset.
    pub(super) counted: Option<(Event, f64)>,
}

/// A marking that immediate firings pass through or end in.
#[derive(Default)]
struct Node {
    moves: BTreeMap<usize, f64>,
    sources: BTreeSet<usize>,
    /// Firings of the counted event, on the scale of `moves`.
    firings: f64,
    choice: Option<Event>,
}

impl<'n> Successors<'n> {
    /// For this net.
    pub fn new(net: &'n CompiledNet) -> Self {
        Self::with(net, Cow::Owned(Independence::new(net)))
    }

    pub(super) fn with(net: &'n CompiledNet, independence: Cow<'n, Independence>) -> Self {
        let is_immediate = |&event: &Event| matches!(net.timing(event), Timing::Immediate { .. });
        let (immediates, timed) = (0..net.event_count()).partition(is_immediate);
        Self {
            net,
            independence,
            timed,
            immediates,
            next: Marking::new(),
            choices: Vec::new(),
            counted: None,
        }
    }

    /// Visits the first tangible markings, with their probabilities.
    pub fn of_start(&mut self, mut visit: impl FnMut(&Marking, f64)) -> Result<(), ExploreError> {
        self.next = self.net.initial_state();
        self.settle(1.0, &mut visit)
    }

    /// Visits the tangible successors of a tangible marking, with their rates.
    #[inline]
    pub fn of(
        &mut self,
        marking: &Marking,
        mut visit: impl FnMut(&Marking, f64),
    ) -> Result<(), ExploreError> {
        for index in 0..self.timed.len() {
            let event = self.timed[index];
            let rate = checked_rate(self.net, marking, event)?;
            if rate > 0.0 {
                self.next.clone_from(marking);
                self.fire(event, rate)?;
                self.settle(rate, &mut visit)?;
            }
        }
        Ok(())
    }

    /// Visits the tangible markings that a firing of the timed `event` leads to, with their chances.
    pub fn after(
        &mut self,
        marking: &Marking,
        event: Event,
        mut visit: impl FnMut(&Marking, f64),
    ) -> Result<(), ExploreError> {
        self.next.clone_from(marking);
        self.fire(event, 1.0)?;
        self.settle(1.0, &mut visit)
    }

    /// The mean firings of `counted` in a firing of the timed `event`, and the immediates that follow.
    pub fn count(
        &mut self,
        marking: &Marking,
        event: Event,
        counted: Event,
    ) -> Result<f64, ExploreError> {
        self.counted = Some((counted, 0.0));
        self.after(marking, event, |_, _| {})?;
        Ok(self.counted.take().map_or(0.0, |(_, firings)| firings))
    }

    #[inline]
    fn fire(&mut self, event: Event, rate: f64) -> Result<(), Fault> {
        if let Some((counted, sum)) = &mut self.counted
            && *counted == event
        {
            *sum += rate;
        }
        self.net.fire(&mut self.next, event)
    }

    #[inline]
    fn find_choices(&mut self) -> Result<(), Fault> {
        self.choices.clear();
        for &event in &self.immediates {
            let weight = checked_rate(self.net, &self.next, event)?;
            self.choices.extend((weight > 0.0).then_some((event, weight)));
        }
        keep_highest_priority(self.net, &mut self.choices);
        if self.choices.len() > 1 {
            self.independence.narrow(&mut self.choices);
        }
        Ok(())
    }

    #[inline]
    fn settle(
        &mut self,
        rate: f64,
        visit: &mut impl FnMut(&Marking, f64),
    ) -> Result<(), ExploreError> {
        // Brent's method: a loop comes back to the marking at the last power of two.
        let mut earlier = None;
        for firings in 1..=LONGEST_STREAK {
            self.find_choices()?;
            let only = match self.choices[..] {
                [] => {
                    visit(&self.next, rate);
                    return Ok(());
                }
                [(only, _)] => only,
                _ => return self.eliminate(rate, visit),
            };
            if earlier.as_ref() == Some(&self.next) {
                return Err(self.endless(only, &self.next).into());
            }
            if firings >= FIRST_LOOP_CHECK && firings.is_power_of_two() {
                earlier = Some(self.next.clone());
            }
            self.fire(only, rate)?;
        }
        Err(endless_streak(self.net, self.choices[0].0, &self.next).into())
    }

    /// The graph of immediate firings from `next`. Node 0 is a source that leads to node 1, `next`.
    fn vanishing_graph(&mut self, rate: f64) -> Result<(Vec<Node>, Vec<Marking>), ExploreError> {
        let mut markings = vec![Marking::new(), self.next.clone()];
        let mut numbers = FxHashMap::from_iter([(self.next.clone(), 1)]);
        let mut nodes = vec![Node { moves: [(1, rate)].into(), ..Node::default() }];
        let most = MOST_VANISHING_MARKINGS.min(MOST_VANISHING_TOKENS / self.next.len());
        while let Some(marking) = markings.get(nodes.len()) {
            self.next.clone_from(marking);
            self.find_choices()?;
            let mut node = Node { choice: self.choices.first().map(|c| c.0), ..Node::default() };
            if let (Some(event), true) = (node.choice, markings.len() > most) {
                return Err(ExploreError::TooManyChoices(self.net.event_name(event)));
            }
            for &(event, weight) in &self.choices {
                let mut successor = self.next.clone();
                self.net.fire(&mut successor, event)?;
                let number = *numbers.entry(successor).or_insert_with_key(|successor| {
                    markings.push(successor.clone());
                    markings.len() - 1
                });
                *node.moves.entry(number).or_default() += weight;
                node.firings +=
                    if self.counted.is_some_and(|c| c.0 == event) { weight } else { 0.0 };
            }
            nodes.push(node);
        }
        for from in 0..nodes.len() {
            for to in nodes[from].moves.keys().copied().collect::<Vec<_>>() {
                nodes[to].sources.insert(from);
            }
        }
        Ok((nodes, markings))
    }

    /// Removes the vanishing markings one by one, as GTH does, so loops lose no accuracy.
    #[cold]
    fn eliminate(
        &mut self,
        rate: f64,
        visit: &mut impl FnMut(&Marking, f64),
    ) -> Result<(), ExploreError> {
        let (mut nodes, markings) = self.vanishing_graph(rate)?;
        for gone in 1..nodes.len() {
            let Some(event) = nodes[gone].choice else { continue };
            let mut node = std::mem::take(&mut nodes[gone]);
            node.moves.remove(&gone);
            let total: f64 = node.moves.values().sum();
            if node.moves.is_empty() {
                return Err(self.endless(event, &markings[gone]).into());
            }
            for &source in &node.sources {
                let Some(inflow) = nodes[source].moves.remove(&gone) else { continue };
                nodes[source].firings += inflow * (node.firings / total);
                for (&to, weight) in &node.moves {
                    *nodes[source].moves.entry(to).or_default() += inflow * (weight / total);
                    nodes[to].sources.insert(source);
                }
            }
        }
        if let Some((_, sum)) = &mut self.counted {
            *sum += nodes[0].firings;
        }
        nodes[0].moves.iter().for_each(|(&to, &rate)| visit(&markings[to], rate));
        Ok(())
    }

    fn endless(&self, event: Event, marking: &Marking) -> Fault {
        Fault::new(format!(
            "an endless loop of immediate transitions: time never passes once `{}` is enabled in {}",
            self.net.event_name(event),
            self.net.describe(marking)
        ))
    }
}
