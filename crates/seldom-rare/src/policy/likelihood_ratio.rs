//! Balanced likelihood ratios (Alexopoulos and Shultes; Nicola et al. 2001, III-A-6).
//!
//! Each failure leaves its likelihood ratio on the stack of its class of rates. A repair in that
//! class has its probability scaled by the top of the stack, and so cancels it.

use std::collections::BTreeMap;

use seldom_core::{Error, Event, Model, Question, Work};

use super::biasing::share_out;
use super::{Distances, Policy, Sharing, Step, TangibleState};
use crate::outcomes::Outcomes;

/// No stacked ratio is larger, so failures always get a fair part of a step.
const LARGEST_RATIO: f64 = 0.5;

/// What is left of a repair that would end the excursion. The second failure is all but forced.
const LAST_REPAIR: f64 = 1e-3;

pub(crate) struct BalancedLikelihoodRatio<'q, M: Model> {
    model: &'q M,
    outcomes: Outcomes<'q, M>,
    cuts: Option<Distances<'q, M>>,
    /// The decade of a failure's rate, or of the failure that a repair undoes, once it is known.
    classes: Vec<Option<i32>>,
    stacks: BTreeMap<i32, Vec<f64>>,
}

impl<'q, M: Model> BalancedLikelihoodRatio<'q, M> {
    pub fn new(question: &Question<'q, M>, cuts: Option<Distances<'q, M>>) -> Self {
        let model = question.model;
        Self {
            model,
            outcomes: Outcomes::new(model),
            cuts,
            classes: vec![None; model.event_count()],
            stacks: BTreeMap::new(),
        }
    }

    /// Tries a repair. Returns the class of the failure that it makes likelier, and whether it
    /// leaves no damage.
    fn try_repair(
        &mut self,
        current: &TangibleState<'_, M>,
        repair: Event,
        work: &mut Work,
    ) -> Result<(i32, bool), Error> {
        let model = self.model;
        let classes = &self.classes;
        let mut class = classes[repair];
        let mut is_last = true;
        self.outcomes.each(current.state, Some(repair), work, |next, _| {
            is_last &= model.damage(next) == 0;
            let restored = |&e: &Event| {
                current.raisable[e] && model.rate(next, e).is_ok_and(|r| r > current.rates[e])
            };
            class = class
                .or_else(|| (0..classes.len()).filter(restored).filter_map(|e| classes[e]).max());
        })?;
        Ok((class.unwrap_or(i32::MIN), is_last))
    }

    fn push(&mut self, failure: Event, ratio: f64) {
        let class = self.classes[failure].unwrap_or(i32::MIN);
        self.stacks.entry(class).or_default().push(ratio.min(LARGEST_RATIO));
    }
}

impl<M: Model> Policy<M> for BalancedLikelihoodRatio<'_, M> {
    fn tilt(
        &mut self,
        current: &TangibleState<'_, M>,
        sampling: &mut [f64],
        work: &mut Work,
    ) -> Result<(), Error> {
        for (failure, rate) in current.failures() {
            self.classes[failure].get_or_insert_with(|| rate.log10().round() as i32);
        }
        let mut freed = current.failure_rate();
        let may_be_last = self.stacks.values().map(Vec::len).sum::<usize>() <= 1;
        for (repair, &rate) in current.rates.iter().enumerate() {
            if rate == 0.0 || current.raisable[repair] || current.launching || freed == 0.0 {
                continue;
            }
            let (class, is_last) = match self.classes[repair] {
                Some(class) if !may_be_last => (class, false),
                _ => self.try_repair(current, repair, work)?,
            };
            self.classes[repair] = Some(class);
            let top = self.stacks.get(&class).and_then(|stack| stack.last());
            sampling[repair] =
                rate * if is_last { LAST_REPAIR } else { *top.unwrap_or(&LARGEST_RATIO) };
            freed += rate - sampling[repair];
        }
        share_out(freed, Sharing::Equally, self.cuts.as_mut(), current, sampling, work)
    }

    fn launched(&mut self, event: Event, ratio: f64) {
        self.stacks.values_mut().for_each(Vec::clear);
        self.push(event, ratio.max(LARGEST_RATIO));
    }

    fn stepped(&mut self, step: &Step) {
        match step.event {
            Some(failure) if self.model.is_failure(failure) => self.push(failure, step.ratio),
            Some(repair) => {
                _ = self.classes[repair].and_then(|class| self.stacks.get_mut(&class)?.pop())
            }
            None => {}
        }
    }
}
