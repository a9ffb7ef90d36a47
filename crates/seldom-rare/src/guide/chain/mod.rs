//! The Markov chain between lumps, as it is discovered.

mod importance;

use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;
use seldom_core::Event;

/// The end of an edge that reaches the target. It is beyond the number of any lump.
pub(super) const HIT: u32 = u32::MAX;

/// The end of an edge after which nothing more is scored, as on getting home.
pub(super) const NOWHERE: u32 = u32::MAX - 1;

/// The event of an edge along which nothing fires, and a clock just gets late.
pub(super) const AGEING: Event = Event::MAX;

/// Bounds the work of solving the chain: a larger chain gets fewer sweeps.
const MOST_EDGE_VISITS: usize = 100_000_000;

#[derive(Debug, Clone, Copy)]
pub(super) struct Edge {
    pub event: Event,
    pub to: u32,
    /// Expected firings in one visit to the lump.
    pub flow: f64,
    /// Whether a stay in the target begins.
    pub enters: bool,
}

/// What happens in one visit to a lump, on average.
#[derive(Debug, Clone, Default)]
pub(super) struct Visit {
    pub time: f64,
    pub reward: f64,

    pub edges: Vec<Edge>,
}

#[derive(Debug, Default)]
pub(super) struct LumpChain {
    index: FxHashMap<u64, u32>,
    visits: Vec<Option<Visit>>,
    /// The chance of entering each lump, by the ways that were known when it was measured.
    flux: Vec<f64>,
    /// Positive floats order as their bits do.
    waiting: BinaryHeap<(u64, u32)>,
    /// Lumps in the order in which they were measured.
    order: Vec<u32>,
    /// The chance, so far, of reaching the target.
    pub success: f64,
    pub launch_lumps: usize,
    /// What a unit of time anywhere is worth.
    time_reward: f64,
    /// What the beginning of a stay in the target is worth.
    entry_reward: f64,
    /// What is already rewarded is left out, while something else is being weighed against it.
    muted: bool,
}

impl LumpChain {
    /// The number of the lump with this key, which is created if need be.
    pub fn lump(&mut self, key: u64) -> u32 {
        let number = *self.index.entry(key).or_insert(self.visits.len() as u32);
        if number as usize == self.visits.len() {
            self.visits.push(None);
            self.flux.push(0.0);
        }
        number
    }

    pub fn is_waiting(&self, lump: u32) -> bool {
        self.visits.get(lump as usize).is_some_and(Option::is_none)
    }

    pub fn flux(&self, lump: u32) -> f64 {
        self.flux[lump as usize]
    }

    pub fn add_flux(&mut self, lump: u32, flux: f64) {
        if lump == HIT {
            self.success += flux;
        } else if self.is_waiting(lump) && flux > 0.0 {
            self.flux[lump as usize] += flux;
            self.waiting.push((self.flux[lump as usize].to_bits(), lump));
        }
    }

    /// The likeliest lump that is not yet measured, unless it is `negligible` beside the target.
    pub fn next(&mut self, negligible: f64) -> Option<u32> {
        while let Some(&(_, lump)) = self.waiting.peek() {
            if self.is_waiting(lump) {
                return Some(lump).filter(|&lump| self.flux(lump) > negligible * self.success);
            }
            self.waiting.pop();
        }
        None
    }

    /// Raises the flux of the waiting lumps to allow for returns to the measured ones. A long
    /// repair, during which other things come and go, is many visits to the same lumps.
    pub fn count_revisits(&mut self) {
        let mut arriving = vec![0.0; self.visits.len()];
        let mut visits = vec![0.0; self.visits.len()];
        arriving[..self.launch_lumps].fill(1.0);
        for _ in 0..(self.affordable_sweeps() / 10).clamp(20, 2000) {
            let mut settled = true;
            for &lump in &self.order {
                let arrived = std::mem::take(&mut arriving[lump as usize]);
                visits[lump as usize] += arrived;
                settled &= arrived <= 1e-3 * visits[lump as usize];
                let leaving = self.edges(lump as usize).iter().filter(|edge| edge.to != lump);
                let total = leaving.clone().map(|edge| edge.flow).sum::<f64>().max(1.0);
                for edge in leaving.filter(|edge| edge.to < NOWHERE) {
                    arriving[edge.to as usize] += arrived * edge.flow / total;
                }
            }
            if settled {
                break;
            }
        }
        for (lump, flux) in (0..).zip(arriving) {
            self.add_flux(lump, flux - self.flux(lump));
        }
    }

