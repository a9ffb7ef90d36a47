//! Opens each kind of report in headless Chromium, checks what it shows, and keeps a screenshot.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use seldom::{Choice, Measure, Model, Options, Output, Search, Suite};

use crate::shell;

const FOLDER: &str = "target/browser";
const WIDTHS: [u32; 2] = [1100, 500];
const MARKUP: &str = "</title></svg><img src=x><script>document.body.remove()</script>";

fn measures(texts: &[&str]) -> Result<Vec<Measure>> {
    Ok(texts.iter().map(|text| text.parse()).collect::<Result<_, _>>()?)
}

/// Each page's name, its text, and the number of plots that it must show.
fn pages() -> Result<Vec<(&'static str, String, usize)>> {
    let unit = Model::load("configs/petri/two_of_three.toml")?;
    let options = Options::default();
    let mut simulating = options.clone();
    simulating.method = Choice::Simulate;
    simulating.goal.precision = 0.05;
    let slopes = measures(&[
        "unavailability",
        "derivative(unavailability, lambda)",
        "derivative(unavailability, restore_rate)",
    ])?;
    let axes = ["lambda=1e-11..1e-3:5:log".parse()?, "restore_rate=0.1,1".parse()?];
    let odd = format!(
        "kind = 'petri'\nname = '{MARKUP}'\ndown = 'up == 0'\nplaces.up = 1\nparams.'{MARKUP}' = 1\ntransitions.fail = {{ from = ['up'], rate = \"'{MARKUP}'\" }}"
    );
    let odd = seldom::sweep(
        &Model::from_text("odd.toml", &odd)?,
        &[format!("{MARKUP}=-1,1,2").parse()?],
        &measures(&["mttf"])?,
        &options,
        None,
    )?;
    let network = Model::load("configs/network/dodecahedron.toml")?;
    let station = Model::load("configs/optimize/spares_and_crews.toml")?;
    let mut suite = Suite::load("configs/experiments/birth-death.toml")?;
    suite.loosen(0.1);
    Ok(vec![
        ("run", seldom::run(&unit, &slopes, &options)?.to_html("seldom run"), 1),
        ("network", seldom::run(&network, &network.measures(), &options)?.to_html("seldom run"), 1),
        (
            "check",
            seldom::check(&unit, &measures(&["availability", "mttf"])?, &options)?
                .to_html("seldom check"),
            3,
        ),
        (
            "sweep",
            seldom::sweep(&unit, &axes, &unit.measures(), &simulating, None)?
                .to_html("seldom sweep"),
            1,
        ),
        (
            "optimize",
            seldom::optimize(&station, Search::Auto, &options)?.to_html("seldom optimize"),
            2,
        ),
        ("suite", suite.run(&options, None)?.to_html("cargo xtask experiment"), 3),
        ("markup", odd.to_html(MARKUP), 1),
    ])
}

fn chromium(profile: &Path, width: u32) -> Command {
    let mut command = Command::new(std::env::var_os("CHROMIUM").unwrap_or("chromium".into()));
    command.args([
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
    ]);
    command.args(["--disable-component-update", "--disable-sync", "--hide-scrollbars"]);
    command.args([
        format!("--user-data-dir={}", profile.display()),
        format!("--window-size={width},1900"),
    ]);
    // Chromium's sandbox refuses to start for root.
    if shell::output(Command::new("id").arg("-u")).is_ok_and(|user| user.trim() == "0") {
        command.arg("--no-sandbox");
    }
    command
}

pub fn run() -> Result<()> {
    std::fs::create_dir_all(FOLDER)?;
    let folder = std::fs::canonicalize(FOLDER)?;
    let profile = tempfile::tempdir()?;
    let save = |name: String, text: &str| -> Result<PathBuf> {
        Ok(std::fs::write(folder.join(&name), text).map(|()| folder.join(name))?)
    };
    for (name, html, plots) in pages()? {
        let screenshot = format!("--screenshot={}", folder.join(format!("{name}.png")).display());
        let shown = shell::output(
            chromium(profile.path(), WIDTHS[0])
                .arg(screenshot)
                .arg(save(format!("{name}.html"), &html)?),
        );
        shown.context("install Chromium, or name it in CHROMIUM")?;
        // Without its policy the page runs the probe, and would run whatever a name had slipped in.
        let unguarded = html.replace("Content-Security-Policy", "none");
        let probed = save(
            "probed.html".to_owned(),
            &format!("{unguarded}<script>{}</script>", include_str!("probe.js")),
        )?;
        for width in WIDTHS {
            let dom =
                shell::output(chromium(profile.path(), width).arg("--dump-dom").arg(&probed))?;
            let found = dom
                .split_once("<title>")
                .and_then(|(_, rest)| rest.split_once("</title>"))
                .map_or("no title", |(title, _)| title);
            ensure!(
                found == format!("{plots} plots"),
                "{name} at {width} pixels should show {plots} plots and no fault, but: {found}"
            );
        }
        println!("{FOLDER}/{name}.png: {plots} plots, no fault");
    }
    Ok(())
}
