//! Nets inside nets.

use seldom_petri::{Limits, Net};

use crate::support::*;

#[test]
fn modules_take_parameters_and_share_places() {
    let text = "kind = 'petri'\ndown = 'a.up + b.up == 0'\nparams = { base = 1e-3 }\nplaces = { crew = 1 }
        instances.a = { module = 'm', shared = { tool = 'crew' } }
        instances.b = { module = 'm', count = 2, shared = { tool = 'crew' }, params = { speed = 'base * index' } }
        [modules.m]
        params = { speed = '5 * base' }
        places = { up = 1, tool = 0 }
        transitions.fail = { from = ['up', 'tool'], to = ['tool'], rate = 'speed' }
        transitions.repair = { to = ['up'], inhibit = ['up'], rate = 1 }";
    assert_close(
        unavailability(&Net::from_toml(text).unwrap()),
        [5e-3, 1e-3, 2e-3].map(|r| r / (1.0 + r)).iter().product(),
    );
    let graph = Net::from_toml(text)
        .unwrap()
        .compile()
        .unwrap()
        .explore(&Limits::default())
        .unwrap()
        .to_petgraph();
    assert_eq!((graph.node_count(), graph.edge_count()), (8, 24));
    assert_says(
        &Net::from_toml(&text.replace("count = 2", "count = 1e9"))
            .unwrap()
            .compile()
            .unwrap_err()
            .to_string(),
        &["instance `b`", "parts"],
    );
}
