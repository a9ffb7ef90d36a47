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

/// Beyond those, trials that start nothing may take this share of the main path's events.
const LOOKING_SHARE: f64 = 0.25;

/// Where plain paths fail, and yet a sample's mean square is this many times its squared mean, the variance is
/// the main path's own. The excursions then take this share of its events, and elsewhere as many.
const BUNCHED: f64 = 5.0;
const BUNCHED_SHARE: f64 = 0.15;

/// Or this many, however short that is.
const MODEST_EVENTS: f64 = 20_000.0;

/// The share of the launches that is spread evenly over the ways of leaving home, however harmless they seem.
const EVEN_SHARE: f64 = 0.1;

/// The runs of a tryout, and the events of each. With its last sample, one may come to this many times those,
/// or the main path's.
const RUNS: usize = 2;
const RUN_EVENTS: u64 = 25_000;
const OVERRUN: f64 = 10.0;

/// It goes on until this many launches have been due, since fewer say little of what one costs.
const FEWEST_LAUNCHES: f64 = 50.0;

/// A tryout that meets few of the launches that the dry run expects is scaled up, by this at most: it may meet none.
const MOST_MISSED: f64 = 100.0;

/// The most tryouts, and the most that one raises the launches by. It may lower them by the square of that.
const ROUNDS: usize = 5;
const MOST_CHANGE: f64 = 4.0;

/// With the set values this much higher, no excursion starts.
const DRY: f64 = 1e40;

/// The units' prediction gives way to the importance that a main path meets, if they differ by more than this.
const MISPREDICTION: f64 = 10.0;

/// Excursions that deliver less than this share of what they seemed worth are dying out.
const DYING_OUT: f64 = 0.03;

/// What a sample comes to, on average.
#[derive(Default)]
struct Tryout {
    main_events: f64,
    steered_events: f64,
    /// For each channel, the excursions that were due.
    demands: Vec<f64>,
    /// Its score, and the square of that.
    moments: [f64; 2],
    fails_plainly: bool,
}

impl Tryout {
    /// Whether the score comes from few of the samples.
    fn is_bunched(&self) -> bool {
        BUNCHED * self.moments[0].powi(2) <= self.moments[1]
    }

