//! Reads `kind = "petri"`.

use std::collections::BTreeMap;

use seldom_core::Memory;
use seldom_expr::{Error, Expr, unknown};
use seldom_input::{Document, Table, Value};

use crate::net::{Arc, Firing, Instance, Net, Transition};

impl Net {
    /// Reads seldom's own format. Positions in errors, now and later, refer to `text`.
    pub fn from_toml(text: &str) -> Result<Self, Error> {
        Self::from_table(Document::parse(text)?.root()?)
    }

    /// Reads seldom's own format from a parsed document.
    #[doc(hidden)]
    pub fn from_table(root: Table<'_>) -> Result<Self, Error> {
        root.allow_in_model(&["down", "define", "places", "transitions", "modules", "instances"])?;
        let mut modules = BTreeMap::new();
        for module in root.section("modules")? {
            let table = module.table()?.allow(&["params", "define", "places", "transitions"])?;
            modules.insert(module.key(), std::sync::Arc::new(body(table)?));
        }
        let instances =
            root.section("instances")?.into_iter().map(|value| instance(value, &modules));
        Ok(Self {
            down: root.expr("down")?,
            instances: instances.collect::<Result<_, _>>()?,
            ..body(root)?
        })
    }
}

fn instance(
    value: Value<'_>,
    modules: &BTreeMap<&str, std::sync::Arc<Net>>,
) -> Result<Instance, Error> {
    let table = value.table()?.allow(&["module", "count", "params", "shared"])?;
    let named = table.require("module")?;
    let known = modules.keys().copied();
    let name = named.string()?;
    let module = modules.get(name).ok_or_else(|| named.error(unknown("module", name, known)))?;
    let entries = |key: &str, read: fn(&Value<'_>) -> Result<Expr, Error>| {
        table
            .section(key)?
            .iter()
            .map(|entry| Ok((entry.key().to_owned(), read(entry)?)))
            .collect::<Result<_, Error>>()
    };
    Ok(Instance {
        count: table.expr("count")?,
        parameters: entries("params", |entry| entry.expr())?,
        shared: entries("shared", |entry| entry.located_name())?,
        ..Instance::new(value.key(), module.clone())
    })
}

/// The parts that a net and a module have in common.
fn body(table: Table<'_>) -> Result<Net, Error> {
    let mut net = Net { parameters: table.parameters()?, ..Net::default() };
    for place in table.section("places")? {
        net.add_place(place.key(), place.expr()?);
    }
    for definition in table.section("define")? {
        net.definitions.push((definition.key().to_owned(), definition.expr()?));
    }
    for value in table.section("transitions")? {
        net.transitions.push(transition(value)?);
    }
    Ok(net)
}

fn transition(value: Value<'_>) -> Result<Transition, Error> {
    let keys = [
        "from", "to", "inhibit", "guard", "rate", "delay", "memory", "weight", "priority",
        "failure",
    ];
    let table = value.table()?.allow(&keys)?;
    for (key, needed) in [("memory", "delay"), ("priority", "weight")] {
        if let (Some(stray), None) = (table.get(key), table.get(needed)) {
            return Err(
                stray.error(format!("`{key}` applies only to a transition with a `{needed}`"))
            );
        }
    }
    let firing = match (table.expr("rate")?, table.expr("delay")?, table.expr("weight")?) {
        (Some(rate), None, None) => Firing::Rate(rate),
        (None, Some(delay), None) => {
            let choices = [("restart", Memory::Restart), ("resume", Memory::Resume)];
            let memory = table.get("memory").map(|memory| memory.choice(&choices)).transpose()?;
            Firing::Delay(delay, memory.unwrap_or_default())
        }
        (None, None, Some(weight)) => {
            Firing::Immediate { weight, priority: table.expr("priority")?.unwrap_or(1.into()) }
        }
        _ => {
            return Err(
                table.error("a transition needs exactly one of `rate`, `delay` and `weight`")
            );
        }
    };
    Ok(Transition {
        inputs: arcs(table, "from")?,
        outputs: arcs(table, "to")?,
        inhibitors: arcs(table, "inhibit")?,
        guard: table.expr("guard")?,
        failure: table.get("failure").map(|failure| failure.boolean()).transpose()?,
        ..Transition::new(value.key(), firing)
    })
}

/// A list of places, or a table from places to multiplicities.
fn arcs(transition: Table<'_>, key: &str) -> Result<Vec<Arc>, Error> {
    let mut arcs = Vec::new();
    for item in transition.items(key) {
        if item.is_table() {
            for arc in item.table()?.values() {
                arcs.push(Arc { span: Some(arc.key_span()), ..Arc::new(arc.key(), arc.expr()?) });
            }
        } else {
            arcs.push(Arc { span: Some(item.span()), ..item.name()?.into() });
        }
    }
    Ok(arcs)
}
