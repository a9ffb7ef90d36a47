//! JANI: a CTMC, or a Markov automaton if the net has immediate transitions.

use std::cell::Cell;
use std::collections::BTreeMap;

use seldom_core::{Model, Timing};
use seldom_expr::{Comparison, Expr, Formula, Function};
use seldom_petri::{CompiledNet, Firing, Net, Transition};
use seldom_solve::Side;
use serde_json::{Value, json};

use crate::Measure;
use crate::error::Failure;
use crate::measure::Kind;

/// A balanced tree, since readers recurse.
fn joined(operator: &str, mut parts: Vec<Value>) -> Value {
    if parts.len() <= 1 {
        return parts.pop().unwrap_or(Value::Null);
    }
    let right = parts.split_off(parts.len() / 2);
    json!({"op": operator, "left": joined(operator, parts), "right": joined(operator, right)})
}

/// By `floor`, since readers need not agree on what `%` does with negative or real numbers.
fn remainder(function: Function, dividend: &Formula, divisor: &Formula) -> Formula {
    let size = Formula::apply(Function::Abs, vec![divisor.clone()]);
    let rounding = if function == Function::Mod { Function::Floor } else { Function::Trunc };
    let times = Formula::apply(rounding, vec![dividend.clone().over(size.clone())]);
    dividend.clone().minus(Formula::product([size, times]))
}

fn rounded(function: Function, value: &Formula) -> Formula {
    let half = Formula::Constant(if function == Function::Round { 0.5 } else { 0.0 });
    Formula::choose(
        Formula::compare(Comparison::Less, value.clone(), Formula::Constant(0.0)),
        Formula::apply(Function::Ceil, vec![value.clone().minus(half.clone())]),
        Formula::apply(Function::Floor, vec![Formula::sum([value.clone(), half])]),
    )
}

/// A remainder is written with two copies of each operand, so nested ones grow fast.
const MOST_OPERATIONS: usize = 20_000_000;

/// A net, and the operations that were written for it so far.
struct Writer<'n>(&'n CompiledNet, Cell<usize>);

