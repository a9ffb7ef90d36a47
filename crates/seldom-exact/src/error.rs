//! Why there is no answer.

use seldom_petri::ExploreError;

/// The three ways in which an attempt at a measure can end without an answer.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum Error {
    /// The model is at fault, whatever the method. A position refers to the model's file.
    #[error(transparent)]
    Input(seldom_expr::Error),
    /// This method cannot do it, for this reason; another might.
    #[error("{0}")]
    Declined(String),
    /// The time ran out, or the work was cancelled.
    #[error("stopped, or out of time, before there was an answer")]
    Interrupted,
}

impl Error {
    /// A fault of the model that has no position.
    pub fn input(message: impl Into<String>) -> Self {
        Self::Input(seldom_expr::Error::new(message))
    }

    pub(crate) fn reward_not_finite() -> Self {
        Self::input("the expression is infinite or not a number in some reachable marking")
    }
}

impl From<seldom_expr::Error> for Error {
    fn from(error: seldom_expr::Error) -> Self {
        Self::Input(error)
    }
}

impl From<seldom_core::Fault> for Error {
    fn from(fault: seldom_core::Fault) -> Self {
        Self::input(fault.to_string())
    }
}

impl From<seldom_core::Error> for Error {
    fn from(error: seldom_core::Error) -> Self {
        match error {
            seldom_core::Error::Interrupted => Self::Interrupted,
            seldom_core::Error::Model(fault) => fault.into(),
            other => Self::Declined(other.to_string()),
        }
    }
}

impl From<seldom_solve::Error> for Error {
    fn from(error: seldom_solve::Error) -> Self {
        match error {
            seldom_solve::Error::Interrupted => Self::Interrupted,
            other => Self::Declined(other.to_string()),
        }
    }
}

impl From<ExploreError> for Error {
    fn from(error: ExploreError) -> Self {
        match error {
            ExploreError::Interrupted => Self::Interrupted,
            ExploreError::Fault(fault) => fault.into(),
            other => Self::Declined(other.to_string()),
        }
    }
}

impl From<seldom_structure::Error> for Error {
    fn from(error: seldom_structure::Error) -> Self {
        match error {
            seldom_structure::Error::Interrupted => Self::Interrupted,
            other => Self::Declined(other.to_string()),
        }
    }
}
