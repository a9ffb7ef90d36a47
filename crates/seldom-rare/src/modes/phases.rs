//! What the units do for good. A time to failure has no constant rate where there is any such thing.

use petgraph::graph::DiGraph;
use seldom_core::internal::{Gate, Structure, Unit};
use seldom_core::{Event, Model, Quantity, Question, Timing};

use super::unit::{Local, locals};
use crate::timing::is_immediate;

/// A start-up is over soon if it takes at most this share of the longest mean wait of its unit.
const START_UP_SHARE: f64 = 0.1;

/// A timed move, with the tangible state in which it ends.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Step {
    pub from: usize,
    pub event: Event,
    pub to: usize,
}

pub(super) struct Phases {
    /// For each event, whether it uses something up.
    pub is_slow: Vec<bool>,
    /// For each unit, the steps that it never comes back from.
    pub one_way: Vec<Vec<Step>>,
    /// For each unit, whether its guide leaves out what comes after it has failed the system.
    pub is_undone: Vec<bool>,
    /// Whether some event is slow, or chance at the start decides for good how a unit goes on.
    pub are_several: bool,
    pub start_decides: bool,
    /// About how long the system may last once something is used up.
    pub aftermath: f64,
}

/// For each node, the first of those that it can reach and be reached from.
pub(super) fn classes(count: usize, edges: &[(usize, usize)]) -> Vec<usize> {
    let mut graph = DiGraph::<(), (), usize>::with_capacity(count, edges.len());
    (0..count).for_each(|_| _ = graph.add_node(()));
    graph.extend_with_edges(edges);
    let mut class_of = vec![0; count];
    for members in petgraph::algo::kosaraju_scc(&graph) {
        let first = members.iter().map(|member| member.index()).min().unwrap_or(0);
        members.into_iter().for_each(|member| class_of[member.index()] = first);
    }
    class_of
}

/// Marks the units that satisfy a gate on their own.
fn mark_fatal(gate: &Gate, is_fatal: &mut [bool]) {
    match gate {
        &Gate::Unit(unit) => is_fatal[unit] = true,
        Gate::AtLeast(1, inputs) => inputs.iter().for_each(|input| mark_fatal(input, is_fatal)),
        Gate::AtLeast(..) => {}
        Gate::Sum(needed, terms) => {
            terms.iter().flatten().for_each(|&(value, unit)| is_fatal[unit] |= value >= *needed);
        }
    }
}

/// The mean time for which a timed move waits.
pub(super) fn mean_wait<M: Model>(model: &M, unit: &Unit, state: usize, event: Event) -> f64 {
    match model.timing(event) {
        Timing::Delay(law, _) => law.mean(),
        Timing::Exponential | Timing::Immediate { .. } => {
            let own = unit.states[state].moves.iter().find(|own| own.0 == event);
            own.map_or(f64::INFINITY, |own| own.1.recip())
        }
    }
}

fn steps<M: Model>(model: &M, locals: &[Local]) -> Vec<Step> {
    let mut steps = Vec::new();
    for (from, local) in locals.iter().enumerate() {
        if local.moves.iter().all(|own| !is_immediate(model, own.event)) {
            for own in &local.moves {
                let ends = locals[own.to].outcomes.iter();
                steps.extend(ends.map(|&(to, _)| Step { from, event: own.event, to }));
            }
        }
    }
    steps
}

/// Marks the states of a start-up, such as the offset of a calendar: it is surely over soon, and always ends
/// in the same class. A warm-up outlasts that.
fn start_up<M: Model>(
    model: &M,
    unit: &Unit,
    steps: &[Step],
    class_of: &[usize],
    starts: &[usize],
) -> Vec<bool> {
    let wait = |step: &Step| mean_wait(model, unit, step.from, step.event);
    let longest = steps.iter().map(wait).fold(0.0, f64::max);
    let ended_by = |first: &Step| {
        let mut is_starting = vec![false; class_of.len()];
        let ends = Vec::from_iter(steps.iter().filter(|step| step.event == first.event));
        ends.iter().for_each(|step| is_starting[step.from] = true);
        let is_sure = steps.iter().all(|step| {
            is_starting[step.to] == (is_starting[step.from] && step.event != first.event)
        });
        let is_soon = |step: &&Step| {
            wait(step) <= START_UP_SHARE * longest && class_of[step.to] == class_of[first.to]
        };
        (is_sure && ends.iter().all(is_soon)).then_some(is_starting)
    };
    let firsts = steps.iter().filter(|step| starts == [step.from]);
    firsts.filter_map(ended_by).next().unwrap_or_else(|| vec![false; class_of.len()])
}

