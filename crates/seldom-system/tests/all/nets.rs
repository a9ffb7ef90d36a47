//! The net of each feature, against a closed form or a net written out directly.

use seldom_input::Source;
use seldom_petri::Net;
use seldom_system::System;

use crate::support::*;

fn system(body: &str) -> Net {
    let system = System::from_toml(&format!("kind = 'system'\n{body}"));
    system.and_then(|system| system.net()).unwrap_or_else(|error| panic!("{error}"))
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
        assert_close(unavailability(&bank), last_share(&ratios));
        let graph = bank.compile().unwrap().explore(&Default::default()).unwrap();
        assert_eq!(graph.markings.len(), 4, "units are counted, not enumerated");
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
        unavailability(&net(&format!(
            "down = 'w2 + r2'\nplaces = {{ w0 = 0, w1 = 0, w2 = 0, r0 = 0, r1 = 0, r2 = 0 }}\n[transitions]\n{transitions}"
        )))
    };
    assert_close(unavailability(&three("random")), by_hand(&|_| "1".to_owned()));
    assert_close(unavailability(&three("first-come")), by_hand(&|i| format!("w{i} == 1")));
    assert_close(
        unavailability(&three("priority")),
        by_hand(&|i| ["1", "w0 == 0", "w0 + w1 == 0"][i].to_owned()),
    );
    // The first in priority never waits for an interrupting crew, and a shared one gives a product form.
    assert_close(mean(&three("preemptive"), "not u0"), 0.3 / 1.3);
    let [a, b, c] = rates.map(|(fail, repair)| fail / repair);
    let with_last = c * (1.0 + 2.0 * (a + b) + 6.0 * a * b);
    assert_close(
        unavailability(&three("shared")),
        with_last / (with_last + 1.0 + a + b + 2.0 * a * b),
    );
}

#[test]
fn coverage_propagation_and_common_causes_shorten_the_time_to_failure() {
    for (body, truth) in [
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
        assert_close(mttf(&system(&format!("up = 'u'\n{body}"))), truth);
    }
    let rebooting = system(
        "up = 'true'\ncomponents.u = { rate = 1e-9, mttr = 1, coverage = 0.99, recovery = 'exponential(mean = 5)' }",
    );
    assert_close(unavailability(&rebooting), 5e-11);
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
    assert_close(unavailability(&powered), unavailability(&by_hand));

    let stocked = system(
        "up = 'u'\ncomponents.u = { rate = 0.2, mttr = 1, stock = 's' }\nstocks.s = { size = 2, lead_time = 'exponential(mean = 10)' }",
    );
    let by_hand = net("down = 'u == 0'\nplaces = { u = 1, parts = 2, held = 0, fixing = 0 }\n[transitions]
        fail = { from = ['u'], to = ['held'], rate = 0.2 }
        start = { from = ['held', 'parts'], to = ['fixing'], weight = 1 }
        end = { from = ['fixing'], to = ['u'], rate = 1 }\ndeliver = { to = ['parts'], rate = '(2 - parts) / 10' }");
    assert_close(unavailability(&stocked), unavailability(&by_hand));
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
        let text = format!(
            "kind = 'system'\nup = 'u'\ncrews.fitters.size = 1\ncomponents.u = {{ {unit} }}"
        );
        let error =
            System::from_toml(&text).and_then(|system| system.net()?.compile()).unwrap_err();
        assert_says(&Source::new("s.toml", &text).render(&error), &["s.toml:4:", cause]);
    }
}