    fn demand(&self) -> f64 {
        self.demands.iter().sum()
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
            Course::Life(life) => (life.length / life.speed(), self.plan.predicted().recip()),
        };
        let events = rate * time + self.plan.events_per_start as f64;
        self.launches = FEWEST_TRIALS.max(events / EVENTS_PER_TRIAL);
        self.trials = self.launches;
        for channel in &mut self.plan.channels {
            let scored = if channel.score == Score::AtTheHorizon { 1.0 } else { scored };
            channel.set_value = channel.cuts.boosted_total() * scored / self.launches;
        }
        self.predicted_score = self.plan.channels[0].set_value * self.launches;
        // A life needs all these launches to end by degrees, and without any it would never end.
        if let Course::Life(_) = self.course {
            self.plan.runs_races = self.plan.has_timers();
            return Ok(());
        }
        let dry = self.correct_set_values(runner)?;
        self.fails_plainly = dry.fails_plainly;
        self.plan.least_worth = EVEN_SHARE;
        self.balance(&dry, runner)
    }

    /// By a dry run, which is returned with the demands that are to be expected from now on.
    fn correct_set_values(&mut self, runner: &mut Runner) -> Result<Tryout, Error> {
        self.plan.channels.iter_mut().for_each(|channel| channel.set_value *= DRY);
        let mut dry = self.try_out(u64::MAX, 0.0, runner)?;
        for (channel, demand) in self.plan.channels.iter_mut().zip(&mut dry.demands) {
            let error = DRY * *demand / self.launches;
            let is_wrong = error.is_normal() && error.max(error.recip()) > MISPREDICTION;
            let change = if is_wrong { error } else { 1.0 } / DRY;
            channel.set_value *= change;
            *demand /= change;
        }
        Ok(dry)
    }

    fn balance(&mut self, dry: &Tryout, runner: &mut Runner) -> Result<(), Error> {
        let longest = (OVERRUN * dry.main_events.max(RUN_EVENTS as f64)) as u64;
        let first_trials = self.trials;
        // Trials that start nothing still find the few moments at which a cut can leave home.
        let spare_trials = (first_trials
            * (LOOKING_SHARE * dry.main_events / dry.steered_events).min(1.0))
        .max(FEWEST_TRIALS);
        let mut is_bunched = None;
        for _ in 0..ROUNDS {
            let factor = match self.try_out(longest, FEWEST_LAUNCHES, runner) {
                Err(Error::OverBudget(_)) => MOST_CHANGE.powi(-2),
                Err(error) => return Err(error),
                Ok(own) if self.takes_up_races(&own) => continue,
                Ok(own) => {
                    let looking = dry.steered_events * self.trials / first_trials;
                    // The chances to launch may come in bursts, which a few samples can miss.
                    let expected = dry.demand() * self.launches / first_trials;
                    let missed = (expected / own.demand().max(expected / MOST_MISSED)).max(1.0);
                    let following = (own.steered_events - looking).max(1.0) * missed;
                    let is_bunched =
                        *is_bunched.get_or_insert(dry.fails_plainly && own.is_bunched());
                    self.change([own.main_events, looking, following], spare_trials, is_bunched)
                }
            };
            self.launches *= factor;
            self.trials = self.launches.max(spare_trials);
            self.plan.least_worth = EVEN_SHARE * self.launches / self.trials;
            self.plan.channels.iter_mut().for_each(|channel| channel.set_value /= factor);
            if (0.5..2.0).contains(&factor) {
                break;
            }
        }
        Ok(())
    }

    /// Races are run from now on, if the excursions die out and a timer may be why.
    fn takes_up_races(&mut self, own: &Tryout) -> bool {
        let is_new = !self.plan.runs_races
            && own.moments[0] < DYING_OUT * own.demands[0]
            && self.plan.has_timers();
        self.plan.runs_races |= is_new;
        is_new
    }

    /// The factor on the launches, from a sample's events on its main path, in its trials and in its excursions.
    fn change(
        &self,
        [main, looking, following]: [f64; 3],
        spare_trials: f64,
        is_bunched: bool,
    ) -> f64 {
        let share = if is_bunched { BUNCHED_SHARE } else { 1.0 };
        let modest = if is_bunched {
            0.0
        } else {
            (MODEST_EVENTS / following).min(FEWEST_TRIALS / self.launches)
        };
        let with_more_trials = share * main / (looking + following);
        let with_spare_trials =
            (share * (main + looking) / following).min(spare_trials / self.launches);
        with_more_trials.max(with_spare_trials).max(modest).clamp(MOST_CHANGE.powi(-2), MOST_CHANGE)
    }

    /// Each run may take `longest` events, and within those goes on for some `launches`.
    fn try_out(&self, longest: u64, launches: f64, runner: &mut Runner) -> Result<Tryout, Error> {
        let goes_on = |events: u64, demand: f64| {
            events < RUN_EVENTS || demand < launches && events < longest / 2
        };
        let run = |_: &mut (), work: &mut Work| self.some_samples(goes_on, work);
        let runs = runner.prepare(longest, |work| work.in_parallel(&mut [(); RUNS], run))?;
        let samples: f64 = runs.iter().map(|&(_, samples)| samples).sum();
        let mean = |of: &dyn Fn(&Tryout) -> f64| {
            runs.iter().map(|(run, _)| of(run)).sum::<f64>() / samples
        };
        Ok(Tryout {
            main_events: mean(&|run| run.main_events),
            steered_events: mean(&|run| run.steered_events),
            demands: Vec::from_iter(
                (0..self.plan.channels.len()).map(|channel| mean(&|run| run.demands[channel])),
            ),
            moments: [0, 1].map(|power| mean(&|run| run.moments[power])),
            fails_plainly: runs.iter().any(|(run, _)| run.fails_plainly),
        })
    }

    /// Their sum, and how many they are. `goes_on` is told the events and the demand so far.
    fn some_samples(
        &self,
        goes_on: impl Fn(u64, f64) -> bool,
        work: &mut Work,
    ) -> Result<(Tryout, f64), Error> {
        let origin = Walker::new(&self.plan, work)?;
        let mut path = MainPath::new(&self.plan, &origin);
        let mut sample = vec![0.0; self.width()];
        let mut samples = 0.0;
        let mut fails_plainly = false;
        let mut moments = [0.0; 2];
        while samples == 0.0 || goes_on(work.events(), path.demands().sum()) {
            path.reset(&origin, work)?;
            self.draw(&mut path, &mut sample, work)?;
            samples += 1.0;
            let score = path.scores[0].iter().sum::<f64>() / self.plan.channels[0].set_value;
            moments = [moments[0] + score, moments[1] + score * score];
            fails_plainly |= path.plain > 0.0 || path.has_failed;
            work.count(1)?;
        }
        let sum = Tryout {
            main_events: (work.events() - path.steered) as f64,
            steered_events: path.steered as f64,
            demands: path.demands().collect(),
            moments,
            fails_plainly,
        };
        Ok((sum, samples))
    }
}
