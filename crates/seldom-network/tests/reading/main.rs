//! Files small enough to solve by hand.
//!
//! Most are the path a - b - c, whose links fail with 0.2 and 0.1: 1 - 0.8 × 0.9 = 0.28.

mod direction;
mod edge_list;
mod gml;
mod graphml;
mod names;

use seldom_network::{Error, Limits, Topology};

const PATH: f64 = 0.28;

/// Checks the unreliability, and that there is one warning for each phrase and no other.
#[track_caller]
fn check(read: Result<Topology, Error>, terminals: &str, expected: f64, phrases: &[&str]) {
    let mut topology = read.unwrap();
    let names = topology.split_names(terminals);
    topology.set_terminals(names.iter().map(String::as_str));
    let found = topology.network().unwrap().solve(&Limits::default()).unwrap().unreliability;
    assert!((found / expected - 1.0).abs() < 1e-12, "{found} is not {expected}");
    let warnings = [topology.warnings.clone(), topology.doubts()].concat();
    assert_eq!(warnings.len(), phrases.len(), "{warnings:?}");
    for (warning, phrase) in warnings.iter().zip(phrases) {
        assert!(warning.contains(phrase), "`{warning}` lacks `{phrase}`");
    }
}

/// Checks an error's cause, and the line of `text` that it points at.
#[track_caller]
fn refused(read: fn(&str) -> Result<Topology, Error>, text: &str, line: usize, phrase: &str) {
    let error = read(text).expect_err(text);
    assert!(error.message.contains(phrase), "`{error}` lacks `{phrase}`");
    assert_eq!(1 + text[..error.span.unwrap().start].matches('\n').count(), line);
}

const FAILURE_KEY: &str = "<key id='f' for='edge' attr.name='failure'/>";

/// The path in GraphML. `first` is the rest of the first edge, on line 3, from within its tag.
fn graphml_path(keys: &str, edge_default: &str, first: &str) -> String {
    format!(
        "<graphml xmlns:y='y'>{keys}<key id='second' for='edge' attr.name='q'/>
        <graph edgedefault='{edge_default}'><node id='a'/><node id='b'/><node id='c'/>
        <edge source='a' target='b' {first}</edge>
        <edge source='b' target='c' directed='false'><data key='second'>0.1</data></edge>
        </graph></graphml>"
    )
}

/// The path in GML, with more keys for the graph and for the first edge, which is on line 3.
fn gml_path(graph: &str, first: &str) -> String {
    format!(
        r#"graph [ {graph}
        node [ id 1 label "a" ] node [ id 2 ] node [ id 3 LabelGraphics [ text "c" ] ]
        edge [ source 1 target 2 {first} ]
        edge [ source 2 target 3 reliability 0.9 directed 0 ] ]"#
    )
}
