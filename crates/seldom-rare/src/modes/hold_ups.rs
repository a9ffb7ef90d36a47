//! Accounts for a crew or a stock that is taken for long, so that the repairs of all its other units wait.
//!
//! No cut steers that, so it shows only if a main path meets it. Until some have, what it may add is bounded by
//! what the units would do if they were never repaired.

use std::collections::BTreeMap;
use std::f64::consts::LN_2;
use std::ops::Range;

use nalgebra::{DVector, RowDVector};
use rayon::prelude::*;
use seldom_core::internal::Resource;
use seldom_core::{Error, Model, Work};

use super::outlook::Rows;
use super::probes;
use super::profile::Risk;
use super::{Channel, Plan};

/// Hold-ups have been seen once launches can be expected to have been made in this many.
const FEWEST_MET: f64 = 3.0;

/// The mean length of those that end between one time and twice that, as a multiple of the first.
const MEAN_LENGTH: f64 = 1.5;

/// A larger crew is no likelier to be all taken than one of this size.
const MOST_MEMBERS: u32 = 1000;

/// What a unit does with its resource for some time.
#[derive(Debug, Clone, Copy)]
pub(super) struct Occupation {
    /// How often it keeps it for longer.
    rate: f64,
    /// Its risk after that long without it.
    risk: Risk,
}

/// For each time whose logarithm to base 2 is in `levels`. `usual` is the unit's law, and the next two are by row.
pub(super) fn occupations(
    rows: &Rows,
    usual: &RowDVector<f64>,
    occupies: &[bool],
    dangers: &[f64],
    levels: Range<i32>,
    work: &mut Work,
) -> Result<Vec<Occupation>, Error> {
    if !occupies.contains(&true) {
        return Ok(Vec::new());
    }
    let is_free = Vec::from_iter(occupies.iter().map(|occupies| !occupies));
    let taken = DVector::from_iterator(
        occupies.len(),
        occupies.iter().map(|&occupies| f64::from(occupies)),
    );
    let free = usual.zip_map(&taken.transpose(), |share, taken| share * (1.0 - taken));
    let takings = (&free * &rows.rates).component_mul(&taken.transpose());
    let mut rates = Vec::new();
    rows.stopped_in(&is_free).for_each_time(levels.start, work, |matrix| {
        rates.push((&takings * matrix * &taken)[0]);
        rates.len() < levels.len()
    })?;
    let mends = |from: usize, to: usize| occupies[from] && dangers[to] < dangers[from];
    let rates_unmended =
        rows.rates.map_with_location(|from, to, rate| if mends(from, to) { 0.0 } else { rate });
    let unmended = Rows { rates: rates_unmended, holds: rows.holds.clone() };
    let [truths, entry_rates] = [rows.truths(), unmended.entry_rates()];
    let mut occupations = Vec::new();
    unmended.for_each_time(levels.start, work, |matrix| {
        let law = usual * matrix;
        let risk = Risk { chance: (&law * &truths)[0], frequency: (&law * &entry_rates)[0] };
        occupations.push(Occupation { rate: rates[occupations.len()], risk });
        occupations.len() < levels.len()
    })?;
    Ok(occupations)
}

/// From how often one member of a crew is kept for longer than each `length`, how often all are at once.
fn of_all(resource: Resource, rates: &[f64], length: impl Fn(usize) -> f64) -> Vec<f64> {
    let Resource::Pool(_, size) = resource else { return vec![0.0; rates.len()] };
    let all = |time: usize| {
        let later = rates.windows(2).enumerate().skip(time);
        let kept: f64 = later
            .map(|(own, rates)| (rates[0] - rates[1]) * (MEAN_LENGTH * length(own) - length(time)))
            .sum();
        (1..size.min(MOST_MEMBERS))
            .fold(rates[time], |rate, others| rate * (kept / f64::from(others)).min(1.0))
    };
    (0..rates.len()).map(all).collect()
}

/// For each resource, how often it is held up for longer than each `length`. The last is zero.
fn rates_by_resource<M: Model>(
    plan: &Plan<'_, M>,
    length: impl Fn(usize) -> f64 + Copy,
    work: &mut Work,
) -> Result<BTreeMap<Resource, Vec<f64>>, Error> {
    let profiles = &plan.guide.profiles;
    let times = profiles.iter().map(|profile| profile.occupations.len()).max().unwrap_or(0);
    let mut by_resource = BTreeMap::new();
    for (unit, profile) in plan.structure.units().iter().zip(profiles) {
        let Some(resource) = unit.resource else { continue };
        let rates = by_resource.entry(resource).or_insert_with(|| vec![0.0; times + 1]);
        rates.iter_mut().zip(&profile.occupations).for_each(|(sum, own)| *sum += own.rate);
    }
    by_resource.iter_mut().for_each(|(&resource, rates)| *rates = of_all(resource, rates, length));
    for wait in probes::waits(plan, work)? {
        let rates = by_resource.get_mut(&wait.resource).into_iter().flatten().take(times);
        rates
            .enumerate()
            .take_while(|&(time, _)| length(time) <= wait.length)
            .for_each(|(_, rate)| *rate += wait.rate);
    }
    Ok(by_resource)
}

/// The hold-ups that have lasted for about one length.
struct HoldUp {
    length: f64,
    /// How often one lasts at least that long.
    rate: f64,
    /// What they may add to the mean score of the first channel.
    harm: f64,
}

pub(super) struct HoldUps(Vec<HoldUp>);

impl HoldUps {
    pub fn of<M: Model>(plan: &Plan<'_, M>, work: &mut Work) -> Result<Self, Error> {
        let profiles = &plan.guide.profiles;
        let length = |time: usize| plan.guide.time(time).min(plan.horizon);
        let by_resource = rates_by_resource(plan, length, work)?;
        let times = by_resource.values().map(|rates| rates.len() - 1).max().unwrap_or(0);
        let rates = |time: usize| by_resource.values().map(move |rates| rates[time]);
        let times = (0..times).take_while(|&time| rates(time).any(|rate| rate > 0.0)).count();
        let hold_up = |time: usize| {
            let risks = Vec::from_iter(profiles.iter().map(|profile| {
                profile
                    .occupations
                    .get(time)
                    .or(profile.occupations.last())
                    .map_or(profile.risk, |own| own.risk)
            }));
            let score =
                Channel::new(plan.channels[0].score, &plan.tree, &risks, plan.horizon).predicted();
            // The times double, so each stands for a stretch of `ln 2` times itself.
            let share = rates(time).fold(0.0, f64::max) * LN_2 * length(time);
            HoldUp { length: length(time), rate: rates(time).sum(), harm: share * score }
        };
        Ok(Self((0..times).into_par_iter().map(hold_up).collect()))
    }

    /// A warning if those that so many `launches` over this `time` would hardly meet may add more than `tolerance`.
    pub fn doubt(&self, launches: f64, time: f64, tolerance: f64) -> Option<String> {
        let unseen =
            || self.0.iter().filter(|own| own.rate * time.min(launches * own.length) < FEWEST_MET);
        let worst = unseen().max_by(|a, b| a.harm.total_cmp(&b.harm))?;
        (unseen().map(|own| own.harm).sum::<f64>() > tolerance).then(|| format!(
            "do not trust the interval: a shared crew or stock may hold up repairs for {:.0e} time units, which is too rare to have been seen; solve it exactly, or share less",
            worst.length
        ))
    }
}
