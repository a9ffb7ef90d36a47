//! Shares each simulation among the ranks of an MPI job.
//!
//! Rank 0 *leads*: it alone reads files, solves, keeps the time and prints. For each simulation it
//! sends the *workers* a recipe, from which they repeat its pilots and so arrive at the same
//! estimator. It then deals out block numbers, and merges the blocks in order as it does its own.

mod leader;
mod link;
mod worker;

use anyhow::{Context, Result, ensure};
use mpi::Threading;
use mpi::traits::Communicator;
use seldom_core::internal::Block;
use serde::{Deserialize, Serialize};

use crate::engine::{Enlist, Status};
use crate::study::Recipe;

const LEADER: i32 = 0;

#[derive(Serialize, Deserialize)]
enum Order {
    Prepare(Box<Job>),
    Simulate(u64),
    Stop,
    Quit,
}

#[derive(Serialize, Deserialize)]
struct Job {
    file: String,
    recipe: Recipe,
    measure: String,
}

#[derive(Serialize, Deserialize)]
enum Reply {
    Ready {
        plan: u64,
        threads: usize,
    },
    Done(u64, Result<Block, seldom_core::Error>),
    /// The answer to [`Order::Stop`]. Nothing more of that job follows it.
    Idle,
}

/// Runs `lead` on rank 0, and serves it on every other.
pub fn join(lead: impl FnOnce(Option<Enlist>) -> Result<Status>) -> Result<Status> {
    let (universe, threading) =
        mpi::initialize_with_threading(Threading::Funneled).context("cannot start MPI")?;
    ensure!(threading >= Threading::Funneled, "this MPI library does not allow threads");
    // A rank that unwound would wait for the others, and they for it.
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report(panic);
        std::process::abort();
    }));
    if universe.world().rank() != LEADER {
        worker::serve();
        return Ok(Status::Done);
    }
    let status = lead(Some(leader::enlist()));
    link::Link::<Reply>::default().send_to_workers(&Order::Quit);
    status
}
