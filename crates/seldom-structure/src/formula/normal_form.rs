//! Brings out the `and` and `or` that arithmetic hides.

use seldom_expr::{Comparison, Formula, Function};

/// Whether the formula is only ever 0 or 1.
pub fn is_condition(formula: &Formula) -> bool {
    matches!(
        formula,
        Formula::Compare(..)
            | Formula::All(_)
            | Formula::Any(_)
            | Formula::Apply(Function::Connected, _)
    )
}

/// Conditions of which one holds just when `condition` does.
pub fn alternatives(condition: &Formula) -> Vec<Formula> {
    match normalized(&condition.clone().truth()) {
        Formula::Any(alternatives) => alternatives,
        single => vec![single],
    }
}

/// Whether it is a whole number that is `least` or more, by its form alone.
pub(super) fn is_whole(formula: &Formula, least: f64) -> bool {
    match formula {
        Formula::Constant(value) => value.fract() == 0.0 && *value >= least,
        Formula::Variable(_) => true,
        Formula::Sum(parts)
        | Formula::Product(parts)
        | Formula::Apply(Function::Min | Function::Max, parts) => {
            parts.iter().all(|part| is_whole(part, least))
        }
        Formula::If(parts) => parts[1..].iter().all(|part| is_whole(part, least)),
        other => is_condition(other),
    }
}

pub(super) fn normalized(formula: &Formula) -> Formula {
    // Fractions round as they are added, so they are put in the order in which a program adds them.
    if let Formula::Sum(_) = formula
        && !is_whole(formula, f64::MIN)
        && let Some(affine) = formula.as_affine()
    {
        let term = |&(index, weight)| {
            Formula::product([Formula::Constant(weight), Formula::Variable(index)])
        };
        return Formula::sum(
            [Formula::Constant(affine.constant)].into_iter().chain(affine.terms.iter().map(term)),
        );
    }
    let operands: Vec<Formula> = formula.operands().iter().map(normalized).collect();
    match (formula, &operands[..]) {
        (Formula::Compare(comparison, _), [left, Formula::Constant(right)]) => {
            compared(*comparison, left, *right)
        }
        _ => formula.with_operands(operands),
    }
}

fn compared(comparison: Comparison, left: &Formula, right: f64) -> Formula {
    use Comparison::{AtLeast, AtMost, Equal, Greater, Less, Unequal};
    let each = |comparison, right| {
        left.operands().iter().map(move |part| compared(comparison, part, right))
    };
    let at_zero = comparison.holds(0.0, right);
    let tests_for_zero = match comparison {
        Equal | Unequal => right == 0.0,
        Less | AtMost | Greater | AtLeast => at_zero != comparison.holds(1.0, right),
    };
    match (left, comparison) {
        _ if is_condition(left) && tests_for_zero && at_zero => left.clone().negated(),
        _ if is_condition(left) && tests_for_zero => left.clone().truth(),
        (Formula::Apply(Function::Min, _), Greater | AtLeast)
        | (Formula::Apply(Function::Max, _), Less | AtMost) => {
            Formula::all(each(comparison, right))
        }
        (Formula::Apply(Function::Min, _), Less | AtMost)
        | (Formula::Apply(Function::Max, _), Greater | AtLeast) => {
            Formula::any(each(comparison, right))
        }
        (Formula::Sum(_) | Formula::Apply(Function::Max, _), _)
            if tests_for_zero && is_whole(left, 0.0) =>
        {
            if at_zero {
                Formula::all(each(Equal, 0.0))
            } else {
                Formula::any(each(Unequal, 0.0))
            }
        }
        (Formula::Product(_) | Formula::Apply(Function::Min, _), _)
            if tests_for_zero && is_whole(left, 0.0) =>
        {
            if at_zero {
                Formula::any(each(Equal, 0.0))
            } else {
                Formula::all(each(Unequal, 0.0))
            }
        }
        (Formula::If(parts), _) if parts[1..].iter().any(|part| part.as_constant().is_some()) => {
            compared_choice(comparison, parts, right)
        }
        _ => Formula::compare(comparison, left.clone(), Formula::Constant(right)),
    }
}

/// One of the branches is constant, so the condition is needed only once.
fn compared_choice(comparison: Comparison, parts: &[Formula; 3], right: f64) -> Formula {
    let [condition, then, otherwise] = parts;
    let holds = compared(Comparison::Unequal, condition, 0.0);
    let (guard, open, fixed) = match otherwise.as_constant() {
        Some(_) => (holds, then, otherwise),
        None => (holds.negated(), otherwise, then),
    };
    let open = compared(comparison, open, right);
    match compared(comparison, fixed, right) == Formula::Constant(1.0) {
        true => Formula::any([guard.negated(), open]),
        false => Formula::all([guard, open]),
    }
}
