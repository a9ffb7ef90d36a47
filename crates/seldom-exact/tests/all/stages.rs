//! An Erlang delay gives the same answers as its stages written out, on nets that nobody designed.

use std::cell::RefCell;
use std::collections::BTreeMap;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use seldom_exact::{Budget, Error, Parts, Quantity, Query, Side, StateSpace};
use seldom_petri::CompiledNet;

use crate::support::*;

/// The place `s` holds the number of the state.
const STATES: usize = 5;

#[derive(Debug, Clone)]
struct Clock {
    stages: u32,
    rate: f64,
    resumes: bool,
    /// Where it leads from each state in which it runs.
    ends: [Option<usize>; STATES],
}

fn clock() -> impl Strategy<Value = Clock> {
    let ends = prop::array::uniform5(prop::option::weighted(0.45, 0..STATES));
    (2..5_u32, prop_oneof![4 => 0.3..3.0, 1 => 1e-4..1e-3], any::<bool>(), ends)
        .prop_map(|(stages, rate, resumes, ends)| Clock { stages, rate, resumes, ends })
}

fn moves() -> impl Strategy<Value = Vec<(usize, usize, f64)>> {
    let rate = prop_oneof![3 => 0.1..3.0, 1 => 1e-9..1e-8, 1 => 1e3..1e4];
    prop::collection::vec((0..STATES, 0..STATES, rate), 2..8)
}

/// The clocks are the first transitions. The last state is left at once, for one of two others.
fn machine(clocks: &[Clock], moves: &[(usize, usize, f64)], in_stages: bool) -> CompiledNet {
    let mut places = "s = 0".to_owned();
    let mut first = String::new();
    let mut rest = format!(
        "left = {{ from = {{ s = {STATES} }}, weight = 1, priority = 2 }}
        right = {{ from = {{ s = {STATES} }}, to = {{ s = 2 }}, weight = 2, priority = 2 }}\n"
    );
    for (c, Clock { stages, rate, resumes, ends }) in clocks.iter().enumerate() {
        let ends = || ends.iter().enumerate().filter_map(|(from, to)| Some((from, (*to)?)));
        let runs = ends().fold("0".to_owned(), |runs, (from, _)| format!("{runs} or s == {from}"));
        let end = ends().fold("0".to_owned(), |end, (from, to)| {
            format!("{end} + {} * (s == {from})", to + from % 2)
        });
        let memory = if *resumes { "resume" } else { "restart" };
        if !in_stages {
            first += &format!(
                "c{c} = {{ from = {{ s = 's' }}, to = {{ s = '{end}' }}, guard = '{runs}', \
                 delay = 'erlang(stages = {stages}, rate = {rate})', memory = '{memory}' }}\n"
            );
            continue;
        }
        let last = stages - 1;
        places += &format!(", k{c} = 0");
        first += &format!(
            "c{c} = {{ from = {{ s = 's', k{c} = {last} }}, to = {{ s = '{end}' }}, guard = '{runs}', rate = {rate} }}\n"
        );
        rest += &format!(
            "step{c} = {{ to = ['k{c}'], guard = '({runs}) and k{c} < {last}', rate = {rate} }}\n"
        );
        if !resumes {
            rest +=
                &format!("reset{c} = {{ from = ['k{c}'], guard = 'not ({runs})', weight = 1 }}\n");
        }
    }
    for (index, (from, to, rate)) in moves.iter().enumerate() {
        rest += &format!(
            "m{index} = {{ from = {{ s = 's' }}, to = {{ s = {to} }}, guard = 's == {from}', rate = {rate:e} }}\n"
        );
    }
    net(&places, &(first + &rest))
}

