//! The engine of importance sampling.
//!
//! The main path follows the model's own dynamics, so logistics that run while all is well never
//! enter a likelihood ratio. At home it launches *excursions*, each of which starts with a forced
//! event, is steered by a [`Policy`](crate::policy::Policy), and ends on getting home again.

mod excursion;
mod launcher;
mod race;
mod schedule;

pub(crate) use excursion::Excursions;
pub(crate) use launcher::{Launcher, Stretch};
pub(crate) use race::Clocks;
pub(crate) use schedule::Schedule;
use seldom_core::{Model, Question, Timing};

use crate::home::{Home, distance, raisable};

/// A typical lifetime is the mean, or the age with this cumulative hazard if that is less. Under
/// 1% live so long, and a heavy tail beyond would make the mean far from typical.
const OLD_AGE_HAZARD: f64 = 5.0;

/// What all the excursions of a run have in common.
#[derive(Debug, Clone)]
pub(crate) struct SamplingPlan<State> {
    pub home: Home<State>,
    /// The events that start excursions. The main path does not score what follows its own.
    pub launched: Vec<bool>,
    pub raisable: Vec<bool>,
    /// For a failure with a delay, the rate that stands for its hazard.
    pub typical_hazards: Vec<f64>,
    pub clocks: Clocks,
    /// The rate at which a horizon makes failures urgent.
    pub urgency: f64,
    /// The rate at which importance fades with time.
    pub discount: f64,
    /// The importance that a launch intensity of 1 per unit of rate stands for; zero with no guide.
    pub launch_importance: f64,
    /// Whether excursions, and not the main path, measure the time away from home.
    pub times_excursions: bool,
    /// With no guide: whether a path is split when its weight has grown since its last failure.
    pub splits_late_paths: bool,
    pub schedule: Schedule,
}

impl<State> SamplingPlan<State> {
    pub fn is_guided(&self) -> bool {
        self.launch_importance > 0.0
    }
}

impl<State: Eq> SamplingPlan<State> {
    pub fn new<M: Model<State = State>>(
        question: &Question<'_, M>,
        home: Home<State>,
        clocks: Clocks,
    ) -> Self {
        let model = question.model;
        let horizon = question.quantity.horizon();
        let typical_hazard = |event| match model.timing(event) {
            Timing::Delay(law, _) if horizon < law.mean() => {
                law.cumulative_hazard(horizon) / horizon
            }
            Timing::Delay(law, _) => {
                law.mean().min(law.inverse_cumulative_hazard(OLD_AGE_HAZARD)).recip()
            }
            Timing::Exponential | Timing::Immediate { .. } => 0.0,
        };
        Self {
            home,
            launched: raisable(model),
            raisable: raisable(model),
            typical_hazards: (0..model.event_count()).map(typical_hazard).collect(),
            clocks,
            urgency: f64::from(distance(question, &model.initial_state()).max(1)) / horizon,
            discount: 0.0,
            launch_importance: 0.0,
            times_excursions: false,
            splits_late_paths: false,
            schedule: Schedule::even(1.0),
        }
    }
}
