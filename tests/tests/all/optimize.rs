//! The design search.

use seldom::Search;

use crate::support::*;

fn values(design: &seldom::Design) -> Vec<i64> {
    design.design.values().map(|value| value.as_i64().unwrap()).collect()
}

/// The chance that at least `r` of `m` units work, and that no failure among them is uncovered.
fn block(r: i32, m: i32, reliability: f64, coverage: f64) -> f64 {
    let harmless = reliability + (1.0 - reliability) * coverage;
    harmless.powi(m) * binomial_tail(m, reliability / harmless, r)
}

/// The designs are those of Ahmed (2008). The bridge's reliability is a sum over the 32 states of its
/// blocks, made apart from seldom.
#[test]
fn the_cases_of_the_paper_have_their_published_optima() {
    for (file, design, reliability) in [
        ("one_of_m", &[3][..], block(1, 3, 0.9, 0.95)),
        ("two_of_m", &[7], block(2, 7, 0.75, 0.995)),
        ("series_parallel", &[2, 3], block(1, 2, 0.9, 0.9) * block(1, 3, 0.75, 0.95)),
        ("bridge", &[3, 5, 2, 5, 2], 0.999_969_87),
    ] {
        for search in [Search::Auto, Search::Exhaustive] {
            let best = seldom::optimize(
                &config(&format!("optimize/{file}.toml")),
                search,
                &options("auto", 0.01),
            )
            .unwrap()
            .best;
            assert_eq!(values(&best), design);
            assert!((best.answer.value.unwrap() - reliability).abs() < 1e-8, "{best:?}");
        }
    }
    assert_eq!(
        seldom("optimize configs/optimize/bridge.toml --json").json()["best"]["design"]["m2"],
        5
    );
}

#[test]
fn selection_among_estimates_finds_the_exact_optimum_within_the_budget() {
    let station = config("optimize/spares_and_crews.toml");
    let [solved, simulated] = ["exact", "simulate"]
        .map(|method| seldom::optimize(&station, Search::Auto, &options(method, 0.03)).unwrap());
    assert_eq!(values(&solved.best), values(&simulated.best));
    assert_holds(&simulated.best.answer, solved.best.answer.value.unwrap());
    assert!(solved.best.cost <= Some(66.0) && solved.front.last() == Some(&solved.best));
    assert!(
        solved
            .front
            .windows(2)
            .all(|pair| pair[0].cost < pair[1].cost && pair[0].answer.value > pair[1].answer.value)
    );
}

#[test]
fn a_target_is_met_at_the_least_cost_and_ties_are_named() {
    let with = |goal: &str| {
        let text = format!("kind = 'system'\nup = 'a or b'\nparams = {{ x = 1, y = 1 }}
            components = {{ a = {{ count = 'x', failure = 0.1 }}, b = {{ count = 'y', failure = 0.1 }} }}
            [optimize]\nmaximize = 'reliability'\nvariables = {{ x = [1, 4], y = [1, 4] }}\n{goal}");
        seldom::optimize(&model(&text), Search::Auto, &options("auto", 0.01)).unwrap()
    };
    assert_eq!(values(&with("cost = 'x + 2 * y'\ntarget = 0.999995").best), [4, 2]);
    assert!(!with("cost = 'x + y'\ntarget = 0.9999999999").meets_target);
    assert_eq!(with("cost = 'x + y'\nbudget = 4").ties.len(), 2);
}

/// With `n` pairs of missions a move, the walk's share of time at a design goes as `(R / (1 - R))^n`.
#[test]
fn rel_opt_mostly_ends_near_the_optimum() {
    let blocks = config("optimize/one_of_m.toml");
    let mut options = options("auto", 0.01);
    let mut ends = [0; 11];
    for seed in 0..200 {
        options.seed = seed;
        ends[values(&seldom::optimize(&blocks, Search::RelOpt, &options).unwrap().best)[0]
            as usize] += 1;
    }
    assert!(ends[2] + ends[3] + ends[4] > 100 && ends[1] < 10, "{ends:?}");
}
