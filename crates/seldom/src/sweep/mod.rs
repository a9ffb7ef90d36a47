//! Evaluates measures over a grid of parameter values.

mod axis;
mod journal;
mod output;

use std::path::Path;

pub use axis::Axis;
use journal::Journal;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::{Answer, Error, Measure, Model, Options, Status};

const MOST_POINTS: usize = 1_000_000;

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
    /// The rows, with the last axis changing fastest.
    pub results: Vec<Row>,
    /// False if the sweep was cancelled before its end.
    pub complete: bool,
    /// Doubts about the model or its file.
    pub warnings: Vec<String>,
}

impl Sweep {
    /// The worst of the rows.
    pub fn status(&self) -> Status {
        let rows = self.results.iter().map(|row| row.answer.status());
        rows.fold(if self.complete { Status::Done } else { Status::Doubtful }, Status::max)
    }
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
    let base = with_axes(model, axes, measures)?;
    let points = axes.iter().try_fold(1_usize, |points, axis| {
        points.checked_mul(axis.values.len()).filter(|&n| n <= MOST_POINTS)
    });
    let points =
        points.ok_or_else(|| Error::Input(format!("a sweep has at most {MOST_POINTS} points")))?;
    let mut journal = journal.map(|path| Journal::open(path, model, options)).transpose()?;
    let name = model.name().to_owned();
    let mut sweep = Sweep {
        format: 1,
        model: name,
        seed: options.seed,
        results: Vec::new(),
        complete: true,
        warnings: Vec::new(),
    };
    for point in 0..points {
        let (mut model, mut at, mut stride) = (base.clone(), Map::new(), points);
        for axis in axes {
            stride /= axis.values.len();
            let value = axis.values[point / stride % axis.values.len()];
            model.parameters_mut().define(&axis.name, seldom_expr::Expr::from(value));
            at.insert(axis.name.clone(), value.into());
        }
        let missing: Vec<Measure> = measures
            .iter()
            .filter(|measure| journal.as_ref().and_then(|kept| kept.find(&at, measure)).is_none())
            .cloned()
            .collect();
        let mut fresh = Vec::new();
        let mut keep = |answer: &Answer| {
            // What a cancel cut short is shown, but left for the next run to do properly.
            let row = Row { at: at.clone(), answer: answer.clone() };
            fresh.push(row.clone());
            match &mut journal {
                Some(journal) if !options.cancel.is_cancelled() => journal.add(row),
                _ => Ok(()),
            }
        };
        if !missing.is_empty() {
            match crate::evaluate::run_each(&model, &missing, options, &mut keep) {
                Ok(report) => sweep.warnings.extend(report.warnings),
                // One point at which the model is invalid must not cost the others.
                Err(Error::Input(error)) => {
                    missing.iter().try_for_each(|m| {
                        keep(&Answer {
                            measure: m.to_string(),
                            error: Some(error.clone()),
                            ..Answer::default()
                        })
                    })?;
                }
                Err(error) => return Err(error),
            }
        }
        let row_of = |measure: &Measure| {
            let name = measure.to_string();
            let computed = fresh.iter().find(|row| row.answer.measure == name);
            computed.or_else(|| journal.as_ref()?.find(&at, measure))
        };
        sweep.results.extend(measures.iter().filter_map(row_of).cloned());
        if options.cancel.is_cancelled() {
            sweep.results.retain(|row| row.at != at || row.answer.error.is_none());
            sweep.complete = false;
            break;
        }
    }
    sweep.warnings.sort();
    sweep.warnings.dedup();
    Ok(sweep)
}

/// The model with every axis among its parameters.
fn with_axes(model: &Model, axes: &[Axis], measures: &[Measure]) -> Result<Model, Error> {
    if measures.is_empty() {
        return Err(Error::Input("there is nothing to evaluate; ask for a measure".into()));
    }
    let mut model = model.clone();
    for (index, axis) in axes.iter().enumerate() {
        if axes[..index].iter().any(|earlier| earlier.name == axis.name) {
            return Err(Error::Input(format!("`{}` is swept twice", axis.name)));
        }
        let is_used = |measure: &Measure| {
            seldom_expr::Expr::parse(&measure.to_string())
                .is_ok_and(|e| e.names().contains(&&*axis.name))
        };
        let in_a_flag = matches!(&model.body, crate::model::Body::Network(topology)
    if [&topology.link_failure, &topology.node_failure].into_iter().flatten().any(|e| e.names().contains(&&*axis.name)));
        if !model.parameters().contains(&axis.name) && (in_a_flag || measures.iter().any(is_used)) {
            model.parameters_mut().define(&axis.name, None);
        }
        model.set(&axis.name, "0")?;
    }
    Ok(model)
}
