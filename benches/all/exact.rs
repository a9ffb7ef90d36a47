//! States a second in exploration, and the solvers.

use criterion::{Criterion, Throughput};
use seldom_petri::Limits;
use seldom_solve::{Chain, Options, Solver};

use crate::{group, net};

pub fn exploration(criterion: &mut Criterion) {
    let mut group = group(criterion, "exploration");
    for (file, setting) in [("kanban", ("n", 3)), ("modules", ("units", 2))] {
        let (compiled, _) = net(file, &[setting]);
        let explore = || compiled.explore(&Limits::default()).unwrap();
        group.throughput(Throughput::Elements(explore().markings.len() as u64));
        group.bench_function(file, |bencher| bencher.iter(explore));
    }
}

/// The throughput is in sweeps over the 446,400 transitions of the kanban line at n = 3.
pub fn solvers(criterion: &mut Criterion) {
    let graph = net("kanban", &[("n", 3)]).0.explore(&Limits::default()).unwrap();
    let chain = Chain::from_rates(graph.rates).unwrap();
    let mut group = group(criterion, "sweeps");
    for (name, solver) in [
        ("gauss-seidel", Solver::GaussSeidel),
        ("power", Solver::Power),
        ("aggregation", Solver::Aggregation),
    ] {
        let mut options = Options::default();
        options.solver = solver;
        let solve = || chain.long_run(&graph.initial, &options).unwrap();
        group.throughput(Throughput::Elements(solve().sweeps as u64));
        group.bench_function(name, |bencher| bencher.iter(solve));
    }
    let rewards: Vec<f64> = graph.markings.map(|marking| marking[0].into());
    let solve = || chain.reward_at(&graph.initial, &rewards, 10.0, &Options::default()).unwrap();
    group.throughput(Throughput::Elements(solve().sweeps as u64));
    group.bench_function("uniformization", |bencher| bencher.iter(solve));
}
