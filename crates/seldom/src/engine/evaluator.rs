//! Takes a measure down the list of engines.

use seldom_exact::PRECISION;
use seldom_solve::Side;

use super::{
    Answer, Choice, ENGINES, Effort, Engine, Explanation, Options, Role, Subject, Task, derivative,
};
use crate::error::Failure;
use crate::measure::Measure;
use crate::model::Model;

/// An iteration's error is only estimated, so it aims well inside what is promised.
const TOLERANCE: f64 = PRECISION / 100.0;

/// The engines that work on one model.
pub(crate) struct Evaluator<'m> {
    model: &'m Model,
    options: &'m Options,
    subject: Subject<'m>,
    engines: Vec<(Role, Box<dyn Engine + 'm>)>,
}

impl<'m> Evaluator<'m> {
    pub fn new(model: &'m Model, options: &'m Options) -> Result<Self, Failure> {
        let subject = Subject::new(model.body.form(), options)?;
        let engines =
            ENGINES.iter().filter_map(|entry| Some((entry.role, (entry.open)(&subject)?)));
        Ok(Self { model, options, engines: engines.collect(), subject })
    }

    /// By the method that the options name.
    pub fn evaluate(&mut self, measure: &Measure) -> Result<Answer, Failure> {
        match self.options.method {
            Choice::Exact => self.solve(measure, Effort::Full),
            Choice::Simulate | Choice::Named(_) => self.simulate(measure),
            Choice::Auto => self.by_the_best_means(measure),
        }
    }

    fn by_the_best_means(&mut self, measure: &Measure) -> Result<Answer, Failure> {
        let (reason, mixed) = match self.solve(measure, Effort::Affordable) {
            Err(Failure::Declined(reason)) => {
                let mixed = self.first_answer(Role::Mixes, &self.task(measure, Effort::Affordable));
                (reason, Some(mixed))
            }
            // Solving some of the parts would only run out of time again.
            Err(Failure::Interrupted) if !self.options.cancel.is_cancelled() => {
                ("the time ran out".to_owned(), None)
            }
            settled => return settled,
        };
        let mut answer = match mixed {
            None | Some(Err(Failure::Declined(_))) => self.simulate(measure)?,
            Some(settled) => settled?,
        };
        answer.notes.insert(0, format!("not solved exactly: {reason}"));
        Ok(answer)
    }

    pub fn solve(&mut self, measure: &Measure, effort: Effort) -> Result<Answer, Failure> {
        let task = self.task(measure, effort);
        let mut answer = match measure.as_derivative() {
            Some((measure, parameter)) => derivative::solve(&Task { measure, ..task }, parameter)?,
            None => self.first_answer(Role::Solves, &task)?,
        };
        let is_too_large = |error: &f64| *error > PRECISION || error.is_nan();
        if let Some(error) = answer.relative_error.filter(is_too_large) {
            let reason =
                format!("the value could be found only to a relative error of {error:.0e}");
            return Err(Failure::Declined(reason));
        }
        if let (Side::Complement, Some(event)) = (measure.side, measure.opposite()) {
            let event = self.first_answer(Role::Solves, &Task { measure: &event, ..task });
            answer.complement = event.ok().and_then(|event| event.value);
        }
        Ok(answer)
    }

    pub fn simulate(&mut self, measure: &Measure) -> Result<Answer, Failure> {
        self.first_answer(Role::Simulates, &self.task(measure, Effort::Full))
    }

    pub fn explain(&mut self, measures: &[Measure]) -> Option<Result<Explanation, Failure>> {
        self.engines.iter_mut().find_map(|(_, engine)| engine.explain(measures, self.options))
    }

    pub fn warnings(&self) -> Vec<String> {
        self.subject.warnings()
    }

    fn task<'t>(&self, measure: &'t Measure, effort: Effort) -> Task<'t>
    where
        'm: 't,
    {
        Task {
            model: self.model,
            measure,
            options: self.options,
            effort,
            tolerance: TOLERANCE,
            may_split: true,
        }
    }

    /// From the first engine in this role that does not decline.
    pub(super) fn first_answer(&mut self, role: Role, task: &Task<'_>) -> Result<Answer, Failure> {
        let mut reasons = Vec::new();
        for (_, engine) in self.engines.iter_mut().filter(|(own, _)| *own == role) {
            if !engine.applies(task) {
                continue;
            }
            match engine.answer(task) {
                Err(Failure::Declined(reason))
                    if reasons.iter().any(|given: &String| given.ends_with(&reason)) => {}
                Err(Failure::Declined(reason)) => reasons.push(reason),
                settled => return settled,
            }
        }
        let other = if role == Role::Solves { "simulated" } else { "solved" };
        Err(Failure::Declined(match reasons.is_empty() {
            true => format!("{} can only be {other}", self.subject.name()),
            false => reasons.join("; "),
        }))
    }
}
