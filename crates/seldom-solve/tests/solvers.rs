//! The solvers against one another and against closed forms.

use proptest::prelude::*;
use proptest::test_runner::{RngSeed, TestRunner};
use seldom_solve::{Chain, Error, Options, Side, Solver};

const START: &[(usize, f64)] = &[(0, 1.0)];

fn chain(count: usize, moves: impl IntoIterator<Item = (usize, usize, f64)>) -> Chain {
    let mut rates = sprs::TriMat::new((count, count));
    moves.into_iter().for_each(|(from, to, rate)| rates.add_triplet(from, to, rate));
    Chain::new(&rates.to_csc::<usize>()).unwrap()
}

fn ladder(top: usize, up: f64) -> Chain {
    chain(top + 1, (0..top).flat_map(|level| [(level, level + 1, up), (level + 1, level, 1.0)]))
}

fn only(state: usize, count: usize) -> Vec<bool> {
    (0..count).map(|other| other == state).collect()
}

fn using(solver: Solver) -> Options {
    let mut options = Options::default();
    options.solver = solver;
    options
}

#[track_caller]
fn assert_close(found: f64, expected: f64) {
    assert!((found / expected - 1.0).abs() < 1e-7, "{found:e}, not {expected:e}");
}

/// The rates of a ring, and some chords across it.
fn rings_with_chords() -> impl Strategy<Value = (Vec<f64>, Vec<(usize, usize, f64)>)> {
    let rate = || (-12.0..0.0).prop_map(|exponent| 10f64.powf(exponent));
    prop_oneof![2..20usize, 20..400usize].prop_flat_map(move |count| {
        let extra = prop::collection::vec((0..count, 0..count, rate()), 0..4 * count);
        (prop::collection::vec(rate(), count), extra)
    })
}

#[test]
fn every_solver_matches_gth_or_says_that_it_cannot() {
    let solvers = [
        Solver::Auto,
        Solver::Elimination,
        Solver::Aggregation,
        Solver::GaussSeidel,
        Solver::Sor(1.2),
        Solver::Power,
    ];
    let answered = std::cell::RefCell::new([0; 6]);
    let config = ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        cases: 300,
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Default::default()
    };
    let outcome = TestRunner::new(config).run(&rings_with_chords(), |(ring, extra)| {
        let count = ring.len();
        let ring =
            ring.into_iter().enumerate().map(|(from, rate)| ((from + 1) % count, from, rate));
        let chain = chain(count, ring.chain(extra));
        let truth = chain.long_run(START, &using(Solver::Gth));
        // A long ring with few chords can have probabilities that floating point cannot hold.
        prop_assume!(truth.as_ref().is_ok_and(|truth| truth.value.iter().all(|&p| p > 1e-250)));
        let truth = truth.unwrap().value;
        for (solver, answered) in solvers.iter().zip(answered.borrow_mut().iter_mut()) {
            match chain.long_run(START, &using(*solver)) {
                Err(Error::NotConverged { .. }) => {}
                solution => {
                    *answered += 1;
                    for (found, expected) in solution.unwrap().value.iter().zip(&truth) {
                        prop_assert!(
                            (found / expected - 1.0).abs() < 1e-6,
                            "{solver:?}: {found:e}, not {expected:e}"
                        );
                    }
                }
            }
        }
        Ok(())
    });
    assert!(outcome.is_ok(), "{:.300}", outcome.unwrap_err().to_string());
    let answered = answered.into_inner();
    assert!(
        answered[..2] == [300; 2] && answered[2] > 270 && !answered.contains(&0),
        "{answered:?}"
    );
}

#[test]
fn a_ladder_is_right_at_any_rarity() {
    for (top, up) in [(20, 1e-3), (300, 0.5)] {
        let chain = ladder(top, up);
        let options = Options::default();
        let power = up.powi(top as i32);
        assert_close(chain.long_run(START, &options).unwrap().value[top], power * (1.0 - up));
        let mttf = chain.mean_time_to(START, &only(top, top + 1), &options).unwrap().value;
        assert_close(mttf, 1.0 / (power * (1.0 - up).powi(2)));
        let ruin = chain.hit_before(&[(1, 1.0)], &only(top, top + 1), &only(0, top + 1), &options);
        assert_close(ruin.unwrap().value, (1.0 / up - 1.0) * power);
        let long = chain.hit_by(START, &only(top, top + 1), 1e20, Side::Event, &options);
        assert_close(long.unwrap().value, 1e20 / mttf);
    }
}

#[test]
fn underflow_is_an_error_only_where_it_matters() {
    let options = Options::default();
    assert_close(ladder(5000, 2.0).long_run(START, &options).unwrap().value[5000], 0.5);
    assert_close(ladder(5000, 0.5).long_run(START, &options).unwrap().value[0], 0.5);
    assert_eq!(
        ladder(5000, 0.5).mean_time_to(START, &only(5000, 5001), &options),
        Err(Error::OutOfRange)
    );
}

/// Two cubes of queues joined by a switch that sweeps cannot see.
#[test]
fn a_nearly_decomposable_chain_is_not_mistaken_for_converged() {
    let side = 12;
    let half = 12 * 12 * 12;
    let queues = (0..2 * half).flat_map(|state| {
        let strides =
            [1, side, side * side].into_iter().filter(move |s| state / s % side + 1 < side);
        strides.flat_map(move |s| [(state, state + s, 0.5), (state + s, state, 1.0)])
    });
    let switch =
        (0..half).flat_map(|state| [(state, state + half, 1e-18), (state + half, state, 3e-18)]);
    let chain = chain(2 * half, queues.chain(switch));
    assert!(matches!(
        chain.long_run(START, &using(Solver::GaussSeidel)),
        Err(Error::NotConverged { .. })
    ));
    for solver in [Solver::Auto, Solver::Aggregation] {
        assert_close(
            chain.long_run(START, &using(solver)).unwrap().value[half..].iter().sum(),
            0.25,
        );
    }
}

