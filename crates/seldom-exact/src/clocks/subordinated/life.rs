//! What is left of a random delay, given the age of its clock.

use seldom_core::Distribution;

use super::clocks;
use crate::clocks::rules::Outlet;
use crate::error::Error;

/// A clock is taken to have run out at this cumulative hazard, beyond which its law underflows.
const LAST_HAZARD: f64 = 690.0;

/// A power tail whose exponent is this near 1 has no mean.
const NEAR_ONE: f64 = 1e-9;

pub(crate) struct Life<'n> {
    law: &'n dyn Distribution,
    /// For messages.
    name: String,
    age: f64,
    /// The cumulative hazard at that age.
    pub(super) spent: f64,
    corners: Vec<f64>,
    /// How much longer it can last.
    pub(super) last: f64,
    pub(super) is_bounded: bool,
}

impl<'n> Life<'n> {
    pub fn new(law: &'n dyn Distribution, age: f64, name: String) -> Self {
        let most = law.inverse_cumulative_hazard(f64::INFINITY);
        let last = if most.is_finite() { most } else { law.inverse_cumulative_hazard(LAST_HAZARD) };
        let spent = law.cumulative_hazard(age);
        Self {
            law,
            name,
            age,
            spent,
            corners: law.corners(),
            last: last - age,
            is_bounded: most.is_finite(),
        }
    }

    pub(super) fn usual_length(&self) -> f64 {
        self.law.time_to_accrue(self.age, 1.0)
    }

    pub(super) fn corners(&self) -> impl Iterator<Item = f64> {
        self.corners.iter().map(|corner| corner - self.age)
    }

    /// The cumulative hazard since the clock started.
    pub(super) fn hazard_by(&self, time: f64) -> f64 {
        self.law.cumulative_hazard(self.age + time).min(LAST_HAZARD)
    }

    /// Its chance of lasting, and its density, at a time on the same side of every corner as `beside`.
    pub(super) fn at(&self, time: f64, beside: f64) -> [f64; 2] {
        let is_below = |corner: &&f64| **corner - self.age < beside;
        let low = self.corners.iter().rfind(is_below).map_or(0.0, |corner| corner.next_up());
        let high = self
            .corners
            .iter()
            .find(|corner| !is_below(corner))
            .map_or(f64::MAX, |corner| corner.next_down());
        let age = (self.age + time).max(low).min(high);
        match self.law.cumulative_hazard(age) {
            hazard @ ..LAST_HAZARD => {
                [(self.spent - hazard).exp(), self.law.density(age) * self.spent.exp()]
            }
            _ => [0.0; 2],
        }
    }

    pub(super) fn too_wide(&self) -> Error {
        Error::Declined(format!("the delay of {} spans too many orders of magnitude", self.name))
    }
}

/// The chance that the clocks of `layer` all last, or with a `Firing` its density while the others do.
/// `values` has the two numbers of each life.
pub(super) fn weight(values: &[[f64; 2]], layer: u64, outlet: Outlet) -> f64 {
    clocks(layer).map(|clock| values[clock][usize::from(outlet == Outlet::Firing(clock))]).product()
}

/// The integral of that weight from `time` on, for tails that fall as powers, with its relative error.
pub(super) fn tail(
    lives: &[Life<'_>],
    layer: u64,
    outlet: Outlet,
    time: f64,
) -> Result<[f64; 2], Error> {
    let values: Vec<[f64; 2]> = lives.iter().map(|life| life.at(time, time)).collect();
    let lasting = weight(&values, layer, Outlet::Time);
    let power = |clock: usize, time: f64| time * lives[clock].law.hazard(time);
    let exponent = |time: f64| clocks(layer).map(|clock| power(clock, time)).sum::<f64>();
    let (integral, divisor) = match outlet {
        _ if lasting == 0.0 => return Ok([0.0; 2]),
        Outlet::Firing(clock) => (lasting * power(clock, time), exponent(time)),
        Outlet::Time | Outlet::Ending => (lasting * time, exponent(time) - 1.0),
    };
    match clocks(layer).next().filter(|_| outlet == Outlet::Time && divisor < NEAR_ONE) {
        Some(clock) => {
            Err(Error::Declined(format!("the delay of {} has an infinite mean", lives[clock].name)))
        }
        None => Ok([integral / divisor, (exponent(time / 2.0) - exponent(time)).abs() / divisor]),
    }
}
