//! The estimators on offer, and the one function that runs them.

use seldom_core::{Error, Event, Goal, Model, Outcome, Question, Runner};

use crate::modes::ByModes;
use crate::prepare::Preparation;
use crate::select;

/// A way to estimate.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Whichever does best in short pilot runs.
    #[default]
    Auto,
    /// Plain simulation.
    Crude,
    /// Sampling in proportion to an estimate of the chance of failing from each successor.
    ZeroVariance,
    /// Excursions in which the failures that shorten the distance to the target are raised.
    Excursion,
    /// Rate multipliers learnt by multi-level cross-entropy.
    CrossEntropy,
    /// The sampling rates in [`Settings::sampling_rates`].
    GivenRates,
    /// Failures get a fixed share of each step, in their own proportions.
    SimpleFailureBiasing,
    /// Failures get a fixed share of each step, in equal parts.
    BalancedFailureBiasing,
    /// Simple failure biasing that favours the failures that lead nearest to the target.
    SimpleFailureDistance,
    /// Balanced failure biasing that favours the failures that lead nearest to the target.
    FailureDistance,
    /// Each repair cancels the likelihood ratio of an earlier failure.
    BalancedLikelihoodRatio,
    /// The same, favouring the failures on a smallest cut.
    BalancedLikelihoodRatioCuts,
    /// The first failure is forced to come before the horizon.
    Forcing,
    /// The time with everything up is integrated out.
    Conditioning,
    /// Upper and lower bounds on unreliability from regenerative cycles.
    Bounds,
    /// Inversion of the Laplace transform of the time to failure, from regenerative cycles.
    Laplace,
    /// Failure clocks are replaced by exponential ones at rates tuned by cross-entropy.
    ExponentialTransformation,
    /// The same rates, by thinning a Poisson stream.
    Uniformization,
    /// Retrials are started at each threshold of an importance function.
    Restart,
    /// A fixed number of trials goes from each threshold to the next.
    FixedEffort,
    /// For a degradation process: the longest stage is integrated out.
    AsmussenKroese,
    /// For a degradation process: each stage is drawn several times over.
    Splitting,
    /// For a degradation process: both together.
    SplittingAsmussenKroese,
    /// One cut of the target at a time is steered, by what its units would do on their own.
    FailureModes,
}

/// Each method with its name and what it suits.
const CATALOGUE: &[(Method, &str, &str)] = &[
    (Method::Auto, "simulate", "anything: runs pilots and takes the best estimator"),
    (Method::Crude, "crude", "events that are not rare"),
    (
        Method::ZeroVariance,
        "zero-variance",
        "nearly anything, with or without logistics and general delays",
    ),
    (Method::Excursion, "excursion", "logistics, with modest redundancy"),
    (Method::CrossEntropy, "cross-entropy", "modest redundancy; reports the rates that it learns"),
    (Method::GivenRates, "given-rates", "trying sampling rates of your own"),
    (Method::SimpleFailureBiasing, "simple-failure-biasing", "like failure rates, no logistics"),
    (Method::BalancedFailureBiasing, "balanced-failure-biasing", "low redundancy, no logistics"),
    (
        Method::SimpleFailureDistance,
        "simple-failure-distance",
        "like failure rates, many components, no logistics",
    ),
    (Method::FailureDistance, "failure-distance", "many components, no logistics"),
    (
        Method::BalancedLikelihoodRatio,
        "balanced-likelihood-ratio",
        "high redundancy, Markov, no logistics",
    ),
    (
        Method::BalancedLikelihoodRatioCuts,
        "balanced-likelihood-ratio-cuts",
        "the same, with many components",
    ),
    (
        Method::Forcing,
        "forcing",
        "horizons shorter than the time to a first failure, Markov, no logistics",
    ),
    (
        Method::Conditioning,
        "conditioning",
        "unreliability at such horizons; degradation with rare shocks",
    ),
    (Method::Bounds, "bounds", "unreliability at long horizons, Markov"),
    (Method::Laplace, "laplace", "unreliability at any horizon, however long, Markov"),
    (
        Method::ExponentialTransformation,
        "exponential-transformation",
        "general lifetimes, modest redundancy",
    ),
    (Method::Uniformization, "uniformization", "the same, with bounded hazards"),
    (Method::Restart, "restart", "many small steps to failure, as in queues and high redundancy"),
    (Method::FixedEffort, "fixed-effort", "the same, for transient measures and hit_before"),
    (Method::AsmussenKroese, "asmussen-kroese", "degradation with heavy-tailed stages"),
    (Method::Splitting, "splitting", "degradation where failure is not very rare"),
    (
        Method::SplittingAsmussenKroese,
        "splitting-asmussen-kroese",
        "degradation with heavy-tailed stages",
    ),
    (Method::FailureModes, "failure-modes", "components under gates and votes, however many"),
];

