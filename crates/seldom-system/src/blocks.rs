//! Static block diagrams: each unit fails during the mission or does not, and nothing is repaired.

use rustc_hash::FxHashMap;
use seldom_core::Stream;
use seldom_expr::{Error, Formula, Program, unknown};

use crate::System;
use crate::system::Life;

/// Bounds on a block's units and on the blocks, so that a mistaken count is refused before it takes
/// all the time and memory.
const MOST_UNITS: u32 = 10_000;
const MOST_BLOCKS: usize = 1000;

/// Stands for any smaller chance. Sums of it stay far below the 1e-280 down to which digits hold.
const LEAST_CHANCE: f64 = 1e-305;

/// Bytes of remembered sub-structures at which the exact solution gives up.
const MOST_REMEMBERED: usize = 200 << 20;

#[derive(Debug, Clone, Copy)]
struct Block {
    units: u32,
    failure: f64,
    /// The chance that a unit's failure is not covered, and fails the whole system.
    missed: f64,
}

/// A static system with its numbers known.
#[derive(Debug, Clone)]
pub struct BlockDiagram {
    blocks: Vec<Block>,
    /// Over each block's number of working units.
    down: Formula,
}

impl System {
    /// The block diagram of a system that [is static](Self::is_static).
    pub fn block_diagram(&self) -> Result<BlockDiagram, Error> {
        let values = self.parameters.evaluate()?;
        let mut blocks = Vec::new();
        for component in &self.components {
            let Life::Mission(failure) = &component.life else {
                return Err(Error::new("the system is not a static block diagram"));
            };
            let coverage = component
                .coverage
                .as_ref()
                .map_or(Ok(1.0), |coverage| values.probability(coverage))?;
            let block = Block {
                units: values.count(&component.count)?,
                failure: values.probability(failure)?,
                missed: 1.0 - coverage,
            };
            if block.units > MOST_UNITS || blocks.len() == MOST_BLOCKS {
                return Err(component.count.error(format!(
                    "a block diagram has at most {MOST_BLOCKS} blocks of {MOST_UNITS} units"
                )));
            }
            blocks.push(block);
        }
        let numbers: FxHashMap<&str, usize> = self.component_names().zip(0..).collect();
        let down =
            self.structure.down(&self.components)?.resolve(&|name| match numbers.get(name) {
                Some(&index) => Ok(Formula::Variable(index)),
                None if values.contains(name) => values.get(name).map(Formula::Constant),
                None => Err(unknown("name", name, self.component_names().chain(values.names()))),
            })?;
        Ok(BlockDiagram { blocks, down: down.truth() })
    }
}

/// The product of two chances. It never underflows to 0, which is kept for what cannot happen.
fn both(first: f64, second: f64) -> f64 {
    if first > 0.0 && second > 0.0 { (first * second).max(LEAST_CHANCE) } else { 0.0 }
}

impl Block {
    /// The chance of each number of working units, given that every failure is covered.
    fn working(&self) -> Vec<f64> {
        let works = 1.0 - self.failure;
        let fails = self.failure * (1.0 - self.missed);
        let total = (works + fails).max(f64::MIN_POSITIVE);
        (0..self.units).fold(vec![1.0], |chances, _| {
            let at = |count: usize| chances.get(count).copied().unwrap_or(0.0);
            (0..=chances.len())
                .map(|count| {
                    (both(at(count), fails) + both(at(count.wrapping_sub(1)), works)) / total
                })
                .collect()
        })
    }
}

struct Expansion<'i> {
    interrupted: &'i dyn Fn() -> bool,
    working: Vec<Vec<f64>>,
    known: FxHashMap<String, [f64; 2]>,
    bytes: usize,
}

