//! GraphML.

use seldom_expr::Error;
use seldom_input::xml::{self, Node, children, required};

use super::attributes::{Attribute, with_defaults};
use super::direction::{Link, Way};
use super::draft::Draft;
use super::graphml_data::{Datum, Keys, is_label, text_of};

pub(super) fn read(text: &str, draft: &mut Draft<'_>) -> Result<(), Error> {
    let text = xml::with_declaration_first(text);
    let document = xml::parse(&text)?;
    let root = document.root_element();
    let graph = only_graph(root)?;
    let keys = Keys::new(root, draft);
    check_content(root, &["key", "graph"], draft);
    check_content(graph, &["node", "edge"], draft);
    pass_over_data(root, &keys, draft);
    pass_over_data(graph, &keys, draft);
    for node in children(graph, "node") {
        read_node(node, &keys, draft)?;
    }
    let default =
        draft.way("edgedefault", graph.attribute("edgedefault").unwrap_or(""), &graph.range());
    children(graph, "edge").try_for_each(|edge| read_edge(edge, default, &keys, draft))
}

fn only_graph<'d, 't>(root: Node<'d, 't>) -> Result<Node<'d, 't>, Error> {
    let graph =
        children(root, "graph").next().ok_or_else(|| xml::error(root, "there is no <graph>"))?;
    let is_unsupported =
        |node: &Node| *node != graph && matches!(node.tag_name().name(), "graph" | "hyperedge");
    match root.descendants().find(is_unsupported) {
        Some(extra) => Err(xml::error(
            extra,
            "hyperedges, nested graphs and files of several graphs are not supported",
        )),
        None => Ok(graph),
    }
}

/// Warns of what may hold a part of the network but is not read: a `<locator>`, an element that is
/// misspelt or misplaced, or a probability in an XML attribute.
fn check_content(element: Node<'_, '_>, expected: &[&str], draft: &mut Draft<'_>) {
    let parent = element.tag_name();
    for child in element.children().filter(Node::is_element) {
        let name = child.tag_name().name();
        let is_extension = child.tag_name().namespace() != parent.namespace();
        if !is_extension && !matches!(name, "data" | "desc") && !expected.contains(&name) {
            draft.warn(&child.range(), format!("<{name}> in <{}> is not read", parent.name()));
        }
    }
    for attribute in element.attributes() {
        draft.pass_over(attribute.name(), "outside a <data>", &element.range());
    }
}

/// Only nodes and links can fail.
fn pass_over_data<'d, 't>(element: Node<'d, 't>, keys: &Keys<'d, 't>, draft: &mut Draft<'_>) {
    let place = format!("of a <{}>", element.tag_name().name());
    for datum in keys.own(element, draft).iter().filter(|datum| !datum.text.trim().is_empty()) {
        draft.pass_over(datum.name, &place, &datum.span);
    }
}

fn failure(data: &[Datum<'_>], draft: &mut Draft<'_>) -> Result<Option<f64>, Error> {
    let attributes = |is_default: bool| {
        data.iter()
            .filter(|datum| datum.is_default == is_default)
            .filter_map(|datum| Attribute::new(datum.name, &datum.text, datum.span.clone()))
            .collect()
    };
    draft.failure(&with_defaults(attributes(false), attributes(true)))
}

fn descendants<'d, 't>(element: Node<'d, 't>, name: &str) -> impl Iterator<Item = Node<'d, 't>> {
    element.descendants().filter(move |inner| inner.tag_name().name() == name)
}

fn read_node<'d, 't>(
    node: Node<'d, 't>,
    keys: &Keys<'d, 't>,
    draft: &mut Draft<'_>,
) -> Result<(), Error> {
    check_content(node, &["port"], draft);
    descendants(node, "port").for_each(|port| pass_over_data(port, keys, draft));
    let data = keys.values(node, draft);
    let stated = data.iter().filter(|datum| is_label(datum.name)).map(|datum| datum.text.clone());
    // yEd gives a node any number of labels, some of them empty.
    let drawn = descendants(node, "NodeLabel").map(text_of);
    let label = stated.chain(drawn).map(|text| text.trim().to_owned()).find(|t| !t.is_empty());
    let failure = failure(&data, draft)?;
    draft.declare(required(node, "id")?, label, failure, &node.range())
}

fn read_edge<'d, 't>(
    edge: Node<'d, 't>,
    default: Way,
    keys: &Keys<'d, 't>,
    draft: &mut Draft<'_>,
) -> Result<(), Error> {
    check_content(edge, &[], draft);
    let data = keys.values(edge, draft);
    let way = way(edge, default, &data, draft);
    let [from, to] =
        ["source", "target"].map(|end| draft.declared(required(edge, end)?, &edge.range()));
    let ends = [from?, to?];
    let failure = failure(&data, draft)?;
    draft.link(Link { ends, failure, way, span: edge.range() })
}

fn way(edge: Node<'_, '_>, default: Way, data: &[Datum<'_>], draft: &mut Draft<'_>) -> Way {
    let span = edge.range();
    let own = edge
        .attributes()
        .fold(Way::Unstated, |way, given| way.or(draft.way(given.name(), given.value(), &span)));
    let declared = match (own, descendants(edge, "Arrows").next()) {
        (Way::Unstated, Some(arrows)) => {
            let has_head = |end: &str| arrows.attribute(end).is_some_and(|head| head != "none");
            let drawn = Way::of_arrowheads(has_head("source"), has_head("target"));
            draft.as_drawn(default, drawn, &span)
        }
        (Way::Unstated, None) => default,
        (Way::Forward | Way::Backward | Way::Both, _) => own,
    };
    // Data can make a link directed but not undirected: a two-way link may be listed once each way.
    data.iter().fold(declared, |way, datum| way.or(draft.way(datum.name, &datum.text, &datum.span)))
}
