//! What an exact engine may spend.

use seldom_exact::Budget;
use seldom_petri::{Limits, Net};

use super::memory::memory_budget;
use super::{Effort, Options};

/// What `auto` spends on an exact solution: about a second on the graph, and a few on each solve.
const AFFORDABLE_STATES: usize = 1_000_000;
const AFFORDABLE_BYTES: usize = 250 << 20;
const AFFORDABLE_EFFORT: f64 = 2e10;
const AFFORDABLE_STEPS: u64 = 10_000_000;

/// A diagram takes a minute to grow this large, and one that does is seldom finished.
const MOST_DIAGRAM_BYTES: usize = 2 << 30;

/// The places and transitions of a net whose states cost that much. A larger net gets fewer states.
const USUAL_SIZE: usize = 50;

pub(super) fn budget(options: &Options, effort: Effort) -> Budget {
    let mut budget = Budget::default();
    let Budget { markings, usual_size, solver, diagrams, .. } = &mut budget;
    let is_sparing = effort == Effort::Affordable && options.max_states.is_none();
    markings.interrupted = options.interruption();
    markings.states =
        options.max_states.unwrap_or(if is_sparing { AFFORDABLE_STATES } else { usize::MAX });
    markings.bytes = if is_sparing { AFFORDABLE_BYTES } else { memory_budget() };
    if options.max_states.is_some() {
        markings.growth = u32::MAX;
    }
    solver.solver = options.solver;
    solver.interrupted = markings.interrupted.clone();
    diagrams.interrupted = markings.interrupted.clone();
    diagrams.bytes = markings.bytes.min(MOST_DIAGRAM_BYTES);
    if is_sparing {
        *usual_size = USUAL_SIZE;
        solver.effort = AFFORDABLE_EFFORT;
        diagrams.steps = AFFORDABLE_STEPS;
    }
    budget
}

pub(crate) fn limits(net: &Net, options: &Options, effort: Effort) -> Limits {
    let budget = budget(options, effort);
    budget.markings_for(net.places.len() + net.transitions.len())
}
