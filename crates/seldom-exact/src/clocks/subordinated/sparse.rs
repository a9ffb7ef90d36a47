//! A period of one layer with any number of states, by uniformization.

use seldom_solve::sprs::{CsMatI, TriMatI};

use super::weights::Weights;
use super::{Amounts, Meter, NEGLIGIBLE, Spread, Subordinated};
use crate::clocks::rules::Outlet;
use crate::error::Error;

/// Leaves every state a chance of staying put in a step, so that the chances can settle.
const UNIFORM_MARGIN: f64 = 1.02;

/// The steps that are left out may change an amount by this share of the tolerance, or by what rounding does.
const TRUNCATION_SHARE: f64 = 1e-3;
const LEAST_TRUNCATION: f64 = 1e-14;

/// The first look at the tail comes after these steps, and each later one after a quarter more.
const FIRST_CHECK: usize = 8;

/// Or after this many, so that an interruption is soon seen.
const MOST_STRIDE: usize = 256;

/// Weights are worked out for this many steps at first, and then for twice as many as are taken.
const FIRST_WEIGHTS: usize = 128;

/// The weights of more steps take too much memory.
const MOST_STEPS: usize = 20_000_000;

/// A step takes as long as visiting this many entries, even with no state.
const WORK_PER_STEP: usize = 10;

/// Chances are kept this much too large, since products that underflow are very slow. A weight may be 1e170.
const SCALE: f64 = 1e130;

/// The uniformized chain, whose weights serve every start. Its vectors are zero but for the states that
/// are `reached`.
pub(super) struct Walk {
    rate: f64,
    /// The chance of each move in a step, among them that of staying: by source, and by target.
    rows: CsMatI<f64, u32, usize>,
    columns: CsMatI<f64, u32, usize>,
    weights: Weights,
    reached: Vec<usize>,
    is_reached: Vec<bool>,
    chances: Vec<f64>,
    next: Vec<f64>,
    /// The chances at the last look at the tail.
    checked: Vec<f64>,
    sums: Vec<Vec<f64>>,
    work: f64,
}

impl Walk {
    pub fn new(process: &Subordinated<'_>, meter: &mut Meter<'_>) -> Result<Self, Error> {
        let rate = Some(UNIFORM_MARGIN * process.fastest_rate()).filter(|&rate| rate > 0.0);
        let rate = rate.unwrap_or_else(|| process.usual_length().recip());
        let weights = Weights::new(process, rate, meter)?;
        let count = process.states.len();
        let mut step = TriMatI::<f64, u32>::new((count, count));
        for (from, state) in process.states.iter().enumerate() {
            let row = state.moves.iter().copied().chain([(from, rate - state.exit_rate())]);
            row.for_each(|(to, own)| step.add_triplet(from, to, own / rate));
        }
        Ok(Self {
            rate,
            rows: step.to_csr(),
            columns: step.to_csc(),
            reached: Vec::new(),
            is_reached: vec![false; count],
            chances: vec![0.0; count],
            next: vec![0.0; count],
            checked: vec![0.0; count],
            sums: vec![vec![0.0; count]; weights.series.len()],
            weights,
            work: 0.0,
        })
    }

    /// `None` if it would take more than this `work`.
    pub fn solve(
        &mut self,
        process: &Subordinated<'_>,
        starts: &[Spread],
        work: f64,
        meter: &mut Meter<'_>,
    ) -> Result<Option<Vec<Amounts>>, Error> {
        let mut found = Vec::new();
        self.work = 0.0;
        for (done, start) in starts.iter().enumerate() {
            // The starts differ in their work, so each may take more than its share.
            let allowed = work * ((done + 1) as f64 / starts.len() as f64).powf(0.75);
            let steps = self.step_from(process, start, allowed, meter)?;
            let amounts = self.take_amounts(steps.unwrap_or(1));
            if steps.is_none() {
                return Ok(None);
            }
            found.push(amounts);
        }
        Ok(Some(found))
    }

