//! Solves the Markov chain of a whole net.

use std::rc::Rc;

use seldom_core::{Model, Simulator, Stream, Work};
use seldom_exact::{Finding, Query, Solved, StateSpace, at_the_start};
use seldom_expr::Formula;
use seldom_petri::{CompiledNet, Limits, Marking, Net};

use super::options::memory_budget;
use super::subject::ReadyNet;
use super::{Answer, Effort, Engine, Entry, Options, Role, Subject, Task};
use crate::error::Failure;
use crate::measure::Measure;

/// What `auto` spends on an exact solution: about a second on the graph, and a few on each solve.
const AFFORDABLE_STATES: usize = 1_000_000;
const AFFORDABLE_BYTES: usize = 250 << 20;
const AFFORDABLE_EFFORT: f64 = 2e10;

/// The places and transitions of a net whose states cost that much. A larger net gets fewer states.
const USUAL_SIZE: usize = 50;

pub(super) const ENGINE: Entry = Entry {
    role: Role::Solves,
    suits: "Markov models",
    open: |subject| {
        let Subject::Net(net) = subject else { return None };
        Some(Box::new(WholeChain { net: net.clone(), space: None }))
    },
};

struct WholeChain {
    net: Rc<ReadyNet>,
    space: Option<Result<StateSpace, Failure>>,
}

pub(crate) fn limits(net: &Net, options: &Options, effort: Effort) -> Limits {
    let mut limits = Limits::default();
    limits.interrupted = options.interruption();
    if options.max_states.is_some() {
        limits.growth = u32::MAX;
    }
    let size = (net.places.len() + net.transitions.len()).max(USUAL_SIZE);
    (limits.states, limits.bytes) = match (options.max_states, effort) {
        (Some(states), _) => (states, memory_budget()),
        (None, Effort::Full) => (usize::MAX, memory_budget()),
        (None, Effort::Affordable) => (AFFORDABLE_STATES * USUAL_SIZE / size, AFFORDABLE_BYTES),
    };
    limits
}

fn solver_options(task: &Task<'_>) -> seldom_solve::Options {
    let mut options = seldom_solve::Options::default();
    options.solver = task.options.solver;
    options.tolerance = task.tolerance;
    options.interrupted = task.options.interruption();
    if task.effort == Effort::Affordable && task.options.max_states.is_none() {
        options.effort = AFFORDABLE_EFFORT;
    }
    options
}

impl Engine for WholeChain {
    fn answer(&mut self, task: &Task<'_>) -> Result<Answer, Failure> {
        let ReadyNet { net, compiled } = &*self.net;
        let query = task.measure.on_net(net, compiled)?;
        if query.quantity.horizon() == 0.0 {
            return Ok(answer(at_the_start(compiled, &query)?, task.measure));
        }
        let options = solver_options(task);
        let explore = || StateSpace::explore(compiled, &limits(net, task.options, task.effort));
        let space =
            self.space.get_or_insert_with(explore).as_mut().map_err(|error| error.clone())?;
        let mut answer = answer(space.solve(compiled, &query, &options)?, task.measure);
        answer.warnings.extend(settled_at_start(compiled, &query, task.measure));
        Ok(answer)
    }
}

pub(super) fn answer(
    Solved { solution, states, finding, .. }: Solved,
    measure: &Measure,
) -> Answer {
    let warning = |finding| match finding {
        Finding::NeverHolds => {
            format!("`down` can never hold: it is false in all {states} reachable markings")
        }
        Finding::HoldsForGood => "sooner or later the system is down for good, since some failure \
            is never mended; `mttf` and `unreliability(t)` say when"
            .to_owned(),
        Finding::MayBeMissed => {
            "the net can reach markings from which it never goes down".to_owned()
        }
    };
    let warnings = Vec::from_iter(finding.filter(|_| measure.is_about_down()).map(warning));
    Answer { warnings, ..Answer::solved(solution, Some(states)) }
}

/// A sign that the question is not the one that was meant: it is settled at the very start, and not
/// merely by chance.
pub(super) fn settled_at_start(
    net: &CompiledNet,
    query: &Query,
    measure: &Measure,
) -> Option<String> {
    let mut work = Work::new(Stream::new(0, 0, 0));
    let mut simulator = Simulator::new(net, net.initial_state(), &mut work.stream).ok()?;
    simulator.settle(&mut work).ok()?;
    let start = simulator.state();
    let target = query.reward.compile();
    let stop = query.stop.as_ref().map(Formula::compile);
    let (name, condition) = match &stop {
        _ if target.holds(start) && measure.is_about_down() => ("`down`", &target),
        Some(_) if target.holds(start) => ("the target", &target),
        Some(stop) if stop.holds(start) => ("the stop condition", stop),
        _ => return None,
    };
    let holds = |(marking, _): &(Marking, f64)| condition.holds(marking);
    let is_certain = net.first_markings().ok()?.iter().all(holds);
    is_certain.then(|| format!("{name} already holds at the start, in {}", net.describe(start)))
}
