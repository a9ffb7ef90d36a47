//! What was read from a model file.

use seldom_core::{Model as _, Target, Timing};
use seldom_petri::{ExploreError, Net};
use serde::Serialize;
use serde_json::{Map, Value, json};

use crate::error::Failure;
use crate::evaluate::Effort;
use crate::model::Body;
use crate::{Error, Model, Options};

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
    let mut info = Info {
        format: 1,
        model: model.name().to_owned(),
        facts: Map::new(),
        parameters: model.parameter_values()?,
        measures: model.measures().iter().map(ToString::to_string).collect(),
        warnings: model.warnings(),
    };
    let objective: Vec<_> =
        model.objective.iter().flat_map(|objective| objective.exprs()).collect();
    info.warnings.extend(model.idle_parameters(&model.measures(), &[], &objective, options));
    info.describe(&model.body, options).map_err(|failure| model.error(failure))?;
    Ok(info)
}

impl Info {
    fn add(&mut self, key: &str, fact: impl Serialize) {
        self.facts.insert(key.to_owned(), json!(fact));
    }

    fn describe(&mut self, body: &Body, options: &Options) -> Result<(), Failure> {
        match body {
            Body::Net(net) => {
                self.add("kind", "petri");
                self.describe_net(net, options)?;
            }
            Body::Network(topology) => {
                self.add("kind", "network");
                self.add("nodes", topology.size().0);
                self.add("links", topology.size().1);
                match topology.network() {
                    Ok(network) => {
                        self.add(
                            "terminals",
                            network
                                .terminals()
                                .iter()
                                .map(|&t| &network.graph()[t].name)
                                .collect::<Vec<_>>(),
                        );
                        self.warnings.extend(crate::network::warnings(topology, &network));
                    }
                    // What a topology lacks can still come from the command line.
                    Err(error) if error.span.is_none() => self.warnings.push(error.to_string()),
                    Err(error) => return Err(error.into()),
                }
            }
            Body::System(system) => {
                self.add("kind", "system");
                self.add("components", system.component_names().collect::<Vec<_>>());
                if system.is_static() {
                    system.block_diagram()?;
                } else {
                    self.describe_net(&system.net()?, options)?;
                }
            }
            Body::Degradation(process) => {
                self.add("kind", "degradation");
                self.add("critical_stages", process.evaluator()?.critical.stages.len());
            }
        }
        Ok(())
    }

    fn describe_net(&mut self, net: &Net, options: &Options) -> Result<(), Failure> {
        let net = &*net.flattened()?;
        self.add("places", net.places.len());
        self.add("transitions", net.transitions.len());
        self.add("down", net.down.as_ref().map(ToString::to_string));
        let compiled = match net.compile() {
            Err(error) if self.parameters.values().any(Value::is_null) => {
                self.warnings.push(error.to_string());
                return Ok(());
            }
            compiled => compiled?,
        };
        let events = 0..compiled.event_count();
        let count = |kind: fn(Timing<'_>) -> bool| {
            events.clone().filter(|&event| kind(compiled.timing(event))).count()
        };
        self.add("immediate", count(|timing| matches!(timing, Timing::Immediate { .. })));
        self.add("general_delays", count(|timing| matches!(timing, Timing::Delay(..))));
        self.add(
            "failures",
            events
                .clone()
                .filter(|&e| compiled.is_failure(e))
                .map(|e| compiled.event_name(e))
                .collect::<Vec<_>>(),
        );
        let graph =
            match compiled.explore_structure(&crate::net::limits(net, options, Effort::Affordable))
            {
                Err(error @ (ExploreError::TooLarge { .. } | ExploreError::Unbounded(_))) => {
                    self.add("states", Value::Null);
                    self.warnings.push(error.to_string());
                    return Ok(());
                }
                graph => graph?,
            };
        self.add("states", graph.markings.len());
        self.add("state_transitions", graph.rates.nnz());
        self.add("deadlocks", graph.deadlocks().count());
        if let Some(deadlock) = graph.deadlocks().next() {
            let mut marking = Vec::new();
            graph.markings.read(deadlock, &mut marking);
            self.warnings.push(format!(
                "the net can stop for good, for one in {}",
                compiled.describe(&marking)
            ));
        }
        if let Some(down) = &net.down {
            let down = compiled.condition(down)?;
            let is_down = graph.markings.map(|marking| down.holds(marking));
            self.add("down_states", is_down.iter().filter(|&&down| down).count());
            self.warnings
                .extend((!is_down.contains(&true)).then(|| "`down` can never hold".to_owned()));
            let starts_down = graph.initial.iter().all(|&(state, _)| is_down[state]);
            self.warnings
                .extend(starts_down.then(|| "`down` already holds at the start".to_owned()));
        }
        let bounds = compiled
            .place_names()
            .iter()
            .cloned()
            .zip(graph.markings.bounds().into_iter().map(Value::from));
        self.add("bounds", bounds.collect::<Map<_, _>>());
        Ok(())
    }
}
