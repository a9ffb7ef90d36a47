//! Scratch Python environments under `target/`.

use std::ffi::OsStr;
use std::path::PathBuf;
use std::process::Command;

use anyhow::Result;

use crate::shell;

pub const STORM: &str = "stormpy==2.0.0";

pub struct Python {
    pub folder: PathBuf,
}

impl Python {
    /// The environment with this name, with `packages` from PyPI.
    pub fn install(name: &str, packages: &[&str]) -> Result<Self> {
        let python = Self { folder: shell::root().join("target/python").join(name) };
        if !python.folder.join("bin/pip").exists() {
            shell::run(Command::new("python3").args(["-m", "venv"]).arg(&python.folder))?;
        }
        shell::run(
            python
                .command(["-m", "pip", "install", "--quiet", "--disable-pip-version-check"])
                .args(packages),
        )?;
        Ok(python)
    }

    pub fn command(&self, arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Command {
        let mut command = Command::new(self.folder.join("bin/python"));
        command.args(arguments);
        command
    }
}

/// The numbers that a script of `xtask/peers/` printed.
pub fn values(output: &str) -> Vec<f64> {
    output.lines().filter_map(|line| line.strip_prefix("value ")?.parse().ok()).collect()
}
