//! Static networks.

use seldom_expr::{Error, Expr, Parameters};
use seldom_network::{Direction, GraphFormat, Topology};

use super::Kind;
use crate::model::body::{Body, Facts, Form};
use crate::model::read::{Evidence, FileFormat, Glimpse, ReadOptions};

pub(super) const KIND: Kind = Kind {
    name: "network",
    help: "Links and nodes that fail independently",
    starter: include_str!("../../../starters/network.toml"),
    from_table: |root| Ok(Box::new(Topology::from_table(root)?)),
    formats: &[
        FileFormat {
            name: "an edge list",
            evidence: |file| {
                let has_ending = file.has_ending(".csv") || file.has_ending(".tsv");
                Some(if has_ending { Evidence::Ending } else { Evidence::LastResort })
            },
            read: |text, options| read(text, GraphFormat::EdgeList, options),
        },
        FileFormat {
            name: "GraphML",
            evidence: |file| file.has_root("graphml"),
            read: |text, options| read(text, GraphFormat::GraphMl, options),
        },
        FileFormat {
            name: "GML",
            evidence: |file| is_gml(file).then_some(Evidence::Content),
            read: |text, options| read(text, GraphFormat::Gml, options),
        },
    ],
};

fn is_gml(file: &Glimpse<'_>) -> bool {
    let opens_graph = |line: &&str| {
        line.strip_prefix("graph")
            .is_some_and(|rest| rest.is_empty() || rest.trim_start().starts_with('['))
    };
    file.lines.iter().any(opens_graph) || file.has_ending(".gml")
}

fn read(
    text: &str,
    format: GraphFormat,
    options: &mut ReadOptions,
) -> Result<Box<dyn Body>, Error> {
    let undirected = std::mem::take(&mut options.undirected);
    let direction = if undirected { Direction::Ignore } else { Direction::Refuse };
    Ok(Box::new(Topology::read(text, format, direction)?))
}

impl Body for Topology {
    fn form(&self) -> Form<'_> {
        Form::Network(self)
    }

    fn usual_measure(&self) -> Option<&'static str> {
        Some("unreliability")
    }

    fn parameters(&self) -> &Parameters {
        &self.parameters
    }

    fn parameters_mut(&mut self) -> &mut Parameters {
        &mut self.parameters
    }

    fn used_parameters(&self, also: &[&Expr]) -> Result<Vec<String>, Error> {
        Ok(Topology::used_parameters(self, also))
    }

    fn describe(&self, facts: &mut Facts) -> Result<(), Error> {
        let (nodes, links) = self.size();
        facts.add("kind", KIND.name);
        facts.add("nodes", nodes);
        facts.add("links", links);
        Ok(())
    }

    fn warnings(&self) -> Vec<String> {
        self.warnings.clone()
    }

    fn topology_mut(&mut self) -> Option<&mut Topology> {
        Some(self)
    }
}
