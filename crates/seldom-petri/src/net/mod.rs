//! A net as its author describes it.

mod instance;
mod interrupt;

pub use instance::Instance;
pub use interrupt::Interrupt;
pub(crate) use interrupt::{NEVER, go_on};
use rustc_hash::FxHashSet;
use seldom_core::Memory;
use seldom_expr::{Error, Expr, Node, Parameters, Span};

/// A stochastic Petri net whose numbers are still expressions.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Net {
    /// Named constants.
    pub parameters: Parameters,
    /// Named expressions over the marking. Each may use those before it.
    pub definitions: Vec<(String, Expr)>,
    /// The places, in the order of a marking's entries.
    pub places: Vec<Place>,
    /// The transitions, in the order of the compiled net's events.
    pub transitions: Vec<Transition>,
    /// Copies of other nets inside this one.
    pub instances: Vec<Instance>,
    /// The markings in which the system is down.
    pub down: Option<Expr>,
    /// Doubts about how another tool's file was read.
    pub warnings: Vec<String>,
}

/// A holder of tokens.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Place {
    /// In an expression, the name stands for the token count.
    pub name: String,
    /// The tokens at time zero, over the parameters.
    pub initial: Expr,
}

/// A link between a transition and a place.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Arc {
    /// The place's name.
    pub place: String,
    /// The number of tokens, evaluated before the firing. It may be zero.
    pub multiplicity: Expr,
    /// Where a file names the place.
    pub span: Option<Span>,
}

impl PartialEq for Arc {
    fn eq(&self, other: &Self) -> bool {
        (&self.place, &self.multiplicity) == (&other.place, &other.multiplicity)
    }
}

impl Arc {
    /// An arc that carries `multiplicity` tokens.
    pub fn new(place: impl Into<String>, multiplicity: impl Into<Expr>) -> Self {
        Self { place: place.into(), multiplicity: multiplicity.into(), span: None }
    }
}

impl From<&str> for Arc {
    fn from(place: &str) -> Self {
        Self::new(place, 1)
    }
}

impl From<&String> for Arc {
    fn from(place: &String) -> Self {
        Self::new(place, 1)
    }
}

/// When an enabled transition fires.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Firing {
    /// At this total exponential rate.
    Rate(Expr),
    /// After a time from a distribution, such as `weibull(shape = 2, scale = 100)`.
    Delay(Expr, Memory),
    /// At once: the highest priority wins, and then chance by weight.
    Immediate {
        /// The weight.
        weight: Expr,
        /// The priority, over the parameters.
        priority: Expr,
    },
}

/// Something that happens.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Transition {
    /// The name.
    pub name: String,
    /// When it fires.
    pub firing: Firing,
    /// The tokens that it needs and takes.
    pub inputs: Vec<Arc>,
    /// The tokens that it gives.
    pub outputs: Vec<Arc>,
    /// The places that block it at the arc's multiplicity or above.
    pub inhibitors: Vec<Arc>,
    /// A further condition for being enabled.
    pub guard: Option<Expr>,
    /// Whether it is a component failure; `None` leaves that to inference.
    pub failure: Option<bool>,
}

impl Transition {
    /// A transition with no arcs yet.
    pub fn new(name: impl Into<String>, firing: Firing) -> Self {
        let (inputs, outputs, inhibitors) = Default::default();
        Self { name: name.into(), firing, inputs, outputs, inhibitors, guard: None, failure: None }
    }

    /// An exponential transition.
    pub fn exponential(name: impl Into<String>, rate: Expr) -> Self {
        Self::new(name, Firing::Rate(rate))
    }

    /// A transition with a general delay that starts afresh after being disabled.
    pub fn delayed(name: impl Into<String>, distribution: Expr) -> Self {
        Self::new(name, Firing::Delay(distribution, Memory::Restart))
    }

    /// An immediate transition.
    pub fn immediate(name: impl Into<String>, weight: Expr, priority: u32) -> Self {
        Self::new(name, Firing::Immediate { weight, priority: priority.into() })
    }

    /// Adds an input arc.
    #[must_use]
    pub fn from(mut self, arc: impl Into<Arc>) -> Self {
        self.inputs.push(arc.into());
        self
    }

