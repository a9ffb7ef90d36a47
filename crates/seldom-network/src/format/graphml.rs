//! GraphML.

use rustc_hash::FxHashMap;
use seldom_expr::Error;
use seldom_input::xml::{self, Node, children, required};

use super::attributes::{Attribute, failure, meaning};
use crate::Topology;

/// The attributes that matter: by id, each one's name and the element that declares it.
type Keys<'d, 't> = FxHashMap<&'d str, (&'d str, Node<'d, 't>)>;

fn attributes<'d>(element: Node<'d, '_>, keys: &Keys<'d, '_>) -> Vec<Attribute<'d>> {
    let own = |id: &str| children(element, "data").find(|data| data.attribute("key") == Some(id));
    let applicable = keys.iter().filter(|(_, (_, key))| {
        key.attribute("for")
            .is_none_or(|domain| domain == "all" || domain == element.tag_name().name())
    });
    let attribute = |(id, &(name, key)): (&&str, &(&'d str, Node<'d, '_>))| {
        let (text, span) = match own(id) {
            Some(data) => (data.text(), data.range()),
            None => {
                children(key, "default").next().map(|default| (default.text(), default.range()))?
            }
        };
        Attribute::new(name, text?, span)
    };
    applicable.filter_map(attribute).collect()
}

impl Topology {
    /// Reads GraphML. Probabilities come from attributes that are named like the columns of a CSV file.
    pub fn from_graphml(text: &str) -> Result<Self, Error> {
        let document = xml::parse(text)?;
        let root = document.root_element();
        let named = children(root, "key")
            .filter_map(|key| Some((key.attribute("id")?, (key.attribute("attr.name")?, key))));
        let named: Vec<_> = named.collect();
        let keys: Keys =
            named.iter().copied().filter(|(_, (name, _))| meaning(name).is_some()).collect();
        let is_label =
            |name: &str| name.eq_ignore_ascii_case("label") || name.eq_ignore_ascii_case("name");
        let labels: Vec<&str> =
            named.iter().filter(|(_, (name, _))| is_label(name)).map(|(id, _)| *id).collect();
        let graph = children(root, "graph")
            .next()
            .ok_or_else(|| xml::error(root, "there is no <graph>"))?;
        let is_unsupported =
            |node: &Node| *node != graph && matches!(node.tag_name().name(), "graph" | "hyperedge");
        if let Some(extra) = root.descendants().find(is_unsupported) {
            return Err(xml::error(
                extra,
                "hyperedges, nested graphs and files of several graphs are not supported",
            ));
        }

        let mut topology = Self::default();
        for node in children(graph, "node") {
            let number = topology.declare(required(node, "id")?, node.range())?;
            let label = children(node, "data")
                .find(|data| data.attribute("key").is_some_and(|key| labels.contains(&key)));
            let label = label.or_else(|| {
                node.descendants().find(|inner| inner.tag_name().name() == "NodeLabel")
            });
            topology.sites[number].label =
                label.and_then(|label| label.text()).map(|text| text.trim().to_owned());
            topology.sites[number].failure = failure(attributes(node, &keys))?;
        }
        for edge in children(graph, "edge") {
            if edge
                .attribute("directed")
                .map_or(graph.attribute("edgedefault") == Some("directed"), |own| own == "true")
            {
                return Err(super::directed(edge.range()));
            }
            let [from, to] = ["source", "target"]
                .map(|end| topology.declared(required(edge, end)?, &edge.range()));
            topology.add_link(from?, to?, failure(attributes(edge, &keys))?);
        }
        Ok(topology)
    }
}
