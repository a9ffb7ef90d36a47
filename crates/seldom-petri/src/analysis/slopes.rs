//! The derivatives of a net's rates in one parameter.

use seldom_core::{Event, Slopes};
use seldom_expr::{Error, Expr, Formula, Function, Program};

use crate::compile::{Marking, Scope};
use crate::net::{Firing, Net, Transition};

/// How fast each rate and weight of a net changes with a parameter.
#[derive(Debug, Clone)]
pub struct RateSlopes {
    events: Vec<Event>,
    programs: Vec<Program>,
}

impl Net {
    /// The derivatives in `parameter`, following the parameters that are defined from it.
    ///
    /// The parameter may affect nothing but rates and weights, neither in the net nor in the
    /// expressions `also_used`, and must not switch a transition on.
    pub fn slopes(&self, parameter: &str, also_used: &[&Expr]) -> Result<RateSlopes, Error> {
        if !self.instances.is_empty() {
            return self.flattened()?.slopes(parameter, also_used);
        }
        let scope = Scope::new(self)?;
        let speeds = scope.values.slopes(parameter)?;
        let refuse = |expr: &Expr, why: &str| {
            expr.error(format!("a derivative in `{parameter}` cannot be simulated, because {why}"))
        };
        let must_be_fixed =
            |expr: &Expr| match expr.names().iter().any(|name| speeds.contains_key(*name)) {
                true => Err(refuse(
                    expr,
                    &format!("it changes `{expr}`, which is not a rate or a weight"),
                )),
                false => Ok(()),
            };
        let initials = self.places.iter().map(|place| &place.initial);
        let definitions = self.definitions.iter().map(|(_, expr)| expr);
        initials.chain(definitions).chain(also_used.iter().copied()).try_for_each(must_be_fixed)?;

        let mut slopes = RateSlopes { events: Vec::new(), programs: Vec::new() };
        for (event, transition) in self.transitions.iter().enumerate() {
            let rate = varying_rate(transition, must_be_fixed)?;
            let slope = rate.slope(&speeds, &|name| scope.bind(name))?;
            if slope != Formula::Constant(0.0) {
                if is_zero(&scope.resolve(&rate)?) {
                    return Err(refuse(
                        &rate,
                        &format!("`{}` never fires at its present value", transition.name),
                    ));
                }
                slopes.events.push(event);
            }
            slopes.programs.push(slope.compile());
        }
        Ok(slopes)
    }
}

/// A transition's rate or weight, once `must_be_fixed` has accepted its other expressions.
fn varying_rate(
    transition: &Transition,
    must_be_fixed: impl Fn(&Expr) -> Result<(), Error>,
) -> Result<Expr, Error> {
    transition
        .arcs()
        .map(|arc| &arc.multiplicity)
        .chain(&transition.guard)
        .try_for_each(&must_be_fixed)?;
    Ok(match &transition.firing {
        Firing::Rate(rate) => rate.clone(),
        Firing::Immediate { weight, priority } => {
            must_be_fixed(priority).map(|()| weight.clone())?
        }
        Firing::Delay(law, _) => match transition.firing.rate() {
            Some(rate) => rate,
            None => must_be_fixed(law).map(|()| 1.into())?,
        },
    })
}

fn is_zero(rate: &Formula) -> bool {
    match rate {
        Formula::Apply(Function::Divide, parts) => is_zero(&parts[0]),
        _ => *rate == Formula::Constant(0.0),
    }
}

impl Slopes<Marking> for RateSlopes {
    fn events(&self) -> &[Event] {
        &self.events
    }

    fn slope(&self, marking: &Marking, event: Event) -> f64 {
        self.programs[event].evaluate(marking)
    }
}
