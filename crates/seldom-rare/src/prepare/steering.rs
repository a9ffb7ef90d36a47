//! Sets up importance sampling: the policy, its tuning, and the schedule of launches.

use std::sync::Arc;

use seldom_core::{Error, Model, Quantity, Runner};

use super::{Workshop, unsuitable};
use crate::guide::counts_time;
use crate::policy::{
    BalancedLikelihoodRatio, Distances, FailureBiasing, GivenRates, Guided, Layout, Policy, Sharing,
};
use crate::sampling::{Clocks, Course, Excursions, Launcher, Schedule, Stretch};
use crate::{Method, cross_entropy};

/// The excursions of a sample may take this many events, or as many as its main path if that is more.
const EVENTS_PER_SAMPLE: f64 = 8000.0;

type AnyPolicy<'q, M> = Box<dyn Policy<M> + 'q>;

/// A course and a policy: all that importance sampling needs.
pub(crate) struct Steering<'q, M: Model> {
    model: &'q M,
    course: Arc<Course<M::State>>,
    new_policy: Box<dyn Fn() -> AnyPolicy<'q, M> + Sync + 'q>,
}

impl<'q, M: Model> Steering<'q, M> {
    pub fn launcher(&self) -> Launcher<'q, M, AnyPolicy<'q, M>> {
        Launcher::new(Excursions::new(self.model, self.course.clone(), (self.new_policy)()))
    }
}

