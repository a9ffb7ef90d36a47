//! Messages between ranks. Only the main thread uses them.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, MatchedReceiveVec, Source};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// MPI's own waits spin, which would take a core from the simulation.
const SHORTEST_NAP: Duration = Duration::from_micros(100);
/// Far less than a block takes, so a message is not kept waiting.
const LONGEST_NAP: Duration = Duration::from_millis(5);

pub struct Link<Incoming> {
    inbox: VecDeque<(i32, Incoming)>,
    last_heard: Instant,
}

impl<Incoming> Default for Link<Incoming> {
    fn default() -> Self {
        Self { inbox: VecDeque::new(), last_heard: Instant::now() }
    }
}

pub fn workers() -> std::ops::Range<i32> {
    1..SimpleCommunicator::world().size()
}

/// Ends every rank.
pub fn abort(cause: impl std::fmt::Display) -> ! {
    let world = SimpleCommunicator::world();
    tell!("error: rank {}: {cause}", world.rank());
    world.abort(1)
}

impl<Incoming: DeserializeOwned> Link<Incoming> {
    /// Keeps receiving meanwhile, so two ranks that send to each other cannot deadlock.
    pub fn send(&mut self, rank: i32, message: &impl Serialize) {
        let bytes = postcard::to_stdvec(message).unwrap_or_else(|error| abort(error));
        let world = SimpleCommunicator::world();
        mpi::request::scope(|scope| {
            let mut request = world.process_at_rank(rank).immediate_send(scope, &bytes[..]);
            while let Err(unfinished) = request.test() {
                request = unfinished;
                self.fetch();
                std::thread::yield_now();
            }
        });
    }

    pub fn send_to_workers(&mut self, message: &impl Serialize) {
        workers().for_each(|rank| self.send(rank, message));
    }

    fn fetch(&mut self) {
        if let Some(found) = SimpleCommunicator::world().any_process().immediate_matched_probe() {
            let (bytes, status) = found.matched_receive_vec::<u8>();
            let message = postcard::from_bytes(&bytes)
                .unwrap_or_else(|_| abort("the ranks run different versions of seldom"));
            self.inbox.push_back((status.source_rank(), message));
            self.last_heard = Instant::now();
        }
    }

    /// A message with its sender, or else `None` after a nap that grows with the silence.
    pub fn receive(&mut self) -> Option<(i32, Incoming)> {
        // A probe may only move a message along, for the next one to find.
        for _ in 0..2 {
            if self.inbox.is_empty() {
                self.fetch();
            }
        }
        if self.inbox.is_empty() {
            std::thread::sleep((self.silence() / 4).clamp(SHORTEST_NAP, LONGEST_NAP));
        }
        self.inbox.pop_front()
    }

    pub fn silence(&self) -> Duration {
        self.last_heard.elapsed()
    }
}
