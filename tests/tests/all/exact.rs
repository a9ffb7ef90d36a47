//! Exact solutions of nets, against published values and closed forms.

use crate::support::*;

const ONE_UNIT: &str = "down = 'up == 0'
params = { lambda = 1e-9, mu = 0.5, extra = 0, twice = '2 * lambda' }
places = { up = 1 }
transitions.fail = { from = ['up'], rate = 'twice + extra' }
transitions.repair = { to = ['up'], inhibit = ['up'], rate = 'mu' }";

/// From a separate solver. Table 4.5 of Rai (2018) has the same values to its five digits.
#[test]
fn the_two_of_three_unit_has_the_values_of_the_thesis() {
    for (lambda, truth) in [("1e-3", 8.671593e-4), ("1e-7", 9.378962e-12), ("1e-11", 9.379037e-20)]
    {
        let answer = answer(
            &config(&format!("petri/two_of_three.toml lambda={lambda}")),
            "unavailability",
            &options("auto", 0.01),
        );
        assert_eq!((answer.exact, answer.states), (true, Some(273)));
        assert_close(answer.value.unwrap(), truth);
    }
}

#[test]
fn every_measure_of_one_unit_has_its_closed_form() {
    let unit = net(ONE_UNIT);
    let lambda = 2e-9_f64;
    let mu = 0.5_f64;
    let limit = lambda / (lambda + mu);
    let relaxed = -(-3.0 * (lambda + mu)).exp_m1();
    for (measure, truth) in [
        ("unavailability", limit),
        ("availability", 1.0 - limit),
        ("mttf", 1.0 / lambda),
        ("mtbf", 1.0 / lambda + 1.0 / mu),
        ("mdt", 1.0 / mu),
        ("unreliability(3)", 3.0 * lambda),
        ("reliability(100 / lambda)", (-200f64).exp()),
        ("point_unavailability(3)", limit * relaxed),
        ("interval_unavailability(3)", limit * (1.0 - relaxed / (3.0 * mu))),
        ("availability_shortfall(10, 0.6)", 6.0 * lambda * (-4.0 * mu).exp()),
        ("guaranteed_availability(1e3, 1)", (-1e3 * lambda).exp()),
        ("probability(up == 0)", limit),
        ("mean(5 * up - 7)", -2.0),
        ("throughput(repair)", limit * mu),
        ("derivative(unavailability, lambda)", 2.0 / mu),
        ("derivative(availability, mu)", lambda / (mu * mu)),
        ("derivative(mttf, extra)", -1.0 / (lambda * lambda)),
        ("derivative(unreliability(1 / twice), extra)", (-1f64).exp() / lambda),
        ("derivative(mttf, mu)", 0.0),
    ] {
        let found = exact(&unit, measure);
        assert!(
            found == truth || (found / truth - 1.0).abs() < 1e-6,
            "{measure}: {found:e}, not {truth:e}"
        );
    }
}

#[test]
fn a_long_stiff_horizon_follows_the_exponential_limit() {
    let unit = config("petri/two_of_three.toml");
    assert_close(exact(&unit, "unreliability(1e9)"), -(-1e9 / exact(&unit, "mttf")).exp_m1());
}

/// The first value is from a separate solver, and the second is a closed form.
#[test]
fn the_kanban_line_and_the_slow_switch_have_their_known_values() {
    assert_close(exact(&config("petri/kanban.toml n=3"), "throughput(enter)"), 0.233_071_166);
    assert_close(
        exact(&config("petri/slow_switch.toml"), "unavailability"),
        0.25 * 0.3 * 0.7f64.powi(150),
    );
}

#[test]
fn immediates_loop_and_obey_priorities() {
    let looped = config("petri/immediate_loop.toml");
    assert_close(exact(&looped, "probability(a > 0)"), 0.4);
}

