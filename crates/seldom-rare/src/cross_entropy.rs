//! Multi-level cross-entropy with progressive rarity shifting (Rai 2018, algorithm 3).
//!
//! Each parameter becomes its events' firings over their exposure, on paths weighted by their score.
//! The first stage solves an easy problem with inflated failure rates, and later stages restore the
//! true ones. A last step lowers the raised rates while that costs little: cross-entropy's own
//! optimum often lies where the variance is infinite, and then intervals come out low.

use std::collections::BTreeMap;
use std::sync::Arc;

use seldom_core::internal::{Scores, Timekeeping};
use seldom_core::{Error, Model, Question, Timing, Work};

use crate::home::{Ordinary, distance};
use crate::policy::{DAMPINGS, Distances, Knobs, Layout, Trace};
use crate::sampling::{Course, Excursions, Launcher, Stretch};
use crate::{Grouping, Settings, Tuned};

const PATHS_PER_STAGE: usize = 2000;
const EVENTS_PER_STAGE: u64 = 150_000;
const FEWEST_HITS: usize = 30;
const FINAL_STAGES: usize = 2;

/// The most parameters for which each event gets its own.
const FEW_EVENTS: usize = 12;
const MOST_DISTANCES: usize = 64;

/// Firings' worth of belief in a parameter's previous value.
const INERTIA: f64 = 2.0;

/// A failure that no successful path used keeps this share of its first raised rate.
const FLOOR: f64 = 0.03;
const LEAST_MULTIPLIER: f64 = 0.1;

