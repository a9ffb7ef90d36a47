//! One part with its markings, and what kind of process it is.

use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashMap;
use seldom_core::{Event, Model, Quantity};
use seldom_petri::{CompiledNet, Limits, Marking};
use seldom_solve::{Options, Solution};
use seldom_structure::both;

use super::Budget;
use super::event_graph::calendar;
use super::semi_markov::SemiMarkov;
use crate::chain::StateSpace;
use crate::clocks::{Flows, Regenerative};
use crate::error::Error;
use crate::query::{Query, Solved};

/// What a chain and its solution keep for each marking and each move, as exploration counts them.
const BYTES_PER_MARKING: usize = 64;
const BYTES_PER_MOVE: usize = 12;

/// A part that must be simulated is explored only to learn its classes, and for no longer than a
/// pilot would take: its markings times its places and transitions.
const MOST_OUTLINE_WORK: usize = 1_000_000;

/// After a part has proved too large, later ones get this much less, so that many such take little longer.
const CUT_AFTER_FAILURE: usize = 4;

/// Any part may have this much, whatever the others took.
const LEAST_BYTES: usize = 4 << 20;

pub(super) enum Process {
    SemiMarkov(SemiMarkov),
    Regenerative(Box<Regenerative>),
    /// The outline's markings include all that the part can reach.
    Unsolved {
        obstacle: Error,
        outline: Option<StateSpace>,
    },
}

pub(super) struct Part {
    pub net: CompiledNet,
    pub process: Process,
    calendar: OnceLock<Option<Event>>,
}

/// Keeps each distinct part once.
#[derive(Default)]
pub(super) struct Cache {
    /// By its signature, the bits of its horizon, and whether it has an outline.
    parts: FxHashMap<(String, u64, bool), Arc<Part>>,
    bytes: usize,
    failures: u32,
}

impl Cache {
    /// For measures up to `horizon`. A part that cannot be solved gets an outline only if it `may_simulate`.
    pub fn part(
        &mut self,
        net: CompiledNet,
        horizon: f64,
        budget: &Budget,
        may_simulate: bool,
    ) -> Result<Arc<Part>, Error> {
        let mut key = (net.signature(), if net.is_markov() { 0 } else { horizon.to_bits() }, false);
        let mut limits = budget.markings_for(net.place_names().len() + net.event_count());
        let spare = limits.bytes.saturating_sub(self.bytes)
            / CUT_AFTER_FAILURE.saturating_pow(self.failures);
        limits.bytes = spare.max(LEAST_BYTES).min(limits.bytes);
        if !self.parts.contains_key(&key) {
            let part = Part::new(net, |net| self.explore(net, horizon, &limits))?;
            self.parts.insert(key.clone(), Arc::new(part));
        }
        let part = self.parts[&key].clone();
        let Process::Unsolved { obstacle, .. } = &part.process else { return Ok(part) };
        key.2 = may_simulate && !part.net.is_markov();
        if !self.parts.contains_key(&key) {
            limits.states = limits
                .states
                .min(MOST_OUTLINE_WORK / (part.net.place_names().len() + part.net.event_count()));
            let outlined = |net: &CompiledNet| match StateSpace::explore(
                &net.with_exponential_delays(),
                &limits,
            ) {
                Err(Error::Interrupted) => Err(Error::Interrupted),
                outline => {
                    Ok(Process::Unsolved { obstacle: obstacle.clone(), outline: outline.ok() })
                }
            };
            self.parts.insert(key.clone(), Arc::new(Part::new(part.net.clone(), outlined)?));
        }
        Ok(self.parts[&key].clone())
    }

    fn explore(
        &mut self,
        net: &CompiledNet,
        horizon: f64,
        limits: &Limits,
    ) -> Result<Process, Error> {
        let is_enough = |semi: &SemiMarkov| {
            semi.is_markov()
                || semi.is_one_life(net)
                || horizon.is_infinite() && calendar(net).is_none()
        };
        let semi = SemiMarkov::explore(net, limits).inspect_err(|_| self.failures += 1)?;
        if let Some(semi) = semi.filter(is_enough) {
            let chain = &semi.space.chain;
            self.bytes +=
                chain.state_count() * BYTES_PER_MARKING + chain.transition_count() * BYTES_PER_MOVE;
            return Ok(Process::SemiMarkov(semi));
        }
        let (regenerative, bytes) = Regenerative::explore(net, horizon, limits);
        let regenerative =
            regenerative.inspect_err(|_| self.failures += u32::from(bytes > LEAST_BYTES))?;
        self.bytes += bytes;
        Ok(Process::Regenerative(regenerative.into()))
    }
}

impl Part {
    fn new(
        net: CompiledNet,
        explore: impl FnOnce(&CompiledNet) -> Result<Process, Error>,
    ) -> Result<Self, Error> {
        let process = match explore(&net) {
            Err(obstacle @ Error::Declined(_)) => Process::Unsolved { obstacle, outline: None },
            process => process?,
        };
        Ok(Self { net, process, calendar: OnceLock::new() })
    }

    /// What messages call it.
    pub fn name(&self) -> String {
        let first = self.net.place_names().first().cloned();
        format!("the part with `{}`", first.unwrap_or_else(|| self.net.event_name(0)))
    }

