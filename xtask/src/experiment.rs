//! Runs the suites of `configs/experiments/` and writes their results.

use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result, bail, ensure};
use clap::Args;
use seldom::{Experiment, Options, Output, Status, Suite};

const SUITES: &str = "configs/experiments";
const DOCUMENTED_PLOTS: &str = "docs/plots";

/// Enough to see that a suite runs, for a hundredth of the samples that 1% takes.
const QUICK_PRECISION: f64 = 0.1;

#[derive(Args)]
pub struct Arguments {
    /// A suite's name, the path of a suite's file, or `all`
    #[arg(required_unless_present = "list")]
    name: Option<String>,
    /// List the suites
    #[arg(long)]
    list: bool,
    /// Stop at a precision of 10%
    #[arg(long)]
    quick: bool,
    /// The random seed
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// The folder for the results
    #[arg(long, default_value = "results")]
    out: PathBuf,
    /// Also replace the plots in docs/plots/ that have the same names
    #[arg(long, conflicts_with = "quick")]
    docs: bool,
}

fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let mut files: Vec<PathBuf> =
        std::fs::read_dir(SUITES)?.map(|entry| Ok(entry?.path())).collect::<Result<_>>()?;
    files.retain(|file| file.extension().is_some_and(|ending| ending == "toml"));
    files.sort();
    let chosen = match arguments.name.as_deref() {
        _ if arguments.list => {
            return files.iter().try_for_each(|file| {
                Suite::load(file)
                    .map(|suite| println!("{:18}{}", stem(file), suite.name()))
                    .map_err(Into::into)
            });
        }
        Some(name) if name.ends_with(".toml") => vec![PathBuf::from(name)],
        Some(name) if name != "all" => match files.iter().find(|file| stem(file) == name) {
            Some(file) => vec![file.clone()],
            None => bail!(
                "there is no suite `{name}`; there are: {}",
                files.iter().map(|file| stem(file)).collect::<Vec<_>>().join(", ")
            ),
        },
        _ => files,
    };
    let suites = chosen
        .iter()
        .map(|file| Ok((stem(file), Suite::load(file)?)))
        .collect::<Result<Vec<_>>>()?;
    let mut doubtful = Vec::new();
    for (name, suite) in suites {
        if run_suite(&name, suite, arguments)? != Status::Done {
            doubtful.push(name);
        }
    }
    ensure!(doubtful.is_empty(), "see the warnings of: {}", doubtful.join(", "));
    Ok(())
}

fn run_suite(name: &str, mut suite: Suite, arguments: &Arguments) -> Result<Status> {
    let folder = arguments.out.join(name);
    let started = Instant::now();
    let mut options = Options::default();
    std::fs::create_dir_all(&folder)
        .with_context(|| format!("cannot create {}", folder.display()))?;
    options.seed = arguments.seed;
    if arguments.quick {
        suite.loosen(QUICK_PRECISION);
    }
    eprintln!("running {name}");
    let journal = folder.join("journal.jsonl");
    let experiment = suite.run(&options, Some(&journal))?;
    write(&experiment, &folder, arguments)?;
    // Only a run that was killed is resumed: the next one may be of other code.
    if journal.exists() {
        std::fs::remove_file(journal)?;
    }
    println!("{experiment}");
    let errors = experiment
        .cases
        .iter()
        .flat_map(|case| &case.results)
        .filter_map(|trial| trial.answer.error.as_ref());
    errors.for_each(|error| eprintln!("error: {error}"));
    eprintln!(
        "wrote {} after {:.0} s\n",
        folder.join("report.html").display(),
        started.elapsed().as_secs_f64()
    );
    Ok(experiment.status())
}

fn write(experiment: &Experiment, folder: &Path, arguments: &Arguments) -> Result<()> {
    let command = format!("cargo xtask {}", std::env::args().skip(1).collect::<Vec<_>>().join(" "));
    std::fs::write(folder.join("report.html"), experiment.to_html(&command))?;
    std::fs::write(folder.join("results.csv"), experiment.to_csv())?;
    std::fs::write(folder.join("results.md"), experiment.to_markdown())?;
    std::fs::write(folder.join("results.json"), serde_json::to_string_pretty(experiment)? + "\n")?;
    for (title, svg) in experiment.to_svg() {
        let words = title.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
        let file = words.take(20).collect::<Vec<_>>().join("-").to_lowercase() + ".svg";
        std::fs::write(folder.join(&file), &svg)?;
        let documented = Path::new(DOCUMENTED_PLOTS).join(file);
        if arguments.docs && documented.exists() {
            std::fs::write(documented, svg)?;
        }
    }
    Ok(())
}
