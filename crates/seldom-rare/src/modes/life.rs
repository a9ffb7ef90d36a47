//! The time to failure of a model in which something is used up for good, so that its rate of failure is not constant.

use seldom_core::{Error, Event, Model, Tally, Work};

use super::main_path::MainPath;
use super::phases::{Step, mean_wait};
use super::{Channel, Plan, unsuitable};

/// A life is cut into steps of about this share of it.
const STEP_SHARE: f64 = 0.004;

/// It lasts this many warm-ups once it is speeded up, so that the repairs still seem quick.
const WARM_UPS_PER_LIFE: f64 = 300.0;

/// It ends by roulette when it has this chance left.
const LAST_CHANCE: f64 = 0.02;

/// A skip finds a unit as it was at one moment. So it is at most this share of the wait of a slow event that
/// is this many times quicker in an outage than at home.
const SKIP_SHARE: f64 = 0.03;
const QUICKER: f64 = 3.0;

/// A phase with this many times less risk than the start makes for longer lives, and they have been seen once
/// so many have lasted for this share of the longest.
const SAFER: f64 = 3.0;
const FEWEST_LONG_LIVES: f64 = 3.0;
const LONG_SHARE: f64 = 0.1;

pub(super) struct Life {
    /// Roughly how long it is, or until something is used up.
    pub length: f64,
    /// The most of a step that is walked, and that is skipped: for the rest, only the slow events run.
    longest_walk: f64,
    longest_skip: f64,
    /// Roughly its mean length with every unit in its best phase, if some such is better than the start.
    longest: Option<f64>,
    slow: Vec<Event>,
}

impl Life {
    /// `passage` is the time to failure in the worst phase, and `relaxation` the time that the rest takes to settle.
    pub fn new<M: Model>(plan: &Plan<'_, M>, passage: f64, relaxation: f64) -> Result<Self, Error> {
        let (longest_wait, outage_wait) = slow_waits(plan)?;
        if SKIP_SHARE * outage_wait < relaxation {
            return unsuitable("something is used up during an outage");
        }
        let profiles = || plan.guide.profiles.iter();
        let may_improve =
            profiles().any(|own| SAFER * own.least_risk.chance < own.first_risk.chance);
        let least_risks = Vec::from_iter(profiles().map(|profile| profile.least_risk));
        Ok(Self {
            length: passage.min(longest_wait.unwrap_or(passage).max(relaxation)),
            longest_walk: STEP_SHARE * WARM_UPS_PER_LIFE * relaxation,
            longest_skip: SKIP_SHARE * outage_wait,
            longest: may_improve.then(|| {
                Channel::new(plan.channels[0].score, &plan.tree, &least_risks, plan.horizon)
                    .predicted()
                    .recip()
            }),
            slow: Vec::from_iter(
                (0..plan.phases.is_slow.len()).filter(|&event| plan.phases.is_slow[event]),
            ),
        })
    }

    /// The next step, and the part of it that is walked. A long life goes in longer steps.
    fn step(&self, lived: f64) -> [f64; 2] {
        let step = STEP_SHARE * self.length.max(lived);
        let walked = step.min(self.longest_walk);
        [step.min(walked + self.longest_skip), walked]
    }

    /// The factor by which the slow events, and the chance of failing, run faster at first.
    pub fn speed(&self) -> f64 {
        let [step, walked] = self.step(0.0);
        step / walked
    }

    /// Whether a life is of the kind that the best phases give.
    pub fn is_long(&self, lived: f64) -> bool {
        self.longest.is_some_and(|longest| lived > LONG_SHARE * longest)
    }

    /// A warning, unless long lives have been seen in their column, or would add less than `tolerance` if they
    /// were just too rare for that.
    pub fn doubt(&self, tally: &Tally, column: usize, tolerance: f64) -> Option<String> {
        let longest = self.longest?;
        let is_seen = tally.effective_samples(column) >= FEWEST_LONG_LIVES;
        (!is_seen && FEWEST_LONG_LIVES * longest / tally.count() as f64 > tolerance).then(|| format!(
            "do not trust the interval: a lasting change that has hardly been seen would make a life of about {longest:.0e}"
        ))
    }

