//! What is known of each unit on its own: where it is at home, how likely it is to be down, and its outlook.

use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use seldom_core::internal::Unit;
use seldom_core::{Error, Event, Model, Timing, Work};

use super::home::{harmful_clocks, rare_ages};
use super::outlook::{FIRST_HALVINGS, Until};
use super::phases::Phases;
use super::profile::{Chain, Profile};
use super::unit::{Layout, Setting};

/// Distinct units that are solved between looks at the memory.
const UNITS_AT_ONCE: usize = 64;

pub(super) struct Guide {
    pub layouts: Vec<Layout>,
    pub profiles: Vec<Arc<Profile>>,
    /// The outlooks' first time is 2 to the power of this.
    pub first: i32,
}

/// Solves each distinct chain once.
struct Solver {
    until: Until,
    first: i32,
    profiles: FxHashMap<u64, Arc<Profile>>,
}

impl Solver {
    fn solve(&mut self, chains: Vec<Chain>, work: &mut Work) -> Result<Vec<Arc<Profile>>, Error> {
        let keys = Vec::from_par_iter(chains.par_iter().map(Chain::key));
        let mut distinct = Vec::from_iter(FxHashMap::from_iter(keys.iter().copied().zip(chains)));
        let mut bytes: usize = self.profiles.values().map(|profile| profile.outlook.bytes()).sum();
        for some in distinct.chunks_mut(UNITS_AT_ONCE) {
            let solved = work.in_parallel(some, |(key, chain), work| {
                Ok((*key, Arc::new(Profile::new(chain, self.first, self.until, work)?)))
            })?;
            bytes += solved.iter().map(|(_, profile)| profile.outlook.bytes()).sum::<usize>();
            work.hold(bytes, "the guide of `failure-modes`")?;
            self.profiles.extend(solved);
        }
        Ok(keys.iter().map(|key| self.profiles[key].clone()).collect())
    }
}

impl Guide {
    pub fn new<M: Model>(
        model: &M,
        units: &[Unit],
        horizon: f64,
        phases: &Phases,
        work: &mut Work,
    ) -> Result<Self, Error> {
        let [shortest, longest] = extreme_means(model, units);
        let setting = Setting { horizon, is_slow: &phases.is_slow, shortest, longest };
        let lay_out =
            |unit: usize, harmful: &[Event]| lay_out(model, units, unit, &setting, phases, harmful);
        let (layouts, chains): (Vec<_>, Vec<_>) =
            (0..units.len()).into_par_iter().map(|unit| lay_out(unit, &[])).unzip();
        let exit_rates = chains.iter().flat_map(|chain| chain.rows.exit_rates());
        let fastest = exit_rates.fold(horizon.recip(), f64::max);
        if !fastest.is_normal() || !chains.iter().all(Chain::is_solvable) {
            return Err(Error::Unsuitable(
                "the units of the target have no rates to go by".to_owned(),
            ));
        }
        let first = -(fastest.log2() + FIRST_HALVINGS).ceil() as i32;
        let until = match horizon {
            f64::INFINITY if phases.are_several => Until::Plateau,
            f64::INFINITY => Until::Limit,
            _ => Until::Horizon(horizon),
        };
        let mut solver = Solver { until, first, profiles: FxHashMap::default() };
        let mut guide = Self { layouts, profiles: solver.solve(chains, work)?, first };
        (0..units.len()).for_each(|unit| guide.settle_home(unit));

        // Which clocks do harm is known only now. Their units are solved again, with the run-ups away from home.
        let with_run_ups = |unit: usize| {
            let rough = &guide.layouts[unit];
            let harmful =
                harmful_clocks(model, &units[unit], rough, &guide.profiles[unit].dangers, &setting);
            let rare_ages = rare_ages(model, &units[unit], rough, &guide.profiles[unit].usual);
            let (mut layout, mut chain) =
                (harmful.len() + rare_ages.len() > 0).then(|| lay_out(unit, &harmful))?;
            layout.add_rare_ages(&rare_ages);
            let is_home = |(row, &state): (usize, &usize)| {
                rough.states[state].is_home && !layout.is_run_up(row)
            };
            chain.is_home = Some(layout.state_of.iter().enumerate().map(is_home).collect());
            Some(((unit, layout), chain))
        };
        let (layouts, chains): (Vec<_>, Vec<_>) =
            (0..units.len()).into_par_iter().filter_map(with_run_ups).unzip();
        for ((unit, layout), profile) in layouts.into_iter().zip(solver.solve(chains, work)?) {
            guide.layouts[unit] = layout;
            guide.profiles[unit] = profile;
            guide.settle_home(unit);
        }
        Ok(guide)
    }

    fn settle_home(&mut self, unit: usize) {
        let is_home = &self.profiles[unit].is_home;
        let layout = &mut self.layouts[unit];
        let homes = Vec::from_iter(layout.states.iter().map(|local| is_home[local.first_row]));
        layout.settle_home(|state| homes[state]);
    }

    /// The time with this number in the outlooks.
    #[inline]
    pub fn time(&self, number: usize) -> f64 {
        f64::from(self.first + number as i32).exp2()
    }

    /// About how long a unit may take to come home.
    pub fn longest_stay_away(&self) -> f64 {
        let end = self.profiles.iter().map(|profile| profile.outlook.span.end).max().unwrap_or(0);
        self.time(end)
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
        last.map_or(0.0, |last| self.time(last + 1))
    }
}

fn lay_out<M: Model>(
    model: &M,
    units: &[Unit],
    unit: usize,
    setting: &Setting<'_>,
    phases: &Phases,
    harmful: &[Event],
) -> (Layout, Chain) {
    let (layout, mut rows) = Layout::new(model, &units[unit], setting, harmful);
    if phases.is_undone[unit] {
        // Going back to the start must not lead into another phase.
        let has_one_phase = phases.one_way[unit].is_empty() && !phases.start_decides;
        let starts = layout.states[0].outcomes.iter().map(|&(start, _)| &layout.states[start]);
        let start = starts
            .filter(|local| has_one_phase && !local.holds)
            .map(|local| local.first_row)
            .next();
        rows.undo_entries(start, setting.shortest);
    }
    let chain = Chain::new(&layout, rows, setting);
    (layout, chain)
}

fn extreme_means<M: Model>(model: &M, units: &[Unit]) -> [f64; 2] {
    let moves = units.iter().flat_map(|unit| &unit.states).flat_map(|state| &state.moves);
    let mean = |&(event, rate, _): &(Event, f64, usize)| match model.timing(event) {
        Timing::Exponential => rate.recip(),
        Timing::Delay(law, _) => law.mean(),
        Timing::Immediate { .. } => 0.0,
    };
    let means = moves.map(mean).filter(|&mean| mean > 0.0);
    means.fold([f64::INFINITY, 0.0], |[least, most], mean| [least.min(mean), most.max(mean)])
}
