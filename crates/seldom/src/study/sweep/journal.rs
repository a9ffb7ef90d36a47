//! The file of finished rows: JSON Lines, only ever added to.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::{Point, Row};
use crate::engine::{Effort, Evaluator, Options, Status};
use crate::error::Error;
use crate::measure::Measure;
use crate::model::Model;
use crate::study::recipe::Recipe;

const FORMAT: u32 = 1;

/// How every line starts, even one that a kill cut short.
const LINE_START: &[u8] = b"{\"format\":";

#[derive(Serialize, Deserialize)]
struct Line {
    format: u32,
    /// A digest of the model and of the settings that decide the results.
    run: String,
    /// The limit on states and the solver, which `run` leaves out. Release 0.1.0 did not record them.
    #[serde(default)]
    exact: Option<String>,
    row: Row,
}

pub(super) struct Journal {
    file: File,
    name: String,
    run: String,
    exact: String,
    rows: BTreeMap<(String, String), Line>,
}

fn key(at: &Point, measure: &str) -> (String, String) {
    (format!("{:?}", at.iter().collect::<BTreeMap<_, _>>()), measure.to_owned())
}

impl Journal {
    pub fn open(path: &Path, model: &Model, options: &Options) -> Result<Self, Error> {
        let name = path.display().to_string();
        let refuse = |cause: &dyn std::fmt::Display| Error::Input(format!("{name}: {cause}"));
        let mut file = File::options()
            .read(true)
            .append(true)
            .create(true)
            .open(path)
            .map_err(|e| refuse(&e))?;
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes).map_err(|e| refuse(&e))?;
        let mut journal = Self {
            file,
            name: name.clone(),
            run: Recipe::new(model, options).digest(),
            exact: format!("{} {:?}", options.max_states.unwrap_or(0), options.solver),
            rows: BTreeMap::new(),
        };
        // A crash can leave NUL bytes where a line was about to be written.
        let lines = bytes.split(|&byte| byte == b'\n' || byte == 0).map(<[u8]>::trim_ascii);
        for text in lines.filter(|text| !text.is_empty()) {
            match serde_json::from_slice::<Line>(text) {
                Ok(line) if line.format != FORMAT => {
                    return Err(refuse(&format!(
                        "this release reads format {FORMAT}, not {}",
                        line.format
                    )));
                }
                Ok(line) if line.run == journal.run => journal.remember(line),
                Ok(_) => {}
                Err(_) if text.starts_with(LINE_START) || LINE_START.starts_with(text) => {}
                Err(_) => {
                    return Err(refuse(&"this is not a sweep's journal, so it is left as it is"));
                }
            }
        }
        if bytes.last().is_some_and(|&last| last != b'\n') {
            journal.file.write_all(b"\n").map_err(|e| refuse(&e))?;
        }
        Ok(journal)
    }

    /// A row that failed or fell short is tried again, perhaps with more time.
    fn remember(&mut self, line: Line) {
        let is_alike = line.exact.as_ref().is_none_or(|exact| *exact == self.exact);
        if is_alike && line.row.answer.status() == Status::Done {
            self.rows.insert(key(&line.row.at, &line.row.answer.measure), line);
        }
    }

    /// The row for `measure` at a point, where the model is `model`.
    pub fn find(
        &self,
        at: &Point,
        model: &Model,
        measure: &Measure,
        options: &Options,
    ) -> Option<&Row> {
        let line = self.rows.get(&key(at, &measure.to_string()))?;
        // A row that a limit sent to simulation, under settings that are not known, stands only if
        // these settings cannot solve it either.
        let met_a_limit = |note: &String| {
            note.starts_with("not solved exactly") && !note.contains("is not a Markov chain")
        };
        let is_in_doubt = line.exact.is_none() && line.row.answer.notes.iter().any(met_a_limit);
        let is_solved = || {
            let evaluator = Evaluator::new(model, options);
            evaluator.and_then(|mut evaluator| evaluator.solve(measure, Effort::Affordable)).is_ok()
        };
        (!is_in_doubt || !is_solved()).then_some(&line.row)
    }

    pub fn add(&mut self, row: Row) -> Result<(), Error> {
        let line =
            Line { format: FORMAT, run: self.run.clone(), exact: Some(self.exact.clone()), row };
        let line = serde_json::to_string(&line).map_err(std::io::Error::other);
        line.and_then(|line| self.file.write_all((line + "\n").as_bytes()))
            .map_err(|cause| Error::NoAnswer(format!("{}: {cause}", self.name)))
    }
}
