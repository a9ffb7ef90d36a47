//! One test program, since each would take its own time to link.

mod formulas;
mod gates;
mod sizes;

use proptest::test_runner::{Config, RngSeed};

fn seeded(cases: u32) -> Config {
    Config { rng_seed: RngSeed::Fixed(1), cases, failure_persistence: None, ..Config::default() }
}

/// Every state of some variables, with its chance.
fn states(laws: &[Vec<f64>]) -> Vec<(Vec<usize>, f64)> {
    laws.iter().fold(vec![(Vec::new(), 1.0)], |states, law| {
        let longer = |(state, chance): &(Vec<usize>, f64)| {
            Vec::from_iter(
                law.iter()
                    .enumerate()
                    .map(|(value, own)| ([&state[..], &[value]].concat(), chance * own)),
            )
        };
        states.iter().flat_map(longer).collect()
    })
}

#[track_caller]
fn assert_close(found: f64, truth: f64) {
    assert!(found == truth || (found / truth - 1.0).abs() < 1e-9, "{found:e}, not {truth:e}");
}