impl Phases {
    /// There is just one unless the question is a mean time to failure.
    pub fn of<M: Model>(question: &Question<'_, M>, structure: &dyn Structure<M::State>) -> Self {
        let units = structure.units();
        let mut phases = Self {
            is_slow: vec![false; question.model.event_count()],
            one_way: vec![Vec::new(); units.len()],
            is_undone: vec![false; units.len()],
            are_several: false,
            start_decides: false,
            aftermath: 0.0,
        };
        if question.quantity == Quantity::MeanTimeToHit {
            let mut is_fatal = vec![false; units.len()];
            structure.modes().iter().for_each(|mode| mark_fatal(mode, &mut is_fatal));
            for (number, unit) in units.iter().enumerate() {
                phases.add(question.model, number, unit, is_fatal[number]);
            }
        }
        phases.are_several = phases.start_decides || phases.is_slow.contains(&true);
        phases
    }

    fn add<M: Model>(&mut self, model: &M, number: usize, unit: &Unit, is_fatal: bool) {
        let locals = locals(model, unit);
        let steps = steps(model, &locals);
        let class_of =
            classes(locals.len(), &Vec::from_iter(steps.iter().map(|step| (step.from, step.to))));
        let is_end = |state: usize| is_fatal && locals[state].holds;
        let starts = Vec::from_iter(
            locals[0].outcomes.iter().map(|&(start, _)| start).filter(|&start| !is_end(start)),
        );
        let start_decides = starts.iter().any(|&start| class_of[start] != class_of[starts[0]]);
        if start_decides {
            self.start_decides = true;
            self.aftermath = f64::INFINITY;
        }
        let is_starting = start_up(model, unit, &steps, &class_of, &starts);
        let is_one_way =
            |step: &&Step| class_of[step.from] != class_of[step.to] && !is_starting[step.from];
        let one_way = Vec::from_iter(steps.iter().filter(is_one_way));
        let members = |state: usize| {
            let class_of = &class_of;
            (0..class_of.len()).filter(move |&other| class_of[other] == class_of[state])
        };
        self.is_undone[number] = is_fatal && one_way.is_empty() && !start_decides;
        for &&step in &one_way {
            // The last of a quick run of failures uses nothing up, since the passage ends with it.
            let ends_from = |from: usize| {
                one_way.iter().any(|other| {
                    other.from == from && other.event == step.event && is_end(other.to)
                })
            };
            if !is_end(step.from) && is_end(step.to) && !members(step.from).all(ends_from) {
                self.is_undone[number] = true;
                continue;
            }
            self.is_slow[step.event] |= !is_end(step.from);
            self.one_way[number].push(step);
            if !is_end(step.from) && !is_end(step.to) {
                let waits = locals[step.to]
                    .moves
                    .iter()
                    .map(|own| mean_wait(model, unit, step.to, own.event));
                let is_passed = members(step.to).count() == 1;
                self.aftermath =
                    self.aftermath.max(waits.filter(|_| is_passed).fold(f64::INFINITY, f64::min));
            }
        }
    }
}

/// What a method that takes the rate of failure to be constant would overlook.
pub(crate) struct Changes {
    pub start_decides: bool,
    pub aftermath: f64,
}

impl Changes {
    pub fn of<M: Model>(question: &Question<'_, M>) -> Self {
        let asked = question.quantity == Quantity::MeanTimeToHit;
        let phases = asked
            .then(|| question.target.structure())
            .flatten()
            .map(|structure| Phases::of(question, structure));
        phases.map_or(
            Self { start_decides: false, aftermath: 0.0 },
            |Phases { start_decides, aftermath, .. }| Self { start_decides, aftermath },
        )
    }
}
