//! A unit on its own, as a Markov chain whose *rows* are its states with a band of age for each clock.

use std::collections::BTreeMap;

use seldom_core::internal::Unit;
use seldom_core::{Event, Memory, Model, Simulator, Timing};

use super::ages::Bands;
use super::outlook::SparseRows;
use crate::timing::is_immediate;

/// Bands are merged until a unit has this many rows, or four for each tangible state.
const MOST_ROWS: usize = 110;
const ROWS_PER_STATE: usize = 4;

/// But no more than this, unless it has more tangible states.
const MOST_ROWS_OF_ANY: usize = 400;

/// An age times this is surely past it.
pub(super) const JUST_AFTER: f64 = 1.0 + 1e-6;

/// A repair is outpaced if more failures than this can be expected during it.
const OUTPACED: f64 = 2.0;

/// Loops of immediate events are followed this far.
const MOST_ROUNDS: usize = 200;

#[derive(Debug, Clone, Copy)]
pub(super) struct Move {
    pub event: Event,
    pub to: usize,
    /// Whether it may end away from home.
    pub leaves: bool,
}

#[derive(Default)]
pub(super) struct Local {
    pub holds: bool,
    pub occupies: bool,
    pub is_home: bool,
    /// The tangible states that it comes to at once, with their chances: itself, if it is one.
    pub outcomes: Vec<(usize, f64)>,
    pub moves: Vec<Move>,
    /// If it is tangible: its first row, and its clocks, each with its bands and the rows from one to the next.
    pub first_row: usize,
    pub clocks: Vec<(Event, usize, usize)>,
}

#[derive(Default)]
pub(super) struct Layout {
    pub states: Vec<Local>,
    /// The ages at which the bands of each clock start.
    pub bands: Vec<Vec<f64>>,
    /// The state of each row.
    pub state_of: Vec<usize>,
    /// The clocks that may do harm when they run out, each with the age from which the unit is not at home.
    pub run_ups: Vec<(Event, f64)>,
    /// The lives that pause. They keep their ages, and so have bands in every state.
    pub paused: Vec<Event>,
}

/// What is the same for all the units of a question.
pub(super) struct Setting<'s> {
    pub horizon: f64,
    /// The events that are taken never to fire.
    pub is_slow: &'s [bool],
    /// The shortest and the longest mean time of any event.
    pub shortest: f64,
    pub longest: f64,
}

impl Layout {
    /// The row of a tangible state.
    #[inline]
    pub fn row(&self, state: usize, age: impl Fn(Event) -> f64) -> usize {
        let Local { first_row, clocks, .. } = &self.states[state];
        let offset =
            |&(event, bands, stride): &(Event, usize, usize)| stride * self.band(bands, age(event));
        first_row + clocks.iter().map(offset).sum::<usize>()
    }

    #[inline]
    pub fn band(&self, bands: usize, age: f64) -> usize {
        self.bands[bands][1..].iter().take_while(|&&start| start <= age).count()
    }

    #[inline]
    pub fn after(&self, state: usize, event: Event) -> Option<&Move> {
        self.states[state].moves.iter().find(|own| own.event == event)
    }

    /// How long it is until the first run-up begins, which is not positive while one is under way.
    #[inline]
    pub fn until_run_up<M: Model>(&self, simulator: &Simulator<'_, M>) -> f64 {
        let until = |&(event, start): &(Event, f64)| {
            let clock =
                simulator.clock(event).filter(|clock| clock.running || clock.age >= start)?;
            // It is seen to begin a little late, so that rounding cannot leave it in the band before.
            Some(if clock.age >= start { 0.0 } else { start * JUST_AFTER - clock.age })
        };
        self.run_ups.iter().filter_map(until).fold(f64::INFINITY, f64::min)
    }

    /// Makes a run-up of each clock's first band from that age on.
    pub fn add_rare_ages(&mut self, ages: &[(Event, f64)]) {
        for &(clock, from) in ages {
            let starts = (0..self.state_of.len()).filter_map(|row| self.age_in(row, clock));
            let start = starts.filter(|&start| start >= from).reduce(f64::min);
            self.run_ups.extend(start.map(|start| (clock, start)));
        }
    }

    /// The age at which a clock's band in a row starts, if it has one there.
    pub fn age_in(&self, row: usize, clock: Event) -> Option<f64> {
        let Local { first_row, clocks, .. } = &self.states[self.state_of[row]];
        let &(_, own, stride) = clocks.iter().find(|own| own.0 == clock)?;
        Some(self.bands[own][(row - first_row) / stride % self.bands[own].len()])
    }

    /// Whether some clock of a row is in its run-up.
    pub fn is_run_up(&self, row: usize) -> bool {
        self.run_ups
            .iter()
            .any(|&(clock, start)| self.age_in(row, clock).is_some_and(|age| age >= start))
    }

