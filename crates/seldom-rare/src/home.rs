//! The states in which a dependable system spends nearly all of its time.

use std::ops::ControlFlow;

use seldom_core::internal::{End, Frame, Limit, Observer, Path, Plain, Scores};
use seldom_core::{Error, Model, Question, Timing, Work};

/// Sojourns kept from the pilot. Each holds a copy of the path and tuning visits them all, so they
/// are few.
const POOL: usize = 192;

/// The length of the pilot. Every method pays for it, and it need show only the common states.
const SURVEY_STEPS: u64 = 4000;

/// The pilot is cut into at least this many walks, so that no one walk decides where home is.
const WALKS: u64 = 4;

/// A warm-up that ends early records nothing. It is charged this many steps, so that the pilot
/// ends.
const FAILED_WARM_UP_STEPS: u64 = SURVEY_STEPS / 16;

/// Home must hold this share of the plain process's steps, or excursions would not return.
const LEAST_HOME_SHARE: f64 = 0.05;

/// Where something is nearly always failed, home takes in the damage up to this quantile of the
/// pilot's. It is just past the median, so that the typical state is at home.
const HOME_DAMAGE_QUANTILE: f64 = 0.6;

/// The same for the distance to the target, of which less is worse.
const HOME_DISTANCE_QUANTILE: f64 = 0.4;

/// Events after which a path is taken never to return.
pub(crate) const LONGEST_ABSENCE: u64 = 3_000_000;

/// Where excursions end. Any choice gives the right mean; a good one gives short excursions.
#[derive(Debug, Clone)]
pub(crate) struct Home<State> {
    state: Option<State>,
    /// The most damage, and the least distance to the target.
    region: Option<(u32, u32)>,
}

impl<State: Eq> Home<State> {
    /// Whether the model is often found with nothing failed.
    pub fn is_undamaged(&self) -> bool {
        self.region == Some((0, 0))
    }

    pub fn only(state: State) -> Self {
        Self { state: Some(state), region: None }
    }

    #[inline]
    pub fn contains<M: Model<State = State>>(
        &self,
        question: &Question<'_, M>,
        state: &State,
    ) -> bool {
        let in_region = |(damage, distance)| {
            question.model.damage(state) <= damage
                && (distance == 0 || self::distance(question, state) >= distance)
        };
        self.region.is_some_and(in_region) || self.state.as_ref() == Some(state)
    }

    /// Walks plainly from where `path` is, and fails unless that leads home.
    pub fn check_return<M: Model<State = State>>(
        &self,
        path: &Path<'_, M>,
        work: &mut Work,
    ) -> Result<(), Error> {
        let mut simulator = path.simulator().clone();
        let deadline = work.events() + LONGEST_ABSENCE;
        while !self.contains(path.question(), simulator.state()) {
            let (wait, next) = simulator.draw_next(&mut work.stream);
            let Some(event) = next else { return Err(path.stuck()) };
            if work.events() > deadline {
                return Err(never_returns(path));
            }
            simulator.advance(wait);
            simulator.fire(event, work)?;
            simulator.settle(work)?;
        }
        Ok(())
    }
}

pub(crate) fn never_returns<M: Model>(path: &Path<'_, M>) -> Error {
    Error::Unanswerable(format!(
        "after a failure the model did not get back to normal within {LONGEST_ABSENCE} events, and was in {}; \
         it may never recover, or only very slowly, so ask for a measure with a horizon or solve it exactly",
        path.question().model.describe(path.state())
    ))
}

/// The steps still needed along the nearest way to the target.
pub(crate) fn distance<M: Model>(question: &Question<'_, M>, state: &M::State) -> u32 {
    (0..question.target.way_count())
        .map(|way| question.target.distance(way, state))
        .min()
        .unwrap_or(0)
}

/// Whether importance sampling can raise the event: it is a failure, and has a hazard.
pub(crate) fn raisable<M: Model>(model: &M) -> Vec<bool> {
    let has_hazard = |event| match model.timing(event) {
        Timing::Exponential => true,
        Timing::Delay(law, _) => law.variance() > 0.0,
        Timing::Immediate { .. } => false,
    };
    (0..model.event_count()).map(|event| model.is_failure(event) && has_hazard(event)).collect()
}

/// What a short plain run shows of normal operation.
pub(crate) struct PlainPilot<'q, M: Model> {
    pub home: Home<M::State>,
    /// Sojourns at home, drawn evenly from the run, with their lengths.
    pub sojourns: Vec<(Path<'q, M>, f64)>,
    /// Sojourns at home in one sample.
    pub sojourns_per_sample: f64,
    /// Sojourns anywhere in one sample.
    pub steps_per_sample: f64,
}

struct Recorder<'q, M: Model> {
    pool: Vec<(Path<'q, M>, f64)>,
    steps: u64,
    time: f64,
    stop_at: u64,
}

impl<'q, M: Model> Observer<'q, M> for Recorder<'q, M> {
    fn before_dwell(
        &mut self,
        path: &Path<'q, M>,
        duration: f64,
        work: &mut Work,
        _: &mut Scores,
    ) -> Result<(), Error> {
        self.steps += 1;
        self.time += duration;
        if self.pool.len() < POOL {
            self.pool.push((path.clone(), duration));
        } else if let Some(slot) = self.pool.get_mut(work.stream.below(self.steps as usize)) {
            *slot = (path.clone(), duration);
        }
        Ok(())
    }

    fn arrived(
        &mut self,
        _: &Path<'q, M>,
        _: &mut Work,
        _: &mut Scores,
    ) -> Result<ControlFlow<()>, Error> {
        Ok(if self.steps < self.stop_at {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        })
    }
}

