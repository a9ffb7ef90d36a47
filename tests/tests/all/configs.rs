//! Every file in `configs/` gives its answers.

use crate::support::*;

#[test]
fn every_model_answers_its_own_measures() {
    let is_suite = |file: &std::path::Path| {
        std::fs::read_to_string(file).unwrap().contains("kind = \"suite\"")
    };
    for file in files_in("configs").into_iter().filter(|file| !is_suite(file)) {
        let mut run = command();
        run.arg("run").arg(&file).args(["--precision", "20%", "--json"]);
        if file.extension().is_some_and(|ending| ending == "csv") {
            run.args(["--terminals", "0,99", "--link-failure", "0.1"]);
        }
        let ran = Ran::from(run.output().unwrap());
        assert!(
            ran.status == Some(0) && ran.json()["results"][0]["value"].is_number(),
            "{file:?}: {ran:?}"
        );
    }
}

#[test]
fn every_suite_agrees_with_its_exact_values() {
    let suites = files_in("configs/experiments");
    suites
        .iter()
        .chain([&root().join("configs/coverage.toml")])
        .for_each(|file| assert_suite_runs(file));
}
