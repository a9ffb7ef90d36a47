//! Functions that are very deep, or too large.

use seldom_structure::{Builder, Change, Error, Gate, Limits};

use crate::assert_close;

#[test]
fn a_long_chain_of_shared_events_overflows_no_stack() {
    const EVENTS: usize = 50_000;
    let mut builder = Builder::default();
    let events = Vec::from_iter((0..EVENTS).map(|variable| builder.event(variable)));
    let neighbours = Vec::from_iter(events.windows(2).map(|pair| builder.all([pair[0], pair[1]])));
    let top = builder.any(neighbours);
    let structure = builder.compile(top, &Limits::default()).unwrap();
    let laws = vec![[1.0, 1e-100]; EVENTS];
    assert_close(structure.chances(&laws).holds, (EVENTS - 1) as f64 * 1e-200);
    let first = Change { variable: 0, from: 0, to: 1 };
    assert_close(structure.criticalities(&laws, &[first], &Limits::default()).unwrap()[0], 1e-100);
    assert_eq!(structure.minimal_cuts(&Limits::default()).unwrap().count(), (EVENTS - 1) as f64);
}

#[test]
fn a_diagram_over_its_budget_is_declined() {
    // Pairs of events chosen all over a ring make a graph that no order keeps narrow.
    let mut builder = Builder::default();
    let events = Vec::from_iter((0..401).map(|variable| builder.event(variable)));
    let pairs = (0..401).flat_map(|one| [7, 45, 120].map(|factor| [one, (one * factor + 1) % 401]));
    let pairs: Vec<Gate> = pairs
        .filter(|[one, other]| one != other)
        .map(|pair| builder.all(pair.map(|end| events[end])))
        .collect();
    let top = builder.any(pairs);
    let mut limits = Limits::default();
    limits.bytes = 4 << 20;
    assert_eq!(builder.compile(top, &limits).unwrap_err(), Error::TooLarge);
}
