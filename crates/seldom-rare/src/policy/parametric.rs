//! Sampling rates with free parameters, and the record of a path from which cross-entropy learns.

use std::sync::Arc;

use seldom_core::{Error, Event, Model, Work};

use super::{Distances, Policy, Step, TangibleState};

/// The multiple of the raised rates at which a trace also follows the likelihood ratio.
pub(crate) const DAMPING_FACTOR: f64 = 2.0;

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

impl Layout {
    /// The value of a parameter before any failure is raised.
    pub fn natural_value(&self) -> f64 {
        match self {
            Self::Multipliers(_) => 1.0,
            Self::Totals => 0.0,
        }
    }
}

/// One path's statistics, by parameter.
#[derive(Debug, Clone, Default)]
pub(crate) struct Trace {
    pub firings: Vec<f64>,
    /// The base rates, integrated over time.
    pub exposure: Vec<f64>,
    pub duration: f64,
    pub launch: Event,
    /// What the likelihood ratio would be multiplied by if failures were raised [`DAMPING_FACTOR`] times more.
    pub if_raised_more: f64,
}

/// An event with its parameter, its base rate, and whether it is a failure.
type TiltedEvent = (Event, usize, f64, bool);

pub(crate) struct ParametricRates<'q, M: Model> {
    layout: Layout,
    pub values: Vec<f64>,
    /// A multiplier for each event at launch.
    pub launch: Vec<f64>,
    distances: Distances<'q, M>,
    /// The events that the last tilt set.
    tilted: Vec<TiltedEvent>,
    pub trace: Option<Trace>,
    /// Whether holding times are drawn, which decides the form of a step's likelihood.
    timed: bool,
}

impl<'q, M: Model> ParametricRates<'q, M> {
    pub fn new(
        layout: Layout,
        values: Vec<f64>,
        launch: Vec<f64>,
        distances: Distances<'q, M>,
        timed: bool,
    ) -> Self {
        Self { layout, values, launch, distances, tilted: Vec::new(), trace: None, timed }
    }

    /// Holds the detours to [`DETOURS`], and gives the other failures at least as much, so that a
    /// subsystem which the learning overlooked is still sampled. No rate falls below its own.
    fn curb_detours(
        &mut self,
        current: &TangibleState<'_, M>,
        work: &mut Work,
    ) -> Result<(), Error> {
        let Self { tilted, values, distances, .. } = self;
        let allowed = DETOURS * (current.non_failure_rate() + current.hidden_rate);
        let raised = |&(_, parameter, base, is_failure): &TiltedEvent| {
            if is_failure { values[parameter] * base } else { 0.0 }
        };
        if tilted.iter().map(raised).sum::<f64>() <= allowed {
            return Ok(());
        }
        let (now, after) = distances.at(current, work)?;
        let total = |shortens: bool| -> f64 {
            tilted.iter().filter(|entry| (after[entry.0] < now) == shortens).map(raised).sum()
        };
        let progress = total(true);
        let detours = total(false);
        if progress == 0.0 || detours == 0.0 {
            return Ok(());
        }
        let curbed = detours.min(allowed);
        for (event, parameter, base, _) in tilted.iter_mut().filter(|(.., is_failure)| *is_failure)
        {
            *base *= match after[*event] < now {
                true => (curbed / progress).max(1.0),
                false => (curbed / detours).max(values[*parameter].recip()).min(1.0),
            };
        }
        Ok(())
    }

    /// Lists the enabled events that have a multiplier, each with its own rate as the base.
    fn list_multiplied(
        tilted: &mut Vec<TiltedEvent>,
        groups: &[Option<usize>],
        current: &TangibleState<'_, M>,
    ) {
        let events = current.rates.iter().zip(groups).enumerate();
        let enabled = events.filter(|(_, (rate, _))| **rate > 0.0);
        tilted.extend(enabled.filter_map(|(event, (&rate, &group))| {
            Some((event, group?, rate, current.raisable[event]))
        }));
    }

    /// Lists the enabled failures, each with its share of the total for this distance as the base.
    fn list_shares(
        &mut self,
        current: &TangibleState<'_, M>,
        work: &mut Work,
    ) -> Result<(), Error> {
        let (now, after) = self.distances.at(current, work)?;
        let shortening = current.failures().filter(|&(event, _)| after[event] < now);
        let (total, count) = shortening.fold((0.0, 0.0), |(t, n), (_, rate)| (t + rate, n + 1.0));
        let all = current.failures().count() as f64;
        let parameter = (now as usize).min(self.values.len() - 1);
        self.tilted.extend(current.failures().map(|(event, rate)| {
            let share = match after[event] < now {
                true => (1.0 - DEFENSIVE) * rate / total + DEFENSIVE / count,
                false if count > 0.0 => DEFENSIVE / all,
                false => 1.0 / all,
            };
            (event, parameter, share, true)
        }));
        Ok(())
    }

    fn tilt_launch(&self, current: &TangibleState<'_, M>, sampling: &mut [f64]) {
        let total = current.failure_rate();
        let count = current.failures().count() as f64;
        let learnt: f64 = current.failures().map(|(event, rate)| rate * self.launch[event]).sum();
        for (event, rate) in current.failures() {
            let share = if learnt > 0.0 { rate * self.launch[event] / learnt } else { 1.0 / count };
            sampling[event] = total * ((1.0 - DEFENSIVE) * share + DEFENSIVE / count);
        }
    }
}

impl<M: Model> Policy<M> for ParametricRates<'_, M> {
    fn tilt(
        &mut self,
        current: &TangibleState<'_, M>,
        sampling: &mut [f64],
        work: &mut Work,
    ) -> Result<(), Error> {
        if current.launching {
            self.tilt_launch(current, sampling);
            return Ok(());
        }
        self.tilted.clear();
        let floors_failures = match &self.layout {
            Layout::Multipliers(groups) => {
                Self::list_multiplied(&mut self.tilted, groups, current);
                self.curb_detours(current, work)?;
                false
            }
            Layout::Totals => {
                self.list_shares(current, work)?;
                true
            }
        };
        for &(event, parameter, base, is_failure) in &self.tilted {
            let least = if is_failure && floors_failures { current.rates[event] } else { 0.0 };
            sampling[event] = (self.values[parameter] * base).max(least);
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
        for &(event, parameter, base, is_failure) in &self.tilted {
            let fired = step.event == Some(event);
            trace.firings[parameter] += f64::from(fired);
            trace.exposure[parameter] += base * step.duration;
            if is_failure {
                added += (DAMPING_FACTOR - 1.0) * self.values[parameter] * base * step.duration;
                trace.if_raised_more /= if fired { DAMPING_FACTOR } else { 1.0 };
            }
        }
        trace.if_raised_more *= if self.timed { added.exp() } else { 1.0 + added };
    }
}
