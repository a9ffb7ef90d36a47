//! Systems solved by parts, simulated in part, and explained.

use serde_json::json;

use crate::support::*;

#[test]
fn a_fleet_of_wearing_disks_is_a_formula() {
    let fleet = system("up = 'disk >= 1995'\ncrews.site = { size = 2000, travel = 'uniform(0, 4)' }
        components.disk = { count = 2000, life = 'erlang(stages = 2, mean = 1e6)', repair = 'deterministic(8)', crew = 'site' }");
    let down = 10.0 / (1e6 + 10.0);
    let term = |k: i32| {
        (0..k).map(|i| f64::from(2000 - i) / f64::from(i + 1) * down).product::<f64>()
            * (1.0 - down).powi(2000 - k)
    };
    assert_close(exact(&fleet, "unavailability"), (6..30).map(term).sum());
    assert_close(exact(&fleet, "mean(disk)"), 2000.0 * (1.0 - down));
}

#[test]
fn a_name_that_only_the_whole_net_has_is_still_measured() {
    let pair = system(
        "up = 'u'\ncrews.c.size = 2\ncomponents.u = { count = 2, rate = 1, mttr = 1, crew = 'c' }",
    );
    assert_close(exact(&pair, "mean(c.idle)"), 1.0);
}

#[test]
fn derivatives_go_through_the_parts() {
    let series = system("up = 'a and b'\nparams.scale = 10
        components = { a = { life = 'weibull(shape = 2, scale = scale)', mttr = 1 }, b = { life = 'weibull(shape = 2, scale = scale)' } }");
    assert_close(exact(&series, "derivative(mttf, scale)"), (std::f64::consts::PI / 8.0).sqrt());
}

/// Pairs, each with a fitter who takes a fixed time, in a vote with a unit that can be solved. Their stocks
/// never run out, but deliveries overlap the repairs, so they cannot be solved.
fn pairs(down: &str) -> (seldom::Model, f64, f64) {
    let pair = |name| {
        format!(
            "components.{name} = {{ count = 2, rate = 1e-3, repair = 'deterministic(2)', crew = '{name}s', stock = '{name}_parts' }}
            crews.{name}s.size = 1\nstocks.{name}_parts = {{ size = 3, lead_time = 'deterministic(1)' }}\n"
        )
    };
    let model = system(&format!(
        "down = '{down}'\ncomponents.bus = {{ mttf = 1e6, mttr = 1 }}\n{}",
        ["a", "b", "c"].map(pair).concat()
    ));
    // A cycle is one repair, and the wait for a failure if the other unit has lasted through it.
    let second_failure = -(-2e-3_f64).exp_m1();
    let cycle = 2.0 + (1.0 - second_failure) / 2e-3;
    (model, (2.0 - second_failure / 1e-3) / cycle, second_failure / cycle)
}

#[test]
fn a_part_that_cannot_be_solved_is_simulated_alone() {
    let (model, down, frequency) = pairs("(a == 0) + (b == 0) + (c == 0) + (bus == 0) >= 3");
    let unavailability = down.powi(3) + 3.0 * down * down * 1e-6;
    let answer = assert_estimates(&model, "unavailability", "auto", 0.03, unavailability);
    assert_eq!(answer.method, "parts");
    assert_says(&answer.notes.concat(), &["4 independent parts, of 2 kind(s)", "1 estimate(s)"]);
    let failures = frequency * (3.0 * down * down + 6.0 * down * 1e-6) + 3.0 * down * down * 1e-6;
    assert_estimates(&model, "mtbf", "auto", 0.05, failures.recip());
}

#[test]
fn the_interval_of_copies_holds_as_often_as_it_says() {
    let (model, down, _) = pairs("a == 0 or b == 0 or c == 0");
    let mut options = options("auto", 0.1);
    let covers = |&seed: &u64| {
        options.seed = seed;
        let [low, high] = answer(&model, "unavailability", &options).interval.unwrap();
        (low..high).contains(&(3.0 * down))
    };
    // Three standard deviations below 95 in 100.
    assert!((1..=100).filter(covers).count() >= 88);
}

#[test]
fn parts_on_one_calendar_stay_in_step() {
    let tested = |keys: &str| {
        system(&format!(
            "down = 'a + b + bus == 0'\nparams.every = 10\n[components]\nbus = {{ mttf = 1, mttr = 1 }}
            a = {{ rate = 1e-4, mttr = 1e-6, hidden = 1, inspection = 'deterministic(every)' }}
            b = {{ rate = 1e-4, {keys}, inspection = 'deterministic(10)' }}"
        ))
    };
    // The mean square of the chance of having failed, where out of step it would be a quarter less.
    let lost = |rate: f64| -(-rate * 10.0).exp_m1() / (rate * 10.0);
    let truth = 0.5 * (1.0 - 2.0 * lost(1e-4) + lost(2e-4));
    let solvable = tested("mttr = 1e-6, hidden = 1");
    assert_close(exact(&solvable, "unavailability"), truth);
    assert_says(
        &refusal(&solvable, "derivative(unavailability, every)", "exact"),
        &["least change to `every`"],
    );
    // A general repair that can start between two tests has no solution, so they are simulated together.
    assert_estimates(
        &tested("repair = 'uniform(0, 2e-6)', hidden = 0.999999"),
        "unavailability",
        "auto",
        0.03,
        truth,
    );
}

#[test]
fn a_fixed_repair_has_an_exact_derivative() {
    let pair = system(
        "up = 'pump'\nparams.t = 24\ncrews.fitter.size = 1
        components.pump = { count = 2, active = 1, standby = 'cold', rate = 1e-5, repair = 'deterministic(t)', crew = 'fitter' }",
    );
    // The mean time to failure is (1 + 1 / p) / rate, with p the chance of a failure during a repair.
    let second_failure = -(-24e-5_f64).exp_m1();
    assert_close(
        exact(&pair, "derivative(mttf, t)"),
        (second_failure - 1.0) / second_failure.powi(2),
    );
}

fn grid(size: usize, unit: &str) -> seldom::Model {
    let across = (0..size * size).filter(|node| (node + 1) % size > 0).map(|node| (node, node + 1));
    let ends: Vec<_> = across.chain((size..size * size).map(|node| (node - size, node))).collect();
    let links =
        ends.iter().zip(1..).map(|((from, to), link)| format!("['n{from}', 'n{to}', 'l{link}']"));
    system(&format!(
        "components.l = {{ copies = {}, {unit} }}\n[graph]\nterminals = ['n0', 'n{}']\nlinks = [{}]",
        ends.len(),
        size * size - 1,
        Vec::from_iter(links).join(", ")
    ))
}

/// The reference is the frontier sweep of `seldom-network`, which shares no code with the diagrams.
#[test]
fn a_graph_of_independent_links_may_have_any_number_of_cuts() {
    let links = (0..36).flat_map(|node| {
        [(node % 6 < 5).then_some(node + 1), (node < 30).then_some(node + 6)]
            .into_iter()
            .flatten()
            .map(move |to| format!("{node},{to},0.1\n"))
    });
    let mut network =
        seldom::Model::from_text("grid.csv", &format!("from,to,q\n{}", String::from_iter(links)))
            .unwrap();
    network.set_terminals(["0", "35"]).unwrap();
    let truth = exact(&network, "unreliability");
    assert_close(exact(&grid(6, "failure = 0.1"), "unreliability"), truth);
    let repaired = grid(6, "life = 'uniform(0, 18)', mttr = 1");
    assert_close(exact(&repaired, "unavailability"), truth);
    assert_says(&refusal(&repaired, "unavailability", "simulate"), &["too many", "crude"]);
    assert_estimates(&grid(6, "mttf = 9, mttr = 1"), "unavailability", "crude", 0.1, truth);
}

#[test]
fn a_diagram_that_is_too_large_gives_way_to_simulation() {
    // Hardly any two sets of these weights have the same sum.
    let terms =
        Vec::from_iter((1..=70_u64).map(|unit| format!("{} * u{unit}", unit.pow(7) % 999_999_937)));
    let tangle = system(&format!(
        "down = '{} < 1.5e10'\ncomponents.u = {{ copies = 70, failure = 0.5 }}",
        terms.join(" + ")
    ));
    let answer = answer(&tangle, "unreliability", &options("auto", 0.2));
    assert_says(&answer.notes[0], &["decision diagram", "budget"]);
    assert!(answer.interval.is_some());
}

#[test]
fn a_system_and_a_block_diagram_are_explained_alike() {
    for [pump, valve] in [
        ["failure = 0.1", "failure = 0.01"],
        ["life = 'uniform(0, 18)', mttr = 1", "mttf = 99, mttr = 1"],
    ] {
        let text = format!(
            "kind = 'system'\nup = 'pump >= 2 and valve'\ncomponents = {{ pump = {{ count = 3, {pump} }}, valve = {{ {valve} }} }}"
        );
        let report = seldom_on("s.toml", &text, "run {} --explain --json").json();
        let explanation = &report["explanation"];
        let down = 1.0 - 0.972 * 0.99;
        assert_eq!(explanation["cut_count"].as_u64(), Some(2));
        assert_eq!(
            [0, 1].map(|cut| &explanation["cuts"][cut]["components"]),
            [&json!(["pump <= 1"]), &json!(["valve"])]
        );
        assert_close(explanation["cuts"][0]["share"].as_f64().unwrap(), 0.028 / down);
        for (key, truth) in [
            ("birnbaum", 0.99),
            ("criticality", 0.028 * 0.99 / down),
            ("fussell_vesely", 0.028 / 0.038),
            ("risk_achievement_worth", 1.0 / down),
            ("risk_reduction_worth", down / 0.01),
        ] {
            assert_close(explanation["importance"][0][key].as_f64().unwrap(), truth);
        }
        assert_says(
            &seldom_on("s.toml", &text, "run {} --explain").out,
            &["likeliest of 2 minimal cuts", "Fussell-Vesely"],
        );
    }
}

#[test]
fn a_mission_is_explained_at_its_end() {
    let text = "kind = 'system'\nup = 'a or b'\ncomponents = { a = { life = 'uniform(0, 10)' }, b = { life = 'uniform(0, 4)' } }";
    let explanation = &seldom_on("s.toml", text, "run {} -m unreliability(1) --explain --json")
        .json()["explanation"];
    assert_eq!(explanation["of"], "point_unavailability(1)");
    assert_close(explanation["cuts"][0]["probability"].as_f64().unwrap(), 0.025);
    assert_says(&seldom_on("s.toml", text, "run {} -m mttf --explain").out, &["down for good"]);
}

#[test]
fn info_says_what_keeps_a_part_together() {
    let text =
        "kind = 'system'\nup = 'a1 or c1'\ncrews.fitter.size = 1\ndefaults = { mttf = 9, mttr = 1 }
        components = { a = { copies = 3, crew = 'fitter' }, c = { copies = 2 } }";
    let info = seldom_on("s.toml", text, "info {} --json").json();
    assert_eq!(info["part_count"], 3);
    assert_eq!(info["parts"][0]["joined_by"], json!(["the crew `fitter`"]));
    assert_eq!(info["parts"][0]["components"], json!(["a1", "a2", "a3"]));
    assert_eq!(info["parts"][1]["copies"], 2);
}

#[test]
fn a_component_whose_failure_helps_has_a_negative_importance() {
    for unit in ["failure = 0.2", "mttf = 4, mttr = 1"] {
        let text = format!(
            "kind = 'system'\ndown = 'u1 and not u2'\ncomponents.u = {{ copies = 2, {unit} }}"
        );
        let explanation =
            &seldom_on("s.toml", &text, "run {} --explain --json").json()["explanation"];
        assert_eq!(explanation["cuts"][0]["components"], json!(["u2"]));
        assert_close(explanation["importance"][1]["birnbaum"].as_f64().unwrap(), -0.2);
    }
}

#[test]
fn a_faint_derivative_falls_back_on_the_whole_chain() {
    let series = system("up = 'a and b'\nparams.mu = 1
        components = { a = { rate = 1e-3, mttr = 1 }, b = { count = 2, rate = 6e-5, mttr = '1 / mu' } }");
    // From both up the mean time is `(s + f) / (r s + f (r + l))`, with `f = 2 l` and `s = r + l + mu`.
    let [r, l] = [1e-3, 6e-5_f64];
    let slope = 2.0 * l * l / (r * (r + l + 1.0) + 2.0 * l * (r + l)).powi(2);
    assert_close(exact(&series, "derivative(mttf, mu)"), slope);
}
