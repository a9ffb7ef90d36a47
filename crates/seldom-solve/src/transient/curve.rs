//! One measure at many times, from one uniformization whose steps are kept.

use std::borrow::Cow;

use super::evolution::{Evolution, MOST_DENSE_STATES, too_stiff};
use super::poisson::Poisson;
use super::uniformization::{
    CHECK_EVERY, LIMIT_MARGIN, absorption_limit, common_ratio, first_values, step_back,
};
use super::{Side, Wanted, check_time, evaluate, squaring};
use crate::options::SMALLEST;
use crate::{Chain, Error, Initial, Options, Solution};

/// The kept steps take 24 bytes each.
const MOST_STEPS: f64 = 1e6;

/// Stepping is tried for as long as this many solutions by squaring take, since a limit would serve
/// every later time too.
const TRIAL_SOLUTIONS: f64 = 2.0;

/// And for this many steps at least, in which a chain whose repairs differ a hundredfold settles.
const LEAST_TRIAL: usize = 4096;

/// A term that can add no more than this share of the sum is lost in rounding, with all those after it.
const NEGLIGIBLE_TERM: f64 = 1e-19;

/// Ratios cannot be expected to agree better than this, whatever the tolerance.
const LEAST_SPREAD: f64 = 64.0 * f64::EPSILON;

/// What the chain has come to after some steps.
#[derive(Clone, Copy)]
struct Step {
    /// The expected reward; or with a target, the chance of entering it in the next step.
    reward: f64,
    surviving: f64,
    absorbed: f64,
}

/// From `step` on, the reward is `ratio` times the chance of surviving.
#[derive(Clone, Copy)]
struct Limit {
    step: usize,
    ratio: f64,
    spread: f64,
    /// The chance of being absorbed in each step.
    leak: f64,
}

impl Limit {
    /// A bound on what the steps before it add to a value, or to its closed form (Chernoff's).
    fn early_weight(self, mean: f64) -> f64 {
        let steps = self.step as f64;
        match self.step {
            0 => 0.0,
            _ if mean <= steps => f64::INFINITY,
            _ => (steps - mean + steps * ((mean / steps).ln() - (-self.leak).ln_1p())).exp(),
        }
    }
}

/// A measure as a function of time. A value below 1e-280 is given as 0.
pub struct Curve<'c> {
    chain: Cow<'c, Chain>,
    initial: Vec<(usize, f64)>,
    /// `None` if state 0 is the target.
    rewards: Option<Vec<f64>>,
    values: [Vec<[f64; 2]>; 2],
    steps: Vec<Step>,
    limit: Option<Limit>,
    evolution: Option<Evolution<'c>>,
    /// What solving single times has taken.
    work: f64,
}

impl Chain {
    /// [`hit_by`](Self::hit_by), for many times.
    pub fn hitting_curve(
        &self,
        initial: &Initial,
        target: &[bool],
    ) -> Result<Curve<'static>, Error> {
        self.check(initial, target.len())?;
        let (chain, initial) = self.passage(initial, |state| !target[state]).absorbing(initial);
        Ok(Curve::new(Cow::Owned(chain), initial, None))
    }

    /// The chance of being in one of the `chosen` states, for many times.
    pub fn occupancy_curve(&self, initial: &Initial, chosen: &[bool]) -> Result<Curve<'_>, Error> {
        self.check(initial, chosen.len())?;
        let rewards = chosen.iter().copied().map(f64::from).collect();
        Ok(Curve::new(Cow::Borrowed(self), initial.to_vec(), Some(rewards)))
    }
}

fn wanted(rewards: &Option<Vec<f64>>, side: Side) -> Wanted<'_> {
    rewards.as_deref().map_or(Wanted::Absorbed(side), Wanted::RewardAt)
}

impl<'c> Curve<'c> {
    fn new(chain: Cow<'c, Chain>, initial: Vec<(usize, f64)>, rewards: Option<Vec<f64>>) -> Self {
        let values = first_values(&chain, wanted(&rewards, Side::Event));
        Self {
            chain,
            initial,
            rewards,
            values: [values.clone(), values],
            steps: Vec::new(),
            limit: None,
            evolution: None,
            work: 0.0,
        }
    }

    /// The value at `time`. Only a curve of hitting has a complement.
    pub fn at(&mut self, time: f64, side: Side, options: &Options) -> Result<Solution<f64>, Error> {
        if self.rewards.is_some() && side == Side::Complement {
            return Err(Error::Invalid(
                "choose the other states for the complement of an occupancy".into(),
            ));
        }
        let mean = check_time(&self.chain, time)?;
        let solution = match self.by_steps(mean, side, options) {
            Err(Error::TooLarge(_)) => self.unsettled(time, mean, side, options),
            outcome => outcome,
        };
        match solution {
            Ok(Solution { value: ..SMALLEST, .. }) | Err(Error::OutOfRange) => {
                Ok(Solution::certain(0.0))
            }
            outcome => outcome,
        }
    }

