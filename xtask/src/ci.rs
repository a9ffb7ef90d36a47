//! The checks that every change must pass.

use anyhow::Result;

use crate::coverage;
use crate::python::Python;
use crate::shell::{self, cargo};

const WITH_MPI: &str = "--workspace --locked --features seldom-tests/mpi";

pub fn run(with_tests: bool) -> Result<()> {
    let clippy = |what: &str| shell::run(&mut cargo(&format!("clippy {what} -- -D warnings")));
    shell::run(&mut cargo("fmt --all --check"))?;
    clippy("--workspace --locked --all-targets")?;
    clippy(&format!("{WITH_MPI} --all-targets"))?;
    // The fuzz targets are a workspace of their own, and use the library without its command line.
    shell::run(&mut cargo("fmt --manifest-path fuzz/Cargo.toml --check"))?;
    clippy("--manifest-path fuzz/Cargo.toml --target-dir target --all-targets")?;
    lint_python()?;
    shell::run(cargo("doc --workspace --no-deps --locked").env("RUSTDOCFLAGS", "-D warnings"))?;
    if with_tests {
        shell::run(&mut cargo("test --workspace"))?;
    }
    shell::run(&mut cargo(&format!("test {WITH_MPI} --test all cluster::")))?;
    coverage::run(&coverage::Arguments::quick())
}

fn lint_python() -> Result<()> {
    let python = Python::install("lint", &["ruff==0.17.8", "mypy==2.5.0"])?;
    for check in [
        "ruff check --no-cache",
        "ruff format --check --no-cache",
        "mypy --cache-dir ../../target/python/cache .",
    ] {
        shell::run(python.command(["-m"]).args(check.split(' ')).current_dir("xtask/peers"))?;
    }
    Ok(())
}
