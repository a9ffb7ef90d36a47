//! The Markov chain between cells: discovered likeliest cell first, then solved for importance.

use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;
use seldom_core::Event;

/// The ends of an edge that are not cells.
pub(super) const HIT: u32 = u32::MAX;
pub(super) const NOWHERE: u32 = u32::MAX - 1;

/// The event of an edge along which nothing fires, and a clock just gets late.
pub(super) const AGEING: Event = Event::MAX;

/// A plain pilot may never enter a cell this unlikely, though it leads to this share of all time.
const RARE_FLUX: f64 = 1e-3;
const NOTABLE_SHARE: f64 = 0.02;

/// A stay this many times the usual one is long.
const LONG_STAY: f64 = 30.0;

/// Importance steers sampling and cannot bias it, so three digits are plenty.
const TOLERANCE: f64 = 1e-5;
const MOST_EDGE_VISITS: usize = 100_000_000;

#[derive(Debug, Clone, Copy)]
pub(super) struct Edge {
    pub event: Event,
    pub to: u32,
    /// Expected firings in one visit to the cell.
    pub flow: f64,
    /// Whether a stay in the target begins.
    pub enters: bool,
}

/// What happens in one visit to a cell, on average.
#[derive(Debug, Clone, Default)]
pub(super) struct Visit {
    pub time: f64,
    pub reward: f64,

    pub edges: Vec<Edge>,
}

#[derive(Debug, Default)]
pub(super) struct CellChain {
    index: FxHashMap<u64, u32>,
    visits: Vec<Option<Visit>>,
    /// The chance of entering each cell, by the ways that were known when it was measured.
    flux: Vec<f64>,
    /// Positive floats order as their bits do.
    waiting: BinaryHeap<(u64, u32)>,
    /// Cells in the order in which they were measured.
    order: Vec<u32>,
    /// The chance, so far, of reaching the target.
    pub success: f64,
    pub launch_cells: usize,
    /// What a unit of time anywhere is worth.
    time_reward: f64,
    /// What the beginning of a stay in the target is worth.
    entry_reward: f64,
    /// What is already rewarded is left out, while something else is being weighed against it.
    muted: bool,
}

impl CellChain {
    /// The number of the cell with this key, which is created if need be.
    pub fn cell(&mut self, key: u64) -> u32 {
        let number = *self.index.entry(key).or_insert(self.visits.len() as u32);
        if number as usize == self.visits.len() {
            self.visits.push(None);
            self.flux.push(0.0);
        }
        number
    }

    pub fn is_waiting(&self, cell: u32) -> bool {
        self.visits.get(cell as usize).is_some_and(Option::is_none)
    }

    pub fn flux(&self, cell: u32) -> f64 {
        self.flux[cell as usize]
    }

    pub fn add_flux(&mut self, cell: u32, flux: f64) {
        if cell == HIT {
            self.success += flux;
        } else if self.is_waiting(cell) && flux > 0.0 {
            self.flux[cell as usize] += flux;
            self.waiting.push((self.flux[cell as usize].to_bits(), cell));
        }
    }

    /// The likeliest cell that is not yet measured, unless it is `negligible` beside the target.
    pub fn next(&mut self, negligible: f64) -> Option<u32> {
        while let Some(&(_, cell)) = self.waiting.peek() {
            if self.is_waiting(cell) {
                return Some(cell).filter(|&cell| self.flux(cell) > negligible * self.success);
            }
            self.waiting.pop();
        }
        None
    }

    /// Raises the flux of the waiting cells to allow for returns to the measured ones. A long
    /// repair, during which other things come and go, is many visits to the same cells.
    pub fn count_revisits(&mut self) {
        let size: usize = self.order.iter().map(|&cell| 1 + self.edges(cell as usize).len()).sum();
        let (mut arriving, mut visits) =
            (vec![0.0; self.visits.len()], vec![0.0; self.visits.len()]);
        arriving[..self.launch_cells].fill(1.0);
        for _ in 0..(MOST_EDGE_VISITS / 10 / size.max(1)).clamp(20, 2000) {
            let mut settled = true;
            for &cell in &self.order {
                let arrived = std::mem::take(&mut arriving[cell as usize]);
                visits[cell as usize] += arrived;
                settled &= arrived <= 1e-3 * visits[cell as usize];
                let leaving = self.edges(cell as usize).iter().filter(|edge| edge.to != cell);
                let total = leaving.clone().map(|edge| edge.flow).sum::<f64>().max(1.0);
                for edge in leaving.filter(|edge| edge.to < NOWHERE) {
                    arriving[edge.to as usize] += arrived * edge.flow / total;
                }
            }
            if settled {
                break;
            }
        }
        for (cell, flux) in (0..).zip(arriving) {
            self.add_flux(cell, flux - self.flux(cell));
        }
    }

