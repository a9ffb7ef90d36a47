//! Evaluates measures over a grid of parameter values.

mod axis;
mod grid;
mod journal;

use std::path::Path;

pub use axis::Axis;
pub(crate) use grid::Grid;
use journal::Journal;
use seldom_expr::Expr;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::engine::{Answer, Options};
use crate::error::Error;
use crate::measure::Measure;
use crate::model::Model;
use crate::study::run::{Listener, run_each};

/// More rows than this would not fit in memory as JSON.
const MOST_POINTS: usize = 1_000_000;

/// Parameters with their values.
pub(crate) type Point = Map<String, Value>;

/// Such as `pumps = 3, crews = 1`.
pub(crate) fn point_text(point: &Point) -> String {
    let entry = |(name, value): (&String, &Value)| {
        format!(
            "{name} = {}",
            value.as_f64().map_or(String::new(), |value| Expr::from(value).to_string())
        )
    };
    point.iter().map(entry).collect::<Vec<_>>().join(", ")
}

/// One measure at one point of a sweep.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Row {
    /// The swept parameters' values.
    pub at: Map<String, Value>,
    /// The result there.
    #[serde(flatten)]
    pub answer: Answer,
}

/// The results of a sweep.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Sweep {
    /// The version of this document's layout.
    pub format: u32,
    /// The model's name.
    pub model: String,
    /// The seed, which every point starts from.
    pub seed: u64,
    /// The confidence level of the intervals.
    pub confidence: f64,
    /// The rows, with the last axis changing fastest.
    pub results: Vec<Row>,
    /// False if the sweep was cancelled before its end.
    pub complete: bool,
    /// Doubts about the model or its file.
    pub warnings: Vec<String>,
}

/// Evaluates `measures` at every combination of the axes' values. An axis may name a parameter of
/// the model, or a new one that a measure or a network's default probability uses.
///
/// Each finished row is added to the `journal` file at once. A row that is already there, for the
/// same model and settings, is not computed again, so a sweep that was killed goes on where it was.
pub fn sweep(
    model: &Model,
    axes: &[Axis],
    measures: &[Measure],
    options: &Options,
    journal: Option<&Path>,
) -> Result<Sweep, Error> {
    Grid::new(model, axes, measures)?.sweep(measures, options, journal)
}

impl Grid {
    pub fn sweep(
        &self,
        measures: &[Measure],
        options: &Options,
        journal: Option<&Path>,
    ) -> Result<Sweep, Error> {
        options.validate()?;
        let mut journal =
            journal.map(|path| Journal::open(path, &self.model, options)).transpose()?;
        let mut results: Vec<Row> = Vec::new();
        let mut warnings = self.model.warnings();
        // No row has room for an explanation.
        let explain = options.explain;
        let options = &Options { explain: false, ..options.clone() };
        for point in self.points().take_while(|_| !options.cancel.is_cancelled()) {
            let (at, model) = point?;
            let kept: Vec<Option<Row>> = measures
                .iter()
                .map(|measure| journal.as_ref()?.find(&at, &model, measure, options).cloned())
                .collect();
            let missing = measures.iter().zip(&kept).filter(|(_, row)| row.is_none());
            let missing: Vec<Measure> = missing.map(|(measure, _)| measure.clone()).collect();
            let mut keep = |answer: &Answer| match &mut journal {
                // What a cancel cut short is shown, but left for the next run to do properly.
                Some(journal) if !options.cancel.is_cancelled() => {
                    journal.add(Row { at: at.clone(), answer: answer.clone() })
                }
                _ => Ok(()),
            };
            let fresh = evaluate(&model, &missing, options, &mut keep, &mut warnings)?;
            let mut fresh = fresh.into_iter().map(|answer| Row { at: at.clone(), answer });
            let rows = kept.into_iter().filter_map(|row| row.or_else(|| fresh.next()));
            results.extend(
                rows.filter(|row| row.answer.error.is_none() || !options.cancel.is_cancelled()),
            );
        }
        warnings.extend(self.model.idle_changes(measures, &self.names(), options));
        warnings.extend(options.idle_options(&self.model, results.iter().map(|row| &row.answer)));
        warnings.extend(explain.then(|| super::idle::UNEXPLAINED.to_owned()));
        warnings.sort();
        warnings.dedup();
        Ok(Sweep {
            format: 1,
            model: self.model.name().to_owned(),
            seed: options.seed,
            confidence: options.goal.confidence,
            results,
            complete: !options.cancel.is_cancelled(),
            warnings,
        })
    }
}

/// A model that is invalid at one point gives errors there, and costs no other point.
fn evaluate(
    model: &Model,
    measures: &[Measure],
    options: &Options,
    listener: Listener<'_>,
    warnings: &mut Vec<String>,
) -> Result<Vec<Answer>, Error> {
    if measures.is_empty() {
        return Ok(Vec::new());
    }
    match run_each(model, measures, options, listener) {
        Ok(report) => {
            warnings.extend(report.warnings);
            Ok(report.results)
        }
        Err(Error::Input(error)) => {
            let refused = |measure: &Measure| Answer {
                measure: measure.to_string(),
                error: Some(error.clone()),
                ..Answer::default()
            };
            Ok(measures.iter().map(refused).collect())
        }
        Err(error) => Err(error),
    }
}
