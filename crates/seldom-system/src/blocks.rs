//! Static block diagrams: each unit fails during the mission or does not, and nothing is repaired.

use rustc_hash::FxHashMap;
use seldom_core::Stream;
use seldom_expr::{Error, Formula, Program, unknown};
use seldom_structure::formula::{self, Best, Explanation, Joint};
use seldom_structure::{Chances, LEAST_CHANCE, Limits, both};

use crate::System;
use crate::structure::GraphAs;
use crate::system::Life;

/// Each number of working units of each block is listed with its chance, in some 30 bytes.
const MOST_UNITS: u64 = 10_000_000;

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
        let mut units = 0;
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
            units += u64::from(block.units);
            if units > MOST_UNITS {
                return Err(component
                    .count
                    .error(format!("a block diagram has at most {MOST_UNITS} units")));
            }
            blocks.push(block);
        }
        let numbers: FxHashMap<&str, usize> = self.component_names().zip(0..).collect();
        let down =
            self.structure.down(&self.components, GraphAs::Connectivity)?.resolve(&|name| {
                match numbers.get(name) {
                    Some(&index) => Ok(Formula::Variable(index)),
                    None if values.contains(name) => values.get(name).map(Formula::Constant),
                    None => {
                        Err(unknown("name", name, self.component_names().chain(values.names())))
                    }
                }
            })?;
        Ok(BlockDiagram { blocks, down: down.truth() })
    }
}

impl Block {
    /// The chance of each number of failed units. It goes outwards from the likeliest, so nothing overflows.
    fn failures(&self) -> Vec<f64> {
        let units = self.units as usize;
        let odds = self.failure / (1.0 - self.failure);
        let likeliest = units.min((self.failure * (units + 1) as f64) as usize);
        let ways = |failed: usize| (units - failed) as f64 / (failed + 1) as f64;
        let mut chances = vec![1.0; units + 1];
        for failed in likeliest..units {
            chances[failed + 1] = both(chances[failed], ways(failed) * odds);
        }
        for failed in (0..likeliest).rev() {
            chances[failed] = both(chances[failed + 1], (ways(failed) * odds).recip());
        }
        let total: f64 = chances.iter().sum();
        chances.into_iter().map(|chance| both(chance, total.recip())).collect()
    }

    /// The law of its working units, and if `uncovered` is a variable, of whether a failure was missed.
    fn law(&self, working: usize, uncovered: usize) -> Joint {
        let outcomes = (0..=self.units).rev().zip(self.failures());
        if self.missed == 0.0 {
            return Joint::single(working, outcomes);
        }
        let mut joint = Joint::new(vec![working, uncovered]);
        for (working, chance) in outcomes {
            let failed = self.units - working;
            let ln_covered =
                if failed == 0 { 0.0 } else { f64::from(failed) * (-self.missed).ln_1p() };
            let covered =
                if ln_covered.is_finite() { ln_covered.exp().max(LEAST_CHANCE) } else { 0.0 };
            joint.push(&[working, 0], both(chance, covered));
            joint.push(&[working, 1], both(chance, -ln_covered.exp_m1()));
        }
        joint
    }
}

impl BlockDiagram {
    /// The unreliability and the reliability, each summed without subtraction. Either is 0 only if
    /// it cannot happen; a result below 1e-270 says no more than that it is so small.
    pub fn solve(&self) -> Result<(f64, f64), Error> {
        let Chances { holds, fails } =
            self.chances(&Limits::default()).map_err(|error| Error::new(error.to_string()))?;
        Ok((holds, fails))
    }

    /// The same within `limits`, as the chances that it is down and that it is not.
    pub fn chances(&self, limits: &Limits) -> Result<Chances, seldom_structure::Error> {
        let (down, laws) = self.with_coverage();
        formula::chances(&down, &laws, limits)
    }

    /// Why it fails. With `n` components, variable `i` is the number of working units of component `i`,
    /// and variable `n + i` is 1 if a failure there was not covered.
    pub fn explain(
        &self,
        most_cuts: usize,
        limits: &Limits,
    ) -> Result<Explanation, seldom_structure::Error> {
        let (down, laws) = self.with_coverage();
        let best = |variable| {
            if variable < self.blocks.len() { Best::Highest } else { Best::Inferred { start: 0 } }
        };
        formula::explain(&down, &laws, &best, most_cuts, limits)
    }

    /// The number of units of the component at this position.
    pub fn units(&self, component: usize) -> u32 {
        self.blocks[component].units
    }

    fn with_coverage(&self) -> (Formula, Vec<Joint>) {
        let numbered = || {
            self.blocks
                .iter()
                .enumerate()
                .map(|(index, block)| (block, index, self.blocks.len() + index))
        };
        let missable = numbered().filter(|(block, ..)| block.missed > 0.0);
        let uncovered = missable.map(|(.., uncovered)| Formula::Variable(uncovered));
        let laws = numbered().map(|(block, working, uncovered)| block.law(working, uncovered));
        (Formula::any([self.down.clone()].into_iter().chain(uncovered)), laws.collect())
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
