//! Each stored model and export still means what it did.

use std::f64::consts::{E, PI};

use serde_json::json;

use super::*;

/// The measures of `petri.toml`, as 0.1.0 solved them.
const PETRI: [f64; 5] =
    [0.0945404639724904, 37.33393394460768, 2.106841766143405, 0.15802718243874, 0.06941617672944];

/// The unavailability and MTTF of `system.toml`, as 0.1.0 solved them.
const SYSTEM: [f64; 2] = [0.021277497545110137, 303.94849708885516];

/// With stops at the rate 1 that last 1/2, work `w` takes `1.5 w` if it resumes, and `1.5 (e^w - 1)`
/// if it starts afresh.
const CLOCKS: f64 = 1.5 * 2.0 + 1.5 * (E - 1.0);

/// The unavailability and MTTF of `ageing.toml`, from the means of its life, travel and repair.
fn ageing() -> [f64; 2] {
    let life = 100.0 * PI.sqrt() / 2.0;
    let outage = 2.0 + 8.0;
    [outage / (life + outage), life]
}

#[test]
fn a_net_with_modules() {
    assert_eq!(assert_gives("models/petri.toml", &PETRI).model, "Pumps that share a fitter");
    assert_gives("models/clocks.toml", &[CLOCKS]);
}

#[test]
fn a_stated_failure_overrides_the_inferred_one() {
    for file in ["models/petri.toml", "exported/petri.toml", "exported/petri.pnml"] {
        let info = succeed(&format!("info {file} --json")).json();
        let failures = info["failures"].as_array().unwrap();
        assert!(failures.contains(&json!("deliver")), "{file}: {failures:?}");
        assert!(!failures.contains(&json!("flood")), "{file}: {failures:?}");
    }
}

#[test]
fn every_operator_and_function() {
    let info = succeed("info models/expressions.toml --json").json();
    for (name, truth) in [
        ("arithmetic", 3.5),
        ("powers", 7.0),
        ("comparisons", 43.0),
        ("logic", 3.0),
        ("choices", 432.0),
        ("rounding", 24321.0),
        ("exponentials", E + 10.0 * 0.5_f64.exp_m1()),
        ("logarithms", 2.0_f64.ln() + 10.0 * 3.0_f64.ln() + 100.0 * 5.0_f64.ln() + 5.0),
        ("angles", 1.0_f64.sin() + 10.0 * 1.0_f64.cos()),
        ("quoted", 2e-5),
    ] {
        assert_close(info["parameters"][name].as_f64().unwrap(), truth);
    }
}

/// Each law's distribution function at 2, in the order of the file.
#[test]
fn every_spelling_of_every_distribution() {
    let with_hazard = |cumulative: f64| 1.0 - (-cumulative).exp();
    let two_stages = |rate: f64| 1.0 - (1.0 + 2.0 * rate) * (-2.0 * rate).exp();
    let truths = [
        with_hazard(1.0),
        with_hazard(0.5),
        with_hazard(4.0 / 9.0),
        two_stages(0.4),
        two_stages(0.5),
        two_stages(1.0 / 3.0),
        two_stages(0.7),
        two_stages(0.8),
        // The two lognormal laws, by Python's `statistics.NormalDist`.
        0.2697049307,
        0.3573922622,
        1.0 / (3.0 * 1.5),
        1.0 - 0.75_f64.powi(3),
        0.25,
        1.0 / 3.0,
        with_hazard(4.0 / 8.0),
        with_hazard(4.0 / 18.0),
    ];
    let file = "models/distributions.toml";
    for (law, truth) in truths.into_iter().enumerate() {
        let flags = format!("--set law={law} -m unreliability(2) --method crude --precision 2%");
        assert_gives(&format!("{file} {flags}"), &[truth]);
    }
    assert_gives(&format!("{file} --set law=16 -m mttf"), &[0.5]);
    assert_gives(&format!("{file} --set law=17 -m mttf"), &[1.5]);
}

#[test]
fn dynamic_systems() {
    assert_gives("models/system.toml", &SYSTEM);
    // As 0.1.0 solved it.
    assert_gives("models/graph.toml", &[0.0036110540721402034, 1091.4297888011183]);
    assert_gives("models/ageing.toml", &ageing());
}

