//! The Markov chain that is embedded at the regenerations, and what it counts in the long run.

use rustc_hash::FxHashMap;
use seldom_solve::{Chain, Options, SMALLEST, Solution};

use super::fixed_point::FixedPoint;
use super::graph::{Graph, Target};
use super::kernel::Kernel;
use super::lumped::Lumped;
use super::pause::whole_pauses;
use super::row::{Row, Tally, merged};
use super::subordinated::Meter;
use crate::error::Error;

/// The work that rows from every start may take, over all the periods: a quarter of a second. A period
/// that needs more than its share is lumped, unless that is less than a few dozen states take.
const MOST_ROW_WORK: f64 = 1e8;
const LEAST_ROW_WORK: f64 = 1e7;

/// The chain of an iteration is solved this much better than the iteration aims at, as far as rounding allows.
const INNER_MARGIN: f64 = 100.0;
const LEAST_TOLERANCE: f64 = 1e-13;

/// Rounds cannot be expected to agree better than this many times the error of each.
const NOISE_MARGIN: f64 = 10.0;

/// About what solving the chain takes for each of its moves.
const WORK_PER_MOVE: f64 = 500.0;

/// Which visits are wanted.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Stage {
    /// All of them before a closed class is entered.
    Transient,
    /// Those in a unit of time in the long run.
    Recurrent,
}

pub(super) struct Counts {
    /// The regenerations in each state.
    pub visits: Vec<f64>,
    pub tallies: Vec<(Tally, f64)>,
}

/// A node is a regeneration in the state with its number; or after all those, a state of a lumped period.
pub(super) struct Embedded<'g> {
    graph: &'g Graph,
    /// The graph's closed classes.
    classes: &'g [Option<usize>],
    rows: Vec<Row>,
    lumps: Vec<Lumped<'g>>,
    /// The logarithms of their rates.
    rates: Vec<f64>,
    meter: Meter<'g>,
}

impl<'g> Embedded<'g> {
    pub fn new(
        graph: &'g Graph,
        classes: &'g [Option<usize>],
        options: &'g Options,
    ) -> Result<Self, Error> {
        let count = graph.states.len();
        let mut is_start = vec![false; count];
        let fresh = (0..count).flat_map(|state| graph.edges(state)).filter(|(_, to)| to.is_fresh);
        fresh
            .map(|(_, to)| to.state)
            .chain(graph.initial.iter().map(|&(state, _)| state))
            .for_each(|state| is_start[state] = true);
        let mut embedded = Self {
            graph,
            classes,
            rows: vec![Row::default(); count],
            lumps: Vec::new(),
            rates: Vec::new(),
            meter: Meter::new(options, graph.rules.random_periods())?,
        };
        let mut held: FxHashMap<usize, Vec<usize>> = FxHashMap::default();
        for (number, state) in
            graph.states.iter().enumerate().filter(|&(number, _)| is_start[number])
        {
            graph
                .rules
                .holder(state.setting)
                .into_iter()
                .for_each(|period| held.entry(period).or_default().push(number));
            if state.setting.period.is_none() {
                embedded.rows[number] = Row::of(state.marking, &graph.branches[number][0]);
            }
        }
        // A period that runs during another's pause was found after it.
        for period in (0..graph.members.len()).rev() {
            let pauses = whole_pauses(
                &held.remove(&period).unwrap_or_default(),
                &embedded.rows,
                &mut embedded.meter,
            )?;
            let starts =
                graph.members[period].iter().copied().filter(|&state| is_start[state]).collect();
            embedded.add_period(Kernel::new(graph, period, &pauses), starts)?;
        }
        Ok(embedded)
    }

    fn add_period(&mut self, mut kernel: Kernel<'g>, starts: Vec<usize>) -> Result<(), Error> {
        let spreads =
            Vec::from_iter(starts.iter().map(|&state| vec![(kernel.position(state), 1.0)]));
        let is_held = self.graph.rules.holder(self.graph.states[starts[0]].setting).is_some();
        let share = kernel.members.len() as f64 / self.graph.states.len() as f64;
        let found = match kernel.process.is_one_layer() && !is_held && starts.len() > 1 {
            true => kernel.process.solve_within(
                &spreads,
                LEAST_ROW_WORK.max(share * MOST_ROW_WORK),
                &mut self.meter,
            )?,
            false => Some(kernel.process.solve(&spreads, &mut self.meter)?),
        };
        match found {
            Some(found) => starts
                .iter()
                .zip(found)
                .for_each(|(&state, amounts)| self.rows[state] = kernel.row(&amounts)),
            None => {
                let entry = |state| Row {
                    moves: vec![(Target { state, is_fresh: false }, 1.0)],
                    tallies: Vec::new(),
                };
                starts.iter().for_each(|&state| self.rows[state] = entry(state));
                self.rows.resize(2 * self.graph.states.len(), Row::default());
                let lump = Lumped::new(kernel, starts, &mut self.rates);
                lump.write(&self.rates, &mut self.rows[self.graph.states.len()..]);
                self.lumps.push(lump);
            }
        }
        Ok(())
    }

