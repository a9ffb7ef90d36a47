//! Each feature of `kind = "system"` against a closed form or a net built by hand.

use crate::support::*;

fn system(body: &str) -> seldom::Model {
    model(&format!("kind = 'system'\n{body}"))
}

/// The long-run share of the last state of a birth and death chain with these ratios.
fn last_share(ratios: &[f64]) -> f64 {
    let weights: Vec<f64> = ratios
        .iter()
        .scan(1.0, |weight, ratio| {
            *weight *= ratio;
            Some(*weight)
        })
        .collect();
    weights[weights.len() - 1] / (1.0 + weights.iter().sum::<f64>())
}

#[test]
fn the_computing_system_has_the_values_of_the_survey() {
    let computing = config("system/computing_system.toml");
    assert_estimates(&computing, "unavailability", "simulate", 0.01, 6.955_895e-8);
    assert_estimates(&computing, "mttf", "simulate", 0.01, 2.185_096e7);
}

#[test]
fn cross_entropy_neither_wanders_among_many_subsystems_nor_overlooks_one() {
    let computing = config("system/computing_system.toml");
    let mut options = options("cross-entropy", 0.05);
    for seed in 1..=8 {
        options.seed = seed;
        let answer = answer(&computing, "unavailability", &options);
        assert_holds(&answer, 6.955_895e-8);
        assert!(answer.events < Some(2_000_000), "{answer:#?}");
    }
}

#[test]
fn spares_and_crews_of_one_type_make_a_birth_and_death_chain() {
    for (keys, crew, ratios) in [
        ("", "", [0.3, 0.1, 0.1 / 3.0]),
        (", active = 1, standby = 'cold'", "", [0.1, 0.05, 0.1 / 3.0]),
        (", active = 1, standby = 0.5, crew = 'c'", "size = 1", [0.2, 0.15, 0.1]),
        (", crew = 'c'", "size = 2, discipline = 'first-come'", [0.3, 0.1, 0.05]),
        (", crew = 'c'", "size = 2, discipline = 'shared'", [0.3, 0.1, 0.05]),
        (", crew = 'c'", "size = 2, discipline = 'preemptive'", [0.3, 0.1, 0.05]),
    ] {
        let bank = system(&format!(
            "up = 'u'\ncomponents.u = {{ count = 3, rate = 0.1, mttr = 1{keys} }}\ncrews.c = {{ {crew} }}"
        ));
        let answer = answer(&bank, "unavailability", &options("exact", 0.1));
        assert_close(answer.value.unwrap(), last_share(&ratios));
        assert_eq!(answer.states, Some(4), "units are counted, not enumerated");
    }
}

