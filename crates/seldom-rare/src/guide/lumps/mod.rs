//! Decides which lumps are worth measuring, likeliest first and within a budget.

mod runs;

use rustc_hash::{FxHashMap, FxHashSet};
use seldom_core::internal::Path;
use seldom_core::{Error, Event, Model, Question, Work};

use super::Resolution;
use super::ageing::Ageing;
use super::chain::{AGEING, LumpChain, Visit};
use crate::home::{LONGEST_ABSENCE, PlainPilot, raisable};

/// Runs in each lump. It is a multiple of every number of turns.
const FEWEST_RUNS: usize = 40;

/// Runs that share one entrance state. Each entrance is a copy of a path, so sharing saves memory.
const RUNS_PER_ENTRANCE: usize = 5;

/// A chain that took far fewer events than this is measured again, with more runs.
const WORTHWHILE_EVENTS: u64 = 150_000;

/// The events that measuring may take, before a coarser resolution is tried or the chain must do.
const BUDGET: u64 = 2_000_000;
/// Each step looks at the whole state, so a model with more events than this gets less of the budget.
const EVENTS_OF_A_SMALL_MODEL: usize = 500;

/// Bounds memory: the paths that are held, times the events for which each keeps a rate.
const MOST_HELD_ENTRIES: usize = 30_000_000;

/// A lump is left out if it is this much less likely than the target.
const NEGLIGIBLE: f64 = 1e-4;

/// The same where time in the target counts, since an unlikely outage may be a long one.
const NEGLIGIBLE_STAY: f64 = 1e-6;

/// A lump that waits to be measured, with a weighted sample of the states that enter it.
struct Entrances<'q, M: Model> {
    way: usize,
    weight: f64,
    paths: Vec<Path<'q, M>>,
}

struct Surveyor<'a, 'q, M: Model> {
    question: &'a Question<'q, M>,
    pilot: &'a PlainPilot<'q, M>,
    resolution: &'a Resolution<'q, M::State>,
    raisable: Vec<bool>,
    ageing: Ageing,
    entrance_count: usize,
    chain: LumpChain,
    entrances: FxHashMap<u32, Entrances<'q, M>>,
    /// A path in each measured lump, if the quantity needs every path to get home again.
    examples: FxHashMap<u32, Path<'q, M>>,
    /// The lump being measured, its way, and what has been seen of it.
    lump: u32,
    way: usize,
    visit: Visit,
    tried: FxHashSet<Event>,
    /// Whether the way was complete before the firing in hand.
    was_complete: bool,
}

/// The chain, or `None` if the budget ran out first.
pub(super) fn measure<'q, M: Model>(
    question: &Question<'q, M>,
    pilot: &PlainPilot<'q, M>,
    resolution: &Resolution<'q, M::State>,
    work: &mut Work,
) -> Result<Option<LumpChain>, Error> {
    if pilot.sojourns.is_empty() {
        return Ok(None);
    }
    let rough = measure_with(FEWEST_RUNS, question, pilot, resolution, work)?;
    match (WORTHWHILE_EVENTS / work.events().max(1)).min(16) as usize {
        factor @ 3.. => {
            Ok(measure_with(factor * FEWEST_RUNS, question, pilot, resolution, work)?.or(rough))
        }
        _ => Ok(rough),
    }
}

fn measure_with<'q, M: Model>(
    runs: usize,
    question: &Question<'q, M>,
    pilot: &PlainPilot<'q, M>,
    resolution: &Resolution<'q, M::State>,
    work: &mut Work,
) -> Result<Option<LumpChain>, Error> {
    let entrance_count = runs / RUNS_PER_ENTRANCE;
    let raisable = raisable(question.model);
    let (chain, entrances, visit) = Default::default();
    let mut surveyor = Surveyor {
        question,
        pilot,
        resolution,
        raisable,
        ageing: Ageing::new(question.model),
        entrance_count,
        chain,
        entrances,
        examples: FxHashMap::default(),
        lump: 0,
        way: 0,
        visit,
        tried: FxHashSet::default(),
        was_complete: false,
    };
    surveyor.chain.launch_lumps = resolution.way_count(question);
    for way in 0..surveyor.chain.launch_lumps {
        let lump = surveyor.chain.lump(way as u64);
        surveyor.chain.add_flux(lump, 1.0);
    }
    let at_home: Vec<_> = pilot.sojourns.iter().map(|(path, _)| path.clone()).collect();
    let start = Path::start(question, at_home[0].timekeeping(), &mut work.stream)?;
    for way in 0..surveyor.chain.launch_lumps {
        if question.quantity.is_transient() && !start.simulator().choices().is_empty() {
            // Chance at time zero, such as a latent defect, is a way to leave home too.
            surveyor.lump = way as u32;
            surveyor.way = way;
            surveyor.record_outcomes(
                &start,
                AGEING,
                pilot.sojourns_per_sample.max(1.0).recip(),
                &mut 0,
                work,
            )?;
        }
        surveyor.measure_lump(
            way as u32,
            way,
            &at_home,
            at_home.len().max(runs).next_multiple_of(FEWEST_RUNS),
            work,
        )?;
    }
    let budget =
        BUDGET / question.model.event_count().div_ceil(EVENTS_OF_A_SMALL_MODEL).max(1) as u64;
    let negligible = if question.quantity.ends_at_hit() { NEGLIGIBLE } else { NEGLIGIBLE_STAY };
    surveyor.measure_down_to(negligible, runs, budget, work)?;
    let is_enough = surveyor.chain.success > 0.0 && surveyor.chain.next(0.1).is_none();
    // What has been seen of long stays may show that less likely lumps matter too.
    while is_enough && work.events() < budget {
        surveyor.chain.count_revisits();
        let brevity =
            if question.quantity.ends_at_hit() { 1.0 } else { surveyor.chain.brevity_of_outages() };
        if !surveyor.measure_down_to(NEGLIGIBLE * brevity, runs, budget, work)? {
            break;
        }
    }
    // However rarely a trap is entered, it decides the long run, and roulette would hide it.
    let deadline = work.events() + LONGEST_ABSENCE;
    for path in surveyor.chain.dead_ends().iter().filter_map(|lump| surveyor.examples.get(lump)) {
        if work.events() < deadline {
            pilot.home.check_return(path, work)?;
        }
    }
    Ok(is_enough.then_some(surveyor.chain))
}

impl<'q, M: Model> Surveyor<'_, 'q, M> {
    /// Measures the lumps that are not `negligible`, while the budget lasts. Returns whether it measured any.
    fn measure_down_to(
        &mut self,
        negligible: f64,
        runs: usize,
        budget: u64,
        work: &mut Work,
    ) -> Result<bool, Error> {
        let Question { model, quantity, .. } = *self.question;
        let must_return = !quantity.is_transient() && !quantity.ends_at_hit();
        let mut measured = false;
        while let Some(lump) = self.chain.next(negligible) {
            let held = (self.entrances.len() * self.entrance_count + self.examples.len())
                * model.event_count();
            if work.events() > budget || held > MOST_HELD_ENTRIES {
                break;
            }
            measured = true;
            match self.entrances.remove(&lump) {
                Some(Entrances { way, mut paths, .. }) => {
                    self.measure_lump(lump, way, &paths, runs, work)?;
                    self.examples
                        .extend(paths.pop().filter(|_| must_return).map(|path| (lump, path)));
                }
                None => self.chain.record(lump, Visit::default()),
            }
        }
        Ok(measured)
    }
}
