//! Sets up importance sampling: the policy, its tuning, and the schedule of launches.

use std::sync::Arc;

use seldom_core::{Error, Model, Runner};

use super::family::ChangeOfMeasure;
use super::{Preparation, unsuitable};
use crate::guide::counts_time;
use crate::policy::{
    BalancedLikelihoodRatio, Distances, FailureBiasing, GivenRates, Guided, Layout, Policy,
};
use crate::sampling::{Excursions, Launcher, SamplingPlan, Schedule, Stretch};
use crate::timing::{is_exponential, is_immediate};
use crate::{Method, cross_entropy};

/// The excursions of a sample may take this many events, or as many as its main path if that is more.
const EVENTS_PER_SAMPLE: f64 = 8000.0;

/// If importance fades by more than `exp(STEEP_FADING)`, about 12, over the horizon, late launches
/// are worth so little that the schedule favours early ones.
const STEEP_FADING: f64 = 2.5;

/// With nothing to calibrate on, this density makes every sojourn launch as much as it may.
const UNCALIBRATED_DENSITY: f64 = 1e100;

/// With no guide, the time of a repair is unknown, and late launches are only mildly favoured.
const DEFAULT_HALVINGS: i32 = 4;

/// More halvings would bring the last pieces of the schedule near the rounding error of the
/// horizon.
const MOST_HALVINGS: f64 = 40.0;

type AnyPolicy<'q, M> = Box<dyn Policy<M> + 'q>;
type PolicyFactory<'q, M> = Box<dyn Fn() -> AnyPolicy<'q, M> + Sync + 'q>;

/// A plan and a policy: all that importance sampling needs.
pub(crate) struct ImportanceSampler<'q, M: Model> {
    model: &'q M,
    plan: Arc<SamplingPlan<M::State>>,
    new_policy: PolicyFactory<'q, M>,
}

impl<'q, M: Model> ImportanceSampler<'q, M> {
    pub fn launcher(&self) -> Launcher<'q, M, AnyPolicy<'q, M>> {
        Launcher::new(Excursions::new(self.model, self.plan.clone(), (self.new_policy)()))
    }
}

