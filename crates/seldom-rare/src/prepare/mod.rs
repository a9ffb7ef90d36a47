//! Turns a method's name into a tuned estimator, or says why it does not apply.

mod splitting;
mod steering;
mod transient;

use std::sync::Arc;

use seldom_core::internal::{Candidate, Frame, Plain, Sampler};
use seldom_core::{Error, Estimator, Goal, Model, Quantity, Question, Runner};
pub(crate) use steering::Steering;

use crate::guide::Guide;
use crate::home::Ordinary;
use crate::{Method, Settings};

pub(crate) fn candidate<'q>(
    method: Method,
    estimator: impl Estimator + 'q,
    notes: Vec<String>,
) -> Candidate<'q> {
    let mut candidate = Candidate::new(method.name(), estimator, notes);
    candidate.guarded = matches!(method, Method::ZeroVariance | Method::Laplace);
    candidate
}

/// What the methods share, so that pilots of several pay for it once.
pub(crate) struct Workshop<'q, M: Model> {
    pub question: Question<'q, M>,
    settings: &'q Settings<'q, M::State>,
    frame: Frame<M::State>,
    pub ordinary: Ordinary<'q, M>,
    guide: Option<Result<Arc<Guide<'q, M>>, Error>>,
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

impl<'q, M: Model> Workshop<'q, M> {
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
        let frame = Frame::choose(question, runner)?;
        let ordinary = runner.prepare(u64::MAX, |work| Ordinary::survey(question, &frame, work))?;
        Ok(Self { question: *question, settings, frame, ordinary, guide: None })
    }

    pub fn prepare(
        &mut self,
        method: Method,
        goal: &Goal,
        runner: &mut Runner,
    ) -> Result<Candidate<'q>, Error> {
        let question = self.question;
        let mut notes = vec![self.frame.to_string()];
        match method {
            Method::Auto => return crate::select::best(self, goal, runner),
            Method::Crude => {
                return Ok(candidate(
                    method,
                    Sampler::new(&question, &self.frame, || Plain),
                    notes,
                ));
            }
            Method::AsmussenKroese | Method::Splitting | Method::SplittingAsmussenKroese => {
                return unsuitable(method, "it is for degradation processes", Method::Restart);
            }
            _ if matches!(question.quantity, Quantity::Throughput(_)) => {
                return unsuitable(method, "it does not count firings", Method::Crude);
            }
            _ if self.frame == Frame::Replications && !question.quantity.is_transient() => {
                return unsuitable(method, "every run soon reaches the target", Method::Crude);
            }
            Method::Restart => return self.restart(notes, runner),
            Method::FixedEffort => return self.fixed_effort(notes, runner),
            Method::Forcing | Method::Conditioning => return self.forced(method, notes, runner),
            Method::Bounds | Method::Laplace => return self.by_cycles(method, runner),
            _ => {}
        }
        let steering = self.steering(method, &mut notes, runner)?;
        Ok(candidate(
            method,
            Sampler::new(&question, &self.frame, move || steering.launcher()),
            notes,
        ))
    }

    fn guide(
        &mut self,
        notes: &mut Vec<String>,
        runner: &mut Runner,
    ) -> Result<Arc<Guide<'q, M>>, Error> {
        let Self { question, settings, frame, ordinary, guide } = self;
        let learn =
            || Guide::learn(question, frame, ordinary, settings.importance, runner).map(Arc::new);
        guide.get_or_insert_with(learn).clone().inspect(|guide| notes.push(guide.describe()))
    }

    /// Whether the guide, if there is one yet, found time that only its own excursions can measure.
    pub fn has_rare_long_stays(&self) -> bool {
        matches!(&self.guide, Some(Ok(guide)) if guide.has_rare_long_stays)
    }

    fn without_logistics(&self, method: Method) -> Result<(), Error> {
        let Some(event) = self.ordinary.logistic_event() else { return Ok(()) };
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
