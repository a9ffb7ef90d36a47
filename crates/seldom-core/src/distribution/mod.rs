//! Distributions of lifetimes and repair times, accurate in both tails.

mod by_name;
mod deterministic;
mod exponential;
mod from_expr;
mod gamma;
mod lognormal;
mod pareto;
mod stream;
mod triangular;
mod uniform;
mod weibull;

pub use by_name::{NAMES, by_name};
pub use deterministic::Deterministic;
pub use exponential::Exponential;
pub use from_expr::from_expr;
pub use gamma::Gamma;
pub use lognormal::Lognormal;
pub use pareto::Pareto;
pub use stream::Stream;
pub use triangular::Triangular;
pub use uniform::Uniform;
pub use weibull::Weibull;

use crate::error::Error;

/// Below this share of the age, differences of cumulative hazards would lose too many digits.
const SHORT_SPAN: f64 = 1e-7;

/// The law of a non-negative time.
pub trait Distribution: std::fmt::Debug + Send + Sync {
    /// The expected value, which may be infinite.
    fn mean(&self) -> f64;

    /// The variance, which may be infinite.
    fn variance(&self) -> f64;

    /// The probability density at `t`.
    fn density(&self, t: f64) -> f64;

    /// `-ln P(T > t)`.
    fn cumulative_hazard(&self, t: f64) -> f64;

    /// The time at which the cumulative hazard reaches `level`.
    fn inverse_cumulative_hazard(&self, level: f64) -> f64;

    /// `P(T <= t)`, relatively accurate however small.
    fn cdf(&self, t: f64) -> f64 {
        -(-self.cumulative_hazard(t)).exp_m1()
    }

    /// `P(T > t)`, relatively accurate however small.
    fn survival(&self, t: f64) -> f64 {
        (-self.cumulative_hazard(t)).exp()
    }

    /// The failure rate at age `t`.
    fn hazard(&self, t: f64) -> f64 {
        let survival = self.survival(t);
        if survival > 0.0 { self.density(t) / survival } else { f64::INFINITY }
    }

    /// The rate, if the law is exponential.
    fn constant_rate(&self) -> Option<f64> {
        None
    }

    /// The times, in order, at which the density has a jump or a corner. It is smooth between them.
    fn corners(&self) -> Vec<f64> {
        let ends = [0.0, f64::INFINITY].map(|level| self.inverse_cumulative_hazard(level));
        ends.into_iter().filter(|time| time.is_normal()).collect()
    }

    /// Draws a time.
    fn sample(&self, stream: &mut Stream) -> f64 {
        self.inverse_cumulative_hazard(stream.exponential())
    }

    /// Draws the length of the life that is under way at a random moment, after many. Long ones are the
    /// likelier for it. `None` if the law cannot do that.
    fn sample_under_way(&self, _stream: &mut Stream) -> Option<f64> {
        None
    }

    /// Draws the remaining life of something that has lasted until `age`.
    fn residual(&self, age: f64, stream: &mut Stream) -> f64 {
        if age == 0.0 {
            self.sample(stream)
        } else {
            self.time_to_accrue(age, stream.exponential())
        }
    }

    /// The hazard that accrues in the `duration` after `age`.
    fn accrued(&self, age: f64, duration: f64) -> f64 {
        if duration < SHORT_SPAN * age {
            self.hazard(age) * duration
        } else {
            self.cumulative_hazard(age + duration) - self.cumulative_hazard(age)
        }
    }

    /// How long after `age` it takes to accrue `amount` of hazard.
    fn time_to_accrue(&self, age: f64, amount: f64) -> f64 {
        let duration = self.inverse_cumulative_hazard(self.cumulative_hazard(age) + amount) - age;
        if duration < SHORT_SPAN * age {
            (amount / self.hazard(age)).min(SHORT_SPAN * age)
        } else {
            duration
        }
    }
}

fn positive(name: &str, value: f64) -> Result<f64, Error> {
    if value > 0.0 && value.is_finite() {
        Ok(value)
    } else {
        Err(Error::Invalid(format!("`{name}` must be positive and finite, not {value}")))
    }
}

fn interval(min: f64, max: f64) -> Result<(), Error> {
    if 0.0 <= min && min < max && max.is_finite() {
        Ok(())
    } else {
        Err(Error::Invalid(format!("need 0 <= min < max, but min is {min} and max is {max}")))
    }
}

/// The cumulative hazard from whichever tail is small, and so known accurately.
fn hazard_from_tails(cdf: f64, survival: impl FnOnce() -> f64) -> f64 {
    if cdf < 0.5 { -(-cdf).ln_1p() } else { -survival().ln() }
}