    /// An obstacle that it has met, with its name.
    pub fn blame(&self, obstacle: &Error) -> Error {
        match obstacle {
            Error::Declined(reason) => Error::Declined(format!("in {}, {reason}", self.name())),
            Error::Input(_) | Error::Interrupted => obstacle.clone(),
        }
    }

    /// Why it has no solution at all.
    pub fn obstacle(&self) -> Option<Error> {
        match &self.process {
            Process::Unsolved { obstacle, .. } => Some(self.blame(obstacle)),
            Process::SemiMarkov(_) | Process::Regenerative(_) => None,
        }
    }

    fn space(&self) -> Option<&StateSpace> {
        match &self.process {
            Process::SemiMarkov(semi) => Some(&semi.space),
            Process::Unsolved { outline, .. } => outline.as_ref(),
            Process::Regenerative(_) => None,
        }
    }

    pub fn regenerative(&self) -> Option<&Regenerative> {
        match &self.process {
            Process::Regenerative(regenerative) => Some(regenerative),
            Process::SemiMarkov(_) | Process::Unsolved { .. } => None,
        }
    }

    /// Zero if they are not listed.
    pub fn marking_count(&self) -> usize {
        self.space().map_or(0, |space| space.markings.len())
            + self.regenerative().map_or(0, |net| net.markings().len())
    }

    pub fn for_each_marking(&self, mut visit: impl FnMut(&Marking)) {
        self.space().iter().for_each(|space| space.markings.for_each(|_, marking| visit(marking)));
        self.regenerative().iter().flat_map(|net| net.markings()).for_each(visit);
    }

    /// The pairs of markings between which it may move.
    pub fn moves(&self) -> impl Iterator<Item = [usize; 2]> {
        let chains = self.space().into_iter().map(|space| &space.chain);
        let moves = chains.flat_map(|chain| {
            (0..chain.state_count())
                .flat_map(|from| chain.moves(from).map(move |(to, _)| [from, to]))
        });
        moves.chain(self.regenerative().into_iter().flat_map(Regenerative::moves))
    }

    pub fn fastest_rate(&self) -> f64 {
        let rates = self.space().into_iter().flat_map(|space| space.chain.exit_rates()).copied();
        rates.chain(self.regenerative().map(Regenerative::fastest_rate)).fold(0.0, f64::max)
    }

    /// Whether it is a general life that ends for good, which no chain describes.
    pub fn is_general_life(&self) -> bool {
        matches!(&self.process, Process::SemiMarkov(semi) if !semi.is_markov() && semi.is_one_life(&self.net))
    }

    /// The chain, if it has the right value of `quantity`.
    fn chain_for<'s>(
        &self,
        semi: &'s SemiMarkov,
        quantity: Quantity,
    ) -> Result<&'s StateSpace, Error> {
        if quantity.horizon().is_finite() && !semi.is_markov() {
            return Err(Error::Declined(format!(
                "{} has a general delay, so it is not solved for this measure",
                self.name()
            )));
        }
        if quantity == Quantity::MeanTimeToHit || !semi.is_one_life(&self.net) {
            semi.check_means(&self.net)?;
        }
        Ok(&semi.space)
    }

    pub fn solve(&self, query: &Query, options: &Options) -> Result<Solved, Error> {
        match &self.process {
            Process::SemiMarkov(semi) => self.chain_for(semi, query.quantity)?.solve(
                semi.memoryless.as_ref().unwrap_or(&self.net),
                query,
                options,
            ),
            Process::Regenerative(regenerative) => regenerative.solve(query, options),
            Process::Unsolved { obstacle, .. } => Err(self.blame(obstacle)),
        }
    }

    /// The long-run share of each marking, which is zero only if it is left for good.
    pub fn shares(&self, options: &Options) -> Result<Solution<Vec<f64>>, Error> {
        match &self.process {
            Process::SemiMarkov(semi) => {
                self.chain_for(semi, Quantity::LongRun)?.long_run(options).cloned()
            }
            Process::Regenerative(regenerative) => regenerative.shares(options),
            Process::Unsolved { obstacle, .. } => Err(self.blame(obstacle)),
        }
    }

    /// How often it goes from one marking to another in the long run, for the pairs that `counts`.
    pub fn flows(
        &self,
        counts: impl Fn([usize; 2]) -> bool,
        options: &Options,
    ) -> Result<Flows, Error> {
        if let Some(regenerative) = self.regenerative() {
            return Ok(regenerative
                .flows(options)?
                .value
                .into_iter()
                .filter(|&(ends, _)| counts(ends))
                .collect());
        }
        let shares = self.shares(options)?.value.into_iter().enumerate();
        let flows = |(from, share): (usize, f64)| {
            let moves = self.space().into_iter().flat_map(move |space| space.chain.moves(from));
            moves.map(move |(to, rate)| ([from, to], both(share, rate)))
        };
        Ok(shares.flat_map(flows).filter(|&(ends, _)| counts(ends)).collect())
    }

    /// A fixed delay by which it may keep in step with another part.
    pub fn calendar(&self) -> Option<String> {
        let find = || match &self.process {
            Process::SemiMarkov(_) => None,
            Process::Regenerative(regenerative) => regenerative.calendar(),
            Process::Unsolved { .. } => calendar(&self.net),
        };
        self.calendar.get_or_init(find).map(|event| self.net.event_name(event))
    }
}
