//! What the leader of a cluster spends on each block that a worker sends.

use criterion::{Criterion, Throughput};
use seldom_core::internal::{Block, Cluster, Queue};
use seldom_core::{Error, Estimator, Goal, Runner, Tally, Work};

use crate::group;

/// Enough blocks that merging them outweighs starting the run.
const BLOCKS: u64 = 1000;

/// Its blocks are one sample, which takes no time to speak of.
struct Instant(usize);

impl Estimator for Instant {
    fn width(&self) -> usize {
        self.0
    }

    fn sample(&self, samples: u64, work: &mut Work, tally: &mut Tally) -> Result<(), Error> {
        (0..samples)
            .for_each(|_| tally.push(&Vec::from_iter((0..self.0).map(|_| work.stream.uniform()))));
        work.count(20_000 * samples)
    }

    fn value(&self, means: &[f64]) -> f64 {
        means.iter().sum()
    }
}

/// Passes each block through the bytes that would be sent.
struct Wire;

struct Encoding<'q>(&'q dyn Queue);

impl Queue for Encoding<'_> {
    fn claim(&self) -> Option<u64> {
        self.0.claim()
    }

    fn submit(&self, number: u64, block: Result<Block, Error>) {
        self.0.submit(number, postcard::from_bytes(&postcard::to_stdvec(&block).unwrap()).unwrap());
    }

    fn is_over(&self) -> bool {
        self.0.is_over()
    }
}

impl Cluster for Wire {
    fn run(&self, _: u64, queue: &dyn Queue, work: &(dyn Fn(&dyn Queue) + Sync)) {
        work(&Encoding(queue));
    }
}

/// A ratio has two columns, and `laplace` has 101.
pub fn blocks(criterion: &mut Criterion) {
    let mut group = group(criterion, "merge of a block");
    group.throughput(Throughput::Elements(BLOCKS));
    for width in [2, 101] {
        let run = || {
            Runner::new(1)
                .with_cluster(std::sync::Arc::new(Wire))
                .run(&Instant(width), &Goal::samples(BLOCKS))
                .unwrap()
        };
        group.bench_function(format!("{width} columns"), |bencher| bencher.iter(run));
    }
}
