//! What a suite shows.

use std::fmt::{self, Display, Formatter};

use super::numbers::{in_full, interval_heading, point_cells};
use super::plot::{Mark, Plot, Style};
use super::sweep::{longest_axis, split_point};
use super::table::{Cell, cell};
use super::{Contents, Output, Table, Verdict, figure, write_text};
use crate::engine::Status;
use crate::study::{CaseResults, Experiment, Trial, point_text};

impl Output for Experiment {
    fn status(&self) -> Status {
        let rows = self.trials().map(|(_, trial)| trial.answer.status());
        rows.fold(
            if self.warnings().is_empty() { Status::Done } else { Status::Doubtful },
            Status::max,
        )
    }
}

impl Display for Experiment {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write_text(self, f)
    }
}

impl Experiment {
    fn trials(&self) -> impl Iterator<Item = (&CaseResults, &Trial)> {
        self.cases.iter().flat_map(|case| case.results.iter().map(move |trial| (case, trial)))
    }

    fn row(&self, trial: &Trial) -> Vec<Cell> {
        let answer = &trial.answer;
        let rough = |value: Option<f64>| value.map_or(String::new(), |value| figure(value, 2));
        let published = trial.published.map(|published| {
            let interval = Some(published.half_width)
                .filter(|&half| half > 0.0)
                .map(|half| format!(" +- {}", figure(half, 2)));
            let mark = if trial.contradicts_published() { " (misses)" } else { "" };
            format!("{}{}{mark}", figure(published.value, 5), interval.unwrap_or_default())
        });
        let results = vec![
            cell("measure", &answer.measure),
            cell("estimate", answer.shown_value()),
            cell(&interval_heading(self.confidence), answer.shown_interval()),
            cell("exact", trial.exact_value.map_or(String::new(), |exact| figure(exact, 7))),
            cell("gap", trial.gap.map_or(String::new(), |gap| format!("{gap:+.1}"))),
            cell("published", published.unwrap_or_default()),
            cell("rel. error", rough(trial.relative_standard_error)),
            cell("work", answer.shown_work()),
            cell("seconds", format!("{:.2}", answer.seconds)),
            cell("variance x time", rough(trial.work_normalised_variance)),
            cell("gain", rough(trial.gain)),
        ];
        [vec![cell("method", &trial.label)], point_cells(&trial.at), results].concat()
    }
}

fn subject(case: &CaseResults, trial: &Trial) -> String {
    format!("{}, {} by {} {}", case.name, trial.answer.measure, trial.label, point_text(&trial.at))
        .trim_end()
        .to_owned()
}

impl Contents for Experiment {
    fn title(&self) -> &str {
        &self.name
    }

    fn introduction(&self) -> Option<&str> {
        self.about.as_deref()
    }

    fn seed(&self) -> u64 {
        self.seed
    }

    fn verdict(&self) -> Verdict {
        let count =
            |test: fn(&Trial) -> bool| self.trials().filter(|(_, trial)| test(trial)).count();
        let checked = count(|trial| trial.gap.is_some());
        let published = count(|trial| trial.published.is_some());
        let mut sentence = format!(
            "{} of {} results are as precise as asked.",
            count(|trial| trial.answer.status() == Status::Done),
            count(|_| true)
        );
        if checked > 0 {
            sentence += &format!(
                " {} of {checked} agree with their exact value.",
                checked - count(Trial::misses_exact)
            );
        }
        if published > 0 {
            sentence += &format!(
                " {} of {published} published figures hold.",
                published - count(Trial::contradicts_published)
            );
        }
        Verdict { sentence, headlines: Vec::new() }
    }

    fn tables(&self) -> Vec<Table> {
        let table = |case: &CaseResults| Table {
            caption: Some(case.name.clone()),
            note: case
                .note
                .iter()
                .chain(&case.explanation)
                .cloned()
                .reduce(|first, second| first + " " + &second),
            ..Table::new(case.results.iter().map(|trial| self.row(trial))).without_empty_columns()
        };
        self.cases.iter().map(table).collect()
    }

