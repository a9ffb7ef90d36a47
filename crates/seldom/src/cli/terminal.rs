//! The progress bar, Ctrl-C and standard output.

use std::fmt::Display;
use std::io::{ErrorKind, Write};
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;

use crate::engine::{Options, Progress};

/// More than any terminal has columns, so that the bar moves smoothly.
const STEPS: f64 = 1000.0;

/// The shell's exit status for a process that Ctrl-C killed.
const KILLED: i32 = 130;

/// Shows progress on standard error, if that is a terminal, until it is dropped.
pub struct Terminal(ProgressBar);

impl Terminal {
    /// The first Ctrl-C stops the run, which then reports what it has. A second one exits.
    pub fn attach(options: &mut Options) -> Result<Self> {
        let cancel = options.cancel.clone();
        ctrlc::set_handler(move || {
            if cancel.is_cancelled() { std::process::exit(KILLED) } else { cancel.cancel() }
        })?;
        let bar = ProgressBar::new(STEPS as u64);
        if !bar.is_hidden() {
            bar.set_style(
                ProgressStyle::with_template("{elapsed:>4} [{bar:24}] {wide_msg}")?
                    .progress_chars("=> "),
            );
            bar.set_message("preparing");
            bar.enable_steady_tick(Duration::from_millis(200));
            let shown = bar.clone();
            options.progress =
                Some(Arc::new(move |Progress { measure, value, precision, done, .. }| {
                    shown.set_position((STEPS * done) as u64);
                    shown.set_message(format!(
                        "{measure} = {value:.3e} +- {:.2}%",
                        100.0 * precision
                    ));
                }));
        }
        Ok(Self(bar))
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}

/// Prints a document as text or as JSON.
pub fn print(document: &(impl Display + Serialize), json: bool) -> Result<()> {
    write(&if json { serde_json::to_string_pretty(document)? + "\n" } else { document.to_string() })
}

/// Writes to standard output. A reader that has left, as `head` does, is no error.
pub fn write(text: &str) -> Result<()> {
    match std::io::stdout().lock().write_all(text.as_bytes()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(()),
    }
}
