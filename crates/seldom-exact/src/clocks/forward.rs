//! Follows a net from time zero to its horizon, one period after another.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use seldom_solve::{Options, Solution};

use super::graph::Graph;
use super::kernel::Kernel;
use super::row::merged;
use super::rules::Outlet;
use super::subordinated::{Amounts, Meter, Spread};
use crate::error::Error;

/// What setting up a state of a period takes, in visits to entries.
const WORK_PER_STATE: f64 = 300.0;

pub(super) struct Journey {
    /// The chance of each marking at the horizon.
    pub ending: Vec<f64>,
    /// The mean time in each marking until then.
    pub times: Vec<f64>,
    /// The chance that each state is the start of a period.
    pub visits: Vec<f64>,
}

pub(super) fn follow(graph: &Graph, options: &Options) -> Result<Solution<Journey>, Error> {
    let markings = graph.markings.list.len();
    let mut journey = Journey {
        ending: vec![0.0; markings],
        times: vec![0.0; markings],
        visits: vec![0.0; graph.states.len()],
    };
    let mut meter = Meter::new(options, graph.rules.random_periods())?;
    let mut error = 0.0;
    // A period that is entered again at the same instant is simply followed again.
    let mut pending: BTreeMap<(u64, usize), Spread> = BTreeMap::new();
    let mut arrivals = graph.initial.clone();
    loop {
        for (state, chance) in arrivals.drain(..) {
            journey.visits[state] += chance;
            let period = graph.states[state]
                .setting
                .period
                .unwrap_or_else(|| unreachable!("the timekeeper runs"));
            pending
                .entry((graph.rules.periods[period].start.to_bits(), period))
                .or_default()
                .push((state, chance));
        }
        let Some(((_, period), start)) = pending.pop_first() else { break };
        let mut kernel = Kernel::new(graph, period, &FxHashMap::default());
        meter.spend(WORK_PER_STATE * kernel.members.len() as f64)?;
        let amounts = run(&mut kernel, start, &mut meter)?;
        error += std::mem::take(&mut meter.error).powi(2);
        let is_last = graph.rules.periods[period]
            .ender
            .is_some_and(|ender| graph.rules.delays.is_horizon(ender));
        for &(state, outlet, amount) in &amounts {
            let marking = graph.states[kernel.members[state]].marking;
            match outlet {
                Outlet::Time => journey.times[marking] += amount,
                Outlet::Ending if is_last => journey.ending[marking] += amount,
                Outlet::Ending | Outlet::Firing(_) => {}
            }
        }
        arrivals
            .extend(kernel.row(&amounts).moves.into_iter().map(|(to, chance)| (to.state, chance)));
    }
    // The errors of the periods add up like a random walk.
    Ok(Solution::new(journey, 2.0 * error.sqrt(), "the calendar"))
}

/// The amounts from states of the graph, each with its chance.
fn run(kernel: &mut Kernel<'_>, start: Spread, meter: &mut Meter<'_>) -> Result<Amounts, Error> {
    // The guards against underflow are for a whole chance of 1.
    let total: f64 = start.iter().map(|&(_, chance)| chance).sum();
    let start = merged(start)
        .into_iter()
        .map(|(state, chance)| (kernel.position(state), chance / total))
        .collect();
    let mut amounts = kernel.process.solve(&[start], meter)?.concat();
    amounts.iter_mut().for_each(|(_, _, amount)| *amount *= total);
    Ok(amounts)
}
