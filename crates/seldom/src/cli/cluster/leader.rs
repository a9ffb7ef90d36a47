//! Rank 0's part in one simulation.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use seldom_core::internal::{Cluster, Queue};

use super::link::{Link, abort, workers};
use super::{Job, Order, Reply};
use crate::engine::Enlist;
use crate::study::Recipe;

/// A worker holds this many blocks for each thread, so that none waits for the network.
const BLOCKS_IN_HAND: usize = 2;
/// A launcher normally ends the job long before this.
const LONGEST_STOP: Duration = Duration::from_secs(120);

/// The workers are on the job until this is dropped.
struct Leader(Mutex<Link<Reply>>);

pub fn enlist() -> Enlist {
    Arc::new(|model, measure, options| {
        let job = Job {
            file: model.source.name().to_owned(),
            recipe: Recipe::new(model, options),
            measure: measure.to_string(),
        };
        let mut link = Link::default();
        link.send_to_workers(&Order::Prepare(job.into()));
        Arc::new(Leader(Mutex::new(link)))
    })
}

impl Cluster for Leader {
    fn run(&self, own_plan: u64, queue: &dyn Queue, work: &(dyn Fn(&dyn Queue) + Sync)) {
        let mut link = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        std::thread::scope(|scope| {
            scope.spawn(|| work(queue));
            while !queue.is_over() {
                let (rank, wanted) = match link.receive() {
                    Some((rank, Reply::Ready { plan, threads })) if plan == own_plan => {
                        (rank, BLOCKS_IN_HAND * threads)
                    }
                    Some((rank, Reply::Ready { .. })) => {
                        tell!(
                            "warning: rank {rank} is left out, since its pilots came out differently; is it another build or processor?"
                        );
                        continue;
                    }
                    Some((rank, Reply::Done(number, block))) => {
                        queue.submit(number, block);
                        (rank, 1)
                    }
                    Some((_, Reply::Idle)) | None => continue,
                };
                (0..wanted)
                    .map_while(|_| queue.claim())
                    .for_each(|number| link.send(rank, &Order::Simulate(number)));
            }
        });
    }
}

impl Drop for Leader {
    /// No result is printed until every worker has shown that it is alive.
    fn drop(&mut self) {
        let link = self.0.get_mut().unwrap_or_else(PoisonError::into_inner);
        link.send_to_workers(&Order::Stop);
        let started = Instant::now();
        let mut busy = Vec::from_iter(workers());
        while let Some(&rank) = busy.first() {
            match link.receive() {
                Some((idle, Reply::Idle)) => busy.retain(|&rank| rank != idle),
                None if started.elapsed() > LONGEST_STOP => {
                    abort(format!("rank {rank} does not answer"))
                }
                _ => {}
            }
        }
    }
}
