//! One trajectory of a model, scored for a question.
//!
//! Every estimator scores through [`Path`], so a quantity is defined once.

use crate::distribution::Stream;
use crate::error::Error;
use crate::model::{Event, Model, Quantity, Question, Summed};
use crate::run::Work;
use crate::simulate::agenda::TIE;
use crate::simulate::{Clock, Observer, Scores, Simulator, Start, Weight};
use crate::statistics::Dual;

/// How a path accounts for the time in a state.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Timekeeping {
    /// Holding times are drawn.
    Sampled,
    /// Expected holding times stand in, which lowers the variance. For Markov models only.
    Expected,
}

/// Why a walk ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum End {
    /// The event of interest happened, and the path is over.
    Hit,
    /// The path met the question's `stop` set or horizon.
    Missed,
    /// The walk met its [`Limit`]; the path can go on.
    AtLimit,
    /// The observer let go; the path can go on.
    Released,
    /// No event will ever happen again.
    Stuck,
}

/// Where a walk pauses.
#[derive(Debug)]
pub enum Limit<'s, State> {
    /// Nowhere.
    None,
    /// At this time.
    Time(f64),
    /// On entering this state with no clock aged.
    Regeneration(&'s State),
}

/// A simulator that knows the question, the time, and what it has scored.
pub struct Path<'q, M: Model> {
    question: Question<'q, M>,
    summed: Option<&'q dyn Summed<M::State>>,
    steps: Option<&'q [i64]>,
    simulator: Simulator<'q, M>,
    position: Position,
}

#[derive(Debug, Clone, Copy)]
struct Position {
    timekeeping: Timekeeping,
    time: f64,
    inside: bool,
    reward: f64,
    stay: f64,
    /// The target's sum, if it has one.
    sum: i64,
    /// The derivative of the path's log-likelihood.
    score: f64,
    /// An event has fired since the last tangible state was scored.
    moved: bool,
    /// One of those events may have changed the target's verdict.
    target_stale: bool,
}

impl<M: Model> Clone for Path<'_, M> {
    fn clone(&self) -> Self {
        Self { simulator: self.simulator.clone(), ..*self }
    }

    fn clone_from(&mut self, source: &Self) {
        self.simulator.clone_from(&source.simulator);
        self.question = source.question;
        self.position = source.position;
        self.summed = source.summed;
        self.steps = source.steps;
    }
}

impl<'q, M: Model> Path<'q, M> {
    /// A path about to enter the initial state at time zero.
    pub fn start(
        question: &Question<'q, M>,
        timekeeping: Timekeeping,
        stream: &mut Stream,
    ) -> Result<Self, Error> {
        Self::entering(question, question.model.initial_state(), timekeeping, stream)
    }

    /// A path that has just entered the tangible `state`, at time zero and with new clocks.
    pub fn resting_in(
        question: &Question<'q, M>,
        state: &M::State,
        timekeeping: Timekeeping,
        stream: &mut Stream,
    ) -> Result<Self, Error> {
        let mut path = Self::entering(question, state.clone(), timekeeping, stream)?;
        path.arrive(0.0, &mut Scores::default());
        Ok(path)
    }

    fn entering(
        question: &Question<'q, M>,
        state: M::State,
        timekeeping: Timekeeping,
        stream: &mut Stream,
    ) -> Result<Self, Error> {
        let summed = question.target.as_sum();
        let position = Position {
            sum: summed.map_or(0, |summed| summed.sum(&state)),
            timekeeping,
            time: 0.0,
            inside: false,
            reward: 0.0,
            stay: 0.0,
            score: 0.0,
            moved: true,
            target_stale: true,
        };
        Ok(Self {
            question: *question,
            summed,
            steps: summed.and_then(|summed| summed.steps()),
            simulator: Simulator::new(question.model, state, stream)?,
            position,
        })
    }

    /// Becomes a copy of `source` whose clocks are drawn anew, given their ages.
    #[inline]
    pub fn branch_from(&mut self, source: &Self, stream: &mut Stream) {
        self.clone_from(source);
        self.redraw(stream);
    }

    /// Applies `start` to a path that is about to enter the initial state.
    pub fn scatter(&mut self, start: &Start, work: &mut Work) -> Result<(), Error> {
        while !start.is_natural() && !self.simulator.choices().is_empty() {
            self.fire(self.simulator.draw_choice(&mut work.stream), work)?;
        }
        start.apply(&mut self.simulator, &mut work.stream);
        Ok(())
    }

    /// See [`Simulator::redraw`].
    #[inline]
    pub fn redraw(&mut self, stream: &mut Stream) {
        self.simulator.redraw(stream);
    }