    /// The stays away from home, likeliest first, each with its lump.
    fn absences(&self) -> impl Iterator<Item = (usize, &Visit)> + '_ {
        let lumps =
            self.order.iter().map(|&lump| lump as usize).filter(|&lump| lump >= self.launch_lumps);
        lumps.filter_map(|lump| Some((lump, self.visits[lump].as_ref()?)))
    }

    /// The length of the likeliest outage, as a share of the longest stay anywhere.
    pub fn brevity_of_outages(&self) -> f64 {
        let longest = self.absences().map(|(_, visit)| visit.time).fold(0.0, f64::max);
        self.absences()
            .find(|(_, visit)| visit.reward > 0.0)
            .map_or(1.0, |(_, visit)| visit.time / longest)
    }

    /// The chance of entering a lump that is not measured.
    pub fn neglected(&self) -> f64 {
        self.visits
            .iter()
            .zip(&self.flux)
            .filter(|(visit, _)| visit.is_none())
            .map(|(_, flux)| flux)
            .sum()
    }

    pub fn record(&mut self, lump: u32, mut visit: Visit) {
        visit.edges.sort_by_key(|edge| (edge.event, edge.to, edge.enters));
        visit.edges.dedup_by(|later, first| {
            let same =
                (later.event, later.to, later.enters) == (first.event, first.to, first.enters);
            first.flow += if same { later.flow } else { 0.0 };
            same
        });
        if visit.reward > 0.0 {
            self.success = self.success.max(self.flux(lump));
        }
        let flux = self.flux(lump);
        let edges = visit.edges.clone();
        self.visits[lump as usize] = Some(visit);
        self.order.push(lump);
        edges.iter().for_each(|edge| self.add_flux(edge.to, flux * edge.flow));
    }

    /// The measured lumps from which no measured edges lead home, likeliest first.
    pub fn dead_ends(&self) -> Vec<u32> {
        let mut sources = vec![Vec::new(); self.visits.len() + 1];
        let home = self.visits.len();
        for &lump in &self.order {
            for edge in self.edges(lump as usize) {
                sources[home.min(edge.to as usize)].push(lump as usize);
            }
        }
        let mut returns = vec![false; home];
        let mut pending = vec![home];
        while let Some(lump) = pending.pop() {
            pending.extend(
                sources[lump]
                    .iter()
                    .filter(|&&source| !std::mem::replace(&mut returns[source], true)),
            );
        }
        self.order.iter().copied().filter(|&lump| !returns[lump as usize]).collect()
    }

    /// Keeps the lumps that were measured.
    pub fn into_index(mut self) -> FxHashMap<u64, u32> {
        self.index.retain(|_, lump| self.visits[*lump as usize].is_some());
        self.index
    }

    pub fn stays(&self) -> impl Iterator<Item = f64> + '_ {
        self.visits.iter().flatten().map(|visit| visit.time)
    }

    /// The passes over the measured lumps that [`MOST_EDGE_VISITS`] allows.
    fn affordable_sweeps(&self) -> usize {
        let size: usize = self.order.iter().map(|&lump| 1 + self.edges(lump as usize).len()).sum();
        MOST_EDGE_VISITS / size.max(1)
    }

    fn edges(&self, lump: usize) -> &[Edge] {
        self.visits[lump].as_ref().map_or(&[], |visit| &visit.edges)
    }
}
