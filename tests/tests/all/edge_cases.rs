//! Ordinary models at the edge of what they can say. Each value is a closed form.

use std::time::Duration;

use seldom::{Format, Model};

use crate::support::*;

/// It fails to start one time in five, and else fails at the rate 1e-3, to be mended at the rate 1.
fn unsure_start(life: &str) -> Model {
    net(&format!(
        "down = 'failed > 0'\nplaces = {{ demand = 1, running = 0, failed = 0 }}
        transitions.starts = {{ from = ['demand'], to = ['running'], weight = 0.8 }}
        transitions.balks = {{ from = ['demand'], to = ['failed'], weight = 0.2 }}
        transitions.fail = {{ from = ['running'], to = ['failed'], delay = '{life}' }}
        transitions.mend = {{ from = ['failed'], to = ['running'], rate = 1 }}"
    ))
}

#[test]
fn at_time_zero_only_the_start_counts() {
    let model = unsure_start("weibull(shape = 2, scale = 100)");
    for (measure, value) in [
        ("unreliability(0)", 0.2),
        ("reliability(0)", 0.8),
        ("point_unavailability(0)", 0.2),
        ("interval_availability(0)", 0.8),
        ("availability_shortfall(0, 0.5)", 0.2),
        ("guaranteed_availability(0, 0)", 1.0),
    ] {
        for method in ["exact", "simulate"] {
            assert_close(answer(&model, measure, &options(method, 0.1)).value.unwrap(), value);
        }
    }
    assert_says(&refusal(&model, "reliability(-1)", "auto"), &["negative"]);
    let curve =
        seldom("check configs/petri/birth_death.toml -m unreliability(0) -m reliability(0)");
    assert_eq!(curve.status, Some(0), "{curve:?}");
    assert_eq!(
        answer(
            &config("degradation/process.toml"),
            "asymptotic_reliability(0)",
            &options("auto", 0.1)
        )
        .value,
        Some(1.0)
    );
}

#[test]
fn a_start_that_is_down_only_by_chance_is_simulated() {
    let model = unsure_start("exponential(rate = 1e-3)");
    for method in ["simulate", "crude", "zero-variance"] {
        let by_24 = 1.0 - 0.8 * (-0.024f64).exp();
        assert_estimates(&model, "unreliability(24)", method, 0.02, by_24);
        assert_estimates(&model, "mttf", method, 0.02, 800.0);
    }
    assert_eq!(warnings(&model, "mttf"), "");
}

#[test]
fn a_delay_of_zero_takes_no_time() {
    let model = system(
        "up = 'pump'\ncomponents.pump = { mttf = 99, mttr = 1, crew = 'c' }
        crews.c = { travel = 'deterministic(0)' }",
    );
    assert_close(exact(&model, "unavailability"), 0.01);
    for format in [Format::Pnml, Format::Jani] {
        assert!(seldom::export(&model, format, &Default::default()).is_ok());
    }
}

#[test]
fn a_measure_may_use_down_unless_the_model_has_its_own() {
    let pump = system("up = 'pump'\ncomponents.pump = { mttf = 99, mttr = 1 }");
    assert_close(exact(&pump, "mean(if(down, 200, 0))"), 2.0);
    assert_estimates(&pump, "probability(down)", "simulate", 0.02, 0.01);
    let own = net("down = 'down == 0'\nplaces = { down = 3 }");
    assert_close(exact(&own, "mean(down)"), 3.0);
}

#[test]
fn components_that_need_one_another_work_while_all_are_sound() {
    let ring = |needs: &str| {
        system(&format!(
            "up = 'a'\ndefaults = {{ mttf = 9, mttr = 1 }}\ncomponents.grid = {{}}
            components.a = {{ needs = '{needs}' }}
            components.b = {{ needs = 'c == 1' }}\ncomponents.c = {{ needs = 'a' }}"
        ))
    };
    assert_close(exact(&ring("b"), "availability"), 0.729);
    assert_close(exact(&ring("b + grid >= 1"), "availability"), 0.9 * (1.0 - 0.1 * 0.19));
    assert_says(&refusal(&ring("not b"), "availability", "exact"), &["not clear which"]);
}

#[test]
fn a_common_cause_is_noticed_or_not_as_a_whole() {
    // Repairs take next to no time, and a hidden failure waits 1 for an inspection.
    let plant = |down: &str, second: f64| {
        system(&format!(
            "down = '{down}'\ndefaults = {{ rate = 0, mttr = 1e-12, inspection = 'exponential(mean = 1)' }}
            components.a = {{ count = 2, hidden = 0.1 }}\ncomponents.b = {{ hidden = {second} }}
            common_causes.flood = {{ rate = 1e-8, fails = {{ a = 'all', b = 1 }} }}"
        ))
    };
    assert_close(exact(&plant("a == 0", 0.1), "unavailability"), 1e-9 + 0.5e-20);
    assert_close(exact(&plant("b == 0", 0.3), "unavailability"), 3e-9);
    // The first of two inspections ends the outage.
    for (second, both_hidden) in [(0.1, 0.1), (0.3, 0.1), (0.05, 0.05)] {
        assert_close(exact(&plant("a + b == 0", second), "unavailability"), both_hidden * 0.5e-8);
    }
}

