//! The whole distribution at many times, each found from work that was done for the others.

use std::borrow::Cow;
use std::collections::BTreeMap;

use nalgebra::{DMatrix, DVector};

use super::check_time;
use super::poisson::Poisson;
use crate::{Chain, Error, Initial, Options, Solution};

/// Up to this many states, squaring a dense matrix takes some milliseconds, and stiffness then costs nothing.
pub(super) const MOST_DENSE_STATES: usize = 400;

/// The entries of all the matrices or distributions that are kept: 256 MB.
const MOST_KEPT: usize = 32 << 20;

/// Smaller chances are dropped. They are far below any that is reported, and arithmetic on them is slow.
const NEGLIGIBLE: f64 = 1e-300;

/// The distribution of a chain as a function of time. Chances below 1e-280 lose their digits.
pub struct Evolution<'c> {
    chain: Cow<'c, Chain>,
    /// The distributions so far, by the bits of their mean numbers of steps, each with its error.
    known: BTreeMap<u64, (DVector<f64>, f64)>,
    /// For a small chain: entry `k` takes a distribution on by a time of `2^k` steps.
    powers: Vec<DMatrix<f64>>,
    work: f64,
}

impl Chain {
    /// The distribution from `initial`, for many times.
    pub fn evolution(&self, initial: &Initial) -> Result<Evolution<'_>, Error> {
        self.check(initial, self.state_count())?;
        Ok(Evolution::new(Cow::Borrowed(self), initial))
    }
}

fn flush(chances: &mut [f64]) {
    chances.iter_mut().filter(|chance| **chance < NEGLIGIBLE).for_each(|chance| *chance = 0.0);
}

impl<'c> Evolution<'c> {
    pub(super) fn new(chain: Cow<'c, Chain>, initial: &Initial) -> Self {
        let mut start = DVector::zeros(chain.state_count());
        initial.iter().for_each(|&(state, chance)| start[state] += chance);
        Self { chain, known: [(0, (start, 0.0))].into(), powers: Vec::new(), work: 0.0 }
    }

    /// The chance of each state at `time`. All the calls together may spend the effort of one solution.
    pub fn at(&mut self, time: f64, options: &Options) -> Result<Solution<Vec<f64>>, Error> {
        let mean = check_time(&self.chain, time)? + 0.0;
        let (chances, error) = match self.chain.state_count() <= MOST_DENSE_STATES {
            true => self.by_powers(mean, options)?,
            false => self.by_steps(mean, options)?,
        };
        Ok(Solution::new(chances.data.into(), error, "uniformization"))
    }

    /// Goes on from the nearest earlier time.
    fn by_steps(&mut self, mean: f64, options: &Options) -> Result<(DVector<f64>, f64), Error> {
        let (&bits, (earlier, error)) = self
            .known
            .range(..=mean.to_bits())
            .next_back()
            .unwrap_or_else(|| unreachable!("time zero is known"));
        let gap = mean - f64::from_bits(bits);
        self.work += gap * (self.chain.transition_count() + self.chain.state_count()) as f64;
        if self.work > options.effort / 10.0 {
            return Err(too_stiff());
        }
        let (chances, steps) = self.advanced(earlier.clone(), gap, options)?;
        let found = (chances, error + steps as f64 * f64::EPSILON);
        if self.known.len() * self.chain.state_count() < MOST_KEPT {
            self.known.insert(mean.to_bits(), found.clone());
        }
        Ok(found)
    }

    /// Takes the fraction of a step by its series, and the whole steps by their binary digits.
    fn by_powers(&mut self, mean: f64, options: &Options) -> Result<(DVector<f64>, f64), Error> {
        let (mut chances, steps) =
            self.advanced(self.known[&0].0.clone(), mean.fract(), options)?;
        let mut whole = mean.trunc();
        let mut digits = 0;
        while whole > 0.0 {
            if digits == self.powers.len() {
                self.add_power(options)?;
            }
            let half = (whole / 2.0).trunc();
            if 2.0 * half < whole {
                chances = &self.powers[digits] * chances;
                flush(chances.as_mut_slice());
            }
            whole = half;
            digits += 1;
        }
        // A chance near exp(-x) magnifies the error of its exponent x times.
        let roundings = digits as f64 * (chances.len() as f64).sqrt() * -NEGLIGIBLE.ln();
        Ok((chances, (steps as f64 + roundings) * f64::EPSILON))
    }

    /// Sums are reset to 1 after each product, since an error in them would double every time.
    fn add_power(&mut self, options: &Options) -> Result<(), Error> {
        options.go_on()?;
        let count = self.chain.state_count();
        if self.powers.len() * count * count > MOST_KEPT {
            return Err(too_stiff());
        }
        let mut power = match self.powers.last() {
            Some(last) => last * last,
            None => {
                let from = |state| {
                    Ok(self
                        .advanced(
                            DVector::from_fn(count, |own, _| f64::from(own == state)),
                            1.0,
                            options,
                        )?
                        .0)
                };
                DMatrix::from_columns(&(0..count).map(from).collect::<Result<Vec<_>, Error>>()?)
            }
        };
        power.column_iter_mut().for_each(|mut column| column /= column.sum());
        flush(power.as_mut_slice());
        self.powers.push(power);
        Ok(())
    }

    /// The distribution a time of `mean` steps later, and the steps that were summed for it.
    fn advanced(
        &self,
        mut chances: DVector<f64>,
        mean: f64,
        options: &Options,
    ) -> Result<(DVector<f64>, usize), Error> {
        // Below one step the weights at least halve each time, and need no table.
        let poisson = (mean > 1.0).then(|| Poisson::new(mean));
        let mut weight = (-mean).exp();
        let uniform = self.chain.uniform_rate();
        let mut sum = DVector::zeros(chances.len());
        let mut next = chances.clone();
        let mut reached = 0;
        for step in 0.. {
            sum.axpy(poisson.as_ref().map_or(weight, |poisson| poisson.at(step)), &chances, 1.0);
            weight *= mean / (step + 1) as f64;
            let beyond = poisson.as_ref().map_or(2.0 * weight, |poisson| poisson.beyond(step));
            // Once a step reaches no new state, the tail is judged against the least chance.
            let is_summed = beyond < f64::EPSILON && {
                let positive = || sum.iter().filter(|&&chance| chance > 0.0);
                std::mem::replace(&mut reached, positive().count()) == reached
                    && positive().all(|chance| beyond < f64::EPSILON * chance)
            };
            if is_summed || beyond < NEGLIGIBLE {
                return Ok((sum, step));
            }
            if step % super::uniformization::CHECK_EVERY == 0 {
                options.go_on()?;
            }
            next.fill(0.0);
            for (from, &chance) in
                chances.iter().enumerate().filter(|&(_, &chance)| chance >= NEGLIGIBLE)
            {
                next[from] += chance * (1.0 - self.chain.exit_rates()[from] / uniform);
                self.chain.moves(from).for_each(|(to, rate)| next[to] += chance * (rate / uniform));
            }
            std::mem::swap(&mut chances, &mut next);
        }
        unreachable!("the weights run out")
    }
}

pub(super) fn too_stiff() -> Error {
    Error::TooLarge("a part is too large and too stiff to be followed through time".to_owned())
}
