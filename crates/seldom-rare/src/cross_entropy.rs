//! Multi-level cross-entropy with progressive rarity shifting (Rai 2018, algorithm 3).
//!
//! Each parameter becomes its events' firings over their exposure, on paths weighted by their score.
//! The first stage solves an easy problem with inflated failure rates, and later stages restore the
//! true ones. A last step lowers the raised rates while that costs little: cross-entropy's own
//! optimum often lies where the variance is infinite, and then intervals come out low.

use std::collections::BTreeMap;
use std::sync::Arc;

use seldom_core::internal::{Scores, Timekeeping};
use seldom_core::{Error, Model, Question, Work};

use crate::home::{PlainPilot, distance};
use crate::policy::{DAMPING_FACTOR, Distances, Layout, ParametricRates, Trace};
use crate::sampling::{Excursions, Launcher, SamplingPlan, Stretch};
use crate::timing::is_exponential;
use crate::{Grouping, Settings, Tuned};

/// Excursions in one stage: enough for [`FEWEST_HITS`] once 1.5% of them reach the target.
const PATHS_PER_STAGE: usize = 2000;

/// A stage launches no more after this many events, so that long excursions keep tuning cheap.
const EVENTS_PER_STAGE: u64 = 150_000;

/// With fewer excursions that score, the weighted means of a stage are too noisy to act on.
const FEWEST_HITS: usize = 30;

/// Updates at the true rates. The second learns from paths that were sampled for those rates.
const FINAL_STAGES: usize = 2;

/// Powers of ten of inflation that one stage takes away. Larger steps would leave a few paths with
/// nearly all of the next stage's weight.
const DECADES_PER_STAGE: f64 = 2.0;

/// Bounds the cost of tuning, whatever number of stages is asked for.
const MOST_SHIFTING_STAGES: usize = 40;

/// Excursions at the true rates. They measure only mean exposures, for which few will do.
const PLAIN_PATHS: usize = PATHS_PER_STAGE / 10;

/// The failures in an excursion that the first inflation aims at, so that they compete with
/// recovery.
const FIRST_FAILURES_PER_PATH: f64 = 0.5;

/// Stages of doubling the failure rates. If a factor of millions does not reach the target, rates
/// are not what keeps paths from it.
const MOST_DOUBLINGS: usize = 24;

/// The most parameters for which each event gets its own.
const FEW_EVENTS: usize = 12;

/// Distances beyond this share one parameter, which bounds the number to be learnt.
const MOST_DISTANCES: usize = 64;

/// Firings' worth of belief in a parameter's previous value.
const INERTIA: f64 = 2.0;

/// A failure that no successful path used keeps this share of its first raised rate.
const FLOOR: f64 = 0.03;

/// No rate is learnt to be below this share of its own, which bounds the weight of one firing.
const LEAST_MULTIPLIER: f64 = 0.1;

/// Raising rates further must cut the second moment by this factor to be worth the risk.
const WORTHWHILE: f64 = 1.25;

/// How often the learnt rates are halved before they are raised again. Each step back may cost a
/// stage.
const DAMPING_STEPS: i32 = 4;

/// What was learnt.
#[derive(Debug, Clone)]
pub(crate) struct Learnt {
    layout: Layout,
    values: Vec<f64>,
    launch: Vec<f64>,
    timed: bool,
    stages: usize,
}

impl Learnt {
    pub fn policy<'q, M: Model>(&self, question: &Question<'q, M>) -> ParametricRates<'q, M> {
        ParametricRates::new(
            self.layout.clone(),
            self.values.clone(),
            self.launch.clone(),
            Distances::new(question),
            self.timed,
        )
    }

    pub fn describe<M: Model>(&self, model: &M) -> String {
        let name = |parameter: usize| match &self.layout {
            Layout::Totals => format!("at distance {parameter}"),
            Layout::Multipliers(groups) => {
                let members =
                    groups.iter().enumerate().filter(|(_, group)| **group == Some(parameter));
                members.map(|(event, _)| model.event_name(event)).collect::<Vec<_>>().join("+")
            }
        };
        let kind = match self.layout {
            Layout::Totals => "total failure rates",
            Layout::Multipliers(_) => "rate multipliers",
        };
        let first = match self.layout {
            // Distance 0 is the target itself.
            Layout::Totals => 1,
            Layout::Multipliers(_) => 0,
        };
        let learnt: Vec<String> = (first..self.values.len())
            .map(|k| format!("{} {:.3e}", name(k), self.values[k]))
            .collect();
        format!("{kind} learnt in {} stages: {}", self.stages, learnt.join(", "))
    }
}

