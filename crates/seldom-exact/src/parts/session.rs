//! The work on one measure: which parts it needs, and how they are put together.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use seldom_core::Quantity;
use seldom_expr::Formula;
use seldom_solve::Side;

use super::composite::Variable;
use super::part::Part;
use super::partition::Subnet;
use super::plan::{Census, Combination, Plan, Unknown};
use super::{Budget, Parts};
use crate::error::Error;
use crate::query::Query;

pub(super) struct Session<'s> {
    pub parts: &'s mut Parts,
    pub budget: &'s Budget,
    /// That of the measure, or infinity.
    horizon: f64,
    pub may_simulate: bool,
    /// Each distinct part with each distinct list of atoms.
    pub variables: FxHashMap<(*const Part, String), Arc<Variable>>,
    pub unknowns: Vec<Unknown>,
    census: Census,
}

impl<'s> Session<'s> {
    pub fn new(parts: &'s mut Parts, budget: &'s Budget, horizon: f64, may_simulate: bool) -> Self {
        Self {
            parts,
            budget,
            horizon,
            may_simulate,
            variables: FxHashMap::default(),
            unknowns: Vec::new(),
            census: Census::default(),
        }
    }

    pub fn plan(mut self, query: &Query) -> Result<Plan, Error> {
        let mut query = query.clone();
        query.reward = self.parts.image(&query.reward);
        query.stop = query.stop.map(|stop| self.parts.image(&stop));
        let combination = match query.quantity {
            Quantity::Throughput(_) | Quantity::HitBeforeStop | Quantity::StayExceeds { .. } => {
                self.jointly(&query)
            }
            Quantity::LongRun | Quantity::MeanTimeBetween | Quantity::MeanStay => {
                self.long_run(&query)
            }
            Quantity::At(_) | Quantity::Over(_) => self.at_a_time(&query),
            Quantity::HitBy(_) | Quantity::MeanTimeToHit => self.first_passage(&query),
            other => Err(Error::Declined(format!("parts are not combined for {other:?}"))),
        }?;
        Ok(Plan { unknowns: self.unknowns, census: self.census, combination })
    }

    /// The pieces that a formula reads, in order.
    pub fn pieces_read(&self, formula: &Formula) -> Vec<usize> {
        let places = formula.variables().into_iter();
        let mut pieces: Vec<usize> =
            places.filter_map(|place| self.parts.partition.piece_of[place]).collect();
        pieces.sort_unstable();
        pieces.dedup();
        pieces
    }

    pub fn subnet(&self, pieces: &[usize]) -> Result<Subnet, Error> {
        if (self.budget.markings.interrupted)() {
            return Err(Error::Interrupted);
        }
        Ok(self.parts.partition.subnet(&self.parts.net, pieces))
    }

    /// A first passage never sees what comes after `end`, which may then be anything.
    pub fn part(&mut self, subnet: &Subnet, end: Option<&Formula>) -> Result<Arc<Part>, Error> {
        let net = end.map_or_else(|| subnet.net.clone(), |end| subnet.net.stopped_at(end));
        self.parts.cache.part(net, self.horizon, self.budget, self.may_simulate)
    }

    pub fn count<'p>(&mut self, parts: impl Iterator<Item = &'p Arc<Part>>) {
        let mut seen = FxHashSet::default();
        self.census = Census::default();
        for part in parts {
            self.census.parts += 1;
            if seen.insert(Arc::as_ptr(part)) {
                self.census.distinct += 1;
                self.census.states +=
                    if part.obstacle().is_none() { part.marking_count() } else { 0 };
            }
        }
    }

    /// Passes on `obstacle`, unless it is one that simulating the part gets round.
    pub fn allow_unknown(&self, obstacle: Error) -> Result<(), Error> {
        if self.may_simulate && matches!(obstacle, Error::Declined(_)) {
            Ok(())
        } else {
            Err(obstacle)
        }
    }

    /// For a measure that the parts do not combine for, though each has a solution of its own.
    pub fn jointly_despite(
        &mut self,
        obstacle: Error,
        query: &Query,
    ) -> Result<Combination, Error> {
        if self.may_simulate || !matches!(obstacle, Error::Declined(_)) {
            return Err(obstacle);
        }
        self.jointly(query).map_err(|joined| match joined {
            Error::Declined(reason) => Error::Declined(format!("{obstacle}; joined {reason}")),
            Error::Input(_) | Error::Interrupted => joined,
        })
    }

    /// Joins all the pieces that the query reads, and asks it of them alone.
    pub fn jointly(&mut self, query: &Query) -> Result<Combination, Error> {
        let ends = Formula::any([query.reward.clone()].into_iter().chain(query.stop.clone()));
        let pieces = match query.quantity {
            Quantity::Throughput(event) => {
                let mut pieces = self.parts.partition.pieces.iter();
                Vec::from_iter(pieces.position(|piece| piece.events.binary_search(&event).is_ok()))
            }
            _ => self.pieces_read(&Formula::Sum(
                [query.reward.clone()].into_iter().chain(query.stop.clone()).collect(),
            )),
        };
        if pieces.is_empty() {
            return Err(Error::Declined("no transition changes what is measured".to_owned()));
        }
        let subnet = self.subnet(&pieces)?;
        let mut local = query.clone();
        if let Quantity::Throughput(event) = query.quantity {
            local.quantity =
                Quantity::Throughput(subnet.events.partition_point(|&other| other < event));
            local.reward = Formula::Constant(1.0);
        }
        local.reward = subnet.local(&local.reward);
        local.stop = query.stop.as_ref().map(|stop| subnet.local(stop));
        let part =
            self.part(&subnet, query.quantity.ends_at_hit().then(|| subnet.local(&ends)).as_ref())?;
        self.count([&part].into_iter());
        match part.solve(&local, &self.budget.solver) {
            Ok(solved) => Ok(Box::new(move |_, _| Ok((solved.solution.clone(), solved.finding)))),
            Err(obstacle) => {
                self.allow_unknown(obstacle)?;
                local.side = Side::Event;
                self.unknowns.push(Unknown { net: subnet.net, query: local, name: part.name() });
                let side = query.side;
                Ok(Box::new(move |estimates, _| {
                    let value = if side == Side::Event { estimates[0] } else { 1.0 - estimates[0] };
                    Ok((seldom_solve::Solution::new(value, 0.0, "parts"), None))
                }))
            }
        }
    }
}
