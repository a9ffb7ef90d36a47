//! A composite whose parts are all solved, as a function of time, and its integrals.

use seldom_solve::{Side, Solution};

use super::Budget;
use super::composite::Composite;
use super::course::Course;
use super::quadrature::{PANEL_RATIO, Quadrature, Sample};
use crate::clocks::{Flows, SAME_TIME, Schedule};
use crate::error::Error;
use crate::query::{Finding, SMALLEST};

/// A panel that can hold no more than this share of the tolerance is left out. There are at most 500.
const NEGLIGIBLE_SHARE: f64 = 1e-3;

/// The panels of a tail stop here, with room for the products that are formed.
const LAST_TIME: f64 = 1e290;

/// The most times at which the calendars of all the parts do something.
const MOST_INSTANTS: usize = 200_000;

/// What a stretch between two of them takes for a part, and for each of its states and moves, in visits to
/// entries. It has about 200 samples.
const WORK_PER_PART: f64 = 1e6;
const WORK_PER_ENTRY: f64 = 3e4;

/// From zero to `end`, with each time at which a schedule does anything. `None` if they are too many, or
/// too near for rounding to tell apart.
pub(super) fn instants(schedules: &[&Schedule], end: f64) -> Option<Vec<f64>> {
    let rounding = 4.0 * SAME_TIME * end;
    let mut instants = vec![0.0];
    for schedule in schedules {
        let starts = schedule.starts().take_while(|&time| time < end - rounding);
        instants.extend(starts.take(2 * MOST_INSTANTS));
        instants.sort_by(f64::total_cmp);
        instants.dedup_by(|later, earlier| *later - *earlier <= rounding);
        let is_cut_short = schedule.starts().nth(2 * MOST_INSTANTS).is_some_and(|time| time < end);
        if instants.len() > MOST_INSTANTS || is_cut_short || schedule.shortest() <= 2.0 * rounding {
            return None;
        }
    }
    instants.push(end);
    Some(instants)
}

pub(super) fn is_affordable(schedules: &[&Schedule], instants: &[f64], budget: &Budget) -> bool {
    let work: f64 = schedules
        .iter()
        .map(|schedule| WORK_PER_PART + WORK_PER_ENTRY * schedule.size() as f64)
        .sum();
    work * instants.len() as f64 <= budget.solver.effort
}

pub(super) struct Timeline<'t> {
    composite: &'t Composite,
    /// For each distinct variable.
    courses: Vec<Course<'t>>,
    budget: &'t Budget,
}

impl<'t> Timeline<'t> {
    pub fn new(composite: &'t Composite, courses: Vec<Course<'t>>, budget: &'t Budget) -> Self {
        Self { composite, courses, budget }
    }

    fn laws(&mut self, time: f64) -> Result<Vec<Solution<Vec<f64>>>, Error> {
        if (self.budget.solver.interrupted)() {
            return Err(Error::Interrupted);
        }
        self.courses.iter_mut().map(|course| course.at(time, &self.budget.solver)).collect()
    }

    fn at(&mut self, time: f64, side: Side) -> Result<Sample, Error> {
        let laws = self.laws(time)?;
        Ok(sample(self.composite.unchecked_mean(&laws, side, &self.budget.diagrams)?))
    }

    /// The length of the first panel, and the sorted landmarks.
    fn layout(&self) -> (f64, Vec<f64>) {
        let mut landmarks: Vec<f64> = self.courses.iter().flat_map(Course::landmarks).collect();
        landmarks.sort_by(f64::total_cmp);
        landmarks.dedup();
        let scales = self.courses.iter().map(Course::time_scale);
        (scales.fold(LAST_TIME, f64::min).max(f64::MIN_POSITIVE), landmarks)
    }

    /// The mean of `integrand` from the first of the `instants` to the last. Its times count from the start of
    /// a stretch. `at_the_end` adds to the integral
    /// of each stretch between two, given its number.
    fn integrate(
        &mut self,
        instants: &[f64],
        integrand: impl Fn(&mut Self, f64) -> Result<Sample, Error>,
        at_the_end: impl Fn(&mut Self, usize) -> Result<Sample, Error>,
    ) -> Result<Solution<f64>, Error> {
        let (scale, landmarks) = self.layout();
        let budget = self.budget;
        let mut sum = Sample::default();
        for (stretch, ends) in instants.windows(2).enumerate() {
            let [first, last] = [ends[0], ends[1]];
            let length = last - first;
            self.courses
                .iter_mut()
                .try_for_each(|course| course.go_to([first, last], &budget.solver))?;
            // Each jump starts a transient, so time counts from there and the panels start small again.
            let inside = landmarks
                .iter()
                .skip_while(|&&time| time <= first)
                .take_while(|&&time| time < last);
            let landmarks = Vec::from_iter(inside.map(|time| time - first));
            let mut quadrature = Quadrature::new(|time| integrand(self, time));
            let mut start = 0.0;
            let mut end = scale;
            while start < length {
                quadrature.add(start, end.min(length), &landmarks)?;
                start = end;
                end *= PANEL_RATIO;
            }
            let mut integral = quadrature.refine(budget.solver.tolerance)?;
            integral.error += integral.value.abs() * f64::EPSILON * last / length;
            for Sample { value, error } in [integral, at_the_end(self, stretch)?] {
                sum.value += value;
                sum.error += error;
            }
        }
        let span = instants[instants.len() - 1];
        Ok(solution(sum).map(|integral| integral / span))
    }

    pub fn mean_over(mut self, instants: &[f64], side: Side) -> Result<Solution<f64>, Error> {
        self.integrate(
            instants,
            |timeline, time| timeline.at(time, side),
            |_, _| Ok(Sample::default()),
        )
    }

    /// How often it becomes true. A variable on no calendar has its `steady` flows, and `jumps` has those of
    /// each variable at the end of each stretch.
    pub fn frequency_over(
        mut self,
        instants: &[f64],
        steady: &[Flows],
        jumps: &[Vec<Flows>],
    ) -> Result<Solution<f64>, Error> {
        let raised_by = |timeline: &mut Self, time: f64, flows: Option<&[Flows]>| {
            let laws = timeline.laws(time)?;
            let present = timeline
                .courses
                .iter()
                .zip(steady)
                .map(|(course, steady)| course.flows().unwrap_or_else(|| steady.clone()));
            let present = Vec::from_iter(present);
            Ok(sample(timeline.composite.frequency(
                &laws,
                flows.unwrap_or(&present),
                &timeline.budget.diagrams,
            )?))
        };
        self.integrate(
            instants,
            |timeline, time| raised_by(timeline, time, None),
            |timeline, stretch| {
                raised_by(
                    timeline,
                    instants[stretch + 1] - instants[stretch],
                    Some(&jumps[stretch]),
                )
            },
        )
    }

    /// The integral to infinity of a chance that only falls.
    pub fn mean_life(mut self) -> Result<(Solution<f64>, Option<Finding>), Error> {
        if self.at(f64::INFINITY, Side::Complement)?.value > 0.0 {
            let finding = self.composite.never_holds().unwrap_or(Finding::MayBeMissed);
            return Ok((Solution::certain(f64::INFINITY), Some(finding)));
        }
        let (mut start, landmarks) = self.layout();
        let tolerance = self.budget.solver.tolerance;
        let mut quadrature = Quadrature::new(|time| self.at(time, Side::Complement));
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

fn sample(Solution { value, error, .. }: Solution<f64>) -> Sample {
    Sample { value, error: if value == 0.0 { 0.0 } else { error * value.abs() } }
}
