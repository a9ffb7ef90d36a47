//! The samples of the estimator by failure modes, and the account that it gives of each mode.

use seldom_core::internal::{Frame, Settling, Start, normal_quantile};
use seldom_core::{
    Error, Estimate, Estimator, Event, Goal, ModeShare, Model, Quantity, Question, Runner, Tally,
    Timing, Work,
};

use super::importance::Score;
use super::main_path::MainPath;
use super::walker::Walker;
use super::{Plan, unsuitable};

/// A trial is cheaper than an excursion, so this many are made for one, and the best are kept.
const TRIALS_PER_LAUNCH: f64 = 3.0;

/// A sample has at least this many trials, and one for each so many events of its main path.
const FEWEST_TRIALS: f64 = 24.0;
const EVENTS_PER_TRIAL: f64 = 20.0;

/// The events that show how the work is shared, and the most that they may come to with the last sample.
const BALANCING_EVENTS: u64 = 30_000;
const MOST_BALANCING_EVENTS: u64 = 1_000_000;
const MOST_MORE_TRIALS: f64 = 30.0;

/// A unit has forgotten its start once its law is this share of the precision from its limit. What is rarer
/// than that is for the excursions to find.
const FORGOTTEN: f64 = 0.1;

/// A warm-up of more events than this is not affordable.
const MOST_WARM_UP_EVENTS: f64 = 2e6;

/// A choice at time zero with less than this chance is forced in half of the long runs.
const RARE_CHOICE: f64 = 0.1;

/// A life in which something is used up is cut into steps of about this share of it, and lasts this many
/// warm-ups once it is speeded up. It ends by roulette when it has this chance left.
const STEP_SHARE: f64 = 0.004;
const WARM_UPS_PER_LIFE: f64 = 300.0;
const LAST_CHANCE: f64 = 0.02;

/// A mode is accounted for once it has this many effective samples.
const FEWEST_EFFECTIVE_SAMPLES: f64 = 3.0;

/// Or once its part, if it had scored in one in so many of its launches, would be this share of the precision.
const LAUNCHES_PER_HIT: f64 = 100.0;
const NEGLIGIBLE_SHARE: f64 = 0.25;

/// The entries of a sample. After the last come those of the strata.
const RARE: usize = 0;
const PER: usize = 1;
const LEAD_TIME: usize = 2;
const LASTED: usize = 3;
const HALFWAY: [usize; 2] = [4, 5];
const TIME: usize = 6;
const STRATA: usize = 7;

/// What one sample is.
enum Course {
    Replication,
    Batch {
        warm_up: f64,
        length: f64,
        start: Start,
    },
    /// A life in steps of this length, in which the slow events, and the chance of failing, run faster by a factor.
    Life {
        step: f64,
        speed: f64,
    },
}

