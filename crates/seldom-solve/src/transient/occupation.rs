//! The distribution of the time spent in a set of states (de Souza e Silva and Gail, 1986).
//!
//! Under uniformization the sojourns are exchangeable. If `i` steps fall in a stretch as long as the
//! budget and `j` in the rest of the horizon, the budget is exceeded with the probability that more
//! than `i` of the `i + j + 1` sojourns are in the set.

use super::poisson::Poisson;
use super::{Side, check_time};
use crate::options::SMALLEST;
use crate::{Chain, Error, Initial, Options, Solution};

/// The share of the sum that its tail may hold: far below the default tolerance, and cheap, since
/// Poisson tails fall fast.
const TRUNCATION: f64 = 1e-12;

/// Bounds memory: a table with a number for each count and state takes 1.6 GB at this size.
const MOST_CELLS: f64 = 2e8;

/// Standard deviations of counts kept beyond the mean, which leave out less than `TRUNCATION`.
const FIRST_SPARE_DEVIATIONS: f64 = 9.0;

/// The relative error from the counts left out that is not worth a second, longer pass.
const MOST_LEFT_OUT: f64 = 100.0 * TRUNCATION;

impl Chain {
    /// The probability of spending more than `budget` in `target` states by `horizon`, or of not.
    ///
    /// It costs a pass over the matrix for each pair of a step in the horizon and one in the budget.
    pub fn stay_exceeds(
        &self,
        initial: &Initial,
        target: &[bool],
        (horizon, budget): (f64, f64),
        side: Side,
        options: &Options,
    ) -> Result<Solution<f64>, Error> {
        self.check(initial, target.len())?;
        let all_steps = check_time(self, horizon)?;
        let budget_steps = check_time(self, budget)?;
        if budget >= horizon || !target.contains(&true) {
            return Ok(Solution::certain(f64::from(side == Side::Complement)));
        }
        // Larger counts only lower the chance of exceeding, but they raise the complement's.
        let mut spare_deviations = FIRST_SPARE_DEVIATIONS;
        loop {
            let counts = budget_steps + spare_deviations * (budget_steps.sqrt() + 2.0);
            let operations = (all_steps + 100.0)
                * counts
                * (self.transition_count() + self.state_count()) as f64;
            if operations > options.effort / 2.0 || counts * self.state_count() as f64 > MOST_CELLS
            {
                return Err(Error::TooLarge(format!(
                    "the distribution of downtime would take {operations:.0e} operations; simulate it"
                )));
            }
            let within = Poisson::new(budget_steps);
            let outside = Poisson::new(all_steps - budget_steps);
            let counts = counts as usize;
            let (value, steps) =
                self.sum_over_counts(initial, target, counts, [&within, &outside], side, options)?;
            if value < SMALLEST {
                return Err(Error::OutOfRange);
            }
            let left_out =
                within.beyond(counts - 1) / if side == Side::Event { 1.0 } else { value };
            if left_out <= MOST_LEFT_OUT {
                let error = left_out + TRUNCATION + steps as f64 * f64::EPSILON;
                return Ok(Solution {
                    value,
                    error,
                    solver: "uniformization",
                    sweeps: steps * counts,
                });
            }
            spare_deviations *= 2.0;
        }
    }

    /// Sums over `i < counts` and all `j`. Returns the sum and the number of steps taken.
    fn sum_over_counts(
        &self,
        initial: &Initial,
        target: &[bool],
        counts: usize,
        [within, outside]: [&Poisson; 2],
        side: Side,
        options: &Options,
    ) -> Result<(f64, usize), Error> {
        // Entry `i + 1` of a state's row is the probability that, of the sojourns after this one, more
        // than `i` (or for the complement, at most `i`) are in the set. Entry 0 stands for `i = -1`.
        let width = counts + 1;
        let uniform = self.uniform_rate();
        let mut fresh = vec![f64::from(side == Side::Complement); width];
        fresh[0] = f64::from(side == Side::Event);
        let mut values = fresh.repeat(self.state_count());
        let mut next = values.clone();
        let row = |state: usize| state * width + usize::from(!target[state])..;
        let mut sum = 0.0;
        for step in 0..outside.support().end + counts {
            options.go_on()?;
            for &(state, probability) in initial {
                let terms = values[row(state)][..counts.min(step + 1)].iter().enumerate();
                sum += probability
                    * terms.map(|(i, v)| v * within.at(i) * outside.at(step - i)).sum::<f64>();
            }
            if step >= counts && outside.beyond(step - counts) <= TRUNCATION * sum {
                return Ok((sum, step));
            }
            for (from, next) in next.chunks_exact_mut(width).enumerate() {
                next[1..].fill(0.0);
                for (to, rate) in
                    self.moves(from).chain([(from, uniform - self.exit_rates()[from])])
                {
                    let probability = rate / uniform;
                    next[1..]
                        .iter_mut()
                        .zip(&values[row(to)])
                        .for_each(|(n, v)| *n += probability * v);
                }
            }
            std::mem::swap(&mut values, &mut next);
        }
        Ok((sum, outside.support().end))
    }
}