    /// The stays away from home, likeliest first, each with its cell.
    fn absences(&self) -> impl Iterator<Item = (usize, &Visit)> + '_ {
        let cells =
            self.order.iter().map(|&cell| cell as usize).filter(|&cell| cell >= self.launch_cells);
        cells.filter_map(|cell| Some((cell, self.visits[cell].as_ref()?)))
    }

    /// The length of the likeliest outage, as a share of the longest stay anywhere.
    pub fn brevity_of_outages(&self) -> f64 {
        let longest = self.absences().map(|(_, visit)| visit.time).fold(0.0, f64::max);
        self.absences()
            .find(|(_, visit)| visit.reward > 0.0)
            .map_or(1.0, |(_, visit)| visit.time / longest)
    }

    /// Whether a notable share of the score comes through stays that are both rare and long.
    pub fn scores_in_rare_long_stays(&self, values: &[f64]) -> bool {
        let launches: f64 = self.edges(0).iter().map(|edge| edge.flow).sum();
        let is_rare = |cell: usize| self.flux[cell] < RARE_FLUX * launches;
        let usual = self
            .absences()
            .filter(|&(cell, _)| !is_rare(cell))
            .map(|(_, visit)| visit.time)
            .fold(0.0, f64::max);
        let long = self
            .absences()
            .filter(|&(cell, visit)| is_rare(cell) && visit.time > LONG_STAY * usual);
        let score: f64 = long.map(|(cell, _)| self.flux[cell] / launches * values[cell]).sum();
        usual > 0.0 && score > NOTABLE_SHARE / 10.0 * self.launch_value(values)
    }

    /// The chance of entering a cell that is not measured.
    pub fn neglected(&self) -> f64 {
        self.visits
            .iter()
            .zip(&self.flux)
            .filter(|(visit, _)| visit.is_none())
            .map(|(_, flux)| flux)
            .sum()
    }

    pub fn record(&mut self, cell: u32, mut visit: Visit) {
        visit.edges.sort_by_key(|edge| (edge.event, edge.to, edge.enters));
        visit.edges.dedup_by(|later, first| {
            let same =
                (later.event, later.to, later.enters) == (first.event, first.to, first.enters);
            first.flow += if same { later.flow } else { 0.0 };
            same
        });
        if visit.reward > 0.0 {
            self.success = self.success.max(self.flux(cell));
        }
        let (flux, edges) = (self.flux(cell), visit.edges.clone());
        self.visits[cell as usize] = Some(visit);
        self.order.push(cell);
        edges.iter().for_each(|edge| self.add_flux(edge.to, flux * edge.flow));
    }

    /// The measured cells from which no measured edges lead home, likeliest first.
    pub fn dead_ends(&self) -> Vec<u32> {
        let mut sources = vec![Vec::new(); self.visits.len() + 1];
        let home = self.visits.len();
        for &cell in &self.order {
            for edge in self.edges(cell as usize) {
                sources[home.min(edge.to as usize)].push(cell as usize);
            }
        }
        let (mut returns, mut pending) = (vec![false; home], vec![home]);
        while let Some(cell) = pending.pop() {
            pending.extend(
                sources[cell]
                    .iter()
                    .filter(|&&source| !std::mem::replace(&mut returns[source], true)),
            );
        }
        self.order.iter().copied().filter(|&cell| !returns[cell as usize]).collect()
    }

    /// Keeps the cells that were measured.
    pub fn into_index(mut self) -> FxHashMap<u64, u32> {
        self.index.retain(|_, cell| self.visits[*cell as usize].is_some());
        self.index
    }

    pub fn stays(&self) -> impl Iterator<Item = f64> + '_ {
        self.visits.iter().flatten().map(|visit| visit.time)
    }

    fn edges(&self, cell: usize) -> &[Edge] {
        self.visits[cell].as_ref().map_or(&[], |visit| &visit.edges)
    }

    fn launch_edges(&self) -> impl Iterator<Item = Edge> + '_ {
        let share = |cell: usize| self.flux[cell];
        (0..self.launch_cells).flat_map(move |c| {
            self.edges(c).iter().map(move |e| Edge { flow: e.flow * share(c), ..*e })
        })
    }

    /// Gauss-Seidel from below, least likely cells first, since importance flows back from them.
    fn solve(&self, discount: f64) -> Vec<f64> {
        let mut values = vec![0.0; self.visits.len()];
        let size: usize = self.order.iter().map(|&cell| 1 + self.edges(cell as usize).len()).sum();
        for _ in 0..(MOST_EDGE_VISITS / size.max(1)).clamp(20, 100_000) {
            let mut settled = true;
            for &cell in self.order.iter().rev() {
                let Some(visit) = &self.visits[cell as usize] else { continue };
                let reward = if self.muted { 0.0 } else { visit.reward };
                let (mut earned, mut leaving) =
                    (reward + self.time_reward * visit.time, discount * visit.time);
                for edge in visit.edges.iter().filter(|edge| edge.to != cell) {
                    earned += edge.flow * self.worth(edge, &values);
                    leaving += edge.flow;
                }
                // A cell that no run left has a long stay of unknown length.
                let is_unbounded = leaving == 0.0 || visit.reward > 0.0 && discount == 0.0;
                let value = earned / if is_unbounded { leaving.max(0.01) } else { leaving };
                settled &= value - values[cell as usize] <= TOLERANCE * value;
                values[cell as usize] = value;
            }
            if settled {
                break;
            }
        }
        values
    }

    /// Makes the number of stays in the target count as much as their length. A ratio of the two
    /// needs both the many short outages and the few long ones to be sampled.
    pub fn reward_entries_too(&mut self) {
        let length = self.launch_value(&self.solve(0.0));
        (self.muted, self.entry_reward) = (true, 1.0);
        let number = self.launch_value(&self.solve(0.0));
        (self.muted, self.entry_reward) = (false, if number > 0.0 { length / number } else { 0.0 });
    }

    /// Makes time count beside the target. A rare event may start a stay so long that it takes a
    /// good share of all time, and then it must be sampled even if it never leads to the target.
    /// Returns whether there is such a stay.
    pub fn reward_time_too(&mut self, ways: usize) -> bool {
        let target = self.launch_value(&self.solve(0.0));
        let entry_reward = std::mem::take(&mut self.entry_reward);
        (self.muted, self.time_reward) = (true, 1.0);
        let times = self.solve(0.0);
        let (away, launches) =
            (self.launch_value(&times), self.edges(0).iter().map(|edge| edge.flow).sum::<f64>());
        let all_time = away + self.stays().next().unwrap_or(0.0) / launches * ways as f64;
        (self.muted, self.entry_reward, self.time_reward) =
            (false, entry_reward, 0.5 * target / all_time);
        let mut rare_cells =
            self.flux.iter().zip(times).filter(|&(&flux, _)| flux < RARE_FLUX * launches);
        rare_cells
            .any(|(flux, time)| flux / launches * time > NOTABLE_SHARE * all_time / ways as f64)
    }

    #[inline]
    fn worth(&self, edge: &Edge, values: &[f64]) -> f64 {
        let onward = values
            .get(edge.to as usize)
            .copied()
            .unwrap_or(f64::from(edge.to == HIT && !self.muted));
        onward + if edge.enters { self.entry_reward } else { 0.0 }
    }

    /// The discount rate, and the importance under it.
    ///
    /// A horizon makes fast paths to the target matter more than likely ones. Discounting at the
    /// rate that minimizes Chernoff's bound makes the typical sampled path just fit the horizon.
    pub fn solve_for_horizon(&self, horizon: f64) -> (f64, Vec<f64>) {
        let mut best = (horizon.recip(), self.solve(horizon.recip()));
        let ln_bound = |(rate, values): &(f64, Vec<f64>)| {
            rate * horizon + (self.launch_value(values) / rate).ln()
        };
        while horizon.is_finite() {
            let rate = best.0 * if best.0 * horizon < 8.0 { 2.0 } else { 1.25 };
            let next = (rate, self.solve(rate));
            if !(ln_bound(&next).is_finite() && ln_bound(&next) < ln_bound(&best)) {
                break;
            }
            best = next;
        }
        best
    }

    /// The mean importance after a launch, summed over the ways.
    pub fn launch_value(&self, values: &[f64]) -> f64 {
        let launches = self.launch_edges().map(|edge| edge.flow).sum::<f64>()
            / self.flux[..self.launch_cells].iter().sum::<f64>();
        self.launch_edges().map(|edge| edge.flow / launches * self.worth(&edge, values)).sum()
    }

    pub fn departures(&self, values: &[f64]) -> Vec<(f64, f64)> {
        let total: f64 =
            self.launch_edges().map(|edge| edge.flow * self.worth(&edge, values)).sum();
        self.launch_edges()
            .map(|edge| (edge.flow, edge.flow * self.worth(&edge, values) / total))
            .collect()
    }

    pub fn gains(&self, cell: usize, values: &[f64]) -> Box<[(Event, f64)]> {
        let by_event = self.edges(cell).chunk_by(|a, b| a.event == b.event);
        let moving = by_event.filter(|edges| {
            edges[0].event != AGEING && edges.iter().any(|edge| edge.to as usize != cell)
        });
        let mean = |edges: &[Edge]| {
            let flow: f64 = edges.iter().map(|edge| edge.flow).sum();
            (
                edges[0].event,
                edges.iter().map(|edge| edge.flow / flow * self.worth(edge, values)).sum(),
            )
        };
        moving.map(mean).collect()
    }

    /// The mean importance of the next cell, each weighted by what it contributes.
    pub fn prospect(&self, cell: usize, values: &[f64]) -> f64 {
        let leaving = self.edges(cell).iter().filter(|edge| edge.to as usize != cell);
        let reward = self.visits[cell]
            .as_ref()
            .map_or(0.0, |visit| visit.reward + self.time_reward * visit.time);
        let total =
            reward + leaving.clone().map(|edge| edge.flow * self.worth(edge, values)).sum::<f64>();
        let weighted = leaving
            .map(|edge| edge.flow * self.worth(edge, values) / total * self.worth(edge, values));
        weighted.sum::<f64>().max(values[cell])
    }
}
