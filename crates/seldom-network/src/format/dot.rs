//! A picture for Graphviz.

use seldom_input::text::{dot_string, figure};

use crate::Network;

impl Network {
    /// The network in the Graphviz language, with the terminals ringed and each link's probability.
    pub fn to_dot(&self) -> String {
        let graph = self.graph();
        let mut text = "graph {\n".to_owned();
        for node in graph.node_indices() {
            let shape = if self.terminals().binary_search(&node).is_ok() {
                "doublecircle"
            } else {
                "ellipse"
            };
            text += &format!(
                "  n{} [shape={shape}, label={}];\n",
                node.index(),
                dot_string(&graph[node].name)
            );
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
}
