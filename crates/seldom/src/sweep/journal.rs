//! The file of finished rows: JSON Lines, only ever added to.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::{Point, Row};
use crate::recipe::Recipe;
use crate::{Error, Measure, Model, Options};

const FORMAT: u32 = 1;

/// How every line starts, even one that a kill cut short.
const LINE_START: &[u8] = b"{\"format\":";

#[derive(Serialize, Deserialize)]
struct Line {
    format: u32,
    /// A digest of the model and of the settings that decide the results.
    run: String,
    row: Row,
}

pub(super) struct Journal {
    file: File,
    name: String,
    run: String,
    rows: BTreeMap<(String, String), Row>,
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
            rows: BTreeMap::new(),
        };
        for text in bytes.split(|&byte| byte == b'\n').filter(|text| !text.is_empty()) {
            match serde_json::from_slice::<Line>(text) {
                Ok(line) if line.format != FORMAT => {
                    return Err(refuse(&format!(
                        "this release reads format {FORMAT}, not {}",
                        line.format
                    )));
                }
                Ok(line) if line.run == journal.run => journal.remember(line.row),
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
    fn remember(&mut self, row: Row) {
        if row.answer.status() == crate::Status::Done {
            self.rows.insert(key(&row.at, &row.answer.measure), row);
        }
    }

    pub fn find(&self, at: &Point, measure: &Measure) -> Option<&Row> {
        self.rows.get(&key(at, &measure.to_string()))
    }

    pub fn add(&mut self, row: Row) -> Result<(), Error> {
        let line = serde_json::to_string(&Line { format: FORMAT, run: self.run.clone(), row })
            .map_err(std::io::Error::other);
        line.and_then(|line| self.file.write_all((line + "\n").as_bytes()))
            .map_err(|cause| Error::NoAnswer(format!("{}: {cause}", self.name)))
    }
}
