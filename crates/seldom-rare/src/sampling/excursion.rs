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

use super::SamplingPlan;
use super::race::{self, is_raised};
use crate::home::{LONGEST_ABSENCE, never_returns};
use crate::outcomes::Outcomes;
use crate::policy::{Policy, TangibleState};
use crate::splitting::Pending;

/// The top of the weight window, as a multiple of its centre: the least that makes two whole
/// copies.
const SPLIT_ABOVE: f64 = 2.0;

/// The bottom of the window. It is further from the centre than the top, since a light path costs
/// only time, and roulette adds variance.
const ROULETTE_BELOW: f64 = 0.25;

/// The least chance of surviving roulette. It bounds a survivor's gain in weight where the guide
/// wrongly gives a state next to no importance.
const LEAST_SURVIVAL: f64 = 0.05;

/// Copies that one excursion may spawn. Beyond them, weights are left to grow.
const MOST_COPIES: u64 = 4096;

/// One split takes at most one in this many of the copies left, so that later splits still get
/// some.
const COPY_RATION: u64 = 4;

/// An immediate event with less than this share of the average probability is rare enough to raise.
const RARE_CHOICE: f64 = 0.15;

/// The part of the probability of a rare choice that follows the guide.
const GUIDED_SHARE: f64 = 0.9;

/// The part that follows the model's own weights, and again the part that is shared equally. They
/// keep every option possible, whatever the guide got wrong, and make 1 with [`GUIDED_SHARE`].
const DEFENSIVE_SHARE: f64 = 0.05;

/// With no guide, the part that follows the model's own weights. It is the larger, so that the
/// usual option, which a path takes often, has a likelihood ratio not far above 1.
const UNGUIDED_NATURAL_SHARE: f64 = 0.7;

/// The rest, which is shared equally so that the rare options are seen.
const UNGUIDED_EVEN_SHARE: f64 = 0.3;

