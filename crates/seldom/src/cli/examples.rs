//! The examples that end each command's help.

use crate::measure::{Definition, MEASURES};
use crate::model::KINDS;

pub const SELDOM: &str = "\
Examples:
  seldom new system model.toml
  seldom run model.toml
  seldom check model.toml --report report.html

Exit status: 0 done; 1 bad input or no answer; 2 bad usage; 3 imprecise answer or failed check.";

pub const NEW: &str = "\
Examples:
  seldom new petri net.toml
  seldom new network backbone.toml";

const RUN: &str = "\
Examples:
  seldom run model.toml -m mttf -m 'unreliability(8760)' --set pumps=4
  seldom run model.toml --method simulate --precision 5% --json
  seldom run backbone.toml --terminals west,east --link-failure 1e-6";

/// The examples of `run`, and every measure.
pub fn run() -> String {
    let entry = |measure: &Definition| {
        let forms: Vec<String> = measure.names().map(|name| measure.form(name)).collect();
        format!("\n  {}\n      {}", forms.join(", "), measure.help)
    };
    format!("{RUN}\n\nMeasures:{}", MEASURES.iter().map(entry).collect::<String>())
}

pub fn model_file() -> String {
    let others = KINDS.iter().flat_map(|kind| kind.formats).map(|format| format.name);
    format!("The model: TOML, {}", others.collect::<Vec<_>>().join(", "))
}

pub const CHECK: &str = "\
Examples:
  seldom check model.toml --precision 2%
  seldom check net.toml -m unavailability --method cross-entropy";

pub const SWEEP: &str = "\
Examples:
  seldom sweep model.toml --over pumps=2..5 --over pump_mttf=1e3..1e6:4:log --csv
  seldom sweep model.toml --over t=24,720,8760 -m 'unreliability(t)' --journal rows.jsonl";

pub const OPTIMIZE: &str = "\
Examples:
  seldom optimize design.toml --report designs.html

The file needs a table such as:
  [optimize]
  minimize = \"unavailability\"
  variables = { pumps = [2, 7] }
  cost = \"10 * pumps\"
  budget = 50";

pub const EXPORT: &str = "\
Examples:
  seldom export model.toml --format pnml > model.pnml
  seldom export net.toml --format states > states.dot";

pub const INFO: &str = "\
Examples:
  seldom info model.toml --set pumps=6";

pub const COMPLETIONS: &str = "\
Examples:
  seldom completions bash > seldom.bash
  seldom completions zsh > _seldom";
