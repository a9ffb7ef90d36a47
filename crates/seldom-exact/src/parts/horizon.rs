//! Measures at a time, and over a time.

use seldom_core::Quantity;
use seldom_solve::{Side, Solution};
use seldom_structure::formula::is_condition;

use super::Budget;
use super::composite::{Composite, Grouping};
use super::course::Course;
use super::plan::Combination;
use super::session::Session;
use super::timeline::{Timeline, instants, is_affordable};
use crate::error::Error;
use crate::query::{Query, in_range};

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
            let mean = match mean_up_to(&composite, horizon, query.side, self.budget) {
                Err(obstacle) if composite.has_regenerative_part() => {
                    return self.jointly_despite(obstacle, query);
                }
                mean => mean?,
            };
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
        Ok(part.is_general_life())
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
            let solved = variable.at(time, &self.budget.solver);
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

/// The mean of a composite from time zero to the horizon.
fn mean_up_to(
    composite: &Composite,
    horizon: f64,
    side: Side,
    budget: &Budget,
) -> Result<Solution<f64>, Error> {
    let mut schedules = Vec::new();
    for variable in &composite.variables {
        schedules.push(
            variable
                .part
                .regenerative()
                .map(|net| net.schedule(&budget.markings, &budget.solver))
                .transpose()?,
        );
    }
    let all = Vec::from_iter(schedules.iter().flatten());
    let instants = instants(&all, horizon).filter(|instants| is_affordable(&all, instants, budget));
    let instants = instants.ok_or_else(|| {
        Error::Declined("the parts' fixed delays end too often before the horizon".to_owned())
    })?;
    let mut courses = Vec::new();
    for (variable, schedule) in composite.variables.iter().zip(&schedules) {
        courses.push(
            schedule.as_ref().map_or_else(
                || Course::of(variable),
                |schedule| Ok(Course::on(variable, schedule)),
            )?,
        );
    }
    let mean = Timeline::new(composite, courses, budget).mean_over(&instants, side)?;
    in_range(mean.value.abs()).map(|_| mean)
}
