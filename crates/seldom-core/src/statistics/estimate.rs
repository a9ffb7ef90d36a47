//! A result with its confidence interval, and the rule that says when it is good enough.

use statrs::distribution::{ContinuousCDF, Normal, StudentsT};

use crate::error::Error;
use crate::statistics::Tally;

/// Below this many samples, or effective samples, a normal interval is not credible.
const FEWEST_SAMPLES: u64 = 64;
pub(crate) const FEWEST_EFFECTIVE_SAMPLES: f64 = 30.0;

/// The most that one sample may move the estimate, as a share of the half-width.
const LARGEST_LEVERAGE: f64 = 0.25;

/// Edgeworth's expansion calls for about 1. A run that is short of large samples also understates
/// its skewness, so it is doubled.
const SKEWNESS_ALLOWANCE: f64 = 2.0;

/// From this many degrees of freedom, the term that Fisher's expansion leaves out is of the order
/// of 1e-7 at 95% confidence.
const EXPANSION_FREEDOM: u64 = 200;

/// When a run may stop.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Goal {
    /// The half-width of the interval to reach, relative to the value.
    pub precision: f64,
    /// The share of intervals that should hold the true value.
    pub confidence: f64,
    /// A fixed number of samples to draw, in place of `precision`.
    pub samples: Option<u64>,
    /// Whether one minus the value must reach the precision too.
    pub complement: bool,
    /// The events that a run takes at least, where fewer might miss something that is known to matter.
    pub(crate) least_events: u64,
}

impl Default for Goal {
    fn default() -> Self {
        Self::precision(0.01)
    }
}

impl Goal {
    /// A relative half-width, at 95% confidence.
    pub fn precision(precision: f64) -> Self {
        Self { precision, confidence: 0.95, samples: None, complement: false, least_events: 0 }
    }

    /// A fixed number of samples, at 95% confidence.
    pub fn samples(samples: u64) -> Self {
        Self { samples: Some(samples), ..Self::default() }
    }

    /// Checks that each setting is in range.
    pub fn validate(&self) -> Result<(), Error> {
        for (name, value) in [("precision", self.precision), ("confidence", self.confidence)] {
            if !(value > 0.0 && value < 1.0) {
                return Err(Error::Invalid(format!(
                    "the {name} must be between 0 and 1, not {value}"
                )));
            }
        }
        match self.samples {
            Some(few @ 0..2) => {
                Err(Error::Invalid(format!("an interval needs 2 samples, not {few}")))
            }
            _ => Ok(()),
        }
    }

    pub(crate) fn is_met_by(&self, estimate: &Estimate) -> bool {
        let value = estimate.value.abs();
        let size = if self.complement { value.min(1.0 - value) } else { value };
        estimate.samples >= FEWEST_SAMPLES
            && estimate.events >= self.least_events
            && estimate.warnings.is_empty()
            && estimate.half_width() <= self.precision * size
            && estimate.doubt(self.precision).is_none()
    }
}

/// Why a run ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stopped {
    /// It reached its precision or its number of samples.
    AtGoal,
    /// It ran out of time or events first.
    OutOfBudget,
    /// It was cancelled.
    Cancelled,
}

/// An estimate with its confidence interval and diagnostics.
///
/// The half-width is `sqrt((t * (1 + 2 g²) * standard_error)² + (value * ln(1 / alpha) / trials)²)`,
/// with Student's `t` and the skewness `g` of the mean. The second term allows for outcomes too
/// unlikely to have been drawn yet, so a run that sees no variance never claims a width of zero.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The point estimate.
    pub value: f64,
    /// The lower end of the interval.
    pub low: f64,
    /// The upper end of the interval.
    pub high: f64,
    /// The estimated standard deviation of `value`.
    pub standard_error: f64,
    /// The independent samples drawn: replications, cycles or batches.
    pub samples: u64,
    /// The events simulated for these samples. [`Runner::events`](crate::Runner::events) adds pilots.
    pub events: u64,
    /// The paths that reached the event of interest.
    pub hits: u64,
    /// How many equally weighted samples the sum is worth.
    pub effective_samples: f64,
    /// The largest sample's share of the sum.
    pub largest_share: f64,
    /// Why the run ended.
    pub stopped: Stopped,
    /// Reasons to distrust the interval.
    pub warnings: Vec<String>,
    /// The failure modes, the largest first, if the estimator tells them apart.
    pub modes: Vec<ModeShare>,
    /// Whether plain paths among the samples have failed far more than the estimate allows.
    #[doc(hidden)]
    pub is_refuted: bool,
    /// Whether its guide expects much of it from paths that were too long to follow.
    #[doc(hidden)]
    pub has_endless_paths: bool,
    /// Whether its guide expects far more than it has found.
    #[doc(hidden)]
    pub falls_short: bool,
    /// Whether the samples show that their warm-up was too short.
    pub(crate) drifts: bool,
}

