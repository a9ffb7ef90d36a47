//! Bands of a clock's age, within each of which it is taken to have a constant hazard.

use seldom_core::Distribution;

/// The cumulative hazards at which the bands of a random delay begin. They reach far, since a rare long
/// repair can decide the answer.
const HAZARDS: [f64; 10] = [0.0, 0.1, 0.4, 1.0, 2.0, 3.5, 5.5, 8.0, 11.0, 15.0];

/// A heavy tail has a band for each so much more hazard, up to the second, while each doubles the age.
const TAIL_STEP: f64 = 5.0;
const LAST_HAZARD: f64 = 70.0;

/// A life that seldom ends by the horizon has bands that begin at these shares of its hazard by then.
const HORIZON_SHARES: [f64; 3] = [0.02, 0.1, 0.4];

/// A band is longer than this share of its age. Near the end of a bounded life they would get ever shorter.
const NARROWEST: f64 = 1e-3;

/// A fixed delay has at least this many bands.
const FIXED_BANDS: f64 = 6.0;

/// A band is at most this many mean times of what can stop the clock, so that outlasting it is not rare.
const RIVAL_TIMES: f64 = 1.5;

/// A life that lasts for more such spells between pauses has bands that each start this many times later.
const MOST_SPELLS: f64 = 24.0;
const GROWTH: f64 = 1.6;

/// No clock has more bands. With these, it outlasts its rival with a chance of 1e-60.
const MOST_BANDS: f64 = 96.0;

/// The share of a punctual delay that is its *run-up*. It is no round number, so that no other calendar falls
/// due just as one begins.
const RUN_UP: f64 = 0.0618;

/// Each band of a run-up leaves this many times less to go.
const RUN_UP_RATIO: f64 = 4.0;

/// A timer's standard deviation is at most this share of its mean.
const TIMER_SPREAD: f64 = 0.35;

pub(super) fn is_timer(law: &dyn Distribution) -> bool {
    law.variance().sqrt() <= TIMER_SPREAD * law.mean()
}

/// The times that a delay has left at the start of each band of its run-up. There are none unless it ends
/// punctually, and is long beside the `shortest` stay of any unit.
pub(super) fn run_up(law: &dyn Distribution, shortest: f64) -> impl Iterator<Item = f64> {
    let least = shortest.max(RUN_UP_RATIO * law.variance().sqrt()) / 2.0;
    let lefts = std::iter::successors(Some(RUN_UP * law.mean()), |left| Some(left / RUN_UP_RATIO));
    lefts.take_while(move |&left| left > least).take(MOST_BANDS as usize)
}

/// The cumulative hazards at which the further bands of a heavy tail begin.
fn tail(law: &dyn Distribution, longest: f64) -> impl Iterator<Item = f64> {
    let hazards = std::iter::successors(HAZARDS.last().copied(), |hazard| Some(hazard + TAIL_STEP));
    hazards.skip(1).take_while(move |&hazard| {
        let before = law.inverse_cumulative_hazard(hazard - TAIL_STEP);
        hazard <= LAST_HAZARD
            && before < longest
            && law.inverse_cumulative_hazard(hazard) > 2.0 * before
    })
}

/// Sorts the starts of bands, and drops those that would leave one too narrow.
fn put_in_order(starts: &mut Vec<f64>) {
    starts.sort_by(f64::total_cmp);
    starts.dedup_by(|later, earlier| *later - *earlier <= NARROWEST * *earlier);
}

pub(super) struct Bands<'m> {
    law: &'m dyn Distribution,
    /// The first is zero.
    pub starts: Vec<f64>,
    /// Where the last ends, if it does, and whether the clock surely runs out there.
    end: f64,
    is_cut_short: bool,
    /// Whether what stops the clock only pauses it.
    pauses: bool,
}

