//! Looks ahead through immediate events, without drawing random numbers.

use seldom_core::internal::{checked_rate, keep_highest_priority};
use seldom_core::{Error, Event, Model, Work};

use crate::timing::is_immediate;

/// Firings that one look may take. Whatever lies beyond is left out, which costs only variance.
const MOST_FIRINGS: usize = 256;

/// Enumerates the tangible states that a firing can lead to.
pub(crate) struct Outcomes<'q, M: Model> {
    model: &'q M,
    immediates: Vec<Event>,
    /// States with their probabilities, in breadth-first order. Slots are kept for their storage.
    queue: Vec<(M::State, f64)>,
    choices: Vec<(Event, f64)>,
}

impl<'q, M: Model> Outcomes<'q, M> {
    pub fn new(model: &'q M) -> Self {
        let immediates =
            (0..model.event_count()).filter(|&event| is_immediate(model, event)).collect();
        Self { model, immediates, queue: vec![(model.initial_state(), 1.0)], choices: Vec::new() }
    }

    /// Visits each tangible state, with its probability, that follows `event` or else `state` itself.
    pub fn each(
        &mut self,
        state: &M::State,
        event: Option<Event>,
        work: &mut Work,
        mut visit: impl FnMut(&M::State, f64),
    ) -> Result<(), Error> {
        self.queue[0].0.clone_from(state);
        self.queue[0].1 = 1.0;
        event.map_or(Ok(()), |event| self.model.fire(&mut self.queue[0].0, event))?;
        let mut done = 0;
        let mut queued = 1;
        while done < queued {
            self.choices.clear();
            for &immediate in &self.immediates {
                let weight = checked_rate(self.model, &self.queue[done].0, immediate)?;
                self.choices.extend((weight > 0.0).then_some((immediate, weight)));
            }
            keep_highest_priority(self.model, &mut self.choices);
            if self.choices.is_empty() {
                visit(&self.queue[done].0, self.queue[done].1);
            }
            let total: f64 = self.choices.iter().map(|&(_, weight)| weight).sum();
            for &(choice, weight) in self.choices.iter().filter(|_| done < MOST_FIRINGS) {
                if queued == self.queue.len() {
                    self.queue.push(self.queue[done].clone());
                }
                let (earlier, later) = self.queue.split_at_mut(queued);
                later[0].0.clone_from(&earlier[done].0);
                later[0].1 = earlier[done].1 * weight / total;
                self.model.fire(&mut later[0].0, choice)?;
                queued += 1;
            }
            done += 1;
        }
        work.count(queued as u64)
    }
}
