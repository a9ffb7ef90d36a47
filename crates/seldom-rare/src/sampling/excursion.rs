//! Follows one excursion until it is home. With no guide, it is steered only until it reaches the target.
//!
//! Where the policy knows the importance of states, a *weight window* keeps weight times importance
//! near its starting value, by splitting a path that rises above it and playing roulette with one
//! that falls below. That cuts the heavy tail that makes importance sampling report too little.
//! Otherwise the worst of that tail, a path that long escapes its raised failures, may be split too.

use std::ops::ControlFlow;
use std::sync::Arc;

use seldom_core::internal::{End, Limit, Observer, Path, Scores, Timekeeping, Weight};
use seldom_core::{Error, Event, Model, Work};

use super::Course;
use super::race::{self, is_raised};
use crate::home::{LONGEST_ABSENCE, never_returns};
use crate::outcomes::Outcomes;
use crate::policy::{Moment, Policy};
use crate::splitting::Pending;

const SPLIT_ABOVE: f64 = 2.0;
const ROULETTE_BELOW: f64 = 0.25;
const LEAST_SURVIVAL: f64 = 0.05;

/// Copies that one excursion may spawn. Beyond them, weights are left to grow.
const MOST_COPIES: u64 = 4096;

/// An immediate event with less than this share of the average probability is rare enough to raise.
const RARE_CHOICE: f64 = 0.15;

pub(crate) struct Excursions<'q, M: Model, P> {
    pub course: Arc<Course<M::State>>,
    pub policy: P,
    pub sampling: Vec<f64>,
    hazards: Vec<f64>,
    chances: Vec<f64>,
    outcomes: Outcomes<'q, M>,
    pending: Pending<'q, M, f64>,
    /// The middle of the weight window, when it was set, the copies made since, and the last event allowed.
    centre: f64,
    started: f64,
    copies: u64,
    deadline: u64,
}

impl<'q, M: Model, P: Policy<M>> Excursions<'q, M, P> {
    pub fn new(model: &'q M, course: Arc<Course<M::State>>, policy: P) -> Self {
        let (sampling, hazards, chances, pending) = Default::default();
        let outcomes = Outcomes::new(model);
        Self {
            course,
            policy,
            sampling,
            hazards,
            chances,
            outcomes,
            pending,
            centre: 0.0,
            started: 0.0,
            copies: 0,
            deadline: 0,
        }
    }

    /// Fills `sampling` with the intensity at which each event is launched, given these `rates`.
    /// Returns their sum.
    pub fn launch_intensities(
        &mut self,
        state: &M::State,
        rates: &[f64],
        work: &mut Work,
    ) -> Result<f64, Error> {
        let moment = Moment {
            state,
            rates,
            raisable: &self.course.raisable,
            hidden_rate: 0.0,
            launching: true,
            inside: false,
        };
        self.sampling.clear();
        self.sampling.extend_from_slice(rates);
        self.policy.tilt(&moment, &mut self.sampling, work)?;
        let intensities = self.sampling.iter_mut().zip(&self.course.launched);
        Ok(intensities.fold(0.0, |sum, (intensity, &launched)| {
            *intensity = if launched { *intensity } else { 0.0 };
            sum + *intensity
        }))
    }

    /// Fires `event` and follows `path`, and any copies, to the end. `ratio` is the event's rate over
    /// its launch intensity. Returns the weight if the last of them came home.
    pub fn follow(
        &mut self,
        path: &mut Path<'q, M>,
        (event, ratio): (Event, f64),
        unit: f64,
        work: &mut Work,
        scores: &mut Scores,
    ) -> Result<Option<f64>, Error> {
        self.policy.launched(event, ratio);
        self.centre = unit * self.course.launch_importance;
        self.started = path.time();
        self.copies = 0;
        self.deadline = work.events() + LONGEST_ABSENCE;
        path.fire(event, work)?;
        let mut came_home = self.steer(path, unit * ratio, true, work, scores)?;
        while let Some(weight) = self.pending.take_one(path) {
            self.redraw_unraised(path, work);
            came_home = self.steer(path, weight, false, work, scores)?;
        }
        Ok(came_home)
    }

