//! What is known of each unit on its own: where it is at home, how likely it is to be down, and its outlook.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use seldom_core::internal::{Unit, fingerprint};
use seldom_core::{Error, Model, Work};

use super::outlook::{Course, FIRST_HALVINGS, Outlook, Rows, SparseRows};
use super::unit::Layout;

/// Home is the least dangerous states that have this share of the time, and any that are at most this
/// many times as dangerous as those.
const HOME_SHARE: f64 = 0.5;
const HOME_MARGIN: f64 = 3.0;

/// Distinct units that are solved between looks at the clock.
const UNITS_PER_CHECK: usize = 64;

/// What units that differ only in their events have in common.
pub(super) struct Profile {
    pub outlook: Outlook,
    is_home: Vec<bool>,
    /// Its chance of being down, and the rate at which it goes down.
    pub chance: f64,
    pub frequency: f64,
    /// For each time, how far its law is from the limit, if its clocks start at their usual ages.
    distances: Vec<f64>,
}

pub(super) struct Guide {
    pub layouts: Vec<Layout>,
    pub profiles: Vec<Arc<Profile>>,
    /// The outlooks' first time is 2 to the power of this.
    pub first: i32,
}

struct Chain {
    rows: SparseRows,
    /// A row for each way of starting that needs a home of its own, and last the true start.
    starts: DMatrix<f64>,
    state_of: Vec<usize>,
}

impl Chain {
    fn new(layout: &Layout, rows: SparseRows, horizon: f64, is_slow: &[bool]) -> Self {
        let moves = layout.states.iter().flat_map(|local| &local.moves);
        let phases = moves.filter(|own| is_slow[own.event]).map(|own| own.to).chain([0]);
        let ends = phases.flat_map(|state| &layout.states[state].outcomes);
        let mut firsts = Vec::from_iter(
            ends.filter(|_| horizon.is_infinite()).map(|&(end, _)| layout.row(end, |_| 0.0)),
        );
        firsts.sort_unstable();
        firsts.dedup();
        let mut starts = DMatrix::from_fn(firsts.len() + 1, rows.holds.len(), |start, row| {
            f64::from(firsts.get(start) == Some(&row))
        });
        for &(end, chance) in &layout.states[0].outcomes {
            starts[(firsts.len(), layout.row(end, |_| 0.0))] = chance;
        }
        Self { rows, starts, state_of: layout.state_of.clone() }
    }

    fn key(&self) -> u64 {
        let rates = self.rows.rates.iter().map(|&(from, to, rate)| (from, to, rate.to_bits()));
        let starts = Vec::from_iter(self.starts.iter().map(|chance| chance.to_bits()));
        fingerprint(&(Vec::from_iter(rates), starts, &self.rows.holds))
    }

    fn is_solvable(&self) -> bool {
        !self.rows.holds.is_empty() && self.rows.exit_rates().sum::<f64>().is_finite()
    }
}

impl Guide {
    /// The events that `is_slow` marks are taken never to fire.
    pub fn new<M: Model>(
        model: &M,
        units: &[Unit],
        horizon: f64,
        is_slow: &[bool],
        work: &mut Work,
    ) -> Result<Self, Error> {
        let lay_out = |unit: &Unit| {
            let (layout, rows) = Layout::new(model, unit, horizon, is_slow);
            let chain = Chain::new(&layout, rows, horizon, is_slow);
            (layout, (chain.key(), chain))
        };
        let (mut layouts, chains): (Vec<_>, Vec<_>) = units.par_iter().map(lay_out).unzip();
        let keys = Vec::from_iter(chains.iter().map(|&(key, _)| key));
        let distinct = Vec::from_iter(FxHashMap::from_iter(chains));
        let exit_rates = distinct.iter().flat_map(|(_, chain)| chain.rows.exit_rates());
        let fastest = exit_rates.fold(horizon.recip(), f64::max);
        if !fastest.is_normal() || !distinct.iter().all(|(_, chain)| chain.is_solvable()) {
            return Err(Error::Unsuitable(
                "the units of the target have no rates to go by".to_owned(),
            ));
        }
        let first = -(fastest.log2() + FIRST_HALVINGS).ceil() as i32;
        let is_phased = is_slow.contains(&true);
        let solve = |(key, chain): &(u64, Chain)| {
            (*key, Arc::new(Profile::new(chain, first, horizon, is_phased)))
        };
        let mut profiles = FxHashMap::default();
        let mut bytes = 0;
        for some in distinct.chunks(UNITS_PER_CHECK) {
            work.check()?;
            let solved = Vec::from_par_iter(some.par_iter().map(solve));
            bytes += solved.iter().map(|(_, profile)| profile.outlook.bytes()).sum::<usize>();
            work.hold(bytes, "the guide of `failure-modes`")?;
            profiles.extend(solved);
        }
        let profiles = Vec::from_iter(keys.iter().map(|key| profiles[key].clone()));
        for (layout, profile) in layouts.iter_mut().zip(&profiles) {
            let homes =
                Vec::from_iter(layout.states.iter().map(|local| profile.is_home[local.first_row]));
            layout.settle_home(|state| homes[state]);
        }
        Ok(Self { layouts, profiles, first })
    }

