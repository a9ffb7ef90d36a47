//! Nets that regenerate, against closed forms.

use seldom_exact::Quantity::*;
use seldom_exact::{Parts, Query};
use seldom_petri::CompiledNet;

use crate::support::*;

/// One unit works and one waits cold, with one crew.
fn cold_pair(rate: f64, repair: &str) -> CompiledNet {
    let transitions = format!(
        "fail = {{ to = ['failed'], guard = 'failed < 2', rate = {rate:e} }}\nmend = {{ from = ['failed'], delay = '{repair}' }}"
    );
    net("failed = 0", &transitions)
}

/// Each law with its mean, its second moment, and the mean of exp(-T / 2).
fn laws() -> Vec<(&'static str, f64, f64, f64)> {
    let exp = f64::exp;
    // With no closed form, the last is the midpoint rule in the logarithm of the time.
    let transform = |density: fn(f64) -> f64, from: f64| {
        let times = (0..3_000_000).map(|index| from * exp((f64::from(index) + 0.5) * 1e-5));
        times.map(|t| 1e-5 * t * density(t) * exp(-t / 2.0)).sum::<f64>()
    };
    let lognormal = |t: f64| (-t.ln().powi(2) / 2.0).exp() / (t * std::f64::consts::TAU.sqrt());
    vec![
        ("deterministic(3)", 3.0, 9.0, exp(-1.5)),
        ("uniform(1, 3)", 2.0, 13.0 / 3.0, exp(-0.5) - exp(-1.5)),
        ("triangular(min = 0, mode = 1, max = 2)", 1.0, 7.0 / 6.0, 4.0 * (1.0 - exp(-0.5)).powi(2)),
        ("gamma(shape = 0.2, scale = 4)", 0.8, 3.84, 3_f64.powf(-0.2)),
        ("erlang(stages = 5000, mean = 2)", 2.0, 4.0008, 1.0002_f64.powi(-5000)),
        (
            "weibull(shape = 0.5, scale = 1)",
            2.0,
            24.0,
            transform(|root| (-root * root / 2.0 - root / 2.0).exp(), 1e-11),
        ),
        (
            "rayleigh(1)",
            std::f64::consts::FRAC_PI_2.sqrt(),
            2.0,
            transform(|t| t * (-t * t / 2.0).exp(), 1e-6),
        ),
        ("lognormal(mu = 0, sigma = 1)", exp(0.5), exp(2.0), transform(lognormal, 1e-5)),
        ("pareto(shape = 3.5, scale = 1)", 1.4, 7.0 / 3.0, transform(|t| 3.5 * t.powf(-4.5), 1.0)),
    ]
}

#[test]
fn a_cold_pair_has_its_closed_form_for_every_law() {
    for (law, mean, square, spared) in laws() {
        let net = cold_pair(0.5, law);
        assert_close(solve(&net, MeanTimeToHit, "failed == 2"), 2.0 + 2.0 / (1.0 - spared));
        let cycle = mean + 2.0 * spared;
        assert_close(solve(&net, LongRun, "failed == 2"), 1.0 - 2.0 / cycle);
        assert_close(solve(&net, MeanTimeBetween, "failed == 2"), cycle / (1.0 - spared));
        // To first order, which is exact here.
        let rare = cold_pair(1e-40, law);
        assert_close(solve(&rare, LongRun, "failed == 2"), 1e-80 * square / 2.0);
        assert_close(solve(&rare, MeanTimeToHit, "failed == 2"), 1e80 / mean);
    }
}

#[test]
fn a_heavy_tail_is_followed_to_its_end() {
    // The time down in a repair is its length less that to the next failure, which is certain to come first.
    let net = cold_pair(1e6, "pareto(shape = 1.001, scale = 1)");
    assert_close(solve(&net, LongRun, "failed == 1"), 1e-6 / 1001.0);
    assert_declined(
        solve(&cold_pair(1.0, "pareto(shape = 1, scale = 1)"), LongRun, "failed == 2"),
        &["`mend`", "infinite mean"],
    );
}

