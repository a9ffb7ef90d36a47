//! Has Storm solve exported JANI files, and compares its answers with seldom's.

use std::process::Command;

use anyhow::{Context, Result, ensure};
use seldom::{Choice, Format, Model, Options};

use crate::shell;

/// Storm's default solvers aim at 1e-6 and bound nothing, so the models are not rare.
const TOLERANCE: f64 = 1e-4;

/// A file in `configs/`, a parameter setting, and the measures.
const CASES: [(&str, (&str, &str), &[&str]); 3] = [
    (
        "petri/lossy_tandem.toml",
        ("size", "4"),
        &["unavailability", "mttf", "unreliability(2)", "hit_before(second == size, second == 0)"],
    ),
    ("petri/kanban.toml", ("n", "1"), &["probability(work_1 > 0)", "mean(work_1 + done_4)"]),
    (
        "petri/two_of_three.toml",
        ("lambda", "0.02"),
        &["unavailability", "mttf", "unreliability(24)"],
    ),
];

const SOLVE: &str = "import sys, stormpy
model, properties = stormpy.parse_jani_model(sys.argv[1])
built = stormpy.build_model(model, properties)
for each in properties:
    print('value', stormpy.model_checking(built, each).get_value(built.initial_states[0]))";

pub fn check_jani() -> Result<()> {
    let scratch = shell::root().join("target/storm");
    let (python, file) = (scratch.join("bin/python"), scratch.join("model.jani"));
    shell::run(Command::new("python3").args(["-m", "venv"]).arg(&scratch))?;
    shell::run(Command::new(&python).args(["-m", "pip", "install", "--quiet", "stormpy==2.0.0"]))?;
    let mut options = Options::default();
    options.method = Choice::Exact;
    for (config, (parameter, value), measures) in CASES {
        let mut model = Model::load(format!("configs/{config}"))?;
        model.set(parameter, value)?;
        model.set_measures(
            measures.iter().map(|measure| measure.parse()).collect::<Result<_, _>>()?,
        );
        std::fs::write(&file, seldom::export(&model, Format::Jani, &options)?.text)?;
        let output = Command::new(&python).args(["-c", SOLVE]).arg(&file).output()?;
        let printed = String::from_utf8_lossy(&output.stdout);
        let theirs: Vec<f64> =
            printed.lines().filter_map(|line| line.strip_prefix("value ")?.parse().ok()).collect();
        ensure!(
            theirs.len() == measures.len(),
            "Storm failed on {config}: {printed}{}",
            String::from_utf8_lossy(&output.stderr)
        );
        for (answer, theirs) in
            seldom::run(&model, &model.measures(), &options)?.results.iter().zip(theirs)
        {
            let ours = answer.value.context("seldom has no answer")?;
            println!("{config} {}: seldom {ours:.7e}, Storm {theirs:.7e}", answer.measure);
            ensure!((theirs / ours - 1.0).abs() < TOLERANCE, "the two disagree");
        }
    }
    Ok(())
}
