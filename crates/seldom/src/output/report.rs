//! What `run` and `check` show.

use std::fmt::{self, Display, Formatter};

use super::numbers::{in_full, interval_heading, point_cells};
use super::plot::{Mark, Plot, Series, Style};
use super::table::{Cell, cell};
use super::{Contents, Output, Table, Verdict, figure, write_text};
use crate::engine::{Answer, Status};
use crate::engine::{ComponentImportance, Explanation, FailureMode, MinimalCut};
use crate::measure::Measure;
use crate::study::Report;

/// As many as can be taken in at a glance. The JSON has them all.
const MOST_COMPONENTS: usize = 10;

impl Output for Report {
    fn status(&self) -> Status {
        self.results.iter().map(Answer::status).max().unwrap_or(Status::Done)
    }
}

impl Display for Report {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write_text(self, f)
    }
}

impl Contents for Report {
    fn title(&self) -> &str {
        &self.model
    }

    fn seed(&self) -> u64 {
        self.seed
    }

    fn verdict(&self) -> Verdict {
        let disagrees = |answer: &Answer| {
            answer.error.is_none() && answer.check.as_ref().is_some_and(|check| !check.agrees)
        };
        let sentence = match self.status() {
            _ if self.results.iter().any(disagrees) => "Simulation and exact solution disagree.",
            Status::Failed => "Not every measure has an answer.",
            Status::Doubtful => "Not every answer is as precise or as trustworthy as asked.",
            Status::Done if self.is_checked() => "Simulation and exact solution agree.",
            Status::Done if self.results.iter().all(|answer| answer.exact) => {
                "Every measure is solved exactly."
            }
            Status::Done => "Every measure is as precise as asked.",
        };
        let headline = |answer: &Answer| {
            let best = answer.check.as_ref().map_or(answer, |check| &check.exact);
            best.headline(&answer.measure, self.confidence)
        };
        Verdict {
            sentence: sentence.to_owned(),
            headlines: self.results.iter().map(headline).collect(),
        }
    }

    fn tables(&self) -> Vec<Table> {
        let mut tables = vec![
            Table::new(self.results.iter().map(|answer| self.row(answer))).without_empty_columns(),
        ];
        let explained = self.results.iter().filter(|answer| !answer.failure_modes.is_empty());
        tables.extend(explained.map(|answer| failure_modes(answer, self.confidence)));
        tables.extend(
            self.explanation
                .iter()
                .flat_map(|explanation| [cuts(explanation), importance(explanation)]),
        );
        tables
    }

    fn records(&self) -> Table {
        Table::new(self.results.iter().map(|answer| {
            let mut record = answer.record();
            let check = answer.check.as_ref();
            if self.is_checked() {
                record.push(cell("exact", in_full(check.and_then(|check| check.exact.number()))));
                record.push(cell("gap", in_full(check.and_then(|check| check.gap))));
                record.push(cell("agrees", check.is_some_and(|check| check.agrees).to_string()));
            }
            record
        }))
    }

    fn plots(&self) -> Vec<Plot> {
        let overviews = [self.comparison(), self.sensitivities(), self.criticality()];
        overviews.into_iter().chain(self.results.iter().map(convergence)).collect()
    }

    fn warnings(&self) -> Vec<String> {
        let own = self.results.iter().flat_map(|answer| {
            answer.warnings.iter().map(|warning| format!("{}: {warning}", answer.measure))
        });
        own.chain(self.warnings.iter().cloned()).collect()
    }

    fn errors(&self) -> Vec<String> {
        self.results
            .iter()
            .filter_map(|answer| Some(format!("{}: {}", answer.measure, answer.error.as_ref()?)))
            .collect()
    }

    fn has_only_errors(&self) -> bool {
        !self.is_checked() && self.results.iter().all(|answer| answer.error.is_some())
    }

    fn remarks(&self) -> Vec<(String, Vec<String>)> {
        let answered = self.results.iter().filter(|answer| answer.error.is_none());
        answered.map(|answer| (answer.measure.clone(), answer.remarks())).collect()
    }

    fn inputs(&self) -> Option<Table> {
        let row = |(name, value): Cell| vec![cell("parameter", name), cell("value", value)];
        (!self.parameters.is_empty())
            .then(|| Table::new(point_cells(&self.parameters).into_iter().map(row)))
    }
}

impl Report {
    fn is_checked(&self) -> bool {
        self.results.iter().any(|answer| answer.check.is_some())
    }

    fn row(&self, answer: &Answer) -> Vec<Cell> {
        let check = answer.check.as_ref();
        let is_checked = self.is_checked();
        let unless_checked = |text: String| if is_checked { String::new() } else { text };
        vec![
            cell("measure", &answer.measure),
            cell("exact", check.map_or(String::new(), |check| check.exact.shown_value())),
            cell(if is_checked { "simulated" } else { "value" }, answer.shown_value()),
            cell(&interval_heading(self.confidence), answer.shown_interval()),
            cell("+-", answer.shown_precision()),
            cell(
                "gap",
                check
                    .and_then(|check| check.gap)
                    .map_or(String::new(), |gap| format!("{gap:+.1} s.e.")),
            ),
            cell(
                "verdict",
                check.map_or("", |check| match check.agrees {
                    true => "agree",
                    false if answer.error.is_some() => "not checked",
                    false => "DISAGREE",
                }),
            ),
            cell("method", &answer.method),
            cell("work", unless_checked(answer.shown_work())),
            cell("time", unless_checked(format!("{:.2} s", answer.seconds))),
        ]
    }

