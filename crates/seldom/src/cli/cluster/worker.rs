//! The part of every other rank. The main thread passes messages while the others simulate.

use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use seldom_core::internal::{Block, Cluster, Queue};

use super::link::{Link, abort};
use super::{Job, LEADER, Order, Reply};
use crate::engine::Choice;
use crate::error::Error;
use seldom_core::Cancel;

/// The leader's queue, as a worker's threads see it.
struct RemoteQueue {
    numbers: Mutex<Receiver<u64>>,
    replies: Sender<Reply>,
    cancel: Cancel,
}

impl Queue for RemoteQueue {
    fn claim(&self) -> Option<u64> {
        self.numbers.lock().ok()?.recv().ok().filter(|_| !self.is_over())
    }

    fn submit(&self, number: u64, block: Result<Block, seldom_core::Error>) {
        _ = self.replies.send(Reply::Done(number, block));
    }

    fn is_over(&self) -> bool {
        self.cancel.is_cancelled()
    }
}

impl Cluster for RemoteQueue {
    fn run(&self, plan: u64, _: &dyn Queue, work: &(dyn Fn(&dyn Queue) + Sync)) {
        _ = self.replies.send(Reply::Ready { plan, threads: rayon::current_num_threads() });
        work(self);
    }
}

pub fn serve() {
    let mut link = Link::default();
    loop {
        match link.receive() {
            Some((_, Order::Prepare(job))) => {
                assist(*job, &mut link).unwrap_or_else(|error| abort(error))
            }
            Some((_, Order::Quit)) => return,
            _ => {}
        }
    }
}

fn assist(job: Job, link: &mut Link<Order>) -> Result<(), Error> {
    let (model, mut options) = job.recipe.follow(&job.file)?;
    let measure = job.measure.parse()?;
    let (to_threads, numbers) = mpsc::channel();
    let (replies, from_threads) = mpsc::channel();
    let queue = Arc::new(RemoteQueue {
        numbers: Mutex::new(numbers),
        replies,
        cancel: options.cancel.clone(),
    });
    options.enlist = Some(Arc::new(move |_, _, _| queue.clone()));
    options.max_time = Some(Duration::MAX);
    if options.method == Choice::Auto {
        options.method = Choice::Simulate;
    }
    std::thread::scope(|scope| {
        // The leader meets any error too, and reports it.
        scope.spawn(|| _ = crate::study::run(&model, &[measure], &options));
        loop {
            from_threads.try_iter().for_each(|reply| link.send(LEADER, &reply));
            match link.receive() {
                Some((_, Order::Simulate(number))) => _ = to_threads.send(number),
                Some(_) => break,
                None => {}
            }
        }
        options.cancel.cancel();
        drop(to_threads);
    });
    link.send(LEADER, &Reply::Idle);
    Ok(())
}
