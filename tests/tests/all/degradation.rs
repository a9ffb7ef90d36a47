//! The degradation process against closed forms, and against itself as a net.

use crate::support::*;

const METHODS: [&str; 7] = [
    "crude",
    "conditioning",
    "asmussen-kroese",
    "cross-entropy",
    "splitting",
    "splitting-asmussen-kroese",
    "simulate",
];

#[test]
fn every_estimator_finds_every_measure_of_an_exponential_process() {
    let process = model("kind = 'degradation'\n[process]
        stage_time = ['deterministic(7)', 'uniform(0, 4)', 'exponential(rate = 1)', 'exponential(rate = 2)']
        critical_from = 2\nrepair_to = 1\ntime_to_shock = 'exponential(rate = 0.05)'
        preventive_repair = 'deterministic(1)'\nfull_repair = 'exponential(mean = 10)'");
    let lasts: f64 = (1.0 / 1.05) * (2.0 / 2.05);
    let fails = 1.0 - lasts;
    let without = 1.0 / 1.05 + 1.0 / 2.05 + 1.0 + 2.0;
    let cycle = fails / 0.05 + fails * 19.0 + lasts * 3.0;
    for method in METHODS {
        for (measure, truth) in [
            ("failure_probability", fails),
            ("mean_cycle", cycle),
            ("mean_cycle_without_failure", without),
            ("mean_cycle_with_failure", (cycle - lasts * without) / fails),
            ("unavailability", fails * 10.0 / cycle),
            ("mtbf", cycle / fails),
            ("asymptotic_reliability(20)", (-20.0 * fails / without).exp()),
        ] {
            assert_estimates(&process, measure, method, 0.01, truth);
        }
    }
}

#[test]
fn the_choice_suits_heavy_tails_rare_shocks_and_light_tails() {
    let light = model("kind = 'degradation'
        critical = { stages = 2, stage_time = 'exponential(rate = 1)', time_to_shock = 'deterministic(60)' }");
    // The Pareto value is from numerical integration, and the mean of three Weibull stages is 6.
    for (process, truth) in [
        (config("degradation/wear_pareto.toml"), 4.114_689e-8),
        (config("degradation/wear_rare_shock.toml"), 6e-8),
        (light, 61.0 * (-60f64).exp()),
    ] {
        assert!(
            assert_estimates(&process, "failure_probability", "simulate", 0.01, truth).events
                < Some(50_000_000)
        );
    }
}

#[test]
fn the_process_agrees_with_its_net() {
    for measure in ["unavailability", "mtbf"] {
        let precise =
            answer(&config("degradation/process.toml"), measure, &options("simulate", 0.001));
        assert_estimates(
            &config("petri/degradation.toml"),
            measure,
            "simulate",
            0.01,
            precise.value.unwrap(),
        );
    }
}
