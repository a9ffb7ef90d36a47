//! Simulation and exact solution agree on nets that nobody designed.

use proptest::prelude::*;

use crate::support::*;

/// Tokens go round a ring of places, and further transitions move them in other ways.
fn any_net() -> impl Strategy<Value = String> {
    let extra = (0..4usize, 1..4usize, 0..4usize, 0..6usize, 0.2..3.0f64);
    (prop::collection::vec(0.2..3.0f64, 4), prop::collection::vec(extra, 1..6)).prop_map(|(ring, extras)| {
        let mut text = "down = 'p3 >= 2'\nplaces = { p0 = 3, p1 = 0, p2 = 0, p3 = 0, v = 0 }\n[transitions]\n".to_owned();
        for (from, rate) in ring.iter().enumerate() {
            text += &format!("ring{from} = {{ from = ['p{from}'], to = ['p{}'], rate = {rate} }}\n", (from + 1) % 4);
        }
        text += "back = { from = ['v'], to = ['p0'], weight = 1 }\n";
        for (index, (from, hop, other, kind, rate)) in extras.into_iter().enumerate() {
            let (from, to, other) = (format!("p{from}"), format!("p{}", (from + hop) % 4), format!("p{other}"));
            let rest = match kind {
                0 => format!("from = ['{from}'], to = ['{to}'], rate = '{rate} * {from} / (1 + {other})'"),
                1 => format!("from = ['{from}'], to = ['{to}'], rate = {rate}, inhibit = {{ {other} = 2 }}"),
                2 => format!("from = ['{from}'], to = ['{to}'], rate = {rate}, guard = '{other} != 1'"),
                3 => format!("from = {{ {from} = '{from}' }}, to = {{ {to} = '{from}' }}, rate = {rate}"),
                4 => format!("from = ['{from}'], to = ['v'], rate = {rate}"),
                _ => format!("from = ['v'], to = ['{to}'], weight = '{rate} * {other}', priority = {}", 1 + hop % 2),
            };
            text += &format!("extra{index} = {{ {rest} }}\n");
        }
        text
    })
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn simulation_agrees_with_the_exact_solution(text in any_net()) {
        let net = net(&text);
        for measure in ["unavailability", "mttf", "mdt", "unreliability(2)", "mean(p0 * p1)", "throughput(ring1)"] {
            let truth = exact(&net, measure);
            for method in ["crude", "simulate"] {
                assert_estimates(&net, measure, method, 0.04, truth);
            }
        }
    }
}
