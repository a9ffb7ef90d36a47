//! Sub-nets that are defined once and used many times.

use std::borrow::Cow;

use rustc_hash::FxHashMap;
use seldom_expr::{Error, Expr, Node, Operator, unknown};

use crate::net::{Firing, Interrupt, NEVER, Net, go_on};

/// The most places, parameters, transitions, arcs and names in expressions that copies may add.
const MOST_PARTS: usize = 5_000_000;

/// One or more copies of a module inside a net.
///
/// The module's own names get the prefix `name.`, or with a count `name1.`, `name2.` and so on. Then
/// `index` is the copy's number, and `name.x` the sum of the place or definition `x` over the copies.
/// Any other name in the module refers to the enclosing net, which is how places are shared.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Instance {
    /// The prefix of the copies' names.
    pub name: String,
    /// The sub-net, which may have no instances of its own.
    pub module: std::sync::Arc<Net>,
    /// The number of copies, over the enclosing net's parameters.
    pub count: Option<Expr>,
    /// Values for the module's parameters, over the enclosing net's and `index`.
    pub parameters: Vec<(String, Expr)>,
    /// Places of the module, each with the place of the enclosing net that replaces it.
    pub shared: Vec<(String, Expr)>,
}

impl Instance {
    /// One copy of `module`.
    pub fn new(name: impl Into<String>, module: impl Into<std::sync::Arc<Net>>) -> Self {
        Self {
            name: name.into(),
            module: module.into(),
            count: None,
            parameters: Vec::new(),
            shared: Vec::new(),
        }
    }

    fn check(&self) -> Result<(), Error> {
        let module = &self.module;
        if !module.instances.is_empty() {
            return Err(Error::new("a module cannot have instances of its own"));
        }
        if let Some((name, value)) =
            self.parameters.iter().find(|(name, _)| !module.parameters.contains(name))
        {
            return Err(value.error(unknown(
                "parameter",
                name,
                module.parameters.iter().map(|(name, _)| name),
            )));
        }
        let places = module.places.iter().map(|place| place.name.as_str());
        match self.shared.iter().find(|(name, _)| !places.clone().any(|place| place == name)) {
            Some((name, outer)) => Err(outer.error(unknown("place", name, places))),
            None => Ok(()),
        }
    }

    /// The places and definitions that each copy has for itself.
    fn own_variables(&self) -> impl Iterator<Item = &String> {
        let places = self.module.places.iter().map(|place| &place.name);
        let own = places.filter(|&name| self.shared.iter().all(|(shared, _)| shared != name));
        own.chain(self.module.definitions.iter().map(|(name, _)| name))
    }

    /// What the module's names become in the copy called `prefix`.
    fn names_in_copy(&self, prefix: &str) -> FxHashMap<&str, String> {
        let module = &self.module;
        let own = self
            .own_variables()
            .map(String::as_str)
            .chain(module.parameters.iter().map(|(name, _)| name));
        let mut names: FxHashMap<&str, String> =
            own.map(|name| (name, format!("{prefix}.{name}"))).collect();
        names.extend(self.shared.iter().flat_map(|(inner, outer)| {
            Some((inner.as_str(), (*outer.names().first()?).to_owned()))
        }));
        names
    }

    fn copy_into(&self, net: &mut Net, prefix: &str, index: u32) {
        let module = &self.module;
        let names = self.names_in_copy(prefix);
        let renamed = |expr: &Expr, names: &FxHashMap<&str, String>| {
            let mut expr = expr.clone();
            rename(&mut expr, names, index);
            expr
        };
        for (name, default) in module.parameters.iter() {
            let given = self
                .parameters
                .iter()
                .find(|(given, _)| given == name)
                .map(|(_, v)| renamed(v, &FxHashMap::default()));
            net.parameters
                .define(&names[name], given.or(default.map(|value| renamed(value, &names))));
        }
        for place in module
            .places
            .iter()
            .filter(|place| self.shared.iter().all(|(shared, _)| *shared != place.name))
        {
            net.add_place(&names[place.name.as_str()], renamed(&place.initial, &names));
        }
        net.definitions.extend(
            module
                .definitions
                .iter()
                .map(|(name, e)| (names[name.as_str()].clone(), renamed(e, &names))),
        );
        for mut transition in module.transitions.iter().cloned() {
            transition.name = format!("{prefix}.{}", transition.name);
            for arc in [&mut transition.inputs, &mut transition.outputs, &mut transition.inhibitors]
                .into_iter()
                .flatten()
            {
                arc.place = names.get(arc.place.as_str()).unwrap_or(&arc.place).clone();
                rename(&mut arc.multiplicity, &names, index);
            }
            let timing = match &mut transition.firing {
                Firing::Rate(expr) | Firing::Delay(expr, _) => vec![expr],
                Firing::Immediate { weight, priority } => vec![weight, priority],
            };
            timing
                .into_iter()
                .chain(&mut transition.guard)
                .for_each(|expr| rename(expr, &names, index));
            net.transitions.push(transition);
        }
    }
}

