//! A model written by hand, with no Petri net: a storage pool of erasure-coded groups.
//!
//! Run it with `cargo run --release -p seldom-rare --example storage_array`.

use seldom_core::{Error, Event, Fault, Goal, Model, Quantity, Question, Runner, Target};
use seldom_rare::{Method, Settings};

/// Erasure-coded groups in the pool.
const GROUPS: usize = 12;

/// Disks in each group.
const DISKS: u8 = 14;

/// The failed disks that a group survives.
const PARITY: u8 = 4;

/// Failures of one disk per hour: a mean life of 500,000 hours.
const FAILURE_RATE: f64 = 2e-6;

/// Rebuilds per hour: one takes 12 hours when it has the link to itself.
const REBUILD_RATE: f64 = 1.0 / 12.0;

/// The failed disks in each group.
type Failed = [u8; GROUPS];

/// Events `0..GROUPS` are failures, and the rest are rebuilds, which share one link.
struct Pool;

impl Model for Pool {
    type State = Failed;

    fn event_count(&self) -> usize {
        2 * GROUPS
    }

    fn initial_state(&self) -> Failed {
        [0; GROUPS]
    }

    fn rate(&self, failed: &Failed, event: Event) -> Result<f64, Fault> {
        let here = failed[event % GROUPS];
        Ok(match self.is_failure(event) {
            true => FAILURE_RATE * f64::from(DISKS - here),
            false => REBUILD_RATE * f64::from(here) / f64::from(self.damage(failed).max(1)),
        })
    }

    fn fire(&self, failed: &mut Failed, event: Event) -> Result<(), Fault> {
        let here = &mut failed[event % GROUPS];
        *here = if self.is_failure(event) { *here + 1 } else { *here - 1 };
        Ok(())
    }

    fn is_failure(&self, event: Event) -> bool {
        event < GROUPS
    }

    fn damage(&self, failed: &Failed) -> u32 {
        failed.iter().copied().map(u32::from).sum()
    }
}

/// A closure would do as the target. Naming the ways to lose data lets the estimators scale.
struct DataLoss;

impl Target<Failed> for DataLoss {
    fn holds(&self, failed: &Failed) -> bool {
        failed.iter().any(|&count| count > PARITY)
    }

    fn way_count(&self) -> usize {
        GROUPS
    }

    fn distance(&self, group: usize, failed: &Failed) -> u32 {
        (PARITY + 1).saturating_sub(failed[group]).into()
    }
}

fn main() -> Result<(), Error> {
    let question = Question::new(&Pool, &DataLoss, Quantity::HitBy(5.0 * 8760.0));
    let settings = Settings::default();
    let goal = Goal::precision(0.02);
    println!("The chance of losing data in five years:");
    for method in [Method::Auto, Method::FailureDistance, Method::Laplace] {
        let mut runner = Runner::new(1);
        let outcome = seldom_rare::estimate(&question, method, &settings, &goal, &mut runner)?;
        let estimate = outcome.estimate;
        let events = runner.events();
        println!(
            "{:.3e} +- {:.1e} by {} in {events} events",
            estimate.value,
            estimate.half_width(),
            outcome.method
        );
    }
    Ok(())
}
