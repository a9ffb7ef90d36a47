//! Exact measures from a net's Markov chain.

use seldom_core::Quantity;
use seldom_expr::Formula;
use seldom_petri::{CompiledNet, Limits, Markings};
use seldom_solve::{Chain, Error, Options, Side, Solution};

use super::query::Query;
use crate::Answer;
use crate::error::Failure;

/// A long-run sum below this may have lost terms to underflow.
const SMALLEST: f64 = 1e-270;

/// The chain that all the measures of a run share.
pub(super) struct StateSpace {
    markings: Markings,
    chain: Chain,
    initial: Vec<(usize, f64)>,
    long_run: Option<Solution<Vec<f64>>>,
}

impl StateSpace {
    pub fn explore(net: &CompiledNet, limits: &Limits) -> Result<Self, Failure> {
        let graph = net.explore(limits)?;
        Ok(Self {
            chain: Chain::from_rates(graph.rates)?,
            markings: graph.markings,
            initial: graph.initial,
            long_run: None,
        })
    }

    fn satisfying(&self, condition: &Formula) -> Vec<bool> {
        let condition = condition.compile();
        self.markings.map(|marking| condition.holds(marking))
    }

    pub fn solve(
        &mut self,
        net: &CompiledNet,
        query: &Query,
        side: Side,
        options: &Options,
    ) -> Result<Answer, Failure> {
        let target = self.satisfying(&query.reward);
        let reward = query.reward.compile();
        let rewards = || match side {
            Side::Event => self.markings.map(|m| reward.evaluate(m) + 0.0),
            Side::Complement => target.iter().map(|&holds| f64::from(!holds)).collect(),
        };
        let (chain, initial) = (&self.chain, &self.initial[..]);
        let entry_rates = || -> Vec<f64> {
            let entering = |state: usize| {
                chain.moves(state).filter(|&(to, _)| target[to]).fold(0.0, |sum, (_, r)| sum + r)
            };
            (0..target.len())
                .map(|state| if target[state] { 0.0 } else { entering(state) })
                .collect()
        };
        let solution = match query.quantity {
            Quantity::LongRun => self.average(&rewards(), options)?,
            Quantity::Throughput(event) => {
                self.average(&net.firing_rates(&self.markings, event)?, options)?
            }
            Quantity::MeanTimeBetween => self.average(&entry_rates(), options)?.map(f64::recip),
            Quantity::MeanStay => {
                let (rewards, entry_rates) = (rewards(), entry_rates());
                let (share, mut frequency) =
                    (self.average(&rewards, options)?, self.average(&entry_rates, options)?);
                if share.value == 0.0 {
                    return Err(Failure::input(
                        "the system is never down in the long run, so an outage has no mean length",
                    ));
                }
                frequency.error += share.error;
                frequency.map(|frequency| share.value / frequency)
            }
            Quantity::MeanTimeToHit => chain.mean_time_to(initial, &target, options)?,
            Quantity::HitBy(time) => chain.hit_by(initial, &target, time, side, options)?,
            Quantity::At(time) => chain.reward_at(initial, &rewards(), time, options)?,
            Quantity::Over(time) => chain.reward_over(initial, &rewards(), time, options)?,
            Quantity::StayExceeds { horizon, budget } => {
                chain.stay_exceeds(initial, &target, (horizon, budget), side, options)?
            }
            _ => {
                let stop = query
                    .stop
                    .as_ref()
                    .map_or_else(|| vec![false; target.len()], |stop| self.satisfying(stop));
                chain.hit_before(initial, &target, &stop, options)?
            }
        };
        let mut answer = Answer::solved(solution, Some(target.len()));
        if query.is_down && !target.contains(&true) {
            answer.warnings.push(format!(
                "`down` can never hold: it is false in all {} reachable markings",
                target.len()
            ));
        } else if query.is_down && query.quantity == Quantity::LongRun && self.ends_inside(&target)
        {
            answer.warnings.push("sooner or later the system is down for good, since some failure is never mended; `mttf` and `unreliability(t)` say when".to_owned());
        } else if answer.infinite && query.quantity == Quantity::MeanTimeToHit {
            answer
                .warnings
                .push("the net can reach markings from which it never goes down".to_owned());
        }
        Ok(answer)
    }

    /// Whether all of the long run is spent in `target`.
    fn ends_inside(&self, target: &[bool]) -> bool {
        self.long_run.as_ref().is_some_and(|shares| {
            shares.value.iter().zip(target).all(|(&share, &holds)| holds || share == 0.0)
        })
    }

    /// The long-run mean of a reward for each state.
    fn average(&mut self, rewards: &[f64], options: &Options) -> Result<Solution<f64>, Failure> {
        let shares = match &mut self.long_run {
            Some(known) => known,
            unknown => unknown.insert(self.chain.long_run(&self.initial, options)?),
        };
        let terms = shares
            .value
            .iter()
            .zip(rewards)
            .filter(|&(&share, _)| share > 0.0)
            .map(|(share, reward)| share * reward);
        let (sum, size) =
            terms.fold((0.0, 0.0), |(sum, size), term| (sum + term, size + term.abs()));
        if !size.is_finite() {
            return Err(Failure::input(
                "the expression is infinite or not a number in some reachable marking",
            ));
        }
        if size < SMALLEST
            && self
                .chain
                .recurrent(&self.initial)?
                .iter()
                .zip(rewards)
                .any(|(&kept, &r)| kept && r != 0.0)
        {
            return Err(Error::OutOfRange.into());
        }

        // Rewards of both signs cancel, and that magnifies the error.
        let mut solution = Solution::new(
            sum,
            shares.error * if size > 0.0 { size / sum.abs() } else { 0.0 },
            shares.solver,
        );
        solution.sweeps = shares.sweeps;
        Ok(solution)
    }
}

/// A measure at time zero, which no delay has a part in.
pub(super) fn at_the_start(
    net: &CompiledNet,
    query: &Query,
    side: Side,
) -> Result<Answer, Failure> {
    let starts = net.first_markings()?;
    let target = query.reward.compile();
    let counted =
        || starts.iter().filter(|(start, _)| target.holds(start) == (side == Side::Event));
    let value = counted().fold(0.0, |sum, (_, chance)| sum + chance);
    if value < SMALLEST && counted().next().is_some() {
        return Err(Error::OutOfRange.into());
    }
    let error = f64::EPSILON * starts.len() as f64;
    Ok(Answer::solved(Solution::new(value, error, "the first markings"), Some(starts.len())))
}
