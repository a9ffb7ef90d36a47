//! Long-run measures, from each part's shares of time and the flows between its classes.

use seldom_core::Quantity;
use seldom_expr::Formula;
use seldom_solve::{Options, Side, Solution};
use seldom_structure::formula::is_condition;
use seldom_structure::{Change, Limits, both};

use super::composite::{Composite, Grouping, Law, Variable};
use super::phase::{InStep, check_drift};
use super::plan::Combination;
use super::session::Session;
use crate::clocks::Flows;
use crate::error::Error;
use crate::query::{Finding, Query, in_range, mean_stay};

/// How often a variable moves between each two of its classes.
enum Traffic {
    Solved(Flows),
    /// It has two classes, and this unknown is the mean time between entries into the second.
    Estimated(usize),
}

impl Variable {
    pub fn long_run(&self, options: &Options) -> Result<Solution<Vec<f64>>, Error> {
        Ok(self.by_class(self.part.shares(options)?))
    }

    fn flows(&self, options: &Options) -> Result<Flows, Error> {
        Ok(self.between_classes(
            self.part.flows(|[from, to]| self.class_of[from] != self.class_of[to], options)?,
        ))
    }
}

impl Traffic {
    fn given(&self, estimates: &[f64]) -> Flows {
        match *self {
            Self::Solved(ref flows) => flows.clone(),
            Self::Estimated(unknown) => {
                [[0, 1], [1, 0]].map(|classes| (classes, estimates[unknown].recip())).into()
            }
        }
    }
}

impl Session<'_> {
    pub fn long_run(&mut self, query: &Query) -> Result<Combination, Error> {
        if self.pieces_read(&query.reward).len() <= 1 {
            return self.jointly(query);
        }
        let Query { quantity, side, .. } = *query;
        let is_reward =
            quantity == Quantity::LongRun && side == Side::Event && !is_condition(&query.reward);
        let formula = if is_reward { query.reward.clone() } else { query.reward.clone().truth() };
        let (composite, in_step) = self.phased(&formula, is_reward, quantity)?;
        let mut laws = Vec::new();
        let mut traffic = Vec::new();
        for variable in &composite.variables {
            let law =
                self.law(variable, variable.long_run(&self.budget.solver), Quantity::LongRun)?;
            if quantity != Quantity::LongRun {
                traffic.push(self.traffic(variable, &law)?);
            }
            laws.push(law);
        }
        let never_holds = composite.never_holds();
        Ok(Box::new(move |estimates, budget| {
            let laws = composite.given(&laws, estimates);
            let flows = Vec::from_iter(traffic.iter().map(|traffic| traffic.given(estimates)));
            let mean = || match &in_step {
                Some(in_step) => in_step.mean(&composite, &laws, side, budget),
                None => composite.mean(&laws, side, &budget.diagrams),
            };
            let frequency = || {
                composite.frequency_in_range(match &in_step {
                    Some(in_step) => in_step.frequency(&composite, &laws, &flows, budget),
                    None => composite.frequency(&laws, &flows, &budget.diagrams),
                }?)
            };
            let solution = match quantity {
                Quantity::MeanTimeBetween => frequency()?.map(f64::recip),
                Quantity::MeanStay => mean_stay(mean()?, frequency()?)?,
                _ => mean()?,
            };
            Ok((solution, never_holds.or_else(|| composite.holds_for_good(&laws))))
        }))
    }

    /// The parts that keep in step are followed through their common cycle, or failing that joined.
    fn phased(
        &mut self,
        formula: &Formula,
        is_reward: bool,
        quantity: Quantity,
    ) -> Result<(Composite, Option<InStep>), Error> {
        let limits = &self.budget.diagrams;
        let complete = |composite: Composite| {
            if is_reward { Ok(composite) } else { composite.with_structure(limits) }
        };
        let mut grouping = Grouping::apart(self.parts.partition.pieces.len());
        let composite = complete(self.factor(formula, &grouping)?)?;
        let Err(in_step) =
            check_drift(composite.spread(&composite.variables).map(|variable| &**variable))
        else {
            return Ok((composite, None));
        };
        let obstacle = match InStep::new(&composite, quantity != Quantity::LongRun, self.budget) {
            Ok(Some(in_step)) => return Ok((composite, Some(in_step))),
            Ok(None) => {
                let obstacle = Error::Declined(format!(
                    "{in_step}, and their calendars take too long to repeat together"
                ));
                // Joined, they would take as long, so that serves only to simulate them.
                self.allow_unknown(obstacle.clone())?;
                obstacle
            }
            Err(Error::Declined(reason)) => Error::Declined(format!("{in_step}, and {reason}")),
            Err(fatal) => return Err(fatal),
        };
        let factors =
            composite.factored.factors().iter().zip(composite.spread(&composite.variables));
        let in_step = factors.filter(|(_, variable)| variable.part.calendar().is_some());
        grouping.join(in_step.map(|(factor, _)| factor.group).collect(), false);
        match self.factor(formula, &grouping) {
            Err(Error::Declined(_)) => Err(obstacle),
            joined => Ok((complete(joined?)?, None)),
        }
    }

    fn traffic(&mut self, variable: &Variable, law: &Law) -> Result<Traffic, Error> {
        match (law, variable.class_count()) {
            (Law::Solved(_), _) => variable.flows(&self.budget.solver).map(Traffic::Solved),
            (Law::Estimated(_), 1) => Ok(Traffic::Solved(Vec::new())),
            (Law::Estimated(_), 2) => {
                self.unknowns.push(variable.unknown(Quantity::MeanTimeBetween, 1));
                Ok(Traffic::Estimated(self.unknowns.len() - 1))
            }
            (Law::Estimated(_), _) => Err(Error::Declined(format!(
                "{} is more than just up or down to the rest",
                variable.part.name()
            ))),
        }
    }
}

