//! Exact derivatives, by Richardson extrapolation of differences between exact solutions.
//!
//! The solvers' small relative errors make this accurate, and it serves every measure and every
//! kind of model. Its own error estimate covers both truncation and the solvers' noise.

use seldom_solve::Solution;

use crate::error::Error;
use crate::query::PRECISION;

/// Halvings of the step. After more, noise outweighs what extrapolation gains.
const LEVELS: usize = 9;

/// The first step changes the value by about this share: far above noise, and nearly straight.
const FIRST_CHANGE: f64 = 0.05;

/// A one-sided step will do if it changes the value by this share or more.
const LEAST_CHANGE: f64 = FIRST_CHANGE / 100.0;

/// A step this much smaller than the parameter is the least that must leave the model valid. A
/// count is rounded to within 1e-9, so it would pass for continuous under a smaller one.
const LEAST_VALID_STEP: f64 = 1e-7;

/// A step this much smaller than the parameter is lost in its rounding, once halved a few times.
const LEAST_STEP: f64 = 1e-11;

/// A relative change that is well above rounding, and so small that calendars are seen at once to drift.
const NEIGHBOUR: f64 = 1e-10;

/// Steps from a parameter of zero lie between 2 to the power of this, and of minus this.
const WIDEST_EXPONENT: i32 = 330;

/// A step that reaches past a kink is divided by this: as far as the halvings have already looked.
const ZOOM: f64 = (1 << (LEVELS - 1)) as f64;

/// A slope is checked over a step that changes the value by this many times the noise, and must
/// hold there to `CLOSE_UP_SLACK`, which is far above what that noise can do.
const CLOSE_UP: f64 = 1e4;
const CLOSE_UP_SLACK: f64 = 1e-2;

/// Slopes this many times their errors apart are not the same, though the errors are estimates.
const CLEAR_GAP: f64 = 4.0;

/// A change of this many times the noise is real, even if both solutions err and their errors are
/// understated.
const SIGNIFICANT_CHANGE: f64 = 8.0;

/// The first step is a quarter of the parameter: long, but keeping its sign on both sides.
const FIRST_STEP_DIVISOR: f64 = 4.0;

/// A step is cut to no less than this share at once, since on a steep curve proportion would cut
/// too far.
const SHARPEST_CUT: f64 = 0.1;

/// A step that makes the model invalid is divided by this, to reach `LEAST_VALID_STEP` in a few
/// tries.
const RETREAT_DIVISOR: f64 = 8.0;

/// How many times the noise a kink may be and mean nothing. It combines five values, with weights
/// that magnify their errors.
const KINK_NOISE: f64 = 16.0;

/// A difference has the noise of two values, and extrapolation about doubles that.
const DIFFERENCE_NOISE: f64 = 4.0;

/// A slope with this relative error is well within what is promised, so no other side is tried.
const SUFFICIENT_ERROR: f64 = PRECISION / 10.0;

/// Extrapolation aims below `SUFFICIENT_ERROR`, since its error is only an estimate.
const TARGET_ERROR: f64 = PRECISION / 100.0;

#[derive(Debug, Clone, Copy)]
struct Slope {
    value: f64,
    /// Absolute.
    error: f64,
}

impl Slope {
    fn is_precise(self) -> bool {
        self.error <= SUFFICIENT_ERROR * self.value.abs()
    }

    fn differs_from(self, other: Self) -> bool {
        let slack = CLEAR_GAP * (self.error + other.error) + PRECISION * self.value.abs();
        (self.value - other.value).abs() > slack
    }
}

struct Curve<'c> {
    solve: &'c mut dyn FnMut(f64) -> Result<Solution<f64>, Error>,
    parameter: &'c str,
    centre: f64,
    value: f64,
    /// The largest absolute error of any point so far.
    noise: f64,
    /// Whether any point so far differs from the centre by more than noise.
    has_moved: bool,
    /// Why the last step that had no value had none.
    obstacle: Option<Error>,
}