fn queries(net: &CompiledNet, clocks: usize) -> Vec<Query> {
    let of = |quantity, text: &str| Query::reward(net, quantity, &text.parse().unwrap()).unwrap();
    let chances = [Quantity::LongRun, Quantity::HitBy(3.0), Quantity::At(3.0), Quantity::Over(3.0)];
    let others = [
        Quantity::MeanTimeToHit,
        Quantity::MeanTimeBetween,
        Quantity::MeanStay,
        Quantity::HitBeforeStop,
    ];
    // The transition after the clocks is an immediate one.
    let all = chances.into_iter().chain(others).chain([0, clocks].map(Quantity::Throughput));
    let mut queries = Vec::from_iter(all.map(|quantity| of(quantity, "s >= 3")));
    queries[7].stop = Some(net.formula(&"s == 1".parse().unwrap()).unwrap());
    for position in 0..2 {
        let mut query = queries[position].clone();
        query.side = Side::Complement;
        queries.push(query);
    }
    queries.push(of(Quantity::LongRun, "s * s"));
    queries
}

#[test]
fn an_erlang_delay_equals_its_stages() {
    let config = Config {
        rng_seed: RngSeed::Fixed(1),
        cases: 600,
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Config::default()
    };
    let solved = RefCell::new(BTreeMap::<usize, usize>::new());
    let outcome = TestRunner::new(config).run(
        &(prop::collection::vec(clock(), 1..4), moves()),
        |(clocks, moves)| {
            let [net, staged] = [false, true].map(|in_stages| machine(&clocks, &moves, in_stages));
            let whole = StateSpace::explore(&staged, &Default::default()).unwrap();
            let mut parts = Parts::new(&net);
            for query in queries(&net, clocks.len()) {
                let truth = whole
                    .solve(&staged, &query, &Default::default())
                    .map(|solved| solved.solution.value);
                match (parts.solve(&query, &Budget::default()).map(|solved| solved.solution), truth)
                {
                    (Ok(found), Ok(truth)) => {
                        prop_assert!(
                            found.value == truth || (found.value / truth - 1.0).abs() < 1e-8,
                            "{query:?}: {found:?}, not {truth:e}"
                        );
                        prop_assert!(found.error < 1e-8, "{query:?}: {found:?}");
                        *solved.borrow_mut().entry(clocks.len()).or_default() +=
                            usize::from(truth.is_normal() && truth != 1.0);
                    }
                    (Err(Error::Declined(reason)), Ok(_)) => {
                        let is_single = clocks.len() == 1 && query.quantity.horizon().is_infinite();
                        let is_excused = reason.contains("the clock of") && !is_single
                            || reason.contains("no transition changes");
                        prop_assert!(is_excused, "{query:?}: {reason}");
                    }
                    (Err(_), Err(_)) => {}
                    (found, truth) => prop_assert!(false, "{query:?}: {found:?}, not {truth:?}"),
                }
            }
            Ok(())
        },
    );
    outcome.unwrap();
    assert!((1..4).all(|clocks| solved.borrow()[&clocks] > 300), "{solved:?}");
}

/// A queue in a changing environment: every state of a repair leads to every other, and it has many.
#[test]
fn a_large_period_equals_its_stages() {
    let rest = "fail = { to = ['failed'], guard = 'failed < 12', rate = '0.002 * (1 + a + b)' }
        more_a = { to = ['a'], guard = 'a < 11', rate = 1 }
        less_a = { from = ['a'], rate = '1.5 + failed' }
        more_b = { to = ['b'], guard = 'b < 9', rate = 1e-6 }
        less_b = { from = ['b'], rate = 2e-6 }";
    let general = net(
        "failed = 0, a = 0, b = 0",
        &format!("mend = {{ from = ['failed'], delay = 'erlang(stages = 3, rate = 1)' }}\n{rest}"),
    );
    let stages = "mend = { from = { failed = 1, k = 2 }, rate = 1 }\nstep = { to = ['k'], guard = 'failed and k < 2', rate = 1 }";
    let staged = net("failed = 0, a = 0, b = 0, k = 0", &format!("{stages}\n{rest}"));
    for quantity in [Quantity::LongRun, Quantity::MeanTimeToHit] {
        assert_close(
            solve(&general, quantity, "failed == 12"),
            solve(&staged, quantity, "failed == 12").unwrap(),
        );
    }
}
