//! What the tests share.

use seldom_exact::{Budget, Error, Parts, Quantity, Query};
use seldom_petri::{CompiledNet, Net};

/// From its places as in an inline table, and a line for each transition.
pub fn net(places: &str, transitions: &str) -> CompiledNet {
    let text = format!("kind = 'petri'\nplaces = {{ {places} }}\n[transitions]\n{transitions}");
    Net::from_toml(&text).unwrap().compile().unwrap()
}

#[track_caller]
pub fn assert_declined(found: Result<f64, Error>, words: &[&str]) {
    let Err(Error::Declined(reason)) = found else { panic!("{found:?}") };
    assert!(words.iter().all(|word| reason.contains(word)), "{reason}");
}

pub fn solve(net: &CompiledNet, quantity: Quantity, reward: &str) -> Result<f64, Error> {
    let query = Query::reward(net, quantity, &reward.parse()?)?;
    let solution = Parts::new(net).solve(&query, &Budget::default())?.solution;
    assert!(solution.error < 1e-7, "{solution:?}");
    Ok(solution.value)
}

#[track_caller]
pub fn assert_close(found: Result<f64, Error>, truth: f64) {
    assert!(
        found.as_ref().is_ok_and(|found| (found / truth - 1.0).abs() < 1e-8),
        "{found:?}, not {truth:e}"
    );
}
