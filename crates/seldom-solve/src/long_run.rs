//! The limit distribution of any chain, reducible or not.

use crate::classes::{Classes, is_plainly_irreducible};
use crate::stationary::stationary;
use crate::{Chain, Error, Initial, Options, Solution};

impl Chain {
    /// The long-run share of time in each state, starting from `initial`.
    ///
    /// Transient states get zero, and each closed class its own stationary distribution times the
    /// probability of ending in it.
    pub fn long_run(
        &self,
        initial: &Initial,
        options: &Options,
    ) -> Result<Solution<Vec<f64>>, Error> {
        let count = self.state_count();
        self.check(initial, count)?;
        if is_plainly_irreducible(self) {
            return stationary(self, options);
        }
        let classes = Classes::find(self, initial.iter().map(|&(state, _)| state));
        if classes.of_state.iter().all(|&class| class == 0) {
            drop(classes);
            return stationary(self, options);
        }
        let mut members = vec![Vec::new(); classes.closed.len()];
        let mut rank = vec![0; count];
        for (state, rank) in rank.iter_mut().enumerate() {
            if let Some(class) = classes.closed_class(state) {
                *rank = members[class].len() as u32;
                members[class].push(state);
            }
        }
        let entered = self.class_probabilities(initial, &classes, options)?;
        let mut whole = entered.clone().map(|_| vec![0.0; count]);
        for (members, entered_with) in
            members.iter().zip(entered.value).filter(|(m, _)| !m.is_empty())
        {
            let mut class = Self::empty();
            for &state in members {
                class.push_row(self.moves(state).map(|(to, rate)| (rank[to], rate)));
            }
            let part = stationary(&class, options)?;
            for (&state, share) in members.iter().zip(part.value) {
                whole.value[state] = entered_with * share;
            }
            if entered.error + part.error > whole.error {
                whole.error = entered.error + part.error;
                whole.solver = part.solver;
            }
        }
        Ok(whole)
    }

    /// Whether each state is in a closed class that can be reached from `initial`.
    /// These are the states whose long-run share is positive, even where it underflows.
    pub fn recurrent(&self, initial: &Initial) -> Result<Vec<bool>, Error> {
        Ok(self.closed_classes(initial)?.iter().map(Option::is_some).collect())
    }

    /// For each recurrent state, a number that it shares with just the others of its closed class.
    pub fn closed_classes(&self, initial: &Initial) -> Result<Vec<Option<usize>>, Error> {
        self.check(initial, self.state_count())?;
        let classes = Classes::find(self, initial.iter().map(|&(state, _)| state));
        Ok((0..self.state_count()).map(|state| classes.closed_class(state)).collect())
    }

    /// The mean time in each state before a closed class is entered.
    pub fn transient_times(
        &self,
        initial: &Initial,
        options: &Options,
    ) -> Result<Solution<Vec<f64>>, Error> {
        let recurrent = self.recurrent(initial)?;
        let passage = self.passage(initial, |state| !recurrent[state]);
        Ok(passage.sojourn_times(options)?.map(|times| {
            let mut all = vec![0.0; recurrent.len()];
            passage.states.iter().zip(times).for_each(|(&state, time)| all[state as usize] = time);
            all
        }))
    }

    fn class_probabilities(
        &self,
        initial: &Initial,
        classes: &Classes,
        options: &Options,
    ) -> Result<Solution<Vec<f64>>, Error> {
        let mut probabilities = vec![0.0; classes.closed.len()];
        if !classes.closed[1..].contains(&true) {
            probabilities[0] = 1.0;
            return Ok(Solution::certain(probabilities));
        }
        let passage = self.passage(initial, |state| classes.closed_class(state).is_none());
        let sojourns = passage.sojourn_times(options)?;
        Ok(sojourns.map(|times| {
            for (state, probability) in passage.exits(self, initial, &times) {
                probabilities[classes.of_state[state] as usize] += probability;
            }
            probabilities
        }))
    }
}
