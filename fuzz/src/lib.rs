//! What the fuzz targets do with their input. Any error is fine; a panic or a hang is not.

use seldom_expr::{Expr, Formula};

/// Parses, prints, differentiates and evaluates.
pub fn expression(bytes: &[u8]) {
    let Ok(expr) = Expr::parse(&String::from_utf8_lossy(bytes)) else { return };
    std::hint::black_box(expr.to_string());
    if let Ok(formula) = expr.resolve(&|name| Ok(Formula::Variable(name.len() % 2))) {
        std::hint::black_box(formula.compile().evaluate(&[2, 3]));
        std::hint::black_box(formula.derivative(0));
    }
}

/// Reads a file, compiles it and explores a few states.
pub fn model(name: &str, bytes: &[u8]) {
    let Ok(mut model) = seldom::Model::from_bytes(name, bytes, None) else { return };
    let _ = model.set_terminals(["all"]);
    let mut options = seldom::Options::default();
    options.max_states = Some(10);
    let _ = seldom::info(&model, &options);
}
