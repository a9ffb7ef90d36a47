//! Formulas in PIPE 5's grammar, which has the four operations, `ceil` and `floor`, and neither
//! exponents nor a unary minus.
//!
//! That is enough for comparisons, and so for `min`, `max` and `if`: `d / (d * d + 1)` lies between
//! -1/2 and 1/2 and has the sign of `d`, so its ceiling is 1 if `d > 0` and else 0.

use seldom_expr::{Comparison, Formula, Function};

/// Each comparison triples its operands, so nested ones soon outgrow any use.
const LONGEST: usize = 20_000;

/// `None` if PIPE cannot say it.
pub(super) fn in_pipe_syntax(formula: &Formula) -> Option<String> {
    let parts: Vec<String> =
        formula.operands().iter().map(in_pipe_syntax).collect::<Option<_>>()?;
    let text = match formula {
        Formula::Constant(value) if !value.is_finite() => return None,
        Formula::Constant(value) if *value < 0.0 => format!("(0 - {})", number(-value)),
        Formula::Constant(value) => number(value.abs()),
        Formula::Variable(place) => format!("#(P{place})"),
        Formula::Sum(_) => format!("({})", parts.join(" + ")),
        Formula::Product(_) => format!("({})", parts.join(" * ")),
        Formula::Apply(function, _) => applied(*function, parts)?,
        Formula::Compare(comparison, _) => compared(*comparison, &parts[0], &parts[1]),
        // PIPE evaluates every operand, even one that would divide by zero.
        _ if formula.operands().iter().any(may_divide_by_zero) => return None,
        Formula::All(_) => format!("({})", parts.join(" * ")),
        Formula::Any(_) => format!("ceil(({}) / {})", parts.join(" + "), parts.len()),
        Formula::If(operands) => {
            choice(&in_pipe_syntax(&operands[0].clone().truth())?, &parts[1], &parts[2])
        }
        _ => return None,
    };
    (text.len() <= LONGEST).then_some(text)
}

/// A large whole number gets a point, so that it is not read into 32 bits.
fn number(value: f64) -> String {
    let is_large_integer = value.fract() == 0.0 && value > f64::from(i32::MAX);
    if is_large_integer { format!("{value:.1}") } else { format!("{value}") }
}

fn may_divide_by_zero(formula: &Formula) -> bool {
    let divides = matches!(
        formula,
        Formula::Apply(Function::Divide | Function::Mod, parts) if parts[1].as_constant().is_none()
    );
    divides || formula.operands().iter().any(may_divide_by_zero)
}

fn exceeds(left: &str, right: &str) -> String {
    let gap = format!("({left} - {right})");
    format!("ceil({gap} / ({gap} * {gap} + 1))")
}

fn compared(comparison: Comparison, left: &str, right: &str) -> String {
    match comparison {
        Comparison::Greater => exceeds(left, right),
        Comparison::Less => exceeds(right, left),
        Comparison::Unequal => format!("({} + {})", exceeds(left, right), exceeds(right, left)),
        Comparison::AtMost | Comparison::AtLeast | Comparison::Equal => {
            format!("(1 - {})", compared(comparison.negated(), left, right))
        }
    }
}

fn choice(truth: &str, then: &str, otherwise: &str) -> String {
    format!("({truth} * {then} + (1 - {truth}) * {otherwise})")
}

fn applied(function: Function, mut parts: Vec<String>) -> Option<String> {
    let first = parts.remove(0);
    let extreme = |comparison| {
        parts.iter().try_fold(first.clone(), |best, other| {
            (best.len() <= LONGEST)
                .then(|| choice(&compared(comparison, other, &best), other, &best))
        })
    };
    Some(match (function, &parts[..]) {
        (Function::Divide, [divisor]) => format!("({first} / {divisor})"),
        (Function::Floor | Function::Ceil, []) => format!("{}({first})", function.name()),
        (Function::Min, _) => extreme(Comparison::Less)?,
        (Function::Max, _) => extreme(Comparison::Greater)?,
        (Function::Abs, []) => format!("((2 * {} - 1) * {first})", exceeds(&first, "0")),
        (Function::Trunc, []) => {
            choice(&exceeds(&first, "0"), &format!("floor({first})"), &format!("ceil({first})"))
        }
        (Function::Mod, [divisor]) if divisor.parse::<f64>().is_ok() => {
            format!("({first} - {divisor} * floor({first} / {divisor}))")
        }
        (Function::Power, [exponent]) => {
            let times = exponent.parse::<u8>().ok().filter(|&times| times > 0)?;
            format!("({})", vec![first; times.into()].join(" * "))
        }
        _ => return None,
    })
}
