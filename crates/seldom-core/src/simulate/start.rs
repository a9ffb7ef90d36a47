//! Starts the clocks of a long run as they would be found after it, so that it need not wait for them.

use crate::distribution::{Distribution, Stream};
use crate::error::Error;
use crate::model::{Event, Model, Recurrence};
use crate::run::Work;
use crate::simulate::Simulator;

/// A life with less spread than this, relative to its mean, keeps any unevenness of its phase for many rounds.
pub(super) const NARROW: f64 = 0.2;

/// Such a life is put off by a sum of this many exponential waits, of this many lives in all. That is
/// smooth enough to leave its phase even, and over after three times as long.
const WAITS: usize = 8;
const LIVES_PUT_OFF: f64 = 4.0;

/// The calendars start from a moment within this many of the longest period, which covers any beat that a
/// plant could live to see. Over more, rounding would part periods such as 0.1 and 0.3.
const PERIODS_COVERED: f64 = 30_000.0;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Scatter {
    /// At the age that its equilibrium gives.
    Equilibrium,
    /// After a smooth random wait of this mean.
    PutOff(f64),
    /// At the phase, in this period, of a moment that is common to all calendars.
    InPhase(f64),
}

/// What is done to the clocks at time zero. The default leaves them as they are.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Start {
    clocks: Vec<(Event, Scatter)>,
}

impl Start {
    /// For the long run, on which the ages of undisturbed clocks at the start have no bearing.
    pub fn scattered<M: Model>(model: &M, work: &mut Work) -> Result<Self, Error> {
        let mut simulator = Simulator::new(model, model.initial_state(), &mut work.stream)?;
        simulator.settle(work)?;
        let mut clocks = Vec::new();
        let mut keeps_phase = false;
        for clock in simulator.clocks() {
            work.count(1)?;
            let spread = clock.law.variance().sqrt() / clock.law.mean();
            let scatter = match model.recurrence(clock.event) {
                Some(Recurrence::Calendar) => Some(Scatter::InPhase(clock.law.mean())),
                Some(Recurrence::Drifting) if spread < NARROW => {
                    Some(Scatter::PutOff(LIVES_PUT_OFF * clock.law.mean()))
                }
                Some(Recurrence::Drifting) => {
                    clock.law.sample_under_way(&mut work.stream).map(|_| Scatter::Equilibrium)
                }
                None => None,
            };
            keeps_phase |= scatter.is_none() && spread == 0.0;
            clocks.extend(scatter.map(|scatter| (clock.event, scatter)));
        }
        // Calendars may be shifted only all together.
        clocks.retain(|(_, scatter)| !(keeps_phase && matches!(scatter, Scatter::InPhase(_))));
        clocks.sort_by_key(|&(event, _)| event);
        Ok(Self { clocks })
    }

    /// Whether it leaves all the clocks as they are.
    pub fn is_natural(&self) -> bool {
        self.clocks.is_empty()
    }

    /// The time by which the lives that are put off have all begun.
    pub(crate) fn wait(&self) -> f64 {
        let wait = |&(_, scatter): &(Event, Scatter)| {
            if let Scatter::PutOff(wait) = scatter { 3.0 * wait } else { 0.0 }
        };
        self.clocks.iter().map(wait).fold(0.0, f64::max)
    }

    /// The time after which the age of an event's clock no longer recalls the start.
    ///
    /// Left alone, a narrow law rings, fading as `exp(-2 pi² cv² lives)`; a wide one must first meet its long lives.
    pub(crate) fn ageing_time(&self, event: Event, law: &dyn Distribution) -> f64 {
        match self
            .clocks
            .binary_search_by_key(&event, |&(own, _)| own)
            .map(|position| self.clocks[position].1)
        {
            Ok(Scatter::Equilibrium | Scatter::PutOff(_)) => 0.0,
            Ok(Scatter::InPhase(period)) => 2.0 * period,
            Err(_) if law.mean().is_infinite() => f64::INFINITY,
            Err(_) => {
                let cv_squared = law.variance() / law.mean().powi(2);
                let ringing = if cv_squared > 0.0 { 0.4 / cv_squared } else { 0.0 };
                law.mean() * ringing.max(10.0 * cv_squared).clamp(8.0, 2000.0)
            }
        }
    }

    /// Applies it to a simulator in its first tangible state.
    pub fn apply<M: Model>(&self, simulator: &mut Simulator<'_, M>, stream: &mut Stream) {
        let period = |&(_, scatter): &(Event, Scatter)| {
            if let Scatter::InPhase(period) = scatter { period } else { 0.0 }
        };
        let moment =
            stream.uniform() * PERIODS_COVERED * self.clocks.iter().map(period).fold(0.0, f64::max);
        for &(event, scatter) in &self.clocks {
            let Some(clock) = simulator.clock(event) else { continue };
            let (age, length) = match scatter {
                Scatter::Equilibrium => {
                    let length = clock.law.sample_under_way(stream).unwrap_or(clock.remaining);
                    (stream.uniform() * length, length)
                }
                Scatter::PutOff(wait) => (
                    (0..WAITS).map(|_| -wait / WAITS as f64 * stream.exponential()).sum(),
                    clock.remaining,
                ),
                Scatter::InPhase(period) => (moment % period, period),
            };
            simulator.set_clock(event, age, length - age);
        }
    }
}