#[test]
fn a_derivative_at_the_edge_of_a_range_is_one_sided() {
    // The mean repair is 1 + c, so the unavailability is (1 + c) / (1001 + c).
    let unit = |c: f64| {
        system(&format!(
            "up = 'a'\nparams = {{ c = {c}, idle = 1 }}\n[components.a]\nmttf = 1000
            modes = {{ quick = {{ share = '1 - c', mttr = 1 }}, slow = {{ share = 'c', mttr = 2 }} }}"
        ))
    };
    for c in [0.0, 1e-30, 0.5, 1.0 - 1e-12, 1.0] {
        assert_close(exact(&unit(c), "derivative(unavailability, c)"), 1e3 / (1001.0 + c).powi(2));
    }
    assert_says(&warnings(&unit(0.5), "derivative(mttf, idle)"), &["nothing uses"]);
    assert_says(&warnings(&unit(0.5), "derivative(mttf, c)"), &["0 or within"]);
    let kinked = system("up = 'a'\nparams = { c = 1 }\ncomponents.a = { mttf = '1 + min(c, 1)' }");
    assert_says(&refusal(&kinked, "derivative(mttf, c)", "exact"), &["abruptly"]);
}

#[test]
fn a_block_diagram_below_the_range_of_floating_point_is_not_zero() {
    let block = |failure| {
        system(&format!("up = 'a'\ncomponents.a = {{ count = 300, failure = {failure} }}"))
    };
    assert_says(&refusal(&block("1e-3"), "unreliability", "exact"), &["below 1e-280"]);
    assert_close(exact(&block("1e-3"), "reliability"), 1.0);
    assert_close(exact(&block("0.2"), "unreliability"), 0.2f64.powi(300));
    assert_eq!(exact(&block("0"), "unreliability"), 0.0);
}

#[test]
fn a_bank_alone_in_series_is_warned_of() {
    let bank = |up| system(&format!("up = '{up}'\ncomponents.a = {{ count = 3, failure = 0.1 }}"));
    assert_close(exact(&bank("series(a)"), "unreliability"), 1e-3);
    assert_says(&warnings(&bank("series(a)"), "unreliability"), &["any one", "`a >= 3`"]);
    assert_eq!(warnings(&bank("series(a >= 1)"), "unreliability"), "");
}

/// 40 copies of `module`, whose immediates fire at the start and add up in `done`.
fn many_immediates(module: &str) -> Model {
    net(&format!(
        "places = {{ done = 0, all = 0 }}\ninstances.m = {{ module = 'm', count = 40 }}
        transitions.join = {{ from = {{ done = 40 }}, to = ['all'], weight = 1 }}
        [modules.m]\nplaces = {{ a = 1, b = 0 }}\n{module}"
    ))
}

#[test]
fn independent_immediates_fire_in_one_order() {
    let direct = "transitions.t = { from = ['a'], to = ['done'], weight = 1 }";
    let retried = format!(
        "{direct}\ntransitions.u = {{ from = ['a'], to = ['b'], weight = 3 }}
        transitions.v = {{ from = ['b'], to = ['a'], weight = 1 }}"
    );
    for module in [direct, &retried] {
        assert_close(exact(&many_immediates(module), "mean(all)"), 1.0);
    }
    let entangled = many_immediates(&direct.replace("weight = 1", "weight = '1 + done'"));
    let message = refusal(&entangled, "mean(all)", "exact");
    assert!(message.contains("too many markings") && !message.contains("loop"), "{message}");
}

#[test]
fn the_order_of_immediates_is_kept_where_it_matters() {
    // `right` takes the prize only if `arm` goes first (1 in 4), and it then wins the toss.
    let confused = net("places = { prize = 1, idle = 1, armed = 0, won = 0 }
        transitions.arm = { from = ['idle'], to = ['armed'], weight = 1 }
        transitions.left = { from = ['prize'], weight = 3 }
        transitions.right = { from = ['prize', 'armed'], to = ['won'], weight = 3 }");
    assert_close(exact(&confused, "mean(won)"), 0.125);
}

#[test]
fn block_diagrams_and_compiling_stop_when_the_time_is_up() {
    let mut hurried = options("exact", 0.1);
    hurried.max_time = Some(Duration::from_nanos(1));
    let blocks = system(
        "up = 'a + b > 5'\ndefaults = { count = 50, failure = 0.1 }\ncomponents = { a = {}, b = {} }",
    );
    assert_says(&answer(&blocks, "unreliability", &hurried).error.unwrap(), &["out of time"]);
    let error = seldom::run(&config("petri/database.toml"), &["mttf".parse().unwrap()], &hurried);
    assert_says(&error.unwrap_err().to_string(), &["compiling the net", "--max-time"]);
}

#[test]
fn hints_point_the_right_way() {
    for (measure, hint) in [
        ("1/mtbf", "ask for `mtbf`"),
        ("up > 0", "probability(up > 0)"),
        ("2 * up", "mean(2 * up)"),
    ] {
        assert_says(&measure.parse::<seldom::Measure>().unwrap_err().to_string(), &[hint]);
    }
    for (keys, hint) in [
        ("life = '6 + weibull(shape = 2, scale = 9)'", "follow one another"),
        ("mttf = 'weibull(shape = 2, scale = 9)'", "under `life`"),
    ] {
        let unit = system(&format!("up = 'a'\ncomponents.a = {{ {keys} }}"));
        assert_says(&refusal(&unit, "mttf", "auto"), &[hint]);
    }
    let tagged =
        Model::from_text("m", "kind = 'system'\nup = 'P-101A or x'\ncomponents.x.mttf = 1");
    assert_says(&tagged.unwrap_err().to_string(), &["`'P-101A'`"]);
}

#[test]
fn a_remainder_is_exported_to_jani() {
    let counter = net("down = 'mod(n, 3) == 2'\nplaces = { n = 0 }
        transitions.t = { to = ['n'], guard = 'n < 5', rate = 1 }");
    let text = seldom::export(&counter, Format::Jani, &Default::default()).unwrap().text;
    assert_says(&text, &[r#"{"op":"*","left":-3,"right":{"op":"floor""#]);
}
