//! The semantics of a net: when a transition is enabled, and what firing it does.

use std::hint::select_unpredictable;
use std::sync::Arc;

use seldom_core::internal::Recurrence;
use seldom_core::{Distribution, Event, Fault, Memory, Model, Timing};
use seldom_expr::{Error, Formula, Program, Values, unknown};

use crate::compile::hubs::Hubs;
use crate::compile::shortcut::{Gate, SimpleFiring};
use crate::compile::{Scope, Shape};

/// The tokens in each place.
pub type Marking = Vec<u32>;

/// Places named in a description of a marking.
const MOST_DESCRIBED: usize = 24;

/// A multiplicity this near a whole number differs from it only by rounding.
const WHOLE_TOLERANCE: f64 = 1e-9;

/// A net ready to run. Its events are its transitions, in order.
#[derive(Debug, Clone)]
pub struct CompiledNet {
    pub(crate) scope: Arc<Scope>,
    pub(crate) initial: Marking,
    pub(crate) down: Option<Formula>,
    pub(crate) transitions: Vec<CompiledTransition>,
    gates: Vec<Gate>,
    simple_firings: Vec<SimpleFiring>,
    hubs: Option<Arc<Hubs>>,
    pub(crate) shapes: Arc<[Shape]>,
    pub(crate) readers: Vec<Vec<u32>>,
    /// Places that failures change, with the least and most tokens that mean no damage.
    pub(crate) undamaged: Vec<(usize, u32, u32)>,
}

#[derive(Debug, Clone)]
pub(crate) struct CompiledTransition {
    pub bounds: Box<[Bound]>,
    pub variable: Option<Box<Variable>>,
    pub rate: Program,
    pub changes: Box<[(usize, i64)]>,
    pub dependents: Dependents,
    pub clocking: Clocking,
    pub is_failure: bool,
}

/// What an input or inhibitor arc of fixed multiplicity demands of its place.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Bound {
    pub place: usize,
    pub least: u64,
    pub below: u64,
}

/// The guard, and the arcs whose multiplicity depends on the marking.
#[derive(Debug, Clone)]
pub(crate) struct Variable {
    pub guard: Program,
    /// A place, -1 for an input or 1 for an output, and the multiplicity.
    pub changes: Vec<(usize, i64, Program)>,
    pub inhibitors: Vec<(usize, Program)>,
}

impl Default for Variable {
    fn default() -> Self {
        Self {
            guard: Formula::Constant(1.0).compile(),
            changes: Vec::new(),
            inhibitors: Vec::new(),
        }
    }
}

#[derive(Debug, Clone)]
pub(crate) enum Dependents {
    Listed(Box<[u32]>),
    ReadersOf(Box<[usize]>),
}

#[derive(Debug, Clone)]
pub(crate) enum Clocking {
    Exponential,
    Immediate(u32),
    Delay(Arc<dyn Distribution>, Memory),
}

impl CompiledNet {
    pub(crate) fn new(
        scope: Scope,
        initial: Marking,
        transitions: Vec<CompiledTransition>,
        shapes: Vec<Shape>,
        readers: Vec<Vec<u32>>,
    ) -> Self {
        Self {
            scope: scope.into(),
            hubs: Hubs::find(&transitions, &shapes, &readers, &initial).map(Arc::new),
            initial,
            down: None,
            simple_firings: transitions.iter().map(SimpleFiring::new).collect(),
            gates: transitions
                .iter()
                .zip(&shapes)
                .map(|(transition, shape)| Gate::new(transition, shape))
                .collect(),
            transitions,
            shapes: shapes.into(),
            readers,
            undamaged: Vec::new(),
        }
    }

    /// The places' names, in the order of a marking's entries.
    pub fn place_names(&self) -> &[String] {
        &self.scope.place_names
    }

    /// The parameters' values.
    #[doc(hidden)]
    pub fn values(&self) -> &Values {
        &self.scope.values
    }

    /// The event of the transition with this name.
    pub fn event(&self, name: &str) -> Result<Event, Error> {
        let names = self.shapes.iter().map(|shape| shape.name.as_str());
        let found = names.clone().position(|known| known == name);
        found.ok_or_else(|| Error::new(unknown("transition", name, names)))
    }

    #[inline]
    fn multiplicity(
        &self,
        program: &Program,
        marking: &Marking,
        event: Event,
        place: usize,
    ) -> Result<i64, Fault> {
        let value = program.evaluate(marking);
        let whole = (value + 0.5) as u32;
        if (value - f64::from(whole)).abs() < WHOLE_TOLERANCE {
            return Ok(whole.into());
        }
        Err(self.fault(
            event,
            marking,
            &format!("has the multiplicity {value} on its arc with"),
            place,
        ))
    }

    #[cold]
    fn fault(&self, event: Event, marking: &Marking, what: &str, place: usize) -> Fault {
        let name = &self.shapes[event].name;
        let place = &self.place_names()[place];
        Fault::new(format!("`{name}` {what} `{place}` in {}", self.describe(marking)))
    }

    fn rate_in_full(&self, marking: &Marking, event: Event) -> Result<f64, Fault> {
        let transition = &self.transitions[event];
        let within =
            |bound: &Bound| (bound.least..bound.below).contains(&marking[bound.place].into());
        let enabled = transition.bounds.iter().all(within)
            && transition
                .variable
                .as_ref()
                .map_or(Ok(true), |variable| self.allows(variable, marking, event))?;
        Ok(if enabled { transition.rate.evaluate(marking) } else { 0.0 })
    }

