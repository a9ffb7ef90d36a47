//! Times whole processes, under a cap on their memory.

use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result};
use seldom::{Answer, Report};
use serde::Deserialize;

use crate::python::{self, Python};
use crate::shell;

const MOST_SECONDS: &str = "600";
/// Storm explores until no memory is left.
const MOST_GIB: &str = "12";

pub struct Stopwatch {
    python: Python,
    rounds: u32,
}

#[derive(Deserialize)]
pub struct Timed {
    pub seconds: f64,
    pub mib: f64,
    output: String,
}

impl Timed {
    /// What seldom printed.
    pub fn answer(&self) -> Result<Answer> {
        serde_json::from_str::<Report>(&self.output)?.results.pop().context("seldom gave no result")
    }

    /// What seldom or a peer printed.
    pub fn value(&self) -> Result<f64> {
        python::values(&self.output)
            .pop()
            .or_else(|| self.answer().ok()?.value)
            .with_context(|| format!("no value in: {}", self.output))
    }
}

impl std::fmt::Display for Timed {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:.2} s, {:.0} MiB", self.seconds, self.mib)
    }
}

impl Stopwatch {
    pub fn new(rounds: u32) -> Result<Self> {
        shell::run(&mut shell::cargo("build --quiet --release --package seldom"))?;
        Ok(Self {
            python: Python::install("peers", &[python::STORM, "graphillion==2.1", "rebop==0.9.2"])?,
            rounds,
        })
    }

    /// Writes a file for the programs to read.
    pub fn file(&self, name: &str, text: &str) -> Result<PathBuf> {
        let path = self.python.folder.join(name);
        Ok(std::fs::write(&path, text).map(|()| path)?)
    }

    /// `seldom run`, which cargo has put beside this program.
    pub fn seldom(&self, file: impl Into<PathBuf>, arguments: &str) -> Result<Command> {
        let mut command =
            Command::new(std::env::current_exe()?.with_file_name("../release/seldom"));
        command.args(["run", "--json"]).arg(file.into()).args(arguments.split_whitespace());
        Ok(command)
    }

    pub fn peer(&self, name: &str, file: Option<PathBuf>, arguments: &str) -> Command {
        let mut command = self.python.command([format!("xtask/peers/run_{name}.py")]);
        command.args(file).args(arguments.split_whitespace());
        command
    }

    /// The quickest run of each. They take turns, so that a busy spell of the machine hits them all.
    pub fn race<const N: usize>(&self, commands: [Command; N]) -> Result<[Timed; N]> {
        let mut quickest = commands.each_ref().map(|_| Timed {
            seconds: f64::INFINITY,
            mib: 0.0,
            output: String::new(),
        });
        for _ in 0..self.rounds {
            for (command, quickest) in commands.iter().zip(&mut quickest) {
                let mut measure =
                    self.python.command(["xtask/peers/measure.py", MOST_SECONDS, MOST_GIB]);
                let timed: Timed = serde_json::from_str(&shell::output(
                    measure.arg(command.get_program()).args(command.get_args()),
                )?)?;
                if timed.seconds < quickest.seconds {
                    *quickest = timed;
                }
            }
        }
        Ok(quickest)
    }
}
