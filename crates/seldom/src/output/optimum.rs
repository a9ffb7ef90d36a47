//! What `optimize` shows.

use std::fmt::{self, Display, Formatter};

use super::numbers::{in_full, interval_heading, point_cells};
use super::plot::{Mark, Plot, Style};
use super::table::cell;
use super::{Contents, Output, Table, Verdict, figure, write_text};
use crate::engine::Status;
use crate::study::{Design, Optimum, point_text};

impl Output for Optimum {
    fn status(&self) -> Status {
        if self.meets_target { self.best.answer.status() } else { Status::Doubtful }
    }
}

impl Display for Optimum {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write_text(self, f)
    }
}

impl Optimum {
    /// Each design that is reported, with the reason why.
    fn standings(&self) -> impl Iterator<Item = (&'static str, &Design)> {
        let next = self.runners_up.iter().filter(|next| !self.ties.contains(next));
        std::iter::once(("best", &self.best))
            .chain(self.ties.iter().map(|design| ("tied", design)))
            .chain(next.map(|design| ("next", design)))
            .chain(self.front.iter().map(|design| ("front", design)))
    }
}

impl Contents for Optimum {
    fn title(&self) -> &str {
        &self.model
    }

    fn seed(&self) -> u64 {
        self.seed
    }

    fn verdict(&self) -> Verdict {
        let design = point_text(&self.best.design);
        let sentence = match (self.meets_target, self.exhaustive) {
            (false, _) => format!("No design meets the target. The nearest is {design}."),
            (true, true) => format!("The best design is {design}."),
            (true, false) => format!("The best design found is {design}."),
        };
        let mut headline = self.best.answer.headline(&self.best.answer.measure, self.confidence);
        headline
            .details
            .extend(self.best.cost.map(|cost| format!("at a cost of {}", figure(cost, 4))));
        headline.details.extend(
            (!self.ties.is_empty()).then(|| {
                format!("{} other design(s) cannot be told apart from it", self.ties.len())
            }),
        );
        Verdict { sentence, headlines: vec![headline] }
    }

    fn tables(&self) -> Vec<Table> {
        let rows = self.standings().map(|(standing, Design { design, cost, answer })| {
            vec![
                cell("", standing),
                cell("design", point_text(design)),
                cell(&answer.measure, answer.shown_value()),
                cell(&interval_heading(self.confidence), answer.shown_interval()),
                cell("cost", cost.map_or(String::new(), |cost| figure(cost, 4))),
            ]
        });
        let reach = if self.exhaustive {
            "which is all of them"
        } else {
            "so a better one may lie elsewhere"
        };
        let note = Some(format!("{} design(s) evaluated, {reach}", self.evaluated));
        vec![Table { note, ..Table::new(rows).without_empty_columns() }]
    }

    fn records(&self) -> Table {
        Table::new(self.standings().map(|(standing, Design { design, cost, answer })| {
            [
                vec![cell("standing", standing)],
                point_cells(design),
                vec![cell("cost", in_full(*cost))],
                answer.record(),
            ]
            .concat()
        }))
    }

    fn plots(&self) -> Vec<Plot> {
        let name = self.best.answer.rare_side_name();
        let mark = |design: &Design| Mark::of(design.cost?, &design.answer);
        let mut front = Plot::new("The cost front".to_owned(), "cost", &name);
        self.front
            .iter()
            .for_each(|design| front.add("the best at each cost", Style::Band, mark(design)));
        front.add("chosen", Style::Points, mark(&self.best));
        let leaders = std::iter::once(&self.best).chain(&self.runners_up);
        let leaders = leaders.filter_map(|design| {
            Some((point_text(&design.design), Mark::of(0.0, &design.answer)?))
        });
        vec![front, Plot::ranked("The leading designs", &name, Style::Points, leaders)]
    }

    fn warnings(&self) -> Vec<String> {
        let missed = (!self.meets_target).then(|| "no design meets the target".to_owned());
        self.best.answer.warnings.iter().chain(&self.warnings).cloned().chain(missed).collect()
    }
}
