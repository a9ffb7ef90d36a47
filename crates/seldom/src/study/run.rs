//! Evaluates the measures of one model.

use std::time::Instant;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::engine::{Answer, Check, Choice, Effort, Evaluator, Explanation, Options};
use crate::error::{Error, Failure};
use crate::measure::Measure;
use crate::model::Model;

/// A sound simulation lies further than this many standard errors from the truth once in 16,000 runs.
pub(super) const WIDEST_GAP: f64 = 4.0;

/// The results of a run.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    /// The version of this document's layout.
    pub format: u32,
    /// The model's name.
    pub model: String,
    /// The seed.
    pub seed: u64,
    /// The confidence level of the intervals.
    pub confidence: f64,
    /// Each parameter's value, or `null` if it has none.
    #[serde(default)]
    pub parameters: Map<String, Value>,
    /// One for each measure, in the order asked.
    pub results: Vec<Answer>,
    /// Doubts about the model or its file.
    pub warnings: Vec<String>,
    /// When asked, and for a small network: the likeliest cuts and most critical components.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub explanation: Option<Explanation>,
}

/// Evaluates the measures, on the current rayon pool.
///
/// A measure with no answer gets an [`Answer::error`] and does not stop the others.
pub fn run(model: &Model, measures: &[Measure], options: &Options) -> Result<Report, Error> {
    let report = run_each(model, measures, options, &mut |_| Ok(()))?;
    Ok(with_idle_settings(report, model, measures, options))
}

/// Solves and simulates each measure. The results are the simulated ones, each with its [`Check`].
pub fn check(model: &Model, measures: &[Measure], options: &Options) -> Result<Report, Error> {
    if options.method == Choice::Exact {
        return Err(Error::Input(
            "`check` sets a simulation against the exact value, so its method cannot be `exact`"
                .into(),
        ));
    }
    let report = report(model, measures, options, |evaluator, measure| {
        let exact = timed(model, measure, || evaluator.solve(measure, Effort::Full));
        if exact.error.is_some() {
            return Ok(exact);
        }
        let simulated = timed(model, measure, || evaluator.simulate(measure));
        let gap = simulated.gap(&exact, options.goal.confidence);
        let agrees = gap.is_some_and(|gap| gap.abs() <= WIDEST_GAP);
        Ok(Answer { check: Some(Check { exact: Box::new(exact), gap, agrees }), ..simulated })
    })?;
    Ok(with_idle_settings(report, model, measures, options))
}

/// Told of each answer as soon as there is one.
pub(super) type Listener<'l> = &'l mut dyn FnMut(&Answer) -> Result<(), Error>;

pub(super) fn run_each(
    model: &Model,
    measures: &[Measure],
    options: &Options,
    listener: Listener<'_>,
) -> Result<Report, Error> {
    report(model, measures, options, |evaluator, measure| {
        let answer = timed(model, measure, || evaluator.evaluate(measure));
        listener(&answer).map(|()| answer)
    })
}

fn report(
    model: &Model,
    measures: &[Measure],
    options: &Options,
    mut answer: impl FnMut(&mut Evaluator<'_>, &Measure) -> Result<Answer, Error>,
) -> Result<Report, Error> {
    options.validate()?;
    let mut evaluator = Evaluator::new(model, options).map_err(|failure| model.error(failure))?;
    if measures.is_empty() {
        let advice = "ask for a measure, as in `--measure 'mean(place)'`, or give a `--down`";
        return Err(model.error(Failure::input(format!("there is nothing to evaluate; {advice}"))));
    }
    let results = measures.iter().map(|measure| answer(&mut evaluator, measure));
    let results: Vec<Answer> = results.collect::<Result<_, _>>()?;
    let mut warnings = [model.warnings(), evaluator.warnings()].concat();
    let explanation = evaluator.explain(measures).transpose();
    let has_modes = results.iter().any(|answer| !answer.failure_modes.is_empty());
    if options.explain && !has_modes && !matches!(explanation, Ok(Some(_))) {
        let why = explanation
            .as_ref()
            .err()
            .map_or("this kind of model has no cuts".to_owned(), ToString::to_string);
        warnings.push(format!("`--explain` has no effect, since {why}"));
    }
    Ok(Report {
        format: 1,
        model: model.name().to_owned(),
        seed: options.seed,
        confidence: options.goal.confidence,
        results,
        parameters: model.parameter_values()?,
        warnings,
        explanation: explanation.unwrap_or(None),
    })
}

fn timed(
    model: &Model,
    measure: &Measure,
    attempt: impl FnOnce() -> Result<Answer, Failure>,
) -> Answer {
    let started = Instant::now();
    let refusal =
        |failure| Answer { error: Some(model.error(failure).to_string()), ..Answer::default() };
    let answer = attempt().unwrap_or_else(refusal);
    Answer { measure: measure.to_string(), seconds: started.elapsed().as_secs_f64(), ..answer }
}

fn with_idle_settings(
    mut report: Report,
    model: &Model,
    measures: &[Measure],
    options: &Options,
) -> Report {
    report.warnings.extend(model.idle_changes(measures, &[], options));
    report.warnings.extend(options.idle_options(model, &report.results));
    report
}
