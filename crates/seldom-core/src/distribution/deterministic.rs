use super::Distribution;
use crate::distribution::Stream;
use crate::error::Error;

/// A fixed time. It has no density: the density is zero but for an infinite spike.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Deterministic {
    time: f64,
}

impl Deterministic {
    /// The law that always takes this time, which may be zero.
    pub fn new(time: f64) -> Result<Self, Error> {
        if (0.0..f64::INFINITY).contains(&time) {
            Ok(Self { time })
        } else {
            Err(Error::Invalid(format!("`t` must be finite and not negative, not {time}")))
        }
    }
}

impl Distribution for Deterministic {
    fn mean(&self) -> f64 {
        self.time
    }

    fn variance(&self) -> f64 {
        0.0
    }

    fn density(&self, t: f64) -> f64 {
        if t == self.time { f64::INFINITY } else { 0.0 }
    }

    fn cumulative_hazard(&self, t: f64) -> f64 {
        if t < self.time { 0.0 } else { f64::INFINITY }
    }

    fn inverse_cumulative_hazard(&self, _: f64) -> f64 {
        self.time
    }

    fn sample(&self, _: &mut Stream) -> f64 {
        self.time
    }

    fn residual(&self, age: f64, _: &mut Stream) -> f64 {
        (self.time - age).max(0.0)
    }
}
