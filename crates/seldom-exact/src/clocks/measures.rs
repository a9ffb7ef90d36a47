//! The measures of a regenerative net.

use seldom_core::{Event, Quantity};
use seldom_petri::Successors;
use seldom_solve::{Options, Solution};
use seldom_structure::both;

use super::Regenerative;
use super::embedded::{Embedded, Stage};
use super::markings::exponentials;
use super::row::Tally;
use crate::error::Error;
use crate::query::{Finding, Query, Solved, in_range, mean_reward, mean_stay};

impl Regenerative {
    /// The net must have the query's horizon, and for a first passage it must stop at the end of that.
    pub fn solve(&self, query: &Query, options: &Options) -> Result<Solved, Error> {
        let reward = query.reward.compile();
        let target = Vec::from_iter(self.markings().map(|marking| reward.holds(marking)));
        let solution = self.value(query, &target, options)?;
        if self.graph.rules.is_cut && !solution.value.is_normal() {
            return Err(seldom_solve::Error::OutOfRange.into());
        }
        let finding = match query.quantity {
            _ if self.has_horizon() => None,
            _ if !target.contains(&true) => Some(Finding::NeverHolds),
            Quantity::LongRun => self.ends_inside(&target).then_some(Finding::HoldsForGood),
            Quantity::MeanTimeToHit => solution.value.is_infinite().then_some(Finding::MayBeMissed),
            _ => None,
        };
        Ok(Solved { solution, states: self.graph.states.len(), finding })
    }

    fn value(
        &self,
        query: &Query,
        target: &[bool],
        options: &Options,
    ) -> Result<Solution<f64>, Error> {
        let earned = query.earnings();
        let rewards = Vec::from_iter(self.markings().map(earned));
        let truths = || Vec::from_iter(rewards.iter().map(|&reward| f64::from(reward != 0.0)));
        match query.quantity {
            Quantity::LongRun => mean_reward(&self.shares(options)?, &rewards),
            Quantity::HitBeforeStop => mean_reward(&self.shares(options)?, &truths()),
            Quantity::Throughput(event) => self.throughput(event, options),
            Quantity::MeanTimeBetween => Ok(self.entries(target, options)?.map(f64::recip)),
            Quantity::MeanStay => mean_stay(
                mean_reward(&self.shares(options)?, &truths())?,
                self.entries(target, options)?,
            ),
            Quantity::MeanTimeToHit => self.mean_time_to(target, options),
            Quantity::HitBy(_) => mean_reward(&self.at_the_horizon(options)?, &truths()),
            Quantity::At(_) => mean_reward(&self.at_the_horizon(options)?, &rewards),
            Quantity::Over(horizon) => {
                let journey = self.journey(options)?;
                let shares =
                    journey.value.times.iter().map(|&time| both(time, horizon.recip())).collect();
                mean_reward(&Solution::new(shares, journey.error, journey.solver), &rewards)
            }
            _ => Err(Error::Declined(
                "with general delays, the distribution of downtime can only be simulated"
                    .to_owned(),
            )),
        }
    }

    fn ends_inside(&self, target: &[bool]) -> bool {
        self.graph
            .states
            .iter()
            .zip(&self.classes)
            .all(|(state, class)| class.is_none() || target[state.marking])
    }

    /// How often it enters `target`.
    fn entries(&self, target: &[bool], options: &Options) -> Result<Solution<f64>, Error> {
        let entering = |flows: super::Flows| {
            flows
                .into_iter()
                .filter(|&([from, to], _)| target[to] && !target[from])
                .fold(0.0, |sum, (_, flow)| sum + flow)
        };
        self.frequency(self.flows(options)?.map(entering))
    }

    /// A fast move magnifies a chance that has underflowed.
    fn frequency(&self, solution: Solution<f64>) -> Result<Solution<f64>, Error> {
        in_range(both(solution.value, self.fastest_rate().max(1.0).recip())).map(|_| solution)
    }

    fn throughput(&self, counted: Event, options: &Options) -> Result<Solution<f64>, Error> {
        let net = &self.graph.rules.delays.net;
        let counts = self.long_run(options)?;
        let mut successors = Successors::new(net);
        let mut sum = 0.0;
        for &(Tally { marking, fired }, amount) in &counts.value.tallies {
            let marking = &self.graph.markings.list[marking];
            for (event, rate) in
                fired.map_or_else(|| exponentials(net, marking), |event| Ok(vec![(event, 1.0)]))?
            {
                sum += both(amount, rate * successors.count(marking, event, counted)?);
            }
        }
        self.frequency(Solution::new(sum, counts.error, counts.solver))
    }

    fn mean_time_to(&self, target: &[bool], options: &Options) -> Result<Solution<f64>, Error> {
        if !self.ends_inside(target) {
            return Ok(Solution::certain(f64::INFINITY));
        }
        let counts = Embedded::new(&self.graph, &self.classes, options)?.count(Stage::Transient)?;
        let times = |tallies: Vec<(Tally, f64)>| {
            tallies
                .into_iter()
                .filter(|(tally, _)| tally.fired.is_none())
                .fold(0.0, |sum, (_, time)| sum + time)
        };
        Ok(counts.map(|counts| times(counts.tallies)))
    }
}
