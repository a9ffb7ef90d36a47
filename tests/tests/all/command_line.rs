//! The command as a user meets it.

use crate::support::*;

const UNIT: &str = "configs/petri/two_of_three.toml";

#[test]
fn check_shows_both_answers() {
    let ran = seldom(&format!("check {UNIT} --set lambda=1e-7"));
    assert_eq!(ran.status, Some(0));
    assert_says(&ran.out, &["9.378962e-12", "simulated", "agree", "273 states"]);
}

#[test]
fn json_has_the_documented_shape_and_order() {
    let document = seldom(&format!(
        "run {UNIT} --json -m mttf -m availability --method simulate --precision 5%"
    ))
    .json();
    assert_eq!((&document["format"], &document["seed"]), (&1.into(), &1.into()));
    let [mttf, availability] = &document["results"].as_array().unwrap()[..] else {
        panic!("{document}")
    };
    assert_eq!((&mttf["measure"], &mttf["exact"]), (&"mttf".into(), &false.into()));
    assert!(mttf["states"].is_null() && mttf["events"].as_u64() > mttf["samples"].as_u64());
    assert!(mttf["interval"][0].as_f64() < mttf["value"].as_f64());
    assert!((availability["complement"].as_f64().unwrap() / 9.37e-8 - 1.0).abs() < 0.1);
}

#[test]
fn a_seed_gives_the_same_digits_on_one_two_and_three_threads() {
    for model in [UNIT, "configs/petri/database.toml", "configs/petri/weibull_bank.toml"] {
        let run = |seed: u32, threads: u32| {
            let arguments = format!(
                "run {model} --method simulate --precision 5% --json --seed {seed} --threads {threads}"
            );
            let mut answer = seldom(&arguments).json()["results"][0].take();
            answer["seconds"].take();
            answer
        };
        let first = run(7, 1);
        assert_eq!([run(7, 2), run(7, 3)], [first.clone(), first.clone()]);
        assert_ne!(run(8, 2)["value"], first["value"]);
    }
}

#[test]
fn a_bad_file_gets_its_name_line_and_cause() {
    let good = "kind = 'petri'\ndown = 'up == 0'\n[places]\nup = 1\n[transitions.fail]\nfrom = ['up']\nrate = '2 * up'\n";
    for (old, new, place, cause) in [
        ("2 * up", "2 * upp", "7:13", "did you mean `up`"),
        ("rate", "rtae", "7:1", "did you mean `rate`"),
        ("['up']", "['down']", "6:9", "unknown place `down`"),
        ("up = 1", "up = 1.5", "4:6", "1.5 is not a whole number"),
        ("'2 * up'", "-1", "7:8", "the rate is -1"),
        ("up == 0", "up = 0", "2:12", "`==`"),
        ("[places]", "[places", "3:8", "invalid TOML"),
        ("rate = '2 * up'", "delay = 'weibull(2, 3)'", "7:10", "weibull(shape = .., scale = ..)"),
        ("rate = '2 * up'", "", "5:14", "exactly one of"),
        ("petri", "perti", "1:8", "did you mean `petri`"),
    ] {
        let ran = seldom_on("bad.toml", good.replace(old, new), "run {}");
        assert_eq!((ran.status, ran.out.as_str()), (Some(1), ""));
        assert_says(&ran.errors, &[&format!("bad.toml:{place}:"), cause]);
    }
}

#[test]
fn exit_statuses_tell_outcomes_apart() {
    assert_eq!(seldom("run missing.toml").status, Some(1));
    assert_eq!(seldom(&format!("run {UNIT} --precision 7")).status, Some(2));
    let misspelt = seldom(&format!("run {UNIT} --method crud"));
    assert!(misspelt.status == Some(2) && misspelt.errors.contains("did you mean `crude`"));
    let thin = seldom(&format!("run {UNIT} --method crude --set lambda=1e-3 --samples 5000"));
    assert!(thin.status == Some(3) && thin.out.contains("do not trust"), "{thin:?}");
}

#[test]
fn a_run_that_saw_no_failure_says_so_and_keeps_the_other_answers() {
    let ran = seldom(&format!(
        "run {UNIT} --method crude --samples 1000 --json -m unavailability -m mean(home)"
    ));
    assert_eq!(ran.status, Some(1));
    assert_says(&ran.errors, &["no failure was seen in 1000 samples"]);
    let results = &ran.json()["results"];
    assert!(
        results[0]["value"].is_null()
            && results[0]["interval"].is_null()
            && results[1]["value"].is_f64()
    );
}

#[cfg(unix)]
#[test]
fn ctrl_c_prints_the_estimate_so_far() {
    use std::process::{Command, Stdio};
    // A signal that comes before the first estimate, on a busy machine, is simply sent later.
    let interrupted = [1, 5, 30].into_iter().find_map(|seconds| {
        let arguments = ["run", UNIT, "--method", "simulate", "--precision", "1e-9"];
        let child = command()
            .args(arguments)
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        std::thread::sleep(std::time::Duration::from_secs(seconds));
        Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
        Some(Ran::from(child.wait_with_output().unwrap())).filter(|ran| ran.status == Some(3))
    });
    assert_says(&interrupted.unwrap().out, &["the estimate so far", "e-8"]);
}

#[test]
fn info_counts_states_deadlocks_and_bounds() {
    let info = seldom(&format!("info {UNIT} --json")).json();
    assert_eq!([&info["states"], &info["deadlocks"], &info["bounds"]["home"]], [273, 0, 1]);
    assert_eq!(info["failures"].as_array().unwrap().len(), 7);
    assert_says(
        &seldom("info configs/petri/weibull_mission.toml").out,
        &["stop for good", "failed = 5"],
    );
}
