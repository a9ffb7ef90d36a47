//! Results as text, Markdown, CSV and HTML. Each kind of result says what it holds, once, and each
//! format lays that out.

mod experiment;
mod html;
mod info;
mod numbers;
mod optimum;
mod plot;
mod report;
mod scale;
mod sweep;
mod table;

use std::fmt::{self, Display, Formatter};

use plot::Plot;
use seldom_input::text::{figure, printable};
use serde::Serialize;
use table::{Table, markdown_text};

use crate::engine::Status;

/// A result that can be written out. [`Display`] gives plain text, and [`Serialize`] the JSON document.
///
/// Names from a model stay text in every format: never markup, a formula or a terminal command.
pub trait Output: Display + Serialize + Contents {
    /// The worst of its parts.
    fn status(&self) -> Status;

    /// One line for each result, with every digit.
    fn to_csv(&self) -> String {
        self.records().to_csv()
    }

    /// A heading, tables and warnings.
    fn to_markdown(&self) -> String {
        let mut parts = vec![format!("# {}\n", markdown_text(self.title()))];
        parts.extend(self.introduction().map(|text| markdown_text(text) + "\n"));
        parts.extend(self.tables().iter().map(Table::to_markdown));
        let cautions = self.errors().into_iter().chain(self.warnings());
        parts.extend(cautions.map(|text| format!("**Warning:** {}\n", markdown_text(&text))));
        parts.join("\n")
    }

    /// One self-contained page, with no scripts. `command` is shown as the way to reproduce it.
    fn to_html(&self, command: &str) -> String {
        html::page(self, command)
    }

    /// The plots of that page: each one's title and SVG text.
    fn to_svg(&self) -> Vec<(String, String)> {
        self.plots().iter().filter_map(|plot| Some((plot.title.clone(), plot.to_svg()?))).collect()
    }
}

/// What a result holds. It cannot be named outside this crate, so [`Output`] may gain methods.
pub trait Contents {
    fn title(&self) -> &str;
    fn seed(&self) -> u64;
    fn verdict(&self) -> Verdict;
    fn tables(&self) -> Vec<Table>;
    /// The one table of the CSV form.
    fn records(&self) -> Table;
    fn plots(&self) -> Vec<Plot>;
    fn warnings(&self) -> Vec<String>;

    fn introduction(&self) -> Option<&str> {
        None
    }

    /// Why some measures have no answer.
    fn errors(&self) -> Vec<String> {
        Vec::new()
    }

    fn has_only_errors(&self) -> bool {
        false
    }

    /// How the answers were found: headings, each with its sentences.
    fn remarks(&self) -> Vec<(String, Vec<String>)> {
        Vec::new()
    }

    /// The inputs, which only the page repeats.
    fn inputs(&self) -> Option<Table> {
        None
    }
}

/// What a reader should know first.
pub struct Verdict {
    pub sentence: String,
    pub headlines: Vec<Headline>,
}

pub struct Headline {
    pub label: String,
    pub value: String,
    pub details: Vec<String>,
}

fn write_text(contents: &impl Contents, f: &mut Formatter<'_>) -> fmt::Result {
    writeln!(f, "{}", printable(contents.title()))?;
    contents.tables().iter().try_for_each(|table| write!(f, "\n{table}"))?;
    for (heading, sentences) in contents.remarks() {
        writeln!(f, "\n{}:", printable(&heading))?;
        sentences.iter().try_for_each(|sentence| writeln!(f, "  {}", printable(sentence)))?;
    }
    write_warnings(&contents.warnings(), f)
}

fn write_warnings(warnings: &[String], f: &mut Formatter<'_>) -> fmt::Result {
    warnings.iter().try_for_each(|warning| writeln!(f, "\nWARNING: {}", printable(warning)))
}
