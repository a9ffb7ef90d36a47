//! Evaluates Petri nets, and the systems that compile to them.

mod exact;
mod query;
mod simulate;

use exact::StateSpace;
use query::Query;
use seldom_core::{Goal, Runner};
use seldom_petri::{CompiledNet, Limits, Net};

use crate::error::Failure;
use crate::evaluate::{Effort, Evaluator};
use crate::options::memory_budget;
use crate::{Answer, Measure, Options};

/// What `auto` spends on an exact solution: about a second on the graph, and a few on each solve.
const AFFORDABLE_STATES: usize = 1_000_000;
const AFFORDABLE_BYTES: usize = 250 << 20;
const AFFORDABLE_EFFORT: f64 = 2e10;

pub(crate) struct NetEvaluator<'o> {
    net: Net,
    compiled: CompiledNet,
    options: &'o Options,
    space: Option<Result<StateSpace, Failure>>,
}

pub(crate) fn limits(net: &Net, options: &Options, effort: Effort) -> Limits {
    let mut limits = Limits::default();
    limits.interrupted = options.interruption();
    if options.max_states.is_some() {
        limits.growth = u32::MAX;
    }
    (limits.states, limits.bytes) = match (options.max_states, effort) {
        (Some(states), _) => (states, memory_budget()),
        (None, Effort::Full) => (usize::MAX, memory_budget()),
        // The cost of a state grows with the places and transitions that must be looked at.
        (None, Effort::Affordable) => (
            AFFORDABLE_STATES * 50 / (net.places.len() + net.transitions.len()).max(50),
            AFFORDABLE_BYTES,
        ),
    };
    limits
}

impl<'o> NetEvaluator<'o> {
    pub fn new(net: &Net, options: &'o Options) -> Result<Self, Failure> {
        options.in_time("compiling the net", |interrupt| {
            let net = net.flattened_until(interrupt)?.into_owned();
            Ok(Self { compiled: net.compile_semantics(interrupt)?, net, options, space: None })
        })
    }
}

impl Evaluator for NetEvaluator<'_> {
    fn exact(
        &mut self,
        measure: &Measure,
        effort: Effort,
        tolerance: f64,
    ) -> Result<Answer, Failure> {
        let Self { net, compiled, options, space } = self;
        let query = Query::bind(&measure.kind, net, compiled)?;
        if query.quantity.horizon() == 0.0 {
            return exact::at_the_start(compiled, &query, measure.side);
        }
        let mut settings = seldom_solve::Options::default();
        (settings.solver, settings.tolerance, settings.interrupted) =
            (options.solver, tolerance, options.interruption());
        if effort == Effort::Affordable && options.max_states.is_none() {
            settings.effort = AFFORDABLE_EFFORT;
        }
        let space = space
            .get_or_insert_with(|| StateSpace::explore(compiled, &limits(net, options, effort)));
        let mut answer = space.as_mut().map_err(|failure| failure.clone())?.solve(
            compiled,
            &query,
            measure.side,
            &settings,
        )?;
        answer.warnings.extend(query.warning(compiled));
        Ok(answer)
    }

    fn simulate(
        &mut self,
        measure: &Measure,
        method: &str,
        goal: &Goal,
        runner: &mut Runner,
    ) -> Result<Answer, Failure> {
        simulate::estimate(&self.net, &self.compiled, measure, (method, self.options), goal, runner)
    }
}
