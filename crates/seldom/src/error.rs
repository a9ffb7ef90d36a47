//! Why there is no answer.

/// How one attempt at one measure ended. An [`Error`] is this, put in words for the user.
pub(crate) use seldom_exact::Error as Failure;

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
