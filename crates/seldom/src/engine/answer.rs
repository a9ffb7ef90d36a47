//! The result for one measure, in the shape of the JSON document.

use seldom_core::{Estimate, ModeShare, Outcome, Stopped};
use seldom_exact::PRECISION;
use seldom_solve::{Side, Solution};
use serde::{Deserialize, Serialize};

use crate::measure::Measure;

/// The result for one measure.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Answer {
    /// The measure, as it was written.
    pub measure: String,
    /// The value, unless it is infinite or there is an `error`.
    pub value: Option<f64>,
    /// Whether the value was solved for, to a relative 1e-6 or better.
    pub exact: bool,
    /// `exact`, or the estimator's name.
    pub method: String,
    /// The confidence interval of a simulated value.
    pub interval: Option<[f64; 2]>,
    /// The states of an exact solution.
    pub states: Option<usize>,
    /// The independent samples of a simulation.
    pub samples: Option<u64>,
    /// Every simulated firing, pilots and tuning included.
    pub events: Option<u64>,
    /// The time taken.
    pub seconds: f64,
    /// Reasons for caution.
    pub warnings: Vec<String>,
    /// What was chosen and why.
    pub notes: Vec<String>,
    /// Whether the value is infinite.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub infinite: bool,
    /// Whether a simulation stopped short of its precision, or its interval is not to be trusted.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub imprecise: bool,
    /// For availability and reliability: one minus the value, with all of its digits.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub complement: Option<f64>,
    /// The solver's estimate of an exact value's relative error.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub relative_error: Option<f64>,
    /// The statistics behind a simulated value.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub diagnostics: Option<Diagnostics>,
    /// With `explain`, how a simulated value is shared among the failure modes, the largest first.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub failure_modes: Vec<FailureMode>,
    /// The comparison with the exact value, from [`check`](crate::check).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub check: Option<Check>,
    /// Why there is no value.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    /// The estimate as it grew; for an availability or reliability, that of its complement.
    #[serde(skip)]
    pub(crate) convergence: Vec<Checkpoint>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Checkpoint {
    pub samples: u64,
    pub value: f64,
    pub half_width: f64,
}

/// The statistics behind a simulated value.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Diagnostics {
    /// The estimated standard deviation of the value.
    pub standard_error: f64,
    /// Half the interval's length, which rounding hides when the value is near 1.
    pub half_width: f64,
    /// The paths that reached the event of interest.
    pub hits: u64,
    /// How many equally weighted samples the sum is worth.
    pub effective_samples: f64,
    /// The largest sample's share of the sum.
    pub largest_share: f64,
}

/// How much of a simulated value is due to one way of failing. Where several hold at once, they share alike.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FailureMode {
    /// What fails.
    pub name: String,
    /// Its share, from 0 to 1. For a mean time it is that of the failures.
    pub share: f64,
    /// The confidence interval of the share.
    pub interval: [f64; 2],
}

/// A simulated value set against the exact one.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Check {
    /// The exact result.
    pub exact: Box<Answer>,
    /// Simulated minus exact, in standard errors.
    pub gap: Option<f64>,
    /// Whether the gap is within four standard errors.
    pub agrees: bool,
}

/// How a run went, from best to worst.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Status {
    /// Every measure has an answer as precise as asked.
    Done,
    /// An answer missed its precision, or failed its check.
    Doubtful,
    /// A measure has no answer.
    Failed,
}

impl Answer {
    /// How this measure went.
    pub fn status(&self) -> Status {
        match &self.check {
            _ if self.error.is_some() => Status::Failed,
            Some(check) if !check.agrees => Status::Doubtful,
            _ if self.imprecise => Status::Doubtful,
            _ => Status::Done,
        }
    }

    /// The value as a float, which may be infinite.
    pub fn number(&self) -> Option<f64> {
        self.value.or(self.infinite.then_some(f64::INFINITY))
    }

