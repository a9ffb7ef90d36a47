//! The chain that the measures of a net share.

use std::sync::OnceLock;

use seldom_core::Quantity;
use seldom_expr::Formula;
use seldom_petri::{CompiledNet, Limits, Markings};
use seldom_solve::{Chain, Options, Solution};
use seldom_structure::LEAST_CHANCE;

use crate::error::Error;
use crate::query::{Finding, Query, Solved, mean_reward, mean_stay};

/// A net's Markov chain. It keeps its long-run distribution once a measure has needed that.
pub struct StateSpace {
    pub(crate) markings: Markings,
    pub(crate) chain: Chain,
    pub(crate) initial: Vec<(usize, f64)>,
    long_run: OnceLock<Solution<Vec<f64>>>,
}

impl StateSpace {
    /// Lists the tangible markings of a net whose delays are all exponential.
    pub fn explore(net: &CompiledNet, limits: &Limits) -> Result<Self, Error> {
        let graph = net.explore(limits)?;
        Ok(Self {
            chain: Chain::from_rates(graph.rates)?,
            markings: graph.markings,
            initial: graph.initial,
            long_run: OnceLock::new(),
        })
    }

    /// Answers `query`, on the `net` that was explored.
    pub fn solve(
        &self,
        net: &CompiledNet,
        query: &Query,
        options: &Options,
    ) -> Result<Solved, Error> {
        let target = self.satisfying(&query.reward);
        let solution = self.value(net, query, &target, options)?;
        let finding = match query.quantity {
            _ if !target.contains(&true) => Some(Finding::NeverHolds),
            Quantity::LongRun => self.ends_inside(&target).then_some(Finding::HoldsForGood),
            Quantity::MeanTimeToHit => solution.value.is_infinite().then_some(Finding::MayBeMissed),
            _ => None,
        };
        Ok(Solved { solution, states: target.len(), finding })
    }

    fn value(
        &self,
        net: &CompiledNet,
        query: &Query,
        target: &[bool],
        options: &Options,
    ) -> Result<Solution<f64>, Error> {
        let Self { chain, initial, .. } = self;
        Ok(match query.quantity {
            Quantity::LongRun => self.average(&self.markings.map(query.earnings()), options)?,
            Quantity::Throughput(event) => {
                self.average(&net.firing_rates(&self.markings, event)?, options)?
            }
            Quantity::MeanTimeBetween => {
                self.average(&self.entry_rates(target), options)?.map(f64::recip)
            }
            Quantity::MeanStay => mean_stay(
                self.average(&self.markings.map(query.earnings()), options)?,
                self.average(&self.entry_rates(target), options)?,
            )?,
            Quantity::MeanTimeToHit => chain.mean_time_to(initial, target, options)?,
            Quantity::HitBy(time) => chain.hit_by(initial, target, time, query.side, options)?,
            Quantity::At(time) => {
                chain.reward_at(initial, &self.markings.map(query.earnings()), time, options)?
            }
            Quantity::Over(time) => {
                chain.reward_over(initial, &self.markings.map(query.earnings()), time, options)?
            }
            Quantity::StayExceeds { horizon, budget } => {
                chain.stay_exceeds(initial, target, (horizon, budget), query.side, options)?
            }
            Quantity::HitBeforeStop => {
                let stop = self.satisfying(query.stop.as_ref().unwrap_or(&Formula::Constant(0.0)));
                chain.hit_before(initial, target, &stop, options)?
            }
            other => return Err(Error::Declined(format!("a chain is not solved for {other:?}"))),
        })
    }

    fn satisfying(&self, condition: &Formula) -> Vec<bool> {
        let condition = condition.compile();
        self.markings.map(|marking| condition.holds(marking))
    }

    /// For each state, the rate at which it enters `target` from outside.
    fn entry_rates(&self, target: &[bool]) -> Vec<f64> {
        let entering = |state: usize| {
            let moves = self.chain.moves(state).filter(|&(to, _)| target[to] && !target[state]);
            moves.fold(0.0, |sum, (_, rate)| sum + rate)
        };
        (0..target.len()).map(entering).collect()
    }

    /// Whether all of the long run is spent in `target`.
    fn ends_inside(&self, target: &[bool]) -> bool {
        self.long_run.get().is_some_and(|shares| {
            shares.value.iter().zip(target).all(|(&share, &holds)| holds || share == 0.0)
        })
    }

    /// The long-run share of time in each state, which is zero only if it is left for good.
    pub(crate) fn long_run(&self, options: &Options) -> Result<&Solution<Vec<f64>>, Error> {
        if let Some(known) = self.long_run.get() {
            return Ok(known);
        }
        let mut shares = self.chain.long_run(&self.initial, options)?;
        if shares.value.contains(&0.0) {
            let recurrent = shares.value.iter_mut().zip(self.chain.recurrent(&self.initial)?);
            recurrent
                .filter(|&(_, recurs)| recurs)
                .for_each(|(share, _)| *share = share.max(LEAST_CHANCE));
        }
        Ok(self.long_run.get_or_init(|| shares))
    }

    /// The long-run mean of a reward for each state.
    fn average(&self, rewards: &[f64], options: &Options) -> Result<Solution<f64>, Error> {
        mean_reward(self.long_run(options)?, rewards)
    }
}