impl<'q, M: Model> Workshop<'q, M> {
    pub(super) fn steering(
        &mut self,
        method: Method,
        notes: &mut Vec<String>,
        runner: &mut Runner,
    ) -> Result<Steering<'q, M>, Error> {
        let question = self.question;
        let settings = self.settings;
        let clocks = match method {
            Method::ExponentialTransformation => Clocks::Transformed,
            Method::Uniformization => Clocks::Thinned,
            _ => Clocks::Scaled,
        };
        let mut course = Course::new(&question, self.ordinary.home.clone(), clocks);
        let by_distance = matches!(
            method,
            Method::SimpleFailureDistance
                | Method::FailureDistance
                | Method::BalancedLikelihoodRatioCuts
        );
        let distances = move || by_distance.then(|| Distances::new(&question));
        let new_policy: Box<dyn Fn() -> AnyPolicy<'q, M> + Sync> = match method {
            Method::ZeroVariance => {
                let guide = self.guide(notes, runner)?;
                if guide.is_exact() {
                    let timed = |event| {
                        !matches!(
                            question.model.timing(event),
                            seldom_core::Timing::Immediate { .. }
                        )
                    };
                    course.launched = (0..course.launched.len()).map(timed).collect();
                }
                course.home = guide.home.clone();
                course.discount = guide.discount;
                course.launch_importance = guide.launch_value;
                course.times_excursions = counts_time(question.quantity);
                Box::new(move || Box::new(Guided::new(guide.clone())))
            }
            Method::GivenRates => {
                check_given_rates(&settings.sampling_rates, &course, question.model)?;
                Box::new(move || Box::new(GivenRates(&settings.sampling_rates)))
            }
            Method::BalancedLikelihoodRatio | Method::BalancedLikelihoodRatioCuts => {
                self.only_markov(method).and(self.without_logistics(method))?;
                Box::new(move || Box::new(BalancedLikelihoodRatio::new(&question, distances())))
            }
            Method::Excursion
            | Method::CrossEntropy
            | Method::ExponentialTransformation
            | Method::Uniformization => {
                let layout = match method {
                    Method::CrossEntropy => cross_entropy::multipliers(
                        question.model,
                        &course,
                        &self.ordinary,
                        settings,
                    ),
                    _ => Layout::Totals,
                };
                self.has_failures(method, &course)?;
                let learnt = runner.prepare(u64::MAX, |work| {
                    cross_entropy::learn(
                        &question,
                        &course,
                        &self.ordinary,
                        layout,
                        settings.stages,
                        work,
                    )
                })?;
                notes.push(learnt.describe(question.model));
                course.splits_late_paths = true;
                Box::new(move || Box::new(learnt.policy(&question)))
            }
            _ => {
                self.without_logistics(method)?;
                let simple =
                    matches!(method, Method::SimpleFailureBiasing | Method::SimpleFailureDistance);
                let sharing = if simple { Sharing::ByRate } else { Sharing::Equally };
                let failure_share = settings.failure_share;
                Box::new(move || {
                    Box::new(FailureBiasing { failure_share, sharing, distances: distances() })
                })
            }
        };
        self.has_failures(method, &course)?;
        let mut steering = Steering { model: question.model, course: Arc::new(course), new_policy };
        let schedule = self.schedule(&steering, runner)?;
        Arc::make_mut(&mut steering.course).schedule = schedule;
        Ok(steering)
    }

    pub(super) fn has_failures(
        &self,
        method: Method,
        course: &Course<M::State>,
    ) -> Result<(), Error> {
        let is_immediate = |event| {
            matches!(self.question.model.timing(event), seldom_core::Timing::Immediate { .. })
        };
        match course.launched.contains(&true)
            || course.is_guided() && (0..course.launched.len()).any(is_immediate)
        {
            true => Ok(()),
            false => unsuitable(
                method,
                "the model has no failure whose rate can be raised",
                Method::Restart,
            ),
        }
    }

    /// About one launch for each sojourn at home, if a sample can afford that, placed in time where
    /// the measure needs them.
    fn schedule(&self, steering: &Steering<'q, M>, runner: &mut Runner) -> Result<Schedule, Error> {
        let course = &steering.course;
        let mut launcher = steering.launcher();
        let sojourns = self
            .ordinary
            .sojourns
            .iter()
            .filter(|(path, _)| course.home.contains(&self.question, path.state()));
        let (masses, events_per_launch) = runner.prepare(u64::MAX, |work| {
            let mut masses = Vec::new();
            let mut launches = 0.0;
            for (path, time) in sojourns {
                let mass = launcher.mass(path, Stretch::whole(*time), work)?;
                masses.push(mass);
                if mass.is_normal() && work.events() < EVENTS_PER_SAMPLE as u64 {
                    launcher.launch(
                        path,
                        Stretch::whole(*time),
                        mass.recip(),
                        work,
                        &mut Default::default(),
                    )?;
                    launches += 1.0;
                }
            }
            Ok((masses, work.events() as f64 / f64::max(launches, 1.0)))
        })?;
        let count = masses.len() as f64;
        let per_sample =
            self.ordinary.sojourns_per_sample * count / self.ordinary.sojourns.len() as f64;
        let affordable = EVENTS_PER_SAMPLE.max(self.ordinary.steps_per_sample) / events_per_launch;
        let spacing = (per_sample / affordable.max(1.0)).max(1.0);
        let density = count / masses.iter().filter(|mass| mass.is_finite()).sum::<f64>() / spacing;
        let horizon = self.question.quantity.horizon();
        let shape = match self.question.quantity {
            _ if course.discount * horizon > 2.5 => Schedule::early(horizon, course.discount),
            Quantity::At(_) => Schedule::late(horizon, self.halvings_to_fastest(horizon)),
            _ => Schedule::even(1.0),
        };
        // With nothing to calibrate on, every sojourn launches as much as it may.
        Ok(shape.scaled(if density.is_normal() { density } else { 1e100 }))
    }

    /// How often the horizon must be halved to get down to the time of a repair.
    fn halvings_to_fastest(&self, horizon: f64) -> i32 {
        let guide = self.guide.as_ref().and_then(|guide| guide.as_ref().ok());
        guide.map_or(4, |guide| (horizon / guide.shortest_stay).log2().clamp(0.0, 40.0) as i32)
    }
}

fn check_given_rates<M: Model>(
    rates: &[(usize, f64)],
    course: &Course<M::State>,
    model: &M,
) -> Result<(), Error> {
    if rates.is_empty() {
        return Err(Error::Invalid("`given-rates` needs at least one sampling rate".into()));
    }
    let has_rate = |event: usize| {
        course
            .raisable
            .get(event)
            .is_some_and(|&r| r || matches!(model.timing(event), seldom_core::Timing::Exponential))
    };
    match rates.iter().find(|&&(event, rate)| !(has_rate(event) && rate > 0.0 && rate.is_finite()))
    {
        Some(&(event, rate)) if event < model.event_count() => Err(Error::Invalid(format!(
            "`{}` cannot be sampled at the rate {rate}: that needs a positive rate, and an exponential event or a failure",
            model.event_name(event)
        ))),
        Some((event, _)) => Err(Error::Invalid(format!("the model has no event {event}"))),
        None => Ok(()),
    }
}
