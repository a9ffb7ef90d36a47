//! How near to the target each failure would bring the system.

use rustc_hash::FxHashMap;
use seldom_core::internal::fingerprint;
use seldom_core::{Error, Model, Question, Work};

use super::TangibleState;
use crate::home::distance;
use crate::outcomes::Outcomes;

/// Marks a failure that has not been tried yet. No real distance is this large.
const UNKNOWN: u32 = u32::MAX;

/// The cache is emptied beyond this many distances, which holds them to 16 MiB.
const MOST_REMEMBERED: usize = 1 << 22;

/// Failure distances, found by trial firings and remembered for states at the same distances.
pub(crate) struct Distances<'q, M: Model> {
    question: Question<'q, M>,
    outcomes: Outcomes<'q, M>,
    known: FxHashMap<u64, Vec<u32>>,
}

impl<'q, M: Model> Distances<'q, M> {
    pub fn new(question: &Question<'q, M>) -> Self {
        Self {
            question: *question,
            outcomes: Outcomes::new(question.model),
            known: FxHashMap::default(),
        }
    }

    /// The distance now, and by event the distance after each enabled failure.
    pub fn at(
        &mut self,
        current: &TangibleState<'_, M>,
        work: &mut Work,
    ) -> Result<(u32, &[u32]), Error> {
        let Self { question, outcomes, known } = self;
        let mut now = u32::MAX;
        let mut key = 0;
        for way in 0..question.target.way_count() {
            let distance = question.target.distance(way, current.state);
            now = now.min(distance);
            key = fingerprint(&(key, distance));
        }
        if known.len() * current.rates.len() > MOST_REMEMBERED {
            known.clear();
        }
        let after = known.entry(key).or_insert_with(|| vec![UNKNOWN; current.rates.len()]);
        for (event, _) in current.failures() {
            if after[event] == UNKNOWN {
                after[event] = UNKNOWN - 1;
                outcomes.each(current.state, Some(event), work, |next, _| {
                    after[event] = after[event].min(distance(question, next));
                })?;
            }
        }
        Ok((now, after))
    }
}