/// A battery takes over when the grid is lost, and the repair goes on after it is flat.
fn battery(life: &str, repair: &str) -> CompiledNet {
    let transitions = format!(
        "lose = {{ to = ['lost'], inhibit = ['lost'], rate = 1 }}
        mend = {{ from = {{ lost = 1, flat = 'flat' }}, delay = '{repair}' }}
        drain = {{ to = ['flat'], guard = 'lost and not flat', delay = '{life}' }}"
    );
    net("lost = 0, flat = 0", &transitions)
}

#[test]
fn a_repair_outlasts_a_timer() {
    let pareto = "pareto(shape = 2, scale = 1)";
    for (life, repair, mean_repair, chance, time_flat) in [
        ("deterministic(1e30)", pareto, 2.0, 1e-60, 1e-30),
        ("uniform(1, 3)", pareto, 2.0, 1.0 / 3.0, 3_f64.ln() / 2.0),
        ("uniform(0, 4)", "deterministic(1)", 1.0, 0.25, 0.125),
        ("uniform(0, 4)", "uniform(1, 3)", 2.0, 0.5, 13.0 / 24.0),
        ("pareto(shape = 3, scale = 1e10)", pareto, 2.0, 0.6e-20, 0.75e-10),
    ] {
        let net = battery(life, repair);
        assert_close(solve(&net, LongRun, "flat"), time_flat / (1.0 + mean_repair));
        assert_close(solve(&net, MeanStay, "flat"), time_flat / chance);
    }
    assert_eq!(solve(&battery("uniform(3, 4)", "uniform(1, 3)"), LongRun, "flat"), Ok(0.0));
    assert_eq!(
        solve(&battery("deterministic(0.3)", "uniform(0, 0.3)"), MeanTimeToHit, "flat"),
        Ok(f64::INFINITY)
    );
    for quantity in [LongRun, MeanTimeToHit] {
        assert_declined(
            solve(
                &battery("deterministic(100)", "weibull(shape = 2, scale = 1)"),
                quantity,
                "flat",
            ),
            &["1e-280"],
        );
    }
}

#[test]
fn of_clocks_that_end_together_the_first_in_the_file_goes_first() {
    assert_eq!(
        solve(&battery("deterministic(0.3)", "deterministic(3 * 0.1)"), Throughput(2), "0"),
        Ok(0.0)
    );
}

#[test]
fn an_interrupted_repair_resumes_or_starts_again() {
    let with = |memory: &str| {
        let transitions = format!(
            "fail = {{ to = ['failed'], inhibit = ['failed'], rate = 0.1 }}
            mend = {{ from = ['failed'], inhibit = ['away'], delay = 'deterministic(2)', memory = '{memory}' }}
            call = {{ to = ['away'], guard = 'failed and not away', rate = 0.5 }}
            back = {{ from = ['away'], delay = 'uniform(1, 5)' }}"
        );
        net("failed = 0, away = 0", &transitions)
    };
    assert_close(solve(&with("resume"), MeanStay, "failed"), 2.0 + 3.0);
    assert_close(solve(&with("restart"), MeanStay, "failed"), (2.0 + 3.0) * 1_f64.exp_m1());
}

#[test]
fn clocks_that_overlap_are_named() {
    let transitions = "a = { from = ['x'], delay = 'uniform(1, 2)' }\nb = { from = ['y'], delay = 'deterministic(1)' }
        start = { to = ['x'], guard = 'x + y == 0', rate = 1 }";
    let with = |guard: &str| {
        net(
            "x = 0, y = 0",
            &format!("{transitions}\nother = {{ to = ['y'], guard = '{guard}', rate = 1 }}"),
        )
    };
    assert_declined(solve(&with("y == 0"), LongRun, "y"), &["`a`", "`b`", "is running"]);
    // It is the reachable states that decide.
    assert_close(solve(&with("x + y == 0"), LongRun, "y"), 1.0 / 3.5);
    assert_declined(solve(&with("x + y == 0"), At(5.0), "y"), &["a random time"]);
}

#[test]
fn an_overlap_of_ranges_that_rounding_blurs_has_a_large_error() {
    let net = battery("uniform(1 - 1e-11, 2)", "uniform(0, 1)");
    let query = Query::condition(&net, LongRun, &"flat".parse().unwrap()).unwrap();
    assert!(Parts::new(&net).solve(&query, &Default::default()).unwrap().solution.error > 1e-5);
}
