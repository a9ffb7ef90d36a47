//! Models in other tools' formats.

mod dot;
mod jani;

use std::borrow::Cow;

use seldom_core::Model as _;
use seldom_petri::Net;

use crate::error::Failure;
use crate::evaluate::Effort;
use crate::model::Body;
use crate::output::printable;
use crate::{Error, Model, Options};

/// What to write.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// seldom's own `kind = "petri"`.
    Toml,
    /// PNML, as PIPE writes it.
    Pnml,
    /// JANI, with the measures as properties.
    Jani,
    /// A Graphviz picture of the net or network.
    Dot,
    /// A Graphviz picture of a small net's states.
    StateDot,
    /// The generator matrix, in Matrix Market form.
    MatrixMarket,
}

/// An exported model.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Export {
    /// The file's contents.
    pub text: String,
    /// What the format could not hold.
    pub warnings: Vec<String>,
}

/// Writes a net or system in any format, or a network as a picture.
pub fn export(model: &Model, format: Format, options: &Options) -> Result<Export, Error> {
    let mut warnings = model.warnings();
    warnings.extend(model.idle_parameters(&model.measures(), &[], &[], options));
    let text =
        write(model, format, options, &mut warnings).map_err(|failure| model.error(failure))?;
    Ok(Export { text, warnings })
}

fn write(
    model: &Model,
    format: Format,
    options: &Options,
    warnings: &mut Vec<String>,
) -> Result<String, Failure> {
    let mut measures = model.measures();
    let net: Cow<'_, Net> = match &model.body {
        Body::Net(net) => net.flattened()?,
        Body::System(system) => {
            if system.is_static() {
                warnings.push("the mission lasts one unit of time in the net".to_owned());
                measures = "point_unavailability(1)".parse().into_iter().collect();
            }
            let sizes = system.size_parameters();
            if format == Format::Toml && !sizes.is_empty() {
                warnings.push(format!("the net is built for the present values of `{}`, and will not follow a change to them", sizes.join("`, `")));
            }
            Cow::Owned(system.net()?)
        }
        Body::Network(topology) if format == Format::Dot => {
            return Ok(dot::network(&topology.network()?));
        }
        _ => {
            return Err(Failure::input(
                "only nets and systems are exported, and networks as `dot`",
            ));
        }
    };
    if format == Format::Toml && model.objective.is_some() {
        warnings.push("the [optimize] table is left out".to_owned());
    }
    let limits = crate::net::limits(&net, options, Effort::Full);
    Ok(match format {
        Format::Toml => net
            .to_toml(model.name(), &measures.iter().map(ToString::to_string).collect::<Vec<_>>())?,
        Format::Pnml => {
            let (text, lost) = net.to_pnml_with_warnings()?;
            warnings.extend(lost);
            text
        }
        Format::Jani => jani::write(&net, model.name(), &measures, warnings)?,
        Format::Dot => dot::net(&net)?,
        Format::StateDot => dot::states(&net, limits)?,
        Format::MatrixMarket => generator(&net, &limits)?,
    })
}

fn generator(net: &Net, limits: &seldom_petri::Limits) -> Result<String, Failure> {
    const MOST_DESCRIBED: usize = 10_000;
    let compiled = net.compile()?;
    let graph = compiled.explore(limits)?;
    let (count, mut marking) = (graph.markings.len(), compiled.initial_state());
    let mut text = "%%MatrixMarket matrix coordinate real general\n".to_owned();
    text.extend(
        graph
            .initial
            .iter()
            .map(|(state, probability)| format!("% initial {} {probability}\n", state + 1)),
    );
    for state in 0..if count <= MOST_DESCRIBED { count } else { 0 } {
        graph.markings.read(state, &mut marking);
        text += &format!("% state {} is {}\n", state + 1, printable(&compiled.describe(&marking)));
    }
    text += &format!("{count} {count} {}\n", graph.rates.nnz() + count);
    for (from, row) in graph.rates.outer_iterator().enumerate() {
        let entries = row
            .iter()
            .map(|(to, &rate)| (to, rate))
            .chain([(from, -row.data().iter().sum::<f64>())]);
        text.extend(entries.map(|(to, rate)| format!("{} {} {rate:e}\n", from + 1, to + 1)));
    }
    Ok(text)
}