impl Expansion<'_> {
    /// The chances that `down` is true and false, by conditioning on one block after another.
    fn chances(&mut self, down: &Formula) -> Result<[f64; 2], Error> {
        let Some(&block) = down.variables().first() else {
            let is_down = down.as_constant() != Some(0.0);
            return Ok([is_down.into(), (!is_down).into()]);
        };
        let key = format!("{down:?}");
        if let Some(&known) = self.known.get(&key) {
            return Ok(known);
        }
        self.bytes += key.len();
        if self.bytes > MOST_REMEMBERED {
            return Err(Error::new("the structure is too intricate to solve exactly"));
        }
        let mut sums = [0.0; 2];
        for count in 0..self.working[block].len() {
            if (self.interrupted)() {
                return Err(stopped());
            }
            let given = |index| {
                if index == block {
                    Formula::Constant(count as f64)
                } else {
                    Formula::Variable(index)
                }
            };
            let chance = self.working[block][count];
            let outcomes = self.chances(&down.substitute(&given))?;
            sums = [0, 1].map(|side| sums[side] + both(chance, outcomes[side]));
        }
        self.known.insert(key, sums);
        Ok(sums)
    }
}

fn stopped() -> Error {
    Error::new("the solution was stopped")
}

impl BlockDiagram {
    /// The unreliability and the reliability, each summed without subtraction. Either is 0 only if
    /// it cannot happen; a result below 1e-280 says no more than that it is so small.
    pub fn solve(&self) -> Result<(f64, f64), Error> {
        self.solve_until(&|| false)
    }

    /// Like [`solve`](Self::solve), and gives up with an error once `interrupted` says so.
    pub fn solve_until(&self, interrupted: &dyn Fn() -> bool) -> Result<(f64, f64), Error> {
        let ln_covered: f64 = self
            .blocks
            .iter()
            .filter(|b| b.units > 0)
            .map(|b| f64::from(b.units) * (-b.failure * b.missed).ln_1p())
            .sum();
        let working =
            |block: &Block| if interrupted() { Err(stopped()) } else { Ok(block.working()) };
        let working = self.blocks.iter().map(working).collect::<Result<_, _>>()?;
        let mut expansion = Expansion { interrupted, working, known: Default::default(), bytes: 0 };
        let [down, up] = expansion.chances(&self.down)?;
        let covered = if ln_covered.is_finite() { ln_covered.exp().max(LEAST_CHANCE) } else { 0.0 };
        Ok((both(covered, down) - ln_covered.exp_m1(), both(covered, up)))
    }

    /// A source of independent missions.
    pub fn trials(&self, stream: &mut Stream) -> Trials {
        let units = self
            .blocks
            .iter()
            .enumerate()
            .flat_map(|(index, block)| (0..block.units).map(move |_| index));
        let next_failures =
            units.map(|index| (index, gap(self.blocks[index].failure, stream))).collect();
        Trials { blocks: self.blocks.clone(), down: self.down.compile(), next_failures, trial: 0 }
    }
}

/// The missions that a unit gets through before it next fails.
fn gap(failure: f64, stream: &mut Stream) -> u64 {
    (stream.exponential() / (-failure).ln_1p().abs()) as u64
}

/// Missions drawn by geometric sampling: a unit draws a random number only when it fails.
#[derive(Debug, Clone)]
pub struct Trials {
    blocks: Vec<Block>,
    down: Program,
    /// Each unit's block, and the mission in which it next fails.
    next_failures: Vec<(usize, u64)>,
    trial: u64,
}

impl Trials {
    /// Whether the system gets through the next mission.
    pub fn works(&mut self, stream: &mut Stream) -> bool {
        let (mut working, mut covered): (Vec<u32>, _) =
            (self.blocks.iter().map(|block| block.units).collect(), true);
        for (index, next) in self.next_failures.iter_mut().filter(|(_, next)| *next == self.trial) {
            working[*index] -= 1;
            covered &= stream.uniform() >= self.blocks[*index].missed;
            *next = next.saturating_add(1).saturating_add(gap(self.blocks[*index].failure, stream));
        }
        self.trial += 1;
        covered && !self.down.holds(&working)
    }
}
