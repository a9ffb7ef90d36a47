//! The JSON and CSV of the command still have all that 0.1.0 wrote.

use super::shape::{assert_keeps_columns, assert_keeps_keys};
use super::*;

#[test]
fn every_json_key_is_there_with_its_type() {
    for Recording { name, arguments, text } in recordings("output", ".json") {
        assert_keeps_keys(&name, &text, &run_stored(&arguments).json());
    }
}

#[test]
fn every_csv_column_is_in_its_place() {
    for Recording { name, arguments, text } in recordings("output", ".csv") {
        assert_keeps_columns(&name, &text, &succeed(&arguments).out);
    }
}
