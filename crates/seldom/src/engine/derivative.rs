//! The exact derivative of any measure, from the exact engines' answers at nearby values.

use seldom_exact::{Derivative, derivative};
use seldom_solve::Solution;

use super::{Answer, Effort, Evaluator, Role, Task};
use crate::error::Failure;
use crate::measure::Measure;

/// Differences magnify the solvers' errors, so these must be far below the promised one.
const TOLERANCE: f64 = 1e-12;

/// The derivative of the task's measure.
pub(super) fn solve(task: &Task<'_>, parameter: &str) -> Result<Answer, Failure> {
    match attempt(task, parameter) {
        // A quadrature over parts is noisier than a small chain, which may resolve what it cannot.
        Err(declined @ Failure::Declined(_)) => {
            attempt(&Task { may_split: false, effort: Effort::Affordable, ..*task }, parameter)
                .or(Err(declined))
        }
        outcome => outcome,
    }
}

fn attempt(task: &Task<'_>, parameter: &str) -> Result<Answer, Failure> {
    let centre = task.model.parameters().evaluate()?.get(parameter).map_err(Failure::input)?;
    let mut model = task.model.clone();
    let mut solve_at = |measure: &Measure, value: f64| {
        model.parameters_mut().set(parameter, value)?;
        let task = Task { model: &model, measure, tolerance: TOLERANCE, ..*task };
        Evaluator::new(&model, task.options)?.first_answer(Role::Solves, &task)
    };
    let at_centre = solve_at(task.measure, centre)?;
    let infinite =
        || Failure::Declined(format!("`{}` is infinite, so it has no derivative", task.measure));
    // Differences of a value near 1 would cancel, and those of its complement do not.
    let is_large = at_centre.value.ok_or_else(infinite)? > 0.5;
    let opposite = task.measure.opposite().filter(|_| is_large);
    let sign = if opposite.is_some() { -1.0 } else { 1.0 };
    let zero = |warning: String| Answer {
        warnings: vec![warning],
        ..Answer::solved(Solution::new(0.0, 0.0, "extrapolated differences"), at_centre.states)
    };
    let used = task.model.body.used_parameters(&Vec::from_iter(task.measure.exprs()))?;
    if !used.iter().any(|name| name == parameter) {
        return Ok(zero(format!("nothing uses the parameter `{parameter}`")));
    }
    let curve = |value: f64| {
        let answer = solve_at(opposite.as_ref().unwrap_or(task.measure), value)?;
        let error = answer.relative_error.unwrap_or(0.0);
        Ok(Solution::new(answer.value.ok_or_else(infinite)?, error, ""))
    };
    Ok(match derivative(parameter, centre, curve)? {
        Derivative::Known(slope) => {
            Answer::solved(slope.map(|slope| sign * slope), at_centre.states)
        }
        Derivative::Flat(bound) => zero(format!(
            "a change in `{parameter}` moves the measure by no more than rounding, so the \
             derivative is 0 or within {bound:.0e} of it"
        )),
    })
}