pub(crate) struct Excursions<'q, M: Model, P> {
    pub plan: Arc<SamplingPlan<M::State>>,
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
    pub fn new(model: &'q M, plan: Arc<SamplingPlan<M::State>>, policy: P) -> Self {
        Self {
            plan,
            policy,
            sampling: Vec::new(),
            hazards: Vec::new(),
            chances: Vec::new(),
            outcomes: Outcomes::new(model),
            pending: Pending::default(),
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
        let current = TangibleState {
            state,
            rates,
            raisable: &self.plan.raisable,
            hidden_rate: 0.0,
            launching: true,
            inside: false,
        };
        self.sampling.clear();
        self.sampling.extend_from_slice(rates);
        self.policy.tilt(&current, &mut self.sampling, work)?;
        let intensities = self.sampling.iter_mut().zip(&self.plan.launched);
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
        self.centre = unit * self.plan.launch_importance;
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
        path.redraw_some(|clock| !is_raised(clock, &self.plan), &mut work.stream);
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
            if has_moved
                && let ControlFlow::Break(came_home) =
                    self.arrive(path, &mut weight, work, scores)?
            {
                return Ok(came_home);
            }
            // The policy is asked even for a copy, since its next tilt rests on the answer.
            let importance = self.policy.importance(path.state(), path.simulator());
            if may_be_off_centre && let Some(importance) = importance {
                weight = self.window(path, weight, importance, work);
            }
            if self.plan.splits_late_paths && growth > SPLIT_ABOVE {
                weight = self.split(path, weight, std::mem::replace(&mut growth, 1.0));
            }
            if weight == 0.0 || weight.is_nan() {
                return Ok(None);
            }
            self.tilt(path, work)?;
            let (step, dwell) = race::step(path, &self.plan, &self.sampling, &mut work.stream)?;
            self.policy.stepped(&step);
            let dwell_weight = self.dwell_weight(path, weight, step.ratio);
            weight *= step.ratio;
            let has_failed = step.event.is_some_and(|event| self.plan.raisable[event]);
            growth = if has_failed { 1.0 } else { growth * step.ratio };
            if let Some(end) = path.dwell(dwell, dwell_weight, scores) {
                return ended(path, end);
            }
            match step.event {
                Some(event) => path.fire(event, work)?,
                None => work.count(1)?,
            }
            has_moved = step.event.is_some();
            may_be_off_centre = true;
            if work.events() > self.deadline {
                return Err(never_returns(path));
            }
        }
    }

    /// Fires the immediate events after a step, and scores the arrival. If steering ends there, it
    /// breaks with the weight of a path that came home.
    #[inline]
    fn arrive(
        &mut self,
        path: &mut Path<'q, M>,
        weight: &mut f64,
        work: &mut Work,
        scores: &mut Scores,
    ) -> Result<ControlFlow<Option<f64>>, Error> {
        while !path.simulator().choices().is_empty() {
            *weight *= self.choose(path, work)?;
        }
        if path.arrive(*weight, scores).is_some() {
            return Ok(ControlFlow::Break(None));
        }
        if self.plan.home.contains(path.question(), path.state()) {
            return Ok(ControlFlow::Break(Some(*weight)));
        }
        if path.is_inside() && !self.plan.is_guided() {
            return self.finish_plainly(path, *weight, work, scores).map(ControlFlow::Break);
        }
        Ok(ControlFlow::Continue(()))
    }

    /// The weight of the holding time before a step with the likelihood ratio `ratio`.
    #[inline]
    fn dwell_weight(&self, path: &Path<'q, M>, weight: f64, ratio: f64) -> Weight {
        let rare = match path.timekeeping() {
            // An expected holding time does not depend on the step that follows it.
            Timekeeping::Expected => weight,
            Timekeeping::Sampled => weight * ratio,
        };
        Weight { rare, common: if self.plan.times_excursions { rare } else { 0.0 } }
    }

    fn tilt(&mut self, path: &Path<'q, M>, work: &mut Work) -> Result<(), Error> {
        let simulator = path.simulator();
        let plan = &*self.plan;
        let mut rates = simulator.rates();
        let mut hidden_rate = plan.urgency;
        if simulator.has_clocks() {
            self.hazards.clear();
            self.hazards.extend_from_slice(rates);
            for clock in simulator.clocks().filter(|clock| clock.running) {
                let hazard = plan.typical_hazards[clock.event];
                *(if is_raised(&clock, plan) {
                    &mut self.hazards[clock.event]
                } else {
                    &mut hidden_rate
                }) += hazard;
            }
            rates = &self.hazards;
        }
        self.sampling.clear();
        self.sampling.extend_from_slice(rates);
        let current = TangibleState {
            state: path.state(),
            rates,
            raisable: &plan.raisable,
            hidden_rate,
            launching: false,
            inside: path.is_inside(),
        };
        self.policy.tilt(&current, &mut self.sampling, work)
    }

    /// The path's new weight, which is zero if it lost at roulette.
    fn window(&mut self, path: &Path<'q, M>, weight: f64, importance: f64, work: &mut Work) -> f64 {
        let fading = self.plan.discount * (path.time() - self.started);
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
        let extra = (count as u64 - 1).min((MOST_COPIES - self.copies) / COPY_RATION);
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
        let Self { plan, policy, outcomes, .. } = self;
        let question = path.question();
        let mut importance = 0.0;
        if plan.is_guided() {
            outcomes.each(path.state(), Some(choice), work, |next, probability| {
                importance += probability
                    * match () {
                        () if question.quantity.ends_at_hit() && question.target.holds(next) => 1.0,
                        () if plan.home.contains(question, next) => 0.0,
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
                GUIDED_SHARE * *chance / guided + DEFENSIVE_SHARE * (natural + even)
            } else {
                UNGUIDED_NATURAL_SHARE * natural + UNGUIDED_EVEN_SHARE * even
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
        let mut observer = UntilHome { plan: &self.plan, weight, deadline: self.deadline };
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

struct UntilHome<'a, State> {
    plan: &'a SamplingPlan<State>,
    weight: f64,
    deadline: u64,
}

impl<'q, M: Model> Observer<'q, M> for UntilHome<'_, M::State> {
    fn weight(&self) -> Weight {
        Weight::rare(self.weight)
    }

    fn arrived(
        &mut self,
        path: &Path<'q, M>,
        work: &mut Work,
        _: &mut Scores,
    ) -> Result<ControlFlow<()>, Error> {
        match self.plan.home.contains(path.question(), path.state()) {
            true => Ok(ControlFlow::Break(())),
            false if work.events() > self.deadline => Err(never_returns(path)),
            false => Ok(ControlFlow::Continue(())),
        }
    }
}
