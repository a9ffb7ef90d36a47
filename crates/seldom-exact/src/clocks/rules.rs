//! What a firing does to the clocks, and whether the process then regenerates.
//!
//! It regenerates whenever the age of every running clock is known: when all are new, or when a fixed
//! delay has just ended. A *period* lasts from one regeneration to the next.

use std::collections::BTreeSet;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};
use seldom_core::Event;
use seldom_core::internal::TIE;

use super::delays::{Delays, Span, TIMEKEEPER};
use crate::error::Error;

/// How far rounding may have moved a fixed delay, relatively.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// Fixed delays that end within this share of their length, yet beyond rounding, drift apart so
/// slowly that rounding would soon hide it.
const NEARLY: f64 = 1e-9;

/// Ages are merged if they differ by no more than rounding, so that must stay below this share of every
/// delay. Otherwise a long clock could seem to stand still.
const MOST_SLACK: f64 = 1e-7;

/// Clocks that have accrued this much hazard are still running with a chance of 1e-278.
const SPENT_HAZARD: f64 = 640.0;

/// A set of running random clocks is a word of bits.
const MOST_RANDOM_CLOCKS: usize = u64::BITS as usize;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Status {
    Running,
    /// Paused at a known age.
    Paused,
    /// Paused at a random time, with all else that ran in this period. The period goes on when they resume.
    Held(usize),
    /// Paused at a random time while another clock ran on, so that its age is lost.
    Lost,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Clock {
    pub event: Event,
    /// The bits of its age. For one that runs or is held, that is at the start of its period.
    age: u64,
    pub status: Status,
}

impl Clock {
    fn new(event: Event) -> Self {
        Self { event, age: 0, status: Status::Running }
    }

    pub fn age(self) -> f64 {
        f64::from_bits(self.age)
    }

    pub fn runs(self) -> bool {
        self.status == Status::Running
    }
}

/// The ways out of a state.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Outlet {
    /// Exponential transitions, which take time.
    Time,
    /// The end of the period's fixed length.
    Ending,
    /// This one of the period's random clocks.
    Firing(usize),
}

/// The periods that start with the same clocks.
pub(super) struct Period {
    /// Until the first fixed delay ends, or infinite.
    pub length: f64,
    /// The clock that ends it then, if that still runs.
    pub ender: Option<Event>,
    /// Those with no fixed length.
    pub random: Vec<Clock>,
    /// The time of its start, as far as that is kept.
    pub start: f64,
    /// How far rounding may have moved its ages.
    pub slack: f64,
}

/// A state's period, if any clock runs, and the number of its clocks.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Setting {
    pub period: Option<usize>,
    pub clocks: usize,
}

pub(super) struct Rules {
    pub delays: Delays,
    /// Each list has the oldest clock first.
    pub clock_lists: IndexSet<Vec<Clock>, FxBuildHasher>,
    /// By the number of their clocks.
    pub periods: IndexMap<usize, Period, FxBuildHasher>,
    /// Whether a clock was ended early because it could hardly be running.
    pub is_cut: bool,
    /// Whether the heavy tail of a delay is a period of its own.
    pub splits_tails: bool,
    ages: FxHashMap<Event, BTreeSet<u64>>,
}

impl Rules {
    pub fn new(delays: Delays) -> Self {
        Self {
            delays,
            clock_lists: IndexSet::default(),
            periods: IndexMap::default(),
            is_cut: false,
            splits_tails: false,
            ages: FxHashMap::default(),
        }
    }

    pub fn at_the_start(&mut self, enabled: &[Event]) -> Result<Setting, Error> {
        let timekeeper = (self.delays.span != Span::Endless).then_some(TIMEKEEPER);
        self.regenerate(
            timekeeper.into_iter().chain(enabled.iter().copied()).map(Clock::new).collect(),
            0.0,
        )
    }

    pub fn running(&self, setting: Setting) -> impl Iterator<Item = Clock> + Clone {
        self.clock_lists[setting.clocks].iter().copied().filter(|clock| clock.runs())
    }

