//! A model as compiled nets: whole, and in the form in which its parts show.

use std::cell::{OnceCell, RefCell, RefMut};

use seldom_exact::{Parts, Query};
use seldom_petri::{CompiledNet, Net};
use seldom_system::Separated;

use super::options::{Choice, Options};
use crate::error::Failure;
use crate::measure::Measure;
use crate::model::ToNet;

pub(super) struct ReadyNet {
    /// With its instances written out.
    pub net: Net,
    pub compiled: CompiledNet,
    /// Each component, with the places of its sound units, if the model has such.
    pub components: Vec<(String, Vec<String>)>,
    parts: OnceCell<RefCell<Parts>>,
}

impl ReadyNet {
    pub fn new(mut net: Net, options: &Options) -> Result<Self, Failure> {
        options.in_time("compiling the net", |interrupt| {
            if !net.instances.is_empty() {
                net = net.flattened_until(interrupt)?.into_owned();
            }
            Ok(Self {
                compiled: net.compile_semantics(interrupt)?,
                net,
                components: Vec::new(),
                parts: OnceCell::new(),
            })
        })
    }

    /// Whether the units of some component have places of their own here.
    pub fn splits_components(&self) -> bool {
        self.components.iter().any(|(_, places)| places.len() > 1 && places[0].contains('#'))
    }

    pub fn parts(&self) -> RefMut<'_, Parts> {
        self.parts.get_or_init(|| Parts::new(&self.compiled).into()).borrow_mut()
    }
}

pub(super) struct Nets<'m> {
    model: &'m dyn ToNet,
    options: &'m Options,
    separated: OnceCell<Option<ReadyNet>>,
    whole: OnceCell<Result<ReadyNet, Failure>>,
}

impl<'m> Nets<'m> {
    pub fn new(model: &'m dyn ToNet, options: &'m Options) -> Result<Self, Failure> {
        let nets = Self { model, options, separated: OnceCell::new(), whole: OnceCell::new() };
        // A mistake in the model shows now, in the net that the method needs first.
        let starts_whole = match options.method {
            Choice::Auto | Choice::Exact => false,
            Choice::Simulate | Choice::Named(_) => true,
        };
        if !(starts_whole && nets.whole().is_ok()) {
            nets.for_parts()?;
        }
        Ok(nets)
    }

    /// It is compiled only when it is needed, since a model that is solved by parts may be too large for it.
    pub fn whole(&self) -> Result<&ReadyNet, Failure> {
        let compile = || ReadyNet::new(self.model.to_net()?.into_owned(), self.options);
        self.whole.get_or_init(compile).as_ref().map_err(Clone::clone)
    }

    /// A mistake is told by the whole net, which has the model's own names.
    pub fn for_parts(&self) -> Result<&ReadyNet, Failure> {
        let compile = || {
            let Separated { net, components, .. } = self.model.separated()?.ok()?;
            Some(ReadyNet { components, ..ReadyNet::new(net, self.options).ok()? })
        };
        self.separated.get_or_init(compile).as_ref().map_or_else(|| self.whole(), Ok)
    }

    /// The net with the most parts that has all the names in `measure`, and the query there.
    pub fn by_parts(&self, measure: &Measure) -> Result<(&ReadyNet, Query), Failure> {
        let query = |ready: &ReadyNet| measure.on_net(&ready.net, &ready.compiled);
        let separated = self.for_parts()?;
        query(separated)
            .map(|query| (separated, query))
            .or_else(|_| Ok((self.whole()?, query(self.whole()?)?)))
    }
}
