use seldom_network::Topology;

use crate::{PATH, check, gml_path};

#[test]
fn a_default_yields_to_a_value_of_any_kind() {
    check(Topology::from_gml(&gml_path("edge_default [ failure 0.2 ]", "")), "a,c", PATH, &[]);
    // 1 / (4 + 1) = 0.2.
    check(Topology::from_gml(&gml_path("edge_default [ mttr 1 ]", "mttf 4")), "a,c", PATH, &[]);
}

#[test]
fn what_is_not_used_is_named_at_its_line() {
    for (graph, first, phrase) in [
        ("failure 0.5", "q 0.2", "line 1: `failure` in `graph`"),
        ("", "q 0.2 data [ failure 0.5 ]", "line 3: `failure` in `data`"),
        ("", "q 0.2 target 3", "`target` is given twice"),
        ("", "mttf 4 mttr 1 mttr 2", "`mttr` is given twice"),
        ("node [ id 4 graph [ node [ id 5 ] ] ]", "q 0.2", "`graph` in `node`"),
        ("node [ id 4 isGroup 1 ]", "q 0.2", "a group"),
    ] {
        check(Topology::from_gml(&gml_path(graph, first)), "a,c", PATH, &[phrase]);
    }
}
