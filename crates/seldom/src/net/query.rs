//! A measure with its names bound to a net.

use seldom_core::{Model, Quantity, Simulator, Stream, Target, Work};
use seldom_expr::Expr;
use seldom_petri::{CompiledNet, Condition, Net};

use crate::error::Failure;
use crate::measure::Kind;

pub(super) struct Query {
    pub target: Condition,
    pub stop: Option<Condition>,
    pub quantity: Quantity,
    /// The expressions that define it.
    pub exprs: Vec<Expr>,
    /// Whether the target is the net's `down`.
    pub is_down: bool,
}

impl Query {
    pub fn bind(kind: &Kind, net: &Net, compiled: &CompiledNet) -> Result<Self, Failure> {
        let time = |expr: &Expr| match compiled.values().number(expr)? {
            time if time > 0.0 => Ok(time),
            time => Err(expr.error(format!("the time must be positive, not {time}"))),
        };
        let (quantity, arguments) = match kind {
            Kind::Unavailability => (Quantity::LongRun, vec![]),
            Kind::Mttf => (Quantity::MeanTimeToHit, vec![]),
            Kind::Mtbf => (Quantity::MeanTimeBetween, vec![]),
            Kind::Mdt => (Quantity::MeanStay, vec![]),
            Kind::Unreliability(Some(t)) => (Quantity::HitBy(time(t)?), vec![t]),
            Kind::Unreliability(None) => {
                return Err(Failure::input("this model needs a time, as in `unreliability(8760)`"));
            }
            Kind::PointUnavailability(t) => (Quantity::At(time(t)?), vec![t]),
            Kind::IntervalUnavailability(t) => (Quantity::Over(time(t)?), vec![t]),
            Kind::Shortfall(t, share) => {
                let (horizon, share_up) = (time(t)?, compiled.values().probability(share)?);
                (
                    Quantity::StayExceeds { horizon, budget: horizon * (1.0 - share_up) },
                    vec![t, share],
                )
            }
            Kind::Probability(expr) | Kind::Mean(expr) => (Quantity::LongRun, vec![expr]),
            Kind::Throughput(name) => (Quantity::Throughput(compiled.event(name)?), vec![]),
            Kind::HitBefore(target, stop) => (Quantity::HitBeforeStop, vec![target, stop]),
            _ => return Err(Failure::input("this measure is for degradation processes")),
        };
        let mut exprs: Vec<Expr> = arguments.into_iter().cloned().collect();
        let (target, stop, is_down) = match kind {
            Kind::Probability(condition) => (compiled.condition(condition)?, None, false),
            Kind::Mean(reward) => (compiled.reward(reward)?, None, false),
            Kind::Throughput(_) => (compiled.condition(&0.into())?, None, false),
            Kind::HitBefore(target, stop) => {
                (compiled.condition(target)?, Some(compiled.condition(stop)?), false)
            }
            _ => {
                let missing = || {
                    Failure::input(
                        "this measure needs to know when the system is down; give `down` or `--down`",
                    )
                };
                let down = net.down.as_ref().ok_or_else(missing)?;
                exprs.push(down.clone());
                (compiled.condition(down)?, None, true)
            }
        };
        Ok(Self { target, stop, quantity, exprs, is_down })
    }

    /// A sign that the question is not the one that was meant.
    pub fn warning(&self, net: &CompiledNet) -> Option<String> {
        let mut work = Work::new(Stream::new(0, 0, 0));
        let mut simulator = Simulator::new(net, net.initial_state(), &mut work.stream).ok()?;
        simulator.settle(&mut work).ok()?;
        let start = simulator.state();
        let name = match &self.stop {
            _ if self.target.holds(start) && self.is_down => "`down`",
            Some(_) if self.target.holds(start) => "the target",
            Some(stop) if stop.holds(start) => "the stop condition",
            _ => return None,
        };
        Some(format!("{name} already holds at the start, in {}", net.describe(start)))
    }
}
