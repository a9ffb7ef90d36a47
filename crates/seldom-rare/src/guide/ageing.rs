//! How far the longest-running repair has gone into a heavy tail.
//!
//! A lognormal repair that is already late is likely to take far longer still, and deep failures
//! come from just such repairs. So their lateness is part of what tells lumps apart.

use seldom_core::{Model, Simulator, Timing};

use crate::home::raisable;

/// The cumulative hazard from one stage of lateness to the next.
const STAGE: f64 = 1.5;

/// The last stage begins at a cumulative hazard of 21, which about one repair in a billion
/// reaches.
const STAGES: u32 = 14;

/// A tail is heavy if, this far out, the time still to be expected is [`HEAVY`] times the mean.
const FAR_OUT: f64 = 10.0;

/// An exponential tail gives 1, so this leaves out laws that are only a little heavier.
const HEAVY: f64 = 4.0;

/// For each event with a heavy tail, the ages at which a new stage begins.
#[derive(Debug, Clone, Default)]
pub(crate) struct Ageing(Vec<Vec<f64>>);

impl Ageing {
    pub fn new<M: Model>(model: &M) -> Self {
        let marks = |(event, is_raised): (usize, bool)| match model.timing(event) {
            Timing::Delay(law, _) if !is_raised => {
                let at = |level: f64| law.inverse_cumulative_hazard(level);
                let is_heavy = at(FAR_OUT + 1.0) - at(FAR_OUT) > HEAVY * law.mean().min(at(3.0));
                (1..=STAGES)
                    .filter(|_| is_heavy)
                    .map(|stage| at(STAGE * f64::from(stage)))
                    .collect()
            }
            _ => Vec::new(),
        };
        Self(raisable(model).into_iter().enumerate().map(marks).collect())
    }

    /// The latest stage of any clock, and how long it is until some clock reaches the next.
    #[inline]
    pub fn lateness<M: Model>(&self, simulator: &Simulator<'_, M>) -> (usize, f64) {
        let clocks = simulator
            .clocks()
            .filter(|clock| clock.running)
            .map(|clock| (&self.0[clock.event], clock.age));
        let stage = clocks
            .clone()
            .map(|(marks, age)| marks.partition_point(|&mark| mark <= age * (1.0 + 1e-9)))
            .max()
            .unwrap_or(0);
        (
            stage,
            clocks
                .filter_map(|(marks, age)| Some(marks.get(stage)? - age))
                .fold(f64::INFINITY, f64::min),
        )
    }
}