    /// With its chain. The `harmful` clocks get a run-up.
    pub fn new<M: Model>(
        model: &M,
        unit: &Unit,
        &Setting { horizon, is_slow, shortest, longest }: &Setting<'_>,
        harmful: &[Event],
    ) -> (Self, SparseRows) {
        let mut layout = Self { states: locals(model, unit), ..Self::default() };
        let tangible =
            Vec::from_iter((0..unit.states.len()).filter(|&state| layout.is_tangible(state)));
        let mut rivals: BTreeMap<Event, f64> = BTreeMap::new();
        for &state in &tangible {
            for &(event, ..) in unit.states[state].moves.iter().filter(|own| !is_slow[own.0]) {
                if let Timing::Delay(..) = model.timing(event) {
                    let most = rivals.entry(event).or_default();
                    *most = layout.rival(model, unit, state, event).max(*most);
                }
            }
        }
        let events = Vec::from_iter(rivals.keys().copied());
        layout.paused = events
            .iter()
            .copied()
            .filter(|&event| layout.is_paused_life(model, &tangible, event))
            .collect();
        let banded = |(&event, &rival): (&Event, &f64)| {
            let Timing::Delay(law, _) = model.timing(event) else { return None };
            let new = if layout.paused.contains(&event) { Bands::pausing } else { Bands::new };
            Some(new(law, layout.oldest(model, &tangible, event).min(horizon), rival, longest))
        };
        let mut bands = Vec::from_iter(rivals.iter().filter_map(banded));
        let watched =
            Vec::from_iter((0..events.len()).filter(|&own| harmful.contains(&events[own])));
        watched.iter().for_each(|&own| bands[own].add_run_up(shortest));
        layout.lay_out(&tangible, &events, &mut bands);
        let run_up = |&own: &usize| Some((events[own], bands[own].run_up_start()?));
        layout.run_ups = watched.iter().filter_map(run_up).collect();
        let rows = layout.chain(model, unit, &bands, is_slow);
        (layout, rows)
    }

    fn is_paused_life<M: Model>(&self, model: &M, tangible: &[usize], event: Event) -> bool {
        let is_idle =
            |&state: &usize| self.after(state, event).is_none() && !self.states[state].holds;
        model.is_failure(event)
            && matches!(model.timing(event), Timing::Delay(_, Memory::Resume))
            && tangible.iter().any(is_idle)
    }

    /// The rate of the exponential events that a clock must outlast in a state: those that stop it, and the
    /// failures if they outpace a repair, since the chance that none comes first then decides the way out.
    fn rival<M: Model>(&self, model: &M, unit: &Unit, state: usize, clock: Event) -> f64 {
        let moves = unit.states[state].moves.iter();
        let moves = moves.filter(|own| matches!(model.timing(own.0), Timing::Exponential));
        let ends = moves.flat_map(|&(event, rate, to)| {
            self.states[to].outcomes.iter().map(move |&(end, chance)| (event, end, rate * chance))
        });
        let runs = |state: usize| self.after(state, clock).is_some();
        let stopping: f64 =
            ends.clone().filter(|&(_, end, _)| !runs(end)).map(|(.., rate)| rate).sum();
        let failures = ends.filter(|&(event, end, _)| runs(end) && model.is_failure(event));
        let failing: f64 = failures.map(|(.., rate)| rate).sum();
        let is_repair = !self.states[0].outcomes.iter().any(|&(start, _)| runs(start));
        let is_outpaced =
            matches!(model.timing(clock), Timing::Delay(law, _) if failing * law.mean() > OUTPACED);
        stopping + if is_repair && is_outpaced { failing } else { 0.0 }
    }

    /// The age that a clock cannot pass, because a fixed one always starts with it and stops it, as a replacement does.
    fn oldest<M: Model>(&self, model: &M, tangible: &[usize], clock: Event) -> f64 {
        let runs = |state: usize, event: Event| self.after(state, event).is_some();
        let stops_both = |state: usize, event: Event| {
            let ends =
                self.after(state, event).into_iter().flat_map(|own| &self.states[own.to].outcomes);
            ends.into_iter().all(|&(end, _)| !runs(end, clock))
        };
        let bound = |other: &Move| {
            let Timing::Delay(law, _) = model.timing(other.event) else { return None };
            let is_twin = |&state: &usize| {
                runs(state, clock) == runs(state, other.event) && stops_both(state, other.event)
            };
            let restarts = matches!(model.timing(clock), Timing::Delay(_, Memory::Restart));
            (other.event != clock
                && restarts
                && law.variance() == 0.0
                && tangible.iter().all(is_twin))
            .then(|| law.mean())
        };
        let first = tangible.iter().find(|&&state| runs(state, clock));
        first
            .into_iter()
            .flat_map(|&state| &self.states[state].moves)
            .filter_map(bound)
            .fold(f64::INFINITY, f64::min)
    }

