//! Solves the chain for each lump's importance, and for what follows from that.

use seldom_core::Event;

use super::{AGEING, Edge, HIT, LumpChain};

/// A plain pilot may never enter a lump this unlikely.
const RARE_FLUX: f64 = 1e-3;

/// If such a lump leads to this share of all time, missing it would show in an answer good to a
/// few percent.
const NOTABLE_SHARE: f64 = 0.02;

/// A stay this many times the usual one is long.
const LONG_STAY: f64 = 30.0;

/// Importance steers sampling and cannot bias it, so three digits are plenty.
const TOLERANCE: f64 = 1e-5;

impl LumpChain {
    /// If a notable share of the score comes through stays that are both rare and long, the flux of the rarest
    /// that has its part in that.
    pub fn rare_long_stay(&self, values: &[f64]) -> Option<f64> {
        let launches = self.launches();
        let is_rare = |lump: usize| self.flux[lump] < RARE_FLUX * launches;
        let usual = self
            .absences()
            .filter(|&(lump, _)| !is_rare(lump))
            .map(|(_, visit)| visit.time)
            .fold(0.0, f64::max);
        let long = self
            .absences()
            .filter(|&(lump, visit)| is_rare(lump) && visit.time > LONG_STAY * usual);
        let long =
            Vec::from_iter(long.map(|(lump, _)| (self.flux[lump], self.flux[lump] * values[lump])));
        let score: f64 = long.iter().map(|&(_, own)| own).sum();
        let is_notable =
            usual > 0.0 && score / launches > NOTABLE_SHARE / 10.0 * self.launch_value(values);
        let main =
            long.iter().filter(|&&(_, own)| is_notable && 2.0 * own * long.len() as f64 >= score);
        main.map(|&(flux, _)| flux).reduce(f64::min)
    }

    /// The expected firings in one visit to the first launch lump.
    fn launches(&self) -> f64 {
        self.edges(0).iter().map(|edge| edge.flow).sum()
    }

    fn launch_edges(&self) -> impl Iterator<Item = Edge> + '_ {
        let share = |lump: usize| self.flux[lump];
        (0..self.launch_lumps).flat_map(move |c| {
            self.edges(c).iter().map(move |e| Edge { flow: e.flow * share(c), ..*e })
        })
    }

    /// Gauss-Seidel from below, least likely lumps first, since importance flows back from them.
    fn solve(&self, discount: f64) -> Vec<f64> {
        let mut values = vec![0.0; self.visits.len()];
        for _ in 0..self.affordable_sweeps().clamp(20, 100_000) {
            let mut settled = true;
            for &lump in self.order.iter().rev() {
                let Some(visit) = &self.visits[lump as usize] else { continue };
                let reward = if self.muted { 0.0 } else { visit.reward };
                let mut earned = reward + self.time_reward * visit.time;
                let mut leaving = discount * visit.time;
                for edge in visit.edges.iter().filter(|edge| edge.to != lump) {
                    earned += edge.flow * self.worth(edge, &values);
                    leaving += edge.flow;
                }
                // A lump that no run left has a long stay of unknown length.
                let is_unbounded = leaving == 0.0 || visit.reward > 0.0 && discount == 0.0;
                let value = earned / if is_unbounded { leaving.max(0.01) } else { leaving };
                settled &= value - values[lump as usize] <= TOLERANCE * value;
                values[lump as usize] = value;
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
        self.muted = true;
        self.entry_reward = 1.0;
        let number = self.launch_value(&self.solve(0.0));
        self.muted = false;
        self.entry_reward = if number > 0.0 { length / number } else { 0.0 };
    }

    /// Makes time count beside the target. A rare event may start a stay so long that it takes a
    /// good share of all time, and then it must be sampled even if it never leads to the target.
    /// Returns the flux of the rarest such stay.
    pub fn reward_time_too(&mut self, ways: usize) -> Option<f64> {
        let target = self.launch_value(&self.solve(0.0));
        let entry_reward = std::mem::take(&mut self.entry_reward);
        self.muted = true;
        self.time_reward = 1.0;
        let times = self.solve(0.0);
        let away = self.launch_value(&times);
        let launches = self.launches();
        let all_time = away + self.stays().next().unwrap_or(0.0) / launches * ways as f64;
        self.muted = false;
        self.entry_reward = entry_reward;
        self.time_reward = 0.5 * target / all_time;
        let rare_lumps =
            self.flux.iter().zip(times).filter(|&(&flux, _)| flux < RARE_FLUX * launches);
        rare_lumps
            .filter(|&(flux, time)| flux / launches * time > NOTABLE_SHARE * all_time / ways as f64)
            .map(|(&flux, _)| flux)
            .reduce(f64::min)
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
            / self.flux[..self.launch_lumps].iter().sum::<f64>();
        self.launch_edges().map(|edge| edge.flow / launches * self.worth(&edge, values)).sum()
    }

    pub fn departures(&self, values: &[f64]) -> Vec<(f64, f64)> {
        let total: f64 =
            self.launch_edges().map(|edge| edge.flow * self.worth(&edge, values)).sum();
        self.launch_edges()
            .map(|edge| (edge.flow, edge.flow * self.worth(&edge, values) / total))
            .collect()
    }

    pub fn gains(&self, lump: usize, values: &[f64]) -> Box<[(Event, f64)]> {
        let by_event = self.edges(lump).chunk_by(|a, b| a.event == b.event);
        let moving = by_event.filter(|edges| {
            edges[0].event != AGEING && edges.iter().any(|edge| edge.to as usize != lump)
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

    /// The mean importance of the next lump, each weighted by what it contributes.
    pub fn prospect(&self, lump: usize, values: &[f64]) -> f64 {
        let leaving = self.edges(lump).iter().filter(|edge| edge.to as usize != lump);
        let reward = self.visits[lump]
            .as_ref()
            .map_or(0.0, |visit| visit.reward + self.time_reward * visit.time);
        let total =
            reward + leaving.clone().map(|edge| edge.flow * self.worth(edge, values)).sum::<f64>();
        let weighted = leaving
            .map(|edge| edge.flow * self.worth(edge, values) / total * self.worth(edge, values));
        weighted.sum::<f64>().max(values[lump])
    }
}
