//! Measures of the first passage to a set of states.

use seldom_core::Quantity;
use seldom_exact::Query;

use super::table::{Definition, Meaning, Slot, Target, Unit};

pub(super) const MTTF: Definition = Definition {
    name: "mttf",
    complement: None,
    arguments: &[],
    unit: Unit::TimeToFailure,
    target: Target::Down,
    help: "the mean time to the first failure",
    meaning: Meaning::on_net(|net| net.of_down(Quantity::MeanTimeToHit)),
};

pub(super) const HIT_BEFORE: Definition = Definition {
    name: "hit_before",
    complement: None,
    arguments: &[Slot::Expr("target"), Slot::Expr("stop")],
    unit: Unit::ChanceOfFailure,
    target: Target::Arguments,
    help: "the chance that one condition holds no later than another",
    meaning: Meaning::on_net(|net| {
        let mut query = Query::new(Quantity::HitBeforeStop, net.condition(0)?);
        query.stop = Some(net.condition(1)?);
        Ok(query)
    }),
};
