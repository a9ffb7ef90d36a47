//! The `seldom` command.

/// Like `eprintln!`, but a standard error that was closed does not end the run.
macro_rules! tell {
    ($($line:tt)*) => {{
        use std::io::Write as _;
        _ = writeln!(std::io::stderr(), $($line)*);
    }};
}

mod arguments;
#[cfg(feature = "mpi")]
mod cluster;
mod completions;
mod examples;
mod starter;
mod terminal;
mod values;

use std::process::ExitCode;

use anyhow::{Context, Result};
use arguments::{Cli, Command, Destination, Evaluation};
use clap::Parser;
use terminal::Terminal;

use crate::engine::{Enlist, Options, Status};
use crate::error::Error;
use crate::measure::Measure;
use crate::model::Model;
use crate::output::Output;
use crate::study::{Format, Report};

/// Runs the command with the arguments of this process.
pub fn main() -> ExitCode {
    match start(Cli::parse()) {
        Ok(Status::Done) => ExitCode::SUCCESS,
        Ok(Status::Doubtful) => ExitCode::from(3),
        Ok(Status::Failed) => ExitCode::FAILURE,
        Err(error) => {
            tell!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn start(cli: Cli) -> Result<Status> {
    rayon::ThreadPoolBuilder::new()
        .num_threads(cli.threads.map_or(0, usize::from))
        .build_global()?;
    // Starting MPI takes over a tenth of a second, so only a launcher's ranks do.
    let rank =
        ["OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK"].into_iter().find_map(std::env::var_os);
    #[cfg(feature = "mpi")]
    if rank.is_some() {
        return cluster::join(|enlist| execute(cli.command, enlist));
    }
    if rank.is_some_and(|rank| rank == "1") {
        tell!("warning: this build lacks the `mpi` feature, so every rank does all of the work");
    }
    execute(cli.command, None)
}

fn execute(command: Command, enlist: Option<Enlist>) -> Result<Status> {
    match command {
        Command::New { kind, file } => kind.write(file.as_deref()).map(|()| Status::Done),
        Command::Completions { shell } => {
            terminal::write(&completions::script(shell)).map(|()| Status::Done)
        }
        Command::Run(evaluation) => evaluate(&evaluation, enlist, crate::study::run),
        Command::Check(evaluation) => evaluate(&evaluation, enlist, crate::study::check),
        Command::Optimize { evaluation, search, iterations } => {
            anyhow::ensure!(
                evaluation.measure.is_empty(),
                "the measure to optimize is given in the file's [optimize] table"
            );
            let (optimum, _) = attended(&evaluation, enlist, |model, _, options| {
                let mut options = options.clone();
                options.tuning.iterations = iterations.map(|count| count as u64);
                crate::study::optimize(model, search, &options)
            })?;
            deliver(&optimum, &evaluation.destination)
        }
        Command::Export { input, format, measure } => export(input.load()?, format, &measure),
        Command::Sweep { evaluation, over, journal } => {
            let (sweep, _) = attended(&evaluation, enlist, |model, measures, options| {
                crate::study::sweep(model, &over, measures, options, journal.as_deref())
            })?;
            deliver(&sweep, &evaluation.destination)
        }
        Command::Methods => {
            let lines = crate::engine::methods()
                .into_iter()
                .map(|(name, suits)| format!("{name:32}{suits}\n"));
            terminal::write(&lines.collect::<String>())?;
            Ok(Status::Done)
        }
        Command::Info { input, max_states, json } => {
            let options = Options { max_states, ..Options::default() };
            terminal::print(&crate::study::info(&input.load()?, &options)?, json)?;
            Ok(Status::Done)
        }
    }
}

fn export(mut model: Model, format: Format, measure: &[String]) -> Result<Status> {
    if !measure.is_empty() {
        model.set_measures(measure.iter().map(|text| text.parse()).collect::<Result<_, _>>()?);
    }
    let mut export = crate::study::export(&model, format, &Options::default())?;
    if !measure.is_empty() && !matches!(format, Format::Toml | Format::Jani) {
        export.warnings.push("`--measure` has no effect, since this format holds none".into());
    }
    export.warnings.iter().for_each(|warning| tell!("warning: {warning}"));
    terminal::write(&export.text)?;
    Ok(Status::Done)
}

/// Does the work with a progress bar and Ctrl-C, and tells whether that was pressed.
fn attended<T>(
    evaluation: &Evaluation,
    enlist: Option<Enlist>,
    action: impl FnOnce(&Model, &[Measure], &Options) -> Result<T, Error>,
) -> Result<(T, bool)> {
    let model = evaluation.input.load()?;
    let measures = evaluation.measures(&model)?;
    let mut options = Options { enlist, ..evaluation.options() };
    let _terminal = Terminal::attach(&mut options)?;
    Ok((action(&model, &measures, &options)?, options.cancel.is_cancelled()))
}

fn evaluate(
    evaluation: &Evaluation,
    enlist: Option<Enlist>,
    action: fn(&Model, &[Measure], &Options) -> Result<Report, Error>,
) -> Result<Status> {
    let (report, was_cancelled) = attended(evaluation, enlist, action)?;
    let status = deliver(&report, &evaluation.destination)?;
    // After Ctrl-C, the measures that were not reached are no fault of the input.
    Ok(if was_cancelled && report.results.iter().any(|answer| answer.error.is_none()) {
        Status::Doubtful
    } else {
        status
    })
}

fn deliver(output: &impl Output, destination: &Destination) -> Result<Status> {
    if destination.csv {
        terminal::write(&output.to_csv())?;
        output
            .warnings()
            .iter()
            .for_each(|warning| tell!("warning: {}", seldom_input::text::printable(warning)));
    } else if destination.markdown {
        terminal::write(&output.to_markdown())?;
    } else if destination.json || !output.has_only_errors() {
        terminal::print(output, destination.json)?;
    }
    output.errors().iter().for_each(|error| tell!("error: {error}"));
    if let Some(path) = &destination.report {
        let arguments: Vec<String> =
            std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned()).collect();
        let command =
            shlex::try_join(std::iter::once("seldom").chain(arguments.iter().map(String::as_str)))?;
        std::fs::write(path, output.to_html(&command))
            .with_context(|| format!("cannot write {}", path.display()))?;
    }
    Ok(output.status())
}
