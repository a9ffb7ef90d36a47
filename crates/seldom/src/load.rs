//! Recognises a file by its content, and reads it.

use std::sync::Arc;

use seldom_expr::Error;
use seldom_input::{Document, Source, xml};
use seldom_network::{Direction, GraphFormat, Topology};
use seldom_petri::Net;

use crate::degradation::Degradation;
use crate::model::Body;
use crate::{Measure, Model, ReadOptions};

enum Format {
    Toml,
    Xml,
    Gml,
    EdgeList,
}

fn recognise(source: &Source) -> Format {
    let mut lines = source
        .text()
        .lines()
        .map(str::trim)
        .filter(|line| !line.is_empty() && !line.starts_with('#'))
        .take(100);
    let Some(first) = lines.clone().next() else { return Format::Toml };
    let has_ending = |ending: &str| source.name().to_lowercase().ends_with(ending);
    let is_assignment = |line: &str| {
        line.split_once('=').is_some_and(|(key, _)| key != "sep" && !key.contains([',', ';', '\t']))
    };
    let opens_graph = |line: &str| {
        line.strip_prefix("graph")
            .is_some_and(|rest| rest.is_empty() || rest.trim_start().starts_with('['))
    };
    match () {
        () if first.starts_with('<') => Format::Xml,
        () if first.starts_with("kind") && is_assignment(first) => Format::Toml,
        () if lines.any(opens_graph) || has_ending(".gml") => Format::Gml,
        () if has_ending(".csv") || has_ending(".tsv") => Format::EdgeList,
        () if first.starts_with('[') || is_assignment(first) || has_ending(".toml") => Format::Toml,
        () => Format::EdgeList,
    }
}

pub(crate) fn read(source: &Arc<Source>, options: &ReadOptions) -> Result<Model, Error> {
    let text = source.text();
    if text.trim().is_empty() {
        return Err(Error::new("the file is empty"));
    }
    let mut wanted = options.net.as_deref();
    let mut undirected = options.undirected;
    let mut network = |format: GraphFormat| {
        let direction =
            if std::mem::take(&mut undirected) { Direction::Ignore } else { Direction::Refuse };
        let topology = Topology::read(text, format, direction)?;
        Ok::<_, Error>(Model::new(source, topology.warnings.clone(), Body::Network(topology)))
    };
    let net = |net: Net| Model::new(source, net.warnings.clone(), Body::Net(net));
    let mut model = match recognise(source) {
        Format::Toml => from_toml(source)?,
        Format::Gml => network(GraphFormat::Gml)?,
        Format::EdgeList => network(GraphFormat::EdgeList)?,
        Format::Xml => {
            let tidy = xml::with_declaration_first(text);
            let document = xml::parse(&tidy)?;
            match document.root_element().tag_name().name() {
                "graphml" => network(GraphFormat::GraphMl)?,
                "project" => net(Net::from_greatspn(text, wanted.take())?),
                "pnml" => net(Net::from_pnml(text, wanted.take())?),
                other => {
                    return Err(xml::error(
                        document.root_element(),
                        format!(
                            "<{other}> is not the start of GraphML, PNML or a GreatSPN project"
                        ),
                    ));
                }
            }
        }
    };
    if wanted.is_some() {
        return Err(Error::new(
            "`--net` picks a net from a GreatSPN or PNML file, and this is neither",
        ));
    }
    if undirected {
        return Err(Error::new(
            "`--undirected` is for edge lists, GML and GraphML, and this is none",
        ));
    }
    model.warnings.extend(source.note().map(str::to_owned));
    Ok(model)
}

fn from_toml(source: &Arc<Source>) -> Result<Model, Error> {
    let document = Document::parse(source.text())?;
    let root = document.root()?;
    let kinds = ["petri", "system", "network", "degradation"];
    let kind = root.get("kind").ok_or_else(|| {
        root.error(format!("`kind` is missing; it is one of: {}", kinds.join(", ")))
    })?;
    let body = match kind.choice(&kinds.map(|kind| (kind, kind)))? {
        "petri" => Body::Net(Net::from_table(root)?),
        "system" => Body::System(seldom_system::System::from_table(root)?),
        "network" => Body::Network(Topology::from_table(root)?),
        _ => Body::Degradation(Degradation::from_table(root)?),
    };
    let mut model = Model::new(source, Vec::new(), body);
    model.name = root.string("name")?.map(str::to_owned);
    model.objective = root
        .get("optimize")
        .map(|table| crate::optimize::Objective::from_table(table.table()?))
        .transpose()?;
    for item in root.items("measures") {
        model.measures.push(Measure::from_expr(item.string()?, &item.expr()?)?);
    }
    Ok(model)
}
