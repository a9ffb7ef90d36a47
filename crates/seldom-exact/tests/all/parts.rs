//! Parts with general delays, and what keeps parts together, against closed forms.

use seldom_exact::{Parts, Quantity};
use seldom_petri::{CompiledNet, Net};

use crate::support::*;

/// Units `a1`, `a2` and so on, each with these delays, and these further arcs in its failure and its repair.
fn units(
    count: usize,
    life: &str,
    repair: Option<&str>,
    [taken, returned]: [&str; 2],
    crew: u32,
) -> CompiledNet {
    let mend = |repair| {
        format!(
            "transitions.mend = {{ from = ['failed'{returned}], to = ['up'{taken}], delay = '{repair}' }}"
        )
    };
    let text = format!(
        "kind = 'petri'\nplaces = {{ crew = {crew} }}\ninstances.a = {{ module = 'm', count = {count}, shared = {{ pool = 'crew' }} }}
        [modules.m]\nplaces = {{ up = 1, failed = 0, pool = 0 }}
        transitions.fail = {{ from = ['up'{taken}], to = ['failed'{returned}], delay = '{life}' }}\n{}",
        repair.map(mend).unwrap_or_default()
    );
    Net::from_toml(&text).unwrap().compile().unwrap()
}

fn apart(count: usize, life: &str, repair: Option<&str>) -> CompiledNet {
    units(count, life, repair, ["", ""], 0)
}

#[test]
fn alternating_units_need_only_their_means() {
    let net = apart(3, "uniform(0, 2e40)", Some("deterministic(2)"));
    assert_close(solve(&net, Quantity::LongRun, "a.up == 0"), 8e-120);
    assert_close(solve(&net, Quantity::MeanStay, "a.up == 0"), 2.0 / 3.0);
    assert_close(solve(&net, Quantity::MeanTimeBetween, "a.up <= 1"), 1e80 / 12.0);
    assert_close(solve(&net, Quantity::Throughput(1), "0"), 1e-40);
    // In series, no repair comes before the first failure.
    assert_close(solve(&net, Quantity::MeanTimeToHit, "a.failed > 0"), 2e40 / 4.0);
    let redundant = solve(&net, Quantity::HitBy(1.0), "a.up == 0").unwrap_err();
    assert!(redundant.to_string().contains("can start"), "{redundant}");
}

#[test]
fn unrepaired_lives_give_their_order_statistics() {
    for (life, first, last) in [
        ("uniform(1, 2)", 1.25, 1.75),
        ("deterministic(7)", 7.0, 7.0),
        ("weibull(shape = 0.5, scale = 1)", 2.0 / 9.0, 6.0 - 1.5 + 2.0 / 9.0),
        ("pareto(shape = 1.5, scale = 1)", 4.5 / 3.5, 9.0 - 4.5 + 4.5 / 3.5),
    ] {
        let net = apart(3, life, None);
        assert_close(solve(&net, Quantity::MeanTimeToHit, "a.failed > 0"), first);
        assert_close(solve(&net, Quantity::MeanTimeToHit, "a.up == 0"), last);
    }
    let net = apart(3, "uniform(0, 1)", None);
    assert_close(solve(&net, Quantity::HitBy(1e-50), "a.up == 0"), 1e-150);
    assert_close(solve(&net, Quantity::Over(2.0), "a.up == 0"), 1.25 / 2.0);
    assert!(
        solve(&net, Quantity::HitBy(1e-200), "a.up == 0")
            .unwrap_err()
            .to_string()
            .contains("1e-280")
    );
    let endless = solve(
        &apart(2, "pareto(shape = 0.9, scale = 1)", None),
        Quantity::MeanTimeToHit,
        "a.up == 0",
    );
    assert!(endless.unwrap_err().to_string().contains("tail"));
}

#[test]
fn parts_that_stay_in_step_are_not_multiplied() {
    let net = apart(2, "deterministic(9)", Some("deterministic(1)"));
    assert_close(solve(&net, Quantity::LongRun, "a1.up == 0"), 0.1);
    assert_close(solve(&net, Quantity::LongRun, "a.up == 0"), 0.1);
    // They fail at one instant, and so are joined.
    assert_close(solve(&net, Quantity::MeanTimeBetween, "a.failed > 0"), 10.0);
}

#[test]
fn a_counter_or_an_ample_crew_joins_nothing() {
    let count =
        |net: &CompiledNet| Parts::new(net).list().iter().map(|part| part.copies).sum::<usize>();
    let with = |arcs, crew| units(40, "uniform(0, 2)", Some("deterministic(1)"), arcs, crew);
    assert_close(
        solve(&with(["", ", 'pool'"], 0), Quantity::LongRun, "crew >= 39"),
        41.0 * 0.5_f64.powi(40),
    );
    assert_close(solve(&with([", 'pool'", ""], 45), Quantity::LongRun, "crew"), 25.0);
    assert_eq!(count(&with([", 'pool'", ""], 40)), 40);
    let short = Parts::new(&with([", 'pool'", ""], 39)).list();
    assert_eq!(
        (short.len(), short[0].copies, &short[0].hubs[..]),
        (1, 1, &["crew".to_owned()][..])
    );
}

#[test]
fn a_life_that_ends_at_the_horizon_ends_after_it() {
    let net = apart(2, "deterministic(5)", None);
    assert_eq!(solve(&net, Quantity::HitBy(5.0), "a.failed > 0"), Ok(0.0));
    assert_eq!(solve(&net, Quantity::At(5.001), "a.up == 0"), Ok(1.0));
    assert_close(solve(&net, Quantity::Over(20.0), "a.up == 0"), 0.75);
}

#[test]
fn a_large_reward_does_not_revive_a_chance_that_has_underflowed() {
    let net = apart(40, "uniform(0, 2e10)", Some("deterministic(1)"));
    for reward in ["if(a.up == 0, 1e40, 0)", "1e300 * (a.up == 0)"] {
        assert!(solve(&net, Quantity::LongRun, reward).unwrap_err().to_string().contains("1e-280"));
    }
    assert_close(solve(&net, Quantity::LongRun, "a.failed + 1e40 * (a.up == 0)"), 4e-9);
}

/// Two banks of unrepaired units: each has many classes, and with a fast toggle it is stiff too.
#[test]
fn parts_with_many_classes_are_followed_through_time() {
    for (count, toggle) in [(20, 1e9), (450, 0.0)] {
        let text = format!(
            "kind = 'petri'\ninstances.a = {{ module = 'm', count = 2 }}\n[modules.m]\nplaces = {{ up = {count}, on = 0 }}
            transitions.fail = {{ from = ['up'], rate = 'up' }}
            transitions.set = {{ to = ['on'], inhibit = ['on'], guard = 'up > 0', rate = {toggle:?} }}
            transitions.reset = {{ from = ['on'], rate = {toggle:?} }}"
        );
        let net = Net::from_toml(&text).unwrap().compile().unwrap();
        let half_gone = format!("a.up <= {count}");
        assert_close(
            solve(&net, Quantity::MeanTimeToHit, &half_gone),
            (count + 1..=2 * count).map(|left| 1.0 / f64::from(left)).sum(),
        );
        assert_close(
            solve(&net, Quantity::Over(2.0), "a.up"),
            f64::from(count) * -(-2_f64).exp_m1(),
        );
    }
}