    /// Returns the mean length of the life, given the path. The scores are then the chances of ending in each stratum.
    pub fn live<'m, M: Model>(
        &self,
        plan: &Plan<'m, M>,
        path: &mut MainPath<'_, 'm, M>,
        trials: f64,
        work: &mut Work,
    ) -> Result<f64, Error> {
        let mut lived = 0.0;
        let mut alive = 1.0;
        let mut endings = vec![0.0; plan.strata.len()];
        path.is_active = true;

        while alive > 0.0 && !path.has_failed {
            let [step, walked] = self.step(lived);
            path.weight = step / walked;
            path.walk(path.walker.time + walked, trials * STEP_SHARE / walked, work)?;
            self.skip(path, step - walked, work)?;
            let hazard: f64 = path.scores[0].iter().sum();
            for (ending, score) in endings.iter_mut().zip(&mut path.scores[0]) {
                *ending += alive * std::mem::take(score);
            }
            let lasts = if path.has_failed { 0.0 } else { (1.0 - hazard).max(0.0) };
            lived += alive * lasts.midpoint(1.0) * step;
            alive *= lasts;
            if alive < LAST_CHANCE {
                let survives = work.stream.uniform() * 2.0 * LAST_CHANCE < alive;
                alive = f64::from(survives) * 2.0 * LAST_CHANCE;
            }
        }
        path.scores[0] = endings;
        Ok(lived)
    }

    /// Lets `time` pass for the slow events alone.
    fn skip<M: Model>(
        &self,
        path: &mut MainPath<'_, '_, M>,
        time: f64,
        work: &mut Work,
    ) -> Result<(), Error> {
        for &event in &self.slow {
            let simulator = &mut path.walker.simulator;
            let fires = match simulator.clock(event).filter(|clock| clock.running) {
                Some(clock) => {
                    let passed = time.min(clock.remaining);
                    simulator.set_clock(event, clock.age + passed, clock.remaining - passed);
                    clock.remaining <= time
                }
                None => work.stream.exponential() < simulator.rates()[event] * time,
            };
            if fires {
                path.step(event, work)?;
            }
        }
        work.count(1)
    }
}

/// The longest mean wait of a slow event, if there is one, and the shortest of those that are quicker in an outage.
fn slow_waits<M: Model>(plan: &Plan<'_, M>) -> Result<(Option<f64>, f64), Error> {
    let mut longest_wait: Option<f64> = None;
    let mut outage_wait = f64::INFINITY;
    for (number, unit) in plan.structure.units().iter().enumerate() {
        let layout = &plan.guide.layouts[number];
        let wait = |state: usize, event: Event| mean_wait(plan.question.model, unit, state, event);
        let slow_moves =
            (0..layout.states.len()).filter(|&from| layout.is_tangible(from)).flat_map(|from| {
                layout.states[from]
                    .moves
                    .iter()
                    .filter(|own| plan.phases.is_slow[own.event])
                    .map(move |own| (from, own))
            });
        let at_home =
            Vec::from_iter(slow_moves.clone().filter(|&(from, _)| layout.states[from].is_home));
        for (from, own) in slow_moves {
            let is_slow = |&(to, _): &(usize, f64)| {
                plan.phases.one_way[number].contains(&Step { from, event: own.event, to })
            };
            if !layout.states[own.to].outcomes.iter().all(is_slow) {
                return unsuitable("something is used up by chance, and not by time");
            }
            let own_wait = wait(from, own.event);
            let is_usual = at_home.iter().any(|&(home, other)| {
                other.event == own.event && wait(home, own.event) < QUICKER * own_wait
            });
            outage_wait = outage_wait.min(if is_usual { f64::INFINITY } else { own_wait });
            longest_wait = Some(longest_wait.unwrap_or(0.0).max(own_wait));
        }
    }
    Ok((longest_wait, outage_wait))
}
