//! The `seldom` command.

fn main() -> std::process::ExitCode {
    seldom::cli::main()
}
