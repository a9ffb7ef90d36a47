//! Has Storm solve exported JANI files, and compares its answers with seldom's.

use anyhow::{Context, Result, ensure};
use seldom::{Choice, Format, Model, Options};

use crate::python::{self, Python};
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

pub fn run() -> Result<()> {
    let python = Python::install("peers", &[python::STORM])?;
    let file = python.folder.join("model.jani");
    let mut options = Options::default();
    options.method = Choice::Exact;
    for (config, (parameter, value), measures) in CASES {
        let mut model = Model::load(format!("configs/{config}"))?;
        model.set(parameter, value)?;
        model.set_measures(
            measures.iter().map(|measure| measure.parse()).collect::<Result<_, _>>()?,
        );
        std::fs::write(&file, seldom::export(&model, Format::Jani, &options)?.text)?;
        let theirs = python::values(&shell::output(
            python.command(["xtask/peers/run_storm.py"]).arg(&file),
        )?);
        ensure!(theirs.len() == measures.len(), "Storm did not answer every measure of {config}");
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
