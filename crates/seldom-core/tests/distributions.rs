//! Each distribution against its own definition and against published values.

use std::sync::Arc;

use seldom_core::distribution::{NAMES, by_name};
use seldom_core::{Distribution, Stream, Tally};

fn law(text: &str) -> Arc<dyn Distribution> {
    let mut words = text.split(' ');
    let name = words.next().unwrap();
    let pairs = words.map(|pair| pair.split_once('=').unwrap());
    let arguments: Vec<_> = pairs.map(|(key, value)| (Some(key), value.parse().unwrap())).collect();
    by_name(name, &arguments).unwrap()
}

const CONTINUOUS: [&str; 14] = [
    "exponential mean=4",
    "weibull shape=0.5 scale=2",
    "weibull shape=3 scale=50",
    "erlang stages=3 mean=2",
    "gamma shape=0.4 scale=3",
    "gamma shape=150 rate=2",
    "lognormal mu=1.2 sigma=0.8",
    "lognormal mean=5 sd=1",
    "uniform min=2 max=5",
    "triangular min=1 mode=2 max=6",
    "triangular min=0 mode=0 max=6",
    "triangular min=0 mode=6 max=6",
    "rayleigh sigma=729",
    "pareto shape=5.5 scale=2",
];

fn assert_close(found: f64, expected: f64, tolerance: f64, what: &str) {
    assert!((found / expected - 1.0).abs() < tolerance, "{what}: {found:e}, not {expected:e}");
}

/// Kolmogorov's test at the level 1e-4.
fn assert_uniform(mut values: Vec<f64>, what: &str) {
    values.sort_by(f64::total_cmp);
    let n = values.len() as f64;
    let gaps = values.iter().enumerate().map(|(rank, u)| (u - (rank as f64 + 0.5) / n).abs());
    let statistic = gaps.fold(0.0, f64::max) * n.sqrt();
    assert!(statistic < 2.23, "{what}: {statistic}");
}

#[test]
fn every_name_is_covered_here() {
    let covered =
        |name: &&str| *name == "deterministic" || CONTINUOUS.iter().any(|t| t.starts_with(name));
    assert!(NAMES.iter().all(covered));
}

#[test]
fn samples_and_residual_lives_fit_their_law() {
    let mut stream = Stream::new(1, 0, 0);
    for text in CONTINUOUS {
        let law = law(text);
        for age in [0.0, law.mean(), law.inverse_cumulative_hazard(12.0)] {
            let draw = |_| law.survival(age + law.residual(age, &mut stream)) / law.survival(age);
            assert_uniform((0..20_000).map(draw).collect(), &format!("{text} at age {age}"));
        }
    }
}

#[test]
fn sample_moments_match_mean_and_variance() {
    let mut stream = Stream::new(2, 0, 0);
    for text in CONTINUOUS {
        let law = law(text);
        let mut tally = Tally::new(2);
        for _ in 0..200_000 {
            let t = law.sample(&mut stream);
            tally.push(&[t, (t - law.mean()).powi(2)]);
        }
        for (index, expected) in [law.mean(), law.variance()].into_iter().enumerate() {
            let gap = (tally.means()[index] - expected).abs();
            assert!(gap < 4.0 * tally.standard_error(|means| means[index]), "{text}");
        }
    }
}

#[test]
fn density_hazard_and_inverse_follow_from_the_cumulative_hazard() {
    for text in CONTINUOUS {
        let law = law(text);
        for level in [1e-4, 0.1, 0.7, 3.0, 6.0] {
            let t = law.inverse_cumulative_hazard(level);
            let step = 1e-8 * t;
            let slope =
                (law.cumulative_hazard(t + step) - law.cumulative_hazard(t - step)) / (2.0 * step);
            assert_close(law.cumulative_hazard(t), level, 1e-8, text);
            assert_close(law.hazard(t), slope, 1e-4, text);
            assert_close(law.density(t), law.hazard(t) * law.survival(t), 1e-9, text);
            assert_close(law.accrued(t, law.time_to_accrue(t, 1e-30)), 1e-30, 1e-9, text);
        }
    }
}

#[test]
fn far_tails_keep_their_digits() {
    let erlang = law("erlang stages=3 rate=1");
    assert_close(erlang.cdf(1e-20), 1e-60 / 6.0, 1e-10, "erlang cdf");
    assert_close(erlang.survival(300.0), 45_301.0 * (-300f64).exp(), 1e-10, "erlang tail");
    assert_close(
        erlang.cumulative_hazard(1e4),
        1e4 - 50_010_001f64.ln(),
        1e-10,
        "beyond underflow",
    );
    assert_close(erlang.inverse_cumulative_hazard(1e-60 / 6.0), 1e-20, 1e-9, "erlang inverse");
    // The normal tail at ten standard deviations, from Abramowitz and Stegun's table 26.2.
    let lognormal = law("lognormal mu=0 sigma=1");
    assert_close(lognormal.survival(10f64.exp()), 7.619_853e-24, 1e-6, "lognormal tail");
    assert_close(lognormal.cdf((-10f64).exp()), 7.619_853e-24, 1e-6, "lognormal cdf");
    assert_close(law("weibull shape=2 scale=1").cdf(1e-40), 1e-80, 1e-12, "weibull");
    assert_close(law("pareto shape=2 scale=1").survival(1e40), 1e-80, 1e-12, "pareto");
    assert_close(law("rayleigh sigma=3").survival(3.0), (-0.5f64).exp(), 1e-12, "rayleigh");
}

#[test]
fn a_fixed_time_runs_down() {
    let fixed = by_name("deterministic", &[(None, 2.0)]).unwrap();
    assert_eq!(fixed.residual(0.5, &mut Stream::new(1, 0, 0)), 1.5);
    assert_eq!((fixed.cdf(1.9), fixed.cdf(2.0)), (0.0, 1.0));
}

#[test]
fn bad_arguments_are_named() {
    let message = |name, arguments: &[_]| by_name(name, arguments).unwrap_err().to_string();
    assert!(message("exponential", &[(None, 1.0)]).contains("exponential(rate = ..)"));
    assert!(message("weibull", &[(Some("shape"), -2.0), (Some("scale"), 1.0)]).contains("-2"));
    assert!(message("erlang", &[(Some("stages"), 2.5), (Some("mean"), 1.0)]).contains("2.5"));
    assert!(message("uniform", &[(None, 3.0), (None, 1.0)]).contains("min < max"));
}
