//! The chain of a whole net, against closed forms.

use seldom_exact::{Error, Finding, Quantity, Query, Solved, StateSpace};
use seldom_petri::Net;

fn solve(body: &str, quantity: Quantity, reward: &str) -> Result<Solved, Error> {
    let net = Net::from_toml(&format!("kind = 'petri'\n{body}"))?.compile()?;
    let query = Query::reward(&net, quantity, &reward.parse()?)?;
    StateSpace::explore(&net, &Default::default())?.solve(&net, &query, &Default::default())
}

#[test]
fn the_firings_of_an_immediate_loop_are_counted() {
    // From a vanishing start, each round of mean length 1 retries 1e12 times on average.
    let retrying = "places = { v = 1, idle = 0 }
        transitions.retry = { from = ['v'], to = ['v'], weight = 1e12 }
        transitions.done = { from = ['v'], to = ['idle'], weight = 1 }
        transitions.again = { from = ['idle'], to = ['v'], rate = 1 }";
    let retries = solve(retrying, Quantity::Throughput(0), "0").unwrap().solution.value;
    assert!((retries / 1e12 - 1.0).abs() < 1e-6, "{retries}");
}

#[test]
fn a_surprising_target_is_pointed_out() {
    let mortal = "places = { up = 1, lost = 0 }
        transitions.fail = { from = ['up'], to = ['lost'], rate = 1 }
        transitions.retire = { from = ['up'], rate = 3 }";
    for (quantity, target, value, finding) in [
        (Quantity::LongRun, "lost > 0", 0.25, None),
        (Quantity::LongRun, "lost > 1", 0.0, Some(Finding::NeverHolds)),
        (Quantity::LongRun, "up == 0", 1.0, Some(Finding::HoldsForGood)),
        (Quantity::MeanTimeToHit, "lost > 0", f64::INFINITY, Some(Finding::MayBeMissed)),
    ] {
        let solved = solve(mortal, quantity, target).unwrap();
        let found = solved.solution.value;
        assert!(found == value || (found - value).abs() < 1e-12, "{target}: {found}");
        assert_eq!(solved.finding, finding);
    }
}

#[test]
fn a_general_delay_is_declined_by_name() {
    let wearing = "places = { up = 1 }
        transitions.wear = { from = ['up'], delay = 'uniform(1, 2)' }";
    let outcome = solve(wearing, Quantity::MeanTimeToHit, "up == 0");
    assert!(matches!(outcome, Err(Error::Declined(reason)) if reason.contains("`wear`")));
}