impl Method {
    /// Every method.
    pub fn all() -> impl Iterator<Item = Self> {
        CATALOGUE.iter().map(|entry| entry.0)
    }

    /// The method with this name.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::all().find(|method| method.name() == name)
    }

    /// The name used in files, flags and results.
    pub fn name(self) -> &'static str {
        CATALOGUE[self as usize].1
    }

    /// What the method is good for, in a phrase.
    pub fn suits(self) -> &'static str {
        CATALOGUE[self as usize].2
    }
}

/// Which events share a multiplier under cross-entropy.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Grouping {
    /// Each event has its own if there are few; else events with like rates share one.
    #[default]
    Auto,
    /// Each event has its own.
    PerEvent,
    /// All failures share one.
    Common,
    /// These groups share one each, and any other event has its own.
    Groups(Vec<Vec<Event>>),
}

/// Which events cross-entropy changes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Tuned {
    /// The failures.
    #[default]
    Failures,
    /// Every exponential event as well.
    All,
}

/// Settings that no method needs but some accept.
#[non_exhaustive]
pub struct Settings<'s, State> {
    /// The share of each step that failure biasing gives to failures.
    pub failure_share: f64,
    /// For [`Method::GivenRates`]: events, each with the rate to sample it at while it is enabled.
    pub sampling_rates: Vec<(Event, f64)>,
    /// For cross-entropy.
    pub grouping: Grouping,
    /// For cross-entropy.
    pub tuned: Tuned,
    /// The number of cross-entropy stages over which rarity is restored; `None` chooses.
    pub stages: Option<usize>,
    /// An importance function in place of the automatic one. States with equal values are taken to
    /// be equally promising, and a pilot measures how promising each value is.
    pub importance: Option<Importance<'s, State>>,
    /// Whether a method that is asked for by name is checked against [`Method::FailureModes`]. That adds
    /// warnings and events, and changes no interval.
    pub is_checked: bool,
}

pub(crate) type Importance<'s, State> = &'s (dyn Fn(&State) -> f64 + Sync);

impl<State> Default for Settings<'_, State> {
    fn default() -> Self {
        Self {
            failure_share: 0.5,
            sampling_rates: Vec::new(),
            grouping: Grouping::default(),
            tuned: Tuned::default(),
            stages: None,
            importance: None,
            is_checked: true,
        }
    }
}

/// Answers `question` by `method`. [`Runner::events`] then includes all pilots and tuning.
pub fn estimate<'q, M: Model>(
    question: &Question<'q, M>,
    method: Method,
    settings: &'q Settings<'q, M::State>,
    goal: &Goal,
    runner: &mut Runner,
) -> Result<Outcome, Error> {
    goal.validate()?;
    if method == Method::Auto {
        return select::automatic(question, settings, goal, runner);
    }
    if method == Method::FailureModes {
        return ByModes::new(question, goal, runner)?.run(goal, runner);
    }
    let mut preparation = Preparation::new(question, settings, runner)?;
    let candidate = preparation.prepare(method, runner)?;
    let is_solved = method == Method::ZeroVariance && preparation.has_solved_guide(runner)?;
    // A run of a fixed size is an experiment with the method itself.
    if is_solved || !settings.is_checked || goal.samples.is_some() {
        return candidate.run(goal, runner);
    }
    select::checked(question, candidate, goal, runner)
}