#[test]
fn reducible_chains_have_a_limit_too() {
    // State 0 ends in the deadlock 1 or in the class {2, 3}; state 4 is never reached.
    let chain = chain(5, [(0, 1, 1e-30), (0, 2, 1.0), (2, 3, 1.0), (3, 2, 3.0), (4, 0, 1.0)]);
    let options = Options::default();
    let shares = chain.long_run(START, &options).unwrap().value;
    assert_eq!((shares[0], shares[4]), (0.0, 0.0));
    [1e-30, 0.75, 0.25]
        .iter()
        .zip(&shares[1..])
        .for_each(|(&truth, &found)| assert_close(found, truth));
    assert_eq!(chain.mean_time_to(START, &only(3, 5), &options).unwrap().value, f64::INFINITY);
    assert_eq!(chain.mean_time_to(START, &only(0, 5), &options).unwrap().value, 0.0);
    assert_close(chain.hit_before(START, &only(1, 5), &only(4, 5), &options).unwrap().value, 1e-30);
    assert_eq!(chain.hit_by(START, &only(4, 5), 1.0, Side::Event, &options).unwrap().value, 0.0);
}

#[test]
fn transient_measures_of_one_unit_match_their_closed_forms() {
    let up = 1e-12;
    let options = Options::default();
    let chain = ladder(1, up);
    for time in [1e-3, 1.0, 300.0, 1e7, 1e14] {
        let limit = up / (1.0 + up);
        let relaxed = -(-(1.0 + up) * time).exp_m1();
        assert_close(
            chain.reward_at(START, &[0.0, 1.0], time, &options).unwrap().value,
            limit * relaxed,
        );
        let over = chain.reward_over(START, &[0.0, 1.0], time, &options).unwrap().value;
        assert_close(over, limit * (1.0 - relaxed / ((1.0 + up) * time)));
        let hit = |side| chain.hit_by(START, &only(1, 2), time, side, &options).unwrap().value;
        assert_close(hit(Side::Event), -(-up * time).exp_m1());
        assert_close(hit(Side::Complement), (-up * time).exp());
    }
}

#[test]
fn a_stiff_chain_that_never_settles_is_squared() {
    // A fast toggle beside two slow steps: the time to state 4 is Erlang with rate 1e-9.
    let toggles = [(0, 1, 50.0), (1, 0, 70.0), (2, 3, 50.0), (3, 2, 70.0)];
    let chain = chain(
        5,
        toggles.into_iter().chain([(0, 2), (1, 3), (2, 4), (3, 4)].map(|(a, b)| (a, b, 1e-9))),
    );
    let solution =
        chain.hit_by(START, &only(4, 5), 2e9, Side::Complement, &Options::default()).unwrap();
    assert_eq!(solution.solver, "scaling and squaring");
    assert_close(solution.value, 3.0 * (-2f64).exp());
}

#[test]
fn a_chain_too_large_to_square_is_stepped_to_its_limit() {
    // Thirteen independent units, down when the first is.
    let flips = (0..1 << 13).flat_map(|s| {
        (0..13).map(move |u| (s, s ^ 1 << u, if s >> u & 1 == 0 { 1e-11 } else { 1.0 }))
    });
    let chain = chain(1 << 13, flips);
    let options = Options::default();
    let down: Vec<bool> = (0..1 << 13).map(|state| state & 3 == 3).collect();
    let solution = chain.hit_by(START, &down, 1e22, Side::Complement, &options).unwrap();
    assert_eq!(solution.solver, "uniformization to the limit");
    assert_close(solution.value, (-2f64).exp());
}

#[test]
fn the_downtime_distribution_matches_a_closed_form_and_its_mean() {
    let options = Options::default();
    let exceeds = |chain: &Chain, budget, side| {
        chain.stay_exceeds(START, &only(1, 2), (10.0, budget), side, &options).unwrap().value
    };
    assert_close(exceeds(&chain(2, [(0, 1, 1e-20)]), 4.0, Side::Event), 6e-20);
    assert_close(exceeds(&chain(2, [(0, 1, 20.0)]), 4.0, Side::Complement), (-120f64).exp());
    // The integral of the tail is the mean, here by Simpson's rule.
    let unit = ladder(1, 0.3);
    let weight = |index: u32| if index == 0 { 1.0 } else { [2.0, 4.0][index as usize % 2] };
    let tail = (0..1000).map(|i| weight(i) * exceeds(&unit, f64::from(i) / 100.0, Side::Event));
    assert_close(
        tail.sum::<f64>() / 3000.0,
        unit.reward_over(START, &[0.0, 1.0], 10.0, &options).unwrap().value,
    );
}

#[test]
fn bad_input_is_named() {
    let negative = sprs::CsMat::new((2, 2), vec![0, 1, 1], vec![1], vec![-3.0]);
    assert!(Chain::new(&negative).unwrap_err().to_string().contains("from state 0 to 1 is -3"));
    assert!(
        ladder(2, 1.0)
            .long_run(&[(7, 1.0)], &Options::default())
            .unwrap_err()
            .to_string()
            .contains('7')
    );
}

#[test]
fn an_iteration_that_diverges_says_so_in_words() {
    let error = seldom_solve::Error::NotConverged { solver: "sor", sweeps: 3, error: f64::NAN };
    assert!(error.to_string().contains("after 3 sweeps it was getting no nearer"), "{error}");
}