impl<'q, M: Model> Preparation<'q, M> {
    pub(super) fn importance_sampler(
        &mut self,
        method: Method,
        change: ChangeOfMeasure,
        notes: &mut Vec<String>,
        runner: &mut Runner,
    ) -> Result<ImportanceSampler<'q, M>, Error> {
        let mut plan = SamplingPlan::new(&self.question, self.pilot.home.clone(), change.clocks());
        let new_policy = self.policy(method, change, &mut plan, notes, runner)?;
        self.has_failures(method, &plan)?;
        let mut importance_sampler =
            ImportanceSampler { model: self.question.model, plan: Arc::new(plan), new_policy };
        let schedule = self.schedule(&importance_sampler, runner)?;
        Arc::make_mut(&mut importance_sampler.plan).schedule = schedule;
        Ok(importance_sampler)
    }

    /// Checks that the change of measure applies, tunes it, and fits `plan` to it.
    fn policy(
        &mut self,
        method: Method,
        change: ChangeOfMeasure,
        plan: &mut SamplingPlan<M::State>,
        notes: &mut Vec<String>,
        runner: &mut Runner,
    ) -> Result<PolicyFactory<'q, M>, Error> {
        let question = self.question;
        let settings = self.settings;
        let distances = move |wanted: bool| wanted.then(|| Distances::new(&question));
        match change {
            ChangeOfMeasure::ZeroVariance => self.guided_policy(plan, notes, runner),
            ChangeOfMeasure::GivenRates => {
                check_given_rates(&settings.sampling_rates, plan, question.model)?;
                Ok(Box::new(move || Box::new(GivenRates(&settings.sampling_rates))))
            }
            ChangeOfMeasure::FailureBiasing { sharing, by_distance } => {
                self.without_logistics(method)?;
                let failure_share = settings.failure_share;
                Ok(Box::new(move || {
                    let distances = distances(by_distance);
                    Box::new(FailureBiasing { failure_share, sharing, distances })
                }))
            }
            ChangeOfMeasure::BalancedLikelihoodRatio { by_distance } => {
                self.only_markov(method).and(self.without_logistics(method))?;
                Ok(Box::new(move || {
                    Box::new(BalancedLikelihoodRatio::new(&question, distances(by_distance)))
                }))
            }
            ChangeOfMeasure::LearntMultipliers => {
                let layout =
                    cross_entropy::multipliers(question.model, plan, &self.pilot, settings);
                self.learnt_policy(method, layout, plan, notes, runner)
            }
            ChangeOfMeasure::LearntTotals(_) => {
                self.learnt_policy(method, Layout::Totals, plan, notes, runner)
            }
        }
    }

    fn guided_policy(
        &mut self,
        plan: &mut SamplingPlan<M::State>,
        notes: &mut Vec<String>,
        runner: &mut Runner,
    ) -> Result<PolicyFactory<'q, M>, Error> {
        let guide = self.guide(notes, runner)?;
        if guide.is_exact() {
            let is_timed = |event| !is_immediate(self.question.model, event);
            plan.launched = (0..plan.launched.len()).map(is_timed).collect();
        }
        plan.home = guide.home.clone();
        plan.discount = guide.discount;
        plan.launch_importance = guide.launch_value;
        plan.times_excursions = counts_time(self.question.quantity);
        Ok(Box::new(move || Box::new(Guided::new(guide.clone()))))
    }

    fn learnt_policy(
        &self,
        method: Method,
        layout: Layout,
        plan: &mut SamplingPlan<M::State>,
        notes: &mut Vec<String>,
        runner: &mut Runner,
    ) -> Result<PolicyFactory<'q, M>, Error> {
        let question = self.question;
        let stages = self.settings.stages;
        self.has_failures(method, plan)?;
        let learnt = runner.prepare(u64::MAX, |work| {
            cross_entropy::learn(&question, plan, &self.pilot, layout, stages, work)
        })?;
        notes.push(learnt.describe(question.model));
        plan.splits_late_paths = true;
        Ok(Box::new(move || Box::new(learnt.policy(&question))))
    }

    pub(super) fn has_failures(
        &self,
        method: Method,
        plan: &SamplingPlan<M::State>,
    ) -> Result<(), Error> {
        let is_immediate = |event| is_immediate(self.question.model, event);
        match plan.launched.contains(&true)
            || plan.is_guided() && (0..plan.launched.len()).any(is_immediate)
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
    fn schedule(
        &self,
        importance_sampler: &ImportanceSampler<'q, M>,
        runner: &mut Runner,
    ) -> Result<Schedule, Error> {
        let plan = &importance_sampler.plan;
        let mut launcher = importance_sampler.launcher();
        let sojourns = self
            .pilot
            .sojourns
            .iter()
            .filter(|(path, _)| plan.home.contains(&self.question, path.state()));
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
        let per_sample = self.pilot.sojourns_per_sample * count / self.pilot.sojourns.len() as f64;
        let affordable = EVENTS_PER_SAMPLE.max(self.pilot.steps_per_sample) / events_per_launch;
        let spacing = (per_sample / affordable.max(1.0)).max(1.0);
        let density = count / masses.iter().filter(|mass| mass.is_finite()).sum::<f64>() / spacing;
        let horizon = self.question.quantity.horizon();
        let shape = if plan.discount * horizon > STEEP_FADING {
            Schedule::early(horizon, plan.discount)
        } else if self.traits.is_instantaneous {
            Schedule::late(horizon, self.halvings_to_fastest(horizon))
        } else {
            Schedule::even(1.0)
        };
        Ok(shape.scaled(if density.is_normal() { density } else { UNCALIBRATED_DENSITY }))
    }

    /// How often the horizon must be halved to get down to the time of a repair.
    fn halvings_to_fastest(&self, horizon: f64) -> i32 {
        let guide = self.guide.as_ref().and_then(|guide| guide.as_ref().ok());
        guide.map_or(DEFAULT_HALVINGS, |guide| {
            (horizon / guide.shortest_stay).log2().clamp(0.0, MOST_HALVINGS) as i32
        })
    }
}

fn check_given_rates<M: Model>(
    rates: &[(usize, f64)],
    plan: &SamplingPlan<M::State>,
    model: &M,
) -> Result<(), Error> {
    if rates.is_empty() {
        return Err(Error::Invalid("`given-rates` needs at least one sampling rate".into()));
    }
    let has_rate =
        |event: usize| plan.raisable.get(event).is_some_and(|&r| r || is_exponential(model, event));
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
