//! Turns a [`Net`] into the tables of a [`CompiledNet`].

mod compiled;
mod hubs;
mod scope;
mod shape;
mod shortcut;
mod subnet;

use std::cell::Cell;
use std::collections::BTreeMap;

pub(crate) use compiled::CompiledTransition;
use compiled::{Bound, Clocking, Dependents, Variable};
pub use compiled::{CompiledNet, Marking};
use rustc_hash::FxHashSet;
pub(crate) use scope::Scope;
use seldom_core::distribution;
use seldom_expr::{Error, Expr, Formula};
pub(crate) use shape::{Effect, Shape};

use crate::net::{Arc, Firing, Interrupt, Net, Place, Transition, go_on};

/// A transition with more dependents than this finds them through its places, to bound memory.
const MOST_LISTED_DEPENDENTS: usize = 256;

impl Net {
    /// Like [`compile`](Self::compile), but no transition is yet taken for a failure. That is all
    /// that an exact solution needs, and far quicker on a large net.
    #[doc(hidden)]
    pub fn compile_semantics(&self, interrupt: Interrupt<'_>) -> Result<CompiledNet, Error> {
        if !self.instances.is_empty() {
            return self.flattened_until(interrupt)?.compile_semantics(interrupt);
        }
        if self.places.is_empty() {
            return Err(Error::new("the net has no places"));
        }
        let mut scope = Scope::new(self)?;
        let tokens = |place: &Place| {
            scope
                .values
                .count(&place.initial)
                .map_err(|e| e.within(format!("place `{}`", place.name)))
        };
        let initial: Vec<u32> = self.places.iter().map(tokens).collect::<Result<_, _>>()?;
        let compiler = Compiler { scope: &scope, expanded: Cell::new(0) };
        let mut transitions = Vec::new();
        let mut shapes = Vec::new();
        let mut names = FxHashSet::default();
        for transition in &self.transitions {
            go_on(interrupt)?;
            let subject = || format!("transition `{}`", transition.name);
            if !names.insert(&transition.name) {
                return Err(Error::new(format!("{} is defined twice", subject())));
            }
            let (compiled, shape) =
                compiler.transition(transition).map_err(|e| e.within(subject()))?;
            transitions.push(compiled);
            shapes.push(shape);
        }
        let readers = link_dependents(&mut transitions, &shapes, initial.len());
        let down = self.down.as_ref().map(|down| scope.resolve(down)).transpose();
        let down = down.map_err(|e| e.within("`down`"))?;
        down.iter().for_each(|down| scope.define_if_free("down", down.clone().truth()));
        let mut net = CompiledNet::new(scope, initial, transitions, shapes, readers);
        net.down = down;
        Ok(net)
    }
}

struct Compiler<'s> {
    scope: &'s Scope,
    expanded: Cell<usize>,
}

impl Compiler<'_> {
    fn formula(&self, expr: &Expr) -> Result<Formula, Error> {
        self.scope.resolve_counting(expr, &self.expanded)
    }

    /// The arcs' total multiplicity for each place.
    fn arcs(&self, arcs: &[Arc]) -> Result<BTreeMap<usize, Formula>, Error> {
        let mut by_place: BTreeMap<usize, Vec<Formula>> = BTreeMap::new();
        for arc in arcs {
            let (place, multiplicity) = self.arc(arc)?;
            by_place.entry(place).or_default().push(multiplicity);
        }
        Ok(by_place.into_iter().map(|(place, parts)| (place, Formula::sum(parts))).collect())
    }

    fn arc(&self, arc: &Arc) -> Result<(usize, Formula), Error> {
        let place =
            self.scope.place(&arc.place).map_err(|cause| Error::at(arc.span.clone(), cause))?;
        let multiplicity = match self.formula(&arc.multiplicity)? {
            Formula::Constant(value) => {
                let located = Expr { span: arc.multiplicity.span.clone(), ..value.into() };
                Formula::Constant(self.scope.values.count(&located)?.into())
            }
            variable => variable,
        };
        Ok((place, multiplicity))
    }

    fn rate(&self, expr: &Expr, kind: &str) -> Result<Formula, Error> {
        match self.formula(expr)? {
            Formula::Constant(value) if !(0.0..f64::INFINITY).contains(&value) => {
                Err(expr.error(format!("the {kind} is {}", Expr::from(value))))
            }
            rate => Ok(rate),
        }
    }

    fn firing(&self, firing: &Firing) -> Result<(Formula, Clocking), Error> {
        Ok(match firing {
            Firing::Rate(rate) => (self.rate(rate, "rate")?, Clocking::Exponential),
            Firing::Immediate { weight, priority } => (
                self.rate(weight, "weight")?,
                Clocking::Immediate(self.scope.values.count(priority)?),
            ),
            Firing::Delay(expr, memory) => {
                let law = distribution::from_expr(expr, &self.scope.values)?;
                match law.constant_rate() {
                    Some(rate) => (Formula::Constant(rate), Clocking::Exponential),
                    // It waits for the immediates that were asked for, as any clock does.
                    None if law.mean() == 0.0 => (Formula::Constant(1.0), Clocking::Immediate(0)),
                    None => (Formula::Constant(1.0), Clocking::Delay(law, *memory)),
                }
            }
        })
    }

    fn transition(&self, transition: &Transition) -> Result<(CompiledTransition, Shape), Error> {
        let (rate, clocking) = self.firing(&transition.firing)?;
        let inputs = self.arcs(&transition.inputs)?;
        let outputs = self.arcs(&transition.outputs)?;
        let inhibitors = transition.inhibitors.iter().map(|arc| self.arc(arc));
        let inhibitors: Vec<_> = inhibitors.collect::<Result<_, _>>()?;
        let guard = transition.guard.as_ref().map(|guard| self.formula(guard)).transpose()?;
        let guard = guard.map_or(Formula::Constant(1.0), Formula::truth);

        let mut shape = Shape {
            name: transition.name.clone(),
            declared_failure: transition.failure,
            effects: Vec::new(),
            inputs: inputs.into_iter().collect(),
            outputs: outputs.into_iter().collect(),
            inhibitors,
            guard,
            rate,
        };
        Ok((tabulate(&mut shape, clocking), shape))
    }
}

