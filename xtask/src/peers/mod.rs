//! Runs seldom and its peers in turn, as whole processes, and checks that their answers agree.

mod contests;
mod stopwatch;

use anyhow::Result;
use clap::{Args, ValueEnum};
use stopwatch::Stopwatch;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Contest {
    /// The kanban line, built and solved
    Storm,
    /// Exact grids
    Graphillion,
    /// Plain simulation of independent components
    Rebop,
    /// Two threads against one, and the time to a first answer
    Alone,
}

#[derive(Args)]
pub struct Arguments {
    /// [default: all of them]
    contests: Vec<Contest>,
    /// Runs of each program, of which the quickest counts
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..))]
    rounds: u32,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let stopwatch = Stopwatch::new(arguments.rounds)?;
    let chosen =
        if arguments.contests.is_empty() { Contest::value_variants() } else { &arguments.contests };
    chosen.iter().try_for_each(|contest| match contest {
        Contest::Storm => contests::storm(&stopwatch),
        Contest::Graphillion => contests::graphillion(&stopwatch),
        Contest::Rebop => contests::rebop(&stopwatch),
        Contest::Alone => contests::alone(&stopwatch),
    })
}
