//! Errors that point into a text.

/// A range of bytes in the text that something was read from.
pub type Span = std::ops::Range<usize>;

/// What is wrong with an input, and where.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct Error {
    /// The cause, naming the offending value.
    pub message: String,
    /// The offending text, if the input came from text.
    pub span: Option<Span>,
}

impl Error {
    /// An error with no position.
    pub fn new(message: impl Into<String>) -> Self {
        Self::at(None, message)
    }

    /// An error at a position.
    pub fn at(span: impl Into<Option<Span>>, message: impl Into<String>) -> Self {
        Self { message: message.into(), span: span.into() }
    }

    /// Puts `subject` in front of the message.
    #[must_use]
    pub fn within(self, subject: impl std::fmt::Display) -> Self {
        Self { message: format!("{subject}: {}", self.message), ..self }
    }
}

/// The candidate that `name` is most likely a misspelling of.
fn suggestion<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    /// Edit distance takes quadratic time, and nobody types a longer name.
    const LONGEST_COMPARED: usize = 100;
    let name = name.to_lowercase();
    let allowed = name.chars().count().div_ceil(3);
    known
        .into_iter()
        .filter(|candidate| name.len().max(candidate.len()) <= LONGEST_COMPARED)
        .map(|candidate| (strsim::osa_distance(&name, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= allowed)
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, candidate)| candidate)
}

/// The message for a `name` that is not among the `known` ones of its `kind`.
#[doc(hidden)]
pub fn unknown<'a>(kind: &str, name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    /// A longer list would bury the message.
    const MOST_LISTED: usize = 24;
    let known: Vec<&str> = known.into_iter().collect();
    let is_cut_at_hyphen =
        |other: &&&str| other.strip_prefix(name).is_some_and(|rest| rest.starts_with('-'));
    if let ("name", Some(whole)) = (kind, known.iter().find(is_cut_at_hyphen)) {
        return format!(
            "unknown name `{name}`; a name with a hyphen goes in single quotes, as `'{whole}'`"
        );
    }
    let hint = match suggestion(name, known.iter().copied()) {
        Some(nearest) => format!("; did you mean `{nearest}`?"),
        None if (1..=MOST_LISTED).contains(&known.len()) => {
            format!("; expected one of: {}", known.join(", "))
        }
        None => String::new(),
    };
    format!("unknown {kind} `{name}`{hint}")
}