    /// Raised clocks are drawn anew at every step anyway.
    pub fn redraw_unraised(&self, path: &mut Path<'q, M>, work: &mut Work) {
        path.redraw_some(|clock| !is_raised(clock, &self.course), &mut work.stream);
    }

    fn steer(
        &mut self,
        path: &mut Path<'q, M>,
        mut weight: f64,
        mut has_moved: bool,
        work: &mut Work,
        scores: &mut Scores,
    ) -> Result<Option<f64>, Error> {
        // A copy starts in the middle of the window.
        let mut may_be_off_centre = has_moved;
        let mut growth = 1.0;
        loop {
            if has_moved {
                while !path.simulator().choices().is_empty() {
                    weight *= self.choose(path, work)?;
                }
                if path.arrive(weight, scores).is_some() {
                    return Ok(None);
                }
                if self.course.home.contains(path.question(), path.state()) {
                    return Ok(Some(weight));
                }
                if path.is_inside() && !self.course.is_guided() {
                    return self.finish_plainly(path, weight, work, scores);
                }
            }
            if let (Some(importance), true) =
                (self.policy.importance(path.state(), path.simulator()), may_be_off_centre)
            {
                weight = self.window(path, weight, importance, work);
            }
            if self.course.splits_late_paths && growth > SPLIT_ABOVE {
                weight = self.split(path, weight, std::mem::replace(&mut growth, 1.0));
            }
            if weight == 0.0 || weight.is_nan() {
                return Ok(None);
            }
            self.tilt(path, work)?;
            let (step, dwell) = race::step(path, &self.course, &self.sampling, &mut work.stream)?;
            self.policy.stepped(&step);
            // An expected holding time does not depend on the step that follows it.
            let rare = if path.timekeeping() == Timekeeping::Expected {
                weight
            } else {
                weight * step.ratio
            };
            weight *= step.ratio;
            growth = if step.event.is_some_and(|event| self.course.raisable[event]) {
                1.0
            } else {
                growth * step.ratio
            };
            let common = if self.course.times_excursions { rare } else { 0.0 };
            if let Some(end) = path.dwell(dwell, Weight { rare, common }, scores) {
                return ended(path, end);
            }
            step.event.map_or(Ok(()), |event| path.fire(event, work))?;
            has_moved = step.event.is_some();
            may_be_off_centre = true;
            if work.events() > self.deadline {
                return Err(never_returns(path));
            }
        }
    }

    fn tilt(&mut self, path: &Path<'q, M>, work: &mut Work) -> Result<(), Error> {
        let simulator = path.simulator();
        let course = &*self.course;
        let mut rates = simulator.rates();
        let mut hidden_rate = course.urgency;
        if !simulator.clocks().is_empty() {
            self.hazards.clear();
            self.hazards.extend_from_slice(rates);
            for clock in simulator.clocks().iter().filter(|clock| clock.running) {
                let hazard = course.typical_hazards[clock.event];
                *(if is_raised(clock, course) {
                    &mut self.hazards[clock.event]
                } else {
                    &mut hidden_rate
                }) += hazard;
            }
            rates = &self.hazards;
        }
        self.sampling.clear();
        self.sampling.extend_from_slice(rates);
        let moment = Moment {
            state: path.state(),
            rates,
            raisable: &course.raisable,
            hidden_rate,
            launching: false,
            inside: path.is_inside(),
        };
        self.policy.tilt(&moment, &mut self.sampling, work)
    }

    /// The path's new weight, which is zero if it lost at roulette.
    fn window(&mut self, path: &Path<'q, M>, weight: f64, importance: f64, work: &mut Work) -> f64 {
        let fading = self.course.discount * (path.time() - self.started);
        let height =
            weight / self.centre * importance * if fading > 0.0 { (-fading).exp() } else { 1.0 };
        if height < ROULETTE_BELOW {
            let survival = height.max(LEAST_SURVIVAL);
            return if work.stream.uniform() < survival { weight / survival } else { 0.0 };
        }
        if height > SPLIT_ABOVE { self.split(path, weight, height) } else { weight }
    }

    /// Shares `weight` among about `count` copies, of which `path` is one, and returns its share.
    fn split(&mut self, path: &Path<'q, M>, weight: f64, count: f64) -> f64 {
        let extra = (count as u64 - 1).min((MOST_COPIES - self.copies) / 4);
        self.copies += extra;
        let weight = weight / (extra + 1) as f64;
        self.pending.push(path, extra, weight);
        weight
    }

