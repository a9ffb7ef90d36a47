//! The escort that launches excursions from the main path.
//!
//! An event with hazard `h` is expected to fire `h dt` times in `dt`. So excursions launched with
//! that total weight estimate whatever follows the event until the path is home. The main path
//! leaves out those stretches of its own, and nothing is counted twice.

use std::ops::ControlFlow;

use seldom_core::{Error, Escort, Event, Model, Path, Scores, Timekeeping, Weight, Work};

use super::Excursions;
use crate::policy::Policy;

const MOST_LAUNCHES: f64 = 256.0;

pub(crate) struct Launcher<'q, M: Model, P> {
    pub excursions: Excursions<'q, M, P>,
    /// Each event's mean hazard over the stretch in hand, and the intensity of its launches.
    hazards: Vec<f64>,
    intensities: Vec<f64>,
    copy: Option<Path<'q, M>>,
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
        for clock in simulator
            .clocks()
            .iter()
            .filter(|c| c.running && self.excursions.course.launched[c.event])
        {
            let accrued = clock.law.accrued(clock.age + stretch.offset, stretch.length);
            // Rounding can put the end of a bounded lifetime just inside the stretch.
            self.hazards[clock.event] = accrued.clamp(0.0, 40.0) / stretch.length;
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
        let (count, unit) = match due {
            0.75.. => (due.round().min(MOST_LAUNCHES), mass / due.round().min(MOST_LAUNCHES)),
            _ if work.stream.uniform() < due => (1.0, density.recip()),
            _ => return Ok(()),
        };
        self.intensities.clone_from(&self.excursions.sampling);
        let copy = self.copy.get_or_insert_with(|| path.clone());
        for _ in 0..count as usize {
            let event =
                work.stream.weighted(self.intensities.iter().copied(), mass / stretch.length);
            let clock = path.simulator().clocks().iter().find(|clock| clock.event == event);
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

impl<'q, M: Model, P: Policy<M>> Escort<'q, M> for Launcher<'q, M, P> {
    fn reset(&mut self) {
        (self.active, self.covered) = (false, false);
    }

    fn activate(&mut self) {
        self.active = true;
    }

    fn weight(&self) -> Weight {
        Weight { rare: f64::from(!self.covered), common: 1.0 }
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
            let course = &self.excursions.course;
            let Some((offset, length, density)) =
                course.schedule.within(path.time(), duration).nth(piece)
            else {
                break;
            };
            self.launch(path, Stretch { offset, length, timeless: false }, density, work, scores)?;
        }
        Ok(())
    }

    fn fired(&mut self, event: Event) {
        self.covered |= self.excursions.course.launched[event];
    }

    fn arrived(
        &mut self,
        path: &Path<'q, M>,
        _: &mut Work,
        _: &mut Scores,
    ) -> Result<ControlFlow<()>, Error> {
        self.covered =
            self.covered && !self.excursions.course.home.contains(path.question(), path.state());
        Ok(ControlFlow::Continue(()))
    }
}
