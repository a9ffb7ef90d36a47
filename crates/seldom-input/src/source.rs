//! A named text, and errors shown against it.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::Error;

/// The largest input file.
pub const MAX_FILE_BYTES: u64 = 128 << 20;

/// Characters of a long line that are shown on each side of an error.
const CONTEXT: usize = 60;

/// The decoded text of an input.
#[derive(Debug, Clone)]
pub struct Source {
    name: String,
    text: String,
    note: Option<String>,
}

impl Source {
    /// A text that is already decoded.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self { name: name.into(), text: text.into(), note: None }
    }

    /// Decodes UTF-8, UTF-16, a declared XML encoding, or else Windows-1252.
    pub fn decode(name: impl Into<String>, bytes: &[u8]) -> Result<Self, Error> {
        let (text, note) = crate::decode::decode(bytes)?;
        Ok(Self { name: name.into(), text, note })
    }

    /// Reads and decodes a file of at most [`MAX_FILE_BYTES`]. An error names the file.
    pub fn read(path: &Path) -> Result<Self, Error> {
        let name = path.display().to_string();
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes))
            .map_err(|cause| Error::new(format!("{name}: cannot read the file: {cause}")))?;
        if bytes.len() as u64 > MAX_FILE_BYTES {
            let limit = MAX_FILE_BYTES >> 20;
            return Err(Error::new(format!("{name}: the file is over the limit of {limit} MiB")));
        }
        Self::decode(&name, &bytes).map_err(|error| error.within(&name))
    }

    /// The file's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The decoded text, with `\n` line ends.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// What had to be assumed in decoding, if anything.
    pub fn note(&self) -> Option<&str> {
        self.note.as_deref()
    }

    /// `file:line:column: cause`, then the line with the offending text underlined.
    pub fn render(&self, error: &Error) -> String {
        let Some(span) = &error.span else { return format!("{}: {error}", self.name) };
        let (before, after) = self.text.split_at(self.text.floor_char_boundary(span.start));
        let line = before.matches('\n').count() + 1;
        let before = before.rsplit('\n').next().unwrap_or("");
        let after = after.split('\n').next().unwrap_or("");
        let column = before.chars().count();
        let printable = |c: char| if c.is_control() { ' ' } else { c };
        let shown_before = before.chars().skip(column.saturating_sub(CONTEXT));
        let shown: String =
            shown_before.chain(after.chars().take(CONTEXT)).map(printable).collect();
        let width = after.char_indices().take_while(|&(offset, _)| offset < span.len()).count();
        let indent = " ".repeat(column.min(CONTEXT));
        let marks = "^".repeat(width.clamp(1, CONTEXT));
        format!("{}:{line}:{}: {error}\n    {shown}\n    {indent}{marks}", self.name, column + 1)
    }
}
