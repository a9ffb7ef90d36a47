//! Why an estimate could not be made.

/// Something that a model cannot do in a state, such as give a negative rate.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
#[allow(clippy::box_collection, reason = "a thin pointer keeps per-event results in registers")]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Fault(Box<String>);

impl Fault {
    /// A fault with a message that names the event and the state.
    #[cold]
    pub fn new(message: impl Into<String>) -> Self {
        Self(Box::new(message.into()))
    }
}

/// Why a run gave no estimate.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum Error {
    /// The model is at fault.
    #[error(transparent)]
    Model(#[from] Fault),
    /// A setting is out of range.
    #[error("{0}")]
    Invalid(String),
    /// The method does not apply to this model or quantity.
    #[error("{0}")]
    Unsuitable(String),
    /// The model has no such value, or none that simulation can find: it may stop for good, say.
    #[error("{0}")]
    Unanswerable(String),
    /// The time ran out, or the run was cancelled, before it had anything to report.
    #[error("the run was stopped before it had an estimate")]
    Interrupted,
    /// A pilot used up its allowance of events.
    #[error("a pilot run did not finish within its {0} events")]
    OverBudget(u64),
    /// The event of interest never happened.
    #[error(
        "no failure was seen in {samples} samples ({events} events), so there is no estimate: \
         the event is too rare for this method and budget, or it cannot happen"
    )]
    NoHits {
        /// The samples drawn.
        samples: u64,
        /// The events simulated.
        events: u64,
    },
}