    fn allows(&self, variable: &Variable, marking: &Marking, event: Event) -> Result<bool, Fault> {
        if !variable.guard.holds(marking) {
            return Ok(false);
        }
        for (place, program) in &variable.inhibitors {
            if i64::from(marking[*place]) >= self.multiplicity(program, marking, event, *place)? {
                return Ok(false);
            }
        }
        for (place, _, program) in variable.changes.iter().filter(|(_, sign, _)| *sign < 0) {
            if i64::from(marking[*place]) < self.multiplicity(program, marking, event, *place)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    #[inline(always)]
    fn apply(
        &self,
        changes: &[(usize, i64)],
        marking: &mut Marking,
        event: Event,
    ) -> Result<(), Fault> {
        for &(place, change) in changes {
            match u32::try_from(i64::from(marking[place]) + change) {
                Ok(tokens) => marking[place] = tokens,
                Err(_) => {
                    return Err(self.fault(event, marking, "overflows the token count of", place));
                }
            }
        }
        Ok(())
    }

    fn fire_in_full(&self, marking: &mut Marking, event: Event) -> Result<(), Fault> {
        let transition = &self.transitions[event];
        if let Some(variable) = &transition.variable
            && !variable.changes.is_empty()
        {
            self.apply_variable(variable, marking, event)?;
        }
        self.apply(&transition.changes, marking, event)
    }

    /// Every multiplicity is evaluated before any token moves.
    fn apply_variable(
        &self,
        variable: &Variable,
        marking: &mut Marking,
        event: Event,
    ) -> Result<(), Fault> {
        let mut inline = [(0, 0); 16];
        let mut spilled = Vec::new();
        let changes = inline.get_mut(..variable.changes.len()).unwrap_or_else(|| {
            spilled.resize(variable.changes.len(), (0, 0));
            &mut spilled
        });
        for (change, (place, sign, program)) in changes.iter_mut().zip(&variable.changes) {
            *change = (*place, sign * self.multiplicity(program, marking, event, *place)?);
        }
        self.apply(changes, marking, event)
    }
}

impl Model for CompiledNet {
    type State = Marking;

    fn event_count(&self) -> usize {
        self.transitions.len()
    }

    fn initial_state(&self) -> Marking {
        self.initial.clone()
    }

    #[inline(always)]
    fn rate(&self, marking: &Marking, event: Event) -> Result<f64, Fault> {
        let Gate { place, least, constant, per_token } = self.gates[event];
        let tokens = marking[place as usize];
        if constant.is_nan() {
            return if tokens < least { Ok(0.0) } else { self.rate_in_full(marking, event) };
        }
        let rate = constant + per_token * f64::from(tokens);
        Ok(f64::from_bits(select_unpredictable(tokens < least, 0, rate.to_bits())))
    }

    #[inline(always)]
    fn fire(&self, marking: &mut Marking, event: Event) -> Result<(), Fault> {
        match self.simple_firings[event].changes {
            Some(changes) => self.apply(
                &changes.map(|(place, change)| (place as usize, change.into())),
                marking,
                event,
            ),
            None => self.fire_in_full(marking, event),
        }
    }

    #[inline]
    fn timing(&self, event: Event) -> Timing<'_> {
        match &self.transitions[event].clocking {
            Clocking::Exponential => Timing::Exponential,
            Clocking::Immediate(priority) => Timing::Immediate { priority: *priority },
            Clocking::Delay(law, memory) => Timing::Delay(law.as_ref(), *memory),
        }
    }

    #[inline(always)]
    fn for_each_dependent(&self, event: Event, mut visit: impl FnMut(Event)) {
        // With one call of `visit`, the compiler inlines it.
        let (mut events, mut places): (&[u32], &[usize]) =
            match &self.simple_firings[event].dependents {
                Some(pair) => (pair, &[]),
                None => match &self.transitions[event].dependents {
                    Dependents::Listed(events) => (events, &[]),
                    Dependents::ReadersOf(places) => (&[], places),
                },
            };
        loop {
            for &event in events {
                visit(event as Event);
            }
            let Some((&place, rest)) = places.split_first() else { return };
            events = &self.readers[place];
            places = rest;
        }
    }

    #[inline]
    fn has_hubs(&self) -> bool {
        self.hubs.is_some()
    }

    #[inline]
    fn is_awake(&self, marking: &Marking, event: Event) -> bool {
        self.hubs.as_ref().is_some_and(|hubs| hubs.is_awake(marking, event))
    }

    #[inline]
    fn for_each_near_dependent(&self, event: Event, visit: impl FnMut(Event)) -> bool {
        let Some(hubs) = &self.hubs else {
            self.for_each_dependent(event, visit);
            return false;
        };
        hubs.for_each_near_dependent(event, visit)
    }

    fn recurrence(&self, event: Event) -> Option<Recurrence> {
        self.find_recurrence(event)
    }

    #[inline]
    fn is_failure(&self, event: Event) -> bool {
        self.transitions[event].is_failure
    }

    fn damage(&self, marking: &Marking) -> u32 {
        let excess = |&(place, least, most): &(usize, u32, u32)| {
            least.saturating_sub(marking[place]) + marking[place].saturating_sub(most)
        };
        self.undamaged.iter().map(excess).fold(0, u32::saturating_add)
    }

    fn event_name(&self, event: Event) -> String {
        self.shapes[event].name.clone()
    }

    fn describe(&self, marking: &Marking) -> String {
        let marked = self.place_names().iter().zip(marking).filter(|&(_, &tokens)| tokens > 0);
        let mut parts: Vec<String> =
            marked.take(MOST_DESCRIBED + 1).map(|(p, n)| format!("{p} = {n}")).collect();
        if let Some(last) = parts.get_mut(MOST_DESCRIBED) {
            *last = "...".to_owned();
        }
        format!("the marking {{{}}}", parts.join(", "))
    }
}
