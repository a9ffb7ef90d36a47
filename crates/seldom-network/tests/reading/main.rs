//! Files small enough to solve by hand.
//!
//! Most are the path a - b - c, whose links fail with 0.2 and 0.1: 1 - 0.8 × 0.9 = 0.28.

mod names;

use seldom_network::{Error, Limits, Topology};

const PATH: f64 = 0.28;

/// Checks the unreliability, and that there is one warning for each phrase and no other.
#[track_caller]
fn check(read: Result<Topology, Error>, terminals: &str, expected: f64, phrases: &[&str]) {
    let mut topology = read.unwrap();
    let names = topology.split_names(terminals);
    topology.set_terminals(names.iter().map(String::as_str));
    let found = topology.network().unwrap().solve(&Limits::default()).unwrap().unreliability;
    assert!((found / expected - 1.0).abs() < 1e-12, "{found} is not {expected}");
    let warnings = [topology.warnings.clone(), topology.doubts()].concat();
    assert_eq!(warnings.len(), phrases.len(), "{warnings:?}");
    for (warning, phrase) in warnings.iter().zip(phrases) {
        assert!(warning.contains(phrase), "`{warning}` lacks `{phrase}`");
    }
}
