//! RESTART (Villén-Altamirano and Villén-Altamirano).
//!
//! A trial that crosses a threshold upwards is joined by retrials, which end when they fall below
//! that threshold. Whatever happens above `i` thresholds then counts `RETRIALS^-i`.

use std::ops::ControlFlow;
use std::sync::Arc;

use rand_distr::Binomial;
use seldom_core::internal::{End, Limit, Observer, Path, Scores, Timekeeping, Weight};
use seldom_core::{Error, Event, Model, Work};

use super::Pending;
use crate::guide::Guide;

/// Trials at each threshold, and the factor in importance between thresholds.
const RETRIALS: u64 = 4;

/// Thresholds crossed in one step, so that the count of retrials fits 64 bits.
const HIGHEST_JUMP: u32 = 24;

/// From this many on, identical retrials of a Markov chain take a step together.
const SMALLEST_BATCH: u64 = 6;

/// The retrials from one step of the main trial have run away if they take more events than this.
const MOST_EVENTS: u64 = 50_000_000;

/// They have also run away if more paths than this wait. Each holds a state, so this bounds
/// memory.
const MOST_PENDING: usize = 100_000;

/// The first threshold is at most this far above the mean importance on leaving home.
const HIGHEST_BASE: f64 = 100.0;

/// Thresholds on the importance that a state's *next* rise leads to. Splitting by that, and not by
/// the state's own importance, puts the retrials in front of each hard step, and not behind it.
pub(crate) struct Thresholds<'q, M: Model> {
    guide: Arc<Guide<'q, M>>,
    base: f64,
}

impl<'q, M: Model> Thresholds<'q, M> {
    pub fn new(guide: Arc<Guide<'q, M>>) -> Self {
        Self { base: guide.launch_prospect().min(HIGHEST_BASE * guide.launch_value), guide }
    }

    /// The number of thresholds below the path. Where the guide knows nothing, it stays `previous`.
    fn level(&self, path: &Path<'q, M>, previous: u32, lumps: &mut Vec<u32>) -> u32 {
        if self.guide.home.contains(path.question(), path.state()) {
            return 0;
        }
        if self.guide.locate(path.state(), path.simulator(), lumps).is_none() {
            return previous;
        }
        let ln_height =
            (self.guide.prospect(lumps) / self.base).ln() - self.guide.discount * path.time();
        ((ln_height / (RETRIALS as f64).ln() + 0.5) as u32).min(previous + HIGHEST_JUMP)
    }

    pub fn describe(&self) -> String {
        format!("{RETRIALS} trials at each factor of {RETRIALS} in importance")
    }
}

#[derive(Debug, Clone, Copy, Default)]
struct TrialState {
    /// The threshold at which the trial was born; zero for the main trial.
    birth: u32,
    level: u32,
    /// The path has fired an event and not yet arrived.
    moving: bool,
}

impl TrialState {
    fn weight(self) -> f64 {
        (RETRIALS as f64).powi(-(self.level as i32))
    }
}

/// One trial, or a batch of identical ones, with the retrials that wait.
struct Trials<'q, M: Model> {
    thresholds: Arc<Thresholds<'q, M>>,
    pending: Pending<'q, M, TrialState>,
    lumps: Vec<u32>,
    trial: TrialState,
    deadline: u64,
}

impl<'q, M: Model> Trials<'q, M> {
    /// Moves `count` trials to the path's level, adding retrials at each threshold that they cross.
    fn climb(
        &mut self,
        path: &Path<'q, M>,
        count: u64,
        work: &Work,
    ) -> Result<ControlFlow<()>, Error> {
        let from = self.trial.level;
        let level = self.thresholds.level(path, from, &mut self.lumps);
        if level < self.trial.birth {
            return Ok(ControlFlow::Break(()));
        }
        if work.events() > self.deadline || self.pending.len() > MOST_PENDING {
            return Err(runaway());
        }
        let mut trials = count;
        for birth in from + 1..=level {
            self.pending.push(
                path,
                trials.saturating_mul(RETRIALS - 1),
                TrialState { birth, level, moving: false },
            );
            trials = trials.checked_mul(RETRIALS).ok_or_else(runaway)?;
        }
        self.trial.level = level;
        self.trial.moving = false;
        Ok(ControlFlow::Continue(()))
    }

