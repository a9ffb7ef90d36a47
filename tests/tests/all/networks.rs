//! Static networks, from files to explanations.

use crate::support::*;

fn with_links(mut model: seldom::Model, terminals: &str, failure: &str) -> seldom::Model {
    model.set_terminals(terminals.split(',')).unwrap();
    model.set_link_failure(failure).unwrap();
    model
}

/// These two are from a separate solver, which shares no code with seldom.
const DODECAHEDRON: f64 = 2.006_042_285e-9;
const GRID: f64 = 0.024_338_376_86;

/// The formula under figure 3.1 of Rai (2018): four blocks, and the three nodes that join them.
fn four_blocks(eps: f64) -> f64 {
    let block = eps * (1.0 - (1.0 - eps.powf(1.15)) * (1.0 - eps.powf(2.85)));
    1.0 - (1.0 - block).powi(4) * (1.0 - eps.powf(0.85)).powi(3)
}

/// Each of three dodecahedra in parallel has two cuts of three nodes, which gives `(2 eps^3)^3`.
#[test]
fn the_examples_of_the_thesis_have_their_known_values() {
    for (spec, truth) in [
        ("network/dodecahedron.toml", DODECAHEDRON),
        ("network/three_dodecahedra.toml eps=1e-11", 8e-99),
        ("network/four_blocks.toml", four_blocks(1e-3)),
    ] {
        assert_close(exact(&config(spec), "unreliability"), truth);
        assert_estimates(&config(spec), "unreliability", "simulate", 0.01, truth);
    }
}

#[test]
fn a_grid_is_solved_and_every_estimator_agrees() {
    let grid = with_links(config("network/grid_10.csv"), "0,99", "10%");
    assert_close(exact(&grid, "unreliability"), GRID);
    for method in ["crude", "geometric", "permutation", "zero-variance"] {
        assert_estimates(&grid, "unreliability", method, 0.04, GRID);
    }
    let mut cramped = options("auto", 0.04);
    cramped.max_states = Some(100);
    assert_says(&answer(&grid, "unreliability", &cramped).notes[0], &["too wide"]);
}

#[test]
fn many_equal_cuts_are_all_counted() {
    // A ladder: each of its 199 pairs of rails is a cut, and no reduction removes them.
    let rungs = (0..200).map(|i| format!("a{i},b{i}\n"));
    let rails = (1..200).map(|i| format!("a{},a{i}\nb{},b{i}\n", i - 1, i - 1));
    let text = format!("from,to\n{}", rungs.chain(rails).collect::<String>());
    let ladder =
        with_links(seldom::Model::from_text("ladder.csv", &text).unwrap(), "a0,b199", "1e-6");
    assert_matches_exact(&ladder, "unreliability", "zero-variance", 0.01);
}

#[test]
fn zero_variance_has_less_error_per_sample_than_the_thesis() {
    let mut fixed = options("zero-variance", 0.01);
    fixed.goal.samples = Some(1_000_000);
    let answer = answer(&config("network/dodecahedron.toml"), "unreliability", &fixed);
    assert_holds(&answer, DODECAHEDRON);
    assert!(answer.diagnostics.unwrap().standard_error * 1e3 < 0.075 * 2.006e-9);
}

#[test]
fn cuts_and_importance_are_reported_exactly_or_from_samples() {
    let bridge = "from,to,failure\ns,a,0.1\ns,b,0.2\na,b,0.3\na,t,0.01\nb,t,0.02\n";
    let exact =
        seldom_on("bridge.csv", bridge, "run {} --terminals s,t --json").json()["explanation"]
            .take();
    assert_eq!(exact["cuts"][0]["components"], serde_json::json!(["link s - a", "link s - b"]));
    assert_eq!(exact["cuts"].as_array().unwrap().len(), 4);
    let sampled =
        seldom_on("bridge.csv", bridge, "run {} --terminals s,t --json --explain --max-states 1")
            .json()["explanation"]
            .take();
    assert_eq!((&exact["exact"], &sampled["exact"]), (&true.into(), &false.into()));
    let top = |explanation: &serde_json::Value| {
        explanation["importance"][0]["criticality"].as_f64().unwrap()
    };
    // Four standard errors of a share near 0.97 in 50,000 samples.
    assert!((top(&exact) - top(&sampled)).abs() < 0.003);
    assert_says(
        &seldom_on("bridge.csv", bridge, "run {} --terminals s,t").out,
        &["likeliest minimal cuts", "Birnbaum"],
    );
}

