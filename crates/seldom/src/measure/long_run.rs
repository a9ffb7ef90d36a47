//! Measures of the long run.

use seldom_core::Quantity;
use seldom_exact::Query;
use seldom_expr::Formula;
use seldom_rare::degradation::Measure as OfProcess;

use super::table::{Definition, Meaning, Slot, Target, Unit};

pub(super) const UNAVAILABILITY: Definition = Definition {
    name: "unavailability",
    complement: Some("availability"),
    arguments: &[],
    unit: Unit::ShareOfTime,
    target: Target::Down,
    help: "the long-run share of time spent down, or up",
    meaning: Meaning::Direct {
        on_net: Some(|net| net.of_down(Quantity::LongRun)),
        on_process: Some(|process| Ok(OfProcess::Unavailability(process.renewal()?))),
        is_static: true,
    },
};

pub(super) const MTBF: Definition = Definition {
    name: "mtbf",
    complement: None,
    arguments: &[],
    unit: Unit::TimeToFailure,
    target: Target::Down,
    help: "the mean time between failures",
    meaning: Meaning::Direct {
        on_net: Some(|net| net.of_down(Quantity::MeanTimeBetween)),
        on_process: Some(|process| Ok(OfProcess::TimeBetweenFailures(process.renewal()?))),
        is_static: false,
    },
};

pub(super) const MDT: Definition = Definition {
    name: "mdt",
    complement: None,
    arguments: &[],
    unit: Unit::Positive,
    target: Target::Down,
    help: "the mean length of an outage",
    meaning: Meaning::on_net(|net| net.of_down(Quantity::MeanStay)),
};

pub(super) const PROBABILITY: Definition = Definition {
    name: "probability",
    complement: None,
    arguments: &[Slot::Expr("expr")],
    unit: Unit::Probability,
    target: Target::Arguments,
    help: "the long-run share of time in which a condition holds",
    meaning: Meaning::on_net(|net| Ok(Query::new(Quantity::LongRun, net.condition(0)?))),
};

pub(super) const MEAN: Definition = Definition {
    name: "mean",
    complement: None,
    arguments: &[Slot::Expr("expr")],
    unit: Unit::Any,
    target: Target::Arguments,
    help: "the long-run mean of an expression",
    meaning: Meaning::on_net(|net| Ok(Query::new(Quantity::LongRun, net.reward(0)?))),
};

pub(super) const THROUGHPUT: Definition = Definition {
    name: "throughput",
    complement: None,
    arguments: &[Slot::Name("transition")],
    unit: Unit::Positive,
    target: Target::Arguments,
    help: "the long-run firings per unit of time",
    meaning: Meaning::on_net(|net| {
        Ok(Query::new(Quantity::Throughput(net.transition(0)?), Formula::Constant(0.0)))
    }),
};