#[test]
fn each_discipline_matches_a_net_built_by_hand() {
    let rates = [(0.3, 1.0), (0.5, 2.0), (0.7, 4.0)];
    let three = |discipline: &str| {
        let part = |(i, (fail, repair)): (usize, &(f64, f64))| {
            format!(
                "u{i} = {{ rate = {fail}, mttr = '1 / {repair}', crew = 'c', priority = {} }}\n",
                3 - i
            )
        };
        system(&format!(
            "up = 'u2'\ncrews.c.discipline = '{discipline}'\n[components]\n{}",
            rates.iter().enumerate().map(part).collect::<String>()
        ))
    };
    // `w` holds a waiting unit's place in the line, and `r` marks the one in repair.
    let by_hand = |turn: &dyn Fn(usize) -> String| {
        let unit = |(i, (fail, repair)): (usize, &(f64, f64))| {
            let moved = (0..3)
                .map(|j| {
                    format!(
                        "w{j} = '{}'",
                        if j == i { format!("w{i}") } else { format!("w{j} > w{i}") }
                    )
                })
                .collect::<Vec<_>>()
                .join(", ");
            format!("fail{i} = {{ guard = 'w{i} + r{i} == 0', to = {{ w{i} = '1 + max(w0, w1, w2)' }}, rate = {fail} }}
                start{i} = {{ guard = 'w{i} > 0 and r0 + r1 + r2 == 0', from = {{ {moved} }}, to = ['r{i}'], weight = '{}' }}
                end{i} = {{ from = ['r{i}'], rate = {repair} }}\n", turn(i))
        };
        let transitions: String = rates.iter().enumerate().map(unit).collect();
        exact(
            &net(&format!(
                "down = 'w2 + r2'\nplaces = {{ w0 = 0, w1 = 0, w2 = 0, r0 = 0, r1 = 0, r2 = 0 }}\n[transitions]\n{transitions}"
            )),
            "unavailability",
        )
    };
    assert_close(exact(&three("random"), "unavailability"), by_hand(&|_| "1".to_owned()));
    assert_close(exact(&three("first-come"), "unavailability"), by_hand(&|i| format!("w{i} == 1")));
    assert_close(
        exact(&three("priority"), "unavailability"),
        by_hand(&|i| ["1", "w0 == 0", "w0 + w1 == 0"][i].to_owned()),
    );
    // The first in priority never waits for an interrupting crew, and a shared one gives a product form.
    assert_close(exact(&three("preemptive"), "probability(not u0)"), 0.3 / 1.3);
    let [a, b, c] = rates.map(|(fail, repair)| fail / repair);
    let with_last = c * (1.0 + 2.0 * (a + b) + 6.0 * a * b);
    assert_close(
        exact(&three("shared"), "unavailability"),
        with_last / (with_last + 1.0 + a + b + 2.0 * a * b),
    );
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
fn coverage_propagation_and_common_causes_shorten_the_time_to_failure() {
    for (body, mttf) in [
        ("components.u = { count = 2, rate = 1, coverage = 0.9 }", 0.5 + 0.9),
        ("components.u = { count = 2, rate = 1, spreads = { u = 0.3 } }", 0.5 + 0.7),
        (
            "components.u = { count = 2, rate = 1 }\ncommon_causes.fire = { rate = 2, fails = { u = 'all' } }",
            0.25 + 0.5 / 3.0,
        ),
        (
            "components.u = { count = 2, rate = 0 }\ncommon_causes.hit = { rate = 2, fails = { u = 1 } }",
            1.0,
        ),
    ] {
        assert_close(exact(&system(&format!("up = 'u'\n{body}")), "mttf"), mttf);
    }
    let rebooting = system(
        "up = 'true'\ncomponents.u = { rate = 1e-9, mttr = 1, coverage = 0.99, recovery = 'exponential(mean = 5)' }",
    );
    assert_close(exact(&rebooting, "unavailability"), 5e-11);
}

#[test]
fn dependencies_and_stocks_match_nets_built_by_hand() {
    let powered = system("up = 'cpu'\n[components]
        cpu = { rate = 0.2, mttr = 1, needs = 'power', dormant = 0.5, repair_needs = 'power' }\npower = { rate = 0.3, mttr = 2 }");
    let by_hand = net("down = 'cpu == 0 or power == 0'\nplaces = { cpu = 1, power = 1, held = 0, fixing = 0 }\n[transitions]
        fail = { from = ['cpu'], to = ['held'], rate = '0.1 + 0.1 * power' }
        start = { from = ['held'], to = ['fixing'], guard = 'power', weight = 1 }
        end = { from = ['fixing'], to = ['cpu'], rate = 1 }
        cut = { from = ['power'], rate = 0.3 }\nback = { to = ['power'], inhibit = ['power'], rate = 0.5 }");
    assert_close(exact(&powered, "unavailability"), exact(&by_hand, "unavailability"));

    let stocked = system(
        "up = 'u'\ncomponents.u = { rate = 0.2, mttr = 1, stock = 's' }\nstocks.s = { size = 2, lead_time = 'exponential(mean = 10)' }",
    );
    let by_hand = net("down = 'u == 0'\nplaces = { u = 1, parts = 2, held = 0, fixing = 0 }\n[transitions]
        fail = { from = ['u'], to = ['held'], rate = 0.2 }
        start = { from = ['held', 'parts'], to = ['fixing'], weight = 1 }
        end = { from = ['fixing'], to = ['u'], rate = 1 }\ndeliver = { to = ['parts'], rate = '(2 - parts) / 10' }");
    assert_close(exact(&stocked, "unavailability"), exact(&by_hand, "unavailability"));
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
    let repaired = bridge("life = 'uniform(0, 2e8)', repair = 'deterministic(1)'");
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
fn mistakes_in_a_system_are_named() {
    for (unit, cause) in [
        ("mttf = 1, mttr = 1, crew = 'fiters'", "did you mean `fitters`"),
        ("mttf = 1, rate = 1", "exclude each other"),
        ("mttf = 1, active = 1", "`active` and `standby` go together"),
        ("mttf = 1, modes.a = { share = 0.5 }", "add up to 0.5"),
        ("mttf = 1, needs = 'not u'", "not clear which"),
        ("count = 2, life = 'uniform(1, 2)', active = 1, standby = 0.5", "can only pause"),
        ("reliability = 0.9, mttr = 1", "needs a lifetime"),
    ] {
        let ran = seldom_on(
            "s.toml",
            format!(
                "kind = 'system'\nup = 'u'\ncrews.fitters.size = 1\ncomponents.u = {{ {unit} }}"
            ),
            "run {}",
        );
        assert_says(&ran.errors, &["s.toml:4:", cause]);
    }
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
