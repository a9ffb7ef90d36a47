//! Everything that decides a result, in a form that can be stored or sent.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::engine::{Options, Tuning};
use crate::model::{Change, Model};

/// A model and the settings of a run. Journals hold its digest, so the names never change.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Recipe {
    text: String,
    net: Option<String>,
    undirected: bool,
    changes: Vec<Change>,
    method: String,
    precision: f64,
    confidence: f64,
    samples: Option<u64>,
    seed: u64,
    tuning: Tuning,
}

impl Recipe {
    pub fn new(model: &Model, options: &Options) -> Self {
        Self {
            text: model.source.text().to_owned(),
            net: model.reading.net.clone(),
            undirected: model.reading.undirected,
            changes: model.changes.clone(),
            method: options.method.name().to_owned(),
            precision: options.goal.precision,
            confidence: options.goal.confidence,
            samples: options.goal.samples,
            seed: options.seed,
            tuning: options.tuning.clone(),
        }
    }

    /// The model and the options again. The file's `name` helps to tell its format.
    #[cfg(feature = "mpi")]
    pub fn follow(self, name: &str) -> Result<(Model, Options), crate::error::Error> {
        let reading = crate::model::ReadOptions { net: self.net, undirected: self.undirected };
        let mut model = Model::from_source(seldom_input::Source::new(name, self.text), &reading)?;
        self.changes.into_iter().try_for_each(|change| model.apply(change))?;
        let mut options = Options {
            method: self.method.parse()?,
            seed: self.seed,
            tuning: self.tuning,
            ..Options::default()
        };
        options.goal.precision = self.precision;
        options.goal.confidence = self.confidence;
        options.goal.samples = self.samples;
        Ok((model, options))
    }

    /// FNV-1a, which unlike a library's hash is the same in every release.
    pub fn digest(&self) -> String {
        let mut hash = 0xcbf2_9ce4_8422_2325_u64;
        for_each_part(&serde_json::json!(self), &mut |part| {
            for &byte in part.iter().chain(b"\0") {
                hash = (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
            }
        });
        format!("{hash:016x}")
    }
}

/// A setting that is not in use is left out, so that adding one changes no digest.
fn for_each_part(value: &Value, visit: &mut impl FnMut(&[u8])) {
    let is_unused = |value: &Value| {
        value.is_null() || *value == false || value.as_array().is_some_and(Vec::is_empty)
    };
    match value {
        Value::Object(entries) => {
            for (key, value) in entries.iter().filter(|(_, value)| !is_unused(value)) {
                visit(key.as_bytes());
                for_each_part(value, visit);
            }
        }
        Value::Array(items) => items.iter().for_each(|item| for_each_part(item, visit)),
        Value::String(text) => visit(text.as_bytes()),
        Value::Number(number) => {
            let bits = number.as_u64().or(number.as_f64().map(f64::to_bits));
            visit(&bits.unwrap_or(0).to_le_bytes());
        }
        Value::Bool(_) | Value::Null => {}
    }
}