impl Writer<'_> {
    fn truth(&self, formula: &Formula) -> Result<Value, Failure> {
        let truths =
            || formula.operands().iter().map(|part| self.truth(part)).collect::<Result<_, _>>();
        Ok(match formula {
            Formula::Constant(value) => json!(*value != 0.0),
            Formula::All(_) => joined("∧", truths()?),
            Formula::Any(_) => joined("∨", truths()?),
            Formula::Compare(comparison, sides) => {
                let operator = match comparison {
                    Comparison::Less => "<",
                    Comparison::AtMost => "≤",
                    Comparison::Equal => "=",
                    Comparison::Unequal => "≠",
                    Comparison::AtLeast => "≥",
                    Comparison::Greater => ">",
                };
                joined(operator, vec![self.number(&sides[0])?, self.number(&sides[1])?])
            }
            number => self.truth(&number.clone().truth())?,
        })
    }

    fn number(&self, formula: &Formula) -> Result<Value, Failure> {
        if self.1.replace(self.1.get() + 1) > MOST_OPERATIONS {
            return Err(Failure::input(format!(
                "JANI would need over {MOST_OPERATIONS} operations"
            )));
        }
        let numbers = || {
            formula.operands().iter().map(|part| self.number(part)).collect::<Result<Vec<_>, _>>()
        };
        Ok(match formula {
            Formula::Constant(value) if value.fract() == 0.0 && value.abs() < 1e9 => {
                json!(*value as i64)
            }
            Formula::Constant(value) => json!(value),
            Formula::Variable(place) => json!(self.0.place_names()[*place]),
            Formula::Sum(_) => joined("+", numbers()?),
            Formula::Product(_) => joined("*", numbers()?),
            Formula::If(parts) => {
                json!({"op": "ite", "if": self.truth(&parts[0])?, "then": self.number(&parts[1])?, "else": self.number(&parts[2])?})
            }
            // A real numerator keeps readers from dividing whole numbers.
            Formula::Apply(Function::Divide, parts) => joined(
                "/",
                vec![
                    joined("*", vec![json!(1.0), self.number(&parts[0])?]),
                    self.number(&parts[1])?,
                ],
            ),
            Formula::Apply(function @ (Function::Min | Function::Max | Function::Power), _) => {
                joined(function.name(), numbers()?)
            }
            Formula::Apply(
                function @ (Function::Abs | Function::Floor | Function::Ceil),
                parts,
            ) => json!({"op": function.name(), "exp": self.number(&parts[0])?}),
            Formula::Apply(function @ (Function::Mod | Function::Rem), parts) => {
                self.number(&remainder(*function, &parts[0], &parts[1]))?
            }
            Formula::Apply(function @ (Function::Trunc | Function::Round), parts) => {
                self.number(&rounded(*function, &parts[0]))?
            }
            Formula::Apply(function, _) => {
                return Err(Failure::input(format!(
                    "`{}` of a marking is not exported to JANI",
                    function.name()
                )));
            }
            truth => json!({"op": "ite", "if": self.truth(truth)?, "then": 1, "else": 0}),
        })
    }

    /// When the transition is enabled, and its rate or weight.
    fn enabling(
        &self,
        transition: &Transition,
        timing: Timing<'_>,
    ) -> Result<(Formula, Formula), Failure> {
        let rate = match (&transition.firing, transition.firing.rate()) {
            (Firing::Immediate { weight, .. }, _) => self.0.formula(weight)?,
            (_, Some(rate)) => self.0.formula(&rate)?,
            _ if matches!(timing, Timing::Immediate { .. }) => Formula::Constant(1.0),
            _ => {
                return Err(Failure::input(format!(
                    "`{}` has a general delay, which is not exported to JANI",
                    transition.name
                )));
            }
        };
        let mut conditions = Vec::new();
        for (place, taken) in self.by_place(&transition.inputs)? {
            conditions.push(Formula::compare(
                Comparison::AtLeast,
                self.0.formula(&Expr::name(place))?,
                taken,
            ));
        }
        for arc in &transition.inhibitors {
            conditions.push(Formula::compare(
                Comparison::Less,
                self.0.formula(&Expr::name(&arc.place))?,
                self.0.formula(&arc.multiplicity)?,
            ));
        }
        conditions
            .extend(transition.guard.as_ref().map(|guard| self.0.formula(guard)).transpose()?);
        conditions.push(Formula::compare(
            Comparison::Greater,
            rate.clone(),
            Formula::Constant(0.0),
        ));
        Ok((Formula::all(conditions), rate))
    }

    fn by_place<'a>(
        &self,
        arcs: &'a [seldom_petri::Arc],
    ) -> Result<BTreeMap<&'a str, Formula>, Failure> {
        let mut sums = BTreeMap::new();
        for arc in arcs {
            let earlier = sums.remove(arc.place.as_str());
            sums.insert(
                arc.place.as_str(),
                Formula::sum(earlier.into_iter().chain([self.0.formula(&arc.multiplicity)?])),
            );
        }
        Ok(sums)
    }

    fn destination(
        &self,
        transition: &Transition,
        probability: &Formula,
    ) -> Result<Value, Failure> {
        let mut changes = self.by_place(&transition.outputs)?;
        for (place, taken) in self.by_place(&transition.inputs)? {
            let given = changes.remove(place).unwrap_or(Formula::Constant(0.0));
            changes.insert(place, given.minus(taken));
        }
        let assignment = |(place, change): (&str, Formula)| {
            let whole = if change.as_constant().is_some() {
                change
            } else {
                Formula::apply(
                    Function::Floor,
                    vec![Formula::sum([change, Formula::Constant(0.5)])],
                )
            };
            Ok(
                json!({"ref": place, "value": self.number(&Formula::sum([self.0.formula(&Expr::name(place))?, whole]))?}),
            )
        };
        let assignments =
            changes.into_iter().map(assignment).collect::<Result<Vec<_>, Failure>>()?;
        Ok(
            json!({"location": "l", "probability": {"exp": self.number(probability)?}, "assignments": assignments, "comment": transition.name}),
        )
    }

    /// The edges, and the condition that no immediate transition is enabled. All the immediates of
    /// one priority share an edge, so that their weights decide and nothing is nondeterministic.
    fn edges(&self, net: &Net) -> Result<(Vec<Value>, Formula), Failure> {
        let (mut edges, mut levels) = (Vec::new(), BTreeMap::<Option<u32>, Vec<_>>::new());
        for (event, transition) in net.transitions.iter().enumerate() {
            let timing = self.0.timing(event);
            let priority =
                if let Timing::Immediate { priority } = timing { Some(priority) } else { None };
            levels
                .entry(priority)
                .or_default()
                .push((transition, self.enabling(transition, timing)?));
        }
        let mut tangible = Formula::Constant(1.0);
        for (priority, members) in levels.into_iter().rev() {
            let guard = |enabled: Formula| {
                Ok::<_, Failure>(
                    json!({"exp": self.truth(&Formula::all([tangible.clone(), enabled]))?}),
                )
            };
            if priority.is_none() {
                for (transition, (enabled, rate)) in members {
                    let destination = self.destination(transition, &Formula::Constant(1.0))?;
                    edges.push(json!({"location": "l", "guard": guard(enabled)?, "rate": {"exp": self.number(&rate)?}, "destinations": [destination]}));
                }
                break;
            }
            let weights = members.iter().map(|(_, (enabled, weight))| {
                Formula::choose(enabled.clone(), weight.clone(), Formula::Constant(0.0))
            });
            let (total, any) = (
                Formula::sum(weights.clone()),
                Formula::any(members.iter().map(|(_, (enabled, _))| enabled.clone())),
            );
            let destinations = members.iter().zip(weights).map(|((transition, _), weight)| {
                self.destination(transition, &weight.over(total.clone()))
            });
            edges.push(json!({"location": "l", "guard": guard(any.clone())?, "destinations": destinations.collect::<Result<Vec<_>, _>>()?}));
            tangible = Formula::all([tangible, any.negated()]);
        }
        Ok((edges, tangible))
    }

    fn property(
        &self,
        measure: &Measure,
        down: Option<&Expr>,
        tangible: &Formula,
    ) -> Result<Option<Value>, Failure> {
        let holds =
            |expr: &Expr| self.truth(&Formula::all([self.0.formula(expr)?, tangible.clone()]));
        Ok(Some(match (&measure.kind, down, measure.side) {
            (Kind::Unavailability, Some(down), Side::Event) | (Kind::Probability(down), ..) => {
                json!({"op": "Smin", "exp": holds(down)?})
            }
            (Kind::Unavailability, Some(down), Side::Complement) => {
                json!({"op": "Smin", "exp": holds(&!down.clone())?})
            }
            (Kind::Mean(reward), ..) => {
                json!({"op": "Smin", "exp": self.number(&self.0.formula(reward)?)?, "accumulate": ["time"]})
            }
            (Kind::Mttf, Some(down), _) => {
                json!({"op": "Emin", "exp": 1, "accumulate": ["time"], "reach": holds(down)?})
            }
            (Kind::Unreliability(Some(time)), Some(down), Side::Event) => {
                let bounds = json!({"upper": self.0.values().number(time)?});
                json!({"op": "Pmin", "exp": {"op": "U", "left": true, "right": holds(down)?, "time-bounds": bounds}})
            }
            (Kind::HitBefore(target, stop), ..) => {
                json!({"op": "Pmin", "exp": {"op": "U", "left": {"op": "¬", "exp": holds(stop)?}, "right": holds(target)?}})
            }
            _ => return Ok(None),
        }))
    }
}

