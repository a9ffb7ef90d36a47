//! Sampling rates with free parameters, and the record of a path from which cross-entropy learns.

use std::sync::Arc;

use seldom_core::{Error, Event, Model, Work};

use super::{Distances, Moment, Policy, Step};

/// Multiples of the raised rates at which a trace also follows the likelihood ratio.
pub(crate) const DAMPINGS: f64 = 2.0;

/// The part of a launch, or of a raised total, that all failures share equally, whatever was learnt.
const DEFENSIVE: f64 = 0.15;

/// The most that the failures which do not lead towards the target are raised to together, as a share
/// of the rate of recovery. Many subsystems would otherwise keep a path from ever getting home.
const DETOURS: f64 = 0.25;

/// What the parameters mean. Each event is sampled at its parameter times a base rate.
#[derive(Debug, Clone)]
pub(crate) enum Layout {
    /// A multiplier for each event's group, if it has one.
    Multipliers(Arc<[Option<usize>]>),
    /// For each distance to the target, the total rate of the failures that shorten it.
    Totals,
}

/// One path's statistics, by parameter.
#[derive(Debug, Clone, Default)]
pub(crate) struct Trace {
    pub firings: Vec<f64>,
    /// The base rates, integrated over time.
    pub exposure: Vec<f64>,
    pub duration: f64,
    pub launch: Event,
    /// What the likelihood ratio would be multiplied by if failures were raised [`DAMPINGS`] times more.
    pub if_raised_more: f64,
}

/// An event with its parameter, its base rate, and whether it is a failure.
type Turn = (Event, usize, f64, bool);

pub(crate) struct Knobs<'q, M: Model> {
    layout: Layout,
    pub values: Vec<f64>,
    /// A multiplier for each event at launch.
    pub launch: Vec<f64>,
    distances: Distances<'q, M>,
    /// The events that the last tilt set.
    turned: Vec<Turn>,
    pub trace: Option<Trace>,
    /// Whether holding times are drawn, which decides the form of a step's likelihood.
    timed: bool,
}

impl<'q, M: Model> Knobs<'q, M> {
    pub fn new(
        layout: Layout,
        values: Vec<f64>,
        launch: Vec<f64>,
        distances: Distances<'q, M>,
        timed: bool,
    ) -> Self {
        Self { layout, values, launch, distances, turned: Vec::new(), trace: None, timed }
    }

    /// Holds the detours to [`DETOURS`], and gives the other failures at least as much, so that a
    /// subsystem which the learning overlooked is still sampled. No rate falls below its own.
    fn curb_detours(&mut self, moment: &Moment<'_, M>, work: &mut Work) -> Result<(), Error> {
        let Self { turned, values, distances, .. } = self;
        let allowed = DETOURS * (moment.ordinary_rate() + moment.hidden_rate);
        let raised = |&(_, knob, base, is_failure): &Turn| {
            if is_failure { values[knob] * base } else { 0.0 }
        };
        if turned.iter().map(raised).sum::<f64>() <= allowed {
            return Ok(());
        }
        let (now, after) = distances.at(moment, work)?;
        let total = |shortens: bool| -> f64 {
            turned.iter().filter(|turn| (after[turn.0] < now) == shortens).map(raised).sum()
        };
        let progress = total(true);
        let detours = total(false);
        if progress == 0.0 || detours == 0.0 {
            return Ok(());
        }
        let curbed = detours.min(allowed);
        for (event, knob, base, _) in turned.iter_mut().filter(|(.., is_failure)| *is_failure) {
            *base *= match after[*event] < now {
                true => (curbed / progress).max(1.0),
                false => (curbed / detours).max(values[*knob].recip()).min(1.0),
            };
        }
        Ok(())
    }

    fn tilt_launch(&self, moment: &Moment<'_, M>, sampling: &mut [f64]) {
        let total = moment.failure_rate();
        let count = moment.failures().count() as f64;
        let learnt: f64 = moment.failures().map(|(event, rate)| rate * self.launch[event]).sum();
        for (event, rate) in moment.failures() {
            let share = if learnt > 0.0 { rate * self.launch[event] / learnt } else { 1.0 / count };
            sampling[event] = total * ((1.0 - DEFENSIVE) * share + DEFENSIVE / count);
        }
    }
}

impl<M: Model> Policy<M> for Knobs<'_, M> {
    fn tilt(
        &mut self,
        moment: &Moment<'_, M>,
        sampling: &mut [f64],
        work: &mut Work,
    ) -> Result<(), Error> {
        if moment.launching {
            self.tilt_launch(moment, sampling);
            return Ok(());
        }
        self.turned.clear();
        match &self.layout {
            Layout::Multipliers(groups) => {
                let enabled = moment
                    .rates
                    .iter()
                    .zip(groups.iter())
                    .enumerate()
                    .filter(|(_, (r, _))| **r > 0.0);
                self.turned.extend(enabled.filter_map(|(e, (&rate, &group))| {
                    Some((e, group?, rate, moment.raisable[e]))
                }));
                self.curb_detours(moment, work)?;
            }
            Layout::Totals => {
                let (now, after) = self.distances.at(moment, work)?;
                let shortening = moment.failures().filter(|&(event, _)| after[event] < now);
                let (total, count) =
                    shortening.fold((0.0, 0.0), |(t, n), (_, rate)| (t + rate, n + 1.0));
                let all = moment.failures().count() as f64;
                let knob = (now as usize).min(self.values.len() - 1);
                self.turned.extend(moment.failures().map(|(event, rate)| {
                    let share = match after[event] < now {
                        true => (1.0 - DEFENSIVE) * rate / total + DEFENSIVE / count,
                        false if count > 0.0 => DEFENSIVE / all,
                        false => 1.0 / all,
                    };
                    (event, knob, share, true)
                }));
            }
        }
        for &(event, knob, base, is_failure) in &self.turned {
            let least = if is_failure && matches!(self.layout, Layout::Totals) {
                moment.rates[event]
            } else {
                0.0
            };
            sampling[event] = (self.values[knob] * base).max(least);
        }
        Ok(())
    }

    fn launched(&mut self, launch: Event, _: f64) {
        if let Some(trace) = &mut self.trace {
            let zeros = vec![0.0; self.values.len()];
            *trace = Trace {
                firings: zeros.clone(),
                exposure: zeros,
                duration: 0.0,
                launch,
                if_raised_more: 1.0,
            };
        }
    }

    fn stepped(&mut self, step: &Step) {
        let Some(trace) = &mut self.trace else { return };
        trace.duration += step.duration;
        let mut added = 0.0;
        for &(event, knob, base, is_failure) in &self.turned {
            let fired = step.event == Some(event);
            trace.firings[knob] += f64::from(fired);
            trace.exposure[knob] += base * step.duration;
            if is_failure {
                added += (DAMPINGS - 1.0) * self.values[knob] * base * step.duration;
                trace.if_raised_more /= if fired { DAMPINGS } else { 1.0 };
            }
        }
        trace.if_raised_more *= if self.timed { added.exp() } else { 1.0 + added };
    }
}