/// The slope of a curve of exact solutions.
#[derive(Debug, Clone, PartialEq)]
pub enum Derivative {
    /// It is known to [`PRECISION`].
    Known(Solution<f64>),
    /// The curve moves by no more than rounding, so the slope is zero or within this of it.
    Flat(f64),
}

/// The derivative at `centre` of what `solve` gives for each value of a parameter.
///
/// `solve` should aim at a relative error of 1e-12, since differences magnify it, and fail for a
/// value that makes the model invalid. At the edge of the valid range the derivative is one-sided.
pub fn derivative(
    parameter: &str,
    centre: f64,
    mut solve: impl FnMut(f64) -> Result<Solution<f64>, Error>,
) -> Result<Derivative, Error> {
    let solve = &mut solve;
    let mut curve = Curve {
        solve,
        parameter,
        centre,
        value: 0.0,
        noise: 0.0,
        has_moved: false,
        obstacle: None,
    };
    curve.value = curve.at(0.0)?;
    curve.check_neighbours()?;
    curve.has_moved = false;
    let Slope { value, error } = curve.slope()?;
    if error <= PRECISION * value.abs() && value != 0.0 {
        Ok(Derivative::Known(Solution::new(value, error / value.abs(), "extrapolated differences")))
    } else if value == 0.0 || !curve.has_moved {
        Ok(Derivative::Flat(error + value.abs()))
    } else {
        Err(Error::Declined(format!(
            "the size of the derivative is {:.1e} +- {error:.0e}: the value hardly depends on \
             `{parameter}` here, or not smoothly",
            value.abs()
        )))
    }
}

