//! Measures at, or up to, a time.

use seldom_core::Quantity;
use seldom_expr::Formula;

use super::table::{Definition, Meaning, Slot, Target, Unit};

pub(super) const UNRELIABILITY: Definition = Definition {
    name: "unreliability",
    complement: Some("reliability"),
    arguments: &[Slot::OptionalTime],
    unit: Unit::ChanceOfFailure,
    target: Target::Down,
    help: "the chance of failing by t, or not; a static model takes no t",
    meaning: Meaning::Direct {
        on_net: Some(|net| net.of_down(Quantity::HitBy(net.time()?))),
        on_process: None,
        is_static: true,
    },
};

pub(super) const POINT_UNAVAILABILITY: Definition = Definition {
    name: "point_unavailability",
    complement: Some("point_availability"),
    arguments: &[Slot::Time],
    unit: Unit::ChanceOfBeingDown,
    target: Target::Down,
    help: "the chance of being down, or up, at t",
    meaning: Meaning::on_net(|net| net.of_down(Quantity::At(net.time()?))),
};

pub(super) const INTERVAL_UNAVAILABILITY: Definition = Definition {
    name: "interval_unavailability",
    complement: Some("interval_availability"),
    arguments: &[Slot::Time],
    unit: Unit::ShareOfTime,
    target: Target::Down,
    help: "the mean share of the time up to t that is spent down, or up",
    meaning: Meaning::on_net(|net| net.of_down(Quantity::Over(net.time()?))),
};

pub(super) const SHORTFALL: Definition = Definition {
    name: "availability_shortfall",
    complement: Some("guaranteed_availability"),
    arguments: &[Slot::Time, Slot::Expr("x")],
    unit: Unit::ChanceOfFailure,
    target: Target::Down,
    help: "the chance that the share of the time up to t spent up falls short of x, or not",
    meaning: Meaning::on_net(|net| {
        let horizon = net.time()?;
        let share_up = net.share(1)?;
        let mut query =
            net.of_down(Quantity::StayExceeds { horizon, budget: horizon * (1.0 - share_up) })?;
        // A budget of zero does not show that no share at all was asked for.
        if horizon == 0.0 && share_up == 0.0 {
            query.reward = Formula::Constant(0.0);
        }
        Ok(query)
    }),
};
