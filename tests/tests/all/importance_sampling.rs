//! Each importance sampling method against exact values.

use crate::support::*;

const CLASSICAL: [&str; 6] = [
    "simple-failure-biasing",
    "balanced-failure-biasing",
    "simple-failure-distance",
    "failure-distance",
    "balanced-likelihood-ratio",
    "balanced-likelihood-ratio-cuts",
];
const LEARNING: [&str; 4] = ["zero-variance", "excursion", "cross-entropy", "simulate"];

/// Two kinds of unit, whose rates differ by `skew`, and one crew.
fn two_banks(epsilon: f64, skew: f64) -> seldom::Model {
    net(&format!("down = 'a >= 2 or b >= 3'\nparams = {{ e = {epsilon:e}, mu = 1 }}\nplaces = {{ a = 0, b = 0 }}
        [transitions]
        fail_a = {{ to = ['a'], rate = 'e * (3 - a)' }}
        fail_b = {{ to = ['b'], rate = '{skew:e} * e * (4 - b)' }}
        repair_a = {{ from = ['a'], rate = 'mu * a / (a + b)' }}
        repair_b = {{ from = ['b'], rate = '0.5 * b / (a + b)' }}"))
}

#[test]
fn every_method_finds_every_long_run_measure() {
    let banks = two_banks(1e-3, 10.0);
    for method in CLASSICAL.iter().chain(&LEARNING) {
        for measure in ["unavailability", "mttf", "mtbf", "mdt", "mean(b * (b >= 3))"] {
            assert_matches_exact(&banks, measure, method, 0.03);
        }
    }
}

#[test]
fn relative_error_stays_bounded_as_failures_get_rarer() {
    let mut fixed = options("simulate", 0.01);
    fixed.goal.samples = Some(40_000);
    for method in CLASSICAL.iter().chain(&LEARNING[..3]) {
        fixed.method = method.parse().unwrap();
        let errors = [1e-3, 1e-6, 1e-12, 1e-40].map(|epsilon| {
            let banks = two_banks(epsilon, 1.0);
            let answer = answer(&banks, "unavailability", &fixed);
            assert_holds(&answer, exact(&banks, "unavailability"));
            answer.precision().unwrap()
        });
        assert!(errors.iter().all(|&error| error < 1.5 * errors[0]), "{method}: {errors:?}");
    }
}

#[test]
fn every_transient_method_finds_its_measures() {
    let banks = two_banks(1e-5, 10.0);
    let short = [
        "unreliability(6)",
        "point_unavailability(6)",
        "interval_unavailability(6)",
        "availability_shortfall(6, 0.9)",
    ];
    for method in ["forcing", "failure-distance", "excursion", "zero-variance"] {
        short.iter().for_each(|measure| _ = assert_matches_exact(&banks, measure, method, 0.03));
    }
    for horizon in [0.5, 6.0, 3000.0] {
        for method in ["forcing", "conditioning", "cross-entropy"]
            .into_iter()
            .chain((horizon > 1.0).then_some("laplace"))
        {
            assert_matches_exact(&banks, &format!("unreliability({horizon})"), method, 0.03);
        }
    }
    for measure in ["unreliability(1e9)", "reliability(1e9)", "point_unavailability(1e5)"] {
        assert_matches_exact(&banks, measure, "simulate", 0.02);
    }
}

#[test]
fn the_regenerative_bounds_bracket_the_truth_and_close_in() {
    let banks = two_banks(1e-3, 1.0);
    let widths = [3.0, 100.0, 1e5].map(|horizon| {
        let measure = format!("unreliability({horizon})");
        let [low, high] = answer(&banks, &measure, &options("bounds", 0.002)).interval.unwrap();
        let truth = exact(&banks, &measure);
        assert!(low < truth && truth < high * 1.002, "{low:e} {truth:e} {high:e}");
        (high - low) / truth
    });
    assert!(widths[0] > widths[1] && widths[1] > widths[2] && widths[2] < 0.3, "{widths:?}");
}

#[test]
fn derivatives_match_the_exact_ones() {
    let banks = two_banks(1e-4, 10.0);
    for measure in ["unavailability", "mttf", "unreliability(20)", "availability"] {
        for (parameter, method) in
            [("e", "simulate"), ("mu", "simulate"), ("e", "failure-distance")]
        {
            assert_matches_exact(
                &banks,
                &format!("derivative({measure}, {parameter})"),
                method,
                0.03,
            );
        }
    }
    assert_says(
        &refusal(&config("petri/ladder.toml"), "derivative(mttf, top)", "simulate"),
        &["not a rate"],
    );
}

#[test]
fn logistics_cost_under_ten_million_events_at_any_rarity() {
    for lambda in ["1e-3", "1e-7", "1e-11"] {
        let unit = config(&format!("petri/two_of_three.toml lambda={lambda}"));
        for method in ["simulate", "excursion"] {
            assert!(
                assert_matches_exact(&unit, "unavailability", method, 0.01).events
                    < Some(10_000_000)
            );
        }
    }
}

#[test]
fn four_units_match_the_product_of_one_within_fifty_million_events() {
    let four = assert_estimates(
        &config("petri/modules.toml lambda=1e-9"),
        "unavailability",
        "simulate",
        0.01,
        units_in_series(4, 1e-9),
    );
    assert!(four.events < Some(50_000_000));
}

#[test]
fn units_that_share_a_depot_match_their_exact_solution() {
    for measure in ["unavailability", "mttf", "unreliability(100)"] {
        assert_matches_exact(
            &config("petri/shared_depot.toml units=2 lambda=1e-7"),
            measure,
            "simulate",
            0.02,
        );
    }
}

#[test]
fn cross_entropy_takes_every_grouping_and_reports_what_it_learnt() {
    let unit = config("petri/two_of_three.toml lambda=1e-7");
    let truth = exact(&unit, "unavailability");
    for (groups, tune_all, learnt) in [
        ("each", false, "fail_a "),
        ("common", false, "fail_a+fail_hidden_a+fail_b"),
        ("fail_a,fail_b,fail_c", false, "fail_a+fail_b+fail_c "),
        ("fail_hidden_*", false, "fail_hidden_a+fail_hidden_b+fail_hidden_c "),
        ("each", true, "restore "),
    ] {
        let mut options = options("cross-entropy", 0.03);
        options.tuning.groups = Some(groups.to_owned());
        options.tuning.tune_all = tune_all;
        let answer = answer(&unit, "unavailability", &options);
        assert_holds(&answer, truth);
        assert_says(&answer.notes.concat(), &[learnt]);
    }
}

#[test]
fn given_rates_are_used() {
    let chain = config("petri/birth_death.toml lambda=1e-9");
    let mut options = options("given-rates", 0.01);
    options.tuning.sampling_rates = vec![("fail_2".to_owned(), 2.0)];
    assert_holds(&answer(&chain, "unavailability", &options), 2.5e-19);
}

#[test]
fn a_method_that_does_not_suit_names_one_that_does() {
    let unit = config("petri/two_of_three.toml");
    assert_says(
        &refusal(&unit, "mttf", "balanced-failure-biasing"),
        &["runs while nothing is failed", "use `excursion`"],
    );
    assert_says(
        &refusal(&unit, "unreliability(1)", "laplace"),
        &["horizon", "use `zero-variance`"],
    );
    assert_says(&refusal(&unit, "mttf", "fixed-effort"), &["use `restart`"]);
    assert_says(
        &refusal(&two_banks(1e-3, 1.0), "unreliability(1e4)", "forcing"),
        &["degenerates", "use `excursion`"],
    );
}

#[test]
fn a_system_that_can_die_for_good_has_no_simulated_long_run() {
    let mortal = net("down = 'up == 0'\nplaces = { up = 2 }
        transitions.fail = { from = ['up'], rate = 1e-9 }
        transitions.repair = { to = ['up'], guard = 'up == 1', rate = 1 }");
    assert_says(&refusal(&mortal, "unavailability", "simulate"), &["stop for good"]);
    assert_matches_exact(&mortal, "mttf", "simulate", 0.01);
}

/// Each of these is kept as a running sum, by fixed steps or term by term.
#[test]
fn conditions_over_many_components_match_the_binomial_law() {
    let units = config("petri/components.toml units=14");
    let down = 1.0 / 11.0;
    let each = |term: &str, joint: &str| {
        Vec::from_iter((1..=14).map(|unit| format!("unit{unit}.{term}"))).join(joint)
    };
    for (measure, truth) in [
        ("probability(unit.failed >= 3)".to_owned(), binomial_tail(14, down, 3)),
        ("mean(unit.up - 3 * unit1.failed)".to_owned(), 14.0 - 17.0 * down),
        (format!("probability({})", each("failed > 0", " or ")), binomial_tail(14, down, 1)),
        (format!("probability({})", each("up == 1", " and ")), (1.0 - down).powi(14)),
        (format!("probability(({}) >= 2)", each("up < 1", ") + (")), binomial_tail(14, down, 2)),
    ] {
        assert_estimates(&units, &measure, "crude", 0.01, truth);
    }
}