/// The layout of one multiplier for each group of events.
pub(crate) fn multipliers<M: Model>(
    model: &M,
    plan: &SamplingPlan<M::State>,
    pilot: &PlainPilot<'_, M>,
    settings: &Settings<'_, M::State>,
) -> Layout {
    let is_tuned = |&event: &usize| match settings.tuned {
        Tuned::Failures => plan.raisable[event],
        Tuned::All => plan.raisable[event] || is_exponential(model, event),
    };
    let few = plan.raisable.iter().filter(|&&raisable| raisable).count() <= FEW_EVENTS;
    let home_rate = |event: usize| {
        let rates = pilot.sojourns.iter().map(|(path, _)| path.simulator().rates()[event]);
        rates.fold(plan.typical_hazards[event], f64::max)
    };
    let label = |event: usize| match &settings.grouping {
        Grouping::Common if plan.raisable[event] => (0, 0),
        Grouping::Auto if plan.raisable[event] && !few && home_rate(event) > 0.0 => {
            (0, home_rate(event).log2().round() as i64)
        }
        Grouping::Groups(groups) => match groups.iter().position(|group| group.contains(&event)) {
            Some(group) => (i64::from(plan.raisable[event]) - 2, group as i64),
            None => (1, event as i64),
        },
        Grouping::Auto | Grouping::PerEvent | Grouping::Common => (1, event as i64),
    };
    let mut numbers = BTreeMap::new();
    let mut number = |event: usize| {
        let next = numbers.len();
        *numbers.entry(label(event)).or_insert(next)
    };
    Layout::Multipliers(
        (0..model.event_count())
            .map(|event| Some(event).filter(is_tuned).map(&mut number))
            .collect(),
    )
}

struct Learner<'a, 'q, M: Model> {
    pilot: &'a PlainPilot<'q, M>,
    launcher: Launcher<'q, M, ParametricRates<'q, M>>,
    /// Whether each parameter raises failures.
    raises: Vec<bool>,
}

/// Excursions that scored, and how many were run.
struct Stage {
    hits: Vec<(f64, Trace)>,
    all: Vec<Trace>,
}

impl Stage {
    /// The weight of each hit, where each parameter's true rates are `shifts` times higher. They
    /// sum to the effective number of paths.
    fn weights(&self, shifts: &[f64]) -> Vec<f64> {
        let ln_weight = |(score, trace): &(f64, Trace)| {
            let parts = shifts.iter().zip(&trace.firings).zip(&trace.exposure);
            let ln_ratios = parts.map(|((shift, firings), exposure)| {
                firings * shift.ln() - (shift - 1.0) * exposure
            });
            score.ln() + ln_ratios.sum::<f64>()
        };
        let highest = self.hits.iter().map(ln_weight).fold(f64::NEG_INFINITY, f64::max);
        let mut weights: Vec<f64> =
            self.hits.iter().map(|hit| (ln_weight(hit) - highest).exp()).collect();
        let scale =
            weights.iter().sum::<f64>() / weights.iter().map(|weight| weight * weight).sum::<f64>();
        weights.iter_mut().for_each(|weight| *weight *= scale);
        weights
    }
}

