//! What was read from a model file.

use std::borrow::Cow;
use std::collections::HashMap;

use seldom_core::{Model as _, Timing};
use seldom_exact::{Listed, Parts};
use seldom_network::Topology;
use seldom_petri::{CompiledNet, ExploreError, Net, Reachability};
use serde::Serialize;
use serde_json::{Map, Value, json};

use crate::engine::{Effort, Options, limits, network_warnings};
use crate::error::{Error, Failure};
use crate::model::{Facts, Form, Model, ToNet};

/// A description of a model.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Info {
    /// The version of this document's layout.
    pub format: u32,
    /// The model's name.
    pub model: String,
    /// Its kind, sizes and, where they can be found quickly, its states and bounds.
    #[serde(flatten)]
    pub facts: Map<String, Value>,
    /// Each parameter's value, or `null` if it has none.
    pub parameters: Map<String, Value>,
    /// The measures that a run would evaluate.
    pub measures: Vec<String>,
    /// Doubts about the model or its file.
    pub warnings: Vec<String>,
}

/// Describes a model. A net's states are explored as far as `auto` would, or to `max_states`.
pub fn info(model: &Model, options: &Options) -> Result<Info, Error> {
    let parameters = model.parameter_values()?;
    let measures = model.measures();
    let objective: Vec<_> =
        model.objective.iter().flat_map(|objective| objective.exprs()).collect();
    let idle = model.idle_parameters(&measures, &[], &objective, options);
    let mut facts = Facts { warnings: [model.warnings(), idle].concat(), ..Facts::default() };
    let lacks_values = parameters.values().any(Value::is_null);
    describe(model, lacks_values, options, &mut facts).map_err(|failure| model.error(failure))?;
    Ok(Info {
        format: 1,
        model: model.name().to_owned(),
        facts: facts.entries,
        parameters,
        measures: measures.iter().map(ToString::to_string).collect(),
        warnings: facts.warnings,
    })
}

fn describe(
    model: &Model,
    lacks_values: bool,
    options: &Options,
    facts: &mut Facts,
) -> Result<(), Failure> {
    model.body.describe(facts)?;
    match model.body.form() {
        Form::Net(net) => {
            describe_net(&*net.to_net()?.flattened()?, lacks_values, options, facts)?;
            if lacks_values { Ok(()) } else { describe_parts(net, facts) }
        }
        Form::Blocks(system) => Ok(system.block_diagram().map(drop)?),
        Form::Network(topology) => describe_network(topology, facts),
        Form::Degradation(_) => Ok(()),
    }
}

fn describe_network(topology: &Topology, facts: &mut Facts) -> Result<(), Failure> {
    match topology.network() {
        Ok(network) => {
            let names = network.terminals().iter().map(|&terminal| &network.graph()[terminal].name);
            facts.add("terminals", names.collect::<Vec<_>>());
            facts.warnings.extend(network_warnings(topology, &network));
        }
        // What a topology lacks can still come from the command line.
        Err(error) if error.span.is_none() => facts.warnings.push(error.to_string()),
        Err(error) => return Err(error.into()),
    }
    Ok(())
}

fn describe_net(
    net: &Net,
    lacks_values: bool,
    options: &Options,
    facts: &mut Facts,
) -> Result<(), Failure> {
    facts.add("places", net.places.len());
    facts.add("transitions", net.transitions.len());
    facts.add("down", net.down.as_ref().map(ToString::to_string));
    let compiled = match net.compile() {
        Err(error) if lacks_values => {
            facts.warnings.push(error.to_string());
            return Ok(());
        }
        compiled => compiled?,
    };
    let events = 0..compiled.event_count();
    let timings = || events.clone().map(|event| compiled.timing(event));
    facts.add("immediate", timings().filter(|t| matches!(t, Timing::Immediate { .. })).count());
    facts.add("general_delays", timings().filter(|t| matches!(t, Timing::Delay(..))).count());
    let failures = events.clone().filter(|&event| compiled.is_failure(event));
    facts.add("failures", failures.map(|event| compiled.event_name(event)).collect::<Vec<_>>());
    match compiled.explore_structure(&limits(net, options, Effort::Affordable)) {
        Ok(graph) => describe_states(net, &compiled, &graph, facts),
        Err(ExploreError::Fault(fault)) => Err(fault.into()),
        Err(ExploreError::Interrupted) => Err(Failure::Interrupted),
        Err(too_many) => {
            facts.add("states", Value::Null);
            facts.warnings.push(format!("with all its parts taken together, {too_many}"));
            Ok(())
        }
    }
}

fn describe_states(
    net: &Net,
    compiled: &CompiledNet,
    graph: &Reachability,
    facts: &mut Facts,
) -> Result<(), Failure> {
    facts.add("states", graph.markings.len());
    facts.add("state_transitions", graph.rates.nnz());
    facts.add("deadlocks", graph.deadlocks().count());
    if let Some(deadlock) = graph.deadlocks().next() {
        let mut marking = Vec::new();
        graph.markings.read(deadlock, &mut marking);
        let example = compiled.describe(&marking);
        facts.warnings.push(format!("the net can stop for good, for one in {example}"));
    }
    if let Some(down) = &net.down {
        let down = compiled.formula(down)?.compile();
        let is_down = graph.markings.map(|marking| down.holds(marking));
        facts.add("down_states", is_down.iter().filter(|&&down| down).count());
        if !is_down.contains(&true) {
            facts.warnings.push("`down` can never hold".to_owned());
        }
        if graph.initial.iter().all(|&(state, _)| is_down[state]) {
            facts.warnings.push("`down` already holds at the start".to_owned());
        }
    }
    let bounds = graph.markings.bounds().into_iter().map(Value::from);
    facts.add("bounds", compiled.place_names().iter().cloned().zip(bounds).collect::<Map<_, _>>());
    Ok(())
}

fn describe_parts(model: &dyn ToNet, facts: &mut Facts) -> Result<(), Failure> {
    let separated = model.separated().transpose()?;
    let net =
        separated.as_ref().map_or_else(|| model.to_net(), |own| Ok(Cow::Borrowed(&own.net)))?;
    let list = Parts::new(&net.compile_semantics(&|| false)?).list();
    let mut ties: HashMap<&String, Vec<&String>> = HashMap::new();
    separated
        .iter()
        .flat_map(|own| &own.couplings)
        .for_each(|(what, place)| ties.entry(place).or_default().push(what));
    let components = separated.iter().flat_map(|own| &own.components);
    let owners: HashMap<&String, &String> = components
        .flat_map(|(name, places)| places.iter().map(move |place| (place, name)))
        .collect();
    let describe = |part: &Listed| {
        let mut components: Vec<_> =
            part.places.iter().filter_map(|place| owners.get(place)).collect();
        components.dedup();
        let joined_by: Vec<String> = match &separated {
            Some(_) => part
                .places
                .iter()
                .filter_map(|place| ties.get(place))
                .flatten()
                .map(|&what| what.clone())
                .collect(),
            None => part.hubs.iter().map(|hub| format!("the place `{hub}`")).collect(),
        };
        let name = components.first().map_or(part.places.first(), |&&name| Some(name));
        json!({
            "name": name, "copies": part.copies, "components": components, "places": part.places.len(),
            "transitions": part.transitions, "joined_by": joined_by,
        })
    };
    facts.add("part_count", list.iter().map(|part| part.copies).sum::<usize>());
    facts.add("parts", list.iter().map(describe).collect::<Vec<_>>());
    Ok(())
}
