//! What `sweep` shows.

use std::fmt::{self, Display, Formatter};

use super::numbers::{interval_heading, point_cells};
use super::plot::{Mark, Plot, Style};
use super::table::cell;
use super::{Contents, Output, Table, Verdict, write_text};
use crate::engine::Status;
use crate::study::{Point, Row, Sweep, point_text};

impl Output for Sweep {
    fn status(&self) -> Status {
        let rows = self.results.iter().map(|row| row.answer.status());
        rows.fold(if self.complete { Status::Done } else { Status::Doubtful }, Status::max)
    }
}

impl Display for Sweep {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write_text(self, f)
    }
}

impl Contents for Sweep {
    fn title(&self) -> &str {
        &self.model
    }

    fn seed(&self) -> u64 {
        self.seed
    }

    fn verdict(&self) -> Verdict {
        let count = self.results.len();
        let sentence =
            match self.results.iter().filter(|row| row.answer.status() != Status::Done).count() {
                _ if !self.complete => format!("The sweep was stopped after {count} results."),
                0 => format!("All {count} results are as precise as asked."),
                doubtful => format!("{doubtful} of {count} results are missing or in doubt."),
            };
        let mut headlines = Vec::new();
        for rows in self.by_measure() {
            let answered = rows.into_iter().filter(|row| row.answer.number().is_some());
            // An availability is ordered by its complement, where its digits are.
            let size = |row: &Row| {
                row.answer.complement.map(|rest| -rest).or(row.answer.number()).unwrap_or(0.0)
            };
            let order = |a: &&Row, b: &&Row| size(a).total_cmp(&size(b));
            for (word, row) in
                [("lowest", answered.clone().min_by(order)), ("highest", answered.max_by(order))]
            {
                let label = |row: &Row| {
                    format!("{word} {}, at {}", row.answer.measure, point_text(&row.at))
                };
                headlines.extend(row.map(|row| row.answer.headline(&label(row), self.confidence)));
            }
        }
        Verdict { sentence, headlines }
    }

    fn tables(&self) -> Vec<Table> {
        let rows = self.results.iter().map(|Row { at, answer }| {
            let results = vec![
                cell("measure", &answer.measure),
                cell("value", answer.shown_value()),
                cell(&interval_heading(self.confidence), answer.shown_interval()),
                cell("method", &answer.method),
                cell("work", answer.shown_work()),
                cell("problem", answer.problem()),
            ];
            [point_cells(at), results].concat()
        });
        vec![Table::new(rows).without_empty_columns()]
    }

    fn records(&self) -> Table {
        Table::new(
            self.results.iter().map(|row| [point_cells(&row.at), row.answer.record()].concat()),
        )
    }

    fn plots(&self) -> Vec<Plot> {
        let Some(axis) = longest_axis(self.results.iter().map(|row| &row.at)) else {
            return Vec::new();
        };
        let plot = |rows: Vec<&Row>| {
            let answered = rows.iter().find(|row| row.answer.error.is_none())?;
            let name = answered.answer.rare_side_name();
            let mut plot = Plot::new(format!("{name} against {axis}"), &axis, &name);
            for row in rows {
                let (x, others) = split_point(&row.at, &axis);
                plot.add(&others, Style::Band, Mark::of(x, &row.answer));
            }
            Some(plot)
        };
        self.by_measure().into_iter().filter_map(plot).collect()
    }

    fn warnings(&self) -> Vec<String> {
        let stopped = (!self.complete).then(|| "the sweep was stopped before its end".to_owned());
        self.warnings.iter().cloned().chain(stopped).collect()
    }
}

impl Sweep {
    fn by_measure(&self) -> Vec<Vec<&Row>> {
        let mut groups: Vec<Vec<&Row>> = Vec::new();
        for row in &self.results {
            match groups.iter_mut().find(|group| group[0].answer.measure == row.answer.measure) {
                Some(group) => group.push(row),
                None => groups.push(vec![row]),
            }
        }
        groups
    }
}

/// The first of the parameters that take the most values.
pub(super) fn longest_axis<'p>(points: impl Iterator<Item = &'p Point> + Clone) -> Option<String> {
    let count = |name: &&String| {
        let values =
            points.clone().filter_map(|point| point.get(*name)?.as_f64().map(f64::to_bits));
        values.collect::<std::collections::BTreeSet<_>>().len()
    };
    points.clone().next()?.keys().rev().max_by_key(count).cloned()
}

/// The value on `axis`, and the other parameters in words.
pub(super) fn split_point(point: &Point, axis: &str) -> (f64, String) {
    let mut others = point.clone();
    let x = others.shift_remove(axis).and_then(|value| value.as_f64());
    (x.unwrap_or(f64::NAN), point_text(&others))
}