impl<'q, M: Model> Recorder<'q, M> {
    /// Records walks until the pilot is long enough. Returns the number of samples that they make.
    fn record(
        &mut self,
        question: &Question<'q, M>,
        frame: &Frame<M::State>,
        work: &mut Work,
    ) -> Result<f64, Error> {
        let scores = &mut Scores::default();
        let mut samples = 0.0;
        let mut walks = 0;
        while self.steps + walks < SURVEY_STEPS && (walks < 2 * POOL as u64 || self.steps > walks) {
            match self.walk(question, frame, work, scores)? {
                Some(share) => {
                    samples += share;
                    walks += 1;
                }
                None => walks += FAILED_WARM_UP_STEPS,
            }
        }
        Ok(samples)
    }

    /// Records one walk. Returns the share of a sample that it covered, or `None` if it ended in
    /// its warm-up.
    fn walk(
        &mut self,
        question: &Question<'q, M>,
        frame: &Frame<M::State>,
        work: &mut Work,
        scores: &mut Scores,
    ) -> Result<Option<f64>, Error> {
        let timekeeping = frame.timekeeping(question);
        self.stop_at = self.steps + SURVEY_STEPS / WALKS;
        let (mut path, limit, length) = match frame {
            Frame::Cycles(state) => {
                let path = Path::resting_in(question, state, timekeeping, &mut work.stream)?;
                (path, Limit::Regeneration(state), f64::INFINITY)
            }
            Frame::Batches { warm_up, length, start } => {
                let mut path = Path::start(question, timekeeping, &mut work.stream)?;
                path.scatter(start, work)?;
                if path.walk(Limit::Time(*warm_up), &mut Plain, work, scores)? != End::AtLimit {
                    return Ok(None);
                }
                (path, Limit::Time(warm_up + length), *length)
            }
            Frame::Replications => {
                let path = Path::start(question, timekeeping, &mut work.stream)?;
                (path, Limit::None, question.quantity.horizon())
            }
            unknown => return Err(unknown_frame(unknown)),
        };
        let started = self.time;
        let cut_short = path.walk(limit, self, work, scores)? == End::Released;
        Ok(Some(if cut_short && length.is_finite() { (self.time - started) / length } else { 1.0 }))
    }
}

fn unknown_frame(frame: &impl std::fmt::Display) -> Error {
    Error::Unsuitable(format!("the rare-event estimators do not know this kind of sample: {frame}"))
}

impl<'q, M: Model> PlainPilot<'q, M> {
    pub fn survey(
        question: &Question<'q, M>,
        frame: &Frame<M::State>,
        work: &mut Work,
    ) -> Result<Self, Error> {
        work.hold_paths(question.model, POOL, "the pilot of a method that steers the whole model")?;
        let mut recorder = Recorder { pool: Vec::new(), steps: 0, time: 0.0, stop_at: 0 };
        let samples = recorder.record(question, frame, work)?;
        let state = match frame {
            Frame::Cycles(state) => Some(state.clone()),
            Frame::Replications | Frame::Batches { .. } => None,
            unknown => return Err(unknown_frame(unknown)),
        };
        let home = Home { state, region: Some(region(question, &recorder.pool)) };
        let mut sojourns = recorder.pool;
        let steps_per_sample = recorder.steps as f64 / samples;
        let surveyed = sojourns.len() as f64;
        sojourns.retain(|(path, _)| home.contains(question, path.state()));
        let sojourns_per_sample = steps_per_sample * sojourns.len() as f64 / surveyed;
        Ok(Self { home, sojourns, sojourns_per_sample, steps_per_sample })
    }

    /// An event other than a failure that can happen at home: the mark of logistics.
    pub fn logistic_event(&self) -> Option<usize> {
        self.sojourns.iter().find_map(|(path, _)| {
            let simulator = path.simulator();
            let exponential = simulator
                .rates()
                .iter()
                .enumerate()
                .filter(|&(_, &rate)| rate > 0.0)
                .map(|(e, _)| e);
            let timed = simulator.clocks().filter(|clock| clock.running).map(|clock| clock.event);
            exponential.chain(timed).find(|&event| !path.question().model.is_failure(event))
        })
    }
}

/// No damage at all, unless the system is so large that something is nearly always failed.
fn region<M: Model>(question: &Question<'_, M>, pool: &[(Path<'_, M>, f64)]) -> (u32, u32) {
    let quantile = |share: f64, of: &dyn Fn(&M::State) -> u32| {
        let mut values: Vec<u32> = pool.iter().map(|(path, _)| of(path.state())).collect();
        values.sort_unstable();
        values.get((share * values.len() as f64) as usize).copied().unwrap_or(0)
    };
    let damage = |state: &M::State| question.model.damage(state);
    if quantile(LEAST_HOME_SHARE, &damage) == 0 {
        return (0, 0);
    }
    let least_distance = quantile(HOME_DISTANCE_QUANTILE, &|state| distance(question, state));
    (quantile(HOME_DAMAGE_QUANTILE, &damage), least_distance)
}
