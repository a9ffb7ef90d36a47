//! Streams, tallies and the run loop.

use std::time::Duration;

use seldom_core::{Cancel, Error, Estimator, Goal, Runner, Stopped, Stream, Tally, Work};

#[test]
fn random_sequences_are_pinned() {
    let first = |seed, substream, block| Stream::new(seed, substream, block).uniform();
    // ChaCha8's published test vector for the zero key begins 3e 00 ef 2f 89 5f 40 d6.
    assert_eq!(first(0, 0, 0), ((0xd640_5f89_2fef_003e_u64 >> 12) as f64 + 0.5) * f64::EPSILON);
    let mut stream = Stream::new(7, 8, 9);
    let found = [
        first(1, 0, 0),
        first(1, 1, 0),
        first(1, 0, 1),
        stream.exponential(),
        stream.below(1000) as f64,
    ];
    assert_eq!(
        found,
        [0.381489413238261, 0.23552759232624065, 0.10353313864874247, 0.007903656590447464, 440.0]
    );
}

#[test]
fn tallies_merge_and_stay_accurate_at_any_scale() {
    for scale in [1.0, 1e-150, 1e-280, 1e200] {
        let mut left = Tally::new(2);
        let mut right = Tally::new(2);
        [0.0, 1e-25, 3.0].iter().for_each(|x| left.push(&[x * scale, 1.0 + x]));
        [5.0, 2.0].iter().for_each(|x| right.push(&[x * scale, 1.0 + x]));
        left.merge(right);
        let close = |found: f64, expected: f64| (found / (expected * scale) - 1.0).abs() < 1e-8;
        assert!(close(left.means()[0], 2.0));
        assert!(close(left.standard_error(|m| m[0]), 0.9f64.sqrt()));
        // x / (1 + x) has the slope 1 / 9 at x = 2.
        assert!(close(left.standard_error(|m| m[0] / m[1]), 0.9f64.sqrt() / 9.0));
    }
}

struct Coin(f64);

impl Estimator for Coin {
    fn sample(&self, samples: u64, work: &mut Work, tally: &mut Tally) -> Result<(), Error> {
        (0..samples).try_for_each(|_| {
            tally.push(&[f64::from(work.stream.uniform() < self.0)]);
            work.count(1)
        })
    }
}

#[test]
fn a_seed_gives_the_same_digits_on_any_number_of_threads() {
    let run = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| Runner::new(5).run(&Coin(0.01), &Goal::precision(0.02)).unwrap())
    };
    let estimate = run(1);
    assert!(estimate.relative_half_width() <= 0.02);
    assert!((estimate.value - 0.01).abs() < 4.0 * estimate.standard_error);
    assert_eq!([run(2), run(3)], [estimate.clone(), estimate]);
}

#[test]
fn a_run_stops_at_its_samples_its_time_or_a_cancel() {
    assert_eq!(Runner::new(1).run(&Coin(0.5), &Goal::samples(123_457)).unwrap().samples, 123_457);

    let mut runner = Runner::new(1).with_time_limit(Duration::ZERO);
    assert_eq!(runner.run(&Coin(0.5), &Goal::precision(1e-9)), Err(Error::Interrupted));

    let cancel = Cancel::default();
    let mut runner =
        Runner::new(1).with_cancel(cancel.clone()).with_progress(move |_| cancel.cancel());
    assert_eq!(runner.run(&Coin(0.5), &Goal::precision(1e-9)).unwrap().stopped, Stopped::Cancelled);
}

#[test]
fn thin_evidence_is_never_passed_off_as_precision() {
    let run = |p| Runner::new(1).run(&Coin(p), &Goal::samples(10_000));
    assert!(matches!(run(0.0), Err(Error::NoHits { samples: 10_000, .. })));
    assert!(run(1.0).unwrap().half_width() > 2e-4);
    assert!(run(1e-3).unwrap().warnings[0].contains("do not trust"));
}