pub(crate) struct ByModes<'m, M: Model> {
    plan: Plan<'m, M>,
    course: Course,
    /// The trials in a sample.
    trials: f64,
    /// The rare choices at time zero, for a long run.
    rare_choices: Vec<Event>,
    slow: Vec<Event>,
    doubt: Option<String>,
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
        let slow = Vec::from_iter((0..plan.is_slow.len()).filter(|&event| plan.is_slow[event]));
        let mut sampler = Self {
            plan,
            course: Course::Replication,
            trials: 0.0,
            rare_choices: Vec::new(),
            slow,
            doubt: None,
            settling: Settling::default(),
        };
        if sampler.plan.horizon.is_infinite() {
            sampler.course = sampler.long_course(rate, goal, runner)?;
            sampler.rare_choices = sampler.find_rare_choices();
        }
        let (time, scored) = match sampler.course {
            Course::Replication => (sampler.plan.horizon, sampler.plan.horizon),
            Course::Batch { warm_up, length, .. } => (1.5 * warm_up + length, length),
            Course::Life { step, speed } => (step / STEP_SHARE / speed, step / STEP_SHARE),
        };
        let fewest = if let Course::Life { .. } = sampler.course {
            10.0 * FEWEST_TRIALS
        } else {
            FEWEST_TRIALS
        };
        let trials =
            fewest.max((rate * time + sampler.plan.events_per_start as f64) / EVENTS_PER_TRIAL);
        sampler.set_trials(trials, scored);
        // Most trials may find no way out of home, and then more are needed to make use of the main path.
        match runner.prepare(MOST_BALANCING_EVENTS, |work| sampler.main_share(work)) {
            Ok(share) => sampler
                .set_trials(trials * (share / (1.0 - share)).clamp(1.0, MOST_MORE_TRIALS), scored),
            Err(Error::OverBudget(_)) => {}
            Err(error) => return Err(error),
        }
        Ok(sampler)
    }

    /// `scored` is the time that a sample scores.
    fn set_trials(&mut self, trials: f64, scored: f64) {
        self.trials = trials;
        for channel in &mut self.plan.channels {
            let boosted: f64 = channel
                .cuts
                .predicted
                .iter()
                .zip(&channel.cuts.boosts)
                .map(|(own, boost)| own * boost)
                .sum();
            channel.set_value = TRIALS_PER_LAUNCH / trials
                * boosted
                * if channel.score == Score::AtTheHorizon { 1.0 } else { scored };
        }
    }

    /// The share of the work of some samples that is not spent in excursions.
    fn main_share(&self, work: &mut Work) -> Result<f64, Error> {
        let origin = Walker::new(&self.plan, work)?;
        let mut path = MainPath::new(&self.plan, &origin);
        let mut sample = vec![0.0; self.width()];
        while work.events() < BALANCING_EVENTS {
            path.reset(&origin, work)?;
            self.draw(&mut path, &mut sample, work)?;
            work.count(1)?;
        }
        Ok(1.0 - path.steered as f64 / work.events() as f64)
    }

    /// The measure if the units were independent, roughly: the chance of being down, or the rate of failures.
    fn predicted(&self) -> f64 {
        self.plan.channels[0].cuts.predicted.iter().sum()
    }

    fn long_course(
        &mut self,
        rate: f64,
        goal: &Goal,
        runner: &mut Runner,
    ) -> Result<Course, Error> {
        let Plan { question, guide, .. } = &self.plan;
        let relaxation = guide.relaxation(FORGOTTEN * goal.precision);
        if rate * relaxation > MOST_WARM_UP_EVENTS {
            self.doubt = Some(format!(
                "do not trust the interval: a unit takes {relaxation:.1e} time units to forget its start, which is too long to simulate"
            ));
        }
        let relaxation = if self.doubt.is_some() { 0.0 } else { relaxation };
        let life = self.predicted().recip();
        if !self.slow.is_empty() {
            return self.life(life, relaxation.max(guide.longest_stay_away()));
        }
        // The ages at the start bear on a first passage only if it takes few lives.
        let longest_life = (0..question.model.event_count())
            .map(|event| mean_delay(question.model, event))
            .fold(0.0, f64::max);
        let is_forgotten = question.quantity != Quantity::MeanTimeToHit
            || 10.0 * longest_life < goal.precision * life;
        if !is_forgotten && life < 100.0 * longest_life {
            return unsuitable("it fails within a few lives of its units");
        }
        let is_known = Vec::from_iter(self.plan.tree.changed.iter().map(|units| !units.is_empty()));
        let mut question = *question;
        question.quantity = if is_forgotten { Quantity::LongRun } else { question.quantity };
        let Frame::Batches { warm_up, start, .. } = Frame::batches(&question, &is_known, runner)?
        else {
            return unsuitable("it has no batches");
        };
        let warm_up = warm_up.max(relaxation);
        Ok(Course::Batch { warm_up, length: warm_up, start })
    }

    fn life(&self, life: f64, relaxation: f64) -> Result<Course, Error> {
        let Plan { question, guide, structure, is_slow, .. } = &self.plan;
        let mut longest_wait = 0.0_f64;
        for (layout, unit) in guide.layouts.iter().zip(structure.units()) {
            let irreversible = super::slow::irreversible(question.model, unit);
            for (state, local) in layout.states.iter().enumerate() {
                for &(event, rate, _) in
                    unit.states[state].moves.iter().filter(|own| is_slow[own.0])
                {
                    let is_always_slow = layout.states
                        [layout.after(state, event).map_or(0, |own| own.to)]
                    .outcomes
                    .iter()
                    .all(|&(end, _)| irreversible.contains(&(state, event, end)));
                    if !is_always_slow
                        && local.outcomes.first().is_some_and(|&(end, _)| end == state)
                    {
                        return unsuitable("something is used up by chance, and not by time");
                    }
                    let wait = Some(mean_delay(question.model, event))
                        .filter(|&mean| mean > 0.0)
                        .unwrap_or(rate.recip());
                    if wait < WARM_UPS_PER_LIFE * relaxation / 10.0 && !local.is_home {
                        return unsuitable("something is used up during an outage");
                    }
                    longest_wait = longest_wait.max(wait);
                }
            }
        }
        let life = life.min(longest_wait).max(life.min(relaxation));
        Ok(Course::Life {
            step: STEP_SHARE * life,
            speed: (life / (WARM_UPS_PER_LIFE * relaxation)).max(1.0),
        })
    }

    fn find_rare_choices(&self) -> Vec<Event> {
        let mut rare = Vec::new();
        for unit in self.plan.structure.units() {
            let mut seen = vec![0];
            for position in 0.. {
                let Some(&state) = seen.get(position) else { break };
                let choices = || {
                    unit.states[state]
                        .moves
                        .iter()
                        .filter(|own| crate::timing::is_immediate(self.plan.question.model, own.0))
                };
                let total: f64 = choices().map(|own| own.1).sum();
                rare.extend(choices().filter(|own| own.1 < RARE_CHOICE * total).map(|own| own.0));
                seen.extend(Vec::from_iter(
                    choices().map(|own| own.2).filter(|to| !seen.contains(to)),
                ));
            }
        }
        rare.sort_unstable();
        rare.dedup();
        rare
    }

    /// Makes the choices at time zero, with at most one rare one forced. Returns the likelihood ratio.
    fn enter(&self, path: &mut MainPath<'_, 'm, M>, work: &mut Work) -> Result<f64, Error> {
        let count = self.rare_choices.len();
        let favoured = self.rare_choices.get(work.stream.below(2 * count.max(1))).copied();
        // How much likelier the choices so far would be if each rare one were favoured. One is settled when it is first on offer.
        let mut ratios: Vec<Option<f64>> = vec![None; count];
        while let choices @ [_, ..] = path.walker.simulator.choices() {
            let position = |event: Event| {
                self.rare_choices
                    .binary_search(&event)
                    .ok()
                    .filter(|&position| ratios[position].is_none())
            };
            let offered = Vec::from_iter(
                choices.iter().filter_map(|&(event, weight)| Some((position(event)?, weight))),
            );
            let is_forced =
                offered.iter().any(|&(position, _)| Some(self.rare_choices[position]) == favoured);
            let event = favoured
                .filter(|_| is_forced)
                .unwrap_or_else(|| path.walker.simulator.draw_choice(&mut work.stream));
            let total: f64 = choices.iter().map(|&(_, weight)| weight).sum();
            offered.into_iter().for_each(|(position, weight)| {
                ratios[position] =
                    Some(f64::from(self.rare_choices[position] == event) * total / weight)
            });
            path.walker.fire(&self.plan, event, work)?;
        }
        path.arrive(None, work)?;
        Ok(if count == 0 {
            1.0
        } else {
            2.0 / (1.0
                + ratios.iter().map(|ratio| ratio.unwrap_or(1.0)).sum::<f64>() / count as f64)
        })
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

    /// Returns the mean length of the life, given the path. The scores are then the chances of ending in each stratum.
    fn live(
        &self,
        path: &mut MainPath<'_, 'm, M>,
        step: f64,
        speed: f64,
        work: &mut Work,
    ) -> Result<f64, Error> {
        let mut length = 0.0;
        let mut alive = 1.0;
        let mut endings = vec![0.0; self.plan.strata.len()];
        path.is_active = true;
        path.weight = speed;
        while alive > 0.0 && !path.has_failed {
            // A long life goes in longer steps.
            let stretch = (length * STEP_SHARE / step).max(1.0);
            let skipped = stretch * step * (1.0 - speed.recip());
            let end = path.walker.time + stretch * step / speed;
            path.walk(end, self.trials * STEP_SHARE * speed / step / stretch, work)?;
            for &event in &self.slow {
                let simulator = &mut path.walker.simulator;
                let fires = match simulator.clock(event).filter(|clock| clock.running) {
                    Some(clock) => {
                        simulator.set_clock(
                            event,
                            clock.age + skipped.min(clock.remaining),
                            (clock.remaining - skipped).max(0.0),
                        );
                        clock.remaining <= skipped
                    }
                    None => work.stream.exponential() < simulator.rates()[event] * skipped,
                };
                if fires {
                    path.step(event, work)?;
                }
            }
            work.count(1)?;
            let hazard: f64 = path.scores[0].iter().sum();
            endings
                .iter_mut()
                .zip(&mut path.scores[0])
                .for_each(|(ending, score)| *ending += alive * std::mem::take(score));
            let lasts = if path.has_failed { 0.0 } else { 1.0 - hazard };
            length += alive * lasts.midpoint(1.0) * stretch * step;
            alive *= lasts;
            if alive < LAST_CHANCE {
                alive = if work.stream.uniform() * 2.0 * LAST_CHANCE < alive {
                    2.0 * LAST_CHANCE
                } else {
                    0.0
                };
            }
        }
        path.scores[0] = endings;
        Ok(length)
    }

    fn draw(
        &self,
        path: &mut MainPath<'_, 'm, M>,
        sample: &mut [f64],
        work: &mut Work,
    ) -> Result<(), Error> {
        sample.fill(0.0);
        match &self.course {
            Course::Replication => self.replicate(path, work)?,
            Course::Batch { warm_up, length, start } => {
                let weight = self.enter(path, work)?;
                start.apply(&mut path.walker.simulator, &mut work.stream);
                let factor = self.settling.factor();
                path.walk(factor * warm_up * (1.0 + work.stream.uniform()), 0.0, work)?;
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
            &Course::Life { step, speed } => {
                let weight = self.enter(path, work)?;
                sample[LEAD_TIME] = weight * self.live(path, step, speed, work)?;
            }
        }

        sample[STRATA..].copy_from_slice(&path.scores[0]);
        sample[RARE] = path.scores[0].iter().sum();
        sample[PER] = path.scores.get(1).map_or(sample[TIME], |entries| entries.iter().sum());
        Ok(())
    }

    pub fn notes(&self) -> Vec<String> {
        let course = match &self.course {
            Course::Replication => Frame::<()>::Replications.to_string(),
            Course::Batch { warm_up, length, start } => {
                Frame::<()>::Batches { warm_up: *warm_up, length: *length, start: start.clone() }
                    .to_string()
            }
            Course::Life { speed, .. } => format!(
                "a sample is one life, in which what is used up goes {speed:.1e} times as fast"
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

fn mean_delay<M: Model>(model: &M, event: Event) -> f64 {
    match model.timing(event) {
        Timing::Delay(law, _) => law.mean(),
        Timing::Exponential | Timing::Immediate { .. } => 0.0,
    }
}

/// About how many events the model has in a unit of time.
fn event_rate<M: Model>(plan: &Plan<'_, M>, work: &mut Work) -> Result<f64, Error> {
    /// Enough for a factor of two.
    const EVENTS: u64 = 2000;
    let mut walker = Walker::new(plan, work)?;
    while work.events() < EVENTS + plan.events_per_start {
        walker.simulator.settle(work)?;
        let (wait, event) = walker.draw_next(plan, plan.horizon - walker.time, work);
        let Some(event) = event.filter(|_| wait.is_finite()) else {
            return Ok(work.events() as f64 / plan.horizon.min(walker.time + wait));
        };
        walker.advance(plan, wait);
        walker.simulator.fire(event, work)?;
    }
    Ok(work.events() as f64 / walker.time)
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
            _ if matches!(self.course, Course::Life { .. }) => means[LEAD_TIME],
            Quantity::MeanTimeToHit => means[LEAD_TIME] + means[LASTED] * means[PER] / means[RARE],
            Quantity::MeanTimeBetween => means[PER] / means[RARE],
            Quantity::LongRun | Quantity::MeanStay => means[RARE] / means[PER],
            Quantity::Over(horizon) => means[RARE] / horizon,
            _ => means[RARE],
        }
    }

    fn witness(&self, _: &[f64]) -> usize {
        if let Course::Life { .. } = self.course { LEAD_TIME } else { RARE }
    }

    fn review(&self, tally: &Tally, goal: &Goal, estimate: &mut Estimate) {
        let means = tally.means();
        let launches = estimate.samples as f64 * self.trials / TRIALS_PER_LAUNCH;
        for (column, stratum) in (STRATA..).zip(&self.plan.strata) {
            let share = |means: &[f64]| means[column] / means[RARE];
            let unseen = stratum.predicted
                * (LAUNCHES_PER_HIT / (stratum.effort * launches)).min(LAUNCHES_PER_HIT);
            let is_seen = tally.effective_samples(column) >= FEWEST_EFFECTIVE_SAMPLES;
            let bound = if is_seen || stratum.predicted == 0.0 { 0.0 } else { unseen };
            if bound > NEGLIGIBLE_SHARE * goal.precision.max(estimate.relative_half_width())
                && !matches!(self.course, Course::Life { .. })
            {
                estimate.warnings.push(format!(
                    "do not trust the interval: the failure mode of {} has hardly been seen",
                    stratum.name
                ));
            }
            if means[RARE] > 0.0 {
                let half_width =
                    normal_quantile(goal.confidence) * tally.standard_error(share) + bound;
                estimate.modes.push(ModeShare::new(
                    stratum.name.clone(),
                    share(&means),
                    half_width,
                ));
            }
        }
        estimate.modes.sort_by(|a, b| b.share.total_cmp(&a.share));
        if let Course::Batch { .. } = self.course {
            Settling::review(tally, [HALFWAY[0], HALFWAY[1], RARE, TIME], goal, estimate);
        }
    }

    fn lengthen(&self) -> bool {
        self.settling.lengthen()
    }
}

impl<M: Model> ByModes<'_, M> {
    /// A reason to distrust any estimate of this model's long run.
    pub fn doubt(&self) -> Option<String> {
        self.doubt.clone()
    }
}
