//! The `seldom` command, for the tests to run.

fn main() -> std::process::ExitCode {
    seldom::cli::main()
}
