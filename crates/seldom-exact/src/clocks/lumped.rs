//! A period that has too many starts for a row from each.
//!
//! It stands in the chain as its own states, in which the clocks run out at constant rates. If those are
//! the chance of running out in a state over the mean time there, the chain has the true flows. The rates
//! depend on where the period starts, so they and the chain are solved in turn until they agree.

use seldom_solve::SMALLEST;

use super::graph::Target;
use super::kernel::Kernel;
use super::row::Row;
use super::rules::Outlet;
use super::subordinated::Meter;
use crate::error::Error;

/// Only visits above this share of the most are compared: those near underflow never settle.
const LEAST_SHARE: f64 = 1e-272;

/// An iteration that converges at all takes some tens of rounds.
const MOST_ROUNDS: usize = 300;

/// The share of a change that is made once the rounds have begun to oscillate.
const DAMPED_STEP: f64 = 0.6;

/// The first rounds move far, and say nothing of the speed.
const FIRST_ROUNDS: usize = 3;

pub(super) struct Lumped<'g> {
    kernel: Kernel<'g>,
    starts: Vec<usize>,
    /// For each outlet of each state, its amount for a unit of time there.
    rates: Vec<Vec<f64>>,
}

impl<'g> Lumped<'g> {
    pub fn new(kernel: Kernel<'g>, starts: Vec<usize>) -> Self {
        let usual = kernel.process.usual_length().recip();
        let guess = |(outlet, _): &(Outlet, Row)| if *outlet == Outlet::Time { 1.0 } else { usual };
        let rates =
            kernel.outlets.iter().map(|outlets| outlets.iter().map(guess).collect()).collect();
        Self { kernel, starts, rates }
    }

    /// Sets the row of each of its states.
    pub fn write(&self, rows: &mut [Row]) {
        let Kernel { members, process, outlets } = &self.kernel;
        for (state, &member) in members.iter().enumerate() {
            let within =
                |&(to, rate): &(usize, f64)| (Target { state: members[to], is_fresh: false }, rate);
            rows[member] = Row {
                moves: process.states[state].moves.iter().map(within).collect(),
                tallies: Vec::new(),
            };
            outlets[state]
                .iter()
                .zip(&self.rates[state])
                .for_each(|((_, row), &rate)| rows[member].add(rate, row));
        }
    }

    /// Moves the rates by `step` towards those that the visits give. A later stage has the last word.
    pub fn refit(
        &mut self,
        stages: &[Vec<f64>],
        step: f64,
        meter: &mut Meter<'_>,
    ) -> Result<(), Error> {
        let mut fitted = self.rates.clone();
        for visits in stages.iter().filter(|visits| !visits.is_empty()) {
            let total: f64 = self.starts.iter().map(|&state| visits[state]).sum();
            let visited = self.starts.iter().filter(|&&state| visits[state] > 0.0);
            let start = Vec::from_iter(
                visited.map(|&state| (self.kernel.position(state), visits[state] / total)),
            );
            if start.is_empty() {
                continue;
            }
            let mut amounts = self.kernel.process.solve(&[start], meter)?.concat();
            amounts.sort_by_key(|&(state, _, _)| state);
            for amounts in amounts.chunk_by(|a, b| a.0 == b.0) {
                let amount = |outlet: Outlet| {
                    amounts.iter().find(|own| own.1 == outlet).map_or(0.0, |own| own.2)
                };
                let state = amounts[0].0;
                if amount(Outlet::Time) > SMALLEST {
                    let rate = |&(outlet, _): &(Outlet, Row)| {
                        (amount(outlet) / amount(Outlet::Time)).max(f64::MIN_POSITIVE)
                    };
                    fitted[state] = self.kernel.outlets[state].iter().map(rate).collect();
                }
            }
        }
        for (rate, fitted) in self.rates.iter_mut().flatten().zip(fitted.concat()) {
            *rate = rate.powf(1.0 - step) * fitted.powf(step);
        }
        Ok(())
    }
}

/// Watches the visits from round to round.
pub(super) struct Convergence {
    tolerance: f64,
    last: Vec<f64>,
    changes: Vec<f64>,
}

impl Convergence {
    pub fn new(tolerance: f64) -> Self {
        Self { tolerance, last: Vec::new(), changes: Vec::new() }
    }

    pub fn step(&self) -> f64 {
        let has_grown = self.changes.windows(2).skip(FIRST_ROUNDS).any(|pair| pair[1] > pair[0]);
        if has_grown { DAMPED_STEP } else { 1.0 }
    }

    /// The relative error of these visits, or `None` while it is too large. Each has this `noise`.
    pub fn error_of(&mut self, visits: &[f64], noise: f64) -> Result<Option<f64>, Error> {
        let least = LEAST_SHARE * visits.iter().copied().fold(0.0, f64::max);
        let apart =
            |(a, b): (&f64, &f64)| if a.max(*b) > least { (a - b).abs() / a.max(*b) } else { 0.0 };
        let change = visits.iter().zip(&self.last).map(apart).reduce(f64::max);
        self.changes.extend(change);
        self.last = visits.to_vec();
        let error = match self.changes[..] {
            [.., last] if last <= 2.0 * noise => last,
            // The changes to come are summed as a geometric series.
            [.., first, second, last] => {
                let contraction = (second / first).max(last / second).min(1.0);
                second * contraction / (1.0 - contraction)
            }
            _ => f64::INFINITY,
        };
        match error <= self.tolerance.max(2.0 * noise) {
            false if self.changes.len() >= MOST_ROUNDS => Err(Error::Declined(
                "the iteration for a large regenerative net did not converge".to_owned(),
            )),
            is_done => Ok(is_done.then_some(error)),
        }
    }
}
