//! Expressions over the marking, as targets for the estimators.

use std::panic::AssertUnwindSafe;
use std::sync::{Arc, OnceLock};

use seldom_core::internal::{Structure, Summed};
use seldom_core::{Event, Target};
use seldom_expr::{Error, Expr, Formula, Program};

use crate::analysis::causes::Causes;
use crate::analysis::failure_mode::FailureMode;
use crate::analysis::recovery::RecoveryTimes;
use crate::analysis::sum::RunningSum;
use crate::analysis::units::Units;
use crate::compile::{CompiledNet, Marking};
use crate::net::{Interrupt, NEVER};

/// A condition or reward on a net's markings, with its failure modes.
#[derive(Debug, Clone)]
pub struct Condition {
    formula: Formula,
    holds: Program,
    reward: Program,
    changed_by: Vec<bool>,
    sum: Option<RunningSum>,
    modes: Vec<(FailureMode, Vec<(usize, u64)>)>,
    /// It is only read, and its laws must not cost the condition its unwind safety.
    net: Arc<AssertUnwindSafe<CompiledNet>>,
    units: OnceLock<Option<Units>>,
}

impl CompiledNet {
    /// The markings in which `expr` is true. Each earns 1.
    pub fn condition(&self, expr: &Expr) -> Result<Condition, Error> {
        self.condition_until(&self.scope.resolve(expr)?.truth(), NEVER)
    }

    /// The markings in which `expr` is not zero. Each earns the value of `expr`.
    pub fn reward(&self, expr: &Expr) -> Result<Condition, Error> {
        self.condition_until(&self.scope.resolve(expr)?, NEVER)
    }

    /// The markings in which `formula` is not zero. Each earns its value.
    #[doc(hidden)]
    pub fn condition_until(
        &self,
        formula: &Formula,
        interrupt: Interrupt<'_>,
    ) -> Result<Condition, Error> {
        let holds = formula.clone().truth();
        let reward = if holds == *formula { Formula::Constant(1.0) } else { formula.clone() };
        Condition::new(self, holds, reward, interrupt)
    }

    /// Any expression over the net's names, as a formula whose variables are the places.
    #[doc(hidden)]
    pub fn formula(&self, expr: &Expr) -> Result<Formula, Error> {
        self.scope.resolve(expr)
    }

    /// The same net, with its failure transitions inferred from `target` as well as from `down`.
    #[doc(hidden)]
    pub fn aimed_at(&self, target: &Condition, interrupt: Interrupt<'_>) -> Result<Self, Error> {
        let mut net = self.clone();
        net.infer_failures(Some(target.formula.clone()), interrupt)?;
        Ok(net)
    }
}

impl Condition {
    fn new(
        net: &CompiledNet,
        formula: Formula,
        reward: Formula,
        interrupt: Interrupt<'_>,
    ) -> Result<Self, Error> {
        let mut is_read = vec![false; net.initial.len()];
        formula.variables().into_iter().chain(reward.variables()).for_each(|p| is_read[p] = true);
        let changed_by =
            net.shapes.iter().map(|s| s.effects.iter().any(|&(p, _)| is_read[p])).collect();
        let finder = Causes::new(net, interrupt);
        let modes = FailureMode::split(&formula);
        let recovery_times = RecoveryTimes::new(net);
        let roles: Vec<_> = modes
            .iter()
            .zip(finder.of(&modes)?)
            .map(|(mode, causes)| finder.roles(mode, causes, &recovery_times))
            .collect();
        let modes = modes.into_iter().zip(roles).collect();
        Ok(Self {
            sum: RunningSum::new(net, &formula, &reward),
            holds: formula.compile(),
            reward: reward.compile(),
            formula,
            changed_by,
            modes,
            net: AssertUnwindSafe(net.clone()).into(),
            units: OnceLock::new(),
        })
    }

    /// Whether some transition changes a place that the condition reads.
    #[doc(hidden)]
    pub fn can_change(&self) -> bool {
        self.changed_by.contains(&true)
    }
}

impl Target<Marking> for Condition {
    #[inline]
    fn holds(&self, marking: &Marking) -> bool {
        self.holds.holds(marking)
    }

    fn reward(&self, marking: &Marking) -> f64 {
        self.reward.evaluate(marking)
    }

    fn depends_on(&self, event: Event) -> bool {
        self.changed_by[event]
    }

    fn as_sum(&self) -> Option<&dyn Summed<Marking>> {
        self.sum.as_ref().map(|sum| sum as _)
    }

    fn structure(&self) -> Option<&dyn Structure<Marking>> {
        self.units
            .get_or_init(|| Units::find(&self.net, &self.formula))
            .as_ref()
            .map(|units| units as _)
    }

    fn way_count(&self) -> usize {
        self.modes.len()
    }

    fn distance(&self, mode: usize, marking: &Marking) -> u32 {
        self.modes[mode].0.distance(marking)
    }

    /// The number of tokens in each role.
    fn circumstances(&self, mode: usize, marking: &Marking) -> u64 {
        let weighted = self.modes[mode]
            .1
            .iter()
            .map(|&(place, role)| role.wrapping_mul(marking[place].into()));
        weighted.fold(0, u64::wrapping_add)
    }
}
