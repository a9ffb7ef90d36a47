//! A period of one layer with any number of states, by uniformization.

use super::weights::Weights;
use super::{Amounts, Meter, NEGLIGIBLE, Spread, Subordinated};
use crate::clocks::rules::Outlet;
use crate::error::Error;

/// Leaves every state a chance of staying put in a step, so that the chances can settle.
const UNIFORM_MARGIN: f64 = 1.02;

/// The share of an amount that the steps which are left out may change.
const TRUNCATION: f64 = 1e-13;

/// The first look at the tail comes after these steps, and each later one after a quarter more.
const FIRST_CHECK: usize = 8;

/// Weights are worked out for this many steps at first, and then for four times as many as there are.
const FIRST_WEIGHTS: usize = 256;

/// The weights of more steps take too much memory.
const MOST_STEPS: usize = 20_000_000;

/// A step takes as long as visiting this many entries, even with no state.
const WORK_PER_STEP: usize = 10;

/// `None` if it would take more than this `work`.
pub(super) fn solve(
    process: &Subordinated<'_>,
    starts: &[Spread],
    work: f64,
    meter: &mut Meter<'_>,
) -> Result<Option<Vec<Amounts>>, Error> {
    let rate = Some(UNIFORM_MARGIN * process.fastest_rate())
        .filter(|&rate| rate > 0.0)
        .unwrap_or(process.usual_length().recip());
    let weights = Weights::new(process, rate, meter)?;
    let count = process.states.len();
    let mut walk = Walk {
        process,
        rate,
        stays: process.states.iter().map(|state| 1.0 - state.exit_rate() / rate).collect(),
        reached: Vec::new(),
        is_reached: vec![false; count],
        chances: vec![0.0; count],
        next: vec![0.0; count],
        checked: vec![0.0; count],
        sums: vec![vec![0.0; count]; weights.series.len()],
        weights,
        work: 0.0,
    };
    let mut found = Vec::new();
    for (done, start) in starts.iter().enumerate() {
        // The starts differ in their work, so each may take more than its share.
        let allowed = work * ((done + 1) as f64 / starts.len() as f64).sqrt();
        let Some(amounts) = walk.from(start, allowed, meter)? else { return Ok(None) };
        found.push(amounts);
    }
    Ok(Some(found))
}

/// Its vectors are zero but for the states that are `reached`.
struct Walk<'p> {
    process: &'p Subordinated<'p>,
    rate: f64,
    stays: Vec<f64>,
    weights: Weights<'p>,
    reached: Vec<usize>,
    is_reached: Vec<bool>,
    chances: Vec<f64>,
    next: Vec<f64>,
    /// The chances at the last look at the tail.
    checked: Vec<f64>,
    sums: Vec<Vec<f64>>,
    work: f64,
}

impl Walk<'_> {
    fn from(
        &mut self,
        start: &Spread,
        allowed: f64,
        meter: &mut Meter<'_>,
    ) -> Result<Option<Amounts>, Error> {
        for &(state, chance) in start {
            self.reach(state);
            self.chances[state] += chance;
        }
        let mut step = 0;
        let mut stride = FIRST_CHECK;
        loop {
            if step + stride >= self.weights.len() {
                self.weights.extend(FIRST_WEIGHTS.max(4 * step), meter)?;
            }
            for _ in 0..stride {
                let work = self.advance(step) as f64;
                step += 1;
                self.work += work;
                if self.work > allowed || step > MOST_STEPS {
                    return Ok(None);
                }
                meter.spend(work)?;
            }
            if self.has_settled(step, stride) {
                meter.note(TRUNCATION + (step as f64).sqrt() * 8.0 * f64::EPSILON);
                return Ok(Some(self.take_amounts(step)));
            }
            self.reached.iter().for_each(|&state| self.checked[state] = self.chances[state]);
            stride = FIRST_CHECK.max(step / 4);
        }
    }

    #[inline]
    fn reach(&mut self, state: usize) {
        if !std::mem::replace(&mut self.is_reached[state], true) {
            self.reached.push(state);
        }
    }

    /// Adds a step to the sums, and takes the next. Returns the work.
    fn advance(&mut self, step: usize) -> usize {
        for (series, sums) in self.weights.series.iter().zip(&mut self.sums) {
            let weight = series.at[step];
            if weight > 0.0 {
                self.reached.iter().for_each(|&state| sums[state] += weight * self.chances[state]);
            }
        }
        let mut work = WORK_PER_STEP + self.reached.len() * self.sums.len();
        for position in 0..self.reached.len() {
            let from = self.reached[position];
            let chance = std::mem::take(&mut self.chances[from]);
            if chance >= NEGLIGIBLE {
                let moves = &self.process.states[from].moves;
                let flow = chance / self.rate;
                self.next[from] += chance * self.stays[from];
                for &(to, rate) in moves {
                    self.reach(to);
                    self.next[to] += flow * rate;
                }
                work += moves.len() + 1;
            }
        }
        std::mem::swap(&mut self.chances, &mut self.next);
        work
    }

    /// Whether the chances may be taken to stay as they are from `step` on: their recent drift, kept up
    /// for the mean of the steps that are left, would change no amount.
    fn has_settled(&self, step: usize, stride: usize) -> bool {
        let series = &self.weights.series;
        let (time, ends): (Vec<_>, Vec<_>) =
            series.iter().partition(|series| series.outlet == Outlet::Time);
        let left = self.rate * time[0].beyond[step - 1]
            / ends.iter().map(|series| series.beyond[step - 1]).sum::<f64>();
        let strides = (left / stride as f64).clamp(1.0, f64::MAX);
        series.iter().zip(&self.sums).all(|(series, sums)| {
            let rest = series.beyond[step - 1];
            let is_settled = |&state: &usize| {
                let drift = (self.chances[state] - self.checked[state]).abs();
                drift * rest * strides
                    <= TRUNCATION * (sums[state] + rest * self.chances[state]) + NEGLIGIBLE
            };
            rest < NEGLIGIBLE || self.reached.iter().all(is_settled)
        })
    }

    fn take_amounts(&mut self, step: usize) -> Amounts {
        let mut amounts = Amounts::new();
        for state in self.reached.drain(..) {
            let chance = std::mem::take(&mut self.chances[state]);
            for (series, sums) in self.weights.series.iter().zip(&mut self.sums) {
                let amount = std::mem::take(&mut sums[state]) + series.beyond[step - 1] * chance;
                amounts.extend((amount > NEGLIGIBLE).then_some((state, series.outlet, amount)));
            }
            self.is_reached[state] = false;
            self.checked[state] = 0.0;
        }
        amounts
    }
}