    pub fn random_periods(&self) -> usize {
        self.periods.values().filter(|period| !period.random.is_empty()).count()
    }

    /// The latest period that waits for held clocks to resume.
    pub fn holder(&self, setting: Setting) -> Option<usize> {
        let holder = |clock: &Clock| {
            if let Status::Held(period) = clock.status { Some(period) } else { None }
        };
        self.clock_lists[setting.clocks].iter().filter_map(holder).max()
    }

    /// The outlets that have any chance, given the ranges of the delays.
    pub fn outlets(&self, setting: Setting) -> Vec<Outlet> {
        let Some(Period { length, random, slack, .. }) =
            setting.period.map(|period| &self.periods[period])
        else {
            return vec![Outlet::Time];
        };
        if *length == 0.0 {
            return vec![Outlet::Ending];
        }
        let runs = |clock: &Clock| self.running(setting).any(|own| own == *clock);
        let range = |clock: &Clock| self.delays.range(clock.event).map(|end| end - clock.age());
        let running = || random.iter().enumerate().filter(|(_, clock)| runs(clock));
        let last = running().map(|(_, clock)| range(clock)[1]).fold(f64::INFINITY, f64::min);
        let can_fire = running().filter(|(_, clock)| range(clock)[0] < last.min(*length) - slack);
        let can_end = length.is_finite() && last > length + slack;
        let outlets = [Outlet::Time].into_iter().chain(can_end.then_some(Outlet::Ending));
        outlets.chain(can_fire.map(|(index, _)| Outlet::Firing(index))).collect()
    }

    /// The clock that runs out at an outlet.
    pub fn fired(&self, setting: Setting, outlet: Outlet) -> Option<Event> {
        let period = &self.periods[setting.period?];
        match outlet {
            Outlet::Time => None,
            Outlet::Ending => period
                .ender
                .filter(|&ender| self.running(setting).any(|clock| clock.event == ender)),
            Outlet::Firing(index) => Some(period.random[index].event),
        }
    }

    /// The setting after an outlet that leaves these delays `enabled`, and whether it starts a period.
    pub fn after(
        &mut self,
        from: Setting,
        outlet: Outlet,
        enabled: &[Event],
    ) -> Result<(Setting, bool), Error> {
        let is_enabled = |event| is_among(enabled, event);
        let fired = self.fired(from, outlet);
        let mut clocks = self.clock_lists[from.clocks].clone();
        clocks.retain(|clock| {
            Some(clock.event) != fired
                && (is_enabled(clock.event) || self.delays.resumes(clock.event))
        });
        let ended = from.period.filter(|_| outlet == Outlet::Ending);
        let slack = ended.map_or(Ok(0.0), |period| self.advance(&mut clocks, period))?;
        // The clock whose age is now unknown, if any. A transition is named before the timekeeper.
        let survivors = clocks
            .iter()
            .filter(|clock| ended.is_none() && clock.runs() && is_enabled(clock.event));
        let survivor = survivors.map(|clock| clock.event).min();
        let paused = match (from.period.filter(|_| ended.is_none()), survivor) {
            (None, _) => Status::Paused,
            (Some(period), None) => Status::Held(period),
            (Some(_), Some(_)) => Status::Lost,
        };
        let starting = switch(&mut clocks, fired, enabled, paused);
        let resuming =
            clocks.iter().find(|clock| !clock.runs() && is_enabled(clock.event)).copied();
        match (survivor, starting.or(resuming.map(|clock| clock.event)), resuming) {
            (Some(running), Some(starting), _) => Err(self.delays.overlap(starting, running)),
            (Some(_), None, _) => {
                Ok((Setting { clocks: self.clock_lists.insert_full(clocks).0, ..from }, false))
            }
            (None, _, Some(clock)) => Ok((self.resume(clocks, clock, is_enabled)?, false)),
            (None, _, None) => Ok((self.regenerate(clocks, slack)?, true)),
        }
    }

