//! CSV, Markdown and HTML.

use seldom::{Options, Output};

use crate::support::*;

fn page(arguments: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("my report.html");
    let ran = Ran::from(
        command().args(arguments.split(' ')).arg("--report").arg(&path).output().unwrap(),
    );
    assert!(ran.status == Some(0) && !ran.out.is_empty(), "{ran:?}");
    std::fs::read_to_string(path).unwrap()
}

#[test]
fn each_command_writes_a_page_with_its_verdict_and_plots() {
    for (arguments, parts) in [
        // The unavailability is 8.6716e-4, which is 3.06 nines and 7.60 hours of 8,766.
        (
            "run configs/petri/two_of_three.toml --set lambda=1e-3 -m availability -m derivative(availability,lambda)",
            &["solved exactly", "3.0 nines", "down 7.60 hours a year", "Sensitivities"][..],
        ),
        (
            "check configs/petri/two_of_three.toml --seed 7",
            &[
                "solution agree",
                "Exact against simulated",
                "Convergence of unavailability",
                "the seed 7",
            ],
        ),
        (
            "sweep configs/petri/ladder.toml --over top=10..300:3",
            &["All 3 results", "lowest unavailability, at top = 300", "1e-80"],
        ),
        (
            "optimize configs/optimize/spares_and_crews.toml",
            &["The best design is pumps = ", "The cost front"],
        ),
    ] {
        let html = page(arguments);
        assert_says(&html, parts);
        assert_says(
            &html,
            &[
                "<svg",
                "Made by seldom 0.",
                &format!("seldom {}", &arguments[..20]),
                "my report.html'",
            ],
        );
        assert!(html.find("id=\"verdict\"") < html.find("<svg"));
    }
}

#[test]
fn a_page_owns_up_to_doubts_and_missing_answers() {
    let unit = config("petri/two_of_three.toml lambda=1e-3");
    let mut options = options("crude", 0.01);
    options.goal.samples = Some(5000);
    let html = |measure: &str| {
        seldom::run(&unit, &[measure.parse().unwrap()], &options).unwrap().to_html("")
    };
    assert_says(&html("unavailability"), &["class=\"doubtful\"", "do not trust"]);
    assert_says(&html("mean(nothing)"), &["class=\"failed\"", "unknown name"]);
}

#[test]
fn names_stay_text_in_every_format() {
    let name = "=<img src=x>|";
    let unit = net(&format!(
        "name = '{name}'\ndown = 'up == 0'\nplaces.up = 1\nparams.'{name}' = 1\ntransitions.fail = {{ from = ['up'], rate = \"'{name}'\" }}"
    ));
    let measures =
        ["mttf".parse().unwrap(), format!("derivative(mttf, '{name}')").parse().unwrap()];
    let report = seldom::run(&unit, &measures, &Options::default()).unwrap();
    let sweep = seldom::sweep(
        &unit,
        &[format!("{name}=1,2").parse().unwrap()],
        &measures,
        &Options::default(),
        None,
    )
    .unwrap();
    for html in [report.to_html(name), sweep.to_html(name)] {
        assert!(html.contains("<svg") && html.contains("&lt;img") && !html.contains("<img"));
    }
    assert_says(&sweep.to_markdown(), &["| =\\<img src=x\\>\\| | measure |"]);
    assert!(sweep.to_csv().starts_with("'=<img"));
    // A negative number is no formula.
    assert_says(&report.to_csv(), &["')\",-"]);
}

#[test]
fn a_report_never_overwrites_a_model_and_fails_before_the_work() {
    for (name, cause) in [("model.toml", "must end in .html"), ("missing/page.html", "no folder")] {
        let ran = seldom_on("model.toml", "", &format!("run {{}} --report {name}"));
        assert_eq!(ran.status, Some(2));
        assert_says(&ran.errors, &[cause]);
    }
}

#[test]
fn check_and_optimize_print_csv_and_markdown() {
    assert_says(
        &seldom("check configs/petri/birth_death.toml --csv").out,
        &[",exact,gap,agrees\n", ",true\n"],
    );
    assert_says(
        &seldom("optimize configs/optimize/one_of_m.toml --csv").out,
        &["standing,m,cost,measure", "\nbest,3,,reliability,9.84"],
    );
    assert_says(
        &seldom("run configs/petri/birth_death.toml --markdown").out,
        &["# Three-state", "| unavailability | 2.4999"],
    );
}
