//! First passages, through a chain that starts again each time that it is absorbed.
//!
//! The usual linear system for absorption is as ill-conditioned as the event is rare. The
//! stationary distribution of the renewed chain gives the same answers with no subtraction.

use crate::chain::ABSENT;
use crate::classes::Classes;
use crate::options::SMALLEST;
use crate::stationary::stationary;
use crate::{Chain, Error, Initial, Options, Solution};

/// How far above underflow the share that divides all others must be, to have kept its digits.
const HEADROOM: f64 = 1e10;

/// The part of a chain that is visited before it first leaves a set.
pub(crate) struct Passage {
    /// State 0 stands for everything outside, and leads to the initial states at a total rate of 1.
    pub renewed: Chain,
    /// The original state of each of the others.
    pub states: Vec<u32>,
    index: Vec<u32>,
}

impl Chain {
    pub(crate) fn passage(&self, initial: &Initial, inside: impl Fn(usize) -> bool) -> Passage {
        let mut states = Vec::new();
        let mut index = vec![ABSENT; self.state_count()];
        let mut number = |state: usize, states: &mut Vec<u32>| {
            if index[state] == ABSENT {
                states.extend(inside(state).then_some(state as u32));
                index[state] = if inside(state) { states.len() as u32 } else { 0 };
            }
            index[state]
        };
        let mut renewed = Self::empty();
        let starts = initial.iter().map(|&(state, p)| (number(state, &mut states), p));
        renewed.push_row(starts.filter(|&(to, _)| to != 0));
        while let Some(&state) = states.get(renewed.state_count() - 1) {
            renewed
                .push_row(self.moves(state as usize).map(|(to, r)| (number(to, &mut states), r)));
        }
        Passage { renewed, states, index }
    }

    /// The mean time from `initial` until a `target` state is first entered.
    /// It is infinite if the chain can avoid them for ever.
    pub fn mean_time_to(
        &self,
        initial: &Initial,
        target: &[bool],
        options: &Options,
    ) -> Result<Solution<f64>, Error> {
        self.check(initial, target.len())?;
        let passage = self.passage(initial, |state| !target[state]);
        if Classes::find(&passage.renewed, [0]).closed.len() > 1 {
            return Ok(Solution::certain(f64::INFINITY));
        }
        Ok(passage.sojourn_times(options)?.map(|times| times.iter().fold(0.0, |sum, t| sum + t)))
    }

    /// The probability of entering a `target` state no later than a `stop` state.
    pub fn hit_before(
        &self,
        initial: &Initial,
        target: &[bool],
        stop: &[bool],
        options: &Options,
    ) -> Result<Solution<f64>, Error> {
        self.check(initial, target.len())?;
        self.check(initial, stop.len())?;
        let undecided = self.passage(initial, |state| !target[state] && !stop[state]);
        // A state that cannot get back to state 0 meets neither set.
        let classes = Classes::find(&undecided.renewed, [0]).of_state;
        let passage = self.passage(initial, |state| {
            let index = undecided.index[state];
            index != 0 && classes[index as usize] == classes[0]
        });
        let sojourns = passage.sojourn_times(options)?;
        let hits =
            passage.exits(self, initial, &sojourns.value).filter(|&(state, _)| target[state]);
        match hits.map(|(_, probability)| probability).reduce(|sum, p| sum + p) {
            None => Ok(Solution::certain(0.0)),
            Some(sum) if sum < SMALLEST => Err(Error::OutOfRange),
            Some(sum) => Ok(sojourns.map(|_| sum)),
        }
    }
}

impl Passage {
    /// The expected time in each inner state. Every one of them must be able to leave.
    pub fn sojourn_times(&self, options: &Options) -> Result<Solution<Vec<f64>>, Error> {
        let mut shares = stationary(&self.renewed, options)?;
        let outside = shares.value.remove(0);
        if outside < HEADROOM * SMALLEST {
            return Err(Error::OutOfRange);
        }
        shares.value.iter_mut().for_each(|share| *share /= outside);
        shares.error *= 2.0;
        Ok(shares)
    }

    /// The ways out: each first state outside, with a probability of getting there.
    pub fn exits<'a>(
        &'a self,
        chain: &'a Chain,
        initial: &'a Initial,
        times: &'a [f64],
    ) -> impl Iterator<Item = (usize, f64)> + 'a {
        let flows = self.states.iter().zip(times).flat_map(|(&state, &time)| {
            chain.moves(state as usize).map(move |(to, rate)| (to, time * rate))
        });
        initial.iter().copied().chain(flows).filter(|&(state, _)| self.index[state] == 0)
    }

    /// The chain with state 0 absorbing, and the initial distribution on it.
    pub fn absorbing(&self, initial: &Initial) -> (Chain, Vec<(usize, f64)>) {
        let mut chain = Chain::empty();
        chain.push_row([]);
        for state in 1..self.renewed.state_count() {
            chain.push_row(self.renewed.moves(state).map(|(to, rate)| (to as u32, rate)));
        }
        (chain, initial.iter().map(|&(state, p)| (self.index[state] as usize, p)).collect())
    }
}
