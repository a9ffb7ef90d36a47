use super::{Distribution, positive};
use crate::distribution::Stream;
use crate::error::Error;

/// The heavy tail `P(T > t) = (scale / t)^shape`, for `t` from `scale` on.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Pareto {
    shape: f64,
    scale: f64,
}

impl Pareto {
    /// The law with this positive shape and least value.
    pub fn new(shape: f64, scale: f64) -> Result<Self, Error> {
        Ok(Self { shape: positive("shape", shape)?, scale: positive("scale", scale)? })
    }
}

impl Distribution for Pareto {
    fn mean(&self) -> f64 {
        self.shape * self.scale / (self.shape - 1.0).max(0.0)
    }

    fn variance(&self) -> f64 {
        self.mean().powi(2) / (self.shape * (self.shape - 2.0).max(0.0))
    }

    fn density(&self, t: f64) -> f64 {
        self.hazard(t) * self.survival(t)
    }

    fn hazard(&self, t: f64) -> f64 {
        if t < self.scale { 0.0 } else { self.shape / t }
    }

    fn cumulative_hazard(&self, t: f64) -> f64 {
        self.shape * ((t - self.scale).max(0.0) / self.scale).ln_1p()
    }

    fn sample_under_way(&self, stream: &mut Stream) -> Option<f64> {
        Some(Self::new(self.shape - 1.0, self.scale).ok()?.sample(stream))
    }

    fn inverse_cumulative_hazard(&self, level: f64) -> f64 {
        self.scale * (level / self.shape).exp()
    }
}