/// The values are as 0.1.0 solved them.
#[test]
fn every_discipline_of_a_crew() {
    let text = stored_text("models/crew.toml");
    for (discipline, truth) in [
        ("priority", 0.24142028362879087),
        ("preemptive", 0.22833853389408945),
        ("first-come", 0.25022388524896677),
        ("random", 0.25012064433560205),
        ("shared", 0.216710182767624),
    ] {
        let system = model(&text.replace("\"priority\"", &format!("{discipline:?}")));
        assert_close(exact(&system, "unavailability"), truth);
    }
}

#[test]
fn a_block_diagram() {
    let sensors = binomial_tail(3, 0.9, 2);
    let power = 1.0 - 0.05 * 0.2;
    let computers = 0.9_f64.powi(3) + 3.0 * 0.9_f64.powi(2) * 0.1 * 0.95;
    let reliability = sensors * power * computers;
    assert_gives("models/blocks.toml", &[1.0 - reliability, reliability]);
}

#[test]
fn one_network_in_every_format() {
    let unreliability = bridge(0.001, 0.002);
    assert_gives("models/network.toml", &[unreliability, 1.0 - unreliability]);
    let flags = "--terminals s,t --node-failure 0.002";
    assert_gives(&format!("models/bridge.graphml {flags}"), &[unreliability]);
    let flags = format!("{flags} --link-failure 0.05");
    assert_gives(&format!("models/bridge.gml {flags}"), &[unreliability]);
    assert_gives(&format!("models/edges.csv {flags}"), &[bridge(0.002, 0.002)]);
    assert_gives(&format!("models/spreadsheet.csv {flags}"), &[bridge(0.002, 0.002)]);
}

/// The critical stages and the shock are exponential, so each stage is a race of two rates.
#[test]
fn degradation_in_both_forms() {
    let failure = 1.0 - (2.0 / 2.5) * (4.0 / 4.5);
    let after_failure = 4.0 + 3.0 + 2.0;
    let after_prevention = 0.5 + 2.0;
    let cycle = failure / 0.5 + failure * after_failure + (1.0 - failure) * after_prevention;
    let without_failure = 1.0 / 2.5 + 1.0 / 4.5 + after_prevention;
    let with_failure = (cycle - (1.0 - failure) * without_failure) / failure;
    let unavailability = (failure * 4.0 + (1.0 - failure) * 0.5) / cycle;
    let reliability = f64::exp(-failure * 2.0 / without_failure);
    let truths = [
        failure,
        cycle,
        with_failure,
        without_failure,
        unavailability,
        cycle / failure,
        reliability,
        1.0 - reliability,
    ];
    assert_gives("models/process.toml", &truths);
    assert_gives("models/critical.toml", &[critical_failure()]);
}

/// The units are independent, so a design's value is a product.
#[test]
fn designs_within_a_budget_and_for_a_target() {
    for (file, design, cost, value) in [
        ("budget", json!({"pumps": 3, "valves": 2}), 13.0, (1.0 - 0.027) * (1.0 - 0.04)),
        ("target", json!({"units": 3}), 30.0, 101.0_f64.powi(-3)),
    ] {
        let best = &succeed(&format!("optimize models/{file}.toml --json")).json()["best"];
        assert_eq!(best["design"], design);
        assert_eq!(best["cost"], cost);
        assert_close(best["value"].as_f64().unwrap(), value);
    }
}

#[test]
fn the_nets_of_other_tools() {
    let project = "models/project.PNPRO --down Up==0";
    // As 0.1.0 solved it.
    assert_gives(
        &format!("{project} --net Workshop --set N=3 -m unavailability -m mttf"),
        &[0.003749703573350106, 71.46788550716911],
    );
    // A mean life of 4 and a repair of 0.5.
    assert_gives(&format!("{project} --net Timers"), &[0.5 / 4.5]);
    // Births at 2 and 3 and deaths at 2 and 4 give the states the weights 1, 1 and 3/4.
    assert_gives("models/pipe.xml -m mean(queue)", &[2.5 / 2.75]);
}

#[test]
fn exports_have_the_values_of_their_models() {
    let measures = "-m unavailability -m mttf";
    assert_gives("exported/petri.toml", &PETRI);
    assert_gives("exported/system.toml", &SYSTEM);
    assert_gives("exported/clocks.toml", &[CLOCKS]);
    assert_gives(&format!("exported/petri.pnml {measures}"), &PETRI[..2]);
    assert_gives(&format!("exported/ageing.pnml {measures}"), &ageing());
    assert_gives("exported/clocks.pnml -m mttf", &[CLOCKS]);
}
