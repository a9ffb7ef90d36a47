//! Benchmarks, on one thread. Criterion's "elements" are events, states, matrix entries or samples.

mod clocks;
mod exact;
mod parts;
mod run_loop;
mod simulation;

use std::time::Duration;

use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, Criterion, SamplingMode};
use seldom_petri::{CompiledNet, Net};

const CONFIGS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../configs");

/// A file in `configs/petri/` with some parameters set, and its `down`.
fn net(file: &str, settings: &[(&str, u32)]) -> (CompiledNet, Net) {
    let mut net =
        Net::from_toml(&std::fs::read_to_string(format!("{CONFIGS}/petri/{file}.toml")).unwrap())
            .unwrap();
    settings.iter().for_each(|&(name, value)| net.parameters.set(name, value).unwrap());
    (net.compile().unwrap(), net)
}

fn group<'c>(criterion: &'c mut Criterion, name: &str) -> BenchmarkGroup<'c, WallTime> {
    let mut group = criterion.benchmark_group(name);
    group.sampling_mode(SamplingMode::Flat);
    group
}

fn main() {
    rayon::ThreadPoolBuilder::new().num_threads(1).build_global().unwrap();
    let brief = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(2));
    let mut criterion = brief.configure_from_args();
    simulation::simulators(&mut criterion);
    simulation::shared_crew(&mut criterion);
    simulation::steered_plants(&mut criterion);
    simulation::estimators(&mut criterion);
    exact::exploration(&mut criterion);
    exact::solvers(&mut criterion);
    parts::plants(&mut criterion);
    clocks::general_delays(&mut criterion);
    run_loop::blocks(&mut criterion);
    criterion.final_summary();
}
