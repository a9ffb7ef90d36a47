//! The samples of the estimator by failure modes.

use std::sync::Arc;

use seldom_core::internal::{Frame, Settling};
use seldom_core::{
    Error, Estimate, Estimator, Goal, Model, Outcome, Quantity, Question, Runner, Tally, Work,
};

use super::account::Account;
use super::course::{Course, event_rate};
use super::entry::Entry;
use super::hold_ups::HoldUps;
use super::importance::Score;
use super::main_path::MainPath;
use super::profile::Profile;
use super::walker::Walker;
use super::{Plan, witness};
use crate::Method;

/// No run waits for what it would meet only after more events than these.
const MOST_EVENTS: f64 = 3e8;

/// An exponential repair is surely over after a hundred times its mean, and a lognormal one after some thousands.
const MOST_OUTAGES: f64 = 2e4;

/// The entries of a sample. After the last come those of the strata.
const RARE: usize = 0;
const PER: usize = 1;
const LEAD_TIME: usize = 2;
const LASTED: usize = 3;
const HALFWAY: [usize; 2] = [4, 5];
const TIME: usize = 6;
const PLAIN: usize = 7;
const LOST: usize = 8;
const FORESEEN: usize = 9;
const STRATA: usize = 10;

pub(crate) struct ByModes<'m, M: Model> {
    pub(super) plan: Plan<'m, M>,
    pub(super) course: Course,
    /// The trials in a sample, and about how many excursions they start.
    pub(super) trials: f64,
    pub(super) launches: f64,
    /// What the units expect a sample to score in the first channel. Its main path may offer no launch for that.
    pub(super) predicted_score: f64,
    entry: Entry,
    hold_ups: HoldUps,
    /// A reason to distrust any estimate of this long run.
    pub doubt: Option<String>,
    /// Whether the few plain paths of its tuning have gone down.
    pub fails_plainly: bool,
    settling: Settling,
}

impl<'m, M: Model> ByModes<'m, M> {
    pub fn new(
        question: &Question<'m, M>,
        goal: &Goal,
        runner: &mut Runner,
    ) -> Result<Self, Error> {
        question.validate()?;
        let plan = runner.prepare(u64::MAX, |work| Plan::new(question, work))?;
        let rate = runner.prepare(u64::MAX, |work| event_rate(&plan, work))?;
        let (course, doubt) = Course::new(&plan, rate, goal, runner)?;
        let mut sampler = Self {
            entry: Entry::new(&plan),
            hold_ups: runner.prepare(u64::MAX, |work| HoldUps::of(&plan, work))?,
            plan,
            course,
            trials: 0.0,
            launches: 0.0,
            predicted_score: 0.0,
            doubt,
            fails_plainly: false,
            settling: Settling::default(),
        };
        sampler.tune(rate, runner)?;
        Ok(sampler)
    }

    fn replicate(&self, path: &mut MainPath<'_, 'm, M>, work: &mut Work) -> Result<(), Error> {
        let horizon = self.plan.horizon;
        path.is_active = true;
        path.launch_start(self.trials as usize, work)?;
        path.arrive(None, work)?;
        if self.plan.channels[0].score != Score::AtTheHorizon {
            return path.walk(horizon, self.trials / horizon, work);
        }
        // Launches that matter come ever nearer to the horizon.
        let halvings = (horizon.log2() - f64::from(self.plan.guide.first)).clamp(1.0, 45.0) as i32;
        for halving in 1..=halvings {
            let length = horizon * f64::from(-halving.min(halvings - 1)).exp2();
            let end = if halving < halvings { horizon - length } else { horizon };
            path.walk(end, (self.trials / f64::from(halvings)).max(4.0) / length, work)?;
        }
        Ok(())
    }

