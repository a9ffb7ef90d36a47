//! Every released subcommand, flag, enumerated value and exit status.

use super::*;

/// The subcommands that evaluate, each with what it needs beside a model.
const EVALUATING: [&str; 4] = ["run", "check", "sweep --over units=2", "optimize"];

const NET: &str = "models/target.toml --set lambda=0.005 --down up==0";
const NETWORK: &str = "models/network.toml --terminals s,t --link-failure 0.1 --node-failure 1%";
const PAGE: &str = "models/project.PNPRO --net Workshop --set N=3 --down Up==0";

#[test]
fn every_flag_that_picks_or_changes_a_model() {
    for subcommand in ["run", "check", "info", "export --format dot"] {
        for model in [NET, NETWORK, PAGE] {
            succeed(&format!("{subcommand} {model}"));
        }
    }
    succeed(&format!("sweep {NETWORK} --over q=0.1"));
    succeed(&format!("sweep {PAGE} --over mu=1"));
    succeed(&format!("optimize {NETWORK}"));
    // Only TOML can describe designs, so this gets past the flags and no further.
    assert_eq!(run_stored(&format!("optimize {PAGE}")).status, Some(1));
}

#[test]
fn every_flag_that_steers_an_evaluation() {
    for subcommand in EVALUATING {
        for flags in [
            "--max-states 1e4 --solver gth --explain --max-time 100 --threads 1",
            "--method zero-variance --samples 5000",
            "--method restart --importance failed",
            "--method given-rates --sampling-rate fail=0.5 --sampling-rate repair=1",
            "--method balanced-failure-biasing --failure-share 0.6",
            "--method cross-entropy --groups common --tune-all --stages 2",
            "--method cross-entropy --groups each",
            "--method cross-entropy --groups fa*;repair --tune-all",
        ] {
            let goal = "--precision 20% --confidence 0.9 --seed 7 --json";
            let document = succeed(&format!("{subcommand} {NET} {flags} {goal}")).json();
            assert_eq!(document["seed"], 7);
            assert_eq!(document["confidence"], 0.9);
        }
    }
}

#[test]
fn measures_replace_those_of_the_file() {
    let measures = "-m mttf --measure unavailability";
    for subcommand in ["run", "check", "sweep --over units=2"] {
        let document = succeed(&format!("{subcommand} {NET} {measures} --json")).json();
        assert_eq!(document["results"][0]["measure"], "mttf");
        assert_eq!(document["results"][1]["measure"], "unavailability");
    }
    let jani = succeed(&format!("export {NET} {measures} --format jani")).json();
    assert_eq!(jani["properties"][0]["name"], "mttf");
    assert_eq!(jani["properties"][1]["name"], "unavailability");
}

#[test]
fn markdown_and_pages() {
    for subcommand in EVALUATING {
        let folder = tempfile::tempdir().unwrap();
        let page = folder.path().join("page.html");
        let mut command = stored_command(&format!("{subcommand} {NET} --markdown --report"));
        let ran = Ran::from(command.arg(&page).output().unwrap());
        assert_says(&ran.out, &["# The cheapest design", "|---"]);
        assert_says(&std::fs::read_to_string(page).unwrap(), &["<html", "The cheapest design"]);
    }
}

#[test]
fn every_search() {
    for search in ["auto", "exhaustive", "rel-opt --iterations 100"] {
        let ran = succeed(&format!("optimize models/budget.toml --json --search {search}"));
        assert_eq!(ran.json()["exhaustive"], !search.starts_with("rel-opt"));
    }
}

#[test]
fn every_format() {
    for (format, sign) in [
        ("toml", "kind = \"petri\""),
        ("pnml", "<pnml"),
        ("jani", "\"jani-version\""),
        ("dot", "digraph"),
        ("states", "color=red"),
        ("mtx", "%%MatrixMarket matrix coordinate real general"),
    ] {
        assert_says(&succeed(&format!("export {NET} --format {format}")).out, &[sign]);
    }
}

#[test]
fn every_starter_and_shell() {
    for kind in ["system", "petri", "network", "degradation"] {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("new.toml");
        stored_command(&format!("new {kind}")).arg(&file).output().unwrap();
        let text = std::fs::read_to_string(file).unwrap();
        assert_eq!(succeed(&format!("new {kind}")).out, text);
        assert_eq!(seldom_on("new.toml", text, "info {} --json").json()["kind"], kind);
    }
    for shell in ["bash", "zsh", "fish", "elvish", "powershell"] {
        assert_says(&succeed(&format!("completions {shell}")).out, &["seldom", "sweep"]);
    }
}

#[test]
fn the_flags_of_every_subcommand() {
    let subcommands =
        ["new", "run", "check", "sweep", "optimize", "export", "methods", "completions", "info"];
    for subcommand in subcommands {
        for request in ["help {}", "{} -h", "{} --threads 1 --help", "--threads 1 {} --help"] {
            let help = succeed(&request.replace("{}", subcommand)).out;
            assert_says(&help, &[&format!(" {subcommand} ")]);
        }
    }
    for flag in ["-h", "--help"] {
        assert_says(&succeed(flag).out, &subcommands);
    }
    for flag in ["-V", "--version"] {
        assert!(succeed(flag).out.starts_with("seldom "));
    }
}

#[test]
fn a_limit_on_states_holds() {
    let info = succeed("info models/petri.toml --max-states 2 --json").json();
    assert_eq!(info.get("states"), Some(&serde_json::Value::Null));
    assert_eq!(run_stored("run models/petri.toml --method exact --max-states 2").status, Some(1));
}

#[test]
fn every_exit_status() {
    for (arguments, status) in [
        ("run models/machine.toml", 0),
        ("run models/absent.toml", 1),
        ("run models/machine.toml --set absent=1", 1),
        ("run models/machine.toml -m mttf -m mean_cycle", 1),
        ("sweep models/machine.toml --over lambda=-1,1", 1),
        ("run", 2),
        ("run models/machine.toml --absent", 2),
        ("run models/machine.toml --method absent", 2),
        ("run models/target.toml --set lambda=0.1 --method crude --samples 100", 3),
        ("optimize models/target.toml --set lambda=1", 3),
    ] {
        assert_eq!(run_stored(arguments).status, Some(status), "{arguments}");
    }
}
