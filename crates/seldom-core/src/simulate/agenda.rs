//! The clocks of the general delays, in a heap by when they run out.

use crate::model::Event;

/// Times this close, relatively, differ only by rounding.
pub const TIE: f64 = 1e-11;

/// Times count from an origin, which is moved up to the present once it lies this many times a new clock's
/// length behind. So an hour's repair is still exact after 1e20 hours. Fixed delays need more digits, for ties.
const REACH: f64 = 1e6;
const REACH_OF_FIXED: f64 = 64.0;

/// The position of an event with no clock, and the mark of one among the paused.
const ABSENT: u32 = u32::MAX;
const PAUSED: u32 = 1 << 31;

#[derive(Debug, Clone, Copy)]
pub(super) struct Entry {
    /// When it runs out and when it started; or if it is paused, those as seen from then.
    due: f64,
    start: f64,
    /// Its place in the order of starting, which settles ties.
    serial: u64,
    event: u32,
    is_fixed: bool,
}

impl Entry {
    #[inline(always)]
    fn precedes(&self, other: &Self) -> bool {
        (self.due < other.due) | ((self.due == other.due) & (self.serial < other.serial))
    }
}

/// A time at which some fixed delays end.
#[derive(Debug, Clone, Copy)]
struct Instant {
    due: f64,
    /// The length of the first of them, and their number.
    length: f64,
    count: u32,
}

/// A clock as it stands now.
#[derive(Debug, Clone, Copy)]
pub(super) struct Reading {
    pub event: Event,
    pub age: f64,
    pub remaining: f64,
    pub running: bool,
    pub serial: u64,
}

#[derive(Debug, Default)]
pub(super) struct Agenda {
    now: f64,
    started: u64,
    heap: Vec<Entry>,
    paused: Vec<Entry>,
    positions: Vec<u32>,
    /// The latest first.
    instants: Vec<Instant>,
}

impl Clone for Agenda {
    fn clone(&self) -> Self {
        let mut copy = Self::default();
        copy.clone_from(self);
        copy
    }

    fn clone_from(&mut self, source: &Self) {
        self.now = source.now;
        self.started = source.started;
        self.heap.clone_from(&source.heap);
        self.paused.clone_from(&source.paused);
        self.positions.clone_from(&source.positions);
        self.instants.clone_from(&source.instants);
    }
}

impl Agenda {
    pub fn new(events: usize) -> Self {
        Self { positions: vec![ABSENT; events], ..Self::default() }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.heap.is_empty() && self.paused.is_empty()
    }

    #[inline]
    fn reading(&self, entry: &Entry, running: bool) -> Reading {
        let now = if running { self.now } else { 0.0 };
        Reading {
            event: entry.event as Event,
            age: now - entry.start,
            remaining: entry.due - now,
            running,
            serial: entry.serial,
        }
    }

    #[inline]
    pub fn get(&self, event: Event) -> Option<Reading> {
        match *self.positions.get(event)? {
            ABSENT => None,
            position @ ..PAUSED => Some(self.reading(&self.heap[position as usize], true)),
            position => Some(self.reading(&self.paused[(position - PAUSED) as usize], false)),
        }
    }

    /// The running clock that runs out first.
    #[inline]
    pub fn first(&self) -> Option<Reading> {
        self.heap.first().map(|entry| self.reading(entry, true))
    }

    #[inline]
    pub fn all(&self) -> impl Iterator<Item = Reading> + Clone {
        let running = self.heap.iter().map(|entry| self.reading(entry, true));
        running.chain(self.paused.iter().map(|entry| self.reading(entry, false)))
    }

    #[inline]
    pub fn advance(&mut self, duration: f64) {
        self.now = if self.heap.is_empty() { 0.0 } else { self.now + duration };
    }

    #[inline]
    pub fn start(&mut self, event: Event, length: f64, is_fixed: bool) {
        self.started += 1;
        self.run(Entry {
            due: length,
            start: 0.0,
            serial: self.started,
            event: event as u32,
            is_fixed,
        });
    }

    /// Ends the event's clock, if it has one.
    #[inline]
    pub fn cancel(&mut self, event: Event) {
        self.take(event);
    }

    /// Pauses or resumes the event's clock, if it has one.
    pub fn set_running(&mut self, event: Event, running: bool) {
        if let Some(entry) = self.take(event) {
            self.put(entry, running);
        }
    }

    /// Gives the event's clock, if it has one, another age and another time to run.
    #[inline]
    pub fn set(&mut self, event: Event, age: f64, remaining: f64) {
        let running = self.positions[event] < PAUSED;
        if let Some(entry) = self.take(event) {
            self.put(Entry { due: remaining, start: -age, ..entry }, running);
        }
    }

    /// Gives each clock that is not fixed the time to run that `draw` finds for it, if any.
    #[inline]
    pub fn redraw(&mut self, mut draw: impl FnMut(Reading) -> Option<f64>) {
        for position in 0..self.paused.len() {
            let entry = self.paused[position];
            self.paused[position].due = (!entry.is_fixed)
                .then(|| draw(self.reading(&entry, false)))
                .flatten()
                .unwrap_or(entry.due);
        }
        self.move_origin();
        for position in 0..self.heap.len() {
            let entry = self.heap[position];
            let due = (!entry.is_fixed)
                .then(|| draw(self.reading(&entry, true)))
                .flatten()
                .unwrap_or(entry.due);
            self.rise(position, Entry { due, ..entry });
        }
    }