    /// Adds an output arc.
    #[must_use]
    pub fn to(mut self, arc: impl Into<Arc>) -> Self {
        self.outputs.push(arc.into());
        self
    }

    /// Adds an inhibitor arc.
    #[must_use]
    pub fn inhibited_by(mut self, arc: impl Into<Arc>) -> Self {
        self.inhibitors.push(arc.into());
        self
    }

    /// Adds a condition to the guard.
    #[must_use]
    pub fn when(mut self, condition: impl Into<Option<Expr>>) -> Self {
        self.guard = Expr::join_all(
            seldom_expr::Operator::And,
            self.guard.into_iter().chain(condition.into()),
        );
        self
    }

    /// Says whether the transition is a component failure.
    #[must_use]
    pub fn failure(self, failure: bool) -> Self {
        Self { failure: Some(failure), ..self }
    }

    /// All the arcs.
    pub fn arcs(&self) -> impl Iterator<Item = &Arc> {
        self.inputs.iter().chain(&self.outputs).chain(&self.inhibitors)
    }

    /// Every expression: the timing, the guard and the arcs' multiplicities.
    pub fn exprs(&self) -> impl Iterator<Item = &Expr> {
        let (timing, priority) = match &self.firing {
            Firing::Rate(timing) | Firing::Delay(timing, _) => (timing, None),
            Firing::Immediate { weight, priority } => (weight, Some(priority)),
        };
        let multiplicities = self.arcs().map(|arc| &arc.multiplicity);
        [timing].into_iter().chain(priority).chain(&self.guard).chain(multiplicities)
    }
}

impl Net {
    /// The parameters on which the net, or one of the expressions `also`, depends.
    pub fn used_parameters(&self, also: &[&Expr]) -> Result<Vec<String>, Error> {
        let net = self.flattened()?;
        let mut users: Vec<&Expr> = net.transitions.iter().flat_map(Transition::exprs).collect();
        users.extend(net.places.iter().map(|place| &place.initial));
        users.extend(self.instances.iter().flat_map(|instance| &instance.count));
        users.extend(net.down.iter().chain(also.iter().copied()));
        // A definition may use those before it, and counts only if it is used itself.
        let mut names: FxHashSet<&str> = users.iter().flat_map(|user| user.names()).collect();
        for (name, definition) in net.definitions.iter().rev() {
            if names.contains(name.as_str()) {
                names.extend(definition.names());
                users.push(definition);
            }
        }
        Ok(net.parameters.used_by(users).into_iter().map(str::to_owned).collect())
    }

    /// Adds a place.
    pub fn add_place(&mut self, name: impl Into<String>, initial: impl Into<Expr>) {
        self.places.push(Place { name: name.into(), initial: initial.into() });
    }

    /// The net with one more place.
    #[must_use]
    pub fn with_place(mut self, name: &str, initial: u32) -> Self {
        self.add_place(name, initial);
        self
    }

    /// The net with one more parameter.
    #[must_use]
    pub fn with_parameter(mut self, name: &str, value: impl Into<Expr>) -> Self {
        self.parameters.define(name, value.into());
        self
    }

    /// The net with one more transition.
    #[must_use]
    pub fn with(mut self, transition: Transition) -> Self {
        self.transitions.push(transition);
        self
    }
}

impl Firing {
    /// The rate of an exponential transition, whether it is given as a rate or as a delay.
    pub fn rate(&self) -> Option<Expr> {
        match self {
            Self::Rate(rate) => Some(rate.clone()),
            Self::Delay(law, _) => exponential_rate(law),
            Self::Immediate { .. } => None,
        }
    }
}

fn exponential_rate(law: &Expr) -> Option<Expr> {
    let Node::Call(name, arguments) = &law.node else { return None };
    match (name.as_str(), &arguments[..]) {
        ("exponential", [only]) if only.name.as_deref() == Some("rate") => Some(only.value.clone()),
        ("exponential", [only]) if only.name.as_deref() == Some("mean") => {
            Some(Expr::from(1).join(seldom_expr::Operator::Divide, only.value.clone()))
        }
        _ => None,
    }
}
