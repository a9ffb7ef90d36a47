//! Edge lists, as spreadsheets save them.

use csv::{ReaderBuilder, StringRecord};
use seldom_expr::{Error, Span};

use super::attributes::{Attribute, Meaning, failure, meaning, normalized};
use crate::Topology;

const DELIMITERS: [u8; 4] = *b",;\t|";

/// Rows in which the header is looked for.
const FIRST_ROWS: usize = 50;

const END_NAMES: [[&str; 2]; 17] = [
    ["from", "to"],
    ["source", "target"],
    ["source", "destination"],
    ["source", "dest"],
    ["source", "sink"],
    ["src", "dst"],
    ["src", "dest"],
    ["origin", "destination"],
    ["start", "end"],
    ["tail", "head"],
    ["fromnode", "tonode"],
    ["sourcenode", "targetnode"],
    ["node1", "node2"],
    ["nodea", "nodeb"],
    ["sitea", "siteb"],
    ["aend", "bend"],
    ["u", "v"],
];

struct Header {
    delimiter: u8,
    /// The header's own row number.
    row: usize,
    names: StringRecord,
    ends: [usize; 2],
}

fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = StringRecord> + '_ {
    let mut builder = ReaderBuilder::new();
    builder.delimiter(delimiter).has_headers(false).flexible(true);
    // With text that is already decoded and rows of any length, reading cannot fail.
    builder.from_reader(text.as_bytes()).into_records().flatten()
}

fn find_header(text: &str) -> Option<Header> {
    let with_delimiter = |delimiter: u8| {
        rows(text, delimiter).take(FIRST_ROWS).enumerate().find_map(|(row, names)| {
            let column = |wanted: &str| names.iter().position(|name| normalized(name) == wanted);
            let ends =
                END_NAMES.iter().find_map(|[from, to]| Some([column(from)?, column(to)?]))?;
            Some(Header { delimiter, row, names, ends })
        })
    };
    DELIMITERS.into_iter().filter_map(with_delimiter).min_by_key(|header| header.row)
}

/// Where a row stands. The reader's position comes before any blank lines.
fn span(text: &str, row: &StringRecord) -> Span {
    let rest = text
        .get(row.position().map_or(0, |position| position.byte() as usize)..)
        .unwrap_or("")
        .trim_start_matches('\n');
    let start = text.len() - rest.len();
    start..start + rest.find('\n').unwrap_or(rest.len())
}

/// A cell without the blanks, quotes and invisible characters that editing leaves around it.
fn clean(cell: &str) -> &str {
    cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '"' | '\u{200b}' | '\u{feff}'))
}

impl Topology {
    /// Reads an edge list with the columns `from` and `to`, or their usual synonyms, and perhaps
    /// `failure`, `reliability`, or `mttf` and `mttr`.
    pub fn from_csv(text: &str) -> Result<Self, Error> {
        let header = find_header(text).ok_or_else(|| {
            Error::at(0..0, "an edge list needs a header row that names its two ends, such as `from,to` or `source,target`")
        })?;
        let columns =
            header.names.iter().enumerate().filter(|(column, _)| !header.ends.contains(column));
        let meanings: Vec<(usize, &str, Meaning)> =
            columns.clone().filter_map(|(c, name)| Some((c, name, meaning(name)?))).collect();
        let direction = columns
            .clone()
            .find(|(_, name)| matches!(normalized(name).as_str(), "type" | "directed"));
        let mut topology = Self::default();
        for row in rows(text, header.delimiter).skip(header.row + 1) {
            let (cell, span) =
                (|column: usize| clean(row.get(column).unwrap_or("")), span(text, &row));
            let [from, to] = header.ends.map(cell);
            let is_comment = cell(0).starts_with("# ")
                || cell(0).starts_with('#') && (from.is_empty() || to.is_empty());
            if row.iter().all(|cell| clean(cell).is_empty()) || row == header.names || is_comment {
                continue;
            }
            if let Some(extra) =
                row.iter().skip(header.names.len()).map(clean).find(|cell| !cell.is_empty())
            {
                let advice = "a decimal comma needs quotes, or semicolons between the cells";
                return Err(Error::at(
                    span,
                    format!("the cell `{extra}` lies beyond the header's columns; {advice}"),
                ));
            }
            if from.is_empty() || to.is_empty() || from.contains('\n') || to.contains('\n') {
                return Err(Error::at(
                    span,
                    "this row does not name both ends of a link, or has a quote that is not closed",
                ));
            }
            if direction.is_some_and(|(column, _)| {
                ["directed", "true"].contains(&cell(column).to_lowercase().as_str())
            }) {
                return Err(super::directed(span));
            }
            let attribute = |&(column, name, meaning)| Attribute {
                name,
                meaning,
                text: cell(column),
                span: span.clone(),
            };
            let attributes = meanings.iter().map(attribute);
            if header.delimiter == b';'
                || attributes.clone().any(|attribute| attribute.text.contains(','))
            {
                attributes.clone().try_for_each(|attribute| attribute.check_point())?;
            }
            topology.add_link(from, to, failure(attributes)?);
        }
        if topology.links.is_empty() {
            return Err(Error::new("the edge list has no links"));
        }
        let unused: Vec<&str> =
            columns.map(|(_, name)| clean(name)).filter(|name| !name.is_empty()).collect();
        if meanings.is_empty() && !unused.is_empty() {
            topology.warnings.push(format!(
                "no column gives failure probabilities; not used: {}",
                unused.join(", ")
            ));
        }
        Ok(topology)
    }
}
