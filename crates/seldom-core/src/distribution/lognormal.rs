use std::f64::consts::{SQRT_2, TAU};

use statrs::function::erf::erfc_inv;

use super::{Distribution, hazard_from_tails, positive};
use crate::distribution::Stream;
use crate::error::Error;

/// The law of `exp(mu + sigma Z)` for a standard normal `Z`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Lognormal {
    mu: f64,
    sigma: f64,
}

impl Lognormal {
    /// The law whose logarithm has mean `mu` and standard deviation `sigma`.
    pub fn new(mu: f64, sigma: f64) -> Result<Self, Error> {
        positive("exp(mu)", mu.exp())?;
        Ok(Self { mu, sigma: positive("sigma", sigma)? })
    }

    /// The law with this mean and standard deviation of the time itself.
    pub fn with_moments(mean: f64, sd: f64) -> Result<Self, Error> {
        let variance = (positive("sd", sd)? / positive("mean", mean)?).powi(2).ln_1p();
        Self::new(mean.ln() - variance / 2.0, variance.sqrt())
    }

    fn standardized(&self, t: f64) -> f64 {
        (t.max(0.0).ln() - self.mu) / self.sigma
    }
}

fn normal_tail(z: f64) -> f64 {
    0.5 * libm::erfc(z / SQRT_2)
}

impl Distribution for Lognormal {
    fn mean(&self) -> f64 {
        (self.mu + self.sigma.powi(2) / 2.0).exp()
    }

    fn variance(&self) -> f64 {
        self.sigma.powi(2).exp_m1() * self.mean().powi(2)
    }

    fn density(&self, t: f64) -> f64 {
        let bell = (-self.standardized(t).powi(2) / 2.0).exp();
        if t > 0.0 { bell / (t * self.sigma * TAU.sqrt()) } else { 0.0 }
    }

    fn cumulative_hazard(&self, t: f64) -> f64 {
        let z = self.standardized(t);
        hazard_from_tails(normal_tail(-z), || normal_tail(z))
    }

    fn sample_under_way(&self, stream: &mut Stream) -> Option<f64> {
        Some(self.sample(stream) * self.sigma.powi(2).exp())
    }

    fn inverse_cumulative_hazard(&self, level: f64) -> f64 {
        let cdf = -(-level).exp_m1();
        let z = if cdf < 0.5 { -erfc_inv(2.0 * cdf) } else { erfc_inv(2.0 * (-level).exp()) };
        (self.mu + self.sigma * SQRT_2 * z).exp()
    }

    fn sample(&self, stream: &mut Stream) -> f64 {
        (self.mu + self.sigma * stream.sample::<f64>(rand_distr::StandardNormal)).exp()
    }
}