    /// Returns the steps that were needed.
    fn step_from(
        &mut self,
        process: &Subordinated<'_>,
        start: &Spread,
        allowed: f64,
        meter: &mut Meter<'_>,
    ) -> Result<Option<usize>, Error> {
        for &(state, chance) in start {
            self.reach(state);
            self.chances[state] += SCALE * chance;
        }
        let truncation = (TRUNCATION_SHARE * meter.options.tolerance).max(LEAST_TRUNCATION);
        let mut step = 0;
        let mut stride = FIRST_CHECK;
        loop {
            if step + stride >= self.weights.len() {
                self.weights.extend(process, FIRST_WEIGHTS.max(2 * step), meter)?;
            }
            let mut work = 0.0;
            for _ in 0..stride {
                let is_wide = 2 * self.reached.len() > self.chances.len();
                work += if is_wide { self.gather(step) } else { self.scatter(step) } as f64;
                std::mem::swap(&mut self.chances, &mut self.next);
                step += 1;
                if self.work + work > allowed || step > MOST_STEPS {
                    return Ok(None);
                }
            }
            self.work += work;
            meter.spend(work)?;
            if self.has_settled(step, stride, truncation) {
                meter.note(truncation + (step as f64).sqrt() * 8.0 * f64::EPSILON);
                return Ok(Some(step));
            }
            self.reached.iter().for_each(|&state| self.checked[state] = self.chances[state]);
            stride = (step / 4).clamp(FIRST_CHECK, MOST_STRIDE);
        }
    }

    fn reach(&mut self, state: usize) {
        if !std::mem::replace(&mut self.is_reached[state], true) {
            self.reached.push(state);
        }
    }

    /// Adds a step to the sums, and takes the next from the few states that are reached. Returns the work.
    fn scatter(&mut self, step: usize) -> usize {
        let mut work = WORK_PER_STEP + self.reached.len();
        for (series, sums) in self.weights.series.iter().zip(&mut self.sums) {
            self.reached
                .iter()
                .for_each(|&state| sums[state] += series.at[step] * self.chances[state]);
        }
        for position in 0..self.reached.len() {
            let from = self.reached[position];
            let chance = std::mem::take(&mut self.chances[from]);
            if chance >= SCALE * NEGLIGIBLE {
                for entry in self.rows.indptr().outer_inds_sz(from) {
                    let to = self.rows.indices()[entry] as usize;
                    self.reach(to);
                    self.next[to] += chance * self.rows.data()[entry];
                    work += 2;
                }
            }
        }
        work
    }

    /// The same for all the states, which is several times quicker for each.
    fn gather(&mut self, step: usize) -> usize {
        if self.reached.len() < self.chances.len() {
            (0..self.chances.len()).for_each(|state| self.reach(state));
        }
        for (series, sums) in self.weights.series.iter().zip(&mut self.sums) {
            let weight = series.at[step];
            sums.iter_mut().zip(&self.chances).for_each(|(sum, chance)| *sum += weight * chance);
        }
        let starts = self.columns.indptr();
        for (next, ends) in self.next.iter_mut().zip(starts.raw_storage().windows(2)) {
            let sources = self.columns.indices()[ends[0]..ends[1]]
                .iter()
                .zip(&self.columns.data()[ends[0]..ends[1]]);
            let chance =
                sources.fold(0.0, |sum, (&from, own)| sum + own * self.chances[from as usize]);
            *next = if chance < SCALE * NEGLIGIBLE { 0.0 } else { chance };
        }
        self.chances.fill(0.0);
        WORK_PER_STEP + self.columns.nnz()
    }

    /// Whether the chances may be taken to stay as they are from `step` on: their recent drift, kept up
    /// for the mean of the steps that are left, would change no amount.
    fn has_settled(&self, step: usize, stride: usize, truncation: f64) -> bool {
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
                    <= truncation * (sums[state] + rest * self.chances[state]) + SCALE * NEGLIGIBLE
            };
            rest < NEGLIGIBLE || self.reached.iter().all(is_settled)
        })
    }

    fn take_amounts(&mut self, steps: usize) -> Amounts {
        let mut amounts = Amounts::new();
        for state in self.reached.drain(..) {
            let chance = std::mem::take(&mut self.chances[state]);
            for (series, sums) in self.weights.series.iter().zip(&mut self.sums) {
                let amount =
                    (std::mem::take(&mut sums[state]) + series.beyond[steps - 1] * chance) / SCALE;
                amounts.extend((amount > NEGLIGIBLE).then_some((state, series.outlet, amount)));
            }
            self.is_reached[state] = false;
            self.checked[state] = 0.0;
        }
        amounts
    }
}
