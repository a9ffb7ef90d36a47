//! Solving by parts equals the whole chain, on nets that nobody designed.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use seldom_exact::{Budget, Parts, Quantity, Query, Side, StateSpace};
use seldom_petri::Net;

/// A part's moves among three places, its tokens, whether it may start elsewhere, and whether it
/// holds one of the `crew` while a token is in its last place.
type Part = (Vec<(usize, usize, f64)>, u32, bool, bool);

fn part() -> impl Strategy<Value = Part> {
    let rate = prop_oneof![3 => 0.1..3.0, 1 => 1e-7..1e-6];
    let moves = prop::collection::vec((0..3_usize, 1..3_usize, rate), 1..5);
    (moves, 1..3_u32, prop::bool::weighted(0.2), prop::bool::weighted(0.4))
}

fn net(parts: &[Part], crew: u32) -> Net {
    let mut places = format!("kind = 'petri'\n[places]\ncrew = {crew}\n");
    let mut transitions = "[transitions]\n".to_owned();
    for (part, (moves, tokens, is_unsure, needs_crew)) in parts.iter().enumerate() {
        let place = |index: usize| format!("{}{part}", ["a", "b", "c"][index]);
        places += &format!(
            "a{part} = {tokens}\nb{part} = 0\nc{part} = 0\ns{part} = {}\n",
            u32::from(*is_unsure)
        );
        transitions += &format!(
            "keep{part} = {{ from = ['s{part}'], weight = 4 }}
            slip{part} = {{ from = ['s{part}', 'a{part}'], to = ['b{part}'], weight = 1 }}\n"
        );
        for (index, &(from, hop, rate)) in [(0, 1, 0.05)].iter().chain(moves).enumerate() {
            let [from_crew, to_crew] = [(from + hop) % 3, from]
                .map(|end| if end == 2 && *needs_crew { ", 'crew'" } else { "" });
            transitions += &format!(
                "t{part}_{index} = {{ from = ['{}'{from_crew}], to = ['{}'{to_crew}], rate = '{rate:e} * {0}' }}\n",
                place(from),
                place((from + hop) % 3)
            );
        }
    }
    Net::from_toml(&(places + &transitions)).unwrap()
}

fn condition() -> impl Strategy<Value = String> {
    let forms = ["a# == 0", "b# > 0", "c# >= 1", "b# + c# >= 2", "crew == 0"];
    let leaf = (prop::sample::select(forms.to_vec()), 0..3_u32)
        .prop_map(|(form, part)| format!("({})", form.replace('#', &part.to_string())));
    let forms =
        ["A or B", "A or B or C", "A and B", "A + B + C >= 2", "A != B", "2 * A + 3 * B + a0 > 3"];
    leaf.prop_recursive(2, 8, 3, move |inner| {
        (prop::sample::select(forms.to_vec()), [inner.clone(), inner.clone(), inner]).prop_map(
            |(form, [a, b, c])| {
                format!("({})", form.replace('A', &a).replace('B', &b).replace('C', &c))
            },
        )
    })
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), cases: 300, failure_persistence: None, max_shrink_iters: 0, ..Config::default() })]

    #[test]
    fn solving_by_parts_equals_the_whole_chain(parts in [part(), part(), part()], crew in 1..7_u32, down in condition()) {
        let net = net(&parts, crew).compile().unwrap();
        let whole = StateSpace::explore(&net, &Default::default()).unwrap();
        let mut parts = Parts::new(&net);
        let of = |quantity, text: &str| Query::reward(&net, quantity, &text.parse().unwrap()).unwrap();
        let probabilities = [Quantity::LongRun, Quantity::At(2.0), Quantity::Over(30.0), Quantity::HitBy(0.01), Quantity::HitBy(200.0)];
        let mut queries = Vec::from_iter(probabilities.map(|quantity| of(quantity, &down)));
        queries.extend(queries.clone().into_iter().map(|mut query| { query.side = Side::Complement; query }));
        queries.extend([Quantity::MeanTimeToHit, Quantity::MeanTimeBetween, Quantity::MeanStay, Quantity::Throughput(2)].map(|quantity| of(quantity, &down)));
        queries.extend([Quantity::LongRun, Quantity::At(2.0)].map(|quantity| of(quantity, &format!("max(b0, b1 * a2) + {down} * b1"))));
        for query in queries {
            let found = parts.solve(&query, &Budget::default()).map(|solved| solved.solution);
            let is_constant = matches!(&found, Err(error) if error.to_string().contains("no transition changes"));
            match (found, whole.solve(&net, &query, &Default::default())) {
                (Ok(found), Ok(truth)) => {
                    let truth = truth.solution.value;
                    prop_assert!(found.value == truth || (found.value / truth - 1.0).abs() < 1e-7, "{query:?}: {found:?}, not {truth:e}");
                    prop_assert!(found.error < 1e-6, "{query:?}: {found:?}");
                }
                (Err(error), Ok(truth)) => prop_assert!(is_constant, "{query:?}: {error}, not {truth:?}"),
                (Ok(found), Err(error)) => prop_assert!(false, "{query:?}: {found:?}, not {error}"),
                (Err(_), Err(_)) => {}
            }
        }
    }
}
