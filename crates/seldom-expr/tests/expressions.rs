//! Parsing, folding, compiling and differentiating.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use seldom_expr::{Expr, Formula, Parameters};

fn formula(text: &str) -> Result<Formula, seldom_expr::Error> {
    Expr::parse(text)?.resolve(&|name| match name {
        "x" => Ok(Formula::Variable(0)),
        "y" | "it's y" => Ok(Formula::Variable(1)),
        other => Err(seldom_expr::unknown("name", other, ["x", "y"])),
    })
}

#[test]
fn operators_bind_as_in_mathematics() {
    for (text, expected) in [
        ("1 + 2 * x ^ 2", 19.0),
        ("-x ^ 2", -9.0),
        ("2 ^ x ^ 2", 512.0),
        ("2 ^ -1 * y", 24.5),
        ("y - x - 1", 45.0),
        ("x / 2 * 4 / 3", 2.0),
        ("y / 49 >= 1", 1.0),
        ("not x > 3 and y == 49 or false", 1.0),
        ("if(x == 3, 'it''s y', 1 / 0)", 49.0),
        ("min(y, 7, x) + max(x) + mod(-1, x) + sqrt(y)", 15.0),
        ("x and y", 1.0),
        ("1_000 + 1e-1 + .4", 1000.5),
    ] {
        assert_eq!(formula(text).unwrap().compile().evaluate(&[3, 49]), expected, "{text}");
    }
}

#[test]
fn errors_point_at_the_token() {
    for (text, token, cause) in [
        ("x + * 2", "*", "expected a number"),
        ("x = 2", "=", "`==`"),
        ("1 < x < 3", "<", "do not chain"),
        ("2x", "2x", "not a number"),
        ("1e-400", "1e-400", "range"),
        ("x + Y", "Y", "did you mean `y`"),
        ("1 + sqr(x)", "sqr(x)", "did you mean `sqrt`"),
        ("if(x, 1)", "if(x, 1)", "takes 3"),
        ("x § 2", "§", "unexpected character"),
    ] {
        let error = formula(text).unwrap_err();
        assert!(error.message.contains(cause), "{text}: {error}");
        assert_eq!(&text[error.span.unwrap()], token);
    }
}

#[test]
fn long_sums_are_flat_and_deep_nests_are_refused() {
    let sum = vec!["x"; 200_000].join(" + ");
    assert_eq!(formula(&sum).unwrap().compile().evaluate(&[2]), 400_000.0);
    assert!(formula(&"(".repeat(100_000)).unwrap_err().message.contains("nests"));
}

#[test]
fn derivatives_match_differences() {
    for text in [
        "x ^ 3 / (1 + x * y)",
        "y ^ x + exp(-x) * ln(x) + sqrt(x)",
        "min(x * x, y) + max(1, x) * abs(1 - x)",
        "if(y > 1, sin(x) * cos(x), x) + log10(x) + log2(x) + ln1p(x) + expm1(x) + mod(y, x)",
    ] {
        let at = |f: &Formula, x: f64| {
            f.substitute(&|index| Formula::Constant([x, 4.0][index])).as_constant().unwrap()
        };
        let f = formula(text).unwrap();
        let difference = (at(&f, 1.5 + 1e-6) - at(&f, 1.5 - 1e-6)) / 2e-6;
        assert!((at(&f.derivative(0), 1.5) / difference - 1.0).abs() < 1e-7, "{text}");
    }
}

#[test]
fn parameters_follow_the_ones_they_are_defined_from() {
    let mut parameters = Parameters::default();
    parameters.define("square", Expr::parse("base ^ 2").unwrap());
    parameters.define("base", Expr::from(2.0));
    parameters.define("open", None);
    parameters.set("base", 3.0).unwrap();
    let values = parameters.evaluate().unwrap();
    assert_eq!(values.get("square"), Ok(9.0));
    assert_eq!(values.slopes("base").unwrap()["square"], 6.0);
    assert!(values.get("open").unwrap_err().contains("--set open="));
    parameters.set("base", Expr::name("square")).unwrap();
    assert!(parameters.evaluate().unwrap_err().message.contains("defined from itself"));
}

fn any_expression() -> impl Strategy<Value = String> {
    let leaf =
        prop::sample::select(vec!["x", "'it''s y'", "0", "1", "2", "3"]).prop_map(String::from);
    leaf.prop_recursive(6, 64, 3, |inner| {
        let shapes = prop::sample::select(vec![
            "A + B",
            "A - B",
            "A * B",
            "(A)",
            "-A",
            "(not A)",
            "A and B",
            "A or B",
            "((A) < (B))",
            "((A) == (B))",
            "if(A, B, C)",
            "min(A, B, C)",
            "abs(A)",
            "(A) / 2",
        ]);
        (shapes, inner.clone(), inner.clone(), inner)
            .prop_map(|(s, a, b, c)| s.replace('A', &a).replace('B', &b).replace('C', &c))
    })
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 2000, failure_persistence: None, ..Default::default() })]

    #[test]
    fn printing_folding_and_compiling_agree(text in any_expression(), x in 0..4u32, y in 0..4u32) {
        let original = formula(&text).unwrap();
        let folded = original.substitute(&|index| Formula::Constant([x, y][index].into()));
        let reprinted = formula(&Expr::parse(&text).unwrap().to_string()).unwrap();
        prop_assert_eq!(Some(original.compile().evaluate(&[x, y])), folded.as_constant());
        prop_assert_eq!(Some(reprinted.compile().evaluate(&[x, y])), folded.as_constant());
    }

    #[test]
    fn an_error_lies_within_its_text(text in "[xy0-9e.'é()<=!,^*/+ -]{0,16}") {
        if let Err(error) = formula(&text) {
            prop_assert!(text.get(error.span.unwrap()).is_some());
        }
    }
}