impl Composite {
    /// The flows of each distinct variable, as changes of the factors.
    pub fn changes(&self, flows: &[Flows]) -> Vec<(Change, f64)> {
        let changes = |(variable, flows): (usize, &Flows)| {
            Vec::from_iter(
                flows.iter().map(|&([from, to], flow)| (Change { variable, from, to }, flow)),
            )
        };
        self.spread(flows).enumerate().flat_map(changes).collect()
    }

    /// How often these flows make it true. It may be out of range.
    pub fn frequency(
        &self,
        laws: &[Solution<Vec<f64>>],
        flows: &[Flows],
        limits: &Limits,
    ) -> Result<Solution<f64>, Error> {
        let structure =
            self.structure.as_ref().ok_or_else(|| Error::input("a reward has no frequency"))?;
        let frequency =
            structure.frequency(&self.chances_of(laws), &self.changes(flows), limits)?;
        // A failure needs the rest to be up, and some of it down, so it has the errors of both sides.
        let mut error = laws.iter().map(|law| law.error).fold(0.0, f64::max);
        for side in [Side::Event, Side::Complement] {
            error += self.unchecked_mean(laws, side, limits)?.error;
        }
        Ok(Solution::new(frequency, error, "parts"))
    }

    /// A fast move magnifies a chance that has underflowed.
    fn frequency_in_range(&self, frequency: Solution<f64>) -> Result<Solution<f64>, Error> {
        let fastest =
            self.variables.iter().map(|variable| variable.part.fastest_rate()).fold(1.0, f64::max);
        in_range(both(frequency.value, fastest.recip())).map(|_| frequency)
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
        // What does not hold by a horizon may still hold later.
        if self
            .variables
            .iter()
            .filter_map(|variable| variable.part.regenerative())
            .any(|net| net.has_horizon())
        {
            return None;
        }
        let laws: Vec<Vec<f64>> = self.variables.iter().map(possible).collect();
        let chances = self.structure.as_ref()?.chances(&Vec::from_iter(self.spread(&laws)));
        (chances.holds == 0.0).then_some(Finding::NeverHolds)
    }
}