    pub(super) fn draw(
        &self,
        path: &mut MainPath<'_, 'm, M>,
        sample: &mut [f64],
        work: &mut Work,
    ) -> Result<(), Error> {
        sample.fill(0.0);
        match &self.course {
            Course::Replication => self.replicate(path, work)?,
            Course::Batch { warm_up, spread, length, start } => {
                let weight = self.entry.enter(&self.plan, path, work)?;
                path.scatter(start, work);
                let factor = self.settling.factor();
                path.walk(factor * (warm_up + spread * work.stream.uniform()), 0.0, work)?;
                let lead = path.walker.time;
                sample[LEAD_TIME] = weight * lead;
                sample[LASTED] = weight * f64::from(!path.has_failed);
                path.is_active = true;
                path.weight = weight;
                path.walk(lead + factor * length / 2.0, self.trials / length, work)?;
                sample[HALFWAY[0]] = path.scores[0].iter().sum();
                sample[HALFWAY[1]] = weight * (path.walker.time - lead);
                path.walk(lead + factor * length, self.trials / length, work)?;
                sample[TIME] = weight * (path.walker.time - lead);
            }
            Course::Life(life) => {
                let weight = self.entry.enter(&self.plan, path, work)?;
                let lived = life.live(&self.plan, path, self.trials, work)?;
                sample[LEAD_TIME] = weight * lived;
                sample[LASTED] = f64::from(life.is_long(lived));
            }
        }

        sample[STRATA..].copy_from_slice(&path.scores[0]);
        sample[RARE] = path.scores[0].iter().sum();
        sample[PLAIN] = path.plain;
        sample[LOST] = path.lost;
        sample[FORESEEN] = if path.has_strayed { 0.0 } else { path.foreseen };
        sample[PER] = path.scores.get(1).map_or(sample[TIME], |entries| entries.iter().sum());
        Ok(())
    }

    fn notes(&self) -> Vec<String> {
        let course = match &self.course {
            Course::Replication => Frame::<()>::Replications.to_string(),
            Course::Batch { warm_up, length, start, .. } => {
                Frame::<()>::Batches { warm_up: *warm_up, length: *length, start: start.clone() }
                    .to_string()
            }
            Course::Life(life) => format!(
                "a sample is one life, in which what is used up goes {:.1e} times as fast",
                life.speed()
            ),
        };
        vec![
            course,
            format!(
                "steered one cut at a time, among {} failure mode(s) of {} unit(s)",
                self.plan.stratum_of.len(),
                self.plan.tree.leaves.len()
            ),
        ]
    }
}

impl<M: Model> Estimator for ByModes<'_, M> {
    fn width(&self) -> usize {
        STRATA + self.plan.strata.len()
    }

    fn sample(&self, samples: u64, work: &mut Work, tally: &mut Tally) -> Result<(), Error> {
        let origin = Walker::new(&self.plan, work)?;
        let mut path = MainPath::new(&self.plan, &origin);
        let mut sample = vec![0.0; self.width()];
        for _ in 0..samples {
            path.reset(&origin, work)?;
            self.draw(&mut path, &mut sample, work)?;
            tally.push(&sample);
            tally.add_hits(path.hits);
        }
        Ok(())
    }

    fn value(&self, means: &[f64]) -> f64 {
        match self.plan.question.quantity {
            _ if matches!(self.course, Course::Life(_)) => means[LEAD_TIME],
            Quantity::MeanTimeToHit => means[LEAD_TIME] + means[LASTED] * means[PER] / means[RARE],
            Quantity::MeanTimeBetween => means[PER] / means[RARE],
            Quantity::LongRun | Quantity::MeanStay => means[RARE] / means[PER],
            Quantity::Over(horizon) => means[RARE] / horizon,
            _ => means[RARE],
        }
    }

    fn witness(&self, _: &[f64]) -> usize {
        if let Course::Life(_) = self.course { LEAD_TIME } else { RARE }
    }

    fn review(&self, tally: &Tally, goal: &Goal, estimate: &mut Estimate) {
        let account = Account {
            strata: &self.plan.strata,
            columns: [RARE, STRATA],
            set_value: self.plan.channels[0].set_value.max(self.predicted_score / self.launches),
            launches: estimate.samples as f64 * self.launches,
        };
        estimate.modes = account.shares(tally, goal);
        let precision = goal.precision.max(estimate.relative_half_width());
        if let Course::Life(life) = &self.course {
            estimate.warnings.extend(life.doubt(tally, LASTED, precision * estimate.value));
        } else {
            estimate.warnings.extend(account.warnings(tally, precision));
            account.review_loss(tally, LOST, goal, estimate);
            witness::review(tally, [PLAIN, RARE], estimate);
        }
        account.review_shortfall(tally, FORESEEN, precision, estimate);
        if self.hold_up_doubt(estimate, MOST_EVENTS, goal).is_none() {
            estimate.warnings.extend(self.hold_up_doubt(estimate, estimate.events as f64, goal));
        }
        if let Course::Batch { .. } = self.course {
            Settling::review(tally, [HALFWAY[0], HALFWAY[1], RARE, TIME], goal, estimate);
        }
    }

    fn lengthen(&self) -> bool {
        self.settling.lengthen()
    }
}

