//! A model's description as text.

use std::fmt::{self, Display, Formatter};

use serde_json::Value;

use super::table::cell;
use super::{Table, printable, write_warnings};
use crate::study::Info;

/// Items of a list that are shown before it is cut short.
const MOST_ITEMS: usize = 40;

/// The largest parts are those that matter. The JSON has them all.
const MOST_PARTS: usize = 10;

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

fn parts_table(parts: &[Value]) -> Table {
    let row = |part: &Value| {
        let length = |key: &str| part[key].as_array().map_or(0, Vec::len);
        let unless_empty =
            |key: &str, text: String| if length(key) > 0 { text } else { String::new() };
        vec![
            cell(
                if parts.len() > MOST_PARTS { "largest parts" } else { "part" },
                shown(&part["name"]),
            ),
            cell("copies", shown(&part["copies"])),
            cell("components", unless_empty("components", length("components").to_string())),
            cell("places", shown(&part["places"])),
            cell("joined by", unless_empty("joined_by", shown(&part["joined_by"]))),
        ]
    };
    Table::new(parts.iter().take(MOST_PARTS).map(row)).without_empty_columns()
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
            .filter(|&(key, fact)| !fact.is_null() && key != "parts");
        let rows = facts.map(|(key, fact)| vec![key.replace('_', " "), shown(fact)]).collect();
        write!(f, "{}\n\n{}", printable(&self.model), Table { rows, ..Table::default() })?;
        if let Some(Value::Array(parts)) = self.facts.get("parts") {
            write!(f, "\n{}", parts_table(parts))?;
        }
        write_warnings(&self.warnings, f)
    }
}
