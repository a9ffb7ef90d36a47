//! A model as compiled nets: whole, and in the form in which its parts show.

use std::cell::{OnceCell, RefCell, RefMut};

use seldom_exact::{Parts, Query};
use seldom_petri::{CompiledNet, Net};

use super::options::Options;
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

    pub fn parts(&self) -> RefMut<'_, Parts> {
        self.parts.get_or_init(|| Parts::new(&self.compiled).into()).borrow_mut()
    }
}

pub(super) struct Nets<'m> {
    model: &'m dyn ToNet,
    options: &'m Options,
    separated: Option<ReadyNet>,
    whole: OnceCell<Result<ReadyNet, Failure>>,
}

impl<'m> Nets<'m> {
    pub fn new(model: &'m dyn ToNet, options: &'m Options) -> Result<Self, Failure> {
        let ready = |separated: seldom_system::Separated| {
            Some(ReadyNet {
                components: separated.components,
                ..ReadyNet::new(separated.net, options).ok()?
            })
        };
        let separated = model.separated().and_then(Result::ok).and_then(ready);
        let nets = Self { model, options, separated, whole: OnceCell::new() };
        // The whole net tells a mistake in the model's own names.
        nets.for_parts()?;
        Ok(nets)
    }

    /// It is compiled only when it is needed, since a model that is solved by parts may be too large for it.
    pub fn whole(&self) -> Result<&ReadyNet, Failure> {
        let compile = || ReadyNet::new(self.model.to_net()?.into_owned(), self.options);
        self.whole.get_or_init(compile).as_ref().map_err(Clone::clone)
    }

    pub fn for_parts(&self) -> Result<&ReadyNet, Failure> {
        self.separated.as_ref().map_or_else(|| self.whole(), Ok)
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
