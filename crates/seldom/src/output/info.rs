//! A model's description as text.

use std::fmt::{self, Display, Formatter};

use serde_json::Value;

use super::{Table, printable, write_warnings};
use crate::study::Info;

/// Items of a list that are shown before it is cut short.
const MOST_ITEMS: usize = 40;

fn shown(value: &Value) -> String {
    let list = |items: Vec<String>| match items.len() {
        0 => "none".to_owned(),
        count if count > MOST_ITEMS => {
            format!("{}, and {} more", items[..MOST_ITEMS].join(", "), count - MOST_ITEMS)
        }
        _ => items.join(", "),
    };
    match value {
        Value::Null => "unknown".to_owned(),
        Value::String(text) => text.clone(),
        Value::Array(items) => list(items.iter().map(shown).collect()),
        Value::Object(entries) => {
            list(entries.iter().map(|(key, value)| format!("{key} = {}", shown(value))).collect())
        }
        other => other.to_string(),
    }
}

impl Display for Info {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let lists = [
            ("parameters", Value::from(self.parameters.clone())),
            ("measures", self.measures.clone().into()),
        ];
        let facts = self.facts.iter().map(|(key, fact)| (key.as_str(), fact));
        let facts = facts
            .chain(lists.iter().map(|(key, list)| (*key, list)))
            .filter(|(_, fact)| !fact.is_null());
        let rows = facts.map(|(key, fact)| vec![key.replace('_', " "), shown(fact)]).collect();
        write!(f, "{}\n\n{}", printable(&self.model), Table { rows, ..Table::default() })?;
        write_warnings(&self.warnings, f)
    }
}
