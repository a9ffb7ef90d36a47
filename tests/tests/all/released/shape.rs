//! Compares a document of today with a released one, allowing additions only.

use serde_json::{Value, json};

/// Lists of sentences, which come and go.
const REMARKS: [&str; 2] = ["warnings", "notes"];

/// Lists that programs read by position.
const POSITIONAL: [&str; 3] = ["results", "cases", "interval"];

/// Keys whose very value programs rely on, as they do on that of every flag.
const CONSTANT: [&str; 4] = ["format", "kind", "measure", "label"];

/// Each way in which a program that reads `released` would trip over `today`.
fn breaks(path: &str, released: &Value, today: &Value) -> Vec<String> {
    let key = path.rsplit('.').next().unwrap();
    let is_kept = match (released, today) {
        (Value::Object(released), Value::Object(today)) => {
            let of_entry = |(key, value): (&String, &Value)| match today.get(key) {
                Some(found) => breaks(&format!("{path}.{key}"), value, found),
                None => vec![format!("{path}.{key} is gone")],
            };
            return released.iter().flat_map(of_entry).collect();
        }
        (Value::Array(_), Value::Array(today)) if REMARKS.contains(&key) => {
            today.iter().all(Value::is_string)
        }
        (Value::Array(released), Value::Array(today)) if has_enough(key, released, today) => {
            let of_item = |(index, (item, found))| breaks(&format!("{path}.{index}"), item, found);
            return released.iter().zip(today).enumerate().flat_map(of_item).collect();
        }
        _ if CONSTANT.contains(&key) => released == today,
        // No value stays no value, but any other blank may be filled in.
        (Value::Null, _) => key != "value" || today.is_null(),
        (Value::Bool(_), _) => released == today,
        (Value::Number(number), Value::Number(found)) => number.is_f64() || !found.is_f64(),
        (Value::String(_), Value::String(_)) => true,
        _ => false,
    };
    if is_kept { Vec::new() } else { vec![format!("{path} was {released}, and is {today}")] }
}

/// An empty list would leave the keys of its items unchecked.
fn has_enough(key: &str, released: &[Value], today: &[Value]) -> bool {
    if POSITIONAL.contains(&key) {
        released.len() == today.len()
    } else {
        released.is_empty() || !today.is_empty()
    }
}

#[track_caller]
pub fn assert_keeps_keys(name: &str, released: &str, today: &Value) {
    let breaks = breaks("", &serde_json::from_str(released).unwrap(), today);
    assert!(breaks.is_empty(), "{name}: {breaks:#?}");
}

/// New columns go last, since programs also pick columns by their number.
#[track_caller]
pub fn assert_keeps_columns(name: &str, released: &str, today: &str) {
    let header = |text: &str| format!("{},", text.lines().next().unwrap_or_default());
    assert!(header(today).starts_with(&header(released)), "{name}:\n{released}\n{today}");
    assert_eq!(today.lines().count(), released.lines().count(), "{name}:\n{today}");
}

#[test]
fn an_addition_passes_and_any_other_change_does_not() {
    let released = json!({
        "format": 1, "notes": ["old"], "cuts": [{"size": 2}],
        "results": [{"value": null, "exact": true, "states": 3, "samples": null, "seconds": 0.5}],
    });
    for (pointer, value, is_break) in [
        ("/notes", json!([]), false),
        ("/cuts", json!([{"size": 3, "new": 1}, {"size": 4}]), false),
        ("/results/0/samples", json!(7), false),
        ("/format", json!(2), true),
        ("/notes", json!([{"text": "old"}]), true),
        ("/cuts", json!([]), true),
        ("/cuts/0", json!({"length": 2}), true),
        ("/results", json!([released["results"][0], {}]), true),
        ("/results/0/value", json!(0.0), true),
        ("/results/0/exact", json!(false), true),
        ("/results/0/states", json!(3.0), true),
        ("/results/0/states", json!(null), true),
        ("/results/0/seconds", json!("0.5"), true),
    ] {
        let mut today = released.clone();
        *today.pointer_mut(pointer).unwrap() = value;
        assert_eq!(!breaks("", &released, &today).is_empty(), is_break, "{today}");
    }
}
