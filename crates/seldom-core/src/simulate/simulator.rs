//! Moves a model from state to state.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::agenda::{Agenda, Reading};
use super::rate_tree::RateTree;

use crate::distribution::{Distribution, Stream};
use crate::error::{Error, Fault};
use crate::model::{
    Event, Memory, Model, Timing, checked_rate, fingerprint, keep_highest_priority,
};
use crate::run::Work;

/// Immediate firings in a row after which time is taken never to pass.
pub const LONGEST_STREAK: u32 = 1_000_000;

/// A longer loop is not looked for, since finding one only changes a message.
const LONGEST_LOOP: usize = 1000;

/// Immediate firings between clean-ups of the stale events: an ordinary streak never pays for one,
/// and an endless one cannot fill the memory.
const DEDUPLICATE_EVERY: u32 = 256;

/// The fault of a model in which `event` is enabled after [`LONGEST_STREAK`] immediate firings.
pub fn endless_streak<M: Model>(model: &M, event: Event, state: &M::State) -> Fault {
    let what = match comes_back(model, state) {
        Some(true) => "an endless loop of immediate transitions",
        Some(false) | None => "time does not pass",
    };
    Fault::new(format!(
        "{what}: after {LONGEST_STREAK} immediate firings in a row, `{}` is still enabled in {}",
        model.event_name(event),
        model.describe(state),
    ))
}

/// Whether the likeliest immediate firings from `state` soon repeat a state.
fn comes_back<M: Model>(model: &M, state: &M::State) -> Option<bool> {
    let mut state = state.clone();
    let mut seen = FxHashSet::default();
    while seen.len() < LONGEST_LOOP {
        if !seen.insert(fingerprint(&state)) {
            return Some(true);
        }
        let events = 0..model.event_count();
        let immediates = events.filter(|&e| matches!(model.timing(e), Timing::Immediate { .. }));
        let weighted = immediates.filter_map(|e| Some((e, model.rate(&state, e).ok()?)));
        let mut choices: Vec<_> = weighted.filter(|&(_, weight)| weight > 0.0).collect();
        keep_highest_priority(model, &mut choices);
        model.fire(&mut state, choices.iter().max_by(|a, b| a.1.total_cmp(&b.1))?.0).ok()?;
    }
    Some(false)
}

/// The clock of an event with a general delay.

#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Clock<'m> {
    /// The event that fires when the clock runs out.
    pub event: Event,
    /// The law of the whole delay.
    pub law: &'m dyn Distribution,
    /// How long the clock has run.
    pub age: f64,
    /// The time left.
    pub remaining: f64,
    /// False while the clock is paused.
    pub running: bool,
}

/// A model in one state, with its enabled events and clocks.
///
/// Exponential events race through a tree of rates, so on a Markov model this is a CTMC simulator
/// with a logarithmic cost per event. Delays add a heap of clocks, which make it a GSMP simulator. Rates and
/// clocks are brought up to date only in *tangible* states, those with no immediate event enabled.
pub struct Simulator<'m, M: Model> {
    model: &'m M,
    state: M::State,
    rates: RateTree,
    agenda: Agenda,
    /// Whether each event has a delay of fixed length.
    is_fixed: Arc<[bool]>,
    /// The events that read a hub and are awake, if the model has hubs.
    awake: Option<Vec<Event>>,
    immediates: Vec<(Event, f64)>,
    choices: Vec<(Event, f64)>,
    /// Timed events that were touched since the last tangible state.
    stale: Vec<Event>,
    /// The event whose clock has run out since then.
    expired: Option<Event>,
    streak: u32,
    only_exponential: bool,
}

