//! Takes each measure to an exact solver, an estimator, or both.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc;
use std::time::Instant;

use seldom_core::{Estimate, Goal, Runner};
use seldom_solve::Side;

use crate::error::Failure;
use crate::measure::Kind;
use crate::model::Body;
use crate::net::NetEvaluator;
use crate::report::Checkpoint;
use crate::{Answer, Check, Choice, Error, Measure, Model, Options, Progress, Report};

/// The largest relative error of a value that is called exact.
pub(crate) const EXACT: f64 = 1e-6;

/// A sound simulation lies further than this many standard errors from the truth once in 16,000 runs.
pub(crate) const WIDEST_GAP: f64 = 4.0;

/// How hard an exact solver tries.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Effort {
    /// As long as it is about as quick as simulating.
    Affordable,
    /// As far as memory goes.
    Full,
}

/// What each kind of model provides. It may keep work, such as a state space, between measures.
pub(crate) trait Evaluator {
    /// `tolerance` is the relative error that an iteration aims at.
    fn exact(
        &mut self,
        measure: &Measure,
        effort: Effort,
        tolerance: f64,
    ) -> Result<Answer, Failure>;

    /// Estimates the measure's event, whichever side was asked for.
    fn simulate(
        &mut self,
        measure: &Measure,
        method: &str,
        goal: &Goal,
        runner: &mut Runner,
    ) -> Result<Answer, Failure>;

    /// Adds what holds for the whole model.
    fn finish(&mut self, _report: &mut Report) {}
}

pub(crate) fn evaluator<'m>(
    model: &'m Model,
    options: &'m Options,
) -> Result<Box<dyn Evaluator + 'm>, Failure> {
    Ok(match &model.body {
        Body::Net(net) => Box::new(NetEvaluator::new(net, options)?),
        Body::Network(topology) => {
            Box::new(crate::network::NetworkEvaluator::new(topology, options)?)
        }
        Body::System(system) if system.is_static() => Box::new(crate::blocks::BlockEvaluator {
            system,
            diagram: system.block_diagram()?,
            options,
        }),
        Body::System(system) => Box::new(NetEvaluator::new(&system.net()?, options)?),
        Body::Degradation(process) => Box::new(process.evaluator()?),
    })
}

/// Evaluates the measures, on the current rayon pool.
///
/// A measure with no answer gets an [`Answer::error`] and does not stop the others.
pub fn run(model: &Model, measures: &[Measure], options: &Options) -> Result<Report, Error> {
    let report = run_each(model, measures, options, &mut |_| Ok(()))?;
    Ok(with_idle_settings(report, model, measures, options))
}

fn with_idle_settings(
    mut report: Report,
    model: &Model,
    measures: &[Measure],
    options: &Options,
) -> Report {
    report.warnings.extend(model.idle_changes(measures, &[], options));
    report.warnings.extend(options.idle_options(model, &report.results));
    if options.explain && report.explanation.is_none() {
        let why = match &model.body {
            Body::Network(_) => "no cuts were found in time, or the terminals are never connected",
            _ => "only a network is explained",
        };
        report.warnings.push(format!("`--explain` has no effect, since {why}"));
    }
    report
}

/// Told of each answer as soon as there is one.
pub(crate) type Listener<'l> = &'l mut dyn FnMut(&Answer) -> Result<(), Error>;

pub(crate) fn run_each(
    model: &Model,
    measures: &[Measure],
    options: &Options,
    listener: Listener<'_>,
) -> Result<Report, Error> {
    Run::each(model, measures, options, listener, |run, measure| {
        run.timed(measure, |run| match options.method {
            Choice::Exact => run.exact(measure, Effort::Full),
            Choice::Auto => run.exact(measure, Effort::Affordable).or_else(|failure| {
                let reason = match failure {
                    Failure::Unavailable(reason) => reason,
                    Failure::Interrupted if !options.cancel.is_cancelled() => {
                        "the time ran out".to_owned()
                    }
                    failure => return Err(failure),
                };
                let mut answer = run.simulate(measure)?;
                answer.notes.insert(0, format!("not solved exactly: {reason}"));
                Ok(answer)
            }),
            _ => run.simulate(measure),
        })
    })
}

/// Whether `auto` would solve the measure exactly.
pub(crate) fn is_affordable(model: &Model, measure: &Measure, options: &Options) -> bool {
    evaluator(model, options).is_ok_and(|evaluator| {
        Run { model, options, evaluator }.exact(measure, Effort::Affordable).is_ok()
    })
}

/// Solves and simulates each measure. The results are the simulated ones, each with its [`Check`].
pub fn check(model: &Model, measures: &[Measure], options: &Options) -> Result<Report, Error> {
    if options.method == Choice::Exact {
        return Err(Error::Input(
            "`check` sets a simulation against the exact value, so its method cannot be `exact`"
                .into(),
        ));
    }
    let report = Run::each(model, measures, options, &mut |_| Ok(()), |run, measure| {
        let exact = run.timed(measure, |run| run.exact(measure, Effort::Full));
        if exact.error.is_some() {
            return exact;
        }
        let mut simulated = run.timed(measure, |run| run.simulate(measure));
        let gap = simulated.gap(&exact, options.goal.confidence);
        simulated.check = Some(Check {
            exact: Box::new(exact),
            gap,
            agrees: gap.is_some_and(|gap| gap.abs() <= WIDEST_GAP),
        });
        simulated
    })?;
    Ok(with_idle_settings(report, model, measures, options))
}

