//! RESTART (Villén-Altamirano and Villén-Altamirano).
//!
//! A trial that crosses a threshold upwards is joined by retrials, which end when they fall below
//! that threshold. Whatever happens above `i` thresholds then counts `RETRIALS^-i`.

mod pool;
mod thresholds;

use std::ops::ControlFlow;
use std::sync::Arc;

use pool::{Group, Pool};
use seldom_core::internal::{End, Limit, Observer, Path, Scores, Timekeeping, Weight};
use seldom_core::{Error, Model, Work};
pub(crate) use thresholds::Thresholds;
use thresholds::{RETRIALS, weight};

use super::Pending;

/// From this many on, identical retrials of a Markov chain take a step together.
const SMALLEST_GROUP: u64 = 6;

/// The retrials from one step of the main trial have run away if they take more events than this.
const MOST_EVENTS: u64 = 50_000_000;

/// They have also run away if more paths than this wait, or if more trials than this are alike.
const MOST_PENDING: usize = 100_000;
const MOST_TRIALS: u64 = 1 << 62;

#[derive(Debug, Clone, Copy, Default)]
struct Trial {
    /// The threshold at which it was born; zero for the main trial.
    birth: u32,
    level: u32,
}

/// The trial in hand, with the retrials that wait.
struct Trials<'q, M: Model> {
    thresholds: Arc<Thresholds<'q, M>>,
    singles: Pending<'q, M, Trial>,
    pool: Pool<'q, M>,
    lumps: Vec<u32>,
    trial: Trial,
    deadline: u64,
}

/// Moves some trials to `level`. Those born above it end, and all get retrials at each threshold that they cross.
fn move_to(level: u32, counts: &mut Vec<u64>) {
    counts.truncate(level as usize + 1);
    let mut total = counts.iter().fold(0_u64, |sum, &count| sum.saturating_add(count));
    while counts.len() <= level as usize {
        counts.push(total.saturating_mul(RETRIALS - 1));
        total = total.saturating_mul(RETRIALS);
    }
}

impl<'q, M: Model> Trials<'q, M> {
    /// Takes the trial in hand to `level`, which is not below its birth.
    fn climb(&mut self, path: &Path<'q, M>, level: u32, work: &Work) -> Result<(), Error> {
        let from = std::mem::replace(&mut self.trial.level, level);
        if level == from + 1 {
            self.singles.push(path, RETRIALS - 1, Trial { birth: level, level });
        } else if level > from {
            let mut counts = vec![0; from as usize + 1];
            counts[0] = 1;
            move_to(level, &mut counts);
            counts[0] = 0;
            let group = Group { path: path.clone(), counts };
            match path.timekeeping() {
                Timekeeping::Expected => self.pool.push(group),
                Timekeeping::Sampled => self.disband(&group),
            }
        }
        self.check_growth(path, work)
    }

    fn disband(&mut self, group: &Group<'q, M>) {
        for (&count, birth) in group.counts.iter().zip(0..) {
            self.singles.push(&group.path, count, Trial { birth, level: group.level() });
        }
    }

    fn check_growth(&self, path: &Path<'q, M>, work: &Work) -> Result<(), Error> {
        let waiting = self.singles.len() + self.pool.len();
        if work.events() > self.deadline || waiting > MOST_PENDING {
            return Err(runaway());
        }
        work.hold_paths(path.question().model, waiting, "the retrials of `restart`")
    }

    /// Follows every retrial that waits to its end. `path` is only storage.
    fn run_all(
        &mut self,
        path: &mut Path<'q, M>,
        work: &mut Work,
        scores: &mut Scores,
    ) -> Result<(), Error> {
        loop {
            let end = if let Some(trial) = self.singles.take_one(path) {
                self.trial = trial;
                path.redraw(&mut work.stream);
                Some(path.walk(Limit::None, self, work, scores)?)
            } else if let Some(group) = self.pool.pop() {
                path.clone_from(&group.path);
                self.step_together(group, work, scores)?
            } else {
                return Ok(());
            };
            if end == Some(End::Stuck) && !path.question().quantity.is_transient() {
                return Err(path.stuck());
            }
        }
    }

