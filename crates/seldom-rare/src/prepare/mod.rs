//! Turns a method's name into a tuned estimator, or says why it does not apply.

mod family;
mod importance_sampling;
mod splitting;
mod transient;

use std::sync::Arc;

use family::{Family, Technique};
pub(crate) use importance_sampling::ImportanceSampler;
use seldom_core::internal::{Candidate, Frame, Plain, Sampler};
use seldom_core::{Error, Estimator, Model, Question, Runner};

use crate::guide::Guide;
use crate::home::PlainPilot;
use crate::quantity::QuantityTraits;
use crate::{Method, Settings};

pub(crate) fn candidate<'q>(
    method: Method,
    estimator: impl Estimator + 'q,
    notes: Vec<String>,
) -> Candidate<'q> {
    let mut candidate = Candidate::new(method.name(), estimator, notes);
    candidate.guarded = Family::of(method).is_guarded();
    candidate
}

/// What the methods share, so that pilots of several pay for it once.
pub(crate) struct Preparation<'q, M: Model> {
    pub question: Question<'q, M>,
    pub traits: QuantityTraits,
    settings: &'q Settings<'q, M::State>,
    frame: Frame<M::State>,
    pub pilot: PlainPilot<'q, M>,
    guide: Option<Result<Arc<Guide<'q, M>>, Error>>,
    has_tabulated: bool,
}

pub(crate) fn unsuitable<T>(
    method: Method,
    why: impl std::fmt::Display,
    better: Method,
) -> Result<T, Error> {
    Err(Error::Unsuitable(format!(
        "`{}` does not suit here, because {why}; use `{}`",
        method.name(),
        better.name()
    )))
}

impl<'q, M: Model> Preparation<'q, M> {
    pub fn new(
        question: &Question<'q, M>,
        settings: &'q Settings<'q, M::State>,
        runner: &mut Runner,
    ) -> Result<Self, Error> {
        if !(settings.failure_share > 0.0 && settings.failure_share < 1.0) {
            return Err(Error::Invalid(format!(
                "the failure share {} is not between 0 and 1",
                settings.failure_share
            )));
        }
        let traits = QuantityTraits::of(question.quantity)?;
        let frame = Frame::choose(question, runner)?;
        let pilot = runner.prepare(u64::MAX, |work| PlainPilot::survey(question, &frame, work))?;
        Ok(Self {
            question: *question,
            traits,
            settings,
            frame,
            pilot,
            guide: None,
            has_tabulated: false,
        })
    }

    pub fn prepare(&mut self, method: Method, runner: &mut Runner) -> Result<Candidate<'q>, Error> {
        match Family::of(method) {
            Family::Apart => unsuitable(method, "it is not made from the same pilot", Method::Auto),
            Family::Crude => {
                let sampler = Sampler::new(&self.question, &self.frame, || Plain);
                Ok(candidate(method, sampler, vec![self.frame.to_string()]))
            }

            Family::Degradation => {
                unsuitable(method, "it is for degradation processes", Method::Restart)
            }
            Family::Accelerated(technique) => self.accelerated(method, technique, runner),
        }
    }

    fn accelerated(
        &mut self,
        method: Method,
        technique: Technique,
        runner: &mut Runner,
    ) -> Result<Candidate<'q>, Error> {
        if self.traits.counts_firings {
            return unsuitable(method, "it does not count firings", Method::Crude);
        }
        if self.frame == Frame::Replications && !self.question.quantity.is_transient() {
            return unsuitable(method, "every run soon reaches the target", Method::Crude);
        }
        let mut notes = vec![self.frame.to_string()];
        match technique {
            Technique::Restart => self.restart(notes, runner),
            Technique::FixedEffort => self.fixed_effort(notes, runner),
            Technique::Forced(sojourn) => self.forced(method, sojourn, notes, runner),
            Technique::Cycles(estimator) => self.by_cycles(method, estimator, runner),
            Technique::ImportanceSampling(change) => {
                let importance_sampler =
                    self.importance_sampler(method, change, &mut notes, runner)?;
                let sampler = Sampler::new(&self.question, &self.frame, move || {
                    importance_sampler.launcher()
                });
                Ok(candidate(method, sampler, notes))
            }
        }
    }

    fn guide(
        &mut self,
        notes: &mut Vec<String>,
        runner: &mut Runner,
    ) -> Result<Arc<Guide<'q, M>>, Error> {
        self.tabulate(runner)?;
        let Self { question, settings, pilot, guide, .. } = self;
        let learn = || Guide::learn(question, pilot, settings.importance, runner).map(Arc::new);
        guide.get_or_insert_with(learn).clone().inspect(|guide| notes.push(guide.describe()))
    }

    /// Solves the guide, if that has not been tried and the model is a small chain.
    fn tabulate(&mut self, runner: &mut Runner) -> Result<(), Error> {
        if self.guide.is_none()
            && !std::mem::replace(&mut self.has_tabulated, true)
            && self.settings.importance.is_none()
        {
            self.guide = match Guide::tabulate(&self.question, &self.frame, runner) {
                Err(Error::Unsuitable(_)) => None,
                guide => guide?.map(|guide| Ok(Arc::new(guide))),
            };
        }
        Ok(())
    }

    /// Whether the model is a chain small enough for its guide to be solved, and often comes home.
    pub fn has_solved_guide(&mut self, runner: &mut Runner) -> Result<bool, Error> {
        self.tabulate(runner)?;
        Ok(matches!(&self.guide, Some(Ok(guide)) if guide.is_exact())
            && self.warm_up().is_none()
            && (self.pilot.home.is_undamaged() || matches!(self.frame, Frame::Cycles(_))))
    }

    /// That of its batches, if it has any.
    pub fn warm_up(&self) -> Option<f64> {
        if let Frame::Batches { warm_up, .. } = self.frame { Some(warm_up) } else { None }
    }

    /// If the guide, should there be one yet, found rare long stays: the plain events from one to the next.
    pub fn events_between_long_stays(&self) -> Option<f64> {
        let chance = self.guide.as_ref()?.as_ref().ok()?.rare_long_stay?;
        Some(self.pilot.steps_per_sample / self.pilot.sojourns_per_sample / chance)
    }

    fn without_logistics(&self, method: Method) -> Result<(), Error> {
        let Some(event) = self.pilot.logistic_event() else { return Ok(()) };
        let name = self.question.model.event_name(event);
        let why = format!(
            "`{name}` runs while nothing is failed, and biasing each such step makes the variance explode"
        );
        unsuitable(method, why, Method::Excursion)
    }

    fn only_markov(&self, method: Method) -> Result<(), Error> {
        match self.question.model.is_markov() {
            true => Ok(()),
            false => unsuitable(method, "the model has general delays", Method::ZeroVariance),
        }
    }
}
