//! The engines, each of which answers a measure or declines with a reason.

mod answer;
mod blocks;
mod budget;
mod chain;
mod degradation;
mod derivative;
mod evaluator;
mod explanation;
mod memory;
mod mixed;
mod nets;
mod network;
mod options;
mod parts;
mod rare_event;
mod subject;
mod task;

pub use answer::{Answer, Check, Diagnostics, FailureMode, Status};
pub(crate) use budget::limits;
pub(crate) use evaluator::Evaluator;
pub use explanation::{ComponentImportance, Explanation, MinimalCut};
#[cfg(feature = "cli")]
pub(crate) use options::Enlist;
pub use options::{Choice, Options, Progress, Tuning, methods};
use subject::Subject;
pub(crate) use subject::network_warnings;
pub(crate) use task::Effort;
use task::Task;

use crate::error::Failure;
use crate::measure::Measure;

/// `exact` tries those that solve, in this order, and `auto` goes on to those that mix, and then simulate.
const ENGINES: &[Entry] = &[
    parts::ENGINE,
    chain::ENGINE,
    blocks::EXACT,
    network::EXACT,
    mixed::ENGINE,
    rare_event::ENGINE,
    blocks::SIMULATED,
    network::SIMULATED,
    degradation::ENGINE,
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Role {
    Solves,
    /// Solves some of a model, and simulates the rest.
    Mixes,
    Simulates,
}

struct Entry {
    role: Role,
    /// The models that it takes, for `seldom methods`.
    suits: &'static str,
    /// `None` for a form of model that it does not work on.
    open: for<'m> fn(&Subject<'m>) -> Option<Box<dyn Engine + 'm>>,
}

/// An engine at work on one model. It may keep work, such as a state space, between measures.
trait Engine {
    /// False if it has nothing to add to the other engines here, not even a reason.
    fn applies(&mut self, _task: &Task<'_>) -> bool {
        true
    }

    fn answer(&mut self, task: &Task<'_>) -> Result<Answer, Failure>;

    /// Why the model fails, if the options ask for that or it comes cheaply.
    fn explain(
        &mut self,
        _measures: &[Measure],
        _options: &Options,
    ) -> Option<Result<Explanation, Failure>> {
        None
    }
}
