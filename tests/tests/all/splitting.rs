//! RESTART and fixed effort against exact values.

use crate::support::*;

#[test]
fn restart_copes_with_queues_and_with_deep_or_uneven_redundancy() {
    for file in ["tandem", "deep_redundancy", "uneven_redundancy"] {
        let model = config(&format!("petri/{file}.toml"));
        assert_matches_exact(&model, "unavailability", "restart", 0.1);
        assert_matches_exact(&model, "mttf", "restart", 0.1);
    }
}

#[test]
fn both_methods_find_transient_measures() {
    let queues = config("petri/lossy_tandem.toml size=8");
    for method in ["restart", "fixed-effort"] {
        for measure in [
            "hit_before(second == size, second == 0)",
            "unreliability(3)",
            "interval_unavailability(5)",
        ] {
            assert_matches_exact(&queues, measure, method, 0.05);
        }
    }
}

#[test]
fn retrials_draw_their_own_clocks() {
    let mission = config("petri/weibull_mission.toml scale=500");
    let truth = binomial_tail(5, -(-0.04f64).exp_m1(), 4);
    for method in ["restart", "fixed-effort"] {
        assert_estimates(&mission, "unreliability(100)", method, 0.05, truth);
    }
    let bank = config("petri/weibull_bank.toml units=6 fatal=5 shape=2 scale=20");
    assert_estimates(
        &bank,
        "unavailability",
        "restart",
        0.05,
        binomial_tail(6, 1.0 / (1.0 + 10.0 * std::f64::consts::PI.sqrt()), 5),
    );
}

#[test]
fn a_given_importance_function_is_used() {
    let queues = config("petri/tandem.toml size=15");
    let mut options = options("restart", 0.05);
    options.tuning.importance = Some("first + 2 * second".to_owned());
    let answer = answer(&queues, "unavailability", &options);
    assert_holds(&answer, exact(&queues, "unavailability"));
    assert_says(&answer.notes.concat(), &["the given function"]);
}

#[test]
fn a_runaway_tree_is_caught() {
    let text = std::fs::read_to_string(root().join("configs/petri/fixed_repair.toml")).unwrap();
    let brittle = model(&text.replace("0.0001", "1e-10"));
    assert_says(&refusal(&brittle, "unavailability", "restart"), &["ran away", "`zero-variance`"]);
}

#[test]
fn splitting_finds_a_rare_common_cause_in_a_chain_and_else_owns_up() {
    let bank = |common: f64, repair: &str| {
        net(&format!(
            "down = 'up == 0'\nplaces = {{ up = 3 }}
            transitions.fail = {{ from = ['up'], rate = '1e-4 * up' }}
            transitions.common = {{ from = {{ up = 3 }}, rate = {common} }}
            transitions.repair = {{ to = ['up'], guard = 'up < 3', {repair} }}"
        ))
    };
    assert_matches_exact(&bank(3e-12, "rate = 1"), "unavailability", "restart", 0.05);
    let mut options = options("restart", 0.1);
    options.goal.samples = Some(100_000);
    let answer = answer(&bank(1e-9, "delay = 'uniform(0, 20)'"), "unavailability", &options);
    assert!(answer.imprecise);
    assert_says(&answer.warnings.concat(), &["too rare for splitting"]);
}

/// Four fifths of the downtime begin with a failure that is one in ten million of all.
#[test]
fn restart_copes_with_banks_whose_rates_and_redundancy_are_very_unlike() {
    let banks = system(
        "down = 'disk <= 1 or fan <= 1 or bus == 0'
        components.disk = { count = 12, mttf = 100, mttr = 1 }
        components.fan = { count = 5, mttf = 1e5, mttr = 2 }
        components.bus = { count = 2, mttf = 1e8, mttr = 0.5 }",
    );
    for measure in ["unavailability", "mttf"] {
        let answer = assert_matches_exact(&banks, measure, "restart", 0.05);
        assert!(answer.events < Some(20_000_000), "{answer:?}");
    }
}

#[test]
fn the_benchmarks_of_splitting_take_under_ten_million_events() {
    // The database's units are independent, with a mean repair of 1.5, and three failed lose a group.
    let group_works = |size, life: f64| 1.0 - binomial_tail(size, 1.5 / (1.5 + life), 3);
    let queues = config("petri/lossy_tandem.toml");
    let answers = [
        assert_matches_exact(&queues, "hit_before(second == size, second == 0)", "simulate", 0.1),
        assert_matches_exact(&queues, "unavailability", "simulate", 0.1),
        assert_estimates(
            &config("petri/database.toml"),
            "unavailability",
            "simulate",
            0.1,
            1.0 - group_works(5, 225.0).powi(6) * group_works(3, 75.0).powi(4),
        ),
    ];
    assert!(answers.iter().all(|answer| answer.events < Some(10_000_000)));
}

#[test]
fn splitting_owns_up_to_a_rare_start_that_it_cannot_see() {
    let unsure = net("down = 'lost > 0'\nplaces = { start = 1, up = 0, weak = 0, lost = 0 }
        transitions.balk = { from = ['start'], to = ['lost'], weight = 1e-6 }
        transitions.begin = { from = ['start'], to = ['up'], weight = 1 }
        transitions.weaken = { from = ['up'], to = ['weak'], rate = 1e-3 }
        transitions.mend = { from = ['weak'], to = ['up'], rate = 1 }
        transitions.lose = { from = ['weak'], to = ['lost'], rate = 1e-4 }");
    let answer = answer(&unsure, "unreliability(10)", &options("restart", 0.1));
    assert!(answer.imprecise);
    assert_says(&answer.warnings.concat(), &["a start with the chance 1e-6"]);
}