struct Run<'m> {
    model: &'m Model,
    options: &'m Options,
    evaluator: Box<dyn Evaluator + 'm>,
}

impl<'m> Run<'m> {
    fn each(
        model: &'m Model,
        measures: &[Measure],
        options: &'m Options,
        listener: Listener<'_>,
        answer: impl Fn(&mut Self, &Measure) -> Answer,
    ) -> Result<Report, Error> {
        options.validate()?;
        let evaluator = evaluator(model, options).map_err(|failure| model.error(failure))?;
        if measures.is_empty() {
            let advice = "there is nothing to evaluate; ask for a measure, as in `--measure 'mean(place)'`, or give a `--down`";
            return Err(model.error(Failure::input(advice)));
        }
        let mut run = Self { model, options, evaluator };
        let mut results = Vec::new();
        for measure in measures {
            let answer = answer(&mut run, measure);
            listener(&answer)?;
            results.push(answer);
        }
        let mut report = Report {
            format: 1,
            model: model.name().to_owned(),
            seed: options.seed,
            confidence: options.goal.confidence,
            parameters: model.parameter_values()?,
            results,
            warnings: model.warnings(),
            explanation: None,
        };
        run.evaluator.finish(&mut report);
        Ok(report)
    }

    fn timed(
        &mut self,
        measure: &Measure,
        attempt: impl FnOnce(&mut Self) -> Result<Answer, Failure>,
    ) -> Answer {
        let started = Instant::now();
        let answer = attempt(self).unwrap_or_else(|failure| Answer {
            error: Some(self.model.error(failure).to_string()),
            ..Answer::default()
        });
        Answer { measure: measure.to_string(), seconds: started.elapsed().as_secs_f64(), ..answer }
    }

    fn exact(&mut self, measure: &Measure, effort: Effort) -> Result<Answer, Failure> {
        let mut answer = match &measure.kind {
            Kind::Derivative(inner, parameter) => {
                crate::derivative::exact(self.model, inner, parameter, self.options, effort)?
            }
            _ => self.evaluator.exact(measure, effort, EXACT / 100.0)?,
        };
        if let Some(error) = answer.relative_error.filter(|&error| error > EXACT || error.is_nan())
        {
            return Err(Failure::Unavailable(format!(
                "the value could be found only to a relative error of {error:.0e}"
            )));
        }
        if let (Side::Complement, Some(event)) = (measure.side, measure.opposite()) {
            answer.complement = self
                .evaluator
                .exact(&event, effort, EXACT / 100.0)
                .ok()
                .and_then(|event| event.value);
        }
        Ok(answer)
    }

    fn simulate(&mut self, measure: &Measure) -> Result<Answer, Failure> {
        let options = self.options;
        let mut goal = options.goal;
        goal.complement = measure.side == Side::Complement;
        let (observer, name, (recorder, recorded)) =
            (options.progress.clone(), measure.to_string(), mpsc::channel());
        let next_checkpoint = AtomicU64::new(0);
        let mut runner = options.runner().with_progress(move |estimate| {
            observer.iter().for_each(|observer| observer(progress(&name, estimate, &goal)));
            if estimate.samples >= next_checkpoint.load(Ordering::Relaxed) {
                next_checkpoint.store(estimate.samples + estimate.samples / 8, Ordering::Relaxed);
                _ = recorder.send(Checkpoint {
                    samples: estimate.samples,
                    value: estimate.value,
                    half_width: estimate.half_width(),
                });
            }
        });
        if let Some(enlist) = &options.enlist {
            runner = runner.with_cluster(enlist(self.model, measure, options));
        }
        let method = if let Choice::Named(name) = options.method { name } else { "simulate" };
        let mut answer = self.evaluator.simulate(measure, method, &goal, &mut runner)?;
        if answer.exact {
            answer.notes.push("at time 0 there is nothing to simulate".to_owned());
        }
        (answer.events, answer.convergence) =
            (Some(runner.events()), recorded.try_iter().collect());
        Ok(answer.on_the_side_of(measure))
    }
}

fn progress(measure: &str, estimate: &Estimate, goal: &Goal) -> Progress {
    let (precision, samples) = (estimate.relative_half_width(), estimate.samples);
    let done = goal
        .samples
        .map_or((goal.precision / precision).powi(2), |wanted| samples as f64 / wanted as f64);
    let value = if goal.complement { 1.0 - estimate.value } else { estimate.value };
    Progress { measure: measure.to_owned(), samples, value, precision, done: done.min(1.0) }
}

/// The estimator for nets and degradation processes with this name.
pub(crate) fn rare_method(name: &str) -> Result<seldom_rare::Method, Failure> {
    let unsuited = || Failure::Unavailable(format!("`{name}` is for networks; use `simulate`"));
    seldom_rare::Method::from_name(name).ok_or_else(unsuited)
}
