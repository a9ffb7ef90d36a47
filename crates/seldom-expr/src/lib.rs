//! The expressions of seldom models: rates, guards, arc multiplicities and measures.
//!
//! Text is parsed to an [`Expr`], whose names are then bound to give a [`Formula`]. A formula has
//! its constants folded, can be differentiated, and compiles to a [`Program`] that evaluates
//! without allocating.
//!
//! ```
//! use seldom_expr::{Expr, Formula};
//!
//! let rate = Expr::parse("lambda * if(up > 1, up, 0)")?.resolve(&|name| match name {
//!     "lambda" => Ok(Formula::Constant(0.5)),
//!     "up" => Ok(Formula::Variable(0)),
//!     other => Err(format!("unknown name `{other}`")),
//! })?;
//! assert_eq!(rate.compile().evaluate(&[3]), 1.5);
//! # Ok::<(), seldom_expr::Error>(())
//! ```

mod derivative;
mod error;
mod formula;
mod graph;
mod lexer;
mod parameters;
mod parser;
mod print;
mod program;
mod resolve;
mod syntax;

pub use error::{Error, Span, unknown};
pub use formula::{Affine, Formula, Function};
pub use graph::Graph;
pub use parameters::{Parameters, Values};
pub use parser::MAX_NESTING;
pub use program::Program;
pub use syntax::{Argument, Comparison, Expr, Node, Operator};