    /// Deals a group out over the next events.
    fn step_together(
        &mut self,
        mut group: Group<'q, M>,
        work: &mut Work,
        scores: &mut Scores,
    ) -> Result<Option<End>, Error> {
        let level = group.level();
        match group.total() {
            MOST_TRIALS.. => return Err(runaway()),
            ..SMALLEST_GROUP => {
                self.disband(&group);
                return Ok(None);
            }
            _ => work.count(level.into())?,
        }
        if group.is_tangible() {
            let stay = group.path.simulator().total_rate().recip();
            let worth = Weight::rare(group.total() as f64 * weight(level));
            if let Some(end) = group.path.dwell(stay, worth, scores) {
                return Ok(Some(end));
            }
        }
        for (event, chance) in group.options() {
            let Some(counts) = group.thin(chance, &mut work.stream) else { continue };
            let mut next = Group { path: group.path.clone(), counts };
            next.path.fire(event, work)?;
            if next.is_tangible() {
                if next.path.arrive(next.total() as f64 * weight(level), scores).is_some() {
                    continue;
                }
                move_to(
                    self.thresholds.level(&next.path, level, &mut self.lumps),
                    &mut next.counts,
                );
            }
            if next.total() > 0 {
                self.pool.push(next);
            }
        }
        self.check_growth(&group.path, work).map(|()| None)
    }
}

fn runaway() -> Error {
    Error::Unsuitable(
        "the tree of retrials ran away: single steps towards the target are too unlikely for splitting, \
         or the model does not recover; use `zero-variance`"
            .into(),
    )
}

impl<'q, M: Model> Observer<'q, M> for Trials<'q, M> {
    fn weight(&self) -> Weight {
        Weight::rare(weight(self.trial.level))
    }

    fn arrived(
        &mut self,
        path: &Path<'q, M>,
        work: &mut Work,
        _: &mut Scores,
    ) -> Result<ControlFlow<()>, Error> {
        let level = self.thresholds.level(path, self.trial.level, &mut self.lumps);
        if level < self.trial.birth {
            return Ok(ControlFlow::Break(()));
        }
        self.climb(path, level, work).map(ControlFlow::Continue)
    }
}

/// The observer of the main trial.
pub(crate) struct Restart<'q, M: Model> {
    trials: Trials<'q, M>,
    copy: Option<Path<'q, M>>,
    level: u32,
    active: bool,
}

impl<'q, M: Model> Restart<'q, M> {
    pub fn new(thresholds: Arc<Thresholds<'q, M>>) -> Self {
        let trials = Trials {
            thresholds,
            singles: Pending::default(),
            pool: Pool::default(),
            lumps: Vec::new(),
            trial: Trial::default(),
            deadline: 0,
        };
        Self { trials, copy: None, level: 0, active: false }
    }

    /// Takes the main trial to `level`, and runs the retrials that this starts.
    fn climb(
        &mut self,
        path: &Path<'q, M>,
        level: u32,
        work: &mut Work,
        scores: &mut Scores,
    ) -> Result<(), Error> {
        let from = std::mem::replace(&mut self.level, level);
        if !self.active || level <= from {
            return Ok(());
        }
        self.trials.trial = Trial { birth: 0, level: from };
        self.trials.deadline = work.events() + MOST_EVENTS;
        self.trials.climb(path, level, work)?;
        self.trials.run_all(self.copy.get_or_insert_with(|| path.clone()), work, scores)
    }
}

impl<'q, M: Model> Observer<'q, M> for Restart<'q, M> {
    fn reset(&mut self) {
        self.level = 0;
        self.active = false;
    }

    fn activate(&mut self) {
        self.active = true;
    }

    fn weight(&self) -> Weight {
        Weight { rare: weight(self.level), common: 1.0 }
    }

    fn before_dwell(
        &mut self,
        path: &Path<'q, M>,
        _: f64,
        work: &mut Work,
        scores: &mut Scores,
    ) -> Result<(), Error> {
        let at_home = self.trials.thresholds.at_home;
        if self.active && self.level < at_home && self.trials.thresholds.is_home(path) {
            self.climb(path, at_home, work, scores)?;
        }
        Ok(())
    }

    fn arrived(
        &mut self,
        path: &Path<'q, M>,
        work: &mut Work,
        scores: &mut Scores,
    ) -> Result<ControlFlow<()>, Error> {
        let level = self.trials.thresholds.level(path, self.level, &mut self.trials.lumps);
        self.climb(path, level, work, scores).map(ControlFlow::Continue)
    }
}
