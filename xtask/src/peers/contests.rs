//! What is raced, and how the answers are compared.

use anyhow::{Context, Result, ensure};
use seldom::{Format, Model, Options};
use serde_json::{Value, json};

use super::stopwatch::{Stopwatch, Timed};

fn compare(subject: &str, ours: &Timed, peer: &str, theirs: &Timed, tolerance: f64) -> Result<()> {
    let own = ours.value()?;
    let other = theirs.value()?;
    println!("{subject}\n  seldom: {own:.7e} in {ours}\n  {peer}: {other:.7e} in {theirs}");
    println!(
        "  {:.1} times as fast, in 1/{:.1} of the memory",
        theirs.seconds / ours.seconds,
        theirs.mib / ours.mib
    );
    ensure!((own - other).abs() <= tolerance, "the answers differ by more than {tolerance:.1e}");
    Ok(())
}

pub fn storm(stopwatch: &Stopwatch) -> Result<()> {
    const KANBAN: &str = "configs/petri/kanban.toml";
    /// Cards in each cell, which set the size of the state space.
    const CARDS: u32 = 5;
    let mut model = Model::load(KANBAN)?;
    model.set("n", &CARDS.to_string())?;
    // Work enters at the rate 1 while there is a card, so this is the throughput.
    model.set_measures(vec!["probability(cards_1 > 0)".parse()?]);
    let mut jani: Value =
        serde_json::from_str(&seldom::export(&model, Format::Jani, &Options::default())?.text)?;
    // With bounds, Storm packs its states as tightly as it does for a model written by hand.
    for variable in jani["variables"].as_array_mut().context("no variables")? {
        variable["type"] =
            json!({"kind": "bounded", "base": "int", "lower-bound": 0, "upper-bound": CARDS});
    }
    let file = stopwatch.file("kanban.jani", &jani.to_string())?;
    let [ours, theirs] = stopwatch.race([
        stopwatch.seldom(KANBAN, &format!("--method exact --set n={CARDS}"))?,
        stopwatch.peer("storm", Some(file), ""),
    ])?;
    // Storm's default solver aims at 1e-6 and bounds nothing.
    compare("kanban, n = 5", &ours, "Storm", &theirs, 1e-4 * ours.value()?)
}

pub fn graphillion(stopwatch: &Stopwatch) -> Result<()> {
    const GRID: &str = "configs/network/grid_10.csv";
    let corners =
        |side: u32| format!("--method exact --terminals 0,{} --link-failure 0.1", side * side - 1);
    let [ours, theirs] = stopwatch.race([
        stopwatch.seldom(GRID, &corners(10))?,
        stopwatch.peer("graphillion", Some(GRID.into()), "0 99 0.1"),
    ])?;
    compare("10 x 10 grid", &ours, "Graphillion", &theirs, 1e-6 * ours.value()?)?;
    let across =
        (0..144).filter(|node| node % 12 < 11).map(|node| format!("{node},{}\n", node + 1));
    let links: String =
        across.chain((0..132).map(|node| format!("{node},{}\n", node + 12))).collect();
    let [wide] = stopwatch.race([stopwatch
        .seldom(stopwatch.file("grid_12.csv", &format!("from,to\n{links}"))?, &corners(12))?])?;
    println!("12 x 12 grid\n  seldom: {:.7e} in {wide}", wide.value()?);
    Ok(())
}

pub fn rebop(stopwatch: &Stopwatch) -> Result<()> {
    /// A unit's failure rate: high, so that plain simulation sees the system fail.
    const RATE: f64 = 0.1;
    /// Times at which the peer records the state.
    const LOOKS: f64 = 20_000.0;
    /// Our samples, which share the time that the peer simulates in one path.
    const PATHS: f64 = 100.0;
    for (units, fatal, events) in [(10, 3, 1e8), (100, 12, 2e7)] {
        // Each unit fails and is repaired once in 1 / RATE + 1.
        let time = events / f64::from(units) * (RATE.recip() + 1.0) / 2.0;
        let settings = format!(
            "--set units={units} --set fatal={fatal} --set lambda={RATE} --method crude --threads 1"
        );
        let [ours, theirs] = stopwatch.race([
            stopwatch.seldom(
                "configs/petri/components.toml",
                &format!(
                    "{settings} --samples {PATHS} -m interval_unavailability({})",
                    time / PATHS
                ),
            )?,
            stopwatch.peer("rebop", None, &format!("{units} {fatal} {RATE} {time} {LOOKS}")),
        ])?;
        // Its looks are far enough apart to be independent.
        let standard_error = (ours.value()? * (1.0 - ours.value()?) / LOOKS).sqrt();
        compare(
            &format!("{units} components, {events:.0e} events"),
            &ours,
            "rebop",
            &theirs,
            4.0 * standard_error,
        )?;
        println!(
            "  {:.1} against {:.1} million events a second",
            events / ours.seconds / 1e6,
            events / theirs.seconds / 1e6
        );
    }
    Ok(())
}

pub fn alone(stopwatch: &Stopwatch) -> Result<()> {
    for (file, precision) in [("petri/two_of_three", "0.1%"), ("petri/modules", "0.5%")] {
        let on = |threads: u32| {
            stopwatch.seldom(
                format!("configs/{file}.toml"),
                &format!("--method simulate --precision {precision} --threads {threads}"),
            )
        };
        let [one, two] = stopwatch.race([on(1)?, on(2)?])?;
        println!(
            "{file} to {precision}\n  one thread: {one}\n  two threads: {two}\n  {:.2} times as fast",
            one.seconds / two.seconds
        );
        ensure!(one.value()? == two.value()?, "the digits differ");
    }
    for file in [
        "petri/birth_death",
        "petri/two_of_three",
        "optimize/spares_and_crews",
        "network/dodecahedron",
        "petri/fixed_repair",
        "degradation/wear_weibull",
    ] {
        let [timed] = stopwatch.race([stopwatch.seldom(format!("configs/{file}.toml"), "")?])?;
        println!("{file}: {:.1} ms, by {}", 1e3 * timed.seconds, timed.answer()?.method);
    }
    Ok(())
}
