//! A sweep as text, Markdown or CSV.

use std::fmt::{self, Display, Formatter};

use seldom_expr::Expr;

use super::{Row, Sweep};
use crate::text::{printable, write_table};

impl Row {
    fn settings(&self) -> impl Iterator<Item = String> + '_ {
        self.at.values().map(|value| Expr::from(value.as_f64().unwrap_or(f64::NAN)).to_string())
    }

    fn problem(&self) -> String {
        self.answer
            .error
            .iter()
            .chain(&self.answer.warnings)
            .map(|text| text.lines().next().unwrap_or(""))
            .collect::<Vec<_>>()
            .join("; ")
    }
}

/// A spreadsheet would run a cell that starts like a formula.
fn inert(text: &str) -> String {
    let text = printable(text);
    if text.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{text}") } else { text }
}

impl Sweep {
    fn axes(&self) -> impl Iterator<Item = &str> {
        self.results.iter().take(1).flat_map(|row| row.at.keys().map(String::as_str))
    }

    fn cells(&self) -> Vec<Vec<String>> {
        let headings = self
            .axes()
            .chain(["measure", "value", "interval", "method", "work", "problem"])
            .map(str::to_owned)
            .collect();
        let rows = self.results.iter().map(|row| {
            let answer = &row.answer;
            let results = [
                answer.measure.clone(),
                answer.shown_value(),
                answer.shown_interval(),
                answer.method.clone(),
                answer.shown_work(),
            ];
            row.settings().chain(results).chain([row.problem()]).collect()
        });
        std::iter::once(headings).chain(rows).collect()
    }

    /// The rows as a Markdown table.
    pub fn to_markdown(&self) -> String {
        let escape =
            |c: char| if "\\`*_[]<>|&~".contains(c) { format!("\\{c}") } else { c.to_string() };
        let line = |cells: &Vec<String>| {
            let cells: Vec<String> =
                cells.iter().map(|cell| printable(cell).chars().map(escape).collect()).collect();
            format!("| {} |\n", cells.join(" | "))
        };
        let mut cells = self.cells();
        cells.insert(1, vec!["---".to_owned(); cells[0].len()]);
        cells.iter().map(line).collect()
    }

    /// The rows as CSV, with every digit.
    pub fn to_csv(&self) -> String {
        let columns = [
            "measure",
            "value",
            "low",
            "high",
            "complement",
            "method",
            "states",
            "samples",
            "events",
            "seconds",
            "problem",
        ];
        let rows = self.results.iter().map(|row| {
            let answer = &row.answer;
            let reals = [
                answer.number(),
                answer.interval.map(|ends| ends[0]),
                answer.interval.map(|ends| ends[1]),
                answer.complement,
            ];
            let counts = [answer.states.map(|states| states as u64), answer.samples, answer.events];
            let cells = row.settings().chain([inert(&answer.measure)]);
            let cells = cells
                .chain(reals.map(|real| real.map_or(String::new(), |real| format!("{real:e}"))))
                .chain([answer.method.clone()]);
            let cells = cells
                .chain(counts.map(|count| count.map_or(String::new(), |count| count.to_string())));
            cells.chain([format!("{:.3}", answer.seconds), inert(&row.problem())]).collect()
        });
        let mut text = Vec::new();
        let mut writer = csv::Writer::from_writer(&mut text);
        // Rows of one length, written to memory, cannot fail.
        std::iter::once(self.axes().chain(columns).map(inert).collect())
            .chain(rows)
            .for_each(|row: Vec<String>| _ = writer.write_record(row));
        drop(writer);
        String::from_utf8_lossy(&text).into_owned()
    }
}

impl Display for Sweep {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}\n", printable(&self.model))?;
        write_table(f, &self.cells())
    }
}
