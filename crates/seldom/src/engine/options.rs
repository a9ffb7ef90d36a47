//! How to evaluate.

use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use seldom_core::internal::Cluster;
use seldom_core::{Cancel, Goal, Runner};
use seldom_petri::Interrupt;
use seldom_rare::Method;
use seldom_solve::Solver;
use serde::{Deserialize, Serialize};

use super::memory::memory_budget;
use super::{ENGINES, Role};
use crate::error::{Error, Failure};
use crate::measure::Measure;
use crate::model::Model;

/// A simulation with no other limit stops after this long, and says that it missed its precision.
const DEFAULT_TIME: Duration = Duration::from_secs(120);

/// How a measure is evaluated.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Choice {
    /// Exactly where that is affordable, else by simulation.
    #[default]
    Auto,
    /// Exactly, or not at all.
    Exact,
    /// By the estimator that does best in pilot runs.
    Simulate,
    /// By the estimator with this name, one of those in [`methods`].
    Named(&'static str),
}

/// Every name that [`Choice`] parses, with what it suits.
pub fn methods() -> Vec<(&'static str, &'static str)> {
    static SOLVED: LazyLock<String> = LazyLock::new(|| {
        let solvers = ENGINES.iter().filter(|entry| entry.role == Role::Solves);
        solvers.map(|entry| entry.suits).collect::<Vec<_>>().join(", ") + ", if they fit in memory"
    });
    let general =
        [("auto", "anything: exact when affordable, else simulate"), ("exact", SOLVED.as_str())];
    let dynamic = Method::all().map(|method| (method.name(), method.suits()));
    let networks =
        seldom_network::Method::all().filter(|method| Method::from_name(method.name()).is_none());
    general
        .into_iter()
        .chain(dynamic)
        .chain(networks.map(|method| (method.name(), method.suits())))
        .collect()
}

impl std::str::FromStr for Choice {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let names: Vec<&'static str> = methods().into_iter().map(|(name, _)| name).collect();
        match names.iter().find(|known| **known == name) {
            Some(&"auto") => Ok(Self::Auto),
            Some(&"exact") => Ok(Self::Exact),
            Some(&"simulate") => Ok(Self::Simulate),
            Some(name) => Ok(Self::Named(name)),
            None => Err(Error::Input(seldom_expr::unknown("method", name, names))),
        }
    }
}

impl Choice {
    /// The name used in files and flags.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Exact => "exact",
            Self::Simulate => "simulate",
            Self::Named(name) => name,
        }
    }
}

/// Settings for particular methods, in terms of the model's own names. None is needed.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Tuning {
    /// An expression that grows as the marking nears the target, in place of the automatic one.
    pub importance: Option<String>,
    /// For `given-rates`: transitions with their sampling rates.
    pub sampling_rates: Vec<(String, f64)>,
    /// For failure biasing: the failures' share of each step.
    pub failure_share: Option<f64>,
    /// For `cross-entropy`: `each`, `common`, or groups of transitions such as `a,b;unit1.*`.
    pub groups: Option<String>,
    /// For `cross-entropy`: whether it changes every exponential transition, not only the failures.
    pub tune_all: bool,
    /// For `cross-entropy`: the stages over which rarity is restored.
    pub stages: Option<usize>,
    /// For [`Search::RelOpt`](crate::Search::RelOpt): the length of the walk.
    pub iterations: Option<u64>,
}

/// A running estimate.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The measure in hand.
    pub measure: String,
    /// The samples so far.
    pub samples: u64,
    /// The estimate so far.
    pub value: f64,
    /// Its relative half-width.
    pub precision: f64,
    /// About what share of the work is done.
    pub done: f64,
}

/// The settings of a run.
#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    /// The method.
    pub method: Choice,
    /// When a simulation may stop.
    pub goal: Goal,
    /// The time for each measure. Without it, only a simulation to a precision is limited, to 120 s.
    pub max_time: Option<Duration>,
    /// The seed. Each measure starts from it anew.
    pub seed: u64,
    /// The most states of an exact solution. Without it, memory sets the limit.
    pub max_states: Option<usize>,
    /// Whether to find the likeliest cuts and the most critical components. A small network gets them anyway.
    pub explain: bool,
    /// The stationary solver.
    pub solver: Solver,
    /// Settings for particular estimators.
    pub tuning: Tuning,
    /// Stops the run; a simulation then reports what it has.
    pub cancel: Cancel,
    /// Called often, from any thread, while a simulation runs.
    pub progress: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
    pub(crate) enlist: Option<Enlist>,
    /// Off where only the interval is wanted, and no warning.
    pub(crate) checks_named_methods: bool,
}

/// Gives the processes that are to share the simulation of one measure.
pub(crate) type Enlist = Arc<dyn Fn(&Model, &Measure, &Options) -> Arc<dyn Cluster> + Send + Sync>;

impl Default for Options {
    fn default() -> Self {
        let (method, goal, solver, tuning, cancel) = Default::default();
        Self {
            method,
            goal,
            max_time: None,
            seed: 1,
            max_states: None,
            explain: false,
            solver,
            tuning,
            cancel,
            progress: None,
            enlist: None,
            checks_named_methods: true,
        }
    }
}

impl Options {
    pub(crate) fn validate(&self) -> Result<(), Error> {
        self.goal.validate().map_err(|error| Error::Input(error.to_string()))
    }

    /// Tells an exact computation that starts now when to give up.
    pub(crate) fn interruption(&self) -> Arc<dyn Fn() -> bool + Send + Sync> {
        let cancel = self.cancel.clone();
        let started = Instant::now();
        let limit = self.max_time;
        Arc::new(move || {
            cancel.is_cancelled() || limit.is_some_and(|limit| started.elapsed() > limit)
        })
    }

    /// Does a stage of the work within the time limit, and names it if that runs out.
    pub(crate) fn in_time<T>(
        &self,
        stage: &str,
        work: impl FnOnce(Interrupt<'_>) -> Result<T, seldom_expr::Error>,
    ) -> Result<T, Failure> {
        let interrupted = self.interruption();
        work(&*interrupted).map_err(|error| match interrupted() {
            false => error.into(),
            true if self.cancel.is_cancelled() => Failure::Interrupted,
            true => Failure::Declined(format!("the time ran out in {stage}; raise `--max-time`")),
        })
    }

    /// A runner whose time starts now.
    pub(crate) fn runner(&self) -> Runner {
        let limit = self.max_time.unwrap_or(if self.goal.samples.is_some() {
            Duration::MAX
        } else {
            DEFAULT_TIME
        });
        Runner::new(self.seed)
            .with_time_limit(limit)
            .with_memory_limit(memory_budget())
            .with_cancel(self.cancel.clone())
    }
}
