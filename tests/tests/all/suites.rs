//! Suites: their comparisons, their refusals, and the reference values in those that ship.

use seldom::{Experiment, Options, Output, Status, Suite};

use crate::support::*;

fn load(case: &str) -> Result<Suite, seldom::Error> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::copy(root().join("configs/petri/birth_death.toml"), folder.path().join("chain.toml"))
        .unwrap();
    let path = folder.path().join("suite.toml");
    std::fs::write(
        &path,
        format!("kind = 'suite'\nprecision = 0.05\n[[cases]]\nmodel = 'chain.toml'\n{case}"),
    )
    .unwrap();
    Suite::load(path)
}

fn run(case: &str) -> Experiment {
    experiment(&load(case).unwrap())
}

#[test]
fn each_row_is_set_against_the_exact_and_the_published_value() {
    let case = "over.lambda = [1e-3, 1e-5]\nmethods = ['zero-variance', 'cross-entropy']\npublished = [2.4988e-7, [1e-11, 2e-11]]";
    let experiment = run(case);
    let trials = &experiment.cases[0].results;
    for (trial, lambda) in trials.iter().zip([1e-3_f64, 1e-5, 1e-3, 1e-5]) {
        let ratio = lambda / 2.0;
        assert_close(trial.exact_value.unwrap(), ratio.powi(2) / (1.0 + ratio + ratio.powi(2)));
        assert_holds(&trial.answer, trial.exact_value.unwrap());
        assert_eq!(trial.contradicts_published(), lambda == 1e-5);
        assert!(trial.gain > Some(0.0) && trial.work_normalised_variance.is_some());
    }
    assert_eq!((trials.len(), experiment.status()), (4, Status::Doubtful));
    assert_says(&experiment.to_markdown(), &["(misses)", "has no"]);
    assert_eq!(run(&format!("{case}\nexplanation = 'A slip.'")).status(), Status::Done);
}

#[test]
fn a_wrong_exact_value_fails_the_run_and_the_coverage() {
    let case = |exact: &str| format!("methods = 'cross-entropy'\nexact = '{exact}'");
    assert_says(&run(&case("3e-11")).to_string(), &["misses the exact value"]);
    for (exact, seeds, is_enough) in [("(lambda / mu)^2", 25, true), ("3e-11", 1000, false)] {
        let mut rows = Vec::new();
        load(&case(exact))
            .unwrap()
            .coverage(seeds, None, &Options::default(), |row| rows.push(row.is_enough))
            .unwrap();
        assert_eq!(rows, [is_enough]);
    }
}

#[test]
fn a_bad_suite_gets_its_line_and_cause() {
    for (case, place, cause) in [
        ("methods = ['crud']", "5:12", "did you mean `crude`"),
        ("mesures = 'mttf'", "5:1", "did you mean `measures`"),
        ("set.lamda = 1", "5:13", "did you mean `lambda`"),
        ("over.lambda = '1..2:x'", "5:15", "not a number"),
        ("exact = [1, 2]", "5:9", "not 2"),
        ("precision = 5", "5:13", "between 0 and 1"),
    ] {
        assert_says(
            &load(case).err().unwrap().to_string(),
            &[&format!("suite.toml:{place}:"), cause],
        );
    }
}

#[test]
fn the_exact_values_for_several_units_are_products_of_one() {
    let text = std::fs::read_to_string(root().join("configs/experiments/units.toml")).unwrap();
    for lambda in [1e-3, 1e-5, 1e-7, 1e-9, 1e-11] {
        for units in [3, 4] {
            assert_says(&text, &[&format!("{:.7e}", units_in_series(units, lambda))]);
        }
    }
}
