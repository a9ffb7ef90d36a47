//! The events that use something up for good. With them the rate of failure is not constant.

use seldom_core::internal::Unit;
use seldom_core::{Event, Model};

use super::unit::locals;
use crate::timing::is_immediate;

/// The timed moves after which a unit can never come back: each with its state, its event and its end.
pub(super) fn irreversible<M: Model>(model: &M, unit: &Unit) -> Vec<(usize, Event, usize)> {
    let locals = locals(model, unit);
    let mut graph = petgraph::graph::DiGraph::<(), Event, usize>::default();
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