/// How much of an estimate is due to one way of failing. Where several hold at once, they share alike.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct ModeShare {
    /// What fails.
    pub name: String,
    /// Its share, from 0 to 1.
    pub share: f64,
    /// The ends of the share's interval.
    pub interval: [f64; 2],
}

impl ModeShare {
    /// The share with this half-width.
    #[doc(hidden)]
    pub fn new(name: String, share: f64, half_width: f64) -> Self {
        Self {
            name,
            share,
            interval: [(share - half_width).max(0.0), (share + half_width).min(1.0)],
        }
    }
}

impl Estimate {
    /// The function `of_means` of a tally, with diagnostics from the column that `witness` picks.
    pub(crate) fn new(
        of_means: impl Fn(&[f64]) -> f64,
        witness: impl Fn(&[f64]) -> usize,
        tally: &Tally,
        events: u64,
        confidence: f64,
    ) -> Result<Self, Error> {
        let means = tally.means();
        let samples = tally.count();
        let value = of_means(&means);
        let spread = tally.spread(witness(&means));
        if samples < 2 {
            return Err(Error::Interrupted);
        }
        if spread.nonzero == 0 || !value.is_finite() {
            return Err(Error::NoHits { samples, events });
        }
        let hits = tally.hits().max(spread.nonzero);
        let (standard_error, skewness) = tally.error_and_skewness(of_means);
        let quantile = student_quantile(confidence, samples - 1)
            * (1.0 + SKEWNESS_ALLOWANCE * skewness.powi(2));
        let unseen = value * (1.0 - confidence).ln() / samples.max(hits) as f64;
        let half_width = (quantile * standard_error).hypot(unseen);
        Ok(Self {
            value,
            low: value - half_width,
            high: value + half_width,
            standard_error,
            samples,
            events,
            hits,
            effective_samples: spread.effective_samples,
            largest_share: spread.largest_share,
            stopped: Stopped::AtGoal,
            warnings: Vec::new(),
            modes: Vec::new(),
            is_refuted: false,
            has_endless_paths: false,
            falls_short: false,
            drifts: false,
        })
    }

    /// Half the interval's length.
    pub fn half_width(&self) -> f64 {
        (self.high - self.low) / 2.0
    }

    /// The half-width over the value.
    pub fn relative_half_width(&self) -> f64 {
        self.half_width() / self.value.abs()
    }

    /// Why a normal interval of this relative half-width would not be credible.
    pub(crate) fn doubt(&self, relative_half_width: f64) -> Option<String> {
        let leverage = self.largest_share - 1.0 / self.samples as f64;
        if self.effective_samples < FEWEST_EFFECTIVE_SAMPLES {
            let effective = self.effective_samples;
            Some(format!("do not trust the interval: it rests on {effective:.0} effective samples"))
        } else if leverage > LARGEST_LEVERAGE * relative_half_width {
            let percent = 100.0 * self.largest_share;
            Some(format!("do not trust the interval: one sample is {percent:.2}% of the sum"))
        } else {
            None
        }
    }
}

/// The standard errors on each side of a normal interval at this confidence: 1.96 at 0.95.
pub fn normal_quantile(confidence: f64) -> f64 {
    Normal::standard().inverse_cdf((0.5 + confidence / 2.0).clamp(0.0, 1.0))
}

/// The two-sided quantile of Student's distribution.
fn student_quantile(confidence: f64, freedom: u64) -> f64 {
    let level = 0.5 + confidence / 2.0;
    let n = freedom as f64;
    match StudentsT::new(0.0, 1.0, n) {
        Ok(student) if freedom < EXPANSION_FREEDOM => student.inverse_cdf(level),
        // Fisher's expansion: inverting the beta function gets slow and inexact out here.
        _ => {
            let z = normal_quantile(confidence);
            z + (z.powi(3) + z) / (4.0 * n)
                + (5.0 * z.powi(5) + 16.0 * z.powi(3) + 3.0 * z) / (96.0 * n * n)
        }
    }
}
