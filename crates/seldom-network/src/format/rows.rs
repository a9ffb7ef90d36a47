//! The rows and cells of delimited text, with a check of the quotes that the CSV reader forgives.

use csv::{ReaderBuilder, StringRecord};
use seldom_expr::{Error, Span};

#[derive(Clone, Copy)]
pub(super) struct Dialect {
    pub delimiter: u8,
    /// What stands before a quote within quotes: another quote, or a backslash.
    escape: char,
}

impl Dialect {
    pub fn standard(delimiter: u8) -> Self {
        Self { delimiter, escape: '"' }
    }

    /// R's `write.table` escapes quotes with a backslash, but a name may also just end in one.
    pub fn with_escape_of(self, text: &str) -> Self {
        let backslash = Self { escape: '\\', ..self };
        let strays = |dialect: Self| dialect.rows(text).filter(Row::has_stray_quote).count();
        if text.contains("\\\"") && strays(backslash) < strays(self) { backslash } else { self }
    }

    pub fn rows(self, text: &str) -> impl Iterator<Item = Row<'_>> {
        let mut reader = ReaderBuilder::new()
            .delimiter(self.delimiter)
            .escape((self.escape == '\\').then_some(b'\\'))
            .has_headers(false)
            .flexible(true)
            .from_reader(text.as_bytes());
        std::iter::from_fn(move || {
            let mut cells = StringRecord::new();
            let start = reader.position().byte() as usize;
            // With text that is already decoded and rows of any length, reading cannot fail.
            reader.read_record(&mut cells).ok().filter(|&has_row| has_row)?;
            let end = reader.position().byte() as usize;
            // The reader's position comes before any blank lines.
            let raw = text.get(start..end).unwrap_or("").trim_start_matches(['\r', '\n']);
            let start = end - raw.len();
            let span = start..start + raw.find('\n').unwrap_or(raw.len());
            Some(Row { cells, span, raw, escape: self.escape })
        })
    }
}

pub(super) struct Row<'t> {
    pub cells: StringRecord,
    /// Its first line.
    pub span: Span,
    raw: &'t str,
    escape: char,
}

fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}')
}

/// A cell without the blanks, quotes and invisible characters that editing leaves around it.
pub(super) fn clean(cell: &str) -> &str {
    cell.trim_matches(|c| is_blank(c) || c == '"')
}

/// What follows the opening quote in `a, "b"`, which the CSV reader misses because of the blank.
fn after_late_quote(cell: &str) -> Option<&str> {
    cell.strip_prefix(is_blank)?.trim_matches(is_blank).strip_prefix('"')
}

impl Row<'_> {
    fn cell(&self, column: usize) -> &str {
        self.cells.get(column).unwrap_or("")
    }

    /// A number or a keyword.
    pub fn value(&self, column: usize) -> &str {
        clean(self.cell(column))
    }

    /// A name, which keeps any quotes of its own, as in `rack 19"`.
    pub fn name(&self, column: usize) -> String {
        let cell = self.cell(column);
        match after_late_quote(cell).and_then(|rest| rest.strip_suffix('"')) {
            Some(inner) => inner.trim_matches(is_blank).replace(&self.escaped_quote(), "\""),
            None => cell.trim_matches(is_blank).to_owned(),
        }
    }

    fn escaped_quote(&self) -> String {
        format!("{}\"", self.escape)
    }

    /// The first of these cells that the file does not have between quotes, with its own escaped.
    fn first_unquoted<'c>(&self, mut cells: impl Iterator<Item = &'c str>) -> Option<&'c str> {
        let mut rest = self.raw;
        cells.find(|cell| {
            let quoted = format!("\"{}\"", cell.replace('"', &self.escaped_quote()));
            rest.split_once(&quoted).map(|(_, after)| rest = after).is_none()
        })
    }

    fn has_stray_quote(&self) -> bool {
        self.first_unquoted(self.cells.iter().filter(|cell| cell.contains(['"', '\n']))).is_some()
    }

    /// Refuses a quote that swallows later rows.
    pub fn check_closed(&self) -> Result<(), Error> {
        match self.first_unquoted(self.cells.iter().filter(|cell| cell.trim().contains('\n'))) {
            Some(_) => Err(Error::at(self.span.clone(), "this row has a quote that is not closed")),
            None => Ok(()),
        }
    }

    /// Refuses `a, "b, c"`, where the quotes fail to keep a cell whole, in the first `columns`.
    pub fn check_whole(&self, columns: usize) -> Result<(), Error> {
        let is_split = |cell: &&str| after_late_quote(cell).is_some_and(|rest| !rest.contains('"'));
        match self.first_unquoted(self.cells.iter().take(columns).filter(is_split)).map(str::trim) {
            Some(cell) => Err(Error::at(
                self.span.clone(),
                format!(
                    "the quote of `{cell}` is not closed in its cell; remove the blank before it"
                ),
            )),
            None => Ok(()),
        }
    }
}
