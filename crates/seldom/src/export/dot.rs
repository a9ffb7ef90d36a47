//! Pictures for Graphviz.

use seldom_core::{Model, Target};
use seldom_network::Network;
use seldom_petri::{Firing, Limits, Net};

use crate::error::Failure;
use crate::output::{figure, printable};

const MOST_DRAWN_STATES: usize = 2000;

fn quoted(text: &str) -> String {
    format!(
        "\"{}\"",
        printable(text).replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
    )
}

pub(super) fn net(net: &Net) -> Result<String, Failure> {
    let compiled = net.compile()?;
    let place_id = |name: &str| quoted(&format!("place {name}"));
    let mut text = "digraph {\n".to_owned();
    for (name, tokens) in compiled.place_names().iter().zip(compiled.initial_state()) {
        let tokens = if tokens > 0 { tokens.to_string() } else { String::new() };
        text += &format!(
            "  {} [shape=circle, label={}, xlabel={}];\n",
            place_id(name),
            quoted(&tokens),
            quoted(name)
        );
    }
    for (number, transition) in net.transitions.iter().enumerate() {
        let style =
            if let Firing::Immediate { .. } = transition.firing { ", style=filled" } else { "" };
        text += &format!("  t{number} [shape=box, label={}{style}];\n", quoted(&transition.name));
        for (arcs, style) in [
            (&transition.inputs, ""),
            (&transition.outputs, ", dir=back"),
            (&transition.inhibitors, ", arrowhead=odot"),
        ] {
            for arc in arcs {
                let label = if arc.multiplicity == 1.into() {
                    String::new()
                } else {
                    arc.multiplicity.to_string()
                };
                text += &format!(
                    "  {} -> t{number} [label={}{style}];\n",
                    place_id(&arc.place),
                    quoted(&label)
                );
            }
        }
    }
    Ok(text + "}\n")
}

pub(super) fn states(net: &Net, mut limits: Limits) -> Result<String, Failure> {
    let compiled = net.compile()?;
    let down = net.down.as_ref().map(|down| compiled.condition(down)).transpose()?;
    limits.states = limits.states.min(MOST_DRAWN_STATES);
    let (graph, mut text) = (compiled.explore(&limits)?, "digraph {\n".to_owned());
    graph.markings.for_each(|state, marking| {
        let colour =
            if down.as_ref().is_some_and(|down| down.holds(marking)) { ", color=red" } else { "" };
        let label = compiled.describe(marking).replacen("the marking ", "", 1);
        text += &format!("  s{state} [shape=box, label={}{colour}];\n", quoted(&label));
    });
    text.extend(graph.rates.iter().map(|(&rate, (from, to))| {
        format!("  s{from} -> s{to} [label=\"{}\"];\n", figure(rate, 3))
    }));
    Ok(text + "}\n")
}

pub(super) fn network(network: &Network) -> String {
    let (graph, mut text) = (network.graph(), "graph {\n".to_owned());
    for node in graph.node_indices() {
        let shape = if network.terminals().binary_search(&node).is_ok() {
            "doublecircle"
        } else {
            "ellipse"
        };
        text +=
            &format!("  n{} [shape={shape}, label={}];\n", node.index(), quoted(&graph[node].name));
    }
    for link in graph.raw_edges() {
        let label = if link.weight > 0.0 { figure(link.weight, 2) } else { String::new() };
        text += &format!(
            "  n{} -- n{} [label=\"{label}\"];\n",
            link.source().index(),
            link.target().index()
        );
    }
    text + "}\n"
}
