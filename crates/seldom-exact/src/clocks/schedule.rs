//! A net on a calendar as Markov chains that each run between two known times.

use rustc_hash::FxHashMap;
use seldom_solve::{Chain, Evolution, Options, Solution};

use super::delays::Span;
use super::graph::Graph;
use super::kernel::Kernel;
use super::rules::Outlet;
use crate::error::Error;

/// Pairs of markings, each with the chance or the rate of going from one to the other.
pub(crate) type Flows = Vec<([usize; 2], f64)>;

struct Segment {
    start: f64,
    length: f64,
    chance: f64,
    chain: Chain,
    initial: Vec<(usize, f64)>,
    /// The marking of each state.
    markings: Vec<usize>,
    /// Where the end takes each state: the state, the marking and the chance.
    jumps: Vec<(usize, usize, f64)>,
}

pub(crate) struct Schedule {
    /// By their starts.
    segments: Vec<Segment>,
    /// The time after which they all repeat, if they do.
    pub cycle: Option<f64>,
    error: f64,
}

impl Schedule {
    /// `chances` has, for each state, the chance that a period starts there.
    pub(super) fn new(graph: &Graph, chances: Solution<&[f64]>) -> Result<Self, Error> {
        let mut segments = Vec::new();
        for (number, period) in graph.rules.periods.values().enumerate() {
            let members = &graph.members[number];
            let chance: f64 = members.iter().map(|&state| chances.value[state]).sum();
            if chance == 0.0 {
                continue;
            }
            if let Some(clock) = period.random.first() {
                let name = graph.rules.delays.name(clock.event);
                return Err(Error::Declined(format!(
                    "a part with the random delay of {name} is not followed through time"
                )));
            }
            let states = Kernel::new(graph, number, &FxHashMap::default()).process.states;
            let moves = states.iter().enumerate().flat_map(|(from, state)| {
                state.moves.iter().map(move |&(to, rate)| (from, to, rate))
            });
            let endings = |(from, &state): (usize, &usize)| {
                let edges = graph.branches[state]
                    .iter()
                    .filter(|branch| branch.outlet == Outlet::Ending)
                    .flat_map(|branch| &branch.edges);
                edges.map(move |&(to, chance)| (from, graph.states[to.state].marking, chance))
            };
            let initial = members.iter().map(|&state| chances.value[state] / chance).enumerate();
            segments.push(Segment {
                start: period.start,
                length: period.length,
                chance,
                chain: Chain::from_transitions(states.len(), moves)?,
                initial: initial.filter(|&(_, chance)| chance > 0.0).collect(),
                markings: members.iter().map(|&state| graph.states[state].marking).collect(),
                jumps: members.iter().enumerate().flat_map(endings).collect(),
            });
        }
        segments.sort_by(|a, b| a.start.total_cmp(&b.start));
        let cycle = match graph.rules.delays.span {
            Span::Modulo(cycle) => Some(cycle),
            Span::Endless | Span::Until(_) => None,
        };
        Ok(Self { segments, cycle, error: chances.error })
    }

    /// Each segment with its start, through all the cycles.
    fn occurrence(&self, number: usize) -> Option<(f64, &Segment)> {
        let count = self.segments.len();
        let shift = self
            .cycle
            .map(|cycle| cycle * (number / count) as f64)
            .or((number < count).then_some(0.0))?;
        Some((shift + self.segments[number % count].start, &self.segments[number % count]))
    }

    /// The times at which a segment starts, in order.
    pub fn starts(&self) -> impl Iterator<Item = f64> {
        (0..).map_while(|number| Some(self.occurrence(number)?.0))
    }

    /// The shortest segment that takes any time.
    pub fn shortest(&self) -> f64 {
        self.segments
            .iter()
            .map(|segment| segment.length)
            .filter(|&length| length > 0.0)
            .fold(f64::INFINITY, f64::min)
    }

    /// The most states and moves of a segment.
    pub fn size(&self) -> usize {
        self.segments
            .iter()
            .map(|segment| segment.chain.state_count() + segment.chain.transition_count())
            .max()
            .unwrap_or(0)
    }

    pub fn follower(&self) -> Follower<'_> {
        Follower { schedule: self, entered: 0, current: Vec::new() }
    }
}

/// Goes through a schedule in order of time.
pub(crate) struct Follower<'s> {
    schedule: &'s Schedule,
    entered: usize,
    current: Vec<Current<'s>>,
}

struct Current<'s> {
    segment: &'s Segment,
    evolution: Evolution<'s>,
    start: f64,
    /// How long it had run when the present stretch began.
    elapsed: f64,
}

impl Follower<'_> {
    /// Goes on to a stretch in which no segment starts or ends, and returns the jumps on the way.
    pub fn go_to(&mut self, [first, last]: [f64; 2], options: &Options) -> Result<Flows, Error> {
        // Segments are chosen by the middle, which rounding cannot carry past one of their ends.
        let middle = first.midpoint(last);
        self.current.iter_mut().for_each(|current| current.elapsed = first - current.start);
        while let Some((start, segment)) =
            self.schedule.occurrence(self.entered).filter(|&(start, _)| start < middle)
        {
            self.current.push(Current {
                segment,
                evolution: segment.chain.evolution(&segment.initial)?,
                start,
                elapsed: 0.0,
            });
            self.entered += 1;
        }
        let mut jumps = Flows::new();
        for Current { segment, mut evolution, .. } in
            self.current.extract_if(.., |current| current.start + current.segment.length < middle)
        {
            let chances = evolution.at(segment.length, options)?.value;
            let jump = |&(from, to, own): &(usize, usize, f64)| {
                ([segment.markings[from], to], segment.chance * chances[from] * own)
            };
            jumps.extend(segment.jumps.iter().map(jump));
        }
        Ok(jumps)
    }

    /// Visits each marking with its chance at a time since the stretch began, and with its moves and their
    /// rates. Returns the relative error.
    pub fn at(
        &mut self,
        time: f64,
        options: &Options,
        mut visit: impl FnMut(usize, f64, &mut dyn Iterator<Item = (usize, f64)>),
    ) -> Result<f64, Error> {
        let mut worst = 0.0_f64;
        for Current { segment, evolution, elapsed, .. } in &mut self.current {
            let Solution { value, error, .. } =
                evolution.at((*elapsed + time).min(segment.length), options)?;
            for (state, chance) in value.into_iter().enumerate() {
                let mut moves =
                    segment.chain.moves(state).map(|(to, rate)| (segment.markings[to], rate));
                visit(segment.markings[state], segment.chance * chance, &mut moves);
            }
            worst = worst.max(error);
        }
        Ok(self.schedule.error + worst)
    }
}
