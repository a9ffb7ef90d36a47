//! Sets how many excursions a sample starts, so that they take about half of the work.

use seldom_core::{Error, Estimator, Model, Runner, Work};

use super::ByModes;
use super::course::Course;
use super::importance::Score;
use super::main_path::MainPath;
use super::walker::Walker;

/// A sample has at least this many trials, and at first one for each so many events of its main path.
const FEWEST_TRIALS: f64 = 24.0;
const EVENTS_PER_TRIAL: f64 = 20.0;

/// Its excursions may take this many events, however short its main path.
const MODEST_EVENTS: f64 = 20_000.0;

/// The runs of a tryout, and the events of each. With its last sample, one may come to this many times those,
/// or the main path's.
const RUNS: usize = 2;
const RUN_EVENTS: u64 = 25_000;
const OVERRUN: f64 = 10.0;

/// Or, for whole lives, to this many.
const LONGEST_LIFE: u64 = 1_000_000;

/// The most tryouts, and the most that one changes the launches by.
const ROUNDS: usize = 5;
const MOST_CHANGE: f64 = 4.0;

/// With the set values this much higher, no excursion starts.
const DRY: f64 = 1e40;

/// The units' prediction gives way to the importance that a main path meets, if they differ by more than this.
const MISPREDICTION: f64 = 10.0;

/// What some samples came to.
#[derive(Default)]
struct Tryout {
    samples: f64,
    main_events: f64,
    steered_events: f64,
    /// For each channel, the excursions that were due.
    demands: Vec<f64>,
    fails_plainly: bool,
}

impl Tryout {
    fn merge(mut self, other: Self) -> Self {
        self.samples += other.samples;
        self.main_events += other.main_events;
        self.steered_events += other.steered_events;
        self.demands.resize(other.demands.len(), 0.0);
        self.demands.iter_mut().zip(other.demands).for_each(|(sum, demand)| *sum += demand);
        self.fails_plainly |= other.fails_plainly;
        self
    }
}

impl<M: Model> ByModes<'_, M> {
    /// `rate` is that of the model's events.
    pub(super) fn tune(&mut self, rate: f64, runner: &mut Runner) -> Result<(), Error> {
        let (time, scored) = match &self.course {
            Course::Replication => (self.plan.horizon, self.plan.horizon),
            &Course::Batch { warm_up, spread, length, .. } => {
                (warm_up + spread / 2.0 + length, length)
            }
            Course::Life(life) => (life.length / life.speed(), life.length),
        };
        let events = rate * time + self.plan.events_per_start as f64;
        self.launches = FEWEST_TRIALS.max(events / EVENTS_PER_TRIAL);
        self.trials = self.launches;
        for channel in &mut self.plan.channels {
            let scored = if channel.score == Score::AtTheHorizon { 1.0 } else { scored };
            channel.set_value = DRY * channel.cuts.boosted_total() * scored / self.launches;
        }
        // A life that nothing is launched from would never end.
        if let Course::Life(_) = self.course {
            self.plan.channels[0].set_value /= DRY;
            return self.balance(LONGEST_LIFE, runner);
        }
        let dry = self.try_out(u64::MAX, runner)?;
        self.fails_plainly = dry.fails_plainly;
        for (channel, demand) in self.plan.channels.iter_mut().zip(dry.demands) {
            let error = DRY * demand / dry.samples / self.launches;
            let is_wrong = error.is_normal() && error.max(error.recip()) > MISPREDICTION;
            channel.set_value *= if is_wrong { error } else { 1.0 } / DRY;
        }
        let longest = OVERRUN * (dry.main_events / dry.samples).max(RUN_EVENTS as f64);
        self.balance(longest as u64, runner)
    }

    fn balance(&mut self, longest: u64, runner: &mut Runner) -> Result<(), Error> {
        for _ in 0..ROUNDS {
            let factor = match self.try_out(longest, runner) {
                Err(Error::OverBudget(_)) if matches!(self.course, Course::Life(_)) => break,
                Err(Error::OverBudget(_)) => MOST_CHANGE.powi(-2),
                Err(error) => return Err(error),
                Ok(Tryout { samples, main_events, steered_events, .. }) => {
                    let modest = (MODEST_EVENTS * samples / steered_events)
                        .min(FEWEST_TRIALS / self.launches);
                    (main_events / steered_events)
                        .max(modest)
                        .clamp(MOST_CHANGE.recip(), MOST_CHANGE)
                }
            };
            // A life needs enough of them to end by degrees.
            let fewest = if let Course::Life(_) = self.course { FEWEST_TRIALS } else { 0.0 };
            let factor = factor.max(fewest / self.launches);
            self.launches *= factor;
            self.trials = self.launches.max(FEWEST_TRIALS);
            self.plan.channels.iter_mut().for_each(|channel| channel.set_value /= factor);
            if (0.5..2.0).contains(&factor) {
                break;
            }
        }
        Ok(())
    }

    fn try_out(&self, longest: u64, runner: &mut Runner) -> Result<Tryout, Error> {
        let runs = runner.prepare(longest, |work| {
            work.in_parallel(&mut [(); RUNS], |_, work| self.some_samples(work))
        })?;
        Ok(runs.into_iter().fold(Tryout::default(), Tryout::merge))
    }

    fn some_samples(&self, work: &mut Work) -> Result<Tryout, Error> {
        let origin = Walker::new(&self.plan, work)?;
        let mut path = MainPath::new(&self.plan, &origin);
        let mut sample = vec![0.0; self.width()];
        let mut tryout = Tryout::default();
        while work.events() < RUN_EVENTS {
            path.reset(&origin, work)?;
            self.draw(&mut path, &mut sample, work)?;
            tryout.samples += 1.0;
            tryout.fails_plainly |= path.plain > 0.0 || path.has_failed;
            work.count(1)?;
        }
        Ok(Tryout {
            main_events: (work.events() - path.steered) as f64,
            steered_events: path.steered as f64,
            demands: path.demands().collect(),
            ..tryout
        })
    }
}
