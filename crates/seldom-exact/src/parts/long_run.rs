//! Long-run measures, from each part's shares of time and the flows between its classes.

use std::collections::BTreeMap;

use seldom_core::Quantity;
use seldom_solve::{Options, SMALLEST, Side, Solution};
use seldom_structure::formula::is_condition;
use seldom_structure::{Change, LEAST_CHANCE, Limits, both};

use super::composite::{Composite, Grouping, Law, Variable};
use super::plan::{Combination, in_range};
use super::session::Session;
use crate::chain::StateSpace;
use crate::error::Error;
use crate::query::{Finding, Query, mean_stay};

/// How often a variable moves between each two of its classes.
enum Flows {
    Solved(Vec<([usize; 2], f64)>),
    /// It has two classes, and this unknown is the mean time between entries into the second.
    Estimated(usize),
}

/// The long-run share of each marking, which is zero only if it is left for good.
fn shares(space: &StateSpace, options: &Options) -> Result<Solution<Vec<f64>>, Error> {
    let mut shares = space.long_run(options)?.clone();
    if shares.value.iter().any(|&share| share < SMALLEST) {
        let recurrent = shares.value.iter_mut().zip(space.chain.recurrent(&space.initial)?);
        recurrent
            .filter(|&(_, recurs)| recurs)
            .for_each(|(share, _)| *share = share.max(LEAST_CHANCE));
    }
    Ok(shares)
}

impl Variable {
    /// The long-run share of each class in this chain.
    pub fn shares_in(
        &self,
        space: &StateSpace,
        options: &Options,
    ) -> Result<Solution<Vec<f64>>, Error> {
        Ok(shares(space, options)?.map(|shares| {
            let mut law = vec![0.0; self.class_count()];
            self.class_of.iter().zip(shares).for_each(|(&class, share)| law[class] += share);
            let total: f64 = law.iter().sum();
            law.into_iter().map(|share| share / total).collect()
        }))
    }

    pub fn long_run(&self, options: &Options) -> Result<Solution<Vec<f64>>, Error> {
        self.shares_in(self.part.chain_for(Quantity::LongRun)?, options)
    }

    fn flows(&self, options: &Options) -> Result<Vec<([usize; 2], f64)>, Error> {
        let space = self.part.chain_for(Quantity::LongRun)?;
        let mut flows: BTreeMap<[usize; 2], f64> = BTreeMap::new();
        for (from, share) in shares(space, options)?.value.into_iter().enumerate() {
            for (to, rate) in
                space.chain.moves(from).filter(|&(to, _)| self.class_of[to] != self.class_of[from])
            {
                *flows.entry([from, to].map(|state| self.class_of[state])).or_default() +=
                    both(share, rate);
            }
        }
        Ok(flows.into_iter().collect())
    }
}

/// Long-run shares multiply only if at most one part keeps to a calendar: two such stay in step.
pub(super) fn check_drift<'v>(variables: impl Iterator<Item = &'v Variable>) -> Result<(), Error> {
    let mut calendars = variables.filter_map(|variable| variable.part.calendar());
    let Some((one, other)) = calendars.next().zip(calendars.next()) else { return Ok(()) };
    let other = if one == other { "a copy of it".to_owned() } else { format!("`{other}`") };
    Err(Error::Declined(format!(
        "the fixed delays of `{one}` and {other} may keep their parts in step"
    )))
}

