//! The checks that every change must pass.

use anyhow::Result;

use crate::coverage;
use crate::shell::{self, cargo};

pub fn run(with_tests: bool) -> Result<()> {
    shell::run(&mut cargo("fmt --all --check"))?;
    shell::run(&mut cargo("clippy --workspace --all-targets --locked -- -D warnings"))?;
    // The fuzz targets are a workspace of their own.
    shell::run(&mut cargo("fmt --manifest-path fuzz/Cargo.toml --check"))?;
    shell::run(&mut cargo(
        "clippy --manifest-path fuzz/Cargo.toml --target-dir target --all-targets -- -D warnings",
    ))?;
    if with_tests {
        shell::run(&mut cargo("test --workspace"))?;
    }
    coverage::run(&coverage::Arguments::quick())?;
    shell::run(cargo("doc --workspace --no-deps --locked").env("RUSTDOCFLAGS", "-D warnings"))
}