pub(crate) fn learn<'q, M: Model>(
    question: &Question<'q, M>,
    plan: &SamplingPlan<M::State>,
    pilot: &PlainPilot<'q, M>,
    layout: Layout,
    stages: Option<usize>,
    work: &mut Work,
) -> Result<Learnt, Error> {
    let raises = raising_parameters(question, plan, &layout);
    let natural = layout.natural_value();
    let timed = pilot.sojourns.iter().any(|(path, _)| path.timekeeping() == Timekeeping::Sampled);
    let mut learnt = Learnt {
        layout,
        values: vec![natural; raises.len()],
        launch: vec![0.0; plan.raisable.len()],
        timed,
        stages: 0,
    };
    let mut policy = learnt.policy(question);
    policy.trace = Some(Trace::default());
    let launcher = Launcher::new(Excursions::new(question.model, Arc::new(plan.clone()), policy));
    let mut learner = Learner { pilot, launcher, raises };

    let (easy, stage) = learner.inflate(natural, work)?;
    let shifting = match learnt.layout {
        Layout::Totals => 0,
        Layout::Multipliers(_) => shifting_stages(&easy, stages),
    };
    learnt.stages = shifting + FINAL_STAGES;
    learner.restore_rarity(&easy, stage, shifting, work)?;
    learner.damp(work)?;
    let policy = learner.launcher.excursions.policy;
    Ok(Learnt { values: policy.values, launch: policy.launch, ..learnt })
}

/// For each parameter of `layout`, whether it raises failures.
fn raising_parameters<M: Model>(
    question: &Question<'_, M>,
    plan: &SamplingPlan<M::State>,
    layout: &Layout,
) -> Vec<bool> {
    match layout {
        Layout::Totals => {
            let furthest = distance(question, &question.model.initial_state()) as usize;
            vec![true; 1 + furthest.min(MOST_DISTANCES)]
        }
        Layout::Multipliers(groups) => {
            let mut raises = vec![false; groups.iter().flatten().max().map_or(0, |last| last + 1)];
            for (group, &raisable) in groups.iter().zip(&plan.raisable) {
                if let Some(group) = *group {
                    raises[group] |= raisable;
                }
            }
            raises
        }
    }
}

/// The number of stages over which the multipliers `easy` are taken away.
fn shifting_stages(easy: &[f64], asked: Option<usize>) -> usize {
    let decades = easy.iter().fold(1.0, |most: f64, &value| most.max(value)).log10();
    asked.unwrap_or((decades / DECADES_PER_STAGE).ceil() as usize).min(MOST_SHIFTING_STAGES)
}

