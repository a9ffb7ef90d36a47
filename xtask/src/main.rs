//! Development tasks.

mod ci;
mod shell;
mod storm;

use clap::Parser;

/// Development tasks for seldom
#[derive(Parser)]
#[command(name = "cargo xtask")]
enum Task {
    /// Check formatting, lints, tests and documentation
    Ci {
        /// Leave out the tests, for a caller that runs them itself
        #[arg(long)]
        no_tests: bool,
    },
    /// Check the JANI export against Storm, which is installed from PyPI under target/
    Jani,
}

fn main() -> anyhow::Result<()> {
    std::env::set_current_dir(shell::root())?;
    match Task::parse() {
        Task::Ci { no_tests } => ci::run(!no_tests),
        Task::Jani => storm::check_jani(),
    }
}
