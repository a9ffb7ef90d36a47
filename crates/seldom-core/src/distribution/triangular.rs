use super::{Distribution, hazard_from_tails, interval};
use crate::distribution::Stream;
use crate::error::Error;

/// A density that rises in a straight line from `min` to `mode` and falls to `max`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Triangular {
    min: f64,
    mode: f64,
    max: f64,
}

impl Triangular {
    /// The law on `0 <= min <= mode <= max`, with `min < max`.
    pub fn new(min: f64, mode: f64, max: f64) -> Result<Self, Error> {
        interval(min, max)?;
        if (min..=max).contains(&mode) {
            Ok(Self { min, mode, max })
        } else {
            Err(Error::Invalid(format!("the mode {mode} is not between {min} and {max}")))
        }
    }

    /// The lengths of the rising side, the falling side and the whole base.
    fn sides(&self) -> (f64, f64, f64) {
        (self.mode - self.min, self.max - self.mode, self.max - self.min)
    }
}

impl Distribution for Triangular {
    fn mean(&self) -> f64 {
        (self.min + self.mode + self.max) / 3.0
    }

    fn variance(&self) -> f64 {
        let (rise, fall, base) = self.sides();
        (base * base - rise * fall) / 18.0
    }

    fn corners(&self) -> Vec<f64> {
        vec![self.min, self.mode, self.max]
    }

    fn density(&self, t: f64) -> f64 {
        let (rise, fall, base) = self.sides();
        match t {
            _ if t < self.min || t > self.max => 0.0,
            _ if t < self.mode => 2.0 * (t - self.min) / (rise * base),
            _ if t > self.mode => 2.0 * (self.max - t) / (fall * base),
            _ => 2.0 / base,
        }
    }

    fn cumulative_hazard(&self, t: f64) -> f64 {
        let (rise, fall, base) = self.sides();
        let t = t.clamp(self.min, self.max);
        let from_min = t - self.min;
        let to_max = self.max - t;
        let (cdf, survival) = if t < self.mode || fall == 0.0 {
            let beyond = fall + (self.mode - t) * (1.0 + from_min / rise);
            (from_min * from_min / rise, beyond)
        } else {
            (rise + (t - self.mode) * (1.0 + to_max / fall), to_max * to_max / fall)
        };
        hazard_from_tails(cdf / base, || survival / base)
    }

    fn sample_under_way(&self, stream: &mut Stream) -> Option<f64> {
        std::iter::repeat_with(|| [self.sample(stream), self.max * stream.uniform()])
            .find(|[life, bar]| life > bar)
            .map(|[life, _]| life)
    }

    fn inverse_cumulative_hazard(&self, level: f64) -> f64 {
        let (rise, fall, base) = self.sides();
        let cdf = -(-level).exp_m1();
        if cdf * base <= rise {
            return self.min + (cdf * base * rise).sqrt();
        }
        let to_max = ((-level).exp() * base * fall).sqrt();
        self.mode + fall * (cdf * base - rise) / (fall + to_max)
    }
}
