use statrs::function::gamma::{checked_gamma_lr, checked_gamma_ur, ln_gamma};

use super::{Distribution, hazard_from_tails, positive};
use crate::distribution::Stream;
use crate::error::Error;

/// The law with density proportional to `t^(shape - 1) exp(-rate t)`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Gamma {
    shape: f64,
    rate: f64,
    ln_normalizer: f64,
    standard: rand_distr::Gamma<f64>,
}

/// The incomplete gamma function takes about the square root of the shape in steps.
const LARGEST_SHAPE: f64 = 1e7;

impl Gamma {
    /// The law with this positive shape and rate; its mean is `shape / rate`.
    pub fn new(shape: f64, rate: f64) -> Result<Self, Error> {
        let shape = positive("shape", shape)?;
        let rate = positive("rate", rate)?;
        let standard = rand_distr::Gamma::new(shape, 1.0).ok().filter(|_| shape <= LARGEST_SHAPE);
        let standard = standard.ok_or_else(|| {
            Error::Invalid(format!("a shape of {shape} is too large; use `deterministic`"))
        })?;
        Ok(Self { shape, rate, ln_normalizer: ln_gamma(shape), standard })
    }

    /// The Erlang law: a sum of `stages` exponential times, each with this rate.
    pub fn erlang(stages: u32, rate: f64) -> Result<Self, Error> {
        Self::new(positive("stages", stages.into())?, rate)
    }

    fn ln_density(&self, t: f64) -> f64 {
        let x = self.rate * t;
        let power = if self.shape == 1.0 { 0.0 } else { (self.shape - 1.0) * x.ln() };
        self.rate.ln() + power - x - self.ln_normalizer
    }
}

impl Distribution for Gamma {
    fn mean(&self) -> f64 {
        self.shape / self.rate
    }

    fn variance(&self) -> f64 {
        self.mean() / self.rate
    }

    fn density(&self, t: f64) -> f64 {
        if t < 0.0 { 0.0 } else { self.ln_density(t).exp() }
    }

    fn hazard(&self, t: f64) -> f64 {
        if t < 0.0 { 0.0 } else { (self.ln_density(t) + self.cumulative_hazard(t)).exp() }
    }

    fn cumulative_hazard(&self, t: f64) -> f64 {
        let x = self.rate * t;
        let Ok(cdf) = checked_gamma_lr(self.shape, x) else { return x.max(0.0) };
        let level = hazard_from_tails(cdf, || checked_gamma_ur(self.shape, x).unwrap_or(0.0));
        if level.is_finite() {
            return level;
        }
        // Where the tail underflows, it is the density over a nearly constant hazard.
        (self.rate - (self.shape - 1.0) / t).ln() - self.ln_density(t)
    }

    /// Newton's method on logarithms of both axes, where the curve is nearly straight.
    fn inverse_cumulative_hazard(&self, level: f64) -> f64 {
        if level == 0.0 || level.is_infinite() {
            return level;
        }
        let mut low = 0.0;
        let mut high = f64::INFINITY;
        let mut t = self.mean();
        for _ in 0..200 {
            let reached = self.cumulative_hazard(t);
            *(if reached < level { &mut low } else { &mut high }) = t;
            let slope = t * (self.ln_density(t) + reached).exp() / reached;
            let step = (level / reached).ln() / slope;
            t *= step.exp();
            if step.abs() < 1e-9 {
                break;
            }
            if !(low < t && t < high) {
                t = if high.is_finite() { (low + high) / 2.0 } else { 2.0 * low };
            }
        }
        t
    }

    fn sample_under_way(&self, stream: &mut Stream) -> Option<f64> {
        Some(self.sample(stream) + stream.exponential() / self.rate)
    }

    fn constant_rate(&self) -> Option<f64> {
        (self.shape == 1.0).then_some(self.rate)
    }

    fn sample(&self, stream: &mut Stream) -> f64 {
        stream.sample(self.standard) / self.rate
    }

    fn residual(&self, age: f64, stream: &mut Stream) -> f64 {
        // Rejection is far cheaper than inversion, unless the age lies in the tail.
        match (0..8).map(|_| self.sample(stream)).find(|&life| life > age) {
            Some(life) => life - age,
            None => self.time_to_accrue(age, stream.exponential()),
        }
    }
}
