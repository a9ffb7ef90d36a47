//! Every state that a net reaches, as a marking with its clocks.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use seldom_core::Event;
use seldom_petri::{ExploreError, Limits, Successors};
use seldom_solve::Chain;

use super::delays::{Delays, TIMEKEEPER};
use super::markings::Markings;
use super::rules::{Outlet, Rules, Setting};
use crate::error::Error;

/// What a state and an edge take, here and in the chain that is made of them.
const BYTES_PER_STATE: usize = 300;
const BYTES_PER_EDGE: usize = 64;

/// More kinds of period take over some seconds to list, and nearly always mean that there is no end to them.
const MOST_PERIODS: usize = 200_000;

/// Each set of random clocks that may be running in a period takes some milliseconds.
const MOST_LAYERS: usize = 1024;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct State {
    pub marking: usize,
    pub setting: Setting,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Target {
    pub state: usize,
    /// Whether the process regenerates there. If not, it goes on with the state's period.
    pub is_fresh: bool,
}

/// An outlet of a state, with the rates or chances of where it leads.
pub(super) struct Branch {
    pub outlet: Outlet,
    /// The general transition that fires.
    pub fired: Option<Event>,
    pub edges: Vec<(Target, f64)>,
}

pub(super) struct Graph {
    pub rules: Rules,
    pub markings: Markings,
    pub states: IndexSet<State, FxBuildHasher>,
    pub branches: Vec<Vec<Branch>>,
    pub initial: Vec<(usize, f64)>,
    /// The states of each period, in order.
    pub members: Vec<Vec<usize>>,
    edge_count: usize,
}

struct Search<'g, 'n> {
    graph: &'g mut Graph,
    successors: Successors<'n>,
    /// What an outlet does to a setting depends only on the delays that are then enabled.
    steps: FxHashMap<(Setting, Outlet, usize), (Setting, bool)>,
    layers: FxHashMap<usize, FxHashSet<u64>>,
}

impl Graph {
    /// With no state yet. It keeps the numbers of the `markings` that it is given.
    pub fn new(delays: Delays, markings: Markings) -> Self {
        Self {
            rules: Rules::new(delays),
            markings,
            states: IndexSet::default(),
            branches: Vec::new(),
            initial: Vec::new(),
            members: Vec::new(),
            edge_count: 0,
        }
    }

    pub fn explore(&mut self, limits: &Limits) -> Result<(), Error> {
        let net = self.rules.delays.net.clone();
        for (marking, chance) in net.first_markings()? {
            let marking = self.markings.number(&net, marking)?;
            let setting = self
                .rules
                .at_the_start(&self.markings.delay_sets[self.markings.delays_of[marking]])?;
            self.initial.push((self.states.insert_full(State { marking, setting }).0, chance));
        }
        let successors = Successors::new(&net);
        let mut search = Search {
            graph: self,
            successors,
            steps: FxHashMap::default(),
            layers: FxHashMap::default(),
        };
        while let Some(&state) = search.graph.states.get_index(search.graph.branches.len()) {
            search.check(state, limits)?;
            let outlets = search.graph.rules.outlets(state.setting);
            let branches = outlets
                .into_iter()
                .map(|outlet| search.branch(state, outlet))
                .collect::<Result<_, _>>()?;
            search.graph.branches.push(branches);
        }
        self.members = vec![Vec::new(); self.rules.periods.len()];
        for (number, state) in self.states.iter().enumerate() {
            state.setting.period.into_iter().for_each(|period| self.members[period].push(number));
        }
        Ok(())
    }

    pub fn bytes(&self) -> usize {
        self.markings.bytes()
            + self.states.len() * BYTES_PER_STATE
            + self.edge_count * BYTES_PER_EDGE
    }

    /// The random clocks of its period that still run in a state, a bit for each.
    pub fn layer(&self, setting: Setting) -> u64 {
        let random = setting.period.map_or(&[][..], |period| &self.rules.periods[period].random);
        let runs = |(index, clock)| {
            u64::from(self.rules.running(setting).any(|own| &own == clock)) << index
        };
        random.iter().enumerate().map(runs).sum()
    }

    pub fn edges(&self, state: usize) -> impl Iterator<Item = (Outlet, Target)> {
        self.branches[state]
            .iter()
            .flat_map(|branch| branch.edges.iter().map(|&(to, _)| (branch.outlet, to)))
    }

    /// The closed class of each recurrent state. Unlike a computed chance, an edge cannot underflow.
    pub fn closed_classes(&self) -> Result<Vec<Option<usize>>, Error> {
        let edges = (0..self.states.len())
            .flat_map(|from| self.edges(from).map(move |(_, to)| (from, to.state, 1.0)));
        Ok(Chain::from_transitions(self.states.len(), edges)?.closed_classes(&self.initial)?)
    }
}

impl Search<'_, '_> {
    fn branch(
        &mut self,
        State { marking, setting }: State,
        outlet: Outlet,
    ) -> Result<Branch, Error> {
        let Graph { rules, markings, states, edge_count, .. } = &mut *self.graph;
        let clock = rules.fired(setting, outlet);
        let fired = clock.filter(|&event| event != TIMEKEEPER);
        let ends = match (outlet, fired) {
            _ if clock.is_some_and(|event| rules.delays.is_horizon(event)) => Vec::new(),
            (Outlet::Ending, None) => vec![(marking, 1.0)],
            (Outlet::Time | Outlet::Ending | Outlet::Firing(_), _) => {
                markings.follow(&rules.delays.net, &mut self.successors, marking, fired)?
            }
        };
        let mut edges = Vec::with_capacity(ends.len());
        for (marking, weight) in ends {
            let enabled = markings.delays_of[marking];
            let (setting, is_fresh) = match self.steps.get(&(setting, outlet, enabled)) {
                Some(&known) => known,
                None => {
                    let step = rules.after(setting, outlet, &markings.delay_sets[enabled])?;
                    *self.steps.entry((setting, outlet, enabled)).or_insert(step)
                }
            };
            edges.push((
                Target { state: states.insert_full(State { marking, setting }).0, is_fresh },
                weight,
            ));
        }
        *edge_count += edges.len();
        Ok(Branch { outlet, fired, edges })
    }

    fn check(&mut self, State { marking, setting }: State, limits: &Limits) -> Result<(), Error> {
        let graph = &*self.graph;
        let Rules { delays, periods, .. } = &graph.rules;
        if (limits.interrupted)() {
            return Err(Error::Interrupted);
        }
        if let Some(period) = setting.period.filter(|&period| periods[period].random.len() > 1) {
            let layers = self.layers.entry(period).or_default();
            layers.insert(graph.layer(setting));
            if layers.len() > MOST_LAYERS {
                return Err(graph.rules.too_many_together(&periods[period]));
            }
        }
        let tokens = graph.markings.list[marking].iter().enumerate();
        let runaway = tokens.filter(|&(place, tokens)| {
            tokens.saturating_sub(delays.net.initial_tokens(place)) > limits.growth
        });
        let growing: Vec<String> =
            runaway.map(|(place, _)| delays.net.place_names()[place].clone()).collect();
        let states = graph.states.len();
        let has_run_away = !growing.is_empty() && states > limits.growth as usize;
        if states <= limits.states
            && graph.bytes() <= limits.bytes
            && periods.len() <= MOST_PERIODS
            && !has_run_away
        {
            return Ok(());
        }
        if periods.len() <= graph.markings.list.len() {
            return Err(ExploreError::TooLarge { states, growing }.into());
        }
        let latest = periods
            .keys()
            .rev()
            .map(|&clocks| Vec::from_iter(graph.rules.running(Setting { period: None, clocks })));
        let mut pairs = latest.filter(|clocks| clocks.len() > 1);
        Err(match pairs.next() {
            Some(clocks) if !delays.is_horizon(clocks[0].event) => {
                graph.rules.out_of_step(clocks.iter().map(|clock| clock.event))
            }
            Some(_) | None => Error::Declined(format!(
                "the fixed delays end too often before the horizon, at {states} states"
            )),
        })
    }
}