pub(super) fn write(
    net: &Net,
    name: &str,
    measures: &[Measure],
    warnings: &mut Vec<String>,
) -> Result<String, Failure> {
    let compiled = net.compile()?;
    let writer = Writer(&compiled, Cell::new(0));
    let ((edges, tangible), mut properties) = (writer.edges(net)?, Vec::new());
    for measure in measures {
        match writer.property(measure, net.down.as_ref(), &tangible)? {
            Some(values) => {
                let expression = json!({"op": "filter", "fun": "values", "states": {"op": "initial"}, "values": values});
                properties.push(json!({"name": measure.to_string(), "expression": expression}));
            }
            None => warnings.push(format!("`{measure}` is not exported as a property")),
        }
    }
    let places = compiled.place_names().iter().zip(compiled.initial_state());
    let document = json!({
        "jani-version": 1,
        "name": name,
        "type": if edges.iter().all(|edge| edge.get("rate").is_some()) { "ctmc" } else { "ma" },
        "features": ["derived-operators"],
        "variables": places.map(|(name, tokens)| json!({"name": name, "type": "int", "initial-value": tokens})).collect::<Vec<_>>(),
        "automata": [{"name": "net", "locations": [{"name": "l"}], "initial-locations": ["l"], "edges": edges}],
        "system": {"elements": [{"automaton": "net"}]},
        "properties": properties,
    });
    Ok(format!("{document}\n"))
}