/// Compiles a shape, and fills in its effects.
fn tabulate(shape: &mut Shape, clocking: Clocking) -> CompiledTransition {
    let ArcTables { variable, bounds, changes, effects } = ArcTables::new(shape);
    let is_fixed = shape.guard == Formula::Constant(1.0)
        && variable.changes.is_empty()
        && variable.inhibitors.is_empty();
    shape.effects = effects.into_iter().collect();
    CompiledTransition {
        bounds: bounds.into(),
        variable: (!is_fixed).then(|| Box::new(variable)),
        rate: shape.rate.compile(),
        changes: changes.into_iter().collect(),
        dependents: Dependents::Listed(Box::default()),
        clocking,
        is_failure: false,
    }
}

/// What a transition's arcs test and change, with the constant ones apart from the rest.
struct ArcTables {
    variable: Variable,
    bounds: Vec<Bound>,
    changes: BTreeMap<usize, i64>,
    effects: BTreeMap<usize, Effect>,
}

impl ArcTables {
    fn new(Shape { inputs, outputs, inhibitors, guard, .. }: &Shape) -> Self {
        let mut variable = Variable { guard: guard.compile(), ..Variable::default() };
        let mut bounds = Vec::new();
        let mut changes = BTreeMap::<usize, i64>::new();
        let mut effects = BTreeMap::<usize, Effect>::new();
        for (arcs, sign) in [(inputs, -1), (outputs, 1)] {
            for &(place, ref multiplicity) in arcs {
                if let Some(count) = multiplicity.as_constant() {
                    *changes.entry(place).or_default() += sign * count as i64;
                    bounds.extend((sign < 0).then_some(Bound {
                        place,
                        least: count as u64,
                        below: u64::MAX,
                    }));
                } else {
                    variable.changes.push((place, sign, multiplicity.compile()));
                    effects.entry(place).or_default().add(sign);
                }
            }
        }
        for (place, multiplicity) in inhibitors {
            match multiplicity.as_constant() {
                Some(count) => bounds.push(Bound { place: *place, least: 0, below: count as u64 }),
                None => variable.inhibitors.push((*place, multiplicity.compile())),
            }
        }
        changes.retain(|_, change| *change != 0);
        changes.iter().for_each(|(&place, &change)| effects.entry(place).or_default().add(change));
        Self { variable, bounds, changes, effects }
    }
}

/// Tells each transition whose rates it may change, and returns the readers of each place.
fn link_dependents(
    transitions: &mut [CompiledTransition],
    shapes: &[Shape],
    place_count: usize,
) -> Vec<Vec<u32>> {
    let mut readers = vec![Vec::new(); place_count];
    for (event, shape) in shapes.iter().enumerate() {
        shape.places_read().into_iter().for_each(|place| readers[place].push(event as u32));
    }
    for (transition, shape) in transitions.iter_mut().zip(shapes) {
        let changed = shape.effects.iter().map(|&(place, _)| place);
        let count: usize = changed.clone().map(|place| readers[place].len()).sum();
        transition.dependents = if count > MOST_LISTED_DEPENDENTS {
            Dependents::ReadersOf(changed.collect())
        } else {
            let mut events: Vec<u32> =
                changed.flat_map(|place| readers[place].iter().copied()).collect();
            events.sort_unstable();
            events.dedup();
            Dependents::Listed(events.into())
        };
    }
    readers
}
