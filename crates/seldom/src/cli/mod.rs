//! The `seldom` command.

mod arguments;
mod terminal;

use std::process::ExitCode;

use crate::{Measure, Model, Options, Report, Status};
use anyhow::Result;
use arguments::{Cli, Command, Evaluation};
use clap::Parser;
use terminal::Terminal;

/// Runs the command with the arguments of this process.
pub fn main() -> ExitCode {
    match execute(Cli::parse()) {
        Ok(Status::Done) => ExitCode::SUCCESS,
        Ok(Status::Doubtful) => ExitCode::from(3),
        Ok(Status::Failed) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn execute(cli: Cli) -> Result<Status> {
    rayon::ThreadPoolBuilder::new()
        .num_threads(cli.threads.map_or(0, usize::from))
        .build_global()?;
    match cli.command {
        Command::Run(evaluation) => evaluate(&evaluation, crate::run),
        Command::Check(evaluation) => evaluate(&evaluation, crate::check),
        Command::Optimize { evaluation, search } => {
            anyhow::ensure!(
                evaluation.measure.is_empty(),
                "the measure to optimize is given in the file's [optimize] table"
            );
            let (model, mut options) = (evaluation.input.load()?, evaluation.options());
            let terminal = Terminal::attach(&mut options)?;
            let optimum = crate::optimize(&model, search, &options)?;
            drop(terminal);
            terminal::print(&optimum, evaluation.json)?;
            Ok(optimum.status())
        }
        Command::Export { input, format, measure } => {
            let mut model = input.load()?;
            if !measure.is_empty() {
                model.set_measures(
                    measure.iter().map(|text| text.parse()).collect::<Result<_, _>>()?,
                );
            }
            let export = crate::export(&model, format, &Options::default())?;
            export.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
            terminal::write(&export.text)?;
            Ok(Status::Done)
        }
        Command::Sweep { evaluation, over, journal, csv, markdown } => {
            let (model, mut options) = (evaluation.input.load()?, evaluation.options());
            let terminal = Terminal::attach(&mut options)?;
            let sweep = crate::sweep(
                &model,
                &over,
                &evaluation.measures(&model)?,
                &options,
                journal.as_deref(),
            )?;
            drop(terminal);
            sweep.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
            match (csv, markdown) {
                (true, _) => terminal::write(&sweep.to_csv())?,
                (_, true) => terminal::write(&sweep.to_markdown())?,
                _ => terminal::print(&sweep, evaluation.json)?,
            }
            Ok(sweep.status())
        }
        Command::Methods => {
            let lines =
                crate::methods().into_iter().map(|(name, suits)| format!("{name:32}{suits}\n"));
            terminal::write(&lines.collect::<String>())?;
            Ok(Status::Done)
        }
        Command::Info { input, max_states, json } => {
            let options = Options { max_states, ..Options::default() };
            terminal::print(&crate::info(&input.load()?, &options)?, json)?;
            Ok(Status::Done)
        }
    }
}

fn evaluate(
    evaluation: &Evaluation,
    action: fn(&Model, &[Measure], &Options) -> Result<Report, crate::Error>,
) -> Result<Status> {
    let model = evaluation.input.load()?;
    let (measures, mut options) = (evaluation.measures(&model)?, evaluation.options());
    let terminal = Terminal::attach(&mut options)?;
    let report = action(&model, &measures, &options)?;
    drop(terminal);
    let answered =
        report.results.iter().any(|answer| answer.error.is_none() || answer.check.is_some());
    if answered || evaluation.json {
        terminal::print(&report, evaluation.json)?;
    }
    for answer in &report.results {
        answer.error.iter().for_each(|error| eprintln!("error: {}: {error}", answer.measure));
    }
    // After Ctrl-C, the measures that were not reached are no fault of the input.
    Ok(if answered && options.cancel.is_cancelled() { Status::Doubtful } else { report.status() })
}
