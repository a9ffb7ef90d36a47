//! Where a unit is at home. Any choice gives the right mean.
//!
//! Excursions are launched from home at random moments, so the risk must be about the same at every moment
//! there. Hence home has no state that is rare or dangerous, and no run-up to a calendar's harm.

use nalgebra::DMatrix;
use seldom_core::internal::Unit;
use seldom_core::{Distribution, Event, Model, Timing};

use super::ages::{is_timer, run_up};
use super::outlook::Course;
use super::unit::{Layout, Setting};

/// Home is the least dangerous states that have this share of the time, and any that are at most this
/// many times as dangerous as those.
const HOME_SHARE: f64 = 0.5;
const MARGIN: f64 = 3.0;

/// But for the rarest of them, up to this share of the time. A launch would seldom find the unit there.
const RARE_SHARE: f64 = 0.03;

/// An age with less cumulative hazard is not rare because the clock runs out.
const EARLY_HAZARD: f64 = 0.1;

/// For each state, the most that ever lies ahead of it: the chance of being down, and the rate of going down.
pub(super) fn dangers(course: &Course, state_of: &[usize]) -> Vec<[f64; 2]> {
    let mut dangers = vec![[0.0_f64; 2]; state_of.last().map_or(0, |last| last + 1)];
    for values in &course.values {
        for (row, &state) in state_of.iter().enumerate() {
            dangers[state] = [0, 1].map(|lane| dangers[state][lane].max(values[lane][row]));
        }
    }
    dangers
}

/// Whether each row is at home. `shares` has, for each start, the share of time in each row.
pub(super) fn rows(shares: &DMatrix<f64>, dangers: &[[f64; 2]], state_of: &[usize]) -> Vec<bool> {
    let mut is_home = vec![false; dangers.len()];
    for row_shares in shares.row_iter() {
        let mut shares = vec![0.0; dangers.len()];
        state_of.iter().zip(row_shares.iter()).for_each(|(&state, share)| shares[state] += share);
        let running_sums = |states: &[usize]| {
            Vec::from_iter(states.iter().scan(0.0, |sum, &state| {
                *sum += shares[state];
                Some(*sum)
            }))
        };
        let mut states = Vec::from_iter((0..dangers.len()).filter(|&state| shares[state] > 0.0));
        states.sort_by(|&a, &b| dangers[a][0].total_cmp(&dangers[b][0]));
        let median = running_sums(&states).partition_point(|&sum| sum < HOME_SHARE);
        let limit = states.get(median).map_or(1.0, |&state| dangers[state][0]);
        // Near certainty, a margin would take in the states that are down.
        let limit = (MARGIN * limit).min(limit.midpoint(1.0));
        states.retain(|&state| dangers[state][0] <= limit);
        states.sort_by(|&a, &b| shares[a].total_cmp(&shares[b]));
        let rare = running_sums(&states).partition_point(|&sum| sum <= RARE_SHARE);
        states[rare..].iter().for_each(|&state| is_home[state] = true);
    }
    state_of.iter().map(|&state| is_home[state]).collect()
}

/// The punctual clocks whose end may make the unit far more dangerous. What fails just
/// before such a moment counts for far more than what fails at any other.
pub(super) fn harmful_clocks<M: Model>(
    model: &M,
    unit: &Unit,
    layout: &Layout,
    dangers: &[[f64; 2]],
    setting: &Setting<'_>,
) -> Vec<Event> {
    let tangible = || (0..layout.states.len()).filter(|&state| layout.is_tangible(state));
    let is_punctual = |event: Event| match model.timing(event) {
        Timing::Delay(law, _) => {
            law.mean() < setting.horizon && run_up(law, setting.shortest).next().is_some()
        }
        Timing::Exponential | Timing::Immediate { .. } => false,
    };
    let harms = |state: usize, event: Event| {
        let ends =
            layout.after(state, event).into_iter().flat_map(|own| &layout.states[own.to].outcomes);
        ends.into_iter().any(|&(end, _)| {
            layout.states[end].holds && !layout.states[state].holds
                || (0..2).any(|lane| dangers[end][lane] > MARGIN * dangers[state][lane])
        })
    };
    let is_harmful = |&event: &Event| {
        !setting.is_slow[event] && is_punctual(event) && tangible().any(|state| harms(state, event))
    };
    unit.private.iter().copied().filter(is_harmful).collect()
}

/// The ages that are seldom reached, from which a unit is not at home: of a life that pauses, since what one outage
/// has used up is still gone in the next, and of a timer that is as a rule stopped long before its end. `usual` has
/// the share of time in each row.
pub(super) fn rare_ages<M: Model>(
    model: &M,
    unit: &Unit,
    layout: &Layout,
    usual: &[f64],
) -> Vec<(Event, f64)> {
    let rare_age = |&clock: &Event| {
        let ages =
            || (0..usual.len()).filter_map(|row| Some((layout.age_in(row, clock)?, usual[row])));
        let is_rare = |&from: &f64| {
            ages().filter(|&(age, _)| age >= from).map(|(_, share)| share).sum::<f64>()
                <= RARE_SHARE
        };
        let mut starts = Vec::from_iter(ages().map(|(age, _)| age));
        starts.sort_by(f64::total_cmp);
        starts.dedup();
        Some((clock, starts.into_iter().find(is_rare)?))
    };
    let matters = |&(clock, age): &(Event, f64)| {
        let is_overrun = |law: &dyn Distribution| {
            is_timer(law) && age > 0.0 && law.cumulative_hazard(age) < EARLY_HAZARD
        };
        layout.paused.contains(&clock)
            || matches!(model.timing(clock), Timing::Delay(law, _) if is_overrun(law))
    };
    unit.private.iter().filter_map(rare_age).filter(matters).collect()
}
