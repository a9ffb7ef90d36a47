//! General delays against closed forms.

use crate::support::*;

/// The unavailability and MTBF of `weibull_bank.toml` at shape 2.
fn bank(units: i32, fatal: i32, scale: f64) -> (seldom::Model, f64, f64) {
    let down = 1.0 / (1.0 + scale * std::f64::consts::PI.sqrt() / 2.0);
    let on_the_edge = binomial_tail(units, down, fatal) - binomial_tail(units, down, fatal + 1);
    let model = config(&format!(
        "petri/weibull_bank.toml units={units} fatal={fatal} shape=2 scale={scale}"
    ));
    (model, binomial_tail(units, down, fatal), 1.0 / (on_the_edge * f64::from(fatal)))
}

#[test]
fn plain_simulation_matches_alternating_renewal_processes() {
    let (model, unavailability, mtbf) = bank(3, 2, 5.0);
    assert_estimates(&model, "unavailability", "crude", 0.01, unavailability);
    assert_estimates(&model, "mtbf", "crude", 0.01, mtbf);
}

#[test]
fn a_clock_restarts_or_resumes() {
    // A job of length 2 on a machine that stops at rate 1 for a mean time of 0.5.
    let job = |memory: &str| {
        net(&format!("down = 'done > 0'\nplaces = {{ on = 1, done = 0 }}
        transitions.stop = {{ from = ['on'], rate = 1 }}
        transitions.start = {{ to = ['on'], inhibit = ['on'], rate = 2 }}
        transitions.work = {{ to = ['done'], guard = 'on > 0', delay = 'deterministic(2)', memory = '{memory}' }}"))
    };
    assert_estimates(&job("resume"), "mttf", "crude", 0.005, 3.0);
    assert_estimates(&job("restart"), "mttf", "crude", 0.005, 1.5 * 2f64.exp_m1());
}

#[test]
fn a_clock_is_not_disturbed_by_a_vanishing_marking() {
    let blinking = net("down = 'done > 0'\nplaces = { on = 1, done = 0 }
        transitions.blink = { from = ['on'], rate = 5 }
        transitions.back = { to = ['on'], inhibit = ['on'], weight = 1 }
        transitions.work = { to = ['done'], guard = 'on > 0', delay = 'uniform(1, 3)' }");
    assert_estimates(&blinking, "mttf", "crude", 0.005, 2.0);
}

#[test]
fn a_queue_matches_the_pollaczek_khinchine_formula() {
    let queue = net("places = { line = 0 }
        transitions.join = { to = ['line'], rate = 0.6 }
        transitions.serve = { from = ['line'], delay = 'lognormal(mean = 1, sd = 0.5)' }");
    assert_estimates(&queue, "mean(line)", "auto", 0.01, 0.6 + 0.36 * 1.25 / 0.8);
}

#[test]
fn every_method_for_wear_out_matches_the_closed_forms() {
    let (model, unavailability, mtbf) = bank(4, 3, 1e5);
    let mission = config("petri/weibull_mission.toml");
    let unreliability = binomial_tail(5, -(-1e-4f64).exp_m1(), 4);
    for method in [
        "zero-variance",
        "exponential-transformation",
        "uniformization",
        "cross-entropy",
        "failure-distance",
    ] {
        assert_estimates(&model, "unavailability", method, 0.04, unavailability);
        assert_estimates(&model, "mtbf", method, 0.04, mtbf);
        assert_estimates(&mission, "unreliability(100)", method, 0.05, unreliability);
    }
    // With failure this rare, the first one takes as long as any later one.
    assert_estimates(&model, "mttf", "simulate", 0.04, mtbf);
}

#[test]
fn uniformization_ends_where_no_clock_is_running() {
    let pair = net("down = 'up == 0'\nplaces = { up = 2 }
        transitions.fail = { from = ['up'], rate = '0.01 * up' }
        transitions.repair = { to = ['up'], guard = 'up < 2', rate = '2 - up' }");
    assert_matches_exact(&pair, "unreliability(5)", "uniformization", 0.05);
}

#[test]
fn high_redundancy_and_huge_lifetimes_are_handled() {
    for (model, unavailability, _) in [bank(10, 8, 200.0), bank(2, 2, 1e18)] {
        assert_estimates(&model, "unavailability", "simulate", 0.04, unavailability);
    }
}

#[test]
fn a_pair_with_a_fixed_repair_has_its_regenerative_mttf() {
    let pair = net("down = 'up == 0'\nplaces = { up = 2 }
        transitions.fail = { from = ['up'], rate = '1e-6 * up' }
        transitions.repair = { to = ['up'], guard = 'up < 2', delay = 'deterministic(3)' }");
    let second_failure = -(-3e-6f64).exp_m1();
    assert_estimates(
        &pair,
        "mttf",
        "simulate",
        0.01,
        (0.5e6 + 1e6 * second_failure) / second_failure,
    );
}

/// The references are long crude runs, each with its own 95% half-width.
#[test]
fn the_pipeline_agrees_with_long_crude_runs_by_sampling_and_by_splitting() {
    for (lives, truth, slack) in
        [("shape=1", 1.535e-5, 0.034e-5), ("shape=2 scale=729*sqrt(2)", 2.085e-5, 0.043e-5)]
    {
        let pipeline = config(&format!("petri/pipeline.toml {lives}"));
        let [sampled, split] = ["zero-variance", "restart"].map(|method| {
            let answer = answer(&pipeline, "unavailability", &options(method, 0.05));
            (answer.value.unwrap(), answer.diagnostics.unwrap().half_width)
        });
        for (a, b) in [(sampled, split), (sampled, (truth, slack)), (split, (truth, slack))] {
            assert!((a.0 - b.0).abs() < 2.0 * a.1.hypot(b.1), "{lives}: {a:?} against {b:?}");
        }
    }
}
