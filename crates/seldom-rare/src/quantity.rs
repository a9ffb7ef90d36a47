//! What the estimators need to know about each quantity.

use seldom_core::{Error, Quantity};

/// The properties of a quantity on which the choice and tuning of an estimator depend.
#[derive(Debug, Clone, Copy)]
pub(crate) struct QuantityTraits {
    /// 1 if missing rare paths makes the value too small, -1 if too large, and 0 if it could be either.
    pub bias_direction: f64,
    /// Whether it counts the firings of an event, and has no target.
    pub counts_firings: bool,
    /// Whether only the state at the horizon counts.
    pub is_instantaneous: bool,
}

impl QuantityTraits {
    /// Refuses a quantity that is not listed here, so that no estimator, or guide, runs on a guess.
    pub fn of(quantity: Quantity) -> Result<Self, Error> {
        let usual = Self { bias_direction: 1.0, counts_firings: false, is_instantaneous: false };
        match quantity {
            Quantity::LongRun
            | Quantity::HitBy(_)
            | Quantity::Over(_)
            | Quantity::StayExceeds { .. }
            | Quantity::HitBeforeStop => Ok(usual),
            Quantity::Throughput(_) => Ok(Self { counts_firings: true, ..usual }),
            Quantity::At(_) => Ok(Self { is_instantaneous: true, ..usual }),
            Quantity::MeanTimeToHit | Quantity::MeanTimeBetween => {
                Ok(Self { bias_direction: -1.0, ..usual })
            }
            Quantity::MeanStay => Ok(Self { bias_direction: 0.0, ..usual }),
            unknown => Err(Error::Unsuitable(format!(
                "the rare-event estimators do not know the quantity {unknown:?}"
            ))),
        }
    }
}