    fn run_pending(
        &mut self,
        path: &mut Path<'q, M>,
        work: &mut Work,
        scores: &mut Scores,
    ) -> Result<(), Error> {
        let together = path.timekeeping() == Timekeeping::Expected;
        let share = |copies| if together && copies >= SMALLEST_BATCH { copies } else { 1 };
        while let Some((count, trial)) = self.pending.take(path, share) {
            self.trial = trial;
            let end = if count > 1 {
                self.step_together(path, count, work, scores)?
            } else {
                path.redraw(&mut work.stream);
                Some(path.walk(Limit::None, self, work, scores)?)
            };
            if end == Some(End::Stuck) && !path.question().quantity.is_transient() {
                return Err(path.stuck());
            }
        }
        Ok(())
    }

    /// Deals a batch of trials out over the next events. That has the law of so many separate steps, at the
    /// cost of a few, which is what lets RESTART get past a step with a chance of one in a million.
    fn step_together(
        &mut self,
        path: &mut Path<'q, M>,
        count: u64,
        work: &mut Work,
        scores: &mut Scores,
    ) -> Result<Option<End>, Error> {
        let mut options: Vec<(Event, f64)> = path.simulator().choices().to_vec();
        if options.is_empty() {
            let weight = |trial: TrialState| count as f64 * trial.weight();
            if self.trial.moving
                && (path.arrive(weight(self.trial), scores).is_some()
                    || self.climb(path, count, work)?.is_break())
            {
                return Ok(None);
            }
            let stay = path.simulator().total_rate().recip();
            if let Some(end) = path.dwell(stay, Weight::rare(weight(self.trial)), scores) {
                return Ok(Some(end));
            }
            options.extend(
                path.simulator()
                    .rates()
                    .iter()
                    .copied()
                    .enumerate()
                    .filter(|&(_, rate)| rate > 0.0),
            );
        }
        // With the rarest first, no chance is computed as a small difference.
        options.sort_by(|a, b| a.1.total_cmp(&b.1));
        let mut left = count;
        let mut total = options.iter().map(|&(_, rate)| rate).sum::<f64>();
        let mut next = path.clone();
        for (index, &(event, rate)) in options.iter().enumerate() {
            let binomial =
                Binomial::new(left, rate / total).ok().filter(|_| index + 1 < options.len());
            let taking = binomial.map_or(left, |binomial| work.stream.sample(binomial));
            left -= taking;
            total -= rate;
            if taking > 0 {
                next.clone_from(path);
                next.fire(event, work)?;
                self.pending.push(&next, taking, TrialState { moving: true, ..self.trial });
            }
        }
        Ok(None)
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
        Weight::rare(self.trial.weight())
    }

    fn arrived(
        &mut self,
        path: &Path<'q, M>,
        work: &mut Work,
        _: &mut Scores,
    ) -> Result<ControlFlow<()>, Error> {
        self.climb(path, 1, work)
    }
}

/// The observer of the main trial.
pub(crate) struct Restart<'q, M: Model> {
    trials: Trials<'q, M>,
    copy: Option<Path<'q, M>>,
    main: TrialState,
    active: bool,
}

impl<'q, M: Model> Restart<'q, M> {
    pub fn new(thresholds: Arc<Thresholds<'q, M>>) -> Self {
        let trials = Trials {
            thresholds,
            pending: Pending::default(),
            lumps: Vec::new(),
            trial: TrialState::default(),
            deadline: 0,
        };
        Self { trials, copy: None, main: TrialState::default(), active: false }
    }
}

impl<'q, M: Model> Observer<'q, M> for Restart<'q, M> {
    fn reset(&mut self) {
        self.main = TrialState::default();
        self.active = false;
    }

    fn activate(&mut self) {
        self.active = true;
    }

    fn weight(&self) -> Weight {
        Weight { rare: self.main.weight(), common: 1.0 }
    }

    fn arrived(
        &mut self,
        path: &Path<'q, M>,
        work: &mut Work,
        scores: &mut Scores,
    ) -> Result<ControlFlow<()>, Error> {
        let trials = &mut self.trials;
        if !self.active {
            self.main.level = trials.thresholds.level(path, self.main.level, &mut trials.lumps);
            return Ok(ControlFlow::Continue(()));
        }
        trials.trial = self.main;
        trials.deadline = work.events() + MOST_EVENTS;
        let flow = trials.climb(path, 1, work)?;
        self.main = trials.trial;
        trials.run_pending(self.copy.get_or_insert_with(|| path.clone()), work, scores)?;
        Ok(flow)
    }
}
