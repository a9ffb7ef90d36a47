//! Measures that only a degradation process has.

use seldom_rare::degradation::Measure;

use super::table::{Definition, Meaning, Slot, Target, Unit};

pub(super) const FAILURE_PROBABILITY: Definition = Definition {
    name: "failure_probability",
    complement: None,
    arguments: &[],
    unit: Unit::ChanceOfFailure,
    target: Target::Down,
    help: "degradation: the chance that a cycle ends in failure",
    meaning: Meaning::on_process(|_| Ok(Measure::FailureProbability)),
};

pub(super) const CYCLE: Definition = Definition {
    name: "mean_cycle",
    complement: None,
    arguments: &[],
    unit: Unit::Positive,
    target: Target::Down,
    help: "degradation: the mean length of a cycle",
    meaning: Meaning::on_process(|process| Ok(Measure::Cycle(process.renewal()?))),
};

pub(super) const CYCLE_WITH_FAILURE: Definition = Definition {
    name: "mean_cycle_with_failure",
    complement: None,
    arguments: &[],
    unit: Unit::Positive,
    target: Target::Down,
    help: "degradation: that of a cycle which ends in failure",
    meaning: Meaning::on_process(|process| Ok(Measure::CycleWithFailure(process.renewal()?))),
};

pub(super) const CYCLE_WITHOUT_FAILURE: Definition = Definition {
    name: "mean_cycle_without_failure",
    complement: None,
    arguments: &[],
    unit: Unit::Positive,
    target: Target::Down,
    help: "degradation: that of a cycle which does not",
    meaning: Meaning::on_process(|process| Ok(Measure::CycleWithoutFailure(process.renewal()?))),
};

pub(super) const ASYMPTOTIC_UNRELIABILITY: Definition = Definition {
    name: "asymptotic_unreliability",
    complement: Some("asymptotic_reliability"),
    arguments: &[Slot::Time],
    unit: Unit::Probability,
    target: Target::Down,
    help: "degradation: the chance of failing by t, or not, where failure is rare",
    meaning: Meaning::on_process(|process| {
        Ok(Measure::AsymptoticUnreliability(process.renewal()?, process.time()?))
    }),
};
