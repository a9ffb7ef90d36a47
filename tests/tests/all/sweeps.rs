//! Sweeps, and their journal.

use crate::support::*;

const UNIT: &str = "kind = 'petri'\ndown = 'up == 0'\nparams = { 'NAME' = 1 }\nplaces = { up = 1 }
    transitions.fail = { from = ['up'], rate = \"'NAME'\" }";

#[test]
fn a_grid_of_rates_and_times_has_the_closed_form() {
    let unit = UNIT.replace("NAME", "rate");
    let sweep = seldom_on(
        "unit.toml",
        unit,
        "sweep {} --over rate=1e-9..1e-3:4:log --over t=1..2,10..20:3 -m unreliability(t) --json",
    )
    .json();
    let rows = sweep["results"].as_array().unwrap();
    assert_eq!((rows.len(), &rows[8]["at"]), (20, &serde_json::json!({"rate": 1e-7, "t": 15.0})));
    for row in rows {
        let exponent = row["at"]["rate"].as_f64().unwrap() * row["at"]["t"].as_f64().unwrap();
        assert_close(row["value"].as_f64().unwrap(), -(-exponent).exp_m1());
    }
}

#[test]
fn names_stay_text_and_a_bad_point_costs_no_other() {
    let unit = UNIT.replace("NAME", "@r|x");
    let ran = seldom_on("unit.toml", &unit, "sweep {} --over @r|x=-1,4 -m mttf --csv");
    assert_eq!(ran.status, Some(1));
    assert_says(&ran.out, &["'@r|x,measure,value", "the rate is -1", "\n4,mttf,2.5e-1,"]);
    assert_says(
        &seldom_on("unit.toml", &unit, "sweep {} --over @r|x=4 -m mttf --markdown").out,
        &["| @r\\|x | measure |"],
    );
    assert_says(&seldom_on("unit.toml", &unit, "sweep {} --over @r|y=4").errors, &["did you mean"]);
}

#[test]
fn a_killed_sweep_resumes_and_only_for_the_same_settings() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("rows.jsonl");
    let sweep = |flags: &str| {
        let arguments = format!(
            "sweep configs/petri/birth_death.toml --over lambda=1e-3,1e-4,1e-5 --method simulate --json{flags} --journal"
        );
        Ran::from(command().args(arguments.split(' ')).arg(&path).output().unwrap())
    };
    let whole = sweep("").json();
    let text = std::fs::read_to_string(&path).unwrap();
    std::fs::write(&path, &text[..text.len() - 40]).unwrap();
    let resumed = sweep("").json();
    // Equal run times show that the first two rows were read back.
    assert_eq!(
        resumed["results"].as_array().unwrap()[..2],
        whole["results"].as_array().unwrap()[..2]
    );
    assert_eq!(resumed["results"][2]["value"], whole["results"][2]["value"]);
    assert_eq!(sweep("").json(), resumed);
    assert_ne!(sweep(" --set mu=3").json()["results"][0]["value"], whole["results"][0]["value"]);

    std::fs::write(&path, "my notes").unwrap();
    assert_says(&sweep("").errors, &["not a sweep's journal"]);
    assert_eq!(std::fs::read_to_string(&path).unwrap(), "my notes");
}

#[test]
fn a_journal_of_the_first_format_is_still_used() {
    let folder = tempfile::tempdir().unwrap();
    let stored = include_str!("../../stored/journal.jsonl");
    let journal = folder.path().join("journal.jsonl");
    std::fs::write(&journal, stored).unwrap();
    let arguments = "sweep tests/stored/unit.toml --set mu=2 --over lambda=1e-3,1e-6 -m availability --method simulate --precision 5% --json --journal";
    let sweep =
        Ran::from(command().args(arguments.split(' ')).arg(&journal).output().unwrap()).json();
    for (index, line) in stored.lines().enumerate() {
        let line: serde_json::Value = serde_json::from_str(line).unwrap();
        line["row"]
            .as_object()
            .unwrap()
            .iter()
            .for_each(|(key, value)| assert_eq!(&sweep["results"][index][key], value));
    }
    assert_eq!(std::fs::read_to_string(&journal).unwrap(), stored);
}
