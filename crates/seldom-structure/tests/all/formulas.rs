//! Random expressions, against their value in every state.

use proptest::prelude::*;
use seldom_expr::{Expr, Formula};
use seldom_structure::formula::{Best, Classes, Factored, Joint, Limit, chances, explain};
use seldom_structure::{Error, Limits};

use crate::{assert_close, seeded, states};

fn formula(text: &str) -> Formula {
    let variable = |name: &str| Ok(Formula::Variable(name[1..].parse().unwrap()));
    text.parse::<Expr>().unwrap().resolve(&variable).unwrap()
}

fn expression() -> impl Strategy<Value = String> {
    let constant = prop::sample::select(&["0", "1", "2", "3", "0.1", "0.7", "0.8"][..])
        .prop_map(str::to_owned);
    let leaf = prop_oneof![3 => (0..4).prop_map(|variable| format!("x{variable}")), 1 => constant];
    let forms = [
        "A + B + C",
        "A - B",
        "A * B",
        "A / 3",
        "0.1 * A + 0.7 * B",
        "min(A, B)",
        "max(A, B, C)",
        "mod(A, 2)",
        "if(A, B, C)",
        "if(A, B, 0)",
        "A > B",
        "A <= B",
        "A == B",
        "A >= 1",
        "A < 0.8",
        "A == 0",
        "A and B",
        "A or B or C",
        "not A",
    ];
    leaf.prop_recursive(4, 30, 3, move |inner| {
        (prop::sample::select(forms.to_vec()), [inner.clone(), inner.clone(), inner]).prop_map(
            |(form, [a, b, c])| {
                format!("({})", form.replace('A', &a).replace('B', &b).replace('C', &c))
            },
        )
    })
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn a_formula_has_the_chance_and_the_mean_of_its_states(text in expression()) {
        let laws = vec![vec![0.5, 0.3, 0.2], vec![0.9, 0.1], vec![0.1, 0.2, 0.3, 0.4], vec![0.6, 0.4]];
        let formula = formula(&text);
        let program = formula.compile();
        let value = |state: &[usize]| program.evaluate(&Vec::from_iter(state.iter().map(|&value| value as u32)));
        let mean = |of: &dyn Fn(f64) -> f64| states(&laws).iter().fold(0.0, |sum, (state, chance)| sum + chance * of(value(state)));
        let joints = Vec::from_iter(laws.iter().enumerate().map(|(variable, law)| Joint::single(variable, (0..).zip(law.clone()))));
        assert_close(chances(&formula, &joints, &Limits::default()).unwrap().holds, mean(&|value| f64::from(value != 0.0)));

        let factored = Factored::new(&formula, &|variable| variable);
        let mut classes = Vec::new();
        let mut lumped = Vec::new();
        for factor in factored.factors() {
            let mut own = Classes::new(&factor.atoms);
            let mut law = [0.0; 4];
            (0..).zip(&laws[factor.group]).for_each(|(value, chance)| law[own.of(&[value; 4])] += chance);
            lumped.push(law[..own.values().len()].to_vec());
            classes.push(own);
        }
        let found = factored.mean(&Vec::from_iter(&classes), &lumped, &Limits::default()).unwrap();
        assert!((found.value - mean(&|value| value)).abs() <= 1e-12 * found.size, "{found:?}");
    }
}

#[test]
fn a_long_sum_of_fractions_is_refused_only_where_rounding_would_decide() {
    let terms =
        Vec::from_iter((0..150).map(|variable| format!("{}.1 * x{variable}", variable % 7)))
            .join(" + ");
    let joints =
        Vec::from_iter((0..150).map(|variable| Joint::single(variable, [(0, 0.5), (1, 0.5)])));
    let below = |threshold: &str| {
        chances(&formula(&format!("{terms} < {threshold}")), &joints, &Limits::default())
    };
    // Nothing, or one or two of the 22 terms of 0.1.
    assert_close(below("0.25").unwrap().holds, (1.0 + 22.0 + 231.0) * 0.5_f64.powi(150));
    assert!(matches!(below("200.3"), Err(Error::Invalid(reason)) if reason.contains("rounding")));
}

/// Two units that tend to fail together, in parallel, and a third in series.
#[test]
fn an_explanation_allows_for_dependence() {
    let mut pair = Joint::new(vec![0, 1]);
    [([1, 1], 0.9), ([0, 1], 0.03), ([1, 0], 0.02), ([0, 0], 0.05)]
        .iter()
        .for_each(|(values, chance)| pair.push(values, *chance));
    let joints = [pair, Joint::single(2, [(1, 0.99), (0, 0.01)])];
    let found = explain(
        &formula("not ((x0 or x1) and x2)"),
        &joints,
        &|_| Best::Inferred { start: 1 },
        10,
        &Limits::default(),
    )
    .unwrap();
    let down = 1.0 - 0.95 * 0.99;
    assert_close(found.chance, down);
    assert_eq!(found.cut_count, 2.0);
    assert_eq!(found.cuts[0].members, [(0, Limit::AtMost(0)), (1, Limit::AtMost(0))]);
    assert_close(found.cuts[0].chance, 0.05);
    let first = &found.importance[0];
    assert_close(first.birnbaum, 0.07 * 0.99);
    assert_close(first.criticality, 0.05 * 0.99 / down);
    assert_close(first.fussell_vesely.unwrap(), 0.05 / 0.06);
    assert_close(first.achievement_worth, (1.0 - 0.93 * 0.99) / down);
    assert_close(first.reduction_worth, down / 0.01);
}

#[test]
fn a_product_of_large_counts_is_tabulated() {
    let joints =
        [0, 1].map(|variable| Joint::single(variable, (1..=300).map(|value| (value, 1.0 / 300.0))));
    let mut limits = Limits::default();
    limits.steps = 1_000_000;
    let pairs: u32 = (1..=300).map(|one| (40_000 / one).min(300)).sum();
    assert_close(
        chances(&formula("x0 * x1 <= 40000"), &joints, &limits).unwrap().holds,
        f64::from(pairs) / 90_000.0,
    );
}