    /// The half-width of a simulated value, relative to the value or to its smaller complement.
    pub fn precision(&self) -> Option<f64> {
        let size = self.value?.abs().min(self.complement.unwrap_or(f64::INFINITY));
        Some(self.diagnostics?.half_width / size)
    }

    /// The value, or for an availability or reliability its complement, which keeps its digits.
    pub(crate) fn rare_side(&self) -> Option<f64> {
        self.complement.or(self.value)
    }

    /// This less `exact`, in the standard errors that the interval stands for, which allow for
    /// unseen outcomes too.
    pub(crate) fn gap(&self, exact: &Self, confidence: f64) -> Option<f64> {
        let difference = match (self.complement, exact.complement) {
            (Some(simulated), Some(exact)) if exact < 0.5 => exact - simulated,
            _ => self.value? - exact.value?,
        };
        if self.exact && difference.abs() <= PRECISION * exact.rare_side()? {
            return Some(0.0);
        }
        Some(
            difference / self.diagnostics?.half_width
                * seldom_core::internal::normal_quantile(confidence),
        )
    }

    /// Turns an estimate of the measure's event into one of the measure, within its range.
    pub(crate) fn on_the_side_of(mut self, measure: &Measure) -> Self {
        let is_complement = measure.underlying().side == Side::Complement;
        if is_complement {
            let mirror = if measure.as_derivative().is_some() {
                self.convergence.iter_mut().for_each(|checkpoint| checkpoint.value *= -1.0);
                0.0
            } else {
                self.complement = self.value;
                1.0
            };
            self.value = self.value.map(|value| mirror - value);
            self.interval = self.interval.map(|[low, high]| [mirror - high, mirror - low]);
        }
        let (least, most) = measure.definition.unit.range();
        self.value = self.value.map(|value| value.clamp(least, most));
        self.interval = self.interval.map(|ends| ends.map(|end| end.clamp(least, most)));
        self
    }

    pub(crate) fn solved(solution: Solution<f64>, states: Option<usize>) -> Self {
        let sweeps = if solution.sweeps > 0 {
            format!(" in {} sweeps", solution.sweeps)
        } else {
            String::new()
        };
        Self {
            value: Some(solution.value).filter(|value| value.is_finite()),
            infinite: solution.value == f64::INFINITY,
            exact: true,
            method: "exact".to_owned(),
            states,
            relative_error: Some(solution.error),
            notes: vec![format!(
                "solved by {}{sweeps}, to a relative error of about {:.0e}",
                solution.solver, solution.error
            )],
            ..Self::default()
        }
    }

    pub(crate) fn simulated(estimate: Estimate, method: &str, notes: Vec<String>) -> Self {
        let Estimate { standard_error, hits, effective_samples, largest_share, .. } = estimate;
        let half_width = estimate.half_width();
        let mode = |ModeShare { name, share, interval, .. }| FailureMode { name, share, interval };
        let mut warnings = estimate.warnings;
        warnings.extend(match estimate.stopped {
            Stopped::AtGoal => None,
            Stopped::Cancelled => Some("stopped early: this is the estimate so far".to_owned()),
            _ => Some(format!(
                "the time ran out before the precision was reached; {}; raise `--max-time`",
                if warnings.is_empty() {
                    "the wider interval has passed its checks"
                } else {
                    "the interval has not passed its checks"
                }
            )),
        });
        Self {
            value: Some(estimate.value),
            method: method.to_owned(),
            interval: Some([estimate.low, estimate.high]),
            samples: Some(estimate.samples),
            imprecise: !warnings.is_empty(),
            warnings,
            notes,
            failure_modes: estimate.modes.into_iter().map(mode).collect(),
            diagnostics: Some(Diagnostics {
                standard_error,
                half_width,
                hits,
                effective_samples,
                largest_share,
            }),
            ..Self::default()
        }
    }
}

impl From<Outcome> for Answer {
    fn from(outcome: Outcome) -> Self {
        Self::simulated(outcome.estimate, outcome.method, outcome.notes)
    }
}