    /// Merges the bands of these events' clocks until the rows are few enough, and numbers those.
    fn lay_out(&mut self, tangible: &[usize], events: &[Event], bands: &mut [Bands<'_>]) {
        let most = MOST_ROWS.max((ROWS_PER_STATE * tangible.len()).min(MOST_ROWS_OF_ANY));
        while self.number_rows(tangible, events, bands) > most
            && let Some(finest) = bands
                .iter_mut()
                .filter(|bands| bands.starts.len() > 1)
                .max_by_key(|bands| bands.starts.len())
        {
            finest.coarsen();
        }
        self.bands = bands.iter().map(|bands| bands.starts.clone()).collect();
        for &state in tangible {
            let clocks = self.states[state].clocks.iter();
            let count = clocks.map(|&(_, own, _)| self.bands[own].len()).product();
            self.state_of.extend(std::iter::repeat_n(state, count));
        }
    }

    fn chain<M: Model>(
        &self,
        model: &M,
        unit: &Unit,
        bands: &[Bands<'_>],
        is_slow: &[bool],
    ) -> SparseRows {
        let last = self.state_of.len().saturating_sub(1);
        let mut rates = Vec::new();
        for (row, &state) in self.state_of.iter().enumerate() {
            let Local { first_row, clocks, .. } = &self.states[state];
            let band_of = |&(_, own, stride): &(Event, usize, usize)| {
                (row - first_row) / stride % self.bands[own].len()
            };
            for &(event, mut rate, to) in
                unit.states[state].moves.iter().filter(|own| !is_slow[own.0])
            {
                if let Some(clock @ &(_, own, stride)) =
                    clocks.iter().find(|clock| clock.0 == event)
                {
                    let [hazard, onward] =
                        bands[own].rates(band_of(clock), self.rival(model, unit, state, event));
                    rates.push((row, (row + stride).min(last), onward));
                    rate = hazard;
                }
                let age = |other: Event| {
                    let clock = clocks.iter().find(|clock| clock.0 == other && other != event);
                    clock.map_or(0.0, |clock| self.bands[clock.1][band_of(clock)])
                };
                let ends = self.states[to].outcomes.iter();
                rates.extend(ends.map(|&(end, chance)| (row, self.row(end, age), rate * chance)));
            }
        }
        rates.retain(|&(from, to, _)| from != to);
        let holds = self.state_of.iter().map(|&state| self.states[state].holds).collect();
        SparseRows { rates, holds }
    }

    pub fn is_tangible(&self, state: usize) -> bool {
        self.states[state].outcomes.first().is_some_and(|&(end, _)| end == state)
    }

    /// Returns how many there are.
    fn number_rows(&mut self, tangible: &[usize], events: &[Event], bands: &[Bands<'_>]) -> usize {
        let mut count = 0_usize;
        for &state in tangible {
            let Local { first_row, clocks, moves, .. } = &mut self.states[state];
            let mut stride = 1_usize;
            clocks.clear();
            for (own, &event) in events.iter().enumerate().filter(|&(_, event)| {
                self.paused.contains(event) || moves.iter().any(|own| own.event == *event)
            }) {
                clocks.push((event, own, stride));
                stride = stride.saturating_mul(bands[own].starts.len());
            }
            *first_row = count;
            count = count.saturating_add(stride);
        }
        count
    }

    /// Makes home the states that `is_home` accepts, and those that can only come to such at once.
    pub fn settle_home(&mut self, is_home: impl Fn(usize) -> bool) {
        let homes = Vec::from_iter(
            self.states.iter().map(|local| local.outcomes.iter().all(|&(end, _)| is_home(end))),
        );
        for (local, &is_home) in self.states.iter_mut().zip(&homes) {
            local.is_home = is_home;
            local.moves.iter_mut().for_each(|own| own.leaves = !homes[own.to]);
        }
    }
}

pub(super) fn locals<M: Model>(model: &M, unit: &Unit) -> Vec<Local> {
    let choices =
        |state: usize| unit.states[state].moves.iter().filter(|own| is_immediate(model, own.0));
    let local = |state: usize| {
        let mut ends: BTreeMap<usize, f64> = BTreeMap::new();
        let mut pending = BTreeMap::from([(state, 1.0)]);
        for _ in 0..MOST_ROUNDS {
            for (from, chance) in std::mem::take(&mut pending) {
                let total: f64 = choices(from).map(|own| own.1).sum();
                choices(from).for_each(|&(_, weight, to)| {
                    *pending.entry(to).or_default() += chance * weight / total
                });
                if total == 0.0 {
                    *ends.entry(from).or_default() += chance;
                }
            }
        }
        let moves = unit.states[state]
            .moves
            .iter()
            .map(|&(event, _, to)| Move { event, to, leaves: false })
            .collect();
        Local {
            holds: unit.states[state].holds,
            occupies: unit.states[state].occupies,
            outcomes: ends.into_iter().collect(),
            moves,
            ..Local::default()
        }
    };
    (0..unit.states.len()).map(local).collect()
}
