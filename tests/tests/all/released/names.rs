//! Every released name of a measure, method and solver still gives its answer.

use super::*;

/// The rates of `machine.toml`.
const LAMBDA: f64 = 0.1;
const MU: f64 = 2.0;

/// The unavailability of `target.toml`: two independent units.
const PAIR_DOWN: f64 = 1.0 / (101.0 * 101.0);

/// Its `unreliability(5)`, as 0.1.0 solved it.
const PAIR_LOST: f64 = 7.832377513644829e-4;

/// The chance that the machine is down for over `allowed` in `horizon`. That takes more failures in
/// the uptime than repairs in the downtime, and both counts are Poisson.
fn shortfall(horizon: f64, allowed: f64) -> f64 {
    let poisson = |mean: f64, count: i32| {
        (1..=count).map(|index| mean / f64::from(index)).product::<f64>() * (-mean).exp()
    };
    let fewer_repairs = |count: i32| (0..count).map(|k| poisson(MU * allowed, k)).sum::<f64>();
    (1..30).map(|count| poisson(LAMBDA * (horizon - allowed), count) * fewer_repairs(count)).sum()
}

/// The closed forms of a two-state chain. `process.toml` has the measures of degradation.
#[test]
fn every_measure() {
    let total = LAMBDA + MU;
    let down = LAMBDA / total;
    let point = down * (1.0 - (-total).exp());
    let interval = down - point / total;
    let survival = (-LAMBDA).exp();
    let measures = [
        ("unavailability", down),
        ("availability", 1.0 - down),
        ("mttf", 1.0 / LAMBDA),
        ("mtbf", 1.0 / LAMBDA + 1.0 / MU),
        ("mdt", 1.0 / MU),
        ("unreliability(1)", 1.0 - survival),
        ("reliability(1)", survival),
        ("point_unavailability(1)", point),
        ("point_availability(1)", 1.0 - point),
        ("interval_unavailability(1)", interval),
        ("interval_availability(1)", 1.0 - interval),
        ("availability_shortfall(10,0.9)", shortfall(10.0, 1.0)),
        ("guaranteed_availability(10,0.9)", 1.0 - shortfall(10.0, 1.0)),
        ("probability(failed>0)", down),
        ("mean(3*up)", 3.0 * (1.0 - down)),
        ("throughput(repair)", MU * down),
        ("derivative(mttf,lambda)", -1.0 / (LAMBDA * LAMBDA)),
    ];
    let flags = measures.map(|(measure, _)| format!("-m {measure}")).join(" ");
    assert_gives(&format!("models/machine.toml {flags}"), &measures.map(|(_, truth)| truth));
    // The first job ends at 2 unless the machine, which stops at the rate 1, does so sooner.
    assert_gives("models/clocks.toml -m hit_before(second==1,on==0)", &[(-2.0_f64).exp()]);
    assert_gives("models/network.toml -m unavailability", &[bridge(0.001, 0.002)]);
}

/// Each method is listed, gives `truth`, and signs its answer.
#[track_caller]
fn assert_methods_give(methods: &[&str], arguments: &str, truth: f64) {
    let listing = succeed("methods").out;
    for method in methods {
        assert!(listing.lines().any(|line| line.split(' ').next() == Some(method)), "{method}");
        let report =
            assert_gives(&format!("{arguments} --method {method} --precision 10%"), &[truth]);
        let is_choice = ["auto", "simulate"].contains(method);
        assert!(is_choice || report.results[0].method == *method, "{report:?}");
    }
}

#[test]
fn every_method_for_nets() {
    let long_run = [
        "auto",
        "exact",
        "simulate",
        "crude",
        "zero-variance",
        "excursion",
        "cross-entropy",
        "simple-failure-biasing",
        "balanced-failure-biasing",
        "simple-failure-distance",
        "failure-distance",
        "balanced-likelihood-ratio",
        "balanced-likelihood-ratio-cuts",
        "exponential-transformation",
        "uniformization",
        "restart",
    ];
    assert_methods_give(&long_run, "models/target.toml", PAIR_DOWN);
    assert_methods_give(&["given-rates"], "models/target.toml --sampling-rate fail=0.5", PAIR_DOWN);
    let transient = ["forcing", "conditioning", "laplace", "fixed-effort"];
    assert_methods_give(&transient, "models/target.toml -m unreliability(5)", PAIR_LOST);
}

/// The gap between the bounds makes the answer doubtful, so it is not held to a precision.
#[test]
fn the_bounds_enclose_the_exact_value() {
    let question = "run models/target.toml -m unreliability(1000) --json --method";
    let truth = succeed(&format!("{question} exact")).json()["results"][0]["value"].as_f64();
    let answer = &run_stored(&format!("{question} bounds")).json()["results"][0];
    assert_eq!(answer["method"], "bounds");
    assert!(answer["interval"][0].as_f64() < truth, "{answer}");
    assert!(answer["interval"][1].as_f64() > truth, "{answer}");
}

#[test]
fn every_method_for_networks_and_degradation() {
    let networks = ["exact", "simulate", "crude", "zero-variance", "geometric", "permutation"];
    assert_methods_give(&networks, "models/network.toml -m unreliability", bridge(0.001, 0.002));
    let degradation = [
        "simulate",
        "crude",
        "conditioning",
        "asmussen-kroese",
        "cross-entropy",
        "splitting",
        "splitting-asmussen-kroese",
    ];
    assert_methods_give(&degradation, "models/critical.toml", critical_failure());
}

#[test]
fn every_solver() {
    for solver in ["auto", "gth", "elimination", "gauss-seidel", "sor=1.1", "power", "aggregation"]
    {
        assert_gives(&format!("models/target.toml --method exact --solver {solver}"), &[PAIR_DOWN]);
    }
}