    fn comparison(&self) -> Plot {
        let ratio = |answer: &Answer| {
            let exact = answer.check.as_ref()?.exact.rare_side()?;
            Some((answer.rare_side_name(), Mark::of(0.0, answer)?.scaled(exact.recip())))
        };
        let plot = Plot::ranked(
            "Exact against simulated",
            "simulated / exact",
            Style::Points,
            self.results.iter().filter_map(ratio),
        );
        Plot { reference: Some(1.0), ..plot }
    }

    /// Each derivative times its parameter, and over its measure if all of those were asked for too.
    fn sensitivities(&self) -> Plot {
        let value_of = |wanted: &Measure| {
            let is_it = |answer: &&Answer| {
                answer.measure.parse().is_ok_and(|own: Measure| own.means(wanted))
            };
            self.results.iter().find(is_it)?.value.filter(|value| value.is_normal())
        };
        let effect = |answer: &Answer| {
            let measure: Measure = answer.measure.parse().ok()?;
            let (inner, parameter) = measure.as_derivative()?;
            let mark = Mark::of(0.0, answer)?.scaled(self.parameters.get(parameter)?.as_f64()?);
            Some((format!("{parameter} on {inner}"), mark, value_of(inner)))
        };
        let effects: Vec<_> = self.results.iter().filter_map(effect).collect();
        let is_relative = effects.iter().all(|(_, _, value)| value.is_some());
        let axis = if is_relative {
            "% change for a 1% rise in the parameter"
        } else {
            "change for a 1% rise in the parameter"
        };
        let bars = effects.into_iter().map(|(label, mark, value)| {
            (label, mark.scaled(value.filter(|_| is_relative).map_or(0.01, f64::recip)))
        });
        Plot::ranked("Sensitivities", axis, Style::Bars, bars)
    }

    fn criticality(&self) -> Plot {
        let entries = self
            .explanation
            .iter()
            .flat_map(|explanation| &explanation.importance)
            .take(MOST_COMPONENTS);
        let bars = entries.map(|entry| (entry.component.clone(), Mark::at(0.0, entry.criticality)));
        Plot::ranked(
            "The most critical components",
            "chance that repairing it mends a failed system",
            Style::Bars,
            bars,
        )
    }
}

fn failure_modes(answer: &Answer, confidence: f64) -> Table {
    let heading = format!("failure modes of {}", answer.measure);
    let percent = |share: f64| format!("{}%", figure(100.0 * share, 3));
    let row = |FailureMode { name, share, interval: [low, high] }: &FailureMode| {
        vec![
            cell(&heading, name),
            cell("share", percent(*share)),
            cell(&interval_heading(confidence), format!("[{}, {}]", percent(*low), percent(*high))),
        ]
    };
    Table::new(answer.failure_modes.iter().map(row))
}

fn cuts(explanation: &Explanation) -> Table {
    let heading = match explanation.cut_count.zip(explanation.of.as_ref()) {
        Some((count, of)) => {
            format!("likeliest of {} minimal cuts, for {of}", count_in_words(count))
        }
        None => "likeliest minimal cuts".to_owned(),
    };
    let row = |cut: &MinimalCut| {
        let share = cut.share.map(|share| cell("share", format!("{}%", figure(100.0 * share, 3))));
        let probability = cell("probability", figure(cut.probability, 4));
        [probability]
            .into_iter()
            .chain(share)
            .chain([cell(&heading, cut.components.join(", "))])
            .collect()
    };
    Table::new(explanation.cuts.iter().map(row))
}

/// In full, for as long as that is short and exact.
fn count_in_words(count: f64) -> String {
    if count < 1e12 { count.to_string() } else { figure(count, 4) }
}

fn importance(explanation: &Explanation) -> Table {
    let (heading, digits) =
        if explanation.exact { ("most critical", 4) } else { ("most critical (sampled)", 2) };
    let row = |entry: &ComponentImportance| {
        let figures = [
            ("criticality", Some(entry.criticality)),
            ("Birnbaum", Some(entry.birnbaum)),
            ("Fussell-Vesely", entry.fussell_vesely),
            ("achievement worth", entry.risk_achievement_worth),
            ("reduction worth", entry.risk_reduction_worth),
        ];
        let shown = |value: f64| {
            if value.is_finite() { figure(value, digits) } else { "infinite".to_owned() }
        };
        let figures =
            figures.into_iter().filter_map(|(heading, value)| Some(cell(heading, shown(value?))));
        [cell(heading, &entry.component)].into_iter().chain(figures).collect()
    };
    Table::new(explanation.importance.iter().take(MOST_COMPONENTS).map(row))
}

fn convergence(answer: &Answer) -> Plot {
    let steps = answer.convergence.iter().map(|step| Mark {
        x: step.samples as f64,
        y: step.value,
        half_width: step.half_width,
    });
    let last = answer.samples.and_then(|samples| Mark::of(samples as f64, answer));
    let marks = steps.filter(|mark| last.is_some_and(|last| mark.x < last.x)).chain(last).collect();
    let name = answer.rare_side_name();
    let mut plot = Plot::new(format!("Convergence of {name}"), "samples", &name);
    plot.series.push(Series { name: answer.method.clone(), style: Style::Band, marks });
    Plot { reference: answer.check.as_ref().and_then(|check| check.exact.rare_side()), ..plot }
}
