//! Settings, results and errors.

use std::sync::Arc;

/// A way to find a stationary distribution.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub enum Solver {
    /// Elimination where it is cheap, else SOR, else Gauss-Seidel; where that stalls, elimination if it is
    /// affordable, else aggregation.
    #[default]
    Auto,
    /// Dense elimination without subtraction (Grassmann, Taksar and Heyman).
    Gth,
    /// The same on a sparse matrix, in approximate minimum degree order.
    Elimination,
    /// Gauss-Seidel, slightly damped so that no ordering makes it oscillate.
    GaussSeidel,
    /// Gauss-Seidel with this relaxation factor, between 0 and 2.
    Sor(f64),
    /// Powers of the uniformized chain.
    Power,
    /// Multilevel aggregation, for nearly decomposable or slowly mixing chains.
    Aggregation,
}

/// How to solve.
#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    /// The stationary solver.
    pub solver: Solver,
    /// The relative error, in every component, at which an iteration stops.
    pub tolerance: f64,
    /// About how many matrix entries one solver may visit before it gives up.
    pub effort: f64,
    /// Asked now and then; `true` ends the work with [`Error::Interrupted`].
    pub interrupted: Arc<dyn Fn() -> bool + Send + Sync>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            solver: Solver::Auto,
            tolerance: 1e-8,
            effort: 1e12,
            interrupted: Arc::new(|| false),
        }
    }
}

impl Options {
    pub(crate) fn go_on(&self) -> Result<(), Error> {
        if (self.interrupted)() { Err(Error::Interrupted) } else { Ok(()) }
    }
}

/// A result and how good it is.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Solution<T> {
    /// The result.
    pub value: T,
    /// An estimate of its relative error; for a vector, of the worst entry above 1e-280.
    pub error: f64,
    /// The algorithm that did the main work.
    pub solver: &'static str,
    /// Its passes over the matrix; zero for a direct method.
    pub sweeps: usize,
}

impl<T> Solution<T> {
    /// A result that follows from the chain's graph, with no arithmetic.
    #[doc(hidden)]
    pub fn certain(value: T) -> Self {
        Self::new(value, 0.0, "graph analysis")
    }

    /// A result that `solver` found directly, to about this relative `error`.
    #[doc(hidden)]
    pub fn new(value: T, error: f64, solver: &'static str) -> Self {
        Self { value, error, solver, sweeps: 0 }
    }

    /// The same solution with its value transformed.
    pub fn map<U>(self, transform: impl FnOnce(T) -> U) -> Solution<U> {
        Solution {
            value: transform(self.value),
            error: self.error,
            solver: self.solver,
            sweeps: self.sweeps,
        }
    }
}

/// Probabilities below this have lost digits to underflow.
pub const SMALLEST: f64 = 1e-280;

fn shortfall(error: f64) -> String {
    if error.is_finite() {
        format!("the relative error may still be {error:.1e}")
    } else {
        "it was getting no nearer".to_owned()
    }
}

/// Why there is no result.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The matrix or an argument is malformed.
    #[error("{0}")]
    Invalid(String),
    /// An iteration would not reach the tolerance in reasonable time.
    #[error(
        "{solver} did not converge: after {sweeps} sweeps {}; try another solver, merge states \
         that differ only in very fast moves, or simulate",
        shortfall(*error)
    )]
    NotConverged {
        /// The algorithm.
        solver: &'static str,
        /// Passes over the matrix.
        sweeps: usize,
        /// The last error estimate.
        error: f64,
    },
    /// The algorithm would need too much time or memory.
    #[error("{0}")]
    TooLarge(String),
    /// The result depends on probabilities that floating point cannot hold.
    #[error("the result depends on probabilities below 1e-280, beyond 64-bit floating point")]
    OutOfRange,
    /// [`Options::interrupted`] said so.
    #[error("the solver was stopped before it had an answer")]
    Interrupted,
}
