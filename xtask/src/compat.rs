//! Checks that the public API of each released crate is still there, with cargo-semver-checks.
//!
//! Left to itself, that tool builds the dependencies afresh for each crate and each side. So it is
//! given rustdoc's descriptions, which take one build a side.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use crate::shell::{self, cargo};

/// The commit of release 0.1.0.
const RELEASE: &str = "6986274f122ab562ba9f90a3379eb2f0d22cc243";
const FOLDER: &str = "target/compat";

/// The tool needs the private and hidden items too, to tell which types are sealed or exhaustive.
const AS_JSON: &str = "-Z unstable-options --output-format json --document-private-items \
    --document-hidden-items --cap-lints allow";

/// The tool only warns of a new order of fields or variants, but that changes how values compare.
const REORDERED: &str = "warning partial_ord_";

#[derive(Deserialize)]
struct Metadata {
    packages: Vec<Package>,
}

#[derive(Deserialize)]
struct Package {
    name: String,
    /// The registries that may have it; absent for any.
    publish: Option<Vec<String>>,
    features: BTreeMap<String, Vec<String>>,
}

/// A copy of the workspace. Each builds in a folder of its own, or cargo would take one's crates for
/// the other's.
struct Checkout {
    source: PathBuf,
    target: PathBuf,
    /// The published crates.
    crates: Vec<Package>,
}

/// How the release was described. It never changes, so the next run needs only the same compiler.
#[derive(Serialize, Deserialize)]
struct Described {
    compiler: String,
    features: Vec<String>,
}

pub fn run() -> Result<()> {
    shell::output(&mut cargo("semver-checks --version"))
        .context("install the checker with `cargo install --locked cargo-semver-checks`")?;
    let folder = std::path::absolute(FOLDER)?;
    let released = Checkout::of_release(&folder.join(RELEASE))?;
    let today = Checkout::new(shell::root(), folder.join("today"))?;
    let lost: Vec<String> = released.offers().difference(&today.offers()).cloned().collect();
    ensure!(lost.is_empty(), "released crates or features are gone: {}", lost.join(", "));

    let features = released.describe_once()?;
    for feature in released.features().filter(|feature| !features.contains(feature)) {
        println!("{feature}: left out, since it did not build here; remove {FOLDER} to try again");
    }
    today.describe(&features)?;
    let mut broken = Vec::new();
    for name in today.names() {
        if !released.names().any(|known| known == name) {
            println!("{name}: not in the release");
        } else if is_compatible(&released.description(name), &today.description(name))? {
            println!("{name}: compatible");
        } else {
            broken.push(name);
        }
    }
    ensure!(broken.is_empty(), "the released API is broken in: {}", broken.join(", "));
    Ok(())
}

/// Prints what is broken, if anything.
fn is_compatible(released: &Path, today: &Path) -> Result<bool> {
    // A minor release may add but never break. Going by the versions, 0.2 would excuse anything.
    let mut check = cargo("semver-checks --release-type minor --color never");
    check.arg("--baseline-rustdoc").arg(released).arg("--current-rustdoc").arg(today);
    let output = check.output().with_context(|| format!("cannot start {check:?}"))?;
    let findings = String::from_utf8_lossy(&output.stdout);
    let is_compatible = output.status.success() && !findings.contains(REORDERED);
    if !is_compatible {
        eprintln!("{findings}{}", String::from_utf8_lossy(&output.stderr));
    }
    Ok(is_compatible)
}

impl Checkout {
    fn new(source: PathBuf, target: PathBuf) -> Result<Self> {
        let metadata =
            shell::output(cargo("metadata --no-deps --format-version 1").current_dir(&source))?;
        let mut crates = serde_json::from_str::<Metadata>(&metadata)?.packages;
        crates.retain(|package| package.publish.as_ref().is_none_or(|list| !list.is_empty()));
        ensure!(!crates.is_empty(), "{} has no published crate", source.display());
        Ok(Self { source, target, crates })
    }

    fn of_release(folder: &Path) -> Result<Self> {
        let source = folder.join("source");
        let archive = folder.join("source.tar");
        std::fs::create_dir_all(&source)?;
        shell::run(Command::new("git").args(["archive", RELEASE, "--output"]).arg(&archive))
            .context(
                "the release's commit is needed; in a shallow clone, `git fetch --unshallow`",
            )?;
        shell::run(Command::new("tar").arg("-xf").arg(&archive).current_dir(&source))?;
        Self::new(source, folder.join("target"))
    }

    fn names(&self) -> impl Iterator<Item = &str> {
        self.crates.iter().map(|package| package.name.as_str())
    }

    /// Each as `crate/feature`.
    fn features(&self) -> impl Iterator<Item = String> {
        self.crates.iter().flat_map(|package| {
            package.features.keys().map(|feature| format!("{}/{feature}", package.name))
        })
    }

    /// What a user's manifest may name, which rustdoc does not describe.
    fn offers(&self) -> BTreeSet<String> {
        self.names().map(str::to_owned).chain(self.features()).collect()
    }

    /// Cargo, on the libraries of the published crates.
    fn cargo(&self, subcommand: &str, features: &[String]) -> Command {
        let mut command = cargo(&format!("{subcommand} --quiet --locked --lib"));
        command.args(self.names().flat_map(|name| ["--package", name]));
        command.args(["--features", &features.join(",")]);
        command.current_dir(&self.source).env("CARGO_TARGET_DIR", &self.target);
        // Rustdoc's JSON is unstable, and nothing that is built here needs to be fast.
        command.env("RUSTC_BOOTSTRAP", "1").env("CARGO_PROFILE_DEV_OPT_LEVEL", "0");
        command
    }

    fn description(&self, name: &str) -> PathBuf {
        self.target.join("doc").join(name.replace('-', "_") + ".json")
    }

    fn describe(&self, features: &[String]) -> Result<()> {
        shell::run(self.cargo("doc --no-deps", features).env("RUSTDOCFLAGS", AS_JSON))
    }

    /// Describes the crates with every feature that builds on this machine, and returns those.
    fn describe_once(&self) -> Result<Vec<String>> {
        let record = self.target.join("described.json");
        let compiler = shell::output(Command::new("rustc").arg("--version"))?;
        let earlier = std::fs::read(&record).ok();
        let earlier = earlier.and_then(|bytes| serde_json::from_slice::<Described>(&bytes).ok());
        if let Some(earlier) = earlier.filter(|earlier| earlier.compiler == compiler) {
            return Ok(earlier.features);
        }
        eprintln!("building the release, which later runs will not repeat");
        let builds = |feature: &String| {
            shell::output(&mut self.cargo("check", std::slice::from_ref(feature))).is_ok()
        };
        let described = Described { compiler, features: self.features().filter(builds).collect() };
        self.describe(&described.features)?;
        std::fs::write(record, serde_json::to_vec(&described)?)?;
        Ok(described.features)
    }
}
