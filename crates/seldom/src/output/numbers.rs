//! An answer in words and figures.

use seldom_expr::Expr;
use seldom_input::text::figure;

use super::Headline;
use super::table::{Cell, cell};
use crate::engine::Answer;
use crate::measure::{Measure, Unit};
use crate::study::Point;

const SECONDS_IN_A_YEAR: f64 = 365.25 * 86_400.0;

/// Every digit, or nothing.
pub(super) fn in_full(value: Option<f64>) -> String {
    value.map_or(String::new(), |value| format!("{value:e}"))
}

pub(super) fn interval_heading(confidence: f64) -> String {
    format!("{}% interval", (1e8 * confidence).round() / 1e6)
}

/// Each parameter's name above its value.
pub(super) fn point_cells(point: &Point) -> Vec<Cell> {
    let shown = |value: f64| Expr::from(value).to_string();
    point
        .iter()
        .map(|(name, value)| cell(name, value.as_f64().map_or(String::new(), shown)))
        .collect()
}

fn duration(seconds: f64) -> String {
    let units = [
        (86_400.0, "days"),
        (3600.0, "hours"),
        (60.0, "minutes"),
        (1.0, "seconds"),
        (1e-3, "milliseconds"),
        (1e-6, "microseconds"),
    ];
    let (size, unit) =
        units.into_iter().find(|&(size, _)| seconds >= size).unwrap_or((1.0, "seconds"));
    format!("{} {unit}", figure(seconds / size, 3))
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

impl Answer {
    /// What [`rare_side`](Self::rare_side) is the value of.
    pub(super) fn rare_side_name(&self) -> String {
        if self.complement.is_some() {
            format!("1 - {}", self.measure)
        } else {
            self.measure.clone()
        }
    }

    /// The first lines of its error and warnings.
    pub(super) fn problem(&self) -> String {
        let first_lines =
            self.error.iter().chain(&self.warnings).filter_map(|text| text.lines().next());
        first_lines.collect::<Vec<_>>().join("; ")
    }

    /// Its columns in CSV.
    pub(super) fn record(&self) -> Vec<Cell> {
        let count = |count: Option<u64>| count.map_or(String::new(), |count| count.to_string());
        vec![
            cell("measure", &self.measure),
            cell("value", in_full(self.number())),
            cell("low", in_full(self.interval.map(|[low, _]| low))),
            cell("high", in_full(self.interval.map(|[_, high]| high))),
            cell("complement", in_full(self.complement)),
            cell("method", &self.method),
            cell("states", count(self.states.map(|states| states as u64))),
            cell("samples", count(self.samples)),
            cell("events", count(self.events)),
            cell("seconds", format!("{:.3}", self.seconds)),
            cell("problem", self.problem()),
        ]
    }

    /// The value with its certainty, and an availability also in nines and in downtime.
    pub(super) fn headline(&self, label: &str, confidence: f64) -> Headline {
        let mut details = Vec::from_iter(self.exact.then(|| "exact".to_owned()));
        details.extend(
            self.interval
                .map(|_| format!("{} {}", interval_heading(confidence), self.shown_interval())),
        );
        let unit = self.measure.parse::<Measure>().ok().map(|measure| measure.definition.unit);
        let is_share_of_time = unit == Some(Unit::ShareOfTime);
        if let Some(down) = self.rare_side().filter(|&down| down > 0.0) {
            if is_share_of_time || unit == Some(Unit::ChanceOfBeingDown) {
                // Rounded down, so that 4.96 nines never pass for five.
                details.push(format!(
                    "{:.1} nines of availability",
                    (-10.0 * down.log10() + 1e-9).floor() / 10.0
                ));
            }
            details.extend(
                is_share_of_time
                    .then(|| format!("down {} a year", duration(down * SECONDS_IN_A_YEAR))),
            );
        }
        details.extend(self.imprecise.then(|| "in doubt: see the warnings".to_owned()));
        Headline { label: label.to_owned(), value: self.shown_value(), details }
    }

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
            let samples = self.samples.unwrap_or(0);
            let share = figure(100.0 * d.largest_share, 2);
            format!("{samples} samples, {} hits, {:.0} effective samples, the largest {share}% of the sum", d.hits, d.effective_samples)
        }));
        remarks
    }
}
