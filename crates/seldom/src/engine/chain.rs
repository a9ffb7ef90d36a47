//! Solves the Markov chain of a whole net.

use std::rc::Rc;

use seldom_core::{Model, Simulator, Stream, Work};
use seldom_exact::{Finding, Query, Solved, StateSpace, at_the_start};
use seldom_expr::Formula;
use seldom_petri::{CompiledNet, Marking};

use super::nets::{Nets, ReadyNet};
use super::parts::has_parts;

use super::{Answer, Engine, Entry, Role, Subject, Task, limits};
use crate::error::Failure;
use crate::measure::Measure;

pub(super) const ENGINE: Entry = Entry {
    role: Role::Solves,
    suits: "Markov models",
    open: |subject| {
        let Subject::Net(net) = subject else { return None };
        Some(Box::new(WholeChain { net: net.clone(), space: None }))
    },
};

struct WholeChain<'m> {
    net: Rc<Nets<'m>>,
    space: Option<Result<StateSpace, Failure>>,
}

impl Engine for WholeChain<'_> {
    /// With general delays, solving by parts has the telling reason.
    fn applies(&mut self, task: &Task<'_>) -> bool {
        let is_general = self.net.for_parts().is_ok_and(|net| !net.compiled.is_markov());
        !(is_general && task.may_split && has_parts(&self.net, task.measure))
    }

    fn answer(&mut self, task: &Task<'_>) -> Result<Answer, Failure> {
        let ReadyNet { net, compiled, .. } = self.net.whole()?;
        let query = task.measure.on_net(net, compiled)?;
        if query.quantity.horizon() == 0.0 {
            return Ok(answer(at_the_start(compiled, &query)?, task.measure));
        }
        let options = task.budget().solver;
        let explore = || StateSpace::explore(compiled, &limits(net, task.options, task.effort));
        let space =
            self.space.get_or_insert_with(explore).as_ref().map_err(|error| error.clone())?;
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
