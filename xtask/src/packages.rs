//! Uses what would be published as a stranger would, in a folder outside the checkout.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use seldom::Report;

use crate::shell::{self, cargo};

const COMMAND_LINE_ONLY: [&str; 6] =
    ["anyhow", "clap", "clap_complete", "ctrlc", "indicatif", "mpi"];

struct Scratch {
    folder: tempfile::TempDir,
    /// Each crate's name and unpacked package.
    packages: Vec<(String, PathBuf)>,
}

pub fn run() -> Result<()> {
    let scratch = Scratch::unpack()?;
    for (name, package) in &scratch.packages {
        scratch
            .run_front_page(name, package)
            .with_context(|| format!("the front page of {name}"))?;
        if name == "seldom" {
            scratch.install("package", scratch.patched("install").arg("--path").arg(package))?;
        }
    }
    let url = format!("file://{}", shell::root().canonicalize()?.display());
    scratch.install("git", scratch.cargo("install --locked seldom --git").arg(url))
}

impl Scratch {
    fn unpack() -> Result<Self> {
        let mut names: Vec<String> = std::fs::read_dir("crates")?
            .map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned()))
            .collect::<Result<_>>()?;
        names.sort();
        let mut scratch = Self { folder: tempfile::tempdir()?, packages: Vec::new() };
        let mut package =
            cargo("package --quiet --no-verify --allow-dirty --exclude-lockfile --target-dir");
        shell::run(
            package
                .arg(scratch.folder.path())
                .args(names.iter().flat_map(|name| ["--package", name])),
        )?;
        for name in names {
            let stem = format!("{name}-{}", env!("CARGO_PKG_VERSION"));
            shell::run(
                Command::new("tar")
                    .args(["-xzf", &format!("package/{stem}.crate")])
                    .current_dir(&scratch.folder),
            )?;
            scratch.packages.push((name, scratch.folder.path().join(stem)));
        }
        Ok(scratch)
    }

    fn cargo(&self, arguments: &str) -> Command {
        let mut command = cargo(&format!("--quiet {arguments}"));
        command
            .current_dir(&self.folder)
            .env("CARGO_TARGET_DIR", self.folder.path().join("target"));
        command
    }

    /// Cargo, with the packages standing in for the published crates.
    fn patched(&self, arguments: &str) -> Command {
        let mut command = self.cargo(arguments);
        for (name, package) in &self.packages {
            command.args(["--config", &format!("patch.crates-io.{name}.path = {package:?}")]);
        }
        command
    }

    /// The example that opens a crate's documentation, as a project that has only the crates it names.
    fn run_front_page(&self, name: &str, package: &Path) -> Result<()> {
        let source = std::fs::read_to_string(package.join("src/lib.rs"))?;
        let example = source.split("//! ```").nth(1).context("there is no example")?;
        let lines =
            example.lines().map(|line| line.trim_start_matches("//!").trim_start_matches(" # "));
        let code = lines.collect::<Vec<_>>().join("\n");
        let is_named = |other: &&String| code.contains(&format!("{}::", other.replace('-', "_")));
        let used = self.packages.iter().map(|(other, _)| other).filter(is_named);
        let dependencies: String = used
            .map(|other| format!("{other} = {{ version = '*', default-features = false }}\n"))
            .collect();

        let project = self.folder.path().join(format!("uses-{name}"));
        std::fs::create_dir_all(project.join("src"))?;
        std::fs::write(
            project.join("Cargo.toml"),
            format!(
                "[package]\nname = 'uses-{name}'\nedition = '2024'\n[dependencies]\n{dependencies}"
            ),
        )?;
        std::fs::write(
            project.join("src/main.rs"),
            format!("fn main() {{ (|| {{ {code} }})().unwrap() }}"),
        )?;
        shell::run(self.patched("run").current_dir(&project))?;

        let tree =
            shell::output(self.patched("tree --prefix none --edges normal").current_dir(&project))?;
        let crates: std::collections::BTreeSet<&str> =
            tree.lines().skip(1).filter_map(|line| line.split(' ').next()).collect();
        ensure!(crates.contains(name), "the example does not use its crate");
        ensure!(
            COMMAND_LINE_ONLY.iter().all(|tool| !crates.contains(tool)),
            "it pulls in the command line:\n{tree}"
        );
        println!("{name}: its example runs, on {} crates in all", crates.len());
        Ok(())
    }

    /// Installs the command, and has it write a model, solve it and simulate it.
    fn install(&self, origin: &str, install: &mut Command) -> Result<()> {
        let root = self.folder.path().join(format!("from-{origin}"));
        shell::run(install.arg("--root").arg(&root))?;
        let seldom = |arguments: &str| {
            shell::output(
                Command::new(root.join("bin/seldom")).args(arguments.split(' ')).current_dir(&root),
            )
        };
        seldom("new system model.toml")?;
        let report: Report = serde_json::from_str(&seldom("check model.toml --json")?)?;
        println!(
            "installed from {origin}: {} measures agree with their exact values",
            report.results.len()
        );
        Ok(())
    }
}
