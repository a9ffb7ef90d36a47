//! Models in other tools' formats.

use seldom_exact::Quantity;
use seldom_petri::{Net, Property};
use seldom_solve::Side;

use crate::engine::{Effort, Options, limits};
use crate::error::{Error, Failure};
use crate::measure::{Measure, on_a_net};
use crate::model::{Form, Model, ToNet};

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
    let (source, measures): (&dyn ToNet, _) = match model.body.form() {
        Form::Net(source) => (source, model.measures()),
        Form::Blocks(system) => {
            warnings.push("the mission lasts one unit of time in the net".to_owned());
            (system, "point_unavailability(1)".parse().into_iter().collect())
        }
        Form::Network(topology) if format == Format::Dot => {
            return Ok(topology.network()?.to_dot());
        }
        Form::Network(_) | Form::Degradation(_) => {
            return Err(Failure::input(
                "only nets and systems are exported, and networks as `dot`",
            ));
        }
    };
    let net = source.to_net()?;
    let net = net.flattened()?;
    let limits = limits(&net, options, Effort::Full);
    Ok(match format {
        Format::Toml => {
            warnings.extend(lost_in_toml(model, source));
            net.to_toml(model.name(), &Vec::from_iter(measures.iter().map(ToString::to_string)))?
        }
        Format::Pnml => {
            let (text, lost) = net.to_pnml_with_warnings()?;
            warnings.extend(lost);
            text
        }
        Format::Jani => jani(&net, model.name(), &measures, warnings)?,
        Format::Dot => net.to_dot()?,
        Format::StateDot => net.compile()?.states_to_dot(&limits)?,
        Format::MatrixMarket => net.compile()?.to_matrix_market(&limits)?,
    })
}

fn lost_in_toml(model: &Model, source: &dyn ToNet) -> Vec<String> {
    let frozen = source.frozen_parameters();
    let mut lost = Vec::from_iter((!frozen.is_empty()).then(|| {
        format!(
            "the net is built for the present values of `{}`, and will not follow a change to them",
            frozen.join("`, `")
        )
    }));
    lost.extend(model.objective.as_ref().map(|_| "the [optimize] table is left out".to_owned()));
    lost
}

fn jani(
    net: &Net,
    name: &str,
    measures: &[Measure],
    warnings: &mut Vec<String>,
) -> Result<String, Failure> {
    let compiled = net.compile()?;
    let has_meaning = |measure: &&Measure| {
        on_a_net(&measure.definition.meaning) && (net.down.is_some() || !measure.is_about_down())
    };
    let mut properties = Vec::new();
    for measure in measures.iter().filter(has_meaning) {
        let query = measure.on_net(net, &compiled)?;
        let reward = match query.side {
            Side::Event => query.reward,
            Side::Complement if query.quantity == Quantity::LongRun => query.reward.negated(),
            Side::Complement => continue,
        };
        let name = measure.to_string();
        properties.push(Property { name, quantity: query.quantity, reward, stop: query.stop });
    }
    let (text, written) = compiled.to_jani(name, &properties)?;
    let left_out = measures.iter().filter(|measure| !written.contains(&measure.to_string()));
    warnings.extend(left_out.map(|measure| format!("`{measure}` is not exported as a property")));
    Ok(text)
}
