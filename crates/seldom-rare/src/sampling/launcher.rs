//! The observer that launches excursions from the main path.
//!
//! An event with hazard `h` is expected to fire `h dt` times in `dt`. So excursions launched with
//! that total weight estimate whatever follows the event until the path is home. The main path
//! leaves out those stretches of its own, and nothing is counted twice.

use std::ops::ControlFlow;

use seldom_core::internal::{Observer, Path, Scores, Timekeeping, Weight};
use seldom_core::{Error, Event, Model, Work};

use super::Excursions;
use super::excursion::rare_choices;
use crate::policy::Policy;

/// Launches from one stretch. It bounds the work of a sample; beyond it, each launch weighs more.
const MOST_LAUNCHES: f64 = 256.0;

/// From this many expected launches on, their number is rounded and not drawn. That adds few
/// launches, and removes the noise of sometimes having none.
const CERTAIN_LAUNCH: f64 = 0.75;

/// Stands for an infinite cumulative hazard: `exp(-40)` is lost in rounding beside 1.
const MOST_ACCRUED_HAZARD: f64 = 40.0;

/// The least and most launches, on average, for one rare immediate choice.
const CHOICE_LAUNCHES: (f64, f64) = (0.02, 8.0);

pub(crate) struct Launcher<'q, M: Model, P> {
    pub excursions: Excursions<'q, M, P>,
    /// Each event's mean hazard over the stretch in hand, and the intensity of its launches.
    hazards: Vec<f64>,
    intensities: Vec<f64>,
    copy: Option<Path<'q, M>>,
    /// The rare options of the immediate choice that the main path is about to make.
    rare_options: Vec<Event>,
    active: bool,
    /// The main path is on a stretch that excursions stand for.
    covered: bool,
}

/// Part of a sojourn of the main path.
#[derive(Clone, Copy)]
pub(crate) struct Stretch {
    pub offset: f64,
    pub length: f64,
    /// Whether the time in this sojourn is left out of the excursions' clocks.
    pub timeless: bool,
}

impl Stretch {
    pub fn whole(length: f64) -> Self {
        Self { offset: 0.0, length, timeless: false }
    }
}

impl<'q, M: Model, P: Policy<M>> Launcher<'q, M, P> {
    pub fn new(excursions: Excursions<'q, M, P>) -> Self {
        Self {
            excursions,
            hazards: Vec::new(),
            intensities: Vec::new(),
            copy: None,
            rare_options: Vec::new(),
            active: false,
            covered: false,
        }
    }

    /// The launch intensity, integrated over `stretch`.
    pub fn mass(
        &mut self,
        path: &Path<'q, M>,
        stretch: Stretch,
        work: &mut Work,
    ) -> Result<f64, Error> {
        let simulator = path.simulator();
        self.hazards.clear();
        self.hazards.extend_from_slice(simulator.rates());
        for clock in
            simulator.clocks().filter(|c| c.running && self.excursions.plan.launched[c.event])
        {
            let accrued = clock.law.accrued(clock.age + stretch.offset, stretch.length);
            // Rounding can put the end of a bounded lifetime just inside the stretch.
            self.hazards[clock.event] = accrued.clamp(0.0, MOST_ACCRUED_HAZARD) / stretch.length;
        }
        Ok(stretch.length
            * self.excursions.launch_intensities(path.state(), &self.hazards, work)?)
    }