impl<'q, M: Model> Learner<'_, 'q, M> {
    fn policy(&mut self) -> &mut ParametricRates<'q, M> {
        &mut self.launcher.excursions.policy
    }

    fn scale_failures(&mut self, factor: f64) {
        let values = self.launcher.excursions.policy.values.iter_mut().zip(&self.raises);
        values.filter(|(_, raises)| **raises).for_each(|(value, _)| *value *= factor);
    }

    fn stage(&mut self, paths: usize, work: &mut Work) -> Result<Stage, Error> {
        let mut stage = Stage { hits: Vec::new(), all: Vec::new() };
        let deadline = work.events() + EVENTS_PER_STAGE;
        for (path, duration) in self.pilot.sojourns.iter().cycle().take(paths) {
            let mut scores = Scores::default();
            let stretch = Stretch::whole(*duration);
            let mass = self.launcher.mass(path, stretch, work)?;
            if work.events() > deadline || !mass.is_normal() {
                continue;
            }
            self.launcher.launch(path, stretch, mass.recip(), work, &mut scores)?;
            let trace = self.policy().trace.clone().unwrap_or_default();
            if scores.hits > 0 && scores.rare.value != 0.0 {
                stage.hits.push((scores.rare.value.abs(), trace.clone()));
            }
            stage.all.push(trace);
        }
        Ok(stage)
    }

    /// Raises the failures until they compete with recovery and the target is often reached.
    /// Returns those values, and a stage run under them.
    fn inflate(&mut self, natural: f64, work: &mut Work) -> Result<(Vec<f64>, Stage), Error> {
        let plain = self.stage(PLAIN_PATHS, work)?.all;
        let finite = |amount: f64| if amount.is_finite() { amount } else { 0.0 };
        let exposure = |parameter: usize| {
            plain.iter().filter_map(|t| t.exposure.get(parameter)).map(|&e| finite(e)).sum::<f64>()
        };
        let exposures: Vec<f64> = (0..self.raises.len()).map(exposure).collect();
        let raised = || {
            exposures
                .iter()
                .zip(&self.raises)
                .filter(|&(&e, &raises)| raises && e > 0.0)
                .map(|(e, _)| e)
        };
        let count = raised().count() as f64;
        let total = raised().sum::<f64>();
        let paths = plain.len() as f64;
        let values = self.launcher.excursions.policy.values.iter_mut().zip(&exposures);
        for ((value, &exposure), _) in values.zip(&self.raises).filter(|(_, raises)| **raises) {
            let own = natural > 0.0 && exposure > 0.0;
            *value = finite(
                FIRST_FAILURES_PER_PATH * paths / if own { count * exposure } else { total },
            )
            .max(natural);
        }
        for _ in 0..MOST_DOUBLINGS {
            let stage = self.stage(PATHS_PER_STAGE, work)?;
            if stage.hits.len() >= FEWEST_HITS {
                return Ok((self.policy().values.clone(), stage));
            }
            self.scale_failures(2.0);
        }
        Err(Error::Unsuitable(
            "raising the failure rates never led to the target; use `zero-variance` or `restart`"
                .into(),
        ))
    }

    /// Updates the parameters through `shifting` ever rarer problems, and then for the true one.
    /// `stage` was run under the values `easy`.
    fn restore_rarity(
        &mut self,
        easy: &[f64],
        mut stage: Stage,
        shifting: usize,
        work: &mut Work,
    ) -> Result<(), Error> {
        let stages = shifting + FINAL_STAGES;
        for number in 0..stages {
            let inflation = 1.0 - number as f64 / shifting as f64;
            let shifts: Vec<f64> = easy
                .iter()
                .map(|value| if number < shifting { value.powf(inflation) } else { 1.0 })
                .collect();
            self.update(&stage, &shifts, easy);
            if number + 1 < stages {
                stage = self.stage(PATHS_PER_STAGE, work)?;
            }
        }
        Ok(())
    }

    /// The update, for the problem in which each parameter's true rates are `shifts` times higher.
    fn update(&mut self, stage: &Stage, shifts: &[f64], easy: &[f64]) {
        let weights = stage.weights(shifts);
        let weighted = |of: &dyn Fn(&Trace) -> f64| {
            stage.hits.iter().zip(&weights).map(|((_, t), w)| w * of(t)).sum::<f64>()
        };

        let policy = &mut self.launcher.excursions.policy;
        for (parameter, value) in policy.values.iter_mut().enumerate() {
            let firings = weighted(&|t| t.firings[parameter]);
            let exposure = weighted(&|t| t.exposure[parameter]);
            let floor = if self.raises[parameter] {
                (FLOOR * easy[parameter]).max(easy[parameter].min(1.0) * LEAST_MULTIPLIER)
            } else {
                LEAST_MULTIPLIER
            };
            *value = ((firings + INERTIA) / (exposure + INERTIA / *value)).max(floor);
        }
        let plan = &self.launcher.excursions.plan;
        for (event, launch) in
            policy.launch.iter_mut().enumerate().filter(|&(event, _)| plan.launched[event])
        {
            let rates = self.pilot.sojourns.iter().map(|(path, time)| {
                time * path.simulator().rates()[event].max(plan.typical_hazards[event])
            });
            let share = weighted(&|trace| f64::from(trace.launch == event)) / rates.sum::<f64>();
            *launch = if share.is_finite() { share } else { 0.0 };
        }
    }

    /// Lowers the raised rates a long way, and doubles them again only while that is [`WORTHWHILE`].
    /// Each judgement is made from the lower rates, whose paths show the tail of the higher ones.
    fn damp(&mut self, work: &mut Work) -> Result<(), Error> {
        self.scale_failures(DAMPING_FACTOR.powi(-DAMPING_STEPS));
        for _ in 0..DAMPING_STEPS {
            let hits = self.stage(PATHS_PER_STAGE, work)?.hits;
            let unit = hits.iter().map(|&(score, _)| score).fold(0.0, f64::max);
            let moment = |factor: fn(&Trace) -> f64| {
                hits.iter().map(|(s, t)| (s / unit).powi(2) * factor(t)).sum::<f64>()
            };
            if hits.len() >= FEWEST_HITS
                && moment(|_| 1.0) < WORTHWHILE * moment(|trace| trace.if_raised_more)
            {
                break;
            }
            self.scale_failures(DAMPING_FACTOR);
        }
        Ok(())
    }
}