impl<M: Model> Clone for Simulator<'_, M> {
    fn clone(&self) -> Self {
        Self {
            state: self.state.clone(),
            rates: self.rates.clone(),
            agenda: self.agenda.clone(),
            is_fixed: self.is_fixed.clone(),
            awake: self.awake.clone(),
            immediates: self.immediates.clone(),
            choices: self.choices.clone(),
            stale: self.stale.clone(),
            ..*self
        }
    }

    fn clone_from(&mut self, source: &Self) {
        self.state.clone_from(&source.state);
        self.rates.clone_from(&source.rates);
        if !(self.only_exponential && source.only_exponential) {
            self.agenda.clone_from(&source.agenda);
            self.awake.clone_from(&source.awake);
            if !Arc::ptr_eq(&self.is_fixed, &source.is_fixed) {
                self.is_fixed = source.is_fixed.clone();
            }
            self.immediates.clone_from(&source.immediates);
            self.choices.clone_from(&source.choices);
            self.stale.clone_from(&source.stale);
        }
        self.model = source.model;
        self.expired = source.expired;
        self.streak = source.streak;
        self.only_exponential = source.only_exponential;
    }
}

impl<'m, M: Model> Simulator<'m, M> {
    /// Starts in `state` with new clocks.
    pub fn new(model: &'m M, state: M::State, stream: &mut Stream) -> Result<Self, Error> {
        let events = 0..model.event_count();
        let only_exponential = !model.has_hubs()
            && events.clone().all(|e| matches!(model.timing(e), Timing::Exponential));
        let is_fixed =
            |event| matches!(model.timing(event), Timing::Delay(law, _) if law.variance() == 0.0);
        let mut simulator = Self {
            model,
            rates: RateTree::new(events.len()),
            agenda: Agenda::new(if model.is_markov() { 0 } else { events.len() }),
            is_fixed: events.clone().map(is_fixed).collect(),
            awake: model
                .has_hubs()
                .then(|| events.clone().filter(|&event| model.is_awake(&state, event)).collect()),
            state,
            immediates: Vec::new(),
            choices: Vec::new(),
            stale: events.collect(),
            expired: None,
            streak: 0,
            only_exponential,
        };
        simulator.refresh(0, stream)?;
        Ok(simulator)
    }

    /// The current state.
    #[inline]
    pub fn state(&self) -> &M::State {
        &self.state
    }

    /// The immediate events that may fire now, with their weights. Empty in a tangible state.
    #[inline]
    pub fn choices(&self) -> &[(Event, f64)] {
        &self.choices
    }

    /// The rate of each exponential event, and zero for the others.
    #[inline]
    pub fn rates(&self) -> &[f64] {
        self.rates.rates()
    }

    /// The sum of [`rates`](Self::rates).
    #[inline]
    pub fn total_rate(&self) -> f64 {
        self.rates.total()
    }

