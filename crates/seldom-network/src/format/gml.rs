//! GML.

use seldom_expr::Error;

use super::attributes::{Attribute, with_defaults};
use super::direction::{Cue, Link, Way};
use super::draft::Draft;
use super::gml_syntax::{Entry, parse};

pub(super) fn read(text: &str, draft: &mut Draft<'_>) -> Result<(), Error> {
    let file = parse(text)?;
    let [graph] = file.all("graph").collect::<Vec<_>>()[..] else {
        return Err(Error::at(0..0, "a GML file must have exactly one `graph [ ... ]`"));
    };
    check_content(&file, &["graph"], draft);
    check_content(graph, &["node", "edge", "node_default", "edge_default"], draft);
    let flag = graph.all("directed").find(|flag| Cue::Directed.way(flag.text) != Some(Way::Both));
    if let Some(flag) = flag.filter(|_| graph.all("edge").next().is_none()) {
        draft.allow(Way::Forward, &flag.span)?;
    }
    let defaults = graph.all("node_default").next();
    for node in graph.all("node") {
        read_node(node, defaults, draft)?;
    }
    let default = if flag.is_some() { Way::Forward } else { Way::Both };
    let is_from_yed = file.all("creator").any(|creator| creator.text.starts_with("yFiles"));
    let defaults = graph.all("edge_default").next();
    for edge in graph.all("edge") {
        check_element(edge, &["source", "target"], draft);
        let way = way(edge, default, is_from_yed, draft);
        let [from, to] =
            ["source", "target"].map(|end| draft.declared(&edge.require(end)?, &edge.span));
        let ends = [from?, to?];
        let failure = failure(edge, defaults, draft)?;
        draft.link(Link { ends, failure, way, span: edge.span.clone() })?;
    }
    Ok(())
}

/// Warns of nodes, links and probabilities in `parent`, at any depth, outside the `expected` keys.
fn check_content(parent: &Entry<'_>, expected: &[&str], draft: &mut Draft<'_>) {
    for entry in parent.list.iter().filter(|entry| !expected.iter().any(|key| entry.is(key))) {
        check_unread(entry, parent, draft);
    }
}

fn check_unread(entry: &Entry<'_>, parent: &Entry<'_>, draft: &mut Draft<'_>) {
    let place = format!("in `{}`", parent.key);
    if !entry.list.is_empty() && ["graph", "node", "edge"].iter().any(|key| entry.is(key)) {
        draft.warn(&entry.span, format!("`{}` {place} is not read", entry.key));
    } else {
        draft.pass_over(entry.key, &place, &entry.span);
        check_content(entry, &[], draft);
    }
}

/// Warns of what a node or edge has in its lists, and of a repeat of one of the `single` keys.
fn check_element<'t>(element: &Entry<'t>, single: &[&'t str], draft: &mut Draft<'_>) {
    for list in element.list.iter().filter(|entry| !entry.list.is_empty()) {
        check_unread(list, element, draft);
    }
    for repeat in single.iter().filter_map(|key| element.all(key).nth(1)) {
        draft.repeated(repeat.key, &repeat.span);
    }
}

/// `defaults` is the list in which networkx keeps those of a graph that came from GraphML.
fn failure<'t>(
    element: &Entry<'t>,
    defaults: Option<&Entry<'t>>,
    draft: &mut Draft<'_>,
) -> Result<Option<f64>, Error> {
    let attributes = |parent: &Entry<'t>| -> Vec<Attribute<'t>> {
        let entries = parent.list.iter();
        entries
            .filter_map(|entry| Attribute::new(entry.key, entry.text, entry.span.clone()))
            .collect()
    };
    draft.failure(&with_defaults(attributes(element), defaults.map(attributes).unwrap_or_default()))
}

fn read_node<'t>(
    node: &Entry<'t>,
    defaults: Option<&Entry<'t>>,
    draft: &mut Draft<'_>,
) -> Result<(), Error> {
    check_element(node, &["id"], draft);
    if let Some(flag) = node.all("isGroup").find(|flag| flag.text != "0") {
        draft.warn(&flag.span, "a group is read as one more node, not joined to its members");
    }
    let drawn = || node.all("LabelGraphics").find_map(|label| label.get("text"));
    let label = node.get("label").or_else(|| node.get("name")).or_else(drawn);
    let failure = failure(node, defaults, draft)?;
    draft.declare(&node.require("id")?, label, failure, &node.span)
}

/// The way that an edge's `graphics` show.
fn drawn(graphics: &Entry<'_>) -> Way {
    let has_head = |key, end| {
        graphics.all(key).any(|head| head.text != "none")
            || graphics.all("arrow").any(|arrow| arrow.text == end || arrow.text == "both")
    };
    Way::of_arrowheads(has_head("sourceArrow", "first"), has_head("targetArrow", "last"))
}

fn way(edge: &Entry<'_>, default: Way, is_from_yed: bool, draft: &mut Draft<'_>) -> Way {
    // Gephi marks each edge of a mixed graph.
    let own = edge.all("directed").find_map(|flag| Cue::Directed.way(flag.text));
    let declared = match (own, edge.all("graphics").next()) {
        (Some(Way::Both), _) => Way::Both,
        // Other programs leave the arrowheads of a directed graph unsaid.
        (None, Some(graphics)) if is_from_yed || default == Way::Both => {
            draft.as_drawn(default, drawn(graphics), &edge.span)
        }
        (Some(_) | None, _) => default,
    };
    edge.list
        .iter()
        .fold(declared, |way, entry| way.or(draft.way(entry.key, entry.text, &entry.span)))
}
