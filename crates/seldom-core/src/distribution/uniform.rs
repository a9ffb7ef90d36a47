use super::{Distribution, hazard_from_tails, interval};
use crate::distribution::Stream;
use crate::error::Error;

/// Every time from `min` to `max` is equally likely.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Uniform {
    min: f64,
    max: f64,
}

impl Uniform {
    /// The law on `0 <= min < max`.
    pub fn new(min: f64, max: f64) -> Result<Self, Error> {
        interval(min, max).map(|()| Self { min, max })
    }

    fn width(&self) -> f64 {
        self.max - self.min
    }
}

impl Distribution for Uniform {
    fn mean(&self) -> f64 {
        self.min.midpoint(self.max)
    }

    fn variance(&self) -> f64 {
        self.width().powi(2) / 12.0
    }

    fn density(&self, t: f64) -> f64 {
        if (self.min..=self.max).contains(&t) { self.width().recip() } else { 0.0 }
    }

    fn cumulative_hazard(&self, t: f64) -> f64 {
        let t = t.clamp(self.min, self.max);
        hazard_from_tails((t - self.min) / self.width(), || (self.max - t) / self.width())
    }

    fn sample_under_way(&self, stream: &mut Stream) -> Option<f64> {
        Some((self.min.powi(2) + stream.uniform() * self.width() * (self.min + self.max)).sqrt())
    }

    fn inverse_cumulative_hazard(&self, level: f64) -> f64 {
        self.min - self.width() * (-level).exp_m1()
    }
}
