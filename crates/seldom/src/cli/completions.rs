//! Completion scripts for shells.

use clap::builder::PossibleValuesParser;
use clap::{Arg, CommandFactory};
use clap_complete::Shell;

use super::arguments::Cli;

pub fn script(shell: Shell) -> String {
    // The real parser of `--method` suggests the nearest name, and so has no list to show.
    let with_names = |argument: Arg| match argument.get_id().as_str() {
        "method" => argument.value_parser(PossibleValuesParser::new(
            crate::engine::methods().into_iter().map(|(name, _)| name),
        )),
        _ => argument,
    };
    let mut command = Cli::command().mut_subcommands(|command| command.mut_args(with_names));
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "seldom", &mut script);
    String::from_utf8_lossy(&script).into_owned()
}
