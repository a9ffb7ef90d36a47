//! Writes `kind = "petri"`.

use seldom_core::Memory;
use seldom_expr::{Error, Expr, Node};
use seldom_input::{FORMAT_VERSION, toml_key, toml_string};

use crate::net::{Arc, Firing, Net, Transition};

fn value(expr: &Expr) -> String {
    if let Node::Number(_) = expr.node { expr.to_string() } else { toml_string(&expr.to_string()) }
}

fn section<'e>(name: &str, entries: impl Iterator<Item = (&'e str, &'e Expr)>) -> String {
    let lines: String =
        entries.map(|(key, expr)| format!("{} = {}\n", toml_key(key), value(expr))).collect();
    if lines.is_empty() { lines } else { format!("\n[{name}]\n{lines}") }
}

fn arcs(arcs: &[Arc]) -> String {
    let item = |arc: &Arc| match arc.multiplicity == 1.into() {
        true => toml_string(&arc.place),
        false => format!("{{ {} = {} }}", toml_key(&arc.place), value(&arc.multiplicity)),
    };
    format!("[{}]", arcs.iter().map(item).collect::<Vec<_>>().join(", "))
}

fn transition(transition: &Transition) -> String {
    let lists = [
        ("from", &transition.inputs),
        ("to", &transition.outputs),
        ("inhibit", &transition.inhibitors),
    ];
    let mut keys: Vec<_> = lists
        .into_iter()
        .filter(|(_, list)| !list.is_empty())
        .map(|(key, list)| (key, arcs(list)))
        .collect();
    keys.extend(transition.guard.as_ref().map(|guard| ("guard", value(guard))));
    match &transition.firing {
        Firing::Rate(rate) => keys.push(("rate", value(rate))),
        Firing::Immediate { weight, priority } => {
            keys.extend([("weight", value(weight)), ("priority", value(priority))])
        }
        Firing::Delay(law, memory) => {
            keys.push(("delay", value(law)));
            keys.extend((*memory == Memory::Resume).then(|| ("memory", toml_string("resume"))));
        }
    }
    keys.extend(transition.failure.map(|failure| ("failure", failure.to_string())));
    let lines: String = keys.iter().map(|(key, value)| format!("{key} = {value}\n")).collect();
    format!("\n[transitions.{}]\n{lines}", toml_key(&transition.name))
}

impl Net {
    /// The net in seldom's own format, with its instances written out and its parameters kept.
    pub fn to_toml(&self, name: &str, measures: &[String]) -> Result<String, Error> {
        let net = self.flattened()?;
        net.compile()?;
        let measures: Vec<String> = measures.iter().map(|measure| toml_string(measure)).collect();
        let mut text = format!(
            "format = {FORMAT_VERSION}\nkind = \"petri\"\nname = {}\nmeasures = [{}]\n",
            toml_string(name),
            measures.join(", ")
        );
        text.extend(net.down.as_ref().map(|down| format!("down = {}\n", value(down))));
        // One that lacks a value is not in use, or compiling would have failed.
        let values = net.parameters.evaluate()?;
        text += &section(
            "params",
            net.parameters
                .iter()
                .filter(|(name, _)| values.get(name).is_ok())
                .filter_map(|(name, value)| Some((name, value?))),
        );
        text += &section(
            "places",
            net.places.iter().map(|place| (place.name.as_str(), &place.initial)),
        );
        text +=
            &section("define", net.definitions.iter().map(|(name, expr)| (name.as_str(), expr)));
        Ok(text + &net.transitions.iter().map(transition).collect::<String>())
    }
}