    pub fn count(mut self, stage: Stage) -> Result<Solution<Counts>, Error> {
        let mut options = self.meter.options.clone();
        let mut iteration = FixedPoint::default();
        if !self.lumps.is_empty() {
            options.tolerance = (options.tolerance / INNER_MARGIN).max(LEAST_TOLERANCE);
        }
        let count = self.graph.states.len();
        loop {
            let mut solution = self.visits(stage, &options)?;

            let visits = &solution.value[stage as usize];
            if !self.lumps.is_empty() {
                let tolerance = self.meter.options.tolerance.max(NOISE_MARGIN * solution.error);
                let Some(error) = iteration.error_of(visits, tolerance)? else {
                    self.refit(&solution.value, &mut iteration)?;
                    continue;
                };
                solution.error += error;
            }
            // The errors of the rows add up like a random walk.
            solution.error += 2.0 * self.meter.error * (count as f64).sqrt();
            let visited = self.rows.iter().zip(visits).filter(|&(_, &visits)| visits > 0.0);
            let tallies = visited.flat_map(|(row, visits)| {
                row.tallies.iter().map(move |&(tally, own)| (tally, visits * own))
            });
            let counts =
                Counts { visits: visits[..count].to_vec(), tallies: merged(tallies.collect()) };
            return Ok(Solution::new(counts, solution.error, "the embedded chain"));
        }
    }

    /// A state that recurs takes its rates from the later stage.
    fn refit(&mut self, stages: &[Vec<f64>], iteration: &mut FixedPoint) -> Result<(), Error> {
        self.meter.spend(
            WORK_PER_MOVE * self.rows.iter().map(|row| row.moves.len()).sum::<usize>() as f64,
        )?;
        let mut fitted = Vec::from_iter(self.rates.iter().map(|&rate| (rate, false)));
        for visits in stages.iter().filter(|visits| !visits.is_empty()) {
            self.lumps
                .iter_mut()
                .try_for_each(|lump| lump.fit(visits, &mut fitted, &mut self.meter))?;
        }
        iteration.advance(&mut self.rates, &fitted);
        self.lumps
            .iter()
            .for_each(|lump| lump.write(&self.rates, &mut self.rows[self.graph.states.len()..]));
        Ok(())
    }

    /// For each stage that plays a role, and each node.
    fn visits(&self, stage: Stage, options: &Options) -> Result<Solution<[Vec<f64>; 2]>, Error> {
        let count = self.graph.states.len();
        let initial = &self.graph.initial;
        let node = |to: Target| {
            if to.is_fresh || self.lumps.is_empty() { to.state } else { count + to.state }
        };
        let moves = self.rows.iter().enumerate().flat_map(|(from, row)| {
            row.moves.iter().map(move |&(to, weight)| (from, node(to), weight))
        });
        let chain = Chain::from_transitions(self.rows.len(), moves)?;
        let classes = chain.closed_classes(initial)?;
        let closed = self.count_classes(&classes)?;
        let mut found = Solution::certain([Vec::new(), Vec::new()]);
        if stage == Stage::Transient || closed > 1 && !self.lumps.is_empty() {
            let Solution { value, error, .. } = chain.transient_times(initial, options)?;
            found.value[Stage::Transient as usize] = value;
            found.error += error;
        }
        if stage == Stage::Recurrent {
            let Solution { value, error, .. } = chain.long_run(initial, options)?;
            found.value[Stage::Recurrent as usize] = self.per_unit_of_time(value, &classes)?;
            found.error += 2.0 * error;
        }
        Ok(found)
    }

    /// The chain's closed classes. They must be the graph's, or a chance that decides has underflowed.
    fn count_classes(&self, classes: &[Option<usize>]) -> Result<usize, Error> {
        let mut matched = FxHashMap::default();
        for (own, in_the_graph) in
            classes.iter().zip(self.classes.iter().cycle()).filter(|(own, _)| own.is_some())
        {
            if in_the_graph.is_none() || *matched.entry(in_the_graph).or_insert(own) != own {
                return Err(seldom_solve::Error::OutOfRange.into());
            }
        }
        Ok(matched.len())
    }

    /// Each class has its chance of being entered as its share of the time.
    fn per_unit_of_time(
        &self,
        mut shares: Vec<f64>,
        classes: &[Option<usize>],
    ) -> Result<Vec<f64>, Error> {
        let mut totals: FxHashMap<Option<usize>, [f64; 2]> = FxHashMap::default();
        for ((share, row), &class) in
            shares.iter().zip(&self.rows).zip(classes).filter(|((share, _), _)| **share > 0.0)
        {
            let [chance, time] = totals.entry(class).or_default();
            *chance += share;
            *time += share * row.time();
        }
        for (share, class) in shares.iter_mut().zip(classes).filter(|(share, _)| **share > 0.0) {
            *share *= match totals[class] {
                [..SMALLEST, _] => 0.0,
                [chance, time] if time.is_normal() => chance / time,
                _ => return Err(seldom_solve::Error::OutOfRange.into()),
            };
        }
        Ok(shares)
    }
}