/// Replaces `names`, and `index` by the copy's number.
fn rename(expr: &mut Expr, names: &FxHashMap<&str, String>, index: u32) {
    expr.rewrite(&mut |part| {
        let Node::Name(name) = &mut part.node else { return };
        if let Some(renamed) = names.get(name.as_str()) {
            *name = renamed.clone();
        } else if name == "index" {
            part.node = Node::Number(index.into());
        }
    });
}

/// About how much one copy of `module` adds.
fn size(module: &Net) -> usize {
    let weight = |expr: &Expr| 1 + expr.to_string().len() / 8;
    let transitions = module.transitions.iter().map(|transition| {
        let (Firing::Rate(timing)
        | Firing::Delay(timing, _)
        | Firing::Immediate { weight: timing, .. }) = &transition.firing;
        transition
            .arcs()
            .map(|arc| &arc.multiplicity)
            .chain(&transition.guard)
            .chain([timing])
            .map(weight)
            .sum::<usize>()
    });
    let others = module
        .places
        .iter()
        .map(|place| &place.initial)
        .chain(module.definitions.iter().map(|(_, e)| e));
    1 + transitions
        .chain(others.chain(module.parameters.iter().filter_map(|(_, e)| e)).map(weight))
        .sum::<usize>()
}

impl Net {
    /// The net with its instances written out.
    pub fn flattened(&self) -> Result<Cow<'_, Self>, Error> {
        self.flattened_until(NEVER)
    }

    /// Like [`flattened`](Self::flattened), unless it is interrupted.
    pub fn flattened_until(&self, interrupt: Interrupt<'_>) -> Result<Cow<'_, Self>, Error> {
        if self.instances.is_empty() {
            return Ok(Cow::Borrowed(self));
        }
        let values = self.parameters.evaluate()?;
        let mut parts = 0_usize;
        let mut net = Self { instances: Vec::new(), definitions: Vec::new(), ..self.clone() };
        for instance in &self.instances {
            let subject = |error: Error| error.within(format!("instance `{}`", instance.name));
            instance.check().map_err(subject)?;
            let count = instance
                .count
                .as_ref()
                .map(|count| values.count(count))
                .transpose()
                .map_err(subject)?;
            parts = parts
                .saturating_add(size(&instance.module).saturating_mul(count.unwrap_or(1) as usize));
            if parts > MOST_PARTS {
                let span = instance.count.as_ref().and_then(|count| count.span.clone());
                return Err(subject(Error::at(
                    span,
                    format!("the copies would have over {MOST_PARTS} parts"),
                )));
            }
            let Some(count) = count else {
                instance.copy_into(&mut net, &instance.name, 1);
                continue;
            };
            for index in 1..=count {
                go_on(interrupt)?;
                instance.copy_into(&mut net, &format!("{}{index}", instance.name), index);
            }
            for variable in instance.own_variables() {
                let copies = (1..=count)
                    .map(|index| Expr::name(format!("{}{index}.{variable}", instance.name)));
                let sum = Expr::join_all(Operator::Add, copies).unwrap_or(0.into());
                net.definitions.push((format!("{}.{variable}", instance.name), sum));
            }
        }
        net.definitions.extend(self.definitions.iter().cloned());
        Ok(Cow::Owned(net))
    }
}