    /// The importance that an immediate event leads to; zero with no guide.
    pub fn importance_after(
        &mut self,
        path: &Path<'q, M>,
        choice: Event,
        work: &mut Work,
    ) -> Result<f64, Error> {
        let Self { course, policy, outcomes, .. } = self;
        let question = path.question();
        let mut importance = 0.0;
        if course.is_guided() {
            outcomes.each(path.state(), Some(choice), work, |next, probability| {
                importance += probability
                    * match () {
                        () if question.quantity.ends_at_hit() && question.target.holds(next) => 1.0,
                        () if course.home.contains(question, next) => 0.0,
                        () => policy.importance(next, path.simulator()).unwrap_or(0.0),
                    };
            })?;
        }
        Ok(importance)
    }

    /// Fires one of the immediate events, and returns the likelihood ratio of the choice.
    /// Rare choices, such as a fault that is not covered, get a fair chance under every policy.
    fn choose(&mut self, path: &mut Path<'q, M>, work: &mut Work) -> Result<f64, Error> {
        let choices = path.simulator().choices();
        let total = choices.iter().map(|&(_, weight)| weight).sum::<f64>();
        let count = choices.len() as f64;
        if rare_choices(choices).next().is_none() {
            path.fire(path.simulator().draw_choice(&mut work.stream), work)?;
            return Ok(1.0);
        }
        self.chances.clear();
        for &(choice, weight) in choices {
            let importance = self.importance_after(path, choice, work)?;
            self.chances.push(weight / total * importance);
        }
        let chances = &mut self.chances;
        let guided: f64 = chances.iter().sum();
        for (chance, &(_, weight)) in chances.iter_mut().zip(choices) {
            let natural = weight / total;
            let even = 1.0 / count;
            *chance = if guided > 0.0 {
                0.9 * *chance / guided + 0.05 * (natural + even)
            } else {
                0.7 * natural + 0.3 * even
            };
        }
        let index = work.stream.weighted(chances.iter().copied(), 1.0);
        let choice = choices[index].0;
        let ratio = choices[index].1 / total / chances[index];
        path.fire(choice, work)?;
        Ok(ratio)
    }

    fn finish_plainly(
        &self,
        path: &mut Path<'q, M>,
        weight: f64,
        work: &mut Work,
        scores: &mut Scores,
    ) -> Result<Option<f64>, Error> {
        // The steered steps ignored the failure clocks' own remaining times.
        path.redraw(&mut work.stream);
        let mut observer = Homeward { course: &self.course, weight, deadline: self.deadline };
        match path.walk(Limit::None, &mut observer, work, scores)? {
            End::Released => Ok(Some(weight)),
            end => ended(path, end),
        }
    }
}

/// The immediate events that are far less likely than the average one, with their probabilities.
pub(super) fn rare_choices(choices: &[(Event, f64)]) -> impl Iterator<Item = (Event, f64)> + '_ {
    let total: f64 = choices.iter().map(|&(_, weight)| weight).sum();
    let chances = choices.iter().map(move |&(event, weight)| (event, weight / total));
    chances.filter(|&(_, chance)| chance * (choices.len() as f64) < RARE_CHOICE)
}

fn ended<M: Model>(path: &Path<'_, M>, end: End) -> Result<Option<f64>, Error> {
    if end == End::Stuck && !path.question().quantity.is_transient() {
        Err(path.stuck())
    } else {
        Ok(None)
    }
}

struct Homeward<'a, State> {
    course: &'a Course<State>,
    weight: f64,
    deadline: u64,
}

impl<'q, M: Model> Observer<'q, M> for Homeward<'_, M::State> {
    fn weight(&self) -> Weight {
        Weight::rare(self.weight)
    }

    fn arrived(
        &mut self,
        path: &Path<'q, M>,
        work: &mut Work,
        _: &mut Scores,
    ) -> Result<ControlFlow<()>, Error> {
        match self.course.home.contains(path.question(), path.state()) {
            true => Ok(ControlFlow::Break(())),
            false if work.events() > self.deadline => Err(never_returns(path)),
            false => Ok(ControlFlow::Continue(())),
        }
    }
}
