//! Solves, simulates and explains static networks.

use std::rc::Rc;

use seldom_network::{Exact, ExactError, Limits, Method, Network};
use seldom_solve::{Side, Solution};

use super::explanation::MOST_CUTS;
use super::memory::memory_budget;
use super::{
    Answer, ComponentImportance, Effort, Engine, Entry, Explanation, MinimalCut, Options, Role,
    Subject, Task,
};
use crate::error::Failure;
use crate::measure::Measure;

/// About a second of the frontier sweep.
const AFFORDABLE_STATES: usize = 1_500_000;
/// A state with its share of the two tables that hold it.
const BYTES_PER_STATE: usize = 150;

/// A solution this small is explained without being asked, since that then costs next to nothing.
const SMALL_STATES: usize = 100_000;
const SMALL_LINKS: usize = 300;

pub(super) const EXACT: Entry = Entry {
    role: Role::Solves,
    suits: "networks",
    open: |subject| {
        let Subject::Network(_, network) = subject else { return None };
        Some(Box::new(Frontier { network: network.clone(), solved: None }))
    },
};

pub(super) const SIMULATED: Entry = Entry {
    role: Role::Simulates,
    suits: "networks",
    open: |subject| {
        let Subject::Network(_, network) = subject else { return None };
        Some(Box::new(Sampling(network.clone())))
    },
};

fn limits(options: &Options, effort: Effort) -> Limits {
    let mut limits = Limits::default();
    limits.interrupted = options.interruption();
    limits.states = options.max_states.unwrap_or_else(|| match effort {
        Effort::Full => memory_budget() / BYTES_PER_STATE,
        Effort::Affordable => AFFORDABLE_STATES,
    });
    limits
}

struct Frontier {
    network: Rc<Network>,
    solved: Option<Result<Exact, ExactError>>,
}

impl Engine for Frontier {
    fn answer(&mut self, task: &Task<'_>) -> Result<Answer, Failure> {
        task.measure.check_static()?;
        let network = &self.network;
        let solve = || network.solve(&limits(task.options, task.effort));
        let exact = match self.solved.get_or_insert_with(solve) {
            Ok(exact) => *exact,
            Err(ExactError::Interrupted) => return Err(Failure::Interrupted),
            Err(error) => return Err(Failure::Declined(error.to_string())),
        };
        let side = task.measure.side;
        let value = if side == Side::Event { exact.unreliability } else { exact.reliability };
        let is_possible = || match side {
            Side::Event => !network.likeliest_cuts(1).0.is_empty(),
            Side::Complement => !network.is_disconnected(),
        };
        if value < seldom_solve::SMALLEST && is_possible() {
            return Err(seldom_solve::Error::OutOfRange.into());
        }
        // Roundings add up like a random walk, a few for each link and state.
        let steps = (network.graph().edge_count() + exact.states) as f64;
        let error = 4.0 * f64::EPSILON * steps.sqrt();
        let solution = Solution::new(value, error, "reductions and a frontier sweep");
        let mut answer = Answer::solved(solution, Some(exact.states));
        answer.notes.push(format!(
            "the reductions leave {} links, with a frontier of {} nodes",
            exact.reduced_links, exact.frontier
        ));
        Ok(answer)
    }

    fn explain(
        &mut self,
        _: &[Measure],
        options: &Options,
    ) -> Option<Result<Explanation, Failure>> {
        let reason = "no cuts were found in time, or the terminals are never connected";
        self.explanation(options)
            .map(Ok)
            .or(options.explain.then(|| Err(Failure::Declined(reason.into()))))
    }
}

impl Frontier {
    fn explanation(&self, options: &Options) -> Option<Explanation> {
        let network = &self.network;
        let is_small = matches!(self.solved, Some(Ok(exact)) if exact.states <= SMALL_STATES)
            && network.graph().edge_count() <= SMALL_LINKS;
        if !(options.explain || is_small) || network.is_disconnected() {
            return None;
        }
        let solved = network.importance(&limits(options, Effort::Affordable)).ok();
        let exact = solved.is_some();
        let importance =
            solved.or_else(|| network.sampled_importance(&mut options.runner()).ok())?;
        let cuts = network.likeliest_cuts(MOST_CUTS).0.into_iter().map(|cut| MinimalCut {
            components: cut.components.into_iter().map(|part| network.name(part)).collect(),
            probability: cut.probability,
            share: None,
        });
        let importance = importance.into_iter().map(|entry| ComponentImportance {
            component: network.name(entry.component),
            birnbaum: entry.birnbaum,
            criticality: entry.criticality,
            fussell_vesely: None,
            risk_achievement_worth: None,
            risk_reduction_worth: None,
        });
        Some(Explanation {
            cuts: cuts.collect(),
            importance: importance.collect(),
            exact,
            of: None,
            cut_count: None,
        })
    }
}

struct Sampling(Rc<Network>);

impl Engine for Sampling {
    fn answer(&mut self, task: &Task<'_>) -> Result<Answer, Failure> {
        task.measure.check_static()?;
        let name = task.method();
        let method = Method::all().find(|method| method.name() == name).ok_or_else(|| {
            Failure::Declined(format!("`{name}` is not for static models; use `zero-variance`"))
        })?;
        task.simulate(|goal, runner| {
            // Nothing can be relatively precise about a reliability of zero.
            let mut goal = *goal;
            goal.complement &= !self.0.is_disconnected();
            Ok(self.0.estimate(method, &goal, runner)?.into())
        })
    }
}
