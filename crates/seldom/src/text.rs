//! Reports as plain text.

use std::fmt::{self, Display, Formatter};

use serde_json::Value;

use crate::{Answer, Info, Report};

/// Items of a list that are shown before it is cut short.
const MOST_ITEMS: usize = 40;

/// `value` to `digits` significant figures.
pub(crate) fn figure(value: f64, digits: usize) -> String {
    match value.abs() {
        0.0 => "0".to_owned(),
        f64::INFINITY => "infinite".to_owned(),
        size @ 0.01..1e5 => {
            format!("{value:.*}", (digits as f64 - 1.0 - size.log10().floor()).max(0.0) as usize)
        }
        _ => format!("{value:.*e}", digits - 1),
    }
}

/// Names come from files, and must not move the terminal's cursor.
pub(crate) fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { ' ' } else { c }).collect()
}

/// Columns padded to their widest cell.
pub(crate) fn write_table(f: &mut Formatter<'_>, rows: &[Vec<String>]) -> fmt::Result {
    let width = |column: usize| {
        rows.iter().filter_map(|row| row.get(column)).map(|c| c.chars().count()).max().unwrap_or(0)
    };
    let widths: Vec<usize> = (0..rows.iter().map(Vec::len).max().unwrap_or(0)).map(width).collect();
    for row in rows {
        let pad = |(cell, width): (&String, &usize)| {
            printable(cell) + &" ".repeat(width + 2 - cell.chars().count())
        };
        writeln!(f, "{}", row.iter().zip(&widths).map(pad).collect::<String>().trim_end())?;
    }
    Ok(())
}

impl Answer {
    /// The digits that mean something: seven if exact, else two beyond the first uncertain one.
    fn digits(&self) -> usize {
        self.precision().map_or(7, |precision| (2.0 - precision.log10()).clamp(3.0, 7.0) as usize)
    }

    /// A value near 1 is shown by its distance from 1.
    fn near_one(&self) -> Option<f64> {
        self.complement.filter(|&complement| complement > 0.0 && complement < 1e-3)
    }

    pub(crate) fn shown_value(&self) -> String {
        match (self.near_one(), self.number()) {
            (Some(complement), _) => format!("1 - {}", figure(complement, self.digits())),
            (_, Some(value)) => figure(value, self.digits()),
            _ => "no answer".to_owned(),
        }
    }

    pub(crate) fn shown_interval(&self) -> String {
        let (Some([low, high]), Some(diagnostics)) = (self.interval, self.diagnostics) else {
            return String::new();
        };
        let show = |end: f64| {
            figure(end.max(if self.near_one().is_some() { 0.0 } else { f64::MIN }), self.digits())
        };
        match self.near_one() {
            Some(rest) => format!(
                "1 - [{}, {}]",
                show(rest - diagnostics.half_width),
                show(rest + diagnostics.half_width)
            ),
            None => format!("[{}, {}]", show(low), show(high)),
        }
    }

    pub(crate) fn shown_precision(&self) -> String {
        self.precision()
            .map_or(String::new(), |precision| format!("{}%", figure(100.0 * precision, 2)))
    }

    pub(crate) fn shown_work(&self) -> String {
        match (self.states, self.events) {
            (Some(states), _) => format!("{states} states"),
            (_, Some(events)) => format!("{:.1e} events", events as f64),
            _ => String::new(),
        }
    }
}

impl Report {
    /// The results as cells, under a row of headings.
    pub(crate) fn rows(&self) -> Vec<Vec<String>> {
        let interval = format!("{}% interval", (1e8 * self.confidence).round() / 1e6);
        let checked = self.results.iter().any(|answer| answer.check.is_some());
        let row = |answer: &Answer| {
            let (time, method) = (format!("{:.2} s", answer.seconds), answer.method.clone());
            let mut cells = vec![
                answer.measure.clone(),
                answer.shown_value(),
                answer.shown_interval(),
                answer.shown_precision(),
            ];
            match &answer.check {
                Some(check) => {
                    cells.insert(1, check.exact.shown_value());
                    let gap = check.gap.map_or(String::new(), |gap| format!("{gap:+.1} s.e."));
                    cells.extend([
                        gap,
                        if check.agrees { "agree" } else { "DISAGREE" }.to_owned(),
                        method,
                    ]);
                }
                None if checked => {}
                None => cells.extend([method, answer.shown_work(), time]),
            }
            cells
        };
        let headings = match checked {
            true => {
                vec!["measure", "exact", "simulated", &interval, "+-", "gap", "verdict", "method"]
            }
            false => vec!["measure", "value", &interval, "+-", "method", "work", "time"],
        };
        std::iter::once(headings.into_iter().map(str::to_owned).collect())
            .chain(self.results.iter().map(row))
            .collect()
    }
}