    /// For a chain that is stiff, and finds no limit.
    fn unsettled(
        &mut self,
        time: f64,
        mean: f64,
        side: Side,
        options: &Options,
    ) -> Result<Solution<f64>, Error> {
        let wanted = wanted(&self.rewards, side);
        if self.chain.state_count() <= MOST_DENSE_STATES {
            let evolution = self
                .evolution
                .get_or_insert_with(|| Evolution::new(self.chain.clone(), &self.initial));
            let mean_reward = |chances: Vec<f64>| {
                chances.iter().enumerate().map(|(state, p)| p * wanted.reward(state)).sum()
            };
            return Ok(evolution.at(time, options)?.map(mean_reward));
        }
        // Each time is now a solution of its own. One may have all of the effort, but many may not.
        if self.work > options.effort / 10.0 {
            return Err(too_stiff());
        }
        let stepping = mean * self.chain.transition_count() as f64;
        self.work += squaring::cost(&self.chain, mean).map_or(stepping, |cost| cost.min(stepping));
        evaluate(&self.chain, &self.initial, wanted, time, options)
    }

    fn by_steps(
        &mut self,
        mean: f64,
        side: Side,
        options: &Options,
    ) -> Result<Solution<f64>, Error> {
        let lower_end = Poisson::lower_end(mean);
        while self.limit.is_none() && (self.steps.len() as f64) < lower_end {
            self.advance(mean, options)?;
        }
        let settled = self.limit.and_then(|limit| {
            let (value, error) = self.in_the_limit(limit, mean, side);
            (limit.early_weight(mean) <= NEGLIGIBLE_TERM * value.max(SMALLEST))
                .then_some((value, error))
        });
        let (value, error) = settled.map_or_else(|| self.series(mean, side, options), Ok)?;
        let sweeps = self.limit.map_or(self.steps.len(), |limit| limit.step);
        let error = error + (sweeps + CHECK_EVERY) as f64 * f64::EPSILON;
        Ok(Solution { value, error, solver: "uniformization", sweeps })
    }

    /// Adds a step, on the way to a horizon of `mean` steps.
    fn advance(&mut self, mean: f64, options: &Options) -> Result<(), Error> {
        let step = self.steps.len();
        let absorbed = match self.steps.last() {
            Some(last) => last.absorbed + last.reward,
            None => self
                .initial
                .iter()
                .filter(|&&(state, _)| state == 0)
                .fold(0.0, |sum, &(_, p)| sum + p),
        };
        if let Some(limit) = self.limit {
            let surviving = self.steps[limit.step].surviving
                * ((step - limit.step) as f64 * (-limit.leak).ln_1p()).exp();
            self.steps.push(Step { reward: limit.ratio * surviving, surviving, absorbed });
            return Ok(());
        }
        if step.is_multiple_of(CHECK_EVERY) {
            options.go_on()?;
            let work = step * (self.chain.transition_count() + 4 * self.chain.state_count());
            let allowed = squaring::cost(&self.chain, mean)
                .map_or(f64::INFINITY, |cost| TRIAL_SOLUTIONS * cost);
            let is_dear = step > LEAST_TRIAL && work as f64 > allowed;
            if is_dear || work as f64 > options.effort / 10.0 || step as f64 > MOST_STEPS {
                return Err(Error::TooLarge(String::new()));
            }
            let agreed =
                common_ratio(&self.values[0], (options.tolerance / LIMIT_MARGIN).max(LEAST_SPREAD));
            let leak = |ratio| if self.rewards.is_none() { ratio } else { 0.0 };
            self.limit =
                agreed.map(|(ratio, spread)| Limit { step, ratio, spread, leak: leak(ratio) });
        }
        let [values, next] = &mut self.values;
        let [reward, surviving] =
            [0, 1].map(|lane| self.initial.iter().map(|&(state, p)| p * values[state][lane]).sum());
        self.steps.push(Step { reward, surviving, absorbed });
        step_back(&self.chain, self.chain.uniform_rate(), values, next);
        self.values.swap(0, 1);
        Ok(())
    }

    fn in_the_limit(
        &self,
        Limit { step, ratio, spread, .. }: Limit,
        mean: f64,
        side: Side,
    ) -> (f64, f64) {
        let Step { surviving, absorbed, .. } = self.steps[step];
        match self.rewards {
            Some(_) => (ratio, spread),
            None => {
                absorption_limit(side, [absorbed, surviving], [step as f64, mean], ratio, spread)
            }
        }
    }

    /// The Poisson-weighted sum, outwards from the likeliest step. No step's value is above 1.
    fn series(&mut self, mean: f64, side: Side, options: &Options) -> Result<(f64, f64), Error> {
        let mode = mean as usize;
        let mut sum = 0.0;
        let mut total = 0.0;
        for is_rising in [true, false] {
            let mut step = mode;
            let mut weight = 1.0;
            loop {
                if is_rising || step < mode {
                    sum += weight * self.value_at(step, mean, side, options)?;
                    total += weight;
                }
                weight *=
                    if is_rising { mean / (step + 1) as f64 } else { step as f64 / mean.max(1.0) };
                if weight <= NEGLIGIBLE_TERM * sum.max(SMALLEST) {
                    break;
                }
                step = if is_rising { step + 1 } else { step - 1 };
            }
        }
        let error = self
            .limit
            .map_or(0.0, |limit| limit.spread * (1.0 + mean * limit.leak).min(-SMALLEST.ln()));
        Ok((sum / total, error))
    }

    #[inline]
    fn value_at(
        &mut self,
        step: usize,
        mean: f64,
        side: Side,
        options: &Options,
    ) -> Result<f64, Error> {
        while self.steps.len() <= step {
            self.advance(mean, options)?;
        }
        Ok(match (&self.rewards, side) {
            (Some(_), _) => self.steps[step].reward,
            (None, Side::Event) => self.steps[step].absorbed,
            (None, Side::Complement) => self.steps[step].surviving,
        })
    }
}
