//! Exact derivatives, by Richardson extrapolation of differences between exact solutions.
//!
//! The solvers' small relative errors make this accurate, and it serves every measure and every
//! kind of model. Its own error estimate covers both truncation and the solvers' noise.

use seldom_solve::Solution;

use crate::error::Failure;
use crate::evaluate::{EXACT, Effort, evaluator};
use crate::{Answer, Measure, Model, Options};

const TOLERANCE: f64 = 1e-12;
const LEVELS: usize = 9;

/// The first step changes the value by about this share.
const FIRST_CHANGE: f64 = 0.05;

struct Curve<'m> {
    model: Model,
    measure: Measure,
    parameter: &'m str,
    options: &'m Options,
    effort: Effort,
    centre: f64,
    value: f64,
    /// The largest absolute error of any point so far.
    noise: f64,
}

pub(crate) fn exact(
    model: &Model,
    measure: &Measure,
    parameter: &str,
    options: &Options,
    effort: Effort,
) -> Result<Answer, Failure> {
    let centre = model.parameters().evaluate()?.get(parameter).map_err(Failure::input)?;
    let mut curve = Curve {
        model: model.clone(),
        measure: measure.clone(),
        parameter,
        options,
        effort,
        centre,
        value: 0.0,
        noise: 0.0,
    };
    let at_centre = curve.solve(0.0)?;
    // Differences of a value near 1 would cancel, and those of its complement do not.
    let opposite = measure.opposite().filter(|_| at_centre.value > Some(0.5));
    let sign = if opposite.is_some() { -1.0 } else { 1.0 };
    curve.measure = opposite.unwrap_or(curve.measure);
    curve.value = curve.at(0.0)?;

    let mut best = if centre == 0.0 { None } else { Some(curve.two_sided()?) };
    if best.is_none_or(|(slope, error)| error > EXACT / 10.0 * slope.abs()) {
        let one_sided = curve.one_sided()?;
        best = best.into_iter().chain(one_sided).min_by(|a, b| a.1.total_cmp(&b.1));
    }
    let (slope, error) = best.unwrap_or((0.0, 0.0));
    let relative_error = if slope == 0.0 { 0.0 } else { error / slope.abs() };
    let solution = Solution::new(sign * slope + 0.0, relative_error, "extrapolated differences");
    if solution.error > EXACT || solution.error.is_nan() {
        return Err(Failure::Unavailable(format!(
            "the derivative is {:.1e} +- {error:.0e}: the value hardly depends on `{parameter}`, or not smoothly",
            solution.value
        )));
    }
    Ok(Answer::solved(solution, at_centre.states))
}

impl Curve<'_> {
    fn solve(&mut self, shift: f64) -> Result<Answer, Failure> {
        self.model.parameters_mut().set(self.parameter, self.centre + shift)?;
        evaluator(&self.model, self.options)?.exact(&self.measure, self.effort, TOLERANCE)
    }

    fn at(&mut self, shift: f64) -> Result<f64, Failure> {
        let answer = self.solve(shift)?;
        let value = answer.value.ok_or_else(|| {
            Failure::Unavailable(format!("`{}` is infinite, so it has no derivative", self.measure))
        })?;
        if (value - self.value).abs() < self.value.abs() {
            self.noise = self
                .noise
                .max(value.abs() * answer.relative_error.unwrap_or(0.0).max(f64::EPSILON));
        }
        Ok(value)
    }

    /// Central differences, from a step that keeps the model valid and the curve nearly straight.
    fn two_sided(&mut self) -> Result<(f64, f64), Failure> {
        let mut step = self.centre.abs() / 4.0;
        loop {
            let smallest = step < 1e-11 * self.centre.abs();
            match self.at(step).and_then(|above| Ok((above - self.at(-step)?).abs() / 2.0)) {
                Ok(change) if change <= 2.0 * FIRST_CHANGE * self.value.abs() || smallest => break,
                Ok(change) => step *= (FIRST_CHANGE * self.value.abs() / change).max(0.1),
                Err(Failure::Input(_)) if step > 1e-7 * self.centre.abs() => step /= 8.0,
                Err(Failure::Input(cause)) => {
                    let Self { parameter, centre, .. } = self;
                    return Err(Failure::input(format!(
                        "there is no derivative at `{parameter}` = {centre}, since the least change to it makes the model invalid: {cause}"
                    )));
                }
                Err(failure) => return Err(failure),
            }
        }
        self.extrapolate(step, 4.0, |curve, step| {
            Ok((curve.at(step)? - curve.at(-step)?) / (2.0 * step))
        })
    }

    /// Forward differences, for a parameter that is zero or too small to have an effect yet.
    /// `None` if no step changes the value.
    fn one_sided(&mut self) -> Result<Option<(f64, f64)>, Failure> {
        let mut step = if self.centre == 0.0 { 1e-100 } else { self.centre.abs() };
        while step < 1e100 {
            let change = match self.at(step) {
                Ok(value) => (value - self.value).abs(),
                Err(Failure::Interrupted) => return Err(Failure::Interrupted),
                Err(_) => break,
            };
            if change > FIRST_CHANGE / 100.0 * self.value.abs() {
                return self
                    .extrapolate(
                        step,
                        2.0,
                        |curve, step| Ok((curve.at(step)? - curve.value) / step),
                    )
                    .map(Some);
            }
            step *= if change > 1e3 * self.noise { 30.0 } else { 1e7 };
        }
        Ok(None)
    }

    /// Ridders' scheme. Each halving of the step divides the leading error term by `gain`.
    fn extrapolate(
        &mut self,
        mut step: f64,
        gain: f64,
        difference: impl Fn(&mut Self, f64) -> Result<f64, Failure>,
    ) -> Result<(f64, f64), Failure> {
        let (mut previous, mut best) = (vec![difference(self, step)?], (f64::NAN, f64::INFINITY));
        for _ in 1..LEVELS {
            step /= 2.0;
            let mut row = vec![difference(self, step)?];
            for (order, coarser) in previous.iter().enumerate() {
                let improved =
                    row[order] + (row[order] - coarser) / (gain.powi(order as i32 + 1) - 1.0);
                let error = (improved - row[order]).abs().max((improved - coarser).abs())
                    + 4.0 * self.noise / step;
                best = if error < best.1 { (improved, error) } else { best };
                row.push(improved);
            }
            if best.1 <= EXACT / 100.0 * best.0.abs() || best.1 < 8.0 * self.noise / step {
                break;
            }
            previous = row;
        }
        Ok(best)
    }
}
