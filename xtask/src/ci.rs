//! The checks that every change must pass.

use anyhow::Result;

use crate::shell::{self, cargo};

pub fn run(with_tests: bool) -> Result<()> {
    shell::run(&mut cargo("fmt --all --check"))?;
    shell::run(&mut cargo("clippy --workspace --all-targets --locked -- -D warnings"))?;
    if with_tests {
        shell::run(&mut cargo("test --workspace"))?;
    }
    shell::run(cargo("doc --workspace --no-deps --locked").env("RUSTDOCFLAGS", "-D warnings"))
}
