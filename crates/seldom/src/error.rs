//! Why there is no answer.

use seldom_petri::ExploreError;

/// Why a model could not be read, or a measure not evaluated.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file, an expression or a setting is wrong. The message has the file and line, if any.
    #[error("{0}")]
    Input(String),
    /// The input is sound, but the work asked for cannot be done.
    #[error("{0}")]
    NoAnswer(String),
}

/// What went wrong with one attempt at one measure.
#[derive(Debug, Clone)]
pub(crate) enum Failure {
    /// The model is at fault, whatever the method. A position refers to the model's file.
    Input(seldom_expr::Error),
    /// This method cannot do it; another might.
    Unavailable(String),
    Interrupted,
}

impl Failure {
    pub fn input(message: impl Into<String>) -> Self {
        Self::Input(seldom_expr::Error::new(message))
    }
}

impl From<seldom_expr::Error> for Failure {
    fn from(error: seldom_expr::Error) -> Self {
        Self::Input(error)
    }
}

impl From<seldom_core::Fault> for Failure {
    fn from(fault: seldom_core::Fault) -> Self {
        Self::input(fault.to_string())
    }
}

impl From<seldom_core::Error> for Failure {
    fn from(error: seldom_core::Error) -> Self {
        match error {
            seldom_core::Error::Interrupted => Self::Interrupted,
            seldom_core::Error::Model(fault) => fault.into(),
            other => Self::Unavailable(other.to_string()),
        }
    }
}

impl From<seldom_solve::Error> for Failure {
    fn from(error: seldom_solve::Error) -> Self {
        match error {
            seldom_solve::Error::Interrupted => Self::Interrupted,
            other => Self::Unavailable(other.to_string()),
        }
    }
}

impl From<ExploreError> for Failure {
    fn from(error: ExploreError) -> Self {
        match error {
            ExploreError::Interrupted => Self::Interrupted,
            ExploreError::Fault(fault) => fault.into(),
            other => Self::Unavailable(other.to_string()),
        }
    }
}
