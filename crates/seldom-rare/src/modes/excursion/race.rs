//! Keeps paths alive while a job must outlast a timer.
//!
//! To the guide a timer is a row of exponential stages, which may all be over soon. So it thinks such a race far
//! easier to lose than it is, its importance rises too slowly with the wait, and the paths would die out. Here the
//! importance is made to rise as fast as the true chance of having waited so long falls.

use std::f64::consts::LN_2;

use seldom_core::{Event, Model};

use super::{Excursions, Path};
use crate::modes::ages::is_timer;

/// No race is run that takes more cumulative hazard to lose: a chance of 1e-40.
const MOST_HAZARD: f64 = 92.0;

impl<'m, M: Model> Excursions<'_, 'm, M> {
    /// If the path is in a race: the next stretch of it, within `span`, and the factor by which the importance
    /// must grow if no unit moves in that. The importance has just been looked at, and is `now`.
    pub(super) fn lap(&mut self, path: &Path<'m, M>, now: f64, span: f64) -> Option<[f64; 2]> {
        let plan = self.plan;
        if !plan.runs_races || !now.is_normal() {
            return None;
        }
        let simulator = &path.walker.simulator;
        let clock = |event: Event| simulator.clock(event).filter(|clock| clock.running);
        let to_the_horizon = plan.horizon - path.walker.time;
        let mut to_the_timer = f64::INFINITY;
        // Each with the share of the importance that is gone if it fires.
        let mut jobs: Vec<(Event, f64)> = Vec::new();
        for position in 0..path.locals.len() {
            let layout = &plan.guide.layouts[self.cut.units[position]];
            for event in layout.states[path.locals[position]].moves.iter().map(|own| own.event) {
                let loss = 1.0 - self.look_after(&path.walker, &path.locals, event) / now;
                if loss > 0.0 && plan.can_force(event) && jobs.iter().all(|job| job.0 != event) {
                    jobs.push((event, loss));
                } else if let Some(timer) =
                    clock(event).filter(|own| loss < 0.0 && is_timer(own.law))
                {
                    let left = if plan.is_fixed[event] {
                        timer.remaining
                    } else {
                        timer.law.time_to_accrue(timer.age, LN_2)
                    };
                    to_the_timer = to_the_timer.min(left);
                }
            }
        }
        let hazard = |duration: f64| -> f64 {
            let own = |event: Event| {
                clock(event).map_or(simulator.rates()[event] * duration, |own| {
                    own.law.accrued(own.age, duration)
                })
            };
            jobs.iter().map(|&(event, loss)| loss * own(event)).sum()
        };
        if !(to_the_timer < to_the_horizon && hazard(to_the_timer) <= MOST_HAZARD) {
            return None;
        }
        let one_hazard = |&(event, loss): &(Event, f64)| {
            clock(event).map_or((loss * simulator.rates()[event]).recip(), |own| {
                own.law.time_to_accrue(own.age, loss.recip())
            })
        };
        let lap = jobs.iter().map(one_hazard).fold(span, f64::min);
        Some([lap, hazard(lap.min(to_the_timer)).exp()])
    }
}
