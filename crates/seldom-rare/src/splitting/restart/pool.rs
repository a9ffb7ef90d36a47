//! The retrials of a Markov chain that are in the same state, kept as counts.
//!
//! One multinomial draw has the law of all their separate steps, at the cost of a few. That is what lets
//! RESTART get past a step with a chance of one in a billion.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;

use rand_distr::{Binomial, Poisson};
use rustc_hash::FxHashMap;
use seldom_core::internal::Path;
use seldom_core::{Event, Model, Stream};

/// Below this chance a binomial count is drawn as Poisson's, since one minus it has too few digits.
const POISSON_CHANCE: f64 = 1e-9;

pub(super) struct Group<'q, M: Model> {
    pub path: Path<'q, M>,
    /// How many trials were born at each threshold, up to their present level.
    pub counts: Vec<u64>,
}

/// All that bears on the future of a group in a tangible state: that state, its level and its path's score.
type Key<State> = (State, usize, u64);

impl<M: Model> Group<'_, M> {
    pub fn level(&self) -> u32 {
        self.counts.len() as u32 - 1
    }

    pub fn total(&self) -> u64 {
        self.counts.iter().fold(0, |sum, &count| sum.saturating_add(count))
    }

    pub fn is_tangible(&self) -> bool {
        self.path.simulator().choices().is_empty()
    }

    fn key(&self) -> Option<Key<M::State>> {
        let key = || (self.path.state().clone(), self.counts.len(), self.path.score().to_bits());
        self.is_tangible().then(key)
    }

    /// The events that may come next, each with its chance if none before it is taken.
    pub fn options(&self) -> Vec<(Event, f64)> {
        let simulator = self.path.simulator();
        let mut options = simulator.choices().to_vec();
        if options.is_empty() {
            let rates = simulator.rates().iter().copied().enumerate();
            options.extend(rates.filter(|&(_, rate)| rate > 0.0));
        }
        // With the rarest first, no chance is computed as a small difference.
        options.sort_by(|a, b| a.1.total_cmp(&b.1));
        let mut later = 0.0;
        for (_, rate) in options.iter_mut().rev() {
            later += *rate;
            *rate /= later;
        }
        options
    }

    /// Takes each trial out with this chance, and returns their counts if there are any.
    pub fn thin(&mut self, chance: f64, stream: &mut Stream) -> Option<Vec<u64>> {
        let mut taken = Vec::new();
        for birth in 0..self.counts.len() {
            let count = binomial(self.counts[birth], chance, stream);
            if count > 0 {
                self.counts[birth] -= count;
                taken.resize(self.counts.len(), 0);
                taken[birth] = count;
            }
        }
        Some(taken).filter(|taken| !taken.is_empty())
    }
}

fn binomial(trials: u64, chance: f64, stream: &mut Stream) -> u64 {
    if trials == 0 {
        0
    } else if chance < POISSON_CHANCE {
        let law = Poisson::new(trials as f64 * chance);
        law.map_or(0, |law| (stream.sample(law) as u64).min(trials))
    } else {
        Binomial::new(trials, chance).map_or(trials, |law| stream.sample(law))
    }
}

/// Groups in the order of their arrival. One that finds its like waiting joins it.
pub(super) struct Pool<'q, M: Model> {
    groups: VecDeque<Group<'q, M>>,
    /// For each key, how many groups had arrived before its own; and how many have left.
    tickets: FxHashMap<Key<M::State>, usize>,
    served: usize,
}

impl<M: Model> Default for Pool<'_, M> {
    fn default() -> Self {
        Self { groups: VecDeque::new(), tickets: FxHashMap::default(), served: 0 }
    }
}

impl<'q, M: Model> Pool<'q, M> {
    pub fn push(&mut self, group: Group<'q, M>) {
        match group.key().map(|key| self.tickets.entry(key)) {
            Some(Entry::Occupied(ticket)) => {
                let counts = &mut self.groups[ticket.get() - self.served].counts;
                for (count, more) in counts.iter_mut().zip(group.counts) {
                    *count = count.saturating_add(more);
                }
                return;
            }
            Some(Entry::Vacant(ticket)) => _ = ticket.insert(self.served + self.groups.len()),
            None => {}
        }
        self.groups.push_back(group);
    }

    pub fn pop(&mut self) -> Option<Group<'q, M>> {
        let group = self.groups.pop_front()?;
        self.served += 1;
        if let Some(key) = group.key() {
            self.tickets.remove(&key);
        }
        Some(group)
    }

    pub fn len(&self) -> usize {
        self.groups.len()
    }
}
