//! What every kind of model provides.

use std::borrow::Cow;
use std::panic::{RefUnwindSafe, UnwindSafe};

use seldom_expr::{Error, Expr, Parameters};
use seldom_network::Topology;
use seldom_petri::Net;
use seldom_rare::degradation::Description;
use seldom_system::{Separated, System};
use serde::Serialize;
use serde_json::{Map, Value, json};

/// The contents of a model of one kind.
pub(crate) trait Body:
    std::fmt::Debug + dyn_clone::DynClone + Send + Sync + UnwindSafe + RefUnwindSafe
{
    /// What the engines get to work on.
    fn form(&self) -> Form<'_>;

    /// The measure for a file that names none.
    fn usual_measure(&self) -> Option<&'static str>;

    fn parameters(&self) -> &Parameters;

    fn parameters_mut(&mut self) -> &mut Parameters;

    /// The parameters on which it, or one of the expressions `also`, depends.
    fn used_parameters(&self, also: &[&Expr]) -> Result<Vec<String>, Error>;

    /// Says what `info` shows of this kind, beyond what follows from its form.
    fn describe(&self, facts: &mut Facts) -> Result<(), Error>;

    /// Doubts about it or its file.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }

    fn set_down(&mut self, _condition: Expr) -> Result<(), Error> {
        Err(Error::new("this kind of model has no `down` to replace"))
    }

    /// Its graph, if the command line may set terminals and probabilities there.
    fn topology_mut(&mut self) -> Option<&mut Topology> {
        None
    }
}

dyn_clone::clone_trait_object!(Body);

/// What an engine can work on. Several kinds of model may share a form, and then share its engines.
#[derive(Clone, Copy)]
pub(crate) enum Form<'m> {
    Net(&'m dyn ToNet),
    /// A static system.
    Blocks(&'m System),
    Network(&'m Topology),
    Degradation(&'m Description),
}

impl Form<'_> {
    /// Whether there is no time in it.
    pub fn is_static(self) -> bool {
        match self {
            Self::Blocks(_) | Self::Network(_) => true,
            Self::Net(_) | Self::Degradation(_) => false,
        }
    }
}

/// A model that is a Petri net, or compiles to one.
pub(crate) trait ToNet {
    fn to_net(&self) -> Result<Cow<'_, Net>, Error>;

    /// Another net with the same behaviour, if the model knows better than `to_net` shows what is apart.
    fn separated(&self) -> Option<Result<Separated, Error>> {
        None
    }

    /// The parameters whose present values are built into the net.
    fn frozen_parameters(&self) -> Vec<&str> {
        Vec::new()
    }
}

/// What `info` shows.
#[derive(Default)]
pub(crate) struct Facts {
    pub entries: Map<String, Value>,
    pub warnings: Vec<String>,
}

impl Facts {
    pub fn add(&mut self, key: &str, fact: impl Serialize) {
        self.entries.insert(key.to_owned(), json!(fact));
    }
}