    /// About how long a unit may take to come home.
    pub fn longest_stay_away(&self) -> f64 {
        let end = self.profiles.iter().map(|profile| profile.outlook.span.end).max().unwrap_or(0);
        f64::from(self.first + end as i32).exp2()
    }

    /// The time after which every unit's law is within `tolerance` of its limit.
    pub fn relaxation(&self, tolerance: f64) -> f64 {
        let last = self
            .profiles
            .iter()
            .filter_map(|profile| {
                profile.distances.iter().rposition(|&distance| distance > tolerance)
            })
            .max();
        last.map_or(0.0, |last| f64::from(self.first + last as i32 + 1).exp2())
    }
}

impl Profile {
    fn new(
        Chain { rows, starts, state_of }: &Chain,
        first: i32,
        horizon: f64,
        is_phased: bool,
    ) -> Self {
        let rows = &rows.dense();
        let course = Course::of(rows, starts, first, horizon);
        let times = course.laws.len();

        // Under a horizon, each time stands for about half of those up to the next.
        let shares = match horizon.is_finite() {
            true => course
                .laws
                .iter()
                .skip(1)
                .fold(course.laws[0].clone(), |mean, law| (mean + law) / 2.0),
            false => course.laws[times - 1].clone(),
        };
        let counted = if is_phased { 0 } else { starts.nrows() - 1 };
        let most = |laws: &DMatrix<f64>, reward: &DVector<f64>| {
            (laws * reward).iter().skip(counted).copied().fold(0.0, f64::max)
        };
        let laws = &course.laws[if horizon.is_finite() { 0 } else { times - 1 }..];
        let truths = rows.truths();
        let chance = laws.iter().map(|law| most(law, &truths)).fold(0.0, f64::max);
        let frequency = most(&shares, &rows.entry_rates());
        let mut dangers = vec![0.0_f64; state_of[state_of.len() - 1] + 1];
        for values in &course.values {
            state_of
                .iter()
                .zip(&values[0])
                .for_each(|(&state, &chance)| dangers[state] = dangers[state].max(chance));
        }
        let dangers = Vec::from_iter(state_of.iter().map(|&state| dangers[state]));
        let is_home = home(&shares, &dangers);
        Self {
            outlook: Outlook::new(rows, &course, &is_home, [chance, frequency], first),
            is_home,
            chance,
            frequency,
            distances: if horizon.is_finite() {
                Vec::new()
            } else {
                distances(rows, starts, &shares, state_of, first, times)
            },
        }
    }
}

/// `shares` has, for each start, the share of time in each row.
fn home(shares: &DMatrix<f64>, dangers: &[f64]) -> Vec<bool> {
    let mut order = Vec::from_iter(0..dangers.len());
    order.sort_by(|&a, &b| dangers[a].total_cmp(&dangers[b]));
    let mut is_home = vec![false; dangers.len()];
    for shares in shares.row_iter() {
        let mut sum = 0.0;
        let median = order.iter().find(|&&row| {
            sum += shares[row];
            sum >= HOME_SHARE
        });
        let limit = median.map_or(1.0, |&row| dangers[row]);
        // Near certainty, a margin would take in the states that are down.
        let limit = (HOME_MARGIN * limit).min(limit.midpoint(1.0));
        (0..dangers.len())
            .filter(|&row| dangers[row] <= limit && shares[row] > 0.0)
            .for_each(|row| is_home[row] = true);
    }
    is_home
}

fn distances(
    rows: &Rows,
    starts: &DMatrix<f64>,
    limits: &DMatrix<f64>,
    state_of: &[usize],
    first: i32,
    times: usize,
) -> Vec<f64> {
    let last = starts.nrows() - 1;
    let limit = limits.row(last);
    let mut start = DMatrix::zeros(1, state_of.len());
    for (own, &chance) in starts.row(last).iter().enumerate().filter(|&(_, &chance)| chance > 0.0) {
        let same = || (0..state_of.len()).filter(|&row| state_of[row] == state_of[own]);
        match same().map(|row| limit[row]).sum() {
            0.0 => start[own] += chance,
            total => same().for_each(|row| start[row] += chance * limit[row] / total),
        }
    }
    let mut distances = Vec::new();
    rows.for_each_time(first, |matrix| {
        distances.push((&start * matrix - limit).abs().sum() / 2.0);
        distances.len() < times
    });
    distances
}