impl Answer {
    /// How the answer was found, a sentence at a time.
    pub(crate) fn remarks(&self) -> Vec<String> {
        let mut remarks = Vec::new();
        if let Some(check) = &self.check {
            remarks.push(format!(
                "exact: {} in {:.2} s",
                check.exact.shown_work(),
                check.exact.seconds
            ));
            remarks.extend(check.exact.notes.iter().cloned());
            remarks.push(format!("simulated: {} in {:.2} s", self.shown_work(), self.seconds));
        }
        remarks.extend(self.notes.iter().cloned());
        remarks.extend(self.diagnostics.map(|d| {
            let (samples, share) = (self.samples.unwrap_or(0), figure(100.0 * d.largest_share, 2));
            format!("{samples} samples, {} hits, {:.0} effective samples, the largest {share}% of the sum", d.hits, d.effective_samples)
        }));
        remarks
    }
}

impl Report {
    /// The tables that explain a network's failure, each under a row of headings.
    pub(crate) fn explanation_tables(&self) -> Vec<Vec<Vec<String>>> {
        const MOST_COMPONENTS: usize = 10;
        let Some(explanation) = &self.explanation else { return Vec::new() };
        let headed = |headings: &[&str], rows: Vec<Vec<String>>| {
            [vec![headings.iter().map(|&h| h.to_owned()).collect()], rows].concat()
        };
        let cuts = explanation
            .cuts
            .iter()
            .map(|cut| vec![figure(cut.probability, 4), cut.components.join(", ")]);
        let (heading, digits) =
            if explanation.exact { ("most critical", 4) } else { ("most critical (sampled)", 2) };
        let critical = explanation.importance.iter().take(MOST_COMPONENTS);
        let critical = critical.map(|c| {
            vec![c.component.clone(), figure(c.criticality, digits), figure(c.birnbaum, digits)]
        });
        vec![
            headed(&["probability", "likeliest minimal cuts"], cuts.collect()),
            headed(&[heading, "criticality", "Birnbaum"], critical.collect()),
        ]
    }
}

impl Display for Report {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}\n", printable(&self.model))?;
        write_table(f, &self.rows())?;
        self.explanation_tables()
            .iter()
            .try_for_each(|table| writeln!(f).and_then(|()| write_table(f, table)))?;
        for answer in self.results.iter().filter(|answer| answer.error.is_none()) {
            writeln!(f, "\n{}:", printable(&answer.measure))?;
            answer
                .warnings
                .iter()
                .try_for_each(|warning| writeln!(f, "  WARNING: {}", printable(warning)))?;
            answer
                .remarks()
                .iter()
                .try_for_each(|remark| writeln!(f, "  {}", printable(remark)))?;
        }
        self.warnings
            .iter()
            .try_for_each(|warning| writeln!(f, "\nWARNING: {}", printable(warning)))
    }
}

fn shown(value: &Value) -> String {
    let list = |items: Vec<String>| match items.len() {
        0 => "none".to_owned(),
        count if count > MOST_ITEMS => {
            format!("{}, and {} more", items[..MOST_ITEMS].join(", "), count - MOST_ITEMS)
        }
        _ => items.join(", "),
    };
    match value {
        Value::Null => "unknown".to_owned(),
        Value::String(text) => text.clone(),
        Value::Array(items) => list(items.iter().map(shown).collect()),
        Value::Object(entries) => {
            list(entries.iter().map(|(key, value)| format!("{key} = {}", shown(value))).collect())
        }
        other => other.to_string(),
    }
}

impl Display for Info {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let lists = [
            ("parameters", Value::from(self.parameters.clone())),
            ("measures", self.measures.clone().into()),
        ];
        let facts = self
            .facts
            .iter()
            .map(|(key, fact)| (key.as_str(), fact))
            .chain(lists.iter().map(|(key, list)| (*key, list)));
        let rows: Vec<_> = facts
            .filter(|(_, fact)| !fact.is_null())
            .map(|(key, fact)| vec![key.replace('_', " "), shown(fact)])
            .collect();
        writeln!(f, "{}\n", printable(&self.model))?;
        write_table(f, &rows)?;
        self.warnings
            .iter()
            .try_for_each(|warning| writeln!(f, "\nWARNING: {}", printable(warning)))
    }
}
