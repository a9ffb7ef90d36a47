//! The rows of each stored journal are handed back, not computed again.

use serde_json::Value;

use super::*;

#[test]
fn every_row_is_handed_back_and_none_is_added() {
    let folder = tempfile::tempdir().unwrap();
    for Recording { name, arguments, text } in recordings("journals", ".jsonl") {
        let journal = folder.path().join(&name);
        std::fs::write(&journal, &text).unwrap();
        let mut sweep = stored_command(&format!("{arguments} --json --journal"));
        let ran = Ran::from(sweep.arg(&journal).output().unwrap());
        assert_eq!(ran.status, Some(0), "{name}: {ran:?}");
        let document = ran.json();
        let rows = document["results"].as_array().unwrap();
        assert_eq!(rows.len(), text.lines().count(), "{name}");
        for (row, line) in rows.iter().zip(text.lines()) {
            let line: Value = serde_json::from_str(line).unwrap();
            // `seconds` is among the keys, and no second run would take the same time.
            for (key, value) in line["row"].as_object().unwrap() {
                assert_eq!(&row[key], value, "{name}: {key}");
            }
        }
        assert_eq!(std::fs::read_to_string(&journal).unwrap(), text, "{name}");
    }
}