    /// See [`Simulator::redraw_some`].
    #[inline]
    pub fn redraw_some(&mut self, chosen: impl Fn(&Clock<'q>) -> bool, stream: &mut Stream) {
        self.simulator.redraw_some(chosen, stream);
    }

    /// The question that the path is scored for.
    #[inline]
    pub fn question(&self) -> &Question<'q, M> {
        &self.question
    }

    /// The simulator.
    #[inline]
    pub fn simulator(&self) -> &Simulator<'q, M> {
        &self.simulator
    }

    /// The current state.
    #[inline]
    pub fn state(&self) -> &M::State {
        self.simulator.state()
    }

    /// The time since the start.
    #[inline]
    pub fn time(&self) -> f64 {
        self.position.time
    }

    /// How the path accounts for time.
    #[inline]
    pub fn timekeeping(&self) -> Timekeeping {
        self.position.timekeeping
    }

    /// Whether the target held in the last tangible state.
    #[inline]
    pub fn is_inside(&self) -> bool {
        self.position.inside
    }

    /// The derivative of the path's log-likelihood so far.
    #[inline]
    pub fn score(&self) -> f64 {
        self.position.score
    }

    /// Stays in the current tangible state for `duration`, or until the horizon if that is sooner.
    #[inline(always)]
    pub fn dwell(&mut self, duration: f64, weight: Weight, scores: &mut Scores) -> Option<End> {
        let quantity = self.question.quantity;
        let left = quantity.horizon() - self.position.time;
        // A fixed delay that ends at the horizon, give or take rounding, ends just after it.
        let slack = if !self.simulator.has_clocks() || left.is_infinite() {
            0.0
        } else {
            TIE * quantity.horizon()
        };
        let (duration, at_horizon) =
            if duration >= left - slack { (left, true) } else { (duration, false) };
        if duration == f64::INFINITY {
            return Some(End::Stuck);
        }
        let mean_score =
            if self.question.slopes.is_some() { self.score_dwell(duration) } else { 0.0 };
        self.simulator.advance(duration);
        let position = &mut self.position;
        position.time += duration;
        if !position.inside {
            if quantity != Quantity::MeanStay {
                scores.time += Dual::scored(weight.common * duration, mean_score);
            }
            return at_horizon.then_some(End::Missed);
        }
        position.stay += duration;
        scores.time += Dual::scored(weight.rare * duration, mean_score);
        let earned = weight.rare * position.reward;
        match quantity {
            Quantity::LongRun => scores.rare += Dual::scored(earned * duration, mean_score),
            Quantity::Over(t) => scores.rare += Dual::scored(earned * duration / t, mean_score),
            Quantity::At(_) if at_horizon => return Some(self.record_hit(earned, scores)),
            Quantity::StayExceeds { budget, .. } if position.stay > budget => {
                return Some(self.record_hit(weight.rare, scores));
            }
            Quantity::At(_)
            | Quantity::StayExceeds { .. }
            | Quantity::Throughput(_)
            | Quantity::MeanTimeToHit
            | Quantity::MeanTimeBetween
            | Quantity::MeanStay
            | Quantity::HitBy(_)
            | Quantity::HitBeforeStop => {}
        }
        at_horizon.then_some(End::Missed)
    }

    /// Adds the score of nothing happening for `duration`, and returns the score of that time.
    fn score_dwell(&mut self, duration: f64) -> f64 {
        let (Some(slopes), rates) = (self.question.slopes, self.simulator.rates()) else {
            return 0.0;
        };
        let enabled = slopes.events().iter().filter(|&&event| rates[event] > 0.0);
        let change = duration * enabled.map(|&e| slopes.slope(self.state(), e)).sum::<f64>();
        self.position.score -= change;
        match self.position.timekeeping {
            Timekeeping::Sampled => self.position.score + change / 2.0,
            Timekeeping::Expected => self.position.score,
        }
    }

    fn record_hit(&self, amount: f64, scores: &mut Scores) -> End {
        if amount != 0.0 {
            scores.rare += Dual::scored(amount, self.position.score);
            scores.hits += 1;
            if let Some(log) = &mut scores.log {
                log.push((amount, self.position.time));
            }
        }
        End::Hit
    }

    /// Fires an enabled event.
    #[inline(always)]
    pub fn fire(&mut self, event: Event, work: &mut Work) -> Result<(), Error> {
        if self.question.slopes.is_some() {
            self.position.score += self.firing_score(event);
        }
        self.position.moved = true;
        match (self.steps, self.summed) {
            (Some(steps), _) => self.add_to_sum(steps[event]),
            (None, Some(summed)) => return self.fire_and_sum(summed, event, work),
            (None, None) => self.position.target_stale |= self.question.target.depends_on(event),
        }
        self.simulator.fire(event, work)
    }

    #[inline]
    fn add_to_sum(&mut self, change: i64) {
        self.position.sum += change;
        self.position.target_stale |= change != 0;
    }

    #[inline(never)]
    fn fire_and_sum(
        &mut self,
        summed: &dyn Summed<M::State>,
        event: Event,
        work: &mut Work,
    ) -> Result<(), Error> {
        let before = summed.part(self.state(), event);
        self.simulator.fire(event, work)?;
        self.add_to_sum(summed.part(self.state(), event) - before);
        Ok(())
    }

    fn firing_score(&self, event: Event) -> f64 {
        let Some(slopes) = self.question.slopes else { return 0.0 };
        let slope = |event| slopes.slope(self.state(), event);
        let choices = self.simulator.choices();
        if let Some(&(_, weight)) = choices.iter().find(|&&(choice, _)| choice == event) {
            let total: f64 = choices.iter().map(|&(_, weight)| weight).sum();
            let others = choices.iter().filter(|&&(choice, _)| choice != event);
            return others.map(|&(e, w)| (slope(event) * w / weight - slope(e)) / total).sum();
        }
        let rate = self.simulator.rates()[event];
        if rate > 0.0 { slope(event) / rate } else { 0.0 }
    }

    /// Scores the entry into the current state, which must be tangible.
    #[inline(always)]
    pub fn arrive(&mut self, weight: f64, scores: &mut Scores) -> Option<End> {
        self.position.moved = false;
        if std::mem::take(&mut self.position.target_stale) {
            let target = self.question.target;
            let state = self.simulator.state();
            let reward = match self.summed {
                Some(summed) => summed.reward_at(self.position.sum),
                None => target.holds(state).then(|| target.reward(state)),
            };
            let was_inside = std::mem::replace(&mut self.position.inside, reward.is_some());
            if let Some(reward) = reward {
                self.position.reward = reward;
                match self.question.quantity {
                    _ if was_inside => {}
                    Quantity::MeanTimeToHit | Quantity::HitBy(_) | Quantity::HitBeforeStop => {
                        return Some(self.record_hit(weight, scores));
                    }
                    Quantity::MeanTimeBetween | Quantity::MeanStay => {
                        _ = self.record_hit(weight, scores)
                    }
                    Quantity::LongRun | Quantity::Over(_) => {
                        scores.hits += u64::from(weight != 0.0)
                    }
                    Quantity::Throughput(_) | Quantity::At(_) | Quantity::StayExceeds { .. } => {}
                }
            }
        }
        self.question.stops_at(self.simulator.state()).then_some(End::Missed)
    }

    /// Scores the entry into a tangible state and shows it to the observer. Says if the walk ends there.
    #[inline(always)]
    fn observe_arrival(
        &mut self,
        limit: &Limit<'_, M::State>,
        observer: &mut impl Observer<'q, M>,
        work: &mut Work,
        scores: &mut Scores,
    ) -> Result<Option<End>, Error> {
        if let Some(end) = self.arrive(observer.weight().rare, scores) {
            return Ok(Some(end));
        }
        if observer.arrived(self, work, scores)?.is_break() {
            return Ok(Some(End::Released));
        }
        if let Limit::Regeneration(state) = *limit
            && self.state() == state
            && self.simulator.is_fresh()
        {
            return Ok(Some(End::AtLimit));
        }
        Ok(None)
    }

    /// Follows the model's own dynamics until the path ends, meets `limit`, or is released.
    pub fn walk(
        &mut self,
        limit: Limit<'_, M::State>,
        observer: &mut impl Observer<'q, M>,
        work: &mut Work,
        scores: &mut Scores,
    ) -> Result<End, Error> {
        let until = if let Limit::Time(time) = limit { time } else { f64::INFINITY };
        let horizon = self.question.quantity.horizon();
        loop {
            let event = if self.simulator.choices().is_empty() {
                if self.position.moved
                    && let Some(end) = self.observe_arrival(&limit, observer, work, scores)?
                {
                    return Ok(end);
                }
                let (wait, event) = match self.position.timekeeping {
                    Timekeeping::Sampled => self.simulator.draw_next(&mut work.stream),
                    Timekeeping::Expected => self.simulator.draw_jump(&mut work.stream),
                };
                let left = until - self.position.time;
                let duration = wait.min(left);
                if duration.min(horizon) < f64::INFINITY {
                    observer.before_dwell(
                        self,
                        duration.min(horizon - self.position.time),
                        work,
                        scores,
                    )?;
                }
                if let Some(end) = self.dwell(duration, observer.weight(), scores) {
                    return Ok(end);
                }
                match event {
                    Some(event) if wait < left => event,
                    _ => return Ok(End::AtLimit),
                }
            } else {
                if self.simulator.choices().len() > 1 {
                    observer.before_choice(self, work, scores)?;
                }
                self.simulator.draw_choice(&mut work.stream)
            };
            self.fire(event, work)?;
            if self.question.quantity == Quantity::Throughput(event) {
                self.record_hit(observer.weight().rare, scores);
            }
            observer.fired(event);
        }
    }
}
