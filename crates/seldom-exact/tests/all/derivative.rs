//! Extrapolated differences, against calculus.

use seldom_exact::{Derivative, Error, Solution, derivative};

/// The curve has no value below zero, as a model has none for a negative rate.
fn slope(curve: fn(f64) -> f64, at: f64) -> Result<Derivative, Error> {
    derivative("x", at, |x| match x < 0.0 {
        true => Err(Error::input("negative")),
        false => Ok(Solution::new(curve(x), f64::EPSILON, "a formula")),
    })
}

#[test]
fn slopes_keep_their_digits_at_any_scale_and_at_the_edge_of_the_range() {
    for (curve, at, truth) in [
        ((|x| x.powi(5)) as fn(f64) -> f64, 1e-9, 5e-36),
        (|x| (-x).exp(), 200.0, -(-200f64).exp()),
        (|x| 1.0 / (1e-9 + x), 0.0, -1e18),
    ] {
        let Ok(Derivative::Known(found)) = slope(curve, at) else { panic!("no slope at {at}") };
        assert!((found.value / truth - 1.0).abs() < 1e-6, "{found:?}, not {truth:e}");
    }
}

#[test]
fn a_kink_has_no_slope_and_a_level_curve_has_a_bound() {
    let kinked = slope(|x| x.max(1.0), 1.0).unwrap_err();
    assert!(kinked.to_string().contains("abruptly"), "{kinked}");
    assert!(matches!(slope(|_| 3.0, 1.0), Ok(Derivative::Flat(bound)) if bound < 1e-9));
}

#[test]
fn a_mild_kink_nearby_does_not_leak_into_the_slope() {
    let bent: fn(f64) -> f64 = |x| x + 0.003 * (x - 1.0).max(0.0);
    for (at, truth) in [(0.999_999, 1.0), (1.000_01, 1.003), (1.01, 1.003)] {
        let Ok(Derivative::Known(found)) = slope(bent, at) else { panic!("no slope at {at}") };
        assert!((found.value / truth - 1.0).abs() < 1e-6, "{found:?} at {at}");
    }
    assert!(slope(bent, 1.0).unwrap_err().to_string().contains("abruptly"));
    let floored = slope(|x| 1.0 + x.max(1e-9), 0.0);
    assert!(matches!(floored, Ok(Derivative::Flat(_))), "{floored:?}");
}

#[test]
fn a_jump_has_no_slope() {
    let jump = slope(|x| 1.0 + f64::from(x > 0.0), 0.0).unwrap_err();
    assert!(jump.to_string().contains("jumps"), "{jump}");
}