#[test]
fn an_infinite_mttf_is_valid_json() {
    let file = "kind = 'petri'\ndown = 'lost > 0'\nplaces = { up = 1, lost = 0 }
        transitions.fail = { from = ['up'], to = ['lost'], rate = 1 }
        transitions.retire = { from = ['up'], rate = 3 }";
    let ran = seldom_on("net.toml", file, "run {} --json -m mttf -m unavailability");
    let results = &ran.json()["results"];
    assert!(
        ran.status == Some(0) && results[0]["value"].is_null() && results[0]["infinite"] == true
    );
    assert_close(results[1]["value"].as_f64().unwrap(), 0.25);
}

#[test]
fn an_open_queue_is_refused_by_name_and_then_simulated() {
    let queue = |rate: &str| {
        net(&format!(
            "down = 'line >= 30'\nplaces = {{ line = 0 }}
        transitions.join = {{ to = ['line'], rate = '{rate}' }}
        transitions.leave = {{ from = ['line'], rate = 1 }}"
        ))
    };
    assert_says(&refusal(&queue("0.5"), "unavailability", "exact"), &["infinite", "line"]);
    assert_estimates(&queue("0.5"), "unavailability", "auto", 0.02, 0.5f64.powi(30));
    assert_says(
        &refusal(&queue("1 / (1 + line)"), "unavailability", "exact"),
        &["still growing in line"],
    );
    let mut limited = options("exact", 0.1);
    limited.max_states = Some(1000);
    let error = answer(&queue("1 / (1 + line)"), "unavailability", &limited).error.unwrap();
    assert_says(&error, &["over the limit", "still growing in line"]);
}

#[test]
fn a_value_beyond_floating_point_is_an_error_and_not_zero() {
    for measure in ["unavailability", "mttf", "unreliability(1000)"] {
        assert_says(&refusal(&config("petri/ladder.toml top=2000"), measure, "exact"), &["1e-280"]);
    }
}

#[test]
fn faults_name_the_transition_and_the_marking() {
    for (transition, cause) in [
        ("{ to = ['p'], rate = '2.5 - p' }", "the rate -0.5"),
        ("{ to = ['p'], rate = 'sqrt(2.5 - p)' }", "the rate NaN"),
        ("{ to = { p = 'if(p == 3, 0.5, 1)' }, rate = 1 }", "the multiplicity 0.5"),
        ("{ to = { p = 'if(p == 3, 4294967295, 1)' }, rate = 1 }", "overflows"),
        ("{ to = { p = 'p < 3' }, weight = 1 }", "endless loop"),
    ] {
        let faulty =
            net(&format!("down = 'p > 9'\nplaces = {{ p = 0 }}\ntransitions.odd = {transition}"));
        for method in ["exact", "simulate"] {
            assert_says(&refusal(&faulty, "mttf", method), &[cause, "`odd`", "p = 3"]);
        }
    }
}

#[test]
fn a_down_that_always_or_never_holds_is_pointed_out() {
    let mut unit = net(ONE_UNIT);
    for (down, warning) in [
        ("up == 1", "already holds at the start, in the marking {up = 1}"),
        ("up == 2", "can never hold"),
    ] {
        unit.set_down(down).unwrap();
        assert_says(&answer(&unit, "mttf", &options("exact", 0.1)).warnings[0], &[warning]);
        assert!(refusal(&unit, "mttf", "simulate").contains(if down == "up == 1" {
            warning
        } else {
            "cannot be reached"
        }));
    }
}

/// With this factor the sweeps settle on a vector that only grows, which would give 798 for 176.
#[test]
fn over_relaxation_is_right_or_says_that_it_is_not() {
    let mut line = config("petri/kanban.toml n=3");
    let mut options = options("exact", 0.01);
    line.set_down("done_4 == 3").unwrap();
    assert_matches_exact(&line, "mttf", "crude", 0.02);
    options.solver = seldom::Solver::Sor(1.4);
    assert_says(&answer(&line, "mttf", &options).error.unwrap(), &["did not converge"]);
}
