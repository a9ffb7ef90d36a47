use super::{Distribution, positive};
use crate::error::Error;

/// The memoryless law: `P(T > t) = exp(-rate t)`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Exponential {
    rate: f64,
}

impl Exponential {
    /// The law with this positive rate.
    pub fn new(rate: f64) -> Result<Self, Error> {
        Ok(Self { rate: positive("rate", rate)? })
    }
}

impl Distribution for Exponential {
    fn mean(&self) -> f64 {
        self.rate.recip()
    }

    fn variance(&self) -> f64 {
        self.rate.powi(-2)
    }

    fn density(&self, t: f64) -> f64 {
        self.hazard(t) * self.survival(t)
    }

    fn hazard(&self, t: f64) -> f64 {
        if t < 0.0 { 0.0 } else { self.rate }
    }

    fn cumulative_hazard(&self, t: f64) -> f64 {
        self.rate * t.max(0.0)
    }

    fn inverse_cumulative_hazard(&self, level: f64) -> f64 {
        level / self.rate
    }

    fn constant_rate(&self) -> Option<f64> {
        Some(self.rate)
    }
}