impl Session<'_> {
    pub fn long_run(&mut self, query: &Query) -> Result<Combination, Error> {
        if self.pieces_read(&query.reward).len() <= 1 {
            return self.jointly(query);
        }
        let Query { quantity, side, .. } = *query;
        let is_reward =
            quantity == Quantity::LongRun && side == Side::Event && !is_condition(&query.reward);
        let mut composite = self.out_of_step(&if is_reward {
            query.reward.clone()
        } else {
            query.reward.clone().truth()
        })?;
        let mut laws = Vec::new();
        let mut flows = Vec::new();
        for variable in &composite.variables {
            let law =
                self.law(variable, variable.long_run(&self.budget.solver), Quantity::LongRun)?;
            if quantity != Quantity::LongRun {
                flows.push(self.flows(variable, &law)?);
            }
            laws.push(law);
        }
        if !is_reward {
            composite = composite.with_structure(&self.budget.diagrams)?;
        }
        let never_holds = composite.never_holds();
        Ok(Box::new(move |estimates, budget| {
            let laws = composite.given(&laws, estimates);
            let frequency = || composite.frequency(&laws, &flows, estimates, &budget.diagrams);
            let solution = match quantity {
                Quantity::MeanTimeBetween => frequency()?.map(f64::recip),
                Quantity::MeanStay => {
                    mean_stay(composite.mean(&laws, side, &budget.diagrams)?, frequency()?)?
                }
                _ => composite.mean(&laws, side, &budget.diagrams)?,
            };
            Ok((solution, never_holds.or_else(|| composite.holds_for_good(&laws))))
        }))
    }

    /// Joins the parts that may keep in step, if they can then be simulated as one.
    fn out_of_step(&mut self, formula: &seldom_expr::Formula) -> Result<Composite, Error> {
        let mut grouping = Grouping::apart(self.parts.partition.pieces.len());
        let composite = self.factor(formula, &grouping)?;
        let Err(obstacle) =
            check_drift(composite.spread(&composite.variables).map(|variable| &**variable))
        else {
            return Ok(composite);
        };
        self.allow_unknown(obstacle)?;
        let factors =
            composite.factored.factors().iter().zip(composite.spread(&composite.variables));
        let in_step = factors.filter(|(_, variable)| variable.part.calendar().is_some());
        grouping.join(in_step.map(|(factor, _)| factor.group).collect(), false);
        self.factor(formula, &grouping)
    }

    fn flows(&mut self, variable: &Variable, law: &Law) -> Result<Flows, Error> {
        match (law, variable.class_count()) {
            (Law::Solved(_), _) => variable.flows(&self.budget.solver).map(Flows::Solved),
            (Law::Estimated(_), 1) => Ok(Flows::Solved(Vec::new())),
            (Law::Estimated(_), 2) => {
                self.unknowns.push(variable.unknown(Quantity::MeanTimeBetween, 1));
                Ok(Flows::Estimated(self.unknowns.len() - 1))
            }
            (Law::Estimated(_), _) => Err(Error::Declined(format!(
                "{} is more than just up or down to the rest",
                variable.part.name()
            ))),
        }
    }
}

impl Composite {
    fn frequency(
        &self,
        laws: &[Solution<Vec<f64>>],
        flows: &[Flows],
        estimates: &[f64],
        limits: &Limits,
    ) -> Result<Solution<f64>, Error> {
        let structure =
            self.structure.as_ref().ok_or_else(|| Error::input("a reward has no frequency"))?;
        let mut changes = Vec::new();
        for (variable, flows) in self.spread(flows).enumerate() {
            let change =
                |&([from, to], flow): &([usize; 2], f64)| (Change { variable, from, to }, flow);
            match *flows {
                Flows::Solved(ref flows) => changes.extend(flows.iter().map(change)),
                Flows::Estimated(unknown) => {
                    changes.extend(
                        [[0, 1], [1, 0]]
                            .map(|classes| change(&(classes, estimates[unknown].recip()))),
                    );
                }
            }
        }
        let plain = self.chances_of(laws);
        let frequency = structure.frequency(&plain, &changes, limits)?;
        // A fast move magnifies a chance that has underflowed.
        let chains = self.variables.iter().flat_map(|variable| &variable.part.space);
        let fastest =
            chains.flat_map(|space| space.chain.exit_rates()).copied().fold(1.0, f64::max);
        in_range(both(frequency, fastest.recip()))?;
        // A failure needs the rest to be up, and some of it down, so it has the errors of both sides.
        let mut error = laws.iter().map(|law| law.error).fold(0.0, f64::max);
        for side in [Side::Event, Side::Complement] {
            error += self.unchecked_mean(laws, side, limits)?.error;
        }
        Ok(Solution::new(frequency, error, "parts"))
    }

    fn holds_for_good(&self, laws: &[Solution<Vec<f64>>]) -> Option<Finding> {
        let structure = self.structure.as_ref()?;
        let plain = self.chances_of(laws);
        (structure.chances(&plain).fails == 0.0).then_some(Finding::HoldsForGood)
    }

    /// A stopped part has a class for its target even if it never gets there.
    pub fn never_holds(&self) -> Option<Finding> {
        let possible = |variable: &std::sync::Arc<Variable>| {
            let mut law = vec![f64::from(variable.class_of.is_empty()); variable.class_count()];
            variable.class_of.iter().for_each(|&class| law[class] = 1.0);
            law.iter().map(|chance| chance / law.len() as f64).collect()
        };
        let laws: Vec<Vec<f64>> = self.variables.iter().map(possible).collect();
        let chances = self.structure.as_ref()?.chances(&Vec::from_iter(self.spread(&laws)));
        (chances.holds == 0.0).then_some(Finding::NeverHolds)
    }
}
