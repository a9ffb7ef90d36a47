//! A period that has too many starts for a row from each.
//!
//! It stands in the chain as its own states, in which the clocks run out at constant rates. If those are
//! the chance of running out in a state over the mean time there, the chain has the true flows. The rates
//! depend on where the period starts, so they and the chain are solved in turn until they agree.

use seldom_solve::SMALLEST;

use super::graph::{Graph, Target};
use super::kernel::Kernel;
use super::row::Row;
use super::rules::Outlet;
use super::subordinated::Meter;
use crate::error::Error;

/// The rates of a state with less of its period's time than this may have lost digits to underflow.
const LEAST_TRUSTED: f64 = 1e-260;

/// A period with fewer states is hardly ever lumped.
const MANY_STATES: usize = 300;

/// Whether a large period has a heavy tail. The few very old clocks in a state then run out far more
/// slowly than the young ones, and one rate for both would swing from round to round.
pub(super) fn needs_split(graph: &Graph) -> bool {
    let large = graph
        .rules
        .periods
        .values()
        .zip(&graph.members)
        .filter(|(_, members)| members.len() > MANY_STATES);
    large
        .flat_map(|(period, _)| &period.random)
        .any(|clock| graph.rules.delays.tail_start(clock.event).is_some())
}

pub(super) struct Lumped<'g> {
    kernel: Kernel<'g>,
    starts: Vec<usize>,
    /// Where the rates of each state begin among those of all. It has one for each outlet.
    firsts: Vec<usize>,
}

impl<'g> Lumped<'g> {
    /// Adds its first guesses to the logarithms of the `rates`.
    pub fn new(kernel: Kernel<'g>, starts: Vec<usize>, rates: &mut Vec<f64>) -> Self {
        let usual = -kernel.process.usual_length().ln();
        let mut firsts = Vec::new();
        for outlets in &kernel.outlets {
            firsts.push(rates.len());
            rates.extend(
                outlets.iter().map(|(outlet, _)| if *outlet == Outlet::Time { 0.0 } else { usual }),
            );
        }
        Self { kernel, starts, firsts }
    }

    /// Sets the row of each of its states.
    pub fn write(&self, rates: &[f64], rows: &mut [Row]) {
        let Kernel { members, process, outlets } = &self.kernel;
        for (state, &member) in members.iter().enumerate() {
            let within =
                |&(to, rate): &(usize, f64)| (Target { state: members[to], is_fresh: false }, rate);
            rows[member] = Row {
                moves: process.states[state].moves.iter().map(within).collect(),
                tallies: Vec::new(),
            };
            for ((_, row), rate) in outlets[state].iter().zip(&rates[self.firsts[state]..]) {
                rows[member].add(rate.exp().max(SMALLEST), row);
            }
        }
    }

    /// Sets the logarithms of the rates that these visits give, and marks those that are trusted.
    pub fn fit(
        &mut self,
        visits: &[f64],
        fitted: &mut [(f64, bool)],
        meter: &mut Meter<'_>,
    ) -> Result<(), Error> {
        let total: f64 = self.starts.iter().map(|&state| visits[state]).sum();
        let visited = self.starts.iter().filter(|&&state| visits[state] > 0.0);
        let start = Vec::from_iter(
            visited.map(|&state| (self.kernel.position(state), visits[state] / total)),
        );
        if start.is_empty() {
            return Ok(());
        }
        let mut amounts = self.kernel.process.solve(&[start], meter)?.concat();
        amounts.sort_by_key(|&(state, _, _)| state);
        let length = self.kernel.process.usual_length();
        for amounts in amounts.chunk_by(|a, b| a.0 == b.0) {
            let amount = |outlet: Outlet| {
                amounts.iter().find(|own| own.1 == outlet).map_or(0.0, |own| own.2)
            };
            let time = amount(Outlet::Time);
            let state = amounts[0].0;
            for (&(outlet, _), fitted) in
                self.kernel.outlets[state].iter().zip(&mut fitted[self.firsts[state]..])
            {
                if time > SMALLEST {
                    *fitted = (
                        (amount(outlet) / time).max(SMALLEST).ln(),
                        amount(outlet).min(time / length) * total.min(1.0) > LEAST_TRUSTED,
                    );
                }
            }
        }
        Ok(())
    }
}
