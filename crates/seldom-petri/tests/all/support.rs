//! Exact values of a net, against which to hold what was read.

use seldom_exact::{Quantity, Query, StateSpace};
use seldom_petri::{Expr, Net};

fn solved(net: &Net, quantity: Quantity, reward: &Expr) -> f64 {
    let net = net.compile().unwrap_or_else(|error| panic!("{error}"));
    let query = Query::reward(&net, quantity, reward).unwrap();
    let space = StateSpace::explore(&net, &Default::default()).unwrap();
    space.solve(&net, &query, &Default::default()).unwrap().solution.value
}

pub fn mean(net: &Net, reward: &str) -> f64 {
    solved(net, Quantity::LongRun, &reward.parse().unwrap())
}

pub fn unavailability(net: &Net) -> f64 {
    mean(net, "down")
}

pub fn mttf(net: &Net) -> f64 {
    solved(net, Quantity::MeanTimeToHit, &Expr::name("down"))
}

pub fn net(body: &str) -> Net {
    Net::from_toml(&format!("kind = 'petri'\n{body}")).unwrap_or_else(|error| panic!("{error}"))
}

#[track_caller]
pub fn assert_close(found: f64, truth: f64) {
    assert!((found / truth - 1.0).abs() < 1e-6, "{found:e}, not {truth:e}");
}

#[track_caller]
pub fn assert_says(message: &str, parts: &[&str]) {
    assert!(parts.iter().all(|part| message.contains(part)), "{parts:?} not in: {message}");
}
