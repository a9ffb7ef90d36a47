//! The time to failure of a model in which something is used up for good, so that its rate of failure is not constant.

use petgraph::graph::DiGraph;
use seldom_core::internal::Unit;
use seldom_core::{Error, Event, Model, Quantity, Question, Work};

use super::main_path::MainPath;
use super::unit::locals;
use super::{Plan, unsuitable};
use crate::timing::is_immediate;

/// A life is cut into steps of about this share of it.
const STEP_SHARE: f64 = 0.004;

/// It lasts this many warm-ups once it is speeded up, so that the repairs still seem quick.
const WARM_UPS_PER_LIFE: f64 = 300.0;

/// It ends by roulette when it has this chance left.
const LAST_CHANCE: f64 = 0.02;

pub(super) struct Life {
    /// Roughly how long it is, or until something is used up.
    pub length: f64,
    /// The factor by which the slow events, and the chance of failing, run faster.
    pub speed: f64,
    slow: Vec<Event>,
}

impl Life {
    /// `passage` is the time to failure with nothing used up, and `relaxation` the time that the rest takes to settle.
    pub fn new<M: Model>(plan: &Plan<'_, M>, passage: f64, relaxation: f64) -> Result<Self, Error> {
        let mut longest_wait = 0.0_f64;
        for (layout, unit) in plan.guide.layouts.iter().zip(plan.structure.units()) {
            let irreversible = irreversible(plan.question.model, unit);
            for (state, local) in layout.states.iter().enumerate() {
                for &(event, rate, _) in
                    unit.states[state].moves.iter().filter(|own| plan.is_slow[own.0])
                {
                    let ends =
                        &layout.states[layout.after(state, event).map_or(0, |own| own.to)].outcomes;
                    let is_always_slow =
                        ends.iter().all(|&(end, _)| irreversible.contains(&(state, event, end)));
                    if !is_always_slow
                        && local.outcomes.first().is_some_and(|&(end, _)| end == state)
                    {
                        return unsuitable("something is used up by chance, and not by time");
                    }
                    let wait = Some(plan.mean_delay(event))
                        .filter(|&mean| mean > 0.0)
                        .unwrap_or(rate.recip());
                    if wait < WARM_UPS_PER_LIFE * relaxation / 10.0 && !local.is_home {
                        return unsuitable("something is used up during an outage");
                    }
                    longest_wait = longest_wait.max(wait);
                }
            }
        }
        let length = passage.min(longest_wait).max(passage.min(relaxation));
        Ok(Self {
            length,
            speed: (length / (WARM_UPS_PER_LIFE * relaxation)).max(1.0),
            slow: Vec::from_iter((0..plan.is_slow.len()).filter(|&event| plan.is_slow[event])),
        })
    }

    /// Returns the mean length of the life, given the path. The scores are then the chances of ending in each stratum.
    pub fn live<'m, M: Model>(
        &self,
        plan: &Plan<'m, M>,
        path: &mut MainPath<'_, 'm, M>,
        trials: f64,
        work: &mut Work,
    ) -> Result<f64, Error> {
        let mut lived = 0.0;
        let mut alive = 1.0;
        let mut endings = vec![0.0; plan.strata.len()];
        path.is_active = true;
        path.weight = self.speed;
        while alive > 0.0 && !path.has_failed {
            // A long life goes in longer steps.
            let step = STEP_SHARE * self.length.max(lived);
            let walked = step / self.speed;
            path.walk(path.walker.time + walked, trials * STEP_SHARE / walked, work)?;
            self.skip(path, step - walked, work)?;
            let hazard: f64 = path.scores[0].iter().sum();
            for (ending, score) in endings.iter_mut().zip(&mut path.scores[0]) {
                *ending += alive * std::mem::take(score);
            }
            let lasts = if path.has_failed { 0.0 } else { 1.0 - hazard };
            lived += alive * lasts.midpoint(1.0) * step;
            alive *= lasts;
            if alive < LAST_CHANCE {
                let survives = work.stream.uniform() * 2.0 * LAST_CHANCE < alive;
                alive = f64::from(survives) * 2.0 * LAST_CHANCE;
            }
        }
        path.scores[0] = endings;
        Ok(lived)
    }

    /// Lets `time` pass for the slow events alone.
    fn skip<M: Model>(
        &self,
        path: &mut MainPath<'_, '_, M>,
        time: f64,
        work: &mut Work,
    ) -> Result<(), Error> {
        for &event in &self.slow {
            let simulator = &mut path.walker.simulator;
            let fires = match simulator.clock(event).filter(|clock| clock.running) {
                Some(clock) => {
                    let passed = time.min(clock.remaining);
                    simulator.set_clock(event, clock.age + passed, clock.remaining - passed);
                    clock.remaining <= time
                }
                None => work.stream.exponential() < simulator.rates()[event] * time,
            };
            if fires {
                path.step(event, work)?;
            }
        }
        work.count(1)
    }
}

/// Whether the question is a time to failure, in which some unit can make a move that it never comes back from.
pub(crate) fn uses_something_up<M: Model>(question: &Question<'_, M>) -> bool {
    let is_used_up = |unit: &Unit| !irreversible(question.model, unit).is_empty();
    question.quantity == Quantity::MeanTimeToHit
        && question
            .target
            .structure()
            .is_some_and(|structure| structure.units().iter().any(is_used_up))
}

/// The timed moves after which a unit can never come back: each with its state, its event and its end.
pub(super) fn irreversible<M: Model>(model: &M, unit: &Unit) -> Vec<(usize, Event, usize)> {
    let locals = locals(model, unit);
    let mut graph = DiGraph::<(), Event, usize>::default();
    locals.iter().for_each(|_| _ = graph.add_node(()));
    for (from, local) in locals
        .iter()
        .enumerate()
        .filter(|(_, local)| local.moves.iter().all(|own| !is_immediate(model, own.event)))
    {
        for own in &local.moves {
            locals[own.to]
                .outcomes
                .iter()
                .for_each(|&(to, _)| _ = graph.add_edge(from.into(), to.into(), own.event));
        }
    }
    let mut class_of = vec![0; locals.len()];
    for (class, members) in petgraph::algo::kosaraju_scc(&graph).into_iter().enumerate() {
        members.into_iter().for_each(|member| class_of[member.index()] = class);
    }
    let edges = graph
        .raw_edges()
        .iter()
        .map(|edge| (edge.source().index(), edge.weight, edge.target().index()));
    edges.filter(|&(from, _, to)| class_of[from] != class_of[to]).collect()
}
