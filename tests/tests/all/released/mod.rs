//! What 0.1.0 released keeps working, and what its users stored still opens.
//!
//! A failure here is a broken promise, so mend the product. Only a value that is shown to have been
//! wrong may be changed.

mod commands;
mod documents;
mod journals;
mod models;
mod names;
mod reexports;
mod shape;
mod suite;

use std::path::PathBuf;
use std::process::Command;

use seldom::{Answer, Report};

use crate::support::*;

fn stored(path: &str) -> PathBuf {
    root().join("tests/stored/0.1.0").join(path)
}

fn stored_text(path: &str) -> String {
    std::fs::read_to_string(stored(path)).unwrap()
}

/// The command among the stored files, with arguments that are separated by spaces.
fn stored_command(arguments: &str) -> Command {
    let mut command = command();
    command.current_dir(stored("")).args(arguments.split(' '));
    command
}

fn run_stored(arguments: &str) -> Ran {
    stored_command(arguments).output().unwrap().into()
}

#[track_caller]
fn succeed(arguments: &str) -> Ran {
    let ran = run_stored(arguments);
    assert_eq!(ran.status, Some(0), "{arguments}: {ran:?}");
    ran
}

/// A file that 0.1.0 wrote.
struct Recording {
    name: String,
    arguments: String,
    text: String,
}

/// The files of a folder that have this ending, with the arguments that its `commands.txt` gives.
fn recordings(folder: &str, ending: &str) -> Vec<Recording> {
    let commands = stored_text(&format!("{folder}/commands.txt"));
    let recordings: Vec<Recording> = commands
        .lines()
        .map(|line| line.split_once(": ").unwrap())
        .filter(|(name, _)| name.ends_with(ending))
        .map(|(name, arguments)| Recording {
            name: name.to_owned(),
            arguments: arguments.to_owned(),
            text: stored_text(&format!("{folder}/{name}")),
        })
        .collect();
    assert!(!recordings.is_empty());
    recordings
}

/// Either way of answering will do, since a later release may solve what 0.1.0 simulated.
#[track_caller]
fn assert_agrees(answer: &Answer, truth: f64) {
    if answer.exact {
        assert_close(answer.value.unwrap(), truth);
    } else {
        assert_holds(answer, truth);
    }
}

/// `seldom run` with these arguments gives these values, in this order.
#[track_caller]
fn assert_gives(arguments: &str, truths: &[f64]) -> Report {
    // A failing test shows this, and so which of its runs it was.
    println!("seldom run {arguments}");
    let report: Report =
        serde_json::from_value(succeed(&format!("run {arguments} --json")).json()).unwrap();
    assert_eq!(report.results.len(), truths.len());
    for (answer, &truth) in report.results.iter().zip(truths) {
        assert_agrees(answer, truth);
    }
    report
}

/// The unreliability of the stored bridge, given the failure probabilities of its two inner nodes.
/// It is conditioned on those nodes and then on the middle link.
fn bridge(node_a: f64, node_b: f64) -> f64 {
    let [sa, sb, ab, at, bt] = [0.01, 0.02, 0.03, 0.04, 0.05];
    let either = |first: f64, second: f64| first + second - first * second;
    let through_a = either(sa, at);
    let through_b = either(sb, bt);
    let through_both = ab * through_a * through_b + (1.0 - ab) * either(sa * sb, at * bt);
    let with_a = (1.0 - node_b) * through_both + node_b * through_a;
    let without_a = either(node_b, through_b);
    (1.0 - node_a) * with_a + node_a * without_a
}

/// The chance that a shock comes during the three stages of `critical.toml`, all exponential.
fn critical_failure() -> f64 {
    1.0 - (2.0_f64 / 2.1).powi(3)
}
