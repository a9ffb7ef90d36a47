//! Items that one crate offers from another, which `cargo xtask compat` cannot see.

use std::any::TypeId;

#[test]
fn the_reexported_types_are_still_offered_and_shared() {
    assert_eq!(TypeId::of::<seldom::Goal>(), TypeId::of::<seldom_core::Goal>());
    assert_eq!(TypeId::of::<seldom::Cancel>(), TypeId::of::<seldom_core::Cancel>());
    assert_eq!(seldom::Options::default().solver, seldom::Solver::Auto);
    let refusal: Result<seldom_petri::Expr, seldom_petri::Error> = seldom_petri::Expr::parse("1 +");
    assert!(refusal.is_err());
}
