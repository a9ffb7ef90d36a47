//! Suites: models, parameters and methods, set against exact and published values.

mod baseline;
mod case;
mod coverage;
mod read;
mod walks;

use std::path::Path;

use case::Case;
pub use coverage::Coverage;
use serde::Serialize;
use serde_json::{Map, Value};

use crate::engine::{Answer, Options};
use crate::error::Error;
use crate::study::run::WIDEST_GAP;

/// Experiments that a TOML file of `kind = "suite"` describes.
#[derive(Clone)]
pub struct Suite {
    name: String,
    about: Option<String>,
    cases: Vec<Case>,
}

/// The results of a suite.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Experiment {
    /// The version of this document's layout.
    pub format: u32,
    /// The suite's name.
    pub name: String,
    /// What the suite says of itself.
    pub about: Option<String>,
    /// The seed, which every row starts from.
    pub seed: u64,
    /// The confidence level of the intervals.
    pub confidence: f64,
    /// One for each case, in the order of the file.
    pub cases: Vec<CaseResults>,
    /// False if the suite was cancelled before its end.
    pub complete: bool,
}

/// The results for one model.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CaseResults {
    /// The case's name.
    pub name: String,
    /// What the suite has to say about it.
    pub note: Option<String>,
    /// Why the published figures that disagree do so.
    pub explanation: Option<String>,
    /// By method, then by point, then by measure.
    pub results: Vec<Trial>,
}

/// One method on one measure at one point.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Trial {
    /// The method with its settings, as the suite names it.
    pub label: String,
    /// The swept parameters' values.
    pub at: Map<String, Value>,
    /// The result.
    #[serde(flatten)]
    pub answer: Answer,
    /// The exact value, or for a search the optimum.
    pub exact_value: Option<f64>,
    /// The estimate less the exact value, in standard errors.
    pub gap: Option<f64>,
    /// The figure in the literature.
    pub published: Option<Published>,
    /// The standard error over the value.
    pub relative_standard_error: Option<f64>,
    /// The estimate's variance times the seconds that it took.
    pub work_normalised_variance: Option<f64>,
    /// How many times as long plain simulation would take, at least, for the same precision.
    pub gain: Option<f64>,
}

/// A figure in the literature.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Published {
    /// The value, or the middle of the interval.
    pub value: f64,
    /// Half the interval's length; zero if there is none.
    pub half_width: f64,
}

/// Published figures are taken to have five digits.
const PUBLISHED_ROUNDING: f64 = 5e-5;

impl Trial {
    /// Whether the estimate is over four standard errors from the exact value.
    pub fn misses_exact(&self) -> bool {
        self.gap.is_some_and(|gap| gap.abs() > WIDEST_GAP)
    }

    /// Whether the published interval leaves out the exact value, or failing that our whole interval.
    pub fn contradicts_published(&self) -> bool {
        let own = self
            .answer
            .value
            .zip(self.answer.diagnostics.map(|diagnostics| diagnostics.half_width));
        let truth = self.exact_value.map(|exact| (exact, 0.0)).or(own);
        self.published.zip(truth).is_some_and(|(published, (value, slack))| {
            (published.value - value).abs()
                > published.half_width + slack + PUBLISHED_ROUNDING * value.abs()
        })
    }
}

impl Suite {
    /// Reads a suite and its models, whose paths are relative to the suite's file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        read::suite(path.as_ref())
    }

    /// The name given in the file, or else the file's own.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Asks no more than this relative half-width of any method.
    pub fn loosen(&mut self, precision: f64) {
        let variants = self.cases.iter_mut().flat_map(|case| &mut case.variants);
        variants.for_each(|variant| variant.goal.precision = variant.goal.precision.max(precision));
    }

    /// Runs each method of each case as a [`sweep`](crate::sweep), with the same kind of `journal`.
    /// The suite's own settings replace those of `options`.
    pub fn run(&self, options: &Options, journal: Option<&Path>) -> Result<Experiment, Error> {
        let cases = self.cases.iter().take_while(|_| !options.cancel.is_cancelled());
        Ok(Experiment {
            format: 1,
            name: self.name.clone(),
            about: self.about.clone(),
            seed: options.seed,
            confidence: options.goal.confidence,
            cases: cases.map(|case| case.run(options, journal)).collect::<Result<_, _>>()?,
            complete: !options.cancel.is_cancelled(),
        })
    }
}