    /// Goes back to the period in which `first` was held. Whatever began since must be over.
    fn resume(
        &mut self,
        mut clocks: Vec<Clock>,
        first: Clock,
        is_enabled: impl Fn(Event) -> bool,
    ) -> Result<Setting, Error> {
        let name = self.delays.name(first.event);
        let Status::Held(period) = first.status else {
            return Err(Error::Declined(format!(
                "the clock of {name} can pause while another runs on, and then resume"
            )));
        };
        let is_in_the_way = |clock: &&Clock| match clock.status {
            Status::Held(other) if other >= period => other > period,
            Status::Running | Status::Paused | Status::Held(_) | Status::Lost => {
                is_enabled(clock.event)
            }
        };
        if let Some(other) = clocks.iter().find(is_in_the_way) {
            let other = self.delays.name(other.event);
            return Err(Error::Declined(format!(
                "the clock of {name} can resume while that of {other} is under way"
            )));
        }
        for clock in clocks.iter_mut().filter(|clock| clock.status == first.status) {
            clock.status = if is_enabled(clock.event) { Status::Running } else { Status::Lost };
        }
        Ok(Setting { period: Some(period), clocks: self.clock_lists.insert_full(clocks).0 })
    }

    /// Ages the running clocks by a period's length. Returns how far rounding may then have moved them.
    fn advance(&mut self, clocks: &mut [Clock], period: usize) -> Result<f64, Error> {
        let Period { length, slack, ender, .. } = self.periods[period];
        let step = ender.and_then(|ender| self.delays.fixed(ender)).unwrap_or(length);
        let mut worst = slack;
        for clock in clocks.iter_mut().filter(|clock| clock.runs() && length > 0.0) {
            let age = clock.age() + length;
            let slack = slack + (age - clock.age().max(length) - clock.age().min(length)).abs();
            let delay = self.delays.fixed(clock.event);
            let scale = delay.map_or(step, |delay| delay.min(step));
            let pair = || [clock.event].into_iter().chain(ender);
            if slack > MOST_SLACK * scale {
                return Err(Error::Declined(format!(
                    "the clocks of {} are too unlike for their ages to be told",
                    self.names(pair())
                )));
            }
            let may_repeat = delay.is_some() && !self.delays.is_horizon(clock.event);
            let nearly = if may_repeat { (NEARLY * scale).max(2.0 * slack) } else { 0.0 };
            // An age that differs from an earlier one only by rounding is that one, so that cycles close.
            let ages = self
                .ages
                .entry(clock.event)
                .or_insert_with(|| delay.map(f64::to_bits).into_iter().collect());
            let neighbours = ages
                .range(..age.to_bits())
                .next_back()
                .into_iter()
                .chain(ages.range(age.to_bits()..).next());
            let gap = |bits: &u64| (f64::from_bits(*bits) - age).abs();
            clock.age = match neighbours.copied().min_by(|a, b| gap(a).total_cmp(&gap(b))) {
                Some(known) if gap(&known) <= slack => known,
                Some(known) if gap(&known) <= nearly => return Err(self.out_of_step(pair())),
                Some(_) | None => age.to_bits(),
            };
            ages.insert(clock.age);
            worst = worst.max(slack);
        }
        Ok(worst)
    }

    /// The first two.
    fn names(&self, events: impl Iterator<Item = Event>) -> String {
        Vec::from_iter(events.take(2).map(|event| self.delays.name(event))).join(" and ")
    }

    /// Why the ages of these clocks take too many values.
    pub fn out_of_step(&self, events: impl Iterator<Item = Event>) -> Error {
        Error::Declined(format!(
            "the clocks of {} take too long to come back into step",
            self.names(events)
        ))
    }

    pub fn too_many_together(&self, Period { random, .. }: &Period) -> Error {
        let names = self.names(random.iter().map(|clock| clock.event));
        Error::Declined(format!("{} random clocks run together, among them {names}", random.len()))
    }

