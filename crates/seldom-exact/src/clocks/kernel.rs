//! A period as a subordinated process, with what follows each of its outlets.

use rustc_hash::FxHashMap;

use super::graph::{Graph, Target};
use super::row::Row;
use super::rules::{Clock, Outlet};
use super::subordinated::{Amounts, Life, State, Subordinated};

pub(super) struct Kernel<'g> {
    /// The graph's number for each state of the process.
    pub members: &'g [usize],
    pub process: Subordinated<'g>,
    /// For each state: what each outlet counts, and where it leads if that is out of the period.
    pub outlets: Vec<Vec<(Outlet, Row)>>,
}

impl<'g> Kernel<'g> {
    /// `pauses` has, for each state in which a pause of the period begins, the whole of that pause.
    pub fn new(graph: &'g Graph, period: usize, pauses: &FxHashMap<usize, Row>) -> Self {
        let members = &graph.members[period][..];
        let inside = |to: Target| members.binary_search(&to.state).ok().filter(|_| !to.is_fresh);
        let mut states = Vec::new();
        let mut outlets = Vec::new();
        for (own, &member) in members.iter().enumerate() {
            let mut state =
                State { layer: graph.layer(graph.states[member].setting), ..State::default() };
            let mut rows = Vec::new();
            for branch in &graph.branches[member] {
                let mut row = Row::of(graph.states[member].marking, branch);
                let pausing = Vec::from_iter(
                    row.moves
                        .extract_if(.., |(to, _)| to.is_fresh && pauses.contains_key(&to.state)),
                );
                pausing.into_iter().for_each(|(to, weight)| row.add(weight, &pauses[&to.state]));
                row.moves.retain(|&(to, weight)| {
                    match (inside(to), branch.outlet) {
                        (Some(to), Outlet::Firing(clock)) => state.jumps.push((clock, to, weight)),
                        (Some(to), Outlet::Time | Outlet::Ending) => {
                            state.moves.extend((to != own).then_some((to, weight)))
                        }
                        (None, Outlet::Time) => state.leak += weight,
                        (None, Outlet::Firing(_) | Outlet::Ending) => {}
                    }
                    inside(to).is_none()
                });
                rows.push((branch.outlet, row));
            }
            states.push(state);
            outlets.push(rows);
        }
        let delays = &graph.rules.delays;
        let life = |clock: &Clock| {
            Life::new(delays.law(clock.event), clock.age(), delays.name(clock.event))
        };
        let period = &graph.rules.periods[period];
        let process =
            Subordinated::new(states, period.random.iter().map(life).collect(), period.length);
        Self { members, process, outlets }
    }

    /// The process's number for a state of the graph.
    pub fn position(&self, state: usize) -> usize {
        self.members.partition_point(|&member| member < state)
    }

    pub fn row(&self, amounts: &Amounts) -> Row {
        let mut row = Row::default();
        for &(state, outlet, amount) in amounts {
            self.outlets[state]
                .iter()
                .filter(|(own, _)| *own == outlet)
                .for_each(|(_, own)| row.add(amount, own));
        }
        row.merged()
    }
}