impl<M: Model> ByModes<'_, M> {
    /// The measure if the units were independent, roughly. It is too high where failures are common.
    pub fn prediction(&self) -> Option<f64> {
        match (self.plan.question.quantity, &self.course) {
            (_, Course::Life(_)) | (Quantity::At(_) | Quantity::Over(_), _) => None,
            (Quantity::MeanStay, _) => {
                Some(self.plan.predicted() / self.plan.channels[1].predicted())
            }
            (Quantity::MeanTimeToHit | Quantity::MeanTimeBetween, _) => {
                Some(self.plan.predicted().recip())
            }
            (Quantity::HitBy(horizon), _) => Some(self.plan.predicted() * horizon),
            _ => Some(self.plan.predicted()),
        }
    }

    /// Whether time counts, and some unit may stay away from home for very many of its usual outages.
    pub fn has_very_long_outages(&self) -> bool {
        let Plan { guide, channels, .. } = &self.plan;
        let is_long = |profile: &Arc<Profile>| {
            let stay = guide.time(profile.outlook.span.end);
            stay * profile.risk.frequency > MOST_OUTAGES * profile.risk.chance
        };
        channels[0].score == Score::Time && guide.profiles.iter().any(is_long)
    }

    /// Whether some unit has states beyond those that its guide knows.
    pub fn is_cut_off(&self) -> bool {
        self.plan.structure.units().iter().any(|unit| unit.is_cut_off)
    }

    /// The least warm-up that the units on their own need.
    pub fn relaxation(&self, goal: &Goal) -> f64 {
        self.plan.relaxation(goal)
    }

    /// Whether a first passage is as a rule over within its warm-up, so that steering has nothing to save.
    pub fn fails_before_it_settles(&self) -> bool {
        let Course::Batch { warm_up, .. } = self.course else { return false };
        self.plan.question.quantity == Quantity::MeanTimeToHit
            && self.fails_plainly
            && self.prediction().is_some_and(|passage| passage < warm_up)
    }

    /// A warning if a run like that of `estimate`, but of so many `events`, would miss hold-ups that matter.
    pub fn hold_up_doubt(&self, estimate: &Estimate, events: f64, goal: &Goal) -> Option<String> {
        let time = match &self.course {
            Course::Replication => self.plan.horizon,
            Course::Batch { length, .. } => self.settling.factor() * length,
            Course::Life(life) => estimate.value / life.speed(),
        };
        let mean_score = match self.plan.question.quantity {
            Quantity::MeanTimeToHit | Quantity::MeanTimeBetween => estimate.value.recip(),
            Quantity::HitBy(horizon) => estimate.value / horizon,
            Quantity::MeanStay => self.plan.predicted(),
            _ => estimate.value,
        };
        let samples = estimate.samples as f64 * events / estimate.events as f64;
        let precision = goal.samples.map_or(goal.precision, |_| estimate.relative_half_width());
        self.hold_ups.doubt(samples * self.launches, samples * time, precision * mean_score / 2.0)
    }

    /// Samples until `goal` is met or the time is up.
    pub fn run(&self, goal: &Goal, runner: &mut Runner) -> Result<Outcome, Error> {
        match (runner.run(self, goal), &self.doubt) {
            (Err(Error::Interrupted | Error::NoHits { .. }), Some(doubt)) => {
                Err(Error::Unanswerable(doubt.clone()))
            }
            (estimate, _) => Ok(self.outcome(estimate?, goal)),
        }
    }

    /// With the doubts that more samples would not remove.
    pub fn outcome(&self, mut estimate: Estimate, goal: &Goal) -> Outcome {
        estimate.warnings.extend(self.doubt.clone());
        estimate.warnings.extend(self.hold_up_doubt(&estimate, MOST_EVENTS, goal));
        Outcome::new(estimate, Method::FailureModes.name(), self.notes())
    }
}
