//! Pictures for Graphviz.

use seldom_core::Model;
use seldom_expr::Error;
use seldom_input::text::{dot_string, figure};

use crate::compile::CompiledNet;
use crate::explore::{ExploreError, Limits};
use crate::net::{Firing, NEVER, Net};

/// Graphviz takes minutes over more, and nobody can read them.
const MOST_DRAWN_STATES: usize = 2000;

impl Net {
    /// The net in the Graphviz language.
    pub fn to_dot(&self) -> Result<String, Error> {
        let net = self.flattened()?;
        let compiled = net.compile_semantics(NEVER)?;
        let place_id = |name: &str| dot_string(&format!("place {name}"));
        let mut text = "digraph {\n".to_owned();
        for (name, tokens) in compiled.place_names().iter().zip(compiled.initial_state()) {
            let tokens = if tokens > 0 { tokens.to_string() } else { String::new() };
            text += &format!(
                "  {} [shape=circle, label={}, xlabel={}];\n",
                place_id(name),
                dot_string(&tokens),
                dot_string(name)
            );
        }
        for (number, transition) in net.transitions.iter().enumerate() {
            let style = if let Firing::Immediate { .. } = transition.firing {
                ", style=filled"
            } else {
                ""
            };
            text += &format!(
                "  t{number} [shape=box, label={}{style}];\n",
                dot_string(&transition.name)
            );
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
                        dot_string(&label)
                    );
                }
            }
        }
        Ok(text + "}\n")
    }
}

impl CompiledNet {
    /// Up to 2,000 states in the Graphviz language, with those that are down in red.
    pub fn states_to_dot(&self, limits: &Limits) -> Result<String, ExploreError> {
        let down = self.down.as_ref().map(|down| down.compile());
        let graph = self
            .explore(&Limits { states: limits.states.min(MOST_DRAWN_STATES), ..limits.clone() })?;
        let mut text = "digraph {\n".to_owned();
        graph.markings.for_each(|state, marking| {
            let colour = if down.as_ref().is_some_and(|down| down.holds(marking)) {
                ", color=red"
            } else {
                ""
            };
            let label = self.describe(marking).replacen("the marking ", "", 1);
            text += &format!("  s{state} [shape=box, label={}{colour}];\n", dot_string(&label));
        });
        text.extend(graph.rates.iter().map(|(&rate, (from, to))| {
            format!("  s{from} -> s{to} [label=\"{}\"];\n", figure(rate, 3))
        }));
        Ok(text + "}\n")
    }
}
