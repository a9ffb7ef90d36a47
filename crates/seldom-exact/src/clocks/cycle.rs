//! Whether a net keeps in step with a calendar for ever, and after what time that repeats.

use rustc_hash::FxHashSet;
use seldom_core::Event;

use super::graph::{Graph, Target};
use super::rules::Outlet;

/// Times that agree to this share are the same but for rounding, even as sums of many periods.
pub(crate) const SAME_TIME: f64 = 1e-13;

/// Two times have no common multiple worth following if it takes more repeats than this.
const MOST_REPEATS: f64 = 1e5;

/// The least whole numbers by which `one` and `other` must be multiplied to agree, by continued fractions.
pub(crate) fn repeats(one: f64, other: f64) -> Option<[f64; 2]> {
    let mut rest = other / one;
    let mut earlier = [1.0, 0.0];
    let mut latest = [rest.floor(), 1.0];
    while latest[0].max(latest[1]) <= MOST_REPEATS {
        if (latest[0] * one - latest[1] * other).abs() <= SAME_TIME * latest[1] * other {
            return Some(latest);
        }
        rest = rest.fract().recip();
        let next = [0, 1].map(|side| rest.floor() * latest[side] + earlier[side]);
        earlier = std::mem::replace(&mut latest, next);
    }
    None
}

pub(crate) fn common_multiple(one: f64, other: f64) -> Option<f64> {
    repeats(one, other).map(|[times, _]| times * one)
}

impl Graph {
    /// The first state of each closed class in which no regeneration comes at a random time.
    fn in_step(&self, classes: &[Option<usize>]) -> Vec<usize> {
        let drifts = |state: usize| {
            let Some(period) = self.states[state].setting.period else { return true };
            // A pause at a random time shifts the period only by its own length.
            let is_random = |(outlet, to): (Outlet, Target)| {
                let setting = self.states[to.state].setting;
                outlet != Outlet::Ending
                    && if to.is_fresh {
                        self.rules.holder(setting) != Some(period)
                    } else {
                        setting.period != Some(period)
                    }
            };
            self.edges(state).any(is_random)
        };
        let recurrent = || (0..classes.len()).filter(|&state| classes[state].is_some());
        let mut seen: FxHashSet<_> =
            recurrent().filter(|&state| drifts(state)).map(|state| classes[state]).collect();
        recurrent().filter(|&state| seen.insert(classes[state])).collect()
    }

    /// A fixed delay by which the net keeps in step.
    pub fn calendar(&self, classes: &[Option<usize>]) -> Option<Event> {
        let class = classes[*self.in_step(classes).first()?];
        let members = self.states.iter().zip(classes).filter(|&(_, own)| *own == class);
        members.filter_map(|(state, _)| self.rules.periods[state.setting.period?].ender).next()
    }

    /// The time after which all the classes that keep in step repeat.
    pub fn cycle(&self, classes: &[Option<usize>]) -> Option<f64> {
        let mut cycles = self.in_step(classes).into_iter().map(|first| self.cycle_from(first));
        let first = cycles.next()??;
        cycles.try_fold(first, |all, cycle| common_multiple(all, cycle?))
    }

    /// The greatest time that divides that of every way round a class.
    fn cycle_from(&self, first: usize) -> Option<f64> {
        let mut times = vec![f64::NAN; self.states.len()];
        times[first] = 0.0;
        let mut reached = vec![first];
        let mut cycle = None;
        for position in 0.. {
            let Some(&state) = reached.get(position) else { break };
            let length = self.rules.periods[self.states[state].setting.period?].length;
            for (outlet, to) in self.edges(state) {
                let time = times[state] + if outlet == Outlet::Ending { length } else { 0.0 };
                let gap = (time - times[to.state]).abs();
                if gap.is_nan() {
                    times[to.state] = time;
                    reached.push(to.state);
                } else if gap > SAME_TIME * time {
                    cycle = Some(cycle.map_or(Some(gap), |cycle| {
                        repeats(cycle, gap).map(|[_, parts]| cycle / parts)
                    })?);
                }
            }
        }
        cycle
    }
}
