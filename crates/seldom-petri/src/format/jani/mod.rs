//! JANI: a CTMC, or a Markov automaton if the net has immediate transitions.

mod expression;

use std::collections::BTreeMap;

use expression::Expressions;
use seldom_core::{Model, Quantity, Timing};
use seldom_expr::{Comparison, Error, Formula, Function};
use serde_json::{Value, json};

use crate::compile::{CompiledNet, Shape};

/// A question to export with a net.
#[derive(Debug, Clone)]
#[doc(hidden)]
pub struct Property {
    pub name: String,
    pub quantity: Quantity,
    /// What a marking earns. The target is where that is not zero.
    pub reward: Formula,
    pub stop: Option<Formula>,
}

impl CompiledNet {
    /// The document, and the names of the `properties` that it could hold.
    #[doc(hidden)]
    pub fn to_jani(
        &self,
        name: &str,
        properties: &[Property],
    ) -> Result<(String, Vec<String>), Error> {
        let writer = Writer { net: self, write: Expressions::new(self.place_names()) };
        let (edges, tangible) = writer.edges()?;
        let mut written = Vec::new();
        let mut names = Vec::new();
        for property in properties {
            let Some(values) = writer.property(property, &tangible)? else { continue };
            let states = json!({"op": "initial"});
            let expression =
                json!({"op": "filter", "fun": "values", "states": states, "values": values});
            written.push(json!({"name": property.name, "expression": expression}));
            names.push(property.name.clone());
        }
        let variable =
            |(name, tokens)| json!({"name": name, "type": "int", "initial-value": tokens});
        let variables: Vec<_> =
            self.place_names().iter().zip(&self.initial).map(variable).collect();
        let document = json!({
            "jani-version": 1,
            "name": name,
            "type": if edges.iter().all(|edge| edge.get("rate").is_some()) { "ctmc" } else { "ma" },
            "features": ["derived-operators"],
            "variables": variables,
            "automata": [
                {"name": "net", "locations": [{"name": "l"}], "initial-locations": ["l"], "edges": edges}
            ],
            "system": {"elements": [{"automaton": "net"}]},
            "properties": written,
        });
        Ok((format!("{document}\n"), names))
    }
}

fn is_enabled(shape: &Shape) -> Formula {
    let holds = |comparison| {
        move |(place, count): &(usize, Formula)| {
            Formula::compare(comparison, Formula::Variable(*place), count.clone())
        }
    };
    let has_rate =
        Formula::compare(Comparison::Greater, shape.rate.clone(), Formula::Constant(0.0));
    let inputs = shape.inputs.iter().map(holds(Comparison::AtLeast));
    let inhibitors = shape.inhibitors.iter().map(holds(Comparison::Less));
    Formula::all(inputs.chain(inhibitors).chain([shape.guard.clone(), has_rate]))
}

struct Writer<'n> {
    net: &'n CompiledNet,
    write: Expressions<'n>,
}

impl Writer<'_> {
    fn destination(&self, shape: &Shape, probability: &Formula) -> Result<Value, Error> {
        let mut changes: BTreeMap<usize, Formula> = shape.outputs.iter().cloned().collect();
        for (place, taken) in &shape.inputs {
            let given = changes.remove(place).unwrap_or(Formula::Constant(0.0));
            changes.insert(*place, given.minus(taken.clone()));
        }
        let assignment = |(place, change): (usize, Formula)| {
            let whole = match change.as_constant() {
                Some(_) => change,
                None => Formula::apply(
                    Function::Floor,
                    vec![Formula::sum([change, Formula::Constant(0.5)])],
                ),
            };
            let value = self.write.number(&Formula::sum([Formula::Variable(place), whole]))?;
            Ok(json!({"ref": self.net.place_names()[place], "value": value}))
        };
        Ok(json!({
            "location": "l",
            "probability": {"exp": self.write.number(probability)?},
            "assignments": changes.into_iter().map(assignment).collect::<Result<Vec<_>, Error>>()?,
            "comment": shape.name,
        }))
    }

    /// The edges, and the condition that no immediate transition is enabled.
    fn edges(&self) -> Result<(Vec<Value>, Formula), Error> {
        let mut timed = Vec::new();
        let mut by_priority = BTreeMap::<u32, Vec<&Shape>>::new();
        for (event, shape) in self.net.shapes.iter().enumerate() {
            match self.net.timing(event) {
                Timing::Exponential => timed.push(shape),
                Timing::Immediate { priority } => {
                    by_priority.entry(priority).or_default().push(shape)
                }
                Timing::Delay(..) => {
                    let cause = "has a general delay, which is not exported to JANI";
                    return Err(Error::new(format!("`{}` {cause}", shape.name)));
                }
            }
        }
        let mut edges = Vec::new();
        let mut tangible = Formula::Constant(1.0);
        for rivals in by_priority.into_values().rev() {
            let any = Formula::any(rivals.iter().map(|shape| is_enabled(shape)));
            let guard = self.guard(&tangible, any.clone())?;
            edges.push(
                json!({"location": "l", "guard": guard, "destinations": self.choice(&rivals)?}),
            );
            tangible = Formula::all([tangible, any.negated()]);
        }
        for shape in timed {
            edges.push(json!({
                "location": "l",
                "guard": self.guard(&tangible, is_enabled(shape))?,
                "rate": {"exp": self.write.number(&shape.rate)?},
                "destinations": [self.destination(shape, &Formula::Constant(1.0))?],
            }));
        }
        Ok((edges, tangible))
    }

    fn guard(&self, has_turn: &Formula, is_enabled: Formula) -> Result<Value, Error> {
        Ok(json!({"exp": self.write.truth(&Formula::all([has_turn.clone(), is_enabled]))?}))
    }

    /// All the immediates of one priority share an edge, so that their weights decide and nothing
    /// is nondeterministic.
    fn choice(&self, rivals: &[&Shape]) -> Result<Vec<Value>, Error> {
        let weight = |shape: &&Shape| {
            Formula::choose(is_enabled(shape), shape.rate.clone(), Formula::Constant(0.0))
        };
        let total = Formula::sum(rivals.iter().map(weight));
        rivals
            .iter()
            .map(|shape| self.destination(shape, &weight(shape).over(total.clone())))
            .collect()
    }

    /// `None` for a quantity that is not exported.
    fn property(&self, property: &Property, tangible: &Formula) -> Result<Option<Value>, Error> {
        let holds =
            |part: &Formula| self.write.truth(&Formula::all([part.clone(), tangible.clone()]));
        let reward = &property.reward;
        Ok(Some(match (property.quantity, &property.stop) {
            (Quantity::LongRun, _) if reward.clone().truth() == *reward => {
                json!({"op": "Smin", "exp": holds(reward)?})
            }
            (Quantity::LongRun, _) => {
                json!({"op": "Smin", "exp": self.write.number(reward)?, "accumulate": ["time"]})
            }
            (Quantity::MeanTimeToHit, _) => {
                json!({"op": "Emin", "exp": 1, "accumulate": ["time"], "reach": holds(reward)?})
            }
            (Quantity::HitBy(time), _) => {
                let until = json!({"op": "U", "left": true, "right": holds(reward)?, "time-bounds": {"upper": time}});
                json!({"op": "Pmin", "exp": until})
            }
            (Quantity::HitBeforeStop, Some(stop)) => {
                let goes_on = json!({"op": "¬", "exp": holds(stop)?});
                json!({"op": "Pmin", "exp": {"op": "U", "left": goes_on, "right": holds(reward)?}})
            }
            _ => return Ok(None),
        }))
    }
}
