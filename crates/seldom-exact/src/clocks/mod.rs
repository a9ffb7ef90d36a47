//! Nets with general delays that regenerate: one clock at a time, clocks that start together, and calendars.

mod cycle;
mod delays;
mod embedded;
mod fixed_point;
mod forward;
mod graph;
mod kernel;
mod lumped;
mod markings;
mod measures;
mod pause;
mod row;
mod rules;
mod schedule;
mod subordinated;

use std::sync::OnceLock;

pub(crate) use cycle::{SAME_TIME, common_multiple};
use delays::{Delays, Span};
use embedded::{Counts, Embedded, Stage};
use forward::Journey;
use graph::Graph;
use markings::Markings;
use row::Tally;
use rules::Outlet;
pub(crate) use schedule::{Flows, Follower, Schedule};
use seldom_core::Event;
use seldom_petri::{CompiledNet, Limits, Marking};
use seldom_solve::{Options, Solution};
use seldom_structure::{LEAST_CHANCE, both};

use crate::error::Error;

/// The states of a net up to a horizon, or with none. It keeps what it has solved between measures.
///
/// Every chance that it gives is zero only if the thing cannot happen.
pub(crate) struct Regenerative {
    graph: Graph,
    classes: Vec<Option<usize>>,
    long_run: OnceLock<Solution<Counts>>,
    journey: OnceLock<Solution<Journey>>,
}

impl Regenerative {
    /// With the memory that it takes, or took before it failed.
    pub fn explore(
        net: &CompiledNet,
        horizon: f64,
        limits: &Limits,
    ) -> (Result<Self, Error>, usize) {
        let span = if horizon.is_finite() { Span::Until(horizon) } else { Span::Endless };
        let mut graph = Graph::new(Delays::new(net.clone(), span), Markings::default());
        let mut outcome = graph.explore(limits);
        if outcome.is_ok() && span == Span::Endless && lumped::needs_split(&graph) {
            graph = Graph::new(graph.rules.delays, graph.markings);
            graph.rules.splits_tails = true;
            outcome = graph.explore(limits);
        }
        let bytes = graph.bytes();
        (outcome.and_then(|()| Self::new(graph)), bytes)
    }

    fn new(graph: Graph) -> Result<Self, Error> {
        Ok(Self {
            classes: graph.closed_classes()?,
            graph,
            long_run: OnceLock::new(),
            journey: OnceLock::new(),
        })
    }

    pub fn markings(&self) -> impl ExactSizeIterator<Item = &Marking> {
        self.graph.markings.list.iter()
    }

    /// Whether its markings are only those that are reached by a horizon.
    pub fn has_horizon(&self) -> bool {
        matches!(self.graph.rules.delays.span, Span::Until(_))
    }

    /// The pairs of markings between which it may move.
    pub fn moves(&self) -> impl Iterator<Item = [usize; 2]> {
        self.graph.markings.moves()
    }

    pub fn fastest_rate(&self) -> f64 {
        let exit_rate =
            |marking| self.graph.markings.known(marking, None).iter().map(|&(_, rate)| rate).sum();
        (0..self.markings().len()).map(exit_rate).fold(0.0, f64::max)
    }

    /// A fixed delay by which it keeps in step with a calendar for ever.
    pub fn calendar(&self) -> Option<Event> {
        self.graph.calendar(&self.classes)
    }

    fn long_run(&self, options: &Options) -> Result<&Solution<Counts>, Error> {
        if let Some(known) = self.long_run.get() {
            return Ok(known);
        }
        let mut counts =
            Embedded::new(&self.graph, &self.classes, options)?.count(Stage::Recurrent)?;
        let tallies = &mut counts.value.tallies;
        for (number, state) in self
            .graph
            .states
            .iter()
            .enumerate()
            .filter(|&(number, _)| self.classes[number].is_some())
        {
            let possible = self.graph.branches[number]
                .iter()
                .flat_map(|branch| row::Row::of(state.marking, branch).tallies);
            tallies.extend(possible.map(|(tally, _)| (tally, LEAST_CHANCE)));
        }
        *tallies = row::merged(std::mem::take(tallies));
        Ok(self.long_run.get_or_init(|| counts))
    }

    /// The long-run share of time in each marking.
    pub fn shares(&self, options: &Options) -> Result<Solution<Vec<f64>>, Error> {
        let counts = self.long_run(options)?;
        let mut shares = vec![0.0; self.markings().len()];
        let times = counts.value.tallies.iter().filter(|(tally, _)| tally.fired.is_none());
        times.for_each(|&(tally, time)| shares[tally.marking] = time);
        Ok(Solution::new(shares, counts.error, counts.solver))
    }

    /// How often it goes from one marking to another in the long run.
    pub fn flows(&self, options: &Options) -> Result<Solution<Flows>, Error> {
        let counts = self.long_run(options)?;
        let flows = |&(Tally { marking, fired }, amount): &(Tally, f64)| {
            self.graph
                .markings
                .known(marking, fired)
                .iter()
                .map(move |&(to, weight)| ([marking, to], both(amount, weight)))
        };
        Ok(Solution::new(
            counts.value.tallies.iter().flat_map(flows).collect(),
            counts.error,
            counts.solver,
        ))
    }

    fn journey(&self, options: &Options) -> Result<&Solution<Journey>, Error> {
        if let Some(known) = self.journey.get() {
            return Ok(known);
        }
        let mut journey = forward::follow(&self.graph, options)?;
        let Journey { ending, times, .. } = &mut journey.value;
        for (state, branches) in self.graph.states.iter().zip(&self.graph.branches) {
            for branch in branches {
                match branch.outlet {
                    Outlet::Time => times[state.marking] += LEAST_CHANCE,
                    Outlet::Ending if branch.edges.is_empty() => {
                        ending[state.marking] += LEAST_CHANCE
                    }
                    Outlet::Ending | Outlet::Firing(_) => {}
                }
            }
        }
        Ok(self.journey.get_or_init(|| journey))
    }

    /// The chance of each marking at the horizon.
    pub fn at_the_horizon(&self, options: &Options) -> Result<Solution<Vec<f64>>, Error> {
        let journey = self.journey(options)?;
        Ok(Solution::new(journey.value.ending.clone(), journey.error, journey.solver))
    }

    /// Its course up to the horizon; or with none, the cycle that it comes to repeat.
    pub fn schedule(&self, limits: &Limits, options: &Options) -> Result<Schedule, Error> {
        if self.has_horizon() {
            let journey = self.journey(options)?;
            return Schedule::new(
                &self.graph,
                Solution::new(&journey.value.visits, journey.error, ""),
            );
        }
        let irregular = || Error::Declined("its fixed delays have no common measure".to_owned());
        let cycle = self.graph.cycle(&self.classes).ok_or_else(irregular)?;
        // Each cycle is then timed from time zero, which gives it its true phase.
        let delays = Delays::new(self.graph.rules.delays.net.clone(), Span::Modulo(cycle));
        let mut graph = Graph::new(delays, self.graph.markings.clone());
        graph.explore(limits)?;
        let timed = Self::new(graph)?;
        let counts = timed.long_run(options)?;
        if timed.markings().len() > self.markings().len() {
            return Err(irregular());
        }
        let chances = Vec::from_iter(counts.value.visits.iter().map(|frequency| frequency * cycle));
        Schedule::new(&timed.graph, Solution::new(&chances, counts.error, ""))
    }
}
