//! A table of text, in each format.

use std::fmt::{self, Display, Formatter};

use seldom_input::text::printable;
use seldom_input::xml::escape;

/// A heading with the cell under it.
pub type Cell = (String, String);

pub fn cell(heading: &str, text: impl Into<String>) -> Cell {
    (heading.to_owned(), text.into())
}

#[derive(Debug, Clone, Default)]
pub struct Table {
    pub caption: Option<String>,
    pub note: Option<String>,
    /// The first row is the headings.
    pub rows: Vec<Vec<String>>,
}

pub fn html_text(text: &str) -> String {
    escape(&printable(text))
}

pub fn markdown_text(text: &str) -> String {
    let escape = |c: char| "\\`*_[]<>|&~$".contains(c).then_some('\\').into_iter().chain([c]);
    printable(text).chars().flat_map(escape).collect()
}

/// A spreadsheet would run a cell that starts like a formula.
fn inert(text: &str) -> String {
    let text = printable(text);
    let is_formula = text.trim_start().starts_with(['=', '+', '-', '@'])
        && !text.parse().is_ok_and(f64::is_finite);
    if is_formula { format!("'{text}") } else { text }
}

impl Table {
    /// Every row has the same headings, in the same order.
    pub fn new(rows: impl IntoIterator<Item = Vec<Cell>>) -> Self {
        let mut table = Self::default();
        for row in rows {
            let (headings, cells) = row.into_iter().unzip();
            table.rows.extend(table.rows.is_empty().then_some(headings));
            table.rows.push(cells);
        }
        table
    }

    pub fn without_empty_columns(mut self) -> Self {
        let width = self.rows.first().map_or(0, Vec::len);
        for column in (0..width).rev() {
            if self.rows[1..].iter().all(|row| row[column].is_empty()) {
                self.rows.iter_mut().for_each(|row| drop(row.remove(column)));
            }
        }
        self
    }

    pub fn to_csv(&self) -> String {
        let mut writer = csv::Writer::from_writer(Vec::new());
        // Rows of one length, written to memory, cannot fail.
        self.rows
            .iter()
            .for_each(|row| _ = writer.write_record(row.iter().map(|text| inert(text))));
        String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
    }

    pub fn to_markdown(&self) -> String {
        let mut text: String = self
            .caption
            .iter()
            .map(|caption| format!("## {}\n\n", markdown_text(caption)))
            .collect();
        for (index, row) in self.rows.iter().enumerate() {
            text.extend(row.iter().map(|cell| format!("| {} ", markdown_text(cell))));
            text += "|\n";
            text.extend((index == 0).then(|| "|---".repeat(row.len()) + "|\n"));
        }
        text.extend(self.note.iter().map(|note| format!("\n{}\n", markdown_text(note))));
        text
    }

    pub fn to_html(&self) -> String {
        let mut html: String = self
            .caption
            .iter()
            .map(|caption| format!("<h3>{}</h3>\n", html_text(caption)))
            .collect();
        html += "<div class=\"wide\"><table>\n";
        for (index, row) in self.rows.iter().enumerate() {
            let tag = if index == 0 { "th" } else { "td" };
            let cells: String =
                row.iter().map(|cell| format!("<{tag}>{}</{tag}>", html_text(cell))).collect();
            html += &format!("<tr>{cells}</tr>\n");
        }
        html += "</table></div>\n";
        html.extend(self.note.iter().map(|note| format!("<p>{}</p>\n", html_text(note))));
        html
    }
}

impl Display for Table {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.caption.iter().try_for_each(|caption| writeln!(f, "{}:", printable(caption)))?;
        let width = |column: usize| {
            self.rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0)
        };
        let widths: Vec<usize> = (0..self.rows.first().map_or(0, Vec::len)).map(width).collect();
        for row in &self.rows {
            let pad = |(cell, width): (&String, &usize)| {
                printable(cell) + &" ".repeat(width + 2 - cell.chars().count())
            };
            writeln!(f, "{}", row.iter().zip(&widths).map(pad).collect::<String>().trim_end())?;
        }
        self.note.iter().try_for_each(|note| writeln!(f, "{}", printable(note)))
    }
}