/// Raising rates further must cut the second moment by this factor to be worth the risk.
const WORTHWHILE: f64 = 1.25;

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
    pub fn policy<'q, M: Model>(&self, question: &Question<'q, M>) -> Knobs<'q, M> {
        Knobs::new(
            self.layout.clone(),
            self.values.clone(),
            self.launch.clone(),
            Distances::new(question),
            self.timed,
        )
    }

    pub fn describe<M: Model>(&self, model: &M) -> String {
        let name = |knob: usize| match &self.layout {
            Layout::Totals => format!("at distance {knob}"),
            Layout::Multipliers(groups) => {
                let members = groups.iter().enumerate().filter(|(_, group)| **group == Some(knob));
                members.map(|(event, _)| model.event_name(event)).collect::<Vec<_>>().join("+")
            }
        };
        let (kind, first) = if let Layout::Totals = self.layout {
            ("total failure rates", 1)
        } else {
            ("rate multipliers", 0)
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
    course: &Course<M::State>,
    ordinary: &Ordinary<'_, M>,
    settings: &Settings<'_, M::State>,
) -> Layout {
    let is_tuned = |&event: &usize| {
        course.raisable[event]
            || settings.tuned == Tuned::All && matches!(model.timing(event), Timing::Exponential)
    };
    let few = course.raisable.iter().filter(|&&raisable| raisable).count() <= FEW_EVENTS;
    let home_rate = |event: usize| {
        let rates = ordinary.sojourns.iter().map(|(path, _)| path.simulator().rates()[event]);
        rates.fold(course.typical_hazards[event], f64::max)
    };
    let label = |event: usize| match &settings.grouping {
        Grouping::Common if course.raisable[event] => (0, 0),
        Grouping::Auto if course.raisable[event] && !few && home_rate(event) > 0.0 => {
            (0, home_rate(event).log2().round() as i64)
        }
        Grouping::Groups(groups) => match groups.iter().position(|group| group.contains(&event)) {
            Some(group) => (i64::from(course.raisable[event]) - 2, group as i64),
            None => (1, event as i64),
        },
        _ => (1, event as i64),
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
    ordinary: &'a Ordinary<'q, M>,
    launcher: Launcher<'q, M, Knobs<'q, M>>,
    /// Whether each parameter raises failures.
    raises: Vec<bool>,
}

/// Excursions that scored, and how many were run.
struct Stage {
    hits: Vec<(f64, Trace)>,
    all: Vec<Trace>,
}

pub(crate) fn learn<'q, M: Model>(
    question: &Question<'q, M>,
    course: &Course<M::State>,
    ordinary: &Ordinary<'q, M>,
    layout: Layout,
    stages: Option<usize>,
    work: &mut Work,
) -> Result<Learnt, Error> {
    let raises = match &layout {
        Layout::Totals => vec![
            true;
            1 + (distance(question, &question.model.initial_state()) as usize)
                .min(MOST_DISTANCES)
        ],
        Layout::Multipliers(groups) => {
            let mut raises = vec![false; groups.iter().flatten().max().map_or(0, |last| last + 1)];
            groups
                .iter()
                .zip(&course.raisable)
                .for_each(|(group, &r)| group.iter().for_each(|&g| raises[g] |= r));
            raises
        }
    };
    let natural = if let Layout::Totals = layout { 0.0 } else { 1.0 };
    let timed =
        ordinary.sojourns.iter().any(|(path, _)| path.timekeeping() == Timekeeping::Sampled);
    let mut learnt = Learnt {
        layout,
        values: vec![natural; raises.len()],
        launch: vec![0.0; course.raisable.len()],
        timed,
        stages: 0,
    };
    let mut policy = learnt.policy(question);
    policy.trace = Some(Trace::default());
    let launcher = Launcher::new(Excursions::new(question.model, Arc::new(course.clone()), policy));
    let mut learner = Learner { ordinary, launcher, raises };

    let (easy, mut stage) = learner.inflate(natural, work)?;
    let decades = easy.iter().fold(1.0, |most: f64, &value| most.max(value)).log10();
    let shifting =
        if natural == 0.0 { 0 } else { stages.unwrap_or((decades / 2.0).ceil() as usize).min(40) };
    learnt.stages = shifting + FINAL_STAGES;
    for number in 0..learnt.stages {
        let inflation = 1.0 - number as f64 / shifting as f64;
        let shifts: Vec<f64> = easy
            .iter()
            .map(|value| if number < shifting { value.powf(inflation) } else { 1.0 })
            .collect();
        learner.update(&stage, &shifts, &easy);
        if number + 1 < learnt.stages {
            stage = learner.stage(PATHS_PER_STAGE, work)?;
        }
    }
    learner.damp(work)?;
    let policy = learner.launcher.excursions.policy;
    Ok(Learnt { values: policy.values, launch: policy.launch, ..learnt })
}

impl<'q, M: Model> Learner<'_, 'q, M> {
    fn policy(&mut self) -> &mut Knobs<'q, M> {
        &mut self.launcher.excursions.policy
    }

    fn scale_failures(&mut self, factor: f64) {
        let values = self.launcher.excursions.policy.values.iter_mut().zip(&self.raises);
        values.filter(|(_, raises)| **raises).for_each(|(value, _)| *value *= factor);
    }

    fn stage(&mut self, paths: usize, work: &mut Work) -> Result<Stage, Error> {
        let mut stage = Stage { hits: Vec::new(), all: Vec::new() };
        let deadline = work.events() + EVENTS_PER_STAGE;
        for (path, duration) in self.ordinary.sojourns.iter().cycle().take(paths) {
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
        let plain = self.stage(PATHS_PER_STAGE / 10, work)?.all;
        let finite = |amount: f64| if amount.is_finite() { amount } else { 0.0 };
        let exposure = |knob: usize| {
            plain.iter().filter_map(|t| t.exposure.get(knob)).map(|&e| finite(e)).sum::<f64>()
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
        for ((value, &exposure), _) in self
            .launcher
            .excursions
            .policy
            .values
            .iter_mut()
            .zip(&exposures)
            .zip(&self.raises)
            .filter(|(_, r)| **r)
        {
            let own = natural > 0.0 && exposure > 0.0;
            *value = finite(0.5 * paths / if own { count * exposure } else { total }).max(natural);
        }
        for _ in 0..24 {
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

    /// The update, for the problem in which each parameter's true rates are `shifts` times higher.
    fn update(&mut self, stage: &Stage, shifts: &[f64], easy: &[f64]) {
        let ln_weight = |(score, trace): &(f64, Trace)| {
            let parts = shifts.iter().zip(&trace.firings).zip(&trace.exposure);
            score.ln()
                + parts
                    .map(|((shift, firings), exposure)| {
                        firings * shift.ln() - (shift - 1.0) * exposure
                    })
                    .sum::<f64>()
        };
        let highest = stage.hits.iter().map(ln_weight).fold(f64::NEG_INFINITY, f64::max);
        let mut weights: Vec<f64> =
            stage.hits.iter().map(|hit| (ln_weight(hit) - highest).exp()).collect();
        // Scaled so that they sum to the effective number of paths.
        let scale =
            weights.iter().sum::<f64>() / weights.iter().map(|weight| weight * weight).sum::<f64>();
        weights.iter_mut().for_each(|weight| *weight *= scale);
        let weighted = |of: &dyn Fn(&Trace) -> f64| {
            stage.hits.iter().zip(&weights).map(|((_, t), w)| w * of(t)).sum::<f64>()
        };

        let policy = &mut self.launcher.excursions.policy;
        for (knob, value) in policy.values.iter_mut().enumerate() {
            let firings = weighted(&|t| t.firings[knob]);
            let exposure = weighted(&|t| t.exposure[knob]);
            let floor = if self.raises[knob] {
                (FLOOR * easy[knob]).max(easy[knob].min(1.0) * LEAST_MULTIPLIER)
            } else {
                LEAST_MULTIPLIER
            };
            *value = ((firings + INERTIA) / (exposure + INERTIA / *value)).max(floor);
        }
        let course = &self.launcher.excursions.course;
        for (event, launch) in
            policy.launch.iter_mut().enumerate().filter(|&(event, _)| course.launched[event])
        {
            let rates = self.ordinary.sojourns.iter().map(|(path, time)| {
                time * path.simulator().rates()[event].max(course.typical_hazards[event])
            });
            let share = weighted(&|trace| f64::from(trace.launch == event)) / rates.sum::<f64>();
            *launch = if share.is_finite() { share } else { 0.0 };
        }
    }

    /// Lowers the raised rates a long way, and doubles them again only while that is [`WORTHWHILE`].
    /// Each judgement is made from the lower rates, whose paths show the tail of the higher ones.
    fn damp(&mut self, work: &mut Work) -> Result<(), Error> {
        const STEPS: i32 = 4;
        self.scale_failures(DAMPINGS.powi(-STEPS));
        for _ in 0..STEPS {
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
            self.scale_failures(DAMPINGS);
        }
        Ok(())
    }
}
