//! No setting is ignored in silence, and none is lost on its way to a journal or a reader.

use std::process::Stdio;

use crate::support::*;

const UNIT: &str = "kind = 'system'\nup = 'a'
params = { life = 99, twice = '2 * life', idle = 1, spare = 'idle', t = 5 }
components.a = { mttf = 'twice', mttr = 1 }
optimize = { minimize = 'unavailability', variables = { life = [1, 2] } }";

fn warnings_of(arguments: &str) -> String {
    let (command, flags) = arguments.split_once(' ').unwrap();
    let ran = seldom_on("unit.toml", UNIT, &format!("{command} {{}} --json {flags}"));
    assert_eq!(ran.status, Some(0), "{ran:?}");
    ran.json()["warnings"].to_string()
}

#[test]
fn a_setting_with_no_effect_is_warned_of() {
    for (arguments, name) in [
        ("run --set idle=2", "`idle`"),
        ("run --set t=2", "`t`"),
        ("info --set idle=2", "`idle`"),
        ("optimize --set idle=2", "`idle`"),
        ("sweep --over idle=1,2", "`idle`"),
        ("sweep --over life=1,2 --explain", "--explain"),
        ("optimize --explain", "--explain"),
        ("optimize --iterations 5", "--iterations"),
        ("run --down a==0 -m mean(a)", "--down"),
        ("run --method crude --precision 0.2 --max-states 9", "--max-states"),
        ("run --solver gth -m reliability(9)", "--solver"),
        ("run --method exact --seed 2", "--seed"),
        ("run --method exact --samples 99", "--samples"),
        ("run --method crude --samples 9999 --precision 0.5", "--precision"),
        ("run --importance a", "--importance"),
        ("run --method crude --precision 0.2 --tune-all", "--tune-all"),
        ("check --precision 0.2 --sampling-rate a.fail=1", "--sampling-rate"),
    ] {
        assert_says(&warnings_of(arguments), &[name, "no effect"]);
    }
    let picture = seldom_on("unit.toml", UNIT, "export {} --format dot -m mttf");
    assert_says(&picture.errors, &["`--measure` has no effect"]);
    let explained = seldom("run configs/degradation/process.toml --precision 0.2 --explain");
    assert_says(&explained.out, &["`--explain` has no effect"]);
    assert_says(&seldom_on("unit.toml", UNIT, "run {} --undirected").errors, &["--undirected"]);
}

#[test]
fn a_setting_with_an_effect_is_not() {
    for arguments in [
        "run --set life=2 --max-states 9 --solver gth --seed 2 --precision 0.5",
        "run --set t=2 -m reliability(t)",
        "sweep --over horizon=1,2 -m reliability(horizon)",
        "run --down a==0 -m probability(down)",
        "run --method cross-entropy --precision 0.2 --tune-all --groups each --stages 2",
    ] {
        assert_eq!(warnings_of(arguments), "[]", "{arguments}");
    }
}

#[test]
fn a_journal_row_stands_only_for_its_limit_on_states() {
    let folder = tempfile::tempdir().unwrap();
    let journal = folder.path().join("rows.jsonl");
    let sweep = |flags: &str| {
        let arguments = format!(
            "sweep configs/petri/birth_death.toml --over lambda=1e-3 -m mttf --precision 0.1 --json --journal {}{flags}",
            journal.display()
        );
        seldom(&arguments).json()["results"][0].clone()
    };
    let simulated = sweep(" --max-states 1");
    assert_eq!(simulated["exact"], false);
    let line = std::fs::read_to_string(&journal).unwrap();
    assert_eq!(sweep("")["exact"], true);
    assert_eq!(sweep(" --max-states 1"), simulated);

    // The same row as release 0.1.0 wrote it, and then a crash.
    let old = line.replace(r#""exact":"1 Auto","#, "");
    assert_ne!(old, line);
    std::fs::write(&journal, old + "{\"format\":1,\"ru\0\0\0\0").unwrap();
    assert_eq!(sweep(" --max-states 1"), simulated);
    let solved = sweep("");
    assert_eq!(solved["exact"], true);
    assert_eq!(sweep(""), solved);
}

#[test]
fn a_directed_graph_is_read_on_request_and_a_terminal_may_hold_commas() {
    let links = "source,target,type,q\n\"(0,0)\",b,directed,0.1\nb,\"(1,1)\",directed,0.2\n";
    let run = |flags| {
        seldom_on("g.csv", links, &format!("run {{}} --terminals (0,0),(1,1) --json{flags}"))
    };
    assert_says(&run("").errors, &["--undirected"]);
    assert_close(run(" --undirected").json()["results"][0]["value"].as_f64().unwrap(), 0.28);
}

#[test]
fn a_closed_standard_error_does_not_change_the_exit_status() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let status = command().args(["run", "missing.toml"]).stderr(Stdio::from(writer)).status();
    assert_eq!(status.unwrap().code(), Some(1));
}
