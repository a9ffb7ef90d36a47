//! The stored suite runs, its results have all that 0.1.0 wrote, and its journal is used.

use seldom::{Options, Output, Status, Suite};
use serde_json::Value;

use super::shape::{assert_keeps_columns, assert_keeps_keys};
use super::*;

fn cases(results: &Value) -> &[Value] {
    results["cases"].as_array().unwrap()
}

fn trials(results: &Value) -> impl Iterator<Item = &Value> {
    cases(results).iter().flat_map(|case| case["results"].as_array().unwrap())
}

fn released_results() -> Value {
    serde_json::from_str(&stored_text("suite.json")).unwrap()
}

#[track_caller]
fn assert_same(keys: &[&str], released: &Value, today: &Value) {
    for &key in keys {
        assert_eq!(today[key], released[key], "{key} of {today}");
    }
}

/// The exact values are those that 0.1.0 solved for, or took from the suite.
#[test]
fn the_suite_gives_its_released_results() {
    let experiment = experiment(&Suite::load(stored("suite.toml")).unwrap());
    assert_eq!(experiment.status(), Status::Done, "{experiment}");
    assert_keeps_columns("suite.csv", &stored_text("suite.csv"), &experiment.to_csv());
    let today = serde_json::to_value(&experiment).unwrap();
    assert_keeps_keys("suite.json", &stored_text("suite.json"), &today);

    let released = released_results();
    assert_same(&["name", "about"], &released, &today);
    for (released, today) in cases(&released).iter().zip(cases(&today)) {
        assert_same(&["name", "note", "explanation"], released, today);
    }
    let exact_value = |trial: &Value| trial["exact_value"].as_f64().unwrap();
    for (released, today) in trials(&released).zip(trials(&today)) {
        assert_same(&["at"], released, today);
        assert_same(&["value", "half_width"], &released["published"], &today["published"]);
        assert_close(exact_value(today), exact_value(released));
    }
}

/// A row is found by its settings, so this also shows that they are read as they were.
#[test]
fn the_rows_of_its_journal_are_handed_back() {
    let folder = tempfile::tempdir().unwrap();
    let journal = folder.path().join("suite.jsonl");
    std::fs::copy(stored("suite.jsonl"), &journal).unwrap();
    let suite = Suite::load(stored("suite.toml")).unwrap();
    // The suite times crude simulation, which another test's run would hold up.
    let pool = rayon::ThreadPoolBuilder::new().build().unwrap();
    let experiment = pool.install(|| suite.run(&Options::default(), Some(&journal))).unwrap();

    let today = serde_json::to_value(&experiment).unwrap();
    let released = released_results();
    assert_eq!(trials(&today).count(), trials(&released).count());
    // The walks of `rel-opt` are not journalled.
    let pairs = trials(&released).zip(trials(&today));
    for (released, today) in pairs.filter(|(released, _)| released["label"] != "rel-opt") {
        assert_same(&["value", "interval", "method", "samples", "seconds"], released, today);
    }
    assert_eq!(std::fs::read_to_string(&journal).unwrap(), stored_text("suite.jsonl"));
}
