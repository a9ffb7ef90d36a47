//! One model of a suite, over its grid and by each of its methods.

use std::path::Path;
use std::time::Duration;

use seldom_core::Goal;
use seldom_expr::Expr;
use seldom_solve::{Side, Solution};

use super::baseline::seconds_per_failure;
use super::{CaseResults, Published, Trial, walks};
use crate::engine::{Answer, Choice, Options, Tuning};
use crate::error::Error;
use crate::measure::Measure;
use crate::study::sweep::Grid;
use crate::study::{Point, Row};

/// The largest state space that is solved for a reference value.
const MOST_STATES: usize = 1_000_000;

#[derive(Clone)]
pub(super) struct Case {
    pub name: String,
    pub note: Option<String>,
    pub explanation: Option<String>,
    pub grid: Grid,
    pub measures: Vec<Measure>,
    pub variants: Vec<Variant>,
    /// Expressions for the exact values, one for each measure or for each row. With none, the model is solved.
    pub exact: Vec<Expr>,
}

/// A method with its settings.
#[derive(Clone)]
pub(super) struct Variant {
    pub label: String,
    pub method: Procedure,
    pub goal: Goal,
    pub max_time: Option<Duration>,
    pub tuning: Tuning,
    /// One for each row, or none at all.
    pub published: Vec<Option<Published>>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Procedure {
    Evaluate(Choice),
    RelOpt,
}

impl Variant {
    /// A search is not meant to be unbiased, and has no plain counterpart.
    fn is_estimator(&self) -> bool {
        self.method != Procedure::RelOpt
    }

    fn trial(
        &self,
        row: usize,
        at: Point,
        answer: Answer,
        exact: Option<&Answer>,
        confidence: f64,
    ) -> Trial {
        let standard_error = answer.diagnostics.map(|diagnostics| diagnostics.standard_error);
        Trial {
            label: self.label.clone(),
            exact_value: exact.and_then(|exact| exact.value),
            gap: exact
                .filter(|_| self.is_estimator())
                .and_then(|exact| answer.gap(exact, confidence)),
            published: self.published.get(row).copied().flatten(),
            relative_standard_error: standard_error
                .zip(answer.rare_side())
                .map(|(error, value)| error / value.abs()),
            work_normalised_variance: standard_error.map(|error| error * error * answer.seconds),
            gain: None,
            at,
            answer,
        }
    }

    pub fn options(&self, base: &Options) -> Options {
        let method =
            if let Procedure::Evaluate(method) = self.method { method } else { Choice::Auto };
        let mut goal = self.goal;
        goal.confidence = base.goal.confidence;
        Options {
            method,
            goal,
            max_time: self.max_time.or(base.max_time),
            tuning: self.tuning.clone(),
            ..base.clone()
        }
    }
}

impl Case {
    /// The exact answer for each row, where there is one.
    pub fn references(
        &self,
        options: &Options,
        journal: Option<&Path>,
    ) -> Result<Vec<Option<Answer>>, Error> {
        if self.variants.iter().all(|variant| variant.method == Procedure::RelOpt) {
            return walks::optima(&self.grid, options);
        }
        if self.exact.is_empty() {
            let options =
                Options { method: Choice::Exact, max_states: Some(MOST_STATES), ..options.clone() };
            let rows = self.grid.sweep(&self.measures, &options, journal)?.results.into_iter();
            return Ok(rows.map(|row| Some(row.answer).filter(|answer| answer.exact)).collect());
        }
        let mut references = Vec::new();
        let mut exprs = self.exact.iter().cycle();
        for point in self.grid.points() {
            let values = point?.1.parameters().evaluate();
            for (measure, expr) in self.measures.iter().zip(&mut exprs) {
                let value = values.clone().and_then(|values| values.number(expr));
                let value = value.map_err(|error| {
                    Error::Input(format!("the exact value of `{}`: {error}", self.name))
                })?;
                let complement = (measure.side == Side::Complement).then_some(1.0 - value);
                references.push(Some(Answer {
                    complement,
                    ..Answer::solved(Solution::certain(value), None)
                }));
            }
        }
        Ok(references)
    }

    pub fn run(&self, options: &Options, journal: Option<&Path>) -> Result<CaseResults, Error> {
        let references = self.references(options, journal)?;
        let mut results = Vec::new();
        let models: Vec<_> =
            self.grid.points().map(|point| Ok(point?.1)).collect::<Result<_, Error>>()?;
        let mut baselines = vec![None; models.len() * self.measures.len()];
        for variant in &self.variants {
            let rows = match variant.method {
                Procedure::RelOpt => walks::sweep(&self.grid, &variant.options(options))?,
                Procedure::Evaluate(_) => {
                    let mut options = variant.options(options);
                    // An exact value is the better check, and leaves the method's work its own.
                    options.checks_named_methods =
                        references.is_empty() || references.iter().any(Option::is_none);
                    self.grid.sweep(&self.measures, &options, journal)?.results
                }
            };
            for (index, Row { at, answer }) in rows.into_iter().enumerate() {
                let model = &models[index / self.measures.len()];
                let measure = &self.measures[index % self.measures.len()];
                let exact = references.get(index).and_then(Option::as_ref);
                let mut trial = variant.trial(index, at, answer, exact, options.goal.confidence);
                if variant.is_estimator() && trial.relative_standard_error.is_some() {
                    let reference = exact.unwrap_or(&trial.answer);
                    baselines[index] = baselines[index]
                        .or_else(|| seconds_per_failure(model, measure, reference, options));
                }
                trial.gain = baselines[index]
                    .filter(|_| variant.is_estimator())
                    .and_then(|seconds| gain(&trial.answer, seconds, options.goal.confidence));
                results.push(trial);
            }
        }
        Ok(CaseResults {
            name: self.name.clone(),
            note: self.note.clone(),
            explanation: self.explanation.clone(),
            results,
        })
    }
}

/// How many times as long plain simulation would take, at `seconds` for each failure that it sees.
/// The half-width also allows for what was not drawn, so a run with no variance has a finite gain.
fn gain(answer: &Answer, seconds: f64, confidence: f64) -> Option<f64> {
    let failures =
        (seldom_core::internal::normal_quantile(confidence) / answer.precision()?).powi(2);
    Some(seconds * failures / answer.seconds)
}
