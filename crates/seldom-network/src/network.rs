//! A network with all of its numbers known.

use petgraph::graph::{EdgeIndex, NodeIndex, UnGraph};
use seldom_expr::Error;

use crate::chance::Chance;
use crate::graph::Graph;

/// A site of a network.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Node {
    /// The name, for reports.
    pub name: String,
    /// The probability that it is failed.
    pub failure: f64,
}

impl Node {
    /// A node that is failed with this probability.
    pub fn new(name: impl Into<String>, failure: f64) -> Self {
        Self { name: name.into(), failure }
    }
}

/// Something that can fail.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Component {
    /// A link.
    Link(EdgeIndex),
    /// A node.
    Node(NodeIndex),
}

/// Components whose failure cuts the terminals apart, and of which none could be left out.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Cut {
    /// The components.
    pub components: Vec<Component>,
    /// The probability that all of them are failed.
    pub probability: f64,
}

/// An undirected multigraph that works when all of its terminals work and are connected.
#[derive(Debug, Clone)]
pub struct Network {
    graph: UnGraph<Node, f64>,
    terminals: Vec<NodeIndex>,
    pub(crate) compact: Graph,
}

impl Network {
    /// Each edge's weight is the link's failure probability. There must be two terminals or more.
    pub fn new(graph: UnGraph<Node, f64>, mut terminals: Vec<NodeIndex>) -> Result<Self, Error> {
        terminals.sort_unstable();
        terminals.dedup();
        if terminals.len() < 2
            || terminals.iter().any(|&terminal| graph.node_weight(terminal).is_none())
        {
            return Err(Error::new(
                "a network needs at least two different terminals among its nodes",
            ));
        }
        let failures =
            graph.edge_weights().copied().chain(graph.node_weights().map(|node| node.failure));
        let ends =
            graph.raw_edges().iter().map(|edge| [edge.source().index(), edge.target().index()]);
        let compact = Graph::new(
            ends.collect(),
            failures.map(Chance::of_failing).collect(),
            terminals.iter().map(|t| t.index()).collect(),
        );
        let network = Self { graph, terminals, compact };
        match network.compact.chances.iter().position(|chance| !(0.0..=1.0).contains(&chance.fails))
        {
            Some(element) => {
                let name = network.name(network.component(element));
                let value = network.compact.chances[element].fails;
                Err(Error::new(format!(
                    "{name} has the probability {value}, which is outside [0, 1]"
                )))
            }
            None => Ok(network),
        }
    }

    /// The graph.
    pub fn graph(&self) -> &UnGraph<Node, f64> {
        &self.graph
    }

    /// The terminals.
    pub fn terminals(&self) -> &[NodeIndex] {
        &self.terminals
    }

    pub(crate) fn component(&self, element: usize) -> Component {
        match element.checked_sub(self.graph.edge_count()) {
            Some(node) => Component::Node(NodeIndex::new(node)),
            None => Component::Link(EdgeIndex::new(element)),
        }
    }

    /// `node a` or `link a - b`; parallel links are told apart by their numbers.
    ///
    /// # Panics
    /// If the component is not in this network.
    pub fn name(&self, component: Component) -> String {
        let link = match component {
            Component::Node(node) => return format!("node {}", self.graph[node].name),
            Component::Link(link) => link,
        };
        let [a, b] = self.compact.ends[link.index()].map(NodeIndex::new);
        let is_parallel = self.graph.edges_connecting(a, b).nth(1).is_some();
        let number = if is_parallel { format!(" (#{})", link.index() + 1) } else { String::new() };
        format!("link {} - {}{number}", self.graph[a].name, self.graph[b].name)
    }

    /// Whether the terminals are apart even with everything working that can.
    pub fn is_disconnected(&self) -> bool {
        !crate::graph::Search::default()
            .connects(&self.compact, |element| self.compact.chances[element].works > 0.0)
    }

    /// Up to `count` minimal cuts, likeliest first, and whether there are no others.
    /// The search is bounded, so on a very large network it may return fewer.
    pub fn likeliest_cuts(&self, count: usize) -> (Vec<Cut>, bool) {
        let list = crate::cuts::likeliest(&self.compact, count, 0.0);
        let cuts = list.cuts.iter().map(|elements| Cut {
            components: elements.iter().map(|&element| self.component(element)).collect(),
            probability: elements
                .iter()
                .map(|&element| self.compact.chances[element].fails)
                .product(),
        });
        (cuts.collect(), list.unlisted == 0.0)
    }
}
