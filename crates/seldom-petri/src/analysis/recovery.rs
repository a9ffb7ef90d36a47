//! Where the tokens go after a failure, and about how long they stay away.
//!
//! One repair in a million may last so long that it decides the answer. It is sampled only if its
//! states are told apart from those of an ordinary repair, however far down the net they part.

use std::collections::BTreeSet;

use seldom_core::{Event, Model, Timing};

use crate::analysis::causes::typical_rates;
use crate::compile::CompiledNet;

/// Stages of a recovery beyond these add nothing to its time.
const LONGEST_RECOVERY: usize = 24;

pub(crate) struct RecoveryTimes<'n> {
    net: &'n CompiledNet,
    /// For each place that starts empty, the transitions that take from it.
    takers: Vec<Vec<Event>>,
    /// The mean time until a token in the place is gone, or back in a place that starts marked.
    times: Vec<f64>,
}

impl<'n> RecoveryTimes<'n> {
    /// The places that the tokens of `causes` pass through, for which no times are needed.
    pub fn passed(net: &'n CompiledNet, causes: &[Event]) -> BTreeSet<usize> {
        Self::untimed(net).of(causes)
    }

    fn untimed(net: &'n CompiledNet) -> Self {
        let mut takers = vec![Vec::new(); net.initial.len()];
        for (event, shape) in net.shapes.iter().enumerate() {
            let emptied = shape
                .effects
                .iter()
                .filter(|&&(place, effect)| effect.removes && net.initial[place] == 0);
            emptied.for_each(|&(place, _)| takers[place].push(event));
        }
        Self { net, takers, times: vec![0.0; net.initial.len()] }
    }

    pub fn new(net: &'n CompiledNet) -> Self {
        let typical_rates = &typical_rates(net);
        let mut recovery_times = Self::untimed(net);
        for _ in 0..LONGEST_RECOVERY {
            let times = (0..net.initial.len())
                .map(|place| recovery_times.time_from(place, typical_rates))
                .collect();
            if std::mem::replace(&mut recovery_times.times, times) == recovery_times.times {
                break;
            }
        }
        recovery_times
    }

    fn filled_by(&self, event: Event) -> impl Iterator<Item = usize> + '_ {
        let effects = self.net.shapes[event].effects.iter();
        effects
            .filter(|&&(place, effect)| effect.adds && self.net.initial[place] == 0)
            .map(|&(place, _)| place)
    }

    fn time_from(&self, place: usize, typical_rates: &[f64]) -> f64 {
        let is_immediate =
            |event: Event| matches!(self.net.timing(event), Timing::Immediate { .. });
        let takers = self.takers[place].iter().copied().filter(|&event| typical_rates[event] > 0.0);
        // An immediate may be blocked, so a timed taker shows that the token does wait here.
        let waits = takers.clone().any(|event| !is_immediate(event));
        let mut total = 0.0;
        let mut time = f64::from(waits);
        for event in takers.filter(|&event| is_immediate(event) != waits) {
            let onward = self.filled_by(event).map(|next| self.times[next]).fold(0.0, f64::max);
            total += typical_rates[event];
            time += typical_rates[event] * onward;
        }
        if total > 0.0 { time / total } else { 0.0 }
    }

    /// The place's time as a power of sixteen, or `None` if no time is known to pass.
    pub fn scale(&self, place: usize) -> Option<i32> {
        Some(self.times[place])
            .filter(|&time| time > 0.0)
            .map(|time| (time.log2() / 4.0).round() as i32)
    }

    /// The places that the tokens of `causes` pass through.
    pub fn of(&self, causes: &[Event]) -> BTreeSet<usize> {
        let mut places = BTreeSet::new();
        let mut pending = causes.to_vec();
        let mut seen: BTreeSet<Event> = causes.iter().copied().collect();
        while let Some(event) = pending.pop() {
            for place in self.filled_by(event).filter(|&place| places.insert(place)) {
                pending.extend(self.takers[place].iter().filter(|&&taker| seen.insert(taker)));
            }
        }
        places
    }
}
