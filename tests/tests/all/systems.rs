//! Systems through the engines, against closed forms and separate solutions.

use crate::support::*;

/// These are not the survey's figures. They come from a separate solver, which shares no code with
/// seldom, on the chain with up to seven failed units.
const COMPUTING_UNAVAILABILITY: f64 = 6.955_895e-8;
const COMPUTING_MTTF: f64 = 2.185_096e7;

#[test]
fn the_computing_system_matches_its_truncated_chain() {
    let computing = config("system/computing_system.toml");
    assert_estimates(&computing, "unavailability", "simulate", 0.01, COMPUTING_UNAVAILABILITY);
    assert_estimates(&computing, "mttf", "simulate", 0.01, COMPUTING_MTTF);
}

#[test]
fn cross_entropy_neither_wanders_among_many_subsystems_nor_overlooks_one() {
    let computing = config("system/computing_system.toml");
    let mut options = options("cross-entropy", 0.05);
    for seed in 1..=8 {
        options.seed = seed;
        let answer = answer(&computing, "unavailability", &options);
        assert_holds(&answer, COMPUTING_UNAVAILABILITY);
        assert!(answer.events < Some(2_000_000), "{answer:#?}");
    }
}

#[test]
fn modes_travel_inspections_and_general_laws_add_to_the_outage() {
    for (unit, outage) in [
        (
            "mttf = 100, modes = { a = { share = 0.25, mttr = 8 }, b = { share = 0.75, mttr = 2 } }",
            3.5,
        ),
        ("mttf = 100, mttr = 2, crew = 'c'", 5.0),
        ("mttf = 100, mttr = 2, hidden = 0.4, inspection = 'exponential(mean = 50)'", 22.0),
    ] {
        let one = system(&format!(
            "up = 'u'\ncomponents.u = {{ {unit} }}\ncrews.c.travel = 'exponential(mean = 3)'"
        ));
        assert_close(exact(&one, "unavailability"), outage / (100.0 + outage));
    }
    let ageing = system(
        "up = 'u >= 2'\ncomponents.u = { count = 4, life = 'erlang(stages = 3, mean = 1000)', repair = 'uniform(1, 3)' }",
    );
    assert_estimates(
        &ageing,
        "unavailability",
        "simulate",
        0.03,
        binomial_tail(4, 2.0 / 1002.0, 3),
    );
    let cold = system(
        "up = 'u'\ncomponents.u = { count = 3, life = 'uniform(1, 3)', active = 1, standby = 'cold' }",
    );
    assert_estimates(&cold, "mttf", "simulate", 0.01, 6.0);
}

#[test]
fn a_graph_gives_the_same_as_the_static_network_and_guides_the_sampling() {
    let bridge = |unit: &str| {
        system(&format!("components.l = {{ copies = 5, {unit} }}\n[graph]\nterminals = ['s', 't']
        links = [['s', 'a', 'l1'], ['s', 'b', 'l2'], ['a', 'b', 'l3'], ['a', 't', 'l4'], ['b', 't', 'l5']]"))
    };
    let polynomial = |q: f64| 2.0 * q.powi(2) + 2.0 * q.powi(3) - 5.0 * q.powi(4) + 2.0 * q.powi(5);
    for q in [0.2, 1e-20] {
        assert_close(exact(&bridge(&format!("failure = {q:e}")), "unreliability"), polynomial(q));
        assert_estimates(
            &bridge(&format!("failure = {q:e}")),
            "unreliability",
            "simulate",
            0.02,
            polynomial(q),
        );
    }
    let bounded = bridge("life = 'uniform(0, 2e8)', repair = 'deterministic(1)'");
    assert_estimates(&bounded, "unavailability", "simulate", 0.03, polynomial(1e-8));
    let scale = 2e8 / std::f64::consts::PI.sqrt();
    let repaired = bridge(&format!(
        "life = 'weibull(shape = 2, scale = {scale})', repair = 'deterministic(1)'"
    ));
    assert_says(
        &assert_estimates(&repaired, "unavailability", "zero-variance", 0.03, polynomial(1e-8))
            .notes
            .concat(),
        &["4 way(s)"],
    );
}

#[test]
fn blocks_nest_and_an_uncovered_fault_fails_the_whole() {
    let voting = system("up = 'at_least(2, a1, a2, parallel(a3, b >= 2))'
        components = { a = { copies = 3, failure = 0.1 }, b = { count = 2, reliability = 0.8, coverage = 0.5 } }");
    let third = 1.0 - 0.1 * (1.0 - 0.64 / 0.81);
    let truth = 0.81 * (0.81 + 0.18 * third);
    assert_close(exact(&voting, "reliability"), truth);
    assert_estimates(&voting, "reliability", "crude", 0.01, truth);
}

#[test]
fn a_component_of_several_units_is_not_silently_one_vote() {
    let bank =
        |up: &str| system(&format!("up = '{up}'\ncomponents.p = {{ count = 3, failure = 0.1 }}"));
    assert_says(
        &refusal(&bank("at_least(2, p)"), "unreliability", "exact"),
        &["several units", "`p >= 1`"],
    );
    assert_close(exact(&bank("at_least(2, p >= 1, p >= 2, p >= 3)"), "unreliability"), 0.028);
}
