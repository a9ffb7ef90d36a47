//! Measures at a time, and their integrals.

use seldom_core::Quantity;
use seldom_solve::{Side, Solution};
use seldom_structure::formula::is_condition;

use super::Budget;
use super::composite::{Composite, Grouping};
use super::course::Course;
use super::plan::{Combination, in_range};
use super::quadrature::{PANEL_RATIO, Quadrature, Sample};
use super::session::Session;
use crate::error::Error;
use crate::query::{Finding, Query, SMALLEST};

/// A panel that can hold no more than this share of the tolerance is left out. There are at most 500.
const NEGLIGIBLE_SHARE: f64 = 1e-3;

/// The panels of a tail stop here, with room for the products that are formed.
const LAST_TIME: f64 = 1e290;

impl Session<'_> {
    pub fn at_a_time(&mut self, query: &Query) -> Result<Combination, Error> {
        let pieces = self.pieces_read(&query.reward);
        if pieces.len() <= 1 && !self.is_general_life(&pieces, None)? {
            return self.jointly(query);
        }
        let is_reward = query.side == Side::Event && !is_condition(&query.reward);
        let formula = if is_reward { query.reward.clone() } else { query.reward.clone().truth() };
        let mut composite =
            self.factor(&formula, &Grouping::apart(self.parts.partition.pieces.len()))?;
        if !is_reward {
            composite = composite.with_structure(&self.budget.diagrams)?;
        }
        if let Quantity::Over(horizon) = query.quantity {
            let mean = Timeline::new(&composite, query.side, self.budget)?.mean_up_to(horizon)?;
            let finding = composite.never_holds();
            return Ok(Box::new(move |_, _| Ok((mean.clone(), finding))));
        }
        self.snapshot(composite, query.quantity.horizon(), query.side)
    }

    /// Whether these pieces are a life that no chain describes.
    pub fn is_general_life(
        &mut self,
        pieces: &[usize],
        end: Option<&seldom_expr::Formula>,
    ) -> Result<bool, Error> {
        if pieces.is_empty() {
            return Ok(false);
        }
        let subnet = self.subnet(pieces)?;
        let part = self.part(&subnet, end.map(|end| subnet.local(end)).as_ref())?;
        Ok(part.is_one_life() && part.chain_for(Quantity::At(1.0)).is_err())
    }

    /// The mean of the composite at one time.
    pub fn snapshot(
        &mut self,
        composite: Composite,
        time: f64,
        side: Side,
    ) -> Result<Combination, Error> {
        let mut laws = Vec::new();
        for variable in &composite.variables {
            let solved =
                Course::of(variable).and_then(|mut course| course.at(time, &self.budget.solver));
            let quantity = if variable.unstopped.is_some() {
                Quantity::HitBy(time)
            } else {
                Quantity::At(time)
            };
            laws.push(self.law(variable, solved, quantity)?);
        }
        let finding = composite.never_holds();
        Ok(Box::new(move |estimates, budget| {
            Ok((
                composite.mean(&composite.given(&laws, estimates), side, &budget.diagrams)?,
                finding,
            ))
        }))
    }
}

/// A composite whose parts are all solved, as a function of time.
pub(super) struct Timeline<'t> {
    composite: &'t Composite,
    courses: Vec<Course<'t>>,
    side: Side,
    budget: &'t Budget,
}

impl<'t> Timeline<'t> {
    pub fn new(composite: &'t Composite, side: Side, budget: &'t Budget) -> Result<Self, Error> {
        let courses = composite
            .variables
            .iter()
            .map(|variable| Course::of(variable))
            .collect::<Result<_, _>>()?;
        Ok(Self { composite, courses, side, budget })
    }

    fn at(&mut self, time: f64) -> Result<Sample, Error> {
        if (self.budget.solver.interrupted)() {
            return Err(Error::Interrupted);
        }
        let laws = self.courses.iter_mut().map(|course| course.at(time, &self.budget.solver));
        let laws: Vec<_> = laws.collect::<Result<_, _>>()?;
        let Solution { value, error, .. } =
            self.composite.unchecked_mean(&laws, self.side, &self.budget.diagrams)?;
        Ok(Sample { value, error: if value == 0.0 { 0.0 } else { error * value.abs() } })
    }

    /// The end of the first panel, and the sorted landmarks.
    fn layout(&self) -> (f64, Vec<f64>) {
        let mut landmarks: Vec<f64> = self.courses.iter().flat_map(Course::landmarks).collect();
        landmarks.sort_by(f64::total_cmp);
        landmarks.dedup();
        let scales = self.courses.iter().map(Course::time_scale);
        (scales.fold(LAST_TIME, f64::min).max(f64::MIN_POSITIVE), landmarks)
    }

    fn mean_up_to(mut self, horizon: f64) -> Result<Solution<f64>, Error> {
        let (mut end, landmarks) = self.layout();
        let tolerance = self.budget.solver.tolerance;
        let mut quadrature = Quadrature::new(|time| self.at(time));
        let mut start = 0.0;
        while start < horizon {
            quadrature.add(start, end.min(horizon), &landmarks)?;
            start = end;
            end *= PANEL_RATIO;
        }
        let mean = solution(quadrature.refine(tolerance)?).map(|integral| integral / horizon);
        in_range(mean.value.abs()).map(|_| mean)
    }

    /// The integral to infinity of a chance that only falls.
    pub fn mean_life(mut self) -> Result<(Solution<f64>, Option<Finding>), Error> {
        if self.at(f64::INFINITY)?.value > 0.0 {
            let finding = self.composite.never_holds().unwrap_or(Finding::MayBeMissed);
            return Ok((Solution::certain(f64::INFINITY), Some(finding)));
        }
        let (mut start, landmarks) = self.layout();
        let tolerance = self.budget.solver.tolerance;
        let mut quadrature = Quadrature::new(|time| self.at(time));
        quadrature.add(0.0, start, &landmarks)?;
        let mut left_out = 0.0;
        // A tiny chance of a very long life may still count, so this goes on until nothing is left.
        loop {
            let chance = quadrature.sample(start)?.value;
            let most = chance * start * PANEL_RATIO;
            let is_negligible = most <= NEGLIGIBLE_SHARE * tolerance * quadrature.sum();
            match (chance < SMALLEST || start > LAST_TIME, is_negligible) {
                (true, true) => break,
                (true, false) => {
                    return Err(Error::Declined(
                        "the tail of the time to failure is too heavy to be integrated".into(),
                    ));
                }
                (false, true) => left_out += most,
                (false, false) => quadrature.add(start, start * PANEL_RATIO, &landmarks)?,
            }
            start *= PANEL_RATIO;
        }
        let mut integral = quadrature.refine(tolerance)?;
        integral.error += left_out;
        Ok((solution(integral), None))
    }
}

fn solution(Sample { value, error }: Sample) -> Solution<f64> {
    Solution::new(
        value,
        if error > 0.0 { error / value.abs() } else { 0.0 },
        "parts and quadrature",
    )
}
