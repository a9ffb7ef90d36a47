//! Evaluates static networks.

use seldom_core::{Goal, Runner};
use seldom_network::{ExactError, Limits, Method, Network, Topology};
use seldom_solve::{Side, Solution};
use serde::{Deserialize, Serialize};

use crate::error::Failure;
use crate::evaluate::{Effort, Evaluator};
use crate::measure::Kind;
use crate::options::memory_budget;
use crate::{Answer, Measure, Options, Report};

const AFFORDABLE_STATES: usize = 1_500_000;
const BYTES_PER_STATE: usize = 150;
const CUTS: usize = 10;

/// A solution this small is explained without being asked.
const SMALL_STATES: usize = 100_000;
const SMALL_LINKS: usize = 300;

/// Why a network fails.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Explanation {
    /// The likeliest minimal cuts.
    pub cuts: Vec<MinimalCut>,
    /// Each component that may fail, most critical first.
    pub importance: Vec<ComponentImportance>,
    /// False if the importances come from sampling.
    pub exact: bool,
}

/// Components whose failure cuts the terminals apart.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct MinimalCut {
    /// Their names.
    pub components: Vec<String>,
    /// The probability that all of them are failed.
    pub probability: f64,
}

/// How much one component matters.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ComponentImportance {
    /// Its name.
    pub component: String,
    /// The unreliability with it failed, less the unreliability with it working.
    pub birnbaum: f64,
    /// Given that the network is failed, the chance that repairing this component mends it.
    pub criticality: f64,
}

pub(crate) struct NetworkEvaluator<'o> {
    network: Network,
    options: &'o Options,
    warnings: Vec<String>,
    solved: Option<Result<seldom_network::Exact, ExactError>>,
}

pub(crate) fn warnings(topology: &Topology, network: &Network) -> Vec<String> {
    let apart = network
        .is_disconnected()
        .then(|| "the terminals are not connected even when nothing fails".to_owned());
    topology.doubts().into_iter().chain(apart).collect()
}

/// A static model has one probability, under either of its names.
pub(crate) fn check_static(measure: &Measure) -> Result<(), Failure> {
    match measure.kind {
        Kind::Unreliability(None) | Kind::Unavailability => Ok(()),
        Kind::Derivative(..) => Err(Failure::Unavailable(
            "a derivative of a static model needs the exact method".into(),
        )),
        _ => Err(Failure::input(
            "this model has no time in it, so its measures are `unreliability` and `reliability`",
        )),
    }
}

pub(crate) fn network_method(name: &str) -> Result<Method, Failure> {
    let known = Method::all().find(|method| method.name() == name);
    known.ok_or_else(|| {
        Failure::Unavailable(format!("`{name}` is not for static models; use `zero-variance`"))
    })
}

impl<'o> NetworkEvaluator<'o> {
    pub fn new(topology: &Topology, options: &'o Options) -> Result<Self, Failure> {
        let network = topology.network()?;
        Ok(Self { warnings: warnings(topology, &network), network, options, solved: None })
    }

    fn limits(&self, effort: Effort) -> Limits {
        let mut limits = Limits::default();
        let default = if effort == Effort::Full {
            memory_budget() / BYTES_PER_STATE
        } else {
            AFFORDABLE_STATES
        };
        (limits.states, limits.interrupted) =
            (self.options.max_states.unwrap_or(default), self.options.interruption());
        limits
    }

    fn explain(&self) -> Option<Explanation> {
        let exact = self.network.importance(&self.limits(Effort::Affordable)).ok();
        let mut runner = self.options.runner();
        let (exact, importance) =
            (exact.is_some(), exact.or_else(|| self.network.sampled_importance(&mut runner).ok())?);
        let cuts = self.network.likeliest_cuts(CUTS).0.into_iter().map(|cut| MinimalCut {
            components: cut
                .components
                .into_iter()
                .map(|component| self.network.name(component))
                .collect(),
            probability: cut.probability,
        });
        let importance = importance.into_iter().map(|entry| ComponentImportance {
            component: self.network.name(entry.component),
            birnbaum: entry.birnbaum,
            criticality: entry.criticality,
        });
        Some(Explanation { cuts: cuts.collect(), importance: importance.collect(), exact })
    }
}

impl Evaluator for NetworkEvaluator<'_> {
    fn exact(&mut self, measure: &Measure, effort: Effort, _: f64) -> Result<Answer, Failure> {
        check_static(measure)?;
        let limits = self.limits(effort);
        let exact = match self.solved.get_or_insert_with(|| self.network.solve(&limits)) {
            Ok(exact) => *exact,
            Err(ExactError::Interrupted) => return Err(Failure::Interrupted),
            Err(error) => return Err(Failure::Unavailable(error.to_string())),
        };
        let value =
            if measure.side == Side::Event { exact.unreliability } else { exact.reliability };
        let is_possible = || match measure.side {
            Side::Event => !self.network.likeliest_cuts(1).0.is_empty(),
            Side::Complement => !self.network.is_disconnected(),
        };
        if value < 1e-280 && is_possible() {
            return Err(seldom_solve::Error::OutOfRange.into());
        }

        let roundings = (self.network.graph().edge_count() + exact.states) as f64;
        let solution = Solution::new(
            value,
            4.0 * f64::EPSILON * roundings.sqrt(),
            "reductions and a frontier sweep",
        );
        let mut answer = Answer::solved(solution, Some(exact.states));
        answer.notes.push(format!(
            "the reductions leave {} links, with a frontier of {} nodes",
            exact.reduced_links, exact.frontier
        ));
        Ok(answer)
    }

    fn simulate(
        &mut self,
        measure: &Measure,
        method: &str,
        goal: &Goal,
        runner: &mut Runner,
    ) -> Result<Answer, Failure> {
        check_static(measure)?;
        // Nothing can be relatively precise about a reliability of zero.
        let mut goal = *goal;
        goal.complement &= !self.network.is_disconnected();
        Ok(self.network.estimate(network_method(method)?, &goal, runner)?.into())
    }

    fn finish(&mut self, report: &mut Report) {
        report.warnings.append(&mut self.warnings);
        let is_small = matches!(self.solved, Some(Ok(exact)) if exact.states <= SMALL_STATES)
            && self.network.graph().edge_count() <= SMALL_LINKS;
        if (self.options.explain || is_small) && !self.network.is_disconnected() {
            report.explanation = self.explain();
        }
    }
}
