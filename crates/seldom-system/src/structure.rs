//! When the system as a whole is down.

use std::cell::LazyCell;

use petgraph::visit::EdgeRef;
use rustc_hash::FxHashSet;
use seldom_expr::{Comparison, Error, Expr, Node, Operator};
use seldom_network::{Component, Cut, Network, Topology};

use crate::system;

/// Each cut becomes a term of the down condition, and their number can grow exponentially with the
/// graph.
const MOST_CUTS: usize = 5000;

/// How a graph is written as a condition.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum GraphAs {
    /// Its minimal cuts, which tell the rare-event methods each way to fail, unless they are too many.
    Cuts,
    /// The function `connected`, of which a decision diagram is made in one sweep.
    Connectivity,
}

#[derive(Debug, Clone)]
pub(crate) enum Structure {
    Down(Expr),
    /// Links and nodes, each with the condition under which it works.
    Graph {
        links: Vec<([String; 2], Expr)>,
        nodes: Vec<(String, Expr)>,
        terminals: Vec<String>,
    },
}

impl Structure {
    /// The conditions, as they were written.
    pub fn conditions(&self) -> Vec<&Expr> {
        match self {
            Self::Down(down) => vec![down],
            Self::Graph { links, nodes, .. } => {
                links.iter().map(|link| &link.1).chain(nodes.iter().map(|node| &node.1)).collect()
            }
        }
    }

    pub fn down(&self, components: &[system::Component], form: GraphAs) -> Result<Expr, Error> {
        let (links, nodes, terminals) = match self {
            Self::Down(down) => return without_blocks(down, components),
            Self::Graph { links, nodes, terminals } => (links, nodes, terminals),
        };
        // Equal probabilities put the smallest cuts first.
        let mut topology = Topology::default();
        let any = || Expr::from(0.01);
        links.iter().for_each(|([from, to], _)| topology.add_link(from, to, Some(any())));
        for (node, condition) in nodes {
            system::find(
                "node",
                &Expr { span: condition.span.clone(), ..Expr::name(node) },
                links.iter().flat_map(|l| &l.0).map(String::as_str),
            )?;
            topology.set_node_failure(node, any());
        }
        topology.set_terminals(terminals.iter().map(String::as_str));
        let network = topology.network()?;
        let has_condition = |name| network.graph().node_weights().any(|node| node.name == name);
        if let Some((name, lost)) = nodes.iter().find(|(name, _)| !has_condition(name.as_str())) {
            return Err(
                lost.error(format!("the node `{name}` is listed twice, in two Unicode forms"))
            );
        }
        let condition = |component: Component| {
            let condition = match component {
                Component::Link(link) => Some(&links[link.index()].1),
                Component::Node(node) => {
                    nodes.iter().find(|(name, _)| *name == network.graph()[node].name).map(|n| &n.1)
                }
            };
            condition.map(|condition| without_blocks(condition, components))
        };
        match (form == GraphAs::Cuts).then(|| network.likeliest_cuts(MOST_CUTS)) {
            Some((cuts, true)) => some_cut(&cuts, &condition),
            Some((_, false)) | None => disconnected(&network, &condition),
        }
    }
}

/// The condition under which a link or node works, if it can fail.
type Condition<'c> = &'c dyn Fn(Component) -> Option<Result<Expr, Error>>;

fn some_cut(cuts: &[Cut], condition: Condition<'_>) -> Result<Expr, Error> {
    let all_failed = |cut: &Cut| {
        let conditions = cut.components.iter().filter_map(|&component| condition(component));
        let failures = conditions.map(|works| Ok(!works?)).collect::<Result<Vec<_>, Error>>()?;
        Ok(Expr::join_all(Operator::And, failures).unwrap_or(1.into()))
    };
    let cuts = cuts.iter().map(all_failed).collect::<Result<Vec<_>, Error>>()?;
    Ok(Expr::join_all(Operator::Or, cuts).unwrap_or(0.into()))
}

fn disconnected(network: &Network, condition: Condition<'_>) -> Result<Expr, Error> {
    let all_work = |components: [Component; 3]| {
        let conditions = components.iter().filter_map(|&component| condition(component));
        let conditions: Vec<Expr> = conditions.collect::<Result<_, _>>()?;
        Ok::<_, Error>(Expr::join_all(Operator::And, conditions).unwrap_or(1.into()))
    };
    let number = |index: usize| Expr::from(index as f64);
    let terminals = network.terminals();
    let mut arguments = vec![number(terminals.len())];
    arguments.extend(terminals.iter().map(|terminal| number(terminal.index())));
    for link in network.graph().edge_references() {
        let ends = [link.source(), link.target()];
        let works = all_work([
            Component::Node(ends[0]),
            Component::Link(link.id()),
            Component::Node(ends[1]),
        ])?;
        arguments.extend(ends.map(|end| number(end.index())).into_iter().chain([works]));
    }
    Ok(!Expr::call("connected", arguments))
}

/// The names that are whole arguments of a `series(..)` in `expr`.
pub(crate) fn names_in_series(expr: &Expr) -> Vec<String> {
    let mut names = Vec::new();
    expr.clone().rewrite(&mut |part| match &part.node {
        Node::Call(function, arguments) if function == "series" => {
            let alone = arguments.iter().filter(|a| matches!(a.value.node, Node::Name(_)));
            names.extend(alone.map(|argument| argument.value.names().concat()));
        }
        _ => {}
    });
    names
}

/// Writes `series(..)`, `parallel(..)` and `at_least(k, ..)` with ordinary operators.
///
/// A component of several units is refused in `at_least`, where it could be one vote or many.
pub(crate) fn without_blocks(expr: &Expr, components: &[system::Component]) -> Result<Expr, Error> {
    let mut expr = expr.clone();
    let mut ambiguous = None;
    let several = LazyCell::new(|| {
        components
            .iter()
            .filter(|c| c.count != 1.into())
            .map(|c| c.name.as_str())
            .collect::<FxHashSet<_>>()
    });
    let has_several =
        |vote: &Expr| matches!(&vote.node, Node::Name(name) if several.contains(name.as_str()));
    expr.rewrite(&mut |part| {
        let Node::Call(name, arguments) = &part.node else { return };
        let mut values = arguments.iter().map(|argument| argument.value.clone());
        let plain = match name.as_str() {
            "series" => Expr::join_all(Operator::And, values),
            "parallel" => Expr::join_all(Operator::Or, values),
            "at_least" => values.next().and_then(|needed| {
                ambiguous = ambiguous.take().or(values.clone().find(has_several));
                let working = Expr::join_all(Operator::Add, values.map(|block| !!block))?;
                Some(working.join(Operator::Compare(Comparison::AtLeast), needed))
            }),
            _ => None,
        };
        if let Some(plain) = plain {
            part.node = plain.node;
        }
    });
    ambiguous.map_or(Ok(expr), |vote| {
        Err(vote.error(format!(
            "`{vote}` can have several units; to count them write a sum such as `{vote} + other >= 2`, or for one vote write `{vote} >= 1`"
        )))
    })
}
