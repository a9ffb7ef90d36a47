use statrs::function::gamma::gamma;

use super::{Distribution, positive};
use crate::distribution::Stream;
use crate::error::Error;

/// `P(T > t) = exp(-(t / scale)^shape)`. A shape above 1 is wear-out; below 1, early failure.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Weibull {
    shape: f64,
    scale: f64,
}

impl Weibull {
    /// The law with this positive shape and scale.
    pub fn new(shape: f64, scale: f64) -> Result<Self, Error> {
        Ok(Self { shape: positive("shape", shape)?, scale: positive("scale", scale)? })
    }

    /// The Rayleigh law, `P(T > t) = exp(-t² / (2 sigma²))`.
    pub fn rayleigh(sigma: f64) -> Result<Self, Error> {
        Self::new(2.0, positive("sigma", sigma)? * std::f64::consts::SQRT_2)
    }
}

impl Distribution for Weibull {
    fn mean(&self) -> f64 {
        self.scale * gamma(1.0 + 1.0 / self.shape)
    }

    fn variance(&self) -> f64 {
        self.scale.powi(2) * gamma(1.0 + 2.0 / self.shape) - self.mean().powi(2)
    }

    fn density(&self, t: f64) -> f64 {
        self.hazard(t) * self.survival(t)
    }

    fn hazard(&self, t: f64) -> f64 {
        if t < 0.0 {
            0.0
        } else {
            self.shape / self.scale * (t / self.scale).powf(self.shape - 1.0)
        }
    }

    fn cumulative_hazard(&self, t: f64) -> f64 {
        (t.max(0.0) / self.scale).powf(self.shape)
    }

    fn sample_under_way(&self, stream: &mut Stream) -> Option<f64> {
        let hazard = rand_distr::Gamma::new(1.0 + self.shape.recip(), 1.0).ok()?;
        Some(self.inverse_cumulative_hazard(stream.sample(hazard)))
    }

    fn inverse_cumulative_hazard(&self, level: f64) -> f64 {
        self.scale * level.powf(self.shape.recip())
    }

    fn constant_rate(&self) -> Option<f64> {
        (self.shape == 1.0).then(|| self.scale.recip())
    }
}
