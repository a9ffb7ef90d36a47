//! A measure with its names bound to a net.

use seldom_core::{Model, Quantity, Simulator, Stream, Work};
use seldom_expr::{Expr, Formula};
use seldom_petri::{CompiledNet, Marking, Net};

use crate::error::Failure;
use crate::measure::Kind;

pub(super) struct Query {
    /// What a marking earns. The target is where that is not zero.
    pub reward: Formula,
    pub stop: Option<Formula>,
    pub quantity: Quantity,
    /// The expressions that define it.
    pub exprs: Vec<Expr>,
    /// Whether the target is the net's `down`.
    pub is_down: bool,
}

impl Query {
    pub fn bind(kind: &Kind, net: &Net, compiled: &CompiledNet) -> Result<Self, Failure> {
        let time = |expr: &Expr| match compiled.values().number(expr)? {
            time if time >= 0.0 => Ok(time + 0.0),
            time => Err(expr.error(format!("the time cannot be negative, but is {time}"))),
        };
        let mut is_possible = true;
        let quantity = match kind {
            Kind::Unavailability | Kind::Probability(_) | Kind::Mean(_) => Quantity::LongRun,
            Kind::Mttf => Quantity::MeanTimeToHit,
            Kind::Mtbf => Quantity::MeanTimeBetween,
            Kind::Mdt => Quantity::MeanStay,
            Kind::Unreliability(Some(t)) => Quantity::HitBy(time(t)?),
            Kind::Unreliability(None) => {
                return Err(Failure::input("this model needs a time, as in `unreliability(8760)`"));
            }
            Kind::PointUnavailability(t) => Quantity::At(time(t)?),
            Kind::IntervalUnavailability(t) => Quantity::Over(time(t)?),
            Kind::Shortfall(t, share) => {
                let horizon = time(t)?;
                let share_up = compiled.values().probability(share)?;
                is_possible = horizon > 0.0 || share_up > 0.0;
                Quantity::StayExceeds { horizon, budget: horizon * (1.0 - share_up) }
            }
            Kind::Throughput(name) => Quantity::Throughput(compiled.event(name)?),
            Kind::HitBefore(..) => Quantity::HitBeforeStop,
            _ => return Err(Failure::input("this measure is for degradation processes")),
        };
        // Over ever shorter horizons, every measure tends to the chance of starting down.
        let quantity = if quantity.horizon() == 0.0 { Quantity::At(0.0) } else { quantity };
        let condition = |expr: &Expr| compiled.formula(expr).map(Formula::truth);
        let mut exprs: Vec<Expr> = kind.arguments().into_iter().cloned().collect();
        let (reward, stop) = match kind {
            Kind::Probability(expr) => (condition(expr)?, None),
            Kind::Mean(reward) => (compiled.formula(reward)?, None),
            Kind::HitBefore(target, stop) => (condition(target)?, Some(condition(stop)?)),
            _ if !kind.is_about_down() || !is_possible => (Formula::Constant(0.0), None),
            _ => {
                let advice =
                    "this measure needs to know when the system is down; give `down` or `--down`";
                (condition(net.down.as_ref().ok_or_else(|| Failure::input(advice))?)?, None)
            }
        };
        exprs.extend(net.down.clone().filter(|_| kind.reads_down()));
        Ok(Self { reward, stop, quantity, exprs, is_down: kind.is_about_down() })
    }

    /// A sign that the question is not the one that was meant: it is settled at the very start,
    /// and not merely by chance.
    pub fn warning(&self, net: &CompiledNet) -> Option<String> {
        let mut work = Work::new(Stream::new(0, 0, 0));
        let mut simulator = Simulator::new(net, net.initial_state(), &mut work.stream).ok()?;
        simulator.settle(&mut work).ok()?;
        let start = simulator.state();
        let target = self.reward.compile();
        let stop = self.stop.as_ref().map(Formula::compile);
        let (name, condition) = match &stop {
            _ if target.holds(start) && self.is_down => ("`down`", &target),
            Some(_) if target.holds(start) => ("the target", &target),
            Some(stop) if stop.holds(start) => ("the stop condition", stop),
            _ => return None,
        };
        let holds = |(marking, _): &(Marking, f64)| condition.holds(marking);
        let is_certain = net.first_markings().ok()?.iter().all(holds);
        is_certain.then(|| format!("{name} already holds at the start, in {}", net.describe(start)))
    }
}
