//! What defines a measure, and the table of them all.

use seldom_exact::Query;
use seldom_rare::degradation;

use super::binding::{NetArguments, ProcessArguments};
use super::{degradation as wear, horizon, long_run, passage};
use crate::error::Failure;

pub(crate) static MEASURES: &[Definition] = &[
    long_run::UNAVAILABILITY,
    passage::MTTF,
    long_run::MTBF,
    long_run::MDT,
    horizon::UNRELIABILITY,
    horizon::POINT_UNAVAILABILITY,
    horizon::INTERVAL_UNAVAILABILITY,
    horizon::SHORTFALL,
    long_run::PROBABILITY,
    long_run::MEAN,
    long_run::THROUGHPUT,
    passage::HIT_BEFORE,
    DERIVATIVE,
    wear::FAILURE_PROBABILITY,
    wear::CYCLE,
    wear::CYCLE_WITH_FAILURE,
    wear::CYCLE_WITHOUT_FAILURE,
    wear::ASYMPTOTIC_UNRELIABILITY,
];

const DERIVATIVE: Definition = Definition {
    name: "derivative",
    complement: None,
    arguments: &[Slot::Measure, Slot::Name("param")],
    unit: Unit::Any,
    target: Target::Arguments,
    help: "how fast a measure changes with a parameter",
    meaning: Meaning::Derivative,
};

#[derive(Debug)]
pub(crate) struct Definition {
    pub name: &'static str,
    /// The name of one minus it.
    pub complement: Option<&'static str>,
    pub(super) arguments: &'static [Slot],
    pub unit: Unit,
    pub(super) target: Target,
    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
    pub help: &'static str,
    pub meaning: Meaning,
}

impl PartialEq for Definition {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Definition {
    pub fn names(&self) -> impl Iterator<Item = &'static str> + use<> {
        [self.name].into_iter().chain(self.complement)
    }

    /// One of its names with its arguments, such as `reliability(t)`.
    pub fn form(&self, name: &str) -> String {
        let words: Vec<&str> = self.arguments.iter().map(|slot| slot.word()).collect();
        if words.is_empty() { name.to_owned() } else { format!("{name}({})", words.join(", ")) }
    }
}

/// What one argument must be.
#[derive(Debug, Clone, Copy)]
pub(super) enum Slot {
    Time,
    /// A time, which a static model leaves out.
    OptionalTime,
    Expr(&'static str),
    Name(&'static str),
    Measure,
}

impl Slot {
    fn word(self) -> &'static str {
        match self {
            Self::Time | Self::OptionalTime => "t",
            Self::Expr(word) | Self::Name(word) => word,
            Self::Measure => "measure",
        }
    }
}

/// What says which states a measure is about.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Target {
    Down,
    Arguments,
}

/// What sort of number a measure is, which gives its range and how it is shown.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Unit {
    /// The share of the time that is spent down.
    ShareOfTime,
    /// The chance of being down at an instant.
    ChanceOfBeingDown,
    /// The chance that one trial fails.
    ChanceOfFailure,
    /// Any other number from 0 to 1.
    Probability,
    TimeToFailure,
    /// Any other time, or a rate.
    Positive,
    Any,
}

impl Unit {
    /// The least and the greatest value.
    pub fn range(self) -> (f64, f64) {
        match self {
            Self::ShareOfTime
            | Self::ChanceOfBeingDown
            | Self::ChanceOfFailure
            | Self::Probability => (0.0, 1.0),
            Self::TimeToFailure | Self::Positive => (0.0, f64::INFINITY),
            Self::Any => (f64::NEG_INFINITY, f64::INFINITY),
        }
    }
}

type OnNet = fn(&NetArguments<'_>) -> Result<Query, Failure>;
type OnProcess = fn(&ProcessArguments<'_>) -> Result<degradation::Measure, Failure>;

/// What a measure asks of the engines.
#[derive(Debug)]
pub(crate) enum Meaning {
    /// A question to each form of model that has the measure.
    Direct {
        on_net: Option<OnNet>,
        on_process: Option<OnProcess>,
        /// Whether, without arguments, it names the one probability of a static model.
        is_static: bool,
    },
    /// The slope of another measure.
    Derivative,
}

impl Meaning {
    pub(super) const fn on_net(question: OnNet) -> Self {
        Self::Direct { on_net: Some(question), on_process: None, is_static: false }
    }

    pub(super) const fn on_process(question: OnProcess) -> Self {
        Self::Direct { on_net: None, on_process: Some(question), is_static: false }
    }
}