impl<'m> Bands<'m> {
    /// `rival` is the rate of what can stop the clock. No age matters beyond the `longest` mean time of any event.
    pub fn new(law: &'m dyn Distribution, horizon: f64, rival: f64, longest: f64) -> Self {
        let is_fixed = law.variance() == 0.0;
        let by_horizon = if horizon.is_finite() {
            law.cumulative_hazard(horizon.next_down())
        } else {
            f64::INFINITY
        };
        let is_cut_short = by_horizon < HAZARDS[HAZARDS.len() - 1];
        let end = if is_cut_short {
            horizon
        } else if is_fixed {
            law.mean()
        } else {
            f64::INFINITY
        };
        let early =
            HORIZON_SHARES.map(|share| share * by_horizon).into_iter().filter(|_| by_horizon < 1.0);
        let hazards = HAZARDS
            .into_iter()
            .chain(tail(law, longest))
            .filter(|_| by_horizon >= 1.0)
            .chain(early)
            .filter(|&hazard| hazard < by_horizon);
        let mut marks = Vec::from_iter(
            hazards
                .map(|hazard| law.inverse_cumulative_hazard(hazard))
                .filter(|&age| age < end)
                .chain([0.0]),
        );
        put_in_order(&mut marks);
        // Only up to its usual end does it matter that a clock is outlasted.
        let usual = law.inverse_cumulative_hazard(1.0).min(end);
        let width = (RIVAL_TIMES / rival.abs())
            .max(usual / MOST_BANDS)
            .min(if is_fixed && !is_cut_short { end / FIXED_BANDS } else { f64::INFINITY });
        let mut starts = Vec::new();
        for (position, &start) in marks.iter().enumerate() {
            let length = marks.get(position + 1).unwrap_or(&end).min(usual) - start;
            let count = (length / width).round().max(1.0);
            starts.extend((0..count as usize).map(|step| start + length * step as f64 / count));
        }
        // No clock gets older than the horizon, so the band from there has no hazard.
        starts.extend((is_cut_short && by_horizon > 0.0).then_some(end));
        Self { law, starts, end, is_cut_short, pauses: false }
    }

    /// For a clock that its `rival` only pauses. If it takes many such spells, its bands grow with its age.
    pub fn pausing(law: &'m dyn Distribution, horizon: f64, rival: f64, longest: f64) -> Self {
        let spell = RIVAL_TIMES / rival;
        let usual = law.inverse_cumulative_hazard(1.0).min(horizon);
        let is_long = usual > MOST_SPELLS * spell;
        let mut bands = Self::new(law, horizon, if is_long { 0.0 } else { rival }, longest);
        let ages = std::iter::successors(Some(spell), |age| Some(GROWTH * age));
        bands.starts.extend(ages.take_while(|&age| is_long && age < usual));
        put_in_order(&mut bands.starts);
        Self { pauses: true, ..bands }
    }

    /// Adds bands that are ever shorter towards its end.
    pub fn add_run_up(&mut self, shortest: f64) {
        self.starts.extend(run_up(self.law, shortest).map(|left| self.law.mean() - left));
        self.starts.sort_by(f64::total_cmp);
        self.starts.dedup();
    }

    /// The age at which its first band in the run-up starts.
    pub fn run_up_start(&self) -> Option<f64> {
        let earliest = self.law.mean() - RUN_UP * self.law.mean();
        self.starts.iter().copied().find(|&start| start >= earliest)
    }

    /// Merges its bands in pairs.
    pub fn coarsen(&mut self) {
        self.starts = self.starts.iter().copied().step_by(2).collect();
    }

    /// The rates at which it runs out in a band, and goes on to the next. They give the true chances and the
    /// true mean time there, even against a `rival`.
    pub fn rates(&self, band: usize, rival: f64) -> [f64; 2] {
        let start = self.starts[band];
        let next = self.starts.get(band + 1);
        let width = next.unwrap_or(&self.end) - start;
        let hazard = match width {
            0.0 => return [0.0; 2],
            f64::INFINITY if band == 0 && self.law.mean().is_finite() => self.law.mean().recip(),
            f64::INFINITY => self.law.time_to_accrue(start, 1.0).recip(),
            _ => {
                (self.law.cumulative_hazard((start + width).next_down())
                    - self.law.cumulative_hazard(start))
                    / width
            }
        };
        // A band that is long beside the pauses is got through in many spells, and not in one.
        let is_outlasted = !self.pauses || rival * width <= GROWTH * RIVAL_TIMES;
        let leaving = hazard + if is_outlasted { rival } else { 0.0 };
        let onward = if leaving * width > 0.0 {
            leaving / (leaving * width).exp_m1()
        } else {
            width.recip()
        };
        match next {
            Some(_) => [hazard, onward.max(f64::MIN_POSITIVE.sqrt() * leaving)],
            None if self.is_cut_short => [hazard, 0.0],
            None => [hazard + onward, 0.0],
        }
    }
}