    #[inline]
    fn clock_of(
        model: &'m M,
        Reading { event, age, remaining, running, .. }: Reading,
    ) -> Clock<'m> {
        let Timing::Delay(law, _) = model.timing(event) else {
            unreachable!("only a delay has a clock")
        };
        Clock { event, law, age, remaining, running }
    }

    /// The running and paused clocks.
    #[inline]
    #[doc(hidden)]
    pub fn clocks(&self) -> impl Iterator<Item = Clock<'m>> + Clone {
        self.agenda.all().map(|reading| Self::clock_of(self.model, reading))
    }

    /// The clock of an event, if it is running or paused.
    #[inline]
    #[doc(hidden)]
    pub fn clock(&self, event: Event) -> Option<Clock<'m>> {
        self.agenda.get(event).map(|reading| Self::clock_of(self.model, reading))
    }

    /// Whether any clock is running or paused.
    #[inline]
    #[doc(hidden)]
    pub fn has_clocks(&self) -> bool {
        !self.agenda.is_empty()
    }

    /// Whether the future depends on the state alone, because no clock has any age.
    #[inline]
    pub(crate) fn is_fresh(&self) -> bool {
        self.agenda.all().all(|clock| clock.age == 0.0)
    }

    /// Draws one of the [`choices`](Self::choices), of which there must be some.
    #[inline]
    pub fn draw_choice(&self, stream: &mut Stream) -> Event {
        if let [(only, _)] = self.choices[..] {
            return only;
        }
        let weights = self.choices.iter().map(|&(_, weight)| weight);
        self.choices[stream.weighted(weights.clone(), weights.sum())].0
    }

    /// One step of the embedded Markov chain: the expected holding time and the next event.
    #[inline(always)]
    #[doc(hidden)]
    pub fn draw_jump(&self, stream: &mut Stream) -> (f64, Option<Event>) {
        let total = self.rates.total();
        (total.recip(), (total > 0.0).then(|| self.rates.find(stream.uniform())))
    }

    /// The time until the next event, and that event.
    #[inline(always)]
    pub fn draw_next(&self, stream: &mut Stream) -> (f64, Option<Event>) {
        let (mean, event) = self.draw_jump(stream);
        let racing = (if event.is_some() { mean * stream.exponential() } else { mean }, event);
        match self.agenda.first() {
            Some(clock) if clock.remaining < racing.0 => {
                (clock.remaining.max(0.0), Some(clock.event))
            }
            _ => racing,
        }
    }

    /// The running clock, among the `chosen` ones, that runs out first. Of two that tie, the older.
    #[inline]
    #[doc(hidden)]
    pub fn first_clock(&self, chosen: impl Fn(&Clock<'m>) -> bool) -> Option<Clock<'m>> {
        let clock = |reading| Self::clock_of(self.model, reading);
        let running =
            self.agenda.all().filter(|&reading| reading.running && chosen(&clock(reading)));
        running
            .min_by(|a, b| a.remaining.total_cmp(&b.remaining).then(a.serial.cmp(&b.serial)))
            .map(clock)
    }

    /// Lets time pass without an event.
    #[inline]
    pub fn advance(&mut self, duration: f64) {
        self.agenda.advance(duration);
    }

    /// Gives the event's clock, if it has one, another age and another time to run.
    #[inline]
    #[doc(hidden)]
    pub fn set_clock(&mut self, event: Event, age: f64, remaining: f64) {
        self.agenda.set(event, age, remaining);
    }

    /// Like [`redraw`](Self::redraw), for one event.
    #[inline]
    #[doc(hidden)]
    pub fn redraw_one(&mut self, event: Event, stream: &mut Stream) {
        if let Some(clock) = self.clock(event).filter(|_| !self.is_fixed[event]) {
            self.set_clock(event, clock.age, clock.law.residual(clock.age, stream));
        }
    }

    /// Draws each clock's remaining time anew, given its age, so that a copy goes its own way.
    #[inline]
    pub fn redraw(&mut self, stream: &mut Stream) {
        self.redraw_some(|_| true, stream);
    }

    /// Like [`redraw`](Self::redraw), for the `chosen` clocks only.
    #[inline]
    #[doc(hidden)]
    pub fn redraw_some(&mut self, chosen: impl Fn(&Clock<'m>) -> bool, stream: &mut Stream) {
        if self.has_clocks() {
            let model = self.model;
            let mut residual =
                |clock: Clock<'m>| chosen(&clock).then(|| clock.law.residual(clock.age, stream));
            self.agenda.redraw(|reading| residual(Self::clock_of(model, reading)));
        }
    }

    /// Fires an enabled event.
    #[inline(always)]
    pub fn fire(&mut self, event: Event, work: &mut Work) -> Result<(), Error> {
        work.count(1)?;
        let model = self.model;
        model.fire(&mut self.state, event)?;
        if self.only_exponential {
            let mut fault = None;
            model.for_each_dependent(event, |dependent| {
                match checked_rate(model, &self.state, dependent) {
                    Ok(rate) => self.rates.set(dependent, rate),
                    Err(error) => fault = Some(error),
                }
            });
            self.rates.commit();
            return fault.map_or(Ok(()), |fault| Err(fault.into()));
        }
        Ok(self.after_firing(event, &mut work.stream)?)
    }

    fn after_firing(&mut self, event: Event, stream: &mut Stream) -> Result<(), Fault> {
        let model = self.model;
        let known = self.stale.len();
        if let Timing::Delay(..) = model.timing(event) {
            self.agenda.cancel(event);
            self.expired = Some(event);
            self.stale.push(event);
        }
        let Self { state, stale, awake, .. } = self;
        match awake {
            None => model.for_each_dependent(event, |dependent| stale.push(dependent)),
            Some(awake) => {
                let changes_a_hub = model.for_each_near_dependent(event, |dependent| {
                    stale.push(dependent);
                    awake.extend(
                        (model.is_awake(state, dependent) && !awake.contains(&dependent))
                            .then_some(dependent),
                    );
                });
                if changes_a_hub {
                    awake.retain(|&reader| model.is_awake(state, reader));
                    stale.extend(&*awake);
                }
            }
        }
        self.refresh(known, stream)
    }

    /// Fires immediate events until the state is tangible.
    pub fn settle(&mut self, work: &mut Work) -> Result<(), Error> {
        while !self.choices.is_empty() {
            self.fire(self.draw_choice(&mut work.stream), work)?;
        }
        Ok(())
    }

    /// Updates the immediates among `stale[known..]` and, if none is enabled, all of `stale`.
    fn refresh(&mut self, known: usize, stream: &mut Stream) -> Result<(), Fault> {
        let mut kept = known;
        for index in known..self.stale.len() {
            let event = self.stale[index];
            if let Timing::Immediate { .. } = self.model.timing(event) {
                let weight = checked_rate(self.model, &self.state, event)?;
                self.immediates.retain(|&(other, _)| other != event);
                self.immediates.extend((weight > 0.0).then_some((event, weight)));
            } else {
                self.stale[kept] = event;
                kept += 1;
            }
        }
        self.stale.truncate(kept);
        self.choices.clone_from(&self.immediates);
        if !self.choices.is_empty() {
            keep_highest_priority(self.model, &mut self.choices);
            return self.extend_streak();
        }
        self.streak = 0;
        self.settle_timed(stream)
    }

    fn settle_timed(&mut self, stream: &mut Stream) -> Result<(), Fault> {
        let mut starting = 0;
        for index in 0..self.stale.len() {
            let event = self.stale[index];
            let rate = checked_rate(self.model, &self.state, event)?;
            let Timing::Delay(_, memory) = self.model.timing(event) else {
                self.rates.update(event, rate);
                continue;
            };
            match (self.agenda.get(event).map(|clock| clock.running), rate > 0.0, memory) {
                (None, true, _) => {
                    self.stale[starting] = event;
                    starting += 1;
                }
                (Some(true), false, Memory::Restart) => self.agenda.cancel(event),
                (Some(running), enabled, _) if running != enabled => {
                    self.agenda.set_running(event, enabled)
                }
                (None | Some(_), _, _) => {}
            }
        }
        // This order settles ties, and the exact engines follow it too.
        let expired = self.expired.take();
        self.stale.truncate(starting);
        if starting > 1 {
            self.stale.sort_unstable_by_key(|&event| (Some(event) != expired, event));
            self.stale.dedup();
        }
        for event in self.stale.drain(..) {
            if let Timing::Delay(law, _) = self.model.timing(event) {
                self.agenda.start(event, law.sample(stream), self.is_fixed[event]);
            }
        }
        self.rates.commit();
        Ok(())
    }

    fn extend_streak(&mut self) -> Result<(), Fault> {
        self.streak += 1;
        if self.streak.is_multiple_of(DEDUPLICATE_EVERY) {
            self.stale.sort_unstable();
            self.stale.dedup();
        }
        if self.streak < LONGEST_STREAK {
            return Ok(());
        }
        Err(endless_streak(self.model, self.choices[0].0, &self.state))
    }
}