    /// Launches about `density` excursions for each unit of mass, and at least one where that is due.
    pub fn launch(
        &mut self,
        path: &Path<'q, M>,
        stretch: Stretch,
        density: f64,
        work: &mut Work,
        scores: &mut Scores,
    ) -> Result<(), Error> {
        let mass = self.mass(path, stretch, work)?;
        let due = mass * density;
        let (count, unit) = if due >= CERTAIN_LAUNCH {
            let count = due.round().min(MOST_LAUNCHES);
            (count, mass / count)
        } else if work.stream.uniform() < due {
            (1.0, density.recip())
        } else {
            return Ok(());
        };
        self.intensities.clone_from(&self.excursions.sampling);
        let copy = self.copy.get_or_insert_with(|| path.clone());
        for _ in 0..count as usize {
            let event =
                work.stream.weighted(self.intensities.iter().copied(), mass / stretch.length);
            let clock = path.simulator().clock(event);
            let wait = match clock {
                _ if stretch.timeless => 0.0,
                _ if path.timekeeping() == Timekeeping::Expected => stretch.length,
                None => work.stream.uniform() * stretch.length,
                Some(clock) => {
                    let accrued = work.stream.uniform() * self.hazards[event] * stretch.length;
                    clock
                        .law
                        .time_to_accrue(clock.age + stretch.offset, accrued)
                        .min(stretch.length)
                }
            };
            copy.clone_from(path);
            if copy.dwell(stretch.offset + wait, Weight::rare(0.0), scores).is_none() {
                self.excursions.redraw_unraised(copy, work);
                let ratio = self.hazards[event] / self.intensities[event];
                self.excursions.follow(copy, (event, ratio), unit, work, scores)?;
            }
        }
        Ok(())
    }
}

impl<'q, M: Model, P: Policy<M>> Observer<'q, M> for Launcher<'q, M, P> {
    fn reset(&mut self) {
        self.active = false;
        self.covered = false;
    }

    fn activate(&mut self) {
        self.active = true;
    }

    fn weight(&self) -> Weight {
        let time_is_covered = self.covered && self.active && self.excursions.plan.times_excursions;
        Weight { rare: f64::from(!self.covered), common: f64::from(!time_is_covered) }
    }

    fn before_dwell(
        &mut self,
        path: &Path<'q, M>,
        duration: f64,
        work: &mut Work,
        scores: &mut Scores,
    ) -> Result<(), Error> {
        if self.covered || !self.active {
            return Ok(());
        }
        for piece in 0.. {
            let plan = &self.excursions.plan;
            let Some((offset, length, density)) =
                plan.schedule.within(path.time(), duration).nth(piece)
            else {
                break;
            };
            self.launch(path, Stretch { offset, length, timeless: false }, density, work, scores)?;
        }
        Ok(())
    }

    /// A rare choice, such as a failure on demand, launches excursions as a rare event does.
    fn before_choice(
        &mut self,
        path: &Path<'q, M>,
        work: &mut Work,
        scores: &mut Scores,
    ) -> Result<(), Error> {
        for (choice, chance) in rare_choices(path.simulator().choices()).filter(|_| !self.covered) {
            self.rare_options.push(choice);
            if !self.active {
                continue;
            }
            let gain = self.excursions.importance_after(path, choice, work)?
                / self.excursions.plan.launch_importance;
            let density = self.excursions.plan.schedule.at(path.time());
            let due = if gain > 0.0 { chance * gain * density } else { 1.0 };
            let gain = if gain > 0.0 { gain } else { 1.0 };
            let due = due.clamp(CHOICE_LAUNCHES.0, CHOICE_LAUNCHES.1);
            let due = if due > 1.0 { due.round() } else { due };
            let copy = self.copy.get_or_insert_with(|| path.clone());
            for _ in 0..work.stream.round(due) {
                copy.clone_from(path);
                self.excursions.redraw_unraised(copy, work);
                self.excursions.follow(
                    copy,
                    (choice, gain.recip()),
                    chance * gain / due,
                    work,
                    scores,
                )?;
            }
        }
        Ok(())
    }

    fn fired(&mut self, event: Event) {
        self.covered |= self.excursions.plan.launched[event] || self.rare_options.contains(&event);
        self.rare_options.clear();
    }

    fn arrived(
        &mut self,
        path: &Path<'q, M>,
        _: &mut Work,
        _: &mut Scores,
    ) -> Result<ControlFlow<()>, Error> {
        self.covered =
            self.covered && !self.excursions.plan.home.contains(path.question(), path.state());
        Ok(ControlFlow::Continue(()))
    }
}