    fn regenerate(&mut self, clocks: Vec<Clock>, slack: f64) -> Result<Setting, Error> {
        let mut setting = Setting { period: None, clocks: self.clock_lists.insert_full(clocks).0 };
        if self.running(setting).next().is_some() {
            if !self.periods.contains_key(&setting.clocks) {
                let period = self.period(&Vec::from_iter(self.running(setting)), slack)?;
                self.periods.insert(setting.clocks, period);
            }
            setting.period = self.periods.get_index_of(&setting.clocks);
        }
        Ok(setting)
    }

    fn period(&mut self, running: &[Clock], slack: f64) -> Result<Period, Error> {
        let delays = &self.delays;
        let (horizon, clocks): (Vec<Clock>, Vec<Clock>) =
            running.iter().partition(|clock| delays.is_horizon(clock.event));
        let fixed = |clock: &Clock| Some((clock.event, delays.fixed(clock.event)?, clock.age()));
        let slack = if running.iter().any(|clock| clock.age() > 0.0) { slack } else { 0.0 };
        let mut period = Period {
            length: f64::INFINITY,
            ender: None,
            random: clocks.iter().copied().filter(|clock| fixed(clock).is_none()).collect(),
            start: running
                .iter()
                .find(|clock| clock.event == TIMEKEEPER)
                .map_or(0.0, |clock| clock.age()),
            slack,
        };
        // Of two clocks that end together the older goes first, but the horizon goes before all.
        for (event, delay, age) in clocks.iter().chain(&horizon).filter_map(fixed) {
            let lead = if delays.is_horizon(event) { -TIE * delay } else { period.slack };
            if delay - age < period.length - lead {
                period.length = (delay - age).max(0.0);
                period.ender = Some(event);
                period.slack = slack + ROUNDING * delay;
            }
        }
        for clock in period.random.iter().filter(|_| self.splits_tails) {
            let left = delays.tail_start(clock.event).map(|start| start - clock.age());
            if let Some(left) = left
                .filter(|&left| NEARLY * clock.age() < left && left < period.length - period.slack)
            {
                period.length = left;
                period.ender = None;
            }
        }
        let hazard = |clock: &&Clock| delays.law(clock.event).cumulative_hazard(clock.age());
        if period.random.iter().map(|clock| hazard(&clock)).sum::<f64>() > SPENT_HAZARD {
            period.length = 0.0;
            period.ender = period
                .random
                .iter()
                .max_by(|a, b| hazard(a).total_cmp(&hazard(b)))
                .map(|clock| clock.event);
            self.is_cut = true;
        }
        if period.random.len() > MOST_RANDOM_CLOCKS {
            return Err(self.too_many_together(&period));
        }
        Ok(period)
    }
}

fn is_among(enabled: &[Event], event: Event) -> bool {
    event == TIMEKEEPER || enabled.binary_search(&event).is_ok()
}

/// Pauses the clocks that are disabled, and starts or resumes those that are enabled and have a known age.
/// Returns one of the latter.
fn switch(
    clocks: &mut Vec<Clock>,
    fired: Option<Event>,
    enabled: &[Event],
    paused: Status,
) -> Option<Event> {
    let is_enabled = |event| is_among(enabled, event);
    let mut starting = None;
    for clock in clocks.iter_mut() {
        match (clock.status, is_enabled(clock.event)) {
            (Status::Running, false) => clock.status = paused,
            (Status::Paused, true) => {
                clock.status = Status::Running;
                starting = Some(clock.event);
            }
            (Status::Running | Status::Paused | Status::Held(_) | Status::Lost, _) => {}
        }
    }
    for event in fired.into_iter().filter(|&event| is_enabled(event)).chain(enabled.iter().copied())
    {
        if clocks.iter().all(|clock| clock.event != event) {
            clocks.push(Clock::new(event));
            starting = Some(event);
        }
    }
    starting
}
