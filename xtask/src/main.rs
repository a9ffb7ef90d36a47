//! Development tasks.

mod browser;
mod ci;
mod compat;
mod coverage;
mod experiment;
mod jani;
mod packages;
mod peers;
mod python;
mod random_plants;
mod shell;

use clap::Parser;

/// Development tasks for seldom
#[derive(Parser)]
#[command(name = "cargo xtask")]
enum Task {
    /// Check formatting, lints, tests and documentation; needs Open MPI and libclang
    Ci {
        /// Leave out the tests, for a caller that runs them itself
        #[arg(long)]
        no_tests: bool,
    },
    /// Check that the released API still holds; needs cargo-semver-checks
    Compat,
    /// Run suites from configs/experiments/, and write tables, plots and a report for each
    Experiment(experiment::Arguments),
    /// Count how often each estimator's interval holds the exact value
    Coverage(coverage::Arguments),
    /// Check the HTML reports in headless Chromium
    Browser,
    /// Check the JANI export against Storm, which is installed from PyPI under target/
    Jani,
    /// Race Storm, Graphillion and rebop, which are installed from PyPI under target/
    Peers(peers::Arguments),
    /// Package the crates, use each from a scratch project, and install the command
    Packages,
}

fn main() -> anyhow::Result<()> {
    std::env::set_current_dir(shell::root())?;
    match Task::parse() {
        Task::Ci { no_tests } => ci::run(!no_tests),
        Task::Compat => compat::run(),
        Task::Experiment(arguments) => experiment::run(&arguments),
        Task::Coverage(arguments) => coverage::run(&arguments),
        Task::Browser => browser::run(),
        Task::Packages => packages::run(),
        Task::Jani => jani::run(),
        Task::Peers(arguments) => peers::run(&arguments),
    }
}