#[test]
fn a_terminal_fails_only_by_a_value_of_its_own() {
    let path = model(
        "kind = 'network'\nterminals = ['a', 'c']\nnode_failure = 0.1
        links = [['a', 'b'], { from = 'b', to = 'c', mttf = 99, mttr = 1 }]\nnodes = { c = 0.5 }",
    );
    assert_close(exact(&path, "reliability"), 0.9 * 0.99 * 0.5);
}

#[test]
fn disconnected_terminals_give_one_and_a_note() {
    for method in ["exact", "simulate"] {
        let arguments =
            format!("run {{}} --terminals a,d --link-failure 0.1 --json --method {method}");
        let report = seldom_on("two.csv", "from,to\na,b\nc,d\n", &arguments).json();
        assert_eq!(report["results"][0]["value"], 1.0);
        assert_says(&report["warnings"].to_string(), &["not connected"]);
    }
}

#[test]
fn graph_files_keep_parallel_links_labels_and_attributes() {
    let gml = r#"graph [ node [ id 1 label "K&ouml;ln" graphics [ x 1 ] ] node [ id 2 label "B" ]
        edge [ source 1 target 2 failure 0.1 ] edge [ source 2 target 1 reliability 0.8 ] edge [ source 1 target 1 ] ]"#;
    let graphml = r#"<graphml><key id="l" for="node" attr.name="label"/><key id="f" for="edge" attr.name="failure"><default>0.2</default></key>
        <graph edgedefault="undirected"><node id="1"><data key="l">Köln</data></node><node id="2"/>
        <edge source="1" target="2"><data key="f">0.1</data></edge><edge source="2" target="1"/></graph></graphml>"#;
    for text in [gml, graphml] {
        let report = seldom_on("graph", text, "run {} --terminals Köln,2 --json").json();
        assert_close(report["results"][0]["value"].as_f64().unwrap(), 0.02);
    }
}

#[test]
fn bad_networks_are_refused_by_name() {
    let twins = r#"graph [ node [ id 1 label "A" ] node [ id 2 label "A" ] node [ id 3 label "Berlin" ] edge [ source 1 target 3 ] ]"#;
    for (text, terminals, cause) in [
        (twins, "A,3", "`A` is ambiguous: the nodes 1, 2"),
        (twins, "1,Berlim", "did you mean `Berlin`"),
        (twins, "1,1", "two different terminals"),
        ("graph [ directed 1 ]", "1,2", "directed"),
        ("graph [ node [ id 1 ] edge [ source 1 target 9 ] ]", "1,9", "`9`, which is not a node"),
        ("from,to,failure\na,b,1.5\n", "a,b", ":2:1: `failure` is `1.5`, which is outside [0, 1]"),
    ] {
        let ran = seldom_on(
            "graph",
            text,
            &format!("run {{}} --link-failure 0.1 --terminals {terminals}"),
        );
        assert_eq!(ran.status, Some(1));
        assert_says(&ran.errors, &[cause]);
    }
}

/// Each of the many cuts of three links is negligible, but a typical run must not miss their sum.
#[test]
fn many_unlikely_cuts_are_not_left_to_rare_samples() {
    // A ladder leaves the reductions next to nothing to merge.
    let rails = (0..70).flat_map(|step| {
        [("a", "a"), ("b", "b")].map(|(from, to)| format!("{from}{step},{to}{}\n", step + 1))
    });
    let rungs = (0..=70).map(|step| format!("a{step},b{step}\n"));
    let text = format!("from,to\n{}", rails.chain(rungs).collect::<String>());
    let ladder =
        with_links(seldom::Model::from_text("ladder.csv", &text).unwrap(), "a0,b70", "1e-3");
    let truth = exact(&ladder, "unreliability");
    let mut options = options("zero-variance", 0.1);
    let mut values = seldom_core::Tally::new(1);
    for seed in 1..=50 {
        options.seed = seed;
        values.push(&[answer(&ladder, "unreliability", &options).value.unwrap()]);
    }
    let mean = values.means()[0];
    let error = values.standard_error(|means| means[0]);
    assert!((mean - truth).abs() < 4.0 * error, "{mean:e} +- {error:e}, not {truth:e}");
}