    /// Its times are as seen from now.
    #[inline]
    fn put(&mut self, entry: Entry, running: bool) {
        if running {
            return self.run(entry);
        }
        self.positions[entry.event as usize] = PAUSED + self.paused.len() as u32;
        self.paused.push(entry);
    }

    #[inline]
    fn run(&mut self, mut entry: Entry) {
        let length = entry.due - entry.start;
        if self.now > length * if entry.is_fixed { REACH_OF_FIXED } else { REACH } {
            self.move_origin();
        }
        entry.start += self.now;
        entry.due += self.now;
        if entry.is_fixed {
            entry.due = self.join_instant(entry.due, length);
        }
        self.heap.push(entry);
        self.rise(self.heap.len() - 1, entry);
    }

    /// With its times as seen from now.
    #[inline]
    fn take(&mut self, event: Event) -> Option<Entry> {
        match std::mem::replace(&mut self.positions[event], ABSENT) {
            ABSENT => None,
            position @ ..PAUSED => {
                let entry = self.remove(position as usize);
                if entry.is_fixed {
                    self.leave_instant(entry.due);
                }
                Some(Entry { due: entry.due - self.now, start: entry.start - self.now, ..entry })
            }
            position => {
                let entry = self.paused.swap_remove((position - PAUSED) as usize);
                self.paused
                    .get((position - PAUSED) as usize)
                    .into_iter()
                    .for_each(|moved| self.positions[moved.event as usize] = position);
                Some(entry)
            }
        }
    }

    fn move_origin(&mut self) {
        let now = std::mem::take(&mut self.now);
        for entry in &mut self.heap {
            entry.due -= now;
            entry.start -= now;
        }
        self.instants.iter_mut().for_each(|instant| instant.due -= now);
    }

    /// A fixed delay that ends with another but for rounding ends just then.
    fn join_instant(&mut self, due: f64, length: f64) -> f64 {
        let position = self.instants.partition_point(|instant| instant.due > due);
        let near = position.saturating_sub(1)..self.instants.len().min(position + 1);
        match self.instants[near]
            .iter_mut()
            .find(|instant| (instant.due - due).abs() <= TIE * length.min(instant.length))
        {
            Some(instant) => {
                instant.count += 1;
                instant.due
            }
            None => {
                self.instants.insert(position, Instant { due, length, count: 1 });
                due
            }
        }
    }

    fn leave_instant(&mut self, due: f64) {
        let position = self.instants.partition_point(|instant| instant.due > due);
        self.instants[position].count -= 1;
        if self.instants[position].count == 0 {
            self.instants.remove(position);
        }
    }

    /// The hole sinks to the bottom, where the last entry nearly always belongs.
    #[inline]
    fn remove(&mut self, mut hole: usize) -> Entry {
        let removed = self.heap[hole];
        let last = self.heap.pop().filter(|_| hole < self.heap.len());
        let Some(last) = last else { return removed };
        while let Some(left) = self.heap.get(2 * hole + 1) {
            let child = 2 * hole
                + 1
                + usize::from(
                    self.heap.get(2 * hole + 2).is_some_and(|right| right.precedes(left)),
                );
            self.place(hole, self.heap[child]);
            hole = child;
        }
        self.rise(hole, last);
        removed
    }

    #[inline]
    fn rise(&mut self, mut hole: usize, entry: Entry) {
        while hole > 0 && entry.precedes(&self.heap[(hole - 1) / 2]) {
            self.place(hole, self.heap[(hole - 1) / 2]);
            hole = (hole - 1) / 2;
        }
        self.place(hole, entry);
    }

    #[inline(always)]
    fn place(&mut self, position: usize, entry: Entry) {
        self.heap[position] = entry;
        self.positions[entry.event as usize] = position as u32;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::distribution::Stream;

    #[test]
    fn the_first_clock_is_that_which_a_search_finds() {
        let mut stream = Stream::new(1, 0, 0);
        let mut agenda = Agenda::new(40);
        for _ in 0..20_000 {
            let event = stream.below(40);
            match (agenda.get(event), stream.below(4)) {
                (None, kind) if kind < 2 => agenda.start(event, (1 + stream.below(9)) as f64, true),
                (None, _) => agenda.start(event, stream.exponential(), false),
                (Some(_), 0) => agenda.cancel(event),
                (Some(clock), 1) => agenda.set_running(event, !clock.running),
                (Some(_), 2) => {
                    agenda.redraw(|clock| (clock.event % 2 == 0).then(|| stream.exponential()))
                }
                (Some(_), _) => agenda.first().into_iter().for_each(|first| {
                    agenda.advance(first.remaining);
                    agenda.cancel(first.event);
                }),
            }
            let least = agenda
                .all()
                .filter(|clock| clock.running)
                .map(|clock| clock.remaining)
                .reduce(f64::min);
            assert_eq!(agenda.first().map(|first| first.remaining), least);
            assert!(agenda.all().all(|clock| {
                agenda.get(clock.event).is_some_and(|same| same.serial == clock.serial)
            }));
        }
    }
}
