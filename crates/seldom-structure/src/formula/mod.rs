//! Structures from expressions over whole numbers that come in independent groups.
//!
//! [`Factored`] cuts a formula into the pieces that each read one group. A group's states that those
//! pieces cannot tell apart are one of its [`Classes`], and the classes are the values of a variable.
//! [`chances`] and [`explain`] do all of that, for groups whose laws are listed as [`Joint`]s.
//!
//! ```
//! use seldom_expr::{Expr, Formula};
//! use seldom_structure::formula::{Joint, chances};
//!
//! let names = |name: &str| Ok(Formula::Variable(usize::from(name == "b")));
//! let short = "40 * a + 25 * b < 50".parse::<Expr>()?.resolve(&names)?;
//! let law = [(2, 0.81), (1, 0.18), (0, 0.01)];
//! let groups = [Joint::single(0, law), Joint::single(1, law)];
//! let found = chances(&short, &groups, &Default::default())?;
//! assert!((found.holds - (0.01 * 0.19 + 0.18 * 0.01)).abs() < 1e-15);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod classes;
mod explain;
mod factored;
mod joint;
mod linear;
mod mean;
mod normal_form;
mod translate;

pub use classes::Classes;
pub use explain::{Best, Explanation, Importance, Limit, MinimalCut, explain};
pub use factored::{Factor, Factored};
pub use joint::{Joint, chances};
pub use mean::Mean;
pub use normal_form::{alternatives, is_condition};
