//! Distributions from the expressions of a model file.

use std::sync::Arc;

use seldom_expr::{Error, Expr, Node, Values, unknown};

use super::{Distribution, NAMES, by_name};

fn has_distribution(expr: &Expr) -> bool {
    let mut found = false;
    expr.clone().rewrite(&mut |part| {
        found |= matches!(&part.node, Node::Call(name, _) if NAMES.contains(&name.as_str()));
    });
    found
}

/// The distribution that an expression such as `weibull(shape = 2, scale = life)` stands for.
pub fn from_expr(expr: &Expr, values: &Values) -> Result<Arc<dyn Distribution>, Error> {
    let Node::Call(name, arguments) = &expr.node else {
        if has_distribution(expr) {
            return Err(expr.error(
                "a delay is one distribution, with no arithmetic around it; scale it by its \
                 arguments, and write a sum of times as delays that follow one another",
            ));
        }
        let hint = format!("`deterministic({expr})` or `exponential(mean = {expr})`");
        return Err(expr.error(format!("expected a distribution, such as {hint}")));
    };
    if !NAMES.contains(&name.as_str()) {
        return Err(expr.error(unknown("distribution", name, NAMES.iter().copied())));
    }
    if let Some(inner) = arguments.iter().find(|argument| has_distribution(&argument.value)) {
        return Err(inner.value.error(
            "a number is needed here; a distribution goes under `life`, `repair` or `delay`",
        ));
    }
    let numbers = arguments.iter().map(|a| Ok((a.name.as_deref(), values.number(&a.value)?)));
    let numbers = numbers.collect::<Result<Vec<_>, Error>>();
    let numbers =
        numbers.map_err(|e| e.within("a distribution's arguments can use parameters only"))?;
    by_name(name, &numbers).map_err(|cause| expr.error(cause.to_string()))
}
