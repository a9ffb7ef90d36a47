//! Edge lists, as spreadsheets save them.

use csv::StringRecord;
use seldom_expr::Error;

use super::attributes::{Attribute, Meaning, meaning, normalized};
use super::direction::{Cue, Link, Way};
use super::draft::Draft;
use super::number::{has_decimal_comma, is_ambiguous};
use super::rows::{Dialect, Row, clean};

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
    dialect: Dialect,
    /// The header's own row number.
    row: usize,
    names: StringRecord,
    ends: [usize; 2],
    /// The columns that bear on the failure probability.
    meanings: Vec<(usize, Meaning)>,
    /// The columns that can give a direction.
    cues: Vec<usize>,
}

impl Header {
    fn find(text: &str) -> Option<Self> {
        let with_delimiter = |delimiter: u8| {
            let dialect = Dialect::standard(delimiter);
            let mut rows = dialect.rows(text).take(FIRST_ROWS).enumerate();
            rows.find_map(|(number, row)| Self::new(dialect, number, row.cells))
        };
        let header = DELIMITERS.into_iter().filter_map(with_delimiter).min_by_key(|h| h.row)?;
        Some(Self { dialect: header.dialect.with_escape_of(text), ..header })
    }

    fn new(dialect: Dialect, row: usize, names: StringRecord) -> Option<Self> {
        let column = |wanted: &str| names.iter().position(|name| normalized(name) == wanted);
        let ends = END_NAMES.iter().find_map(|[from, to]| Some([column(from)?, column(to)?]))?;
        let columns = || names.iter().enumerate();
        let meanings = columns().filter_map(|(c, name)| Some((c, meaning(name)?))).collect();
        let cues = columns().filter_map(|(c, name)| Cue::of(name).map(|_| c)).collect();
        Some(Self { dialect, row, names, ends, meanings, cues })
    }

    fn holds_link(&self, row: &Row<'_>) -> bool {
        let lacks_end = self.ends.iter().any(|&end| row.value(end).is_empty());
        let is_comment =
            row.value(0).starts_with("# ") || row.value(0).starts_with('#') && lacks_end;
        let is_blank = row.cells.iter().all(|cell| clean(cell).is_empty());
        !is_comment && !is_blank && row.cells != self.names
    }

    /// Refuses a row whose cells have slipped out of their columns.
    fn check_columns(&self, row: &Row<'_>) -> Result<(), Error> {
        let read = self.ends.into_iter().chain(self.meanings.iter().map(|&(column, _)| column));
        row.check_whole(read.max().map_or(0, |last| last + 1))?;
        let mut beyond = row.cells.iter().skip(self.names.len()).map(clean);
        let Some(extra) = beyond.find(|cell| !cell.is_empty()) else { return Ok(()) };
        let advice =
            "a decimal comma or one of thousands needs quotes, or semicolons between the cells";
        Err(Error::at(
            row.span.clone(),
            format!("the cell `{extra}` lies beyond the header's columns; {advice}"),
        ))
    }

    fn failure(&self, row: &Row<'_>, draft: &mut Draft<'_>) -> Result<Option<f64>, Error> {
        let attribute = |&(column, meaning): &(usize, Meaning)| Attribute {
            name: &self.names[column],
            meaning,
            text: row.value(column),
            span: row.span.clone(),
        };
        let attributes: Vec<_> = self.meanings.iter().map(attribute).collect();
        if self.dialect.delimiter == b';' || attributes.iter().any(|a| has_decimal_comma(a.text)) {
            attributes.iter().try_for_each(Attribute::check_point)?;
        }
        for (time, (column, _)) in attributes.iter().zip(&self.meanings) {
            let next = row.value(column + 1);
            if self.dialect.delimiter == b',' && time.is_time() && is_one_number(time.text, next) {
                let warning = format!("`{}` seems to be cut at a comma of thousands", time.name);
                draft.warn(&row.span, warning + "; such a number needs quotes");
            }
        }
        draft.failure(&attributes)
    }

    fn read_link(&self, row: &Row<'_>, draft: &mut Draft<'_>) -> Result<(), Error> {
        self.check_columns(row)?;
        let names = self.ends.map(|column| row.name(column));
        if names.iter().any(|name| clean(name).is_empty() || name.contains('\n')) {
            return Err(Error::at(
                row.span.clone(),
                "this row does not name both ends of a link, or has a quote that is not closed",
            ));
        }
        let way = self.cues.iter().fold(Way::Unstated, |way, &column| {
            way.or(draft.way(clean(&self.names[column]), row.value(column), &row.span))
        });
        let ends = names.map(|name| draft.topology.site(&name));
        let failure = self.failure(row, draft)?;
        draft.link(Link { ends, failure, way, span: row.span.clone() })
    }

    fn unused_columns(&self) -> Vec<&str> {
        let columns = self.names.iter().enumerate().filter(|(c, _)| !self.ends.contains(c));
        columns.map(|(_, name)| clean(name)).filter(|name| !name.is_empty()).collect()
    }
}

/// Whether two cells are like `12` and `000.5`. Only the leading zero tells them from two numbers.
fn is_one_number(cell: &str, next: &str) -> bool {
    let group = next.split('.').next().unwrap_or(next);
    group.starts_with('0') && is_ambiguous(&format!("{cell},{group}"), ',')
}

pub(super) fn read(text: &str, draft: &mut Draft<'_>) -> Result<(), Error> {
    let header = Header::find(text).ok_or_else(|| {
        Error::at(0..0, "an edge list needs a header row that names its two ends, such as `from,to` or `source,target`")
    })?;
    for row in header.dialect.rows(text).skip(header.row + 1) {
        row.check_closed()?;
        if header.holds_link(&row) {
            header.read_link(&row, draft)?;
        }
    }
    if draft.topology.sites.is_empty() {
        return Err(Error::new("the edge list has no links"));
    }
    let unused = header.unused_columns();
    if header.meanings.is_empty() && !unused.is_empty() {
        let warning =
            format!("no column gives failure probabilities; not used: {}", unused.join(", "));
        draft.topology.warnings.push(warning);
    }
    Ok(())
}
