//! Parts on calendars stay in step, so their long run is the mean over their common cycle.

use seldom_solve::{Side, Solution};
use seldom_structure::Change;

use super::Budget;
use super::composite::{Composite, Variable};
use super::course::Course;
use super::timeline::{Timeline, instants, is_affordable};
use crate::clocks::{Flows, Schedule, common_multiple};
use crate::error::Error;
use crate::query::in_range;

/// Long-run shares multiply only if at most one part keeps to a calendar: two such stay in step.
pub(super) fn check_drift<'v>(variables: impl Iterator<Item = &'v Variable>) -> Result<(), Error> {
    let mut calendars = variables.filter_map(|variable| variable.part.calendar());
    let Some((one, other)) = calendars.next().zip(calendars.next()) else { return Ok(()) };
    let other = if one == other { "a copy of it".to_owned() } else { format!("`{other}`") };
    Err(Error::Declined(format!(
        "the fixed delays of `{one}` and {other} may keep their parts in step"
    )))
}

pub(super) struct InStep {
    /// For each distinct variable that keeps to a calendar.
    schedules: Vec<Option<Schedule>>,
    cycle: f64,
    /// From zero to the end of the cycle, with each time at which a calendar does anything.
    instants: Vec<f64>,
    /// The jumps of each variable at the end of each stretch between those, if a frequency is wanted.
    jumps: Vec<Vec<Flows>>,
}

impl InStep {
    /// `None` if the calendars have no common cycle that is worth following.
    pub fn new(
        composite: &Composite,
        wants_frequency: bool,
        budget: &Budget,
    ) -> Result<Option<Self>, Error> {
        let mut schedules = Vec::new();
        for Variable { part, .. } in composite.variables.iter().map(|variable| &**variable) {
            let schedule = || {
                let regenerative = part
                    .regenerative()
                    .ok_or_else(|| Error::Declined(format!("{} is not solved", part.name())))?;
                regenerative
                    .schedule(&budget.markings, &budget.solver)
                    .map_err(|obstacle| part.blame(&obstacle))
            };
            schedules.push(part.calendar().map(|_| schedule()).transpose()?);
        }
        let all = Vec::from_iter(schedules.iter().flatten());
        let mut cycles = all.iter().filter_map(|schedule| schedule.cycle);
        let cycle = cycles.next().and_then(|first| cycles.try_fold(first, common_multiple));
        let Some((cycle, instants)) = cycle.and_then(|cycle| Some((cycle, instants(&all, cycle)?)))
        else {
            return Ok(None);
        };
        if !is_affordable(&all, &instants, budget) {
            return Err(Error::Declined("their common cycle takes too long to follow".to_owned()));
        }
        let mut in_step = Self { instants, schedules, cycle, jumps: Vec::new() };
        if wants_frequency {
            in_step.jumps = in_step.list_jumps(composite, budget)?;
        }
        Ok(Some(in_step))
    }

    fn list_jumps(&self, composite: &Composite, budget: &Budget) -> Result<Vec<Vec<Flows>>, Error> {
        let mut followers = Vec::from_iter(
            self.schedules.iter().map(|schedule| schedule.as_ref().map(Schedule::follower)),
        );
        let stretches = self.instants.windows(2).map(|ends| [ends[0], ends[1]]);
        let mut all = Vec::new();
        for stretch in stretches.chain([[self.cycle, self.cycle + self.instants[1]]]) {
            let mut jumps = Vec::new();
            for (follower, variable) in followers.iter_mut().zip(&composite.variables) {
                let flows = follower
                    .as_mut()
                    .map(|follower| follower.go_to(stretch, &budget.solver))
                    .transpose()?;
                jumps.push(variable.between_classes(flows.unwrap_or_default()));
            }
            check_order(composite, &jumps, budget)?;
            all.push(jumps);
        }
        // Those at time zero come again at the end of the cycle.
        all.remove(0);
        Ok(all)
    }

    fn timeline<'t>(
        &'t self,
        composite: &'t Composite,
        laws: &[Solution<Vec<f64>>],
        budget: &'t Budget,
    ) -> Timeline<'t> {
        let course = |position: usize| match &self.schedules[position] {
            Some(schedule) => Course::on(&composite.variables[position], schedule),
            None => Course::steady(&composite.variables[position], laws[position].clone()),
        };
        Timeline::new(composite, (0..laws.len()).map(course).collect(), budget)
    }

    /// `laws` has the long-run law of each distinct variable.
    pub fn mean(
        &self,
        composite: &Composite,
        laws: &[Solution<Vec<f64>>],
        side: Side,
        budget: &Budget,
    ) -> Result<Solution<f64>, Error> {
        let mean = self.timeline(composite, laws, budget).mean_over(&self.instants, side)?;
        in_range(mean.value.abs()).map(|_| mean)
    }

    pub fn frequency(
        &self,
        composite: &Composite,
        laws: &[Solution<Vec<f64>>],
        flows: &[Flows],
        budget: &Budget,
    ) -> Result<Solution<f64>, Error> {
        self.timeline(composite, laws, budget).frequency_over(&self.instants, flows, &self.jumps)
    }
}

/// Refuses jumps of several parts at one instant, if their order could decide whether the system fails.
fn check_order(composite: &Composite, jumps: &[Flows], budget: &Budget) -> Result<(), Error> {
    let changes: Vec<Change> =
        composite.changes(jumps).into_iter().map(|(change, _)| change).collect();
    let is_shared = changes.iter().any(|change| change.variable != changes[0].variable);
    let Some(structure) = composite.structure.as_ref().filter(|_| is_shared) else { return Ok(()) };
    let counts = composite.classes().into_iter().map(|classes| classes.values().len());
    match structure.can_raise(counts, &changes, &budget.diagrams)?.contains(&true) {
        true => Err(Error::Declined("several of them can change at the same instant".to_owned())),
        false => Ok(()),
    }
}