    fn records(&self) -> Table {
        Table::new(self.trials().map(|(case, trial)| {
            let place = vec![
                cell("case", &case.name),
                cell("label", &trial.label),
                cell("at", point_text(&trial.at)),
            ];
            let comparisons = [
                ("exact", trial.exact_value),
                ("gap", trial.gap),
                ("published", trial.published.map(|published| published.value)),
                ("published_half_width", trial.published.map(|published| published.half_width)),
                ("relative_standard_error", trial.relative_standard_error),
                ("work_normalised_variance", trial.work_normalised_variance),
                ("gain", trial.gain),
            ];
            [
                place,
                trial.answer.record(),
                comparisons.map(|(heading, value)| cell(heading, in_full(value))).to_vec(),
            ]
            .concat()
        }))
    }

    fn plots(&self) -> Vec<Plot> {
        self.cases.iter().flat_map(plots).collect()
    }

    fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::from_iter(
            (!self.complete).then(|| "the suite was stopped before its end".to_owned()),
        );
        for (case, trial) in self.trials() {
            let unexplained = trial.contradicts_published() && case.explanation.is_none();
            let doubts = [
                trial.misses_exact().then_some("the estimate misses the exact value"),
                unexplained
                    .then_some("the published figure disagrees, and the case has no `explanation`"),
            ];
            let doubts = doubts
                .into_iter()
                .flatten()
                .chain(trial.answer.warnings.iter().map(String::as_str));
            warnings.extend(doubts.map(|doubt| format!("{}: {doubt}", subject(case, trial))));
        }
        warnings
    }

    fn errors(&self) -> Vec<String> {
        self.trials()
            .filter_map(|(case, trial)| {
                Some(format!("{}: {}", subject(case, trial), trial.answer.error.as_ref()?))
            })
            .collect()
    }
}

/// The values, their ratios to the exact ones, and the work.
fn plots(case: &CaseResults) -> Vec<Plot> {
    let (Some(first), axis) =
        (case.results.first(), longest_axis(case.results.iter().map(|trial| &trial.at)))
    else {
        return Vec::new();
    };
    let has_one_measure =
        case.results.iter().all(|trial| trial.answer.measure == first.answer.measure);
    let quantity = if has_one_measure { first.answer.rare_side_name() } else { "value".to_owned() };
    let new = |what: &str, label: &str| {
        Plot::new(format!("{}: {what}", case.name), axis.as_deref().unwrap_or(""), label)
    };
    let mut values = new("values", &quantity);
    let mut work = new("work", "events");
    let mut ratios = Plot { reference: Some(1.0), ..new("against exact", "estimate / exact") };
    for trial @ Trial { answer, label, .. } in &case.results {
        let (x, others) = match &axis {
            Some(axis) => split_point(&trial.at, axis),
            None => ([&mut ratios, &mut work].map(|plot| plot.category(label))[0], String::new()),
        };
        let named = |method: &str| {
            let parts = [
                if axis.is_some() { method } else { "" },
                if has_one_measure { "" } else { &answer.measure },
                &others,
            ];
            parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(", ")
        };
        let exact = trial.exact_value.map(|exact| on_rare_side(trial, exact));
        if axis.is_some() {
            values.add(
                &named("exact"),
                Style::Band,
                exact.filter(|_| *label == first.label).map(|exact| Mark::at(x, exact)),
            );
            values.add(&named(label), Style::Points, Mark::of(x, answer));
        }
        work.add(
            &named(label),
            Style::Points,
            answer.events.map(|events| Mark::at(x, events as f64)),
        );
        if let Some(exact) = exact.filter(|_| trial.gap.is_some()) {
            add_ratios(&mut ratios, &named(label), x, trial, exact);
        }
    }
    vec![values, ratios, work]
}

fn on_rare_side(trial: &Trial, value: f64) -> f64 {
    if trial.answer.complement.is_some() { 1.0 - value } else { value }
}

/// The estimate and any published interval, each over the exact value.
fn add_ratios(plot: &mut Plot, name: &str, x: f64, trial: &Trial, exact: f64) {
    let over_exact = |mark: Mark| mark.scaled(exact.recip());
    plot.add(name, Style::Points, Mark::of(x, &trial.answer).map(over_exact));
    let published = trial.published.filter(|published| published.half_width > 0.0);
    let published = published.map(|published| Mark {
        x,
        y: on_rare_side(trial, published.value),
        half_width: published.half_width,
    });
    plot.add(&format!("published {name}"), Style::Points, published.map(over_exact));
}