impl Curve<'_> {
    fn at(&mut self, shift: f64) -> Result<f64, Error> {
        let Solution { value, error, .. } = (self.solve)(self.centre + shift)?;
        let change = (value - self.value).abs();
        if change < self.value.abs() {
            self.noise = self.noise.max(value.abs() * error.max(f64::EPSILON));
        }
        self.has_moved |= change > SIGNIFICANT_CHANGE * self.noise;
        Ok(value)
    }

    /// `None` if there is no value there.
    fn probe(&mut self, shift: f64) -> Result<Option<f64>, Error> {
        match self.at(shift) {
            Err(Error::Interrupted) => Err(Error::Interrupted),
            outcome => Ok(outcome.map_err(|failure| self.obstacle = Some(failure)).ok()),
        }
    }

    /// Gives up at once if the value stands alone, as that of two calendars does which are just in step.
    fn check_neighbours(&mut self) -> Result<(), Error> {
        for shift in [NEIGHBOUR, -NEIGHBOUR].map(|share| share * self.centre) {
            match (self.solve)(self.centre + shift) {
                Err(Error::Declined(reason)) if shift * self.centre < 0.0 => {
                    return Err(Error::Declined(format!(
                        "after the least change to `{}`, {reason}",
                        self.parameter
                    )));
                }
                Err(Error::Declined(_)) => {}
                Err(Error::Interrupted) => return Err(Error::Interrupted),
                Ok(_) | Err(Error::Input(_)) => break,
            }
        }
        Ok(())
    }

    /// From both sides at once where the curve is smooth, and else from each side that it has.
    fn slope(&mut self) -> Result<Slope, Error> {
        let central = self.two_sided()?;
        if let Some(slope) = central.filter(|slope| slope.is_precise()) {
            return Ok(slope);
        }
        let sides = [self.one_sided(1.0)?, self.one_sided(-1.0)?];
        if let [Some(above), Some(below)] = sides
            && above.differs_from(below)
        {
            return Err(self.no_derivative("the slope changes abruptly there"));
        }
        let slopes: Vec<Slope> = sides.into_iter().chain([central]).flatten().collect();
        let best = slopes.into_iter().min_by(|a, b| a.error.total_cmp(&b.error));
        best.ok_or_else(|| match self.obstacle.take() {
            Some(Error::Input(cause)) => self
                .no_derivative(&format!("the least change to it makes the model invalid: {cause}")),
            other => other.unwrap_or(Error::Interrupted),
        })
    }

    fn no_derivative(&self, reason: &str) -> Error {
        let Self { parameter, centre, .. } = self;
        Error::input(format!("there is no derivative at `{parameter}` = {centre}, since {reason}"))
    }

    /// Central differences, from a step that keeps the model valid and the curve nearly straight.
    fn two_sided(&mut self) -> Result<Option<Slope>, Error> {
        let size = self.centre.abs();
        let wanted = FIRST_CHANGE * self.value.abs();
        let mut step = size / FIRST_STEP_DIVISOR;
        if step == 0.0 {
            return Ok(None);
        }
        loop {
            let sides = self.probe(step)?.zip(self.probe(-step)?);
            match sides.map(|(above, below)| (above - below).abs() / 2.0) {
                Some(change) if change <= 2.0 * wanted || step < LEAST_STEP * size => break,
                Some(change) => step *= (wanted / change).max(SHARPEST_CUT),
                None if step > LEAST_VALID_STEP * size => step /= RETREAT_DIVISOR,
                None => return Ok(None),
            }
        }
        // Half the slope above less that below: it shrinks with the step, unless there is a kink.
        let mut bends = Vec::new();
        let slope = self.extrapolate(step, 4.0, |curve, step| {
            let above = curve.at(step)?;
            let below = curve.at(-step)?;
            bends.push((step, (above + below - 2.0 * curve.value) / (2.0 * step)));
            Ok((above - below) / (2.0 * step))
        })?;
        // What a kink leaves of the bend at a step of zero is also what it adds to the slope.
        let noise = bends.last().map_or(0.0, |(step, _)| KINK_NOISE * self.noise / step);
        let kink = odd_series_at_zero(bends.iter().map(|&(_, bend)| bend)).abs() - noise;
        Ok(Some(Slope { error: slope.error.max(kink), ..slope }))
    }

    /// For a parameter at the edge of its range, or too small to have an effect yet.
    fn one_sided(&mut self, direction: f64) -> Result<Option<Slope>, Error> {
        let least_valid = LEAST_VALID_STEP * self.centre.abs();
        if least_valid > 0.0 && self.probe(direction * least_valid)?.is_none() {
            return Ok(None);
        }
        let Some(step) = self.first_step(direction)? else { return Ok(None) };
        let slope = match self.zoom(direction, step) {
            Err(Error::Interrupted) => return Err(Error::Interrupted),
            outcome => outcome.map_err(|failure| self.obstacle = Some(failure)).ok(),
        };
        if slope.is_some_and(|slope| !slope.is_precise()) && self.jumps(direction)? {
            return Err(self.no_derivative("the value jumps there"));
        }
        Ok(slope)
    }

    fn least_step(&self) -> f64 {
        (LEAST_STEP * self.centre.abs()).max(2f64.powi(-WIDEST_EXPONENT))
    }

    /// Whether the least step moves the value about as far as a much longer one.
    fn jumps(&mut self, direction: f64) -> Result<bool, Error> {
        let step = direction * self.least_step();
        let Some((near, far)) = self.probe(step)?.zip(self.probe(ZOOM * step)?) else {
            return Ok(false);
        };
        let change = (near - self.value).abs();
        Ok(change > SIGNIFICANT_CHANGE * self.noise && (far - near).abs() < change)
    }

    /// The slope on one side, from ever shorter steps for as long as they may span a kink.
    fn zoom(&mut self, direction: f64, mut step: f64) -> Result<Slope, Error> {
        let difference = |curve: &mut Self, step: f64| {
            Ok(direction * (curve.at(direction * step)? - curve.value) / step)
        };
        let mut best = self.extrapolate(step, 2.0, difference)?;
        while step / ZOOM >= self.least_step() {
            let close = (CLOSE_UP * self.noise / best.value.abs()).max(self.least_step());
            let slack = best.error + CLOSE_UP_SLACK * best.value.abs();
            let is_refuted = close < step && (difference(self, close)? - best.value).abs() > slack;
            step /= ZOOM;
            let may_improve =
                !best.is_precise() && 2.0 * DIFFERENCE_NOISE * self.noise / step < best.error;
            if !is_refuted && !may_improve {
                break;
            }
            let finer = self.extrapolate(step, 2.0, difference)?;
            if is_refuted || finer.error < best.error {
                best = finer;
            } else if best.value == 0.0 {
                break;
            }
        }
        Ok(best)
    }

    /// A power of two that changes the value by a little, or failing that comes nearest to it.
    /// The search starts at the parameter's own scale, since far steps may be dear to solve.
    fn first_step(&mut self, direction: f64) -> Result<Option<f64>, Error> {
        let exponent_of = |size: f64| size.log2().floor() as i32;
        let (least, mut exponent) = match self.centre.abs() {
            0.0 => (-WIDEST_EXPONENT, -2),
            size => (exponent_of(LEAST_STEP * size), exponent_of(size)),
        };
        // The step that is wanted lies between these two.
        let mut short = least - 1;
        let mut long = WIDEST_EXPONENT.max(exponent) + 1;
        let mut longest_short = None;
        let mut shortest_long = None;
        let mut stride = 2;
        while long - short > 1 {
            let step = 2f64.powi(exponent);
            let change = self.probe(direction * step)?.map(|value| (value - self.value).abs());
            match change {
                Some(change) if change <= LEAST_CHANGE * self.value.abs() => {
                    short = exponent;
                    longest_short = Some(step);
                }
                Some(change) if change <= FIRST_CHANGE * self.value.abs() => return Ok(Some(step)),
                _ => {
                    long = exponent;
                    shortest_long = change.map(|_| step).or(shortest_long);
                }
            }
            let middle = short + (long - short) / 2;
            exponent = middle.clamp(exponent - stride, exponent + stride);
            stride *= 2;
        }
        Ok(longest_short.or(shortest_long))
    }

    /// Ridders' scheme. Each halving of the step divides the leading error term by `gain`.
    fn extrapolate(
        &mut self,
        mut step: f64,
        gain: f64,
        mut difference: impl FnMut(&mut Self, f64) -> Result<f64, Error>,
    ) -> Result<Slope, Error> {
        let mut previous = vec![difference(self, step)?];
        let mut best = Slope { value: f64::NAN, error: f64::INFINITY };
        for _ in 1..LEVELS {
            step /= 2.0;
            let mut row = vec![difference(self, step)?];
            let noise = DIFFERENCE_NOISE * self.noise / step;
            for (order, coarser) in previous.iter().enumerate() {
                let value =
                    row[order] + (row[order] - coarser) / (gain.powi(order as i32 + 1) - 1.0);
                let error = (value - row[order]).abs().max((value - coarser).abs()) + noise;
                if error < best.error {
                    best = Slope { value, error };
                }
                row.push(value);
            }
            if best.error <= TARGET_ERROR * best.value.abs() || best.error < 2.0 * noise {
                break;
            }
            previous = row;
        }
        Ok(best)
    }
}

/// The limit at zero of a constant plus odd powers of a step, from its values as that is halved.
fn odd_series_at_zero(values: impl Iterator<Item = f64>) -> f64 {
    let mut row: Vec<f64> = values.collect();
    let mut gain = 2.0;
    while row.len() > 1 {
        row = row.windows(2).map(|pair| pair[1] + (pair[1] - pair[0]) / (gain - 1.0)).collect();
        gain *= 4.0;
    }
    row[0]
}
