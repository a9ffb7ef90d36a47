//! The command line.

use std::path::PathBuf;
use std::time::Duration;

use crate::{Axis, Choice, Error, Format, Measure, Model, Options, Search, Solver};
use clap::{Args, Parser, Subcommand};

const EXAMPLES: &str = "\
Examples:
  seldom run model.toml
  seldom run model.toml --measure mttf --measure 'unreliability(8760)' --set lambda=1e-7
  seldom check model.toml --precision 0.5%

Exit status: 0 done; 1 bad input or no answer; 2 bad usage; 3 imprecise answer or failed check.";

/// How often a highly dependable system fails, exactly or by rare-event simulation
#[derive(Parser)]
#[command(name = "seldom", version, after_help = EXAMPLES)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    /// Threads to use; results do not depend on it [default: all cores]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    pub threads: Option<u16>,
}

#[derive(Subcommand)]
pub enum Command {
    /// Evaluate measures
    Run(Evaluation),
    /// Simulate and solve exactly, and show whether they agree
    Check(Evaluation),
    /// Evaluate measures over a grid of parameter values
    Sweep {
        #[command(flatten)]
        evaluation: Evaluation,
        /// A parameter and its values: 1,2,5 or 1..10 or 0..1:5 or 1e-9..1e-3:7:log (repeats)
        #[arg(long, value_name = "NAME=RANGE", required = true)]
        over: Vec<Axis>,
        /// Add each finished row to this file, and skip the rows that it already has
        #[arg(long, value_name = "FILE")]
        journal: Option<PathBuf>,
    },
    /// Find the best of the designs that the file's `[optimize]` table describes
    Optimize {
        #[command(flatten)]
        evaluation: Evaluation,
        /// auto, exhaustive or rel-opt
        #[arg(long, value_name = "NAME", default_value = "auto", value_parser = search)]
        search: Search,
        /// For rel-opt: the length of the walk [default: 100000]
        #[arg(long, value_name = "N", value_parser = count)]
        iterations: Option<usize>,
    },
    /// Write the model in another format, on standard output
    Export {
        #[command(flatten)]
        input: Input,
        /// toml, pnml, jani, dot, states (a Graphviz picture of the states) or mtx
        #[arg(long, value_name = "FORMAT", value_parser = format)]
        format: Format,
        /// A measure to export, in place of the file's (repeats)
        #[arg(long, short, value_name = "M")]
        measure: Vec<String>,
    },
    /// List the methods and what each suits
    Methods,
    /// Show what was read: size, parameters, measures, warnings
    Info {
        #[command(flatten)]
        input: Input,
        /// Explore up to this many states
        #[arg(long, value_name = "N", value_parser = count)]
        max_states: Option<usize>,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
}

#[derive(Args)]
pub struct Input {
    /// The model file
    pub file: PathBuf,
    /// Override a parameter; those defined from it follow (repeats)
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    set: Vec<(String, String)>,
    /// Replace the condition under which the system is down
    #[arg(long, value_name = "EXPR")]
    down: Option<String>,
    /// Pick one net of a file that holds several
    #[arg(long, value_name = "NAME")]
    net: Option<String>,
    /// A network's terminals, by id or label, or `all`
    #[arg(long, value_name = "A,B,..", value_delimiter = ',')]
    terminals: Vec<String>,
    /// The failure probability of each link that has none of its own
    #[arg(long, value_name = "Q", allow_hyphen_values = true)]
    link_failure: Option<String>,
    /// The same for each node that is not a terminal
    #[arg(long, value_name = "Q", allow_hyphen_values = true)]
    node_failure: Option<String>,
}

#[derive(Args)]
pub struct Evaluation {
    #[command(flatten)]
    pub input: Input,
    /// A measure to evaluate, in place of the file's (repeats)
    #[arg(long, short, value_name = "M")]
    pub measure: Vec<String>,
    /// auto, exact, simulate, or an estimator's name
    #[arg(long, value_name = "NAME", default_value = "auto")]
    method: Choice,
    /// The relative half-width to reach, such as 0.01 or 1%
    #[arg(long, value_name = "P", default_value = "0.01", value_parser = share)]
    precision: f64,
    /// The confidence level of intervals
    #[arg(long, value_name = "C", default_value = "0.95", value_parser = share)]
    confidence: f64,
    /// Draw this many samples, whatever the precision
    #[arg(long, value_name = "N", value_parser = count)]
    samples: Option<usize>,
    /// The time for each measure [default: 120 for a simulation to a precision]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    max_time: Option<Duration>,
    /// The random seed
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Show a network's likeliest cuts and most critical components, however large it is
    #[arg(long)]
    explain: bool,
    #[command(flatten)]
    pub destination: Destination,
    #[command(flatten)]
    expert: Expert,
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct Destination {
    /// Print JSON, alone on standard output
    #[arg(long)]
    pub json: bool,
    /// Print CSV
    #[arg(long, conflicts_with = "json")]
    pub csv: bool,
    /// Print Markdown
    #[arg(long, conflicts_with_all = ["json", "csv"])]
    pub markdown: bool,
    /// Also write a self-contained page, with plots
    #[arg(long, value_name = "FILE.html", value_parser = page)]
    pub report: Option<PathBuf>,
}

#[derive(Args)]
#[command(next_help_heading = "Tuning (never needed)")]
struct Expert {
    /// The most states of an exact solution [default: what memory allows]
    #[arg(long, value_name = "N", value_parser = count)]
    max_states: Option<usize>,
    /// auto, gth, elimination, gauss-seidel, sor=FACTOR, power or aggregation
    #[arg(long, value_name = "NAME", default_value = "auto", value_parser = solver)]
    solver: Solver,
    /// An importance function for splitting and zero-variance
    #[arg(long, value_name = "EXPR")]
    importance: Option<String>,
    /// For given-rates: a transition's sampling rate (repeats)
    #[arg(long, value_name = "TRANSITION=RATE", value_parser = sampling_rate)]
    sampling_rate: Vec<(String, f64)>,
    /// For failure biasing: the failures' share of each step [default: 0.5]
    #[arg(long, value_name = "P", value_parser = share)]
    failure_share: Option<f64>,
    /// For cross-entropy: each, common, or groups of transitions such as 'a,b;unit1.*'
    #[arg(long, value_name = "GROUPS")]
    groups: Option<String>,
    /// For cross-entropy: tune every exponential transition, not only the failures
    #[arg(long)]
    tune_all: bool,
    /// For cross-entropy: the stages over which rarity is restored
    #[arg(long, value_name = "N")]
    stages: Option<usize>,
}

impl Input {
    pub fn load(&self) -> Result<Model, Error> {
        let mut model = Model::load_net(&self.file, self.net.as_deref())?;
        self.set.iter().try_for_each(|(name, value)| model.set(name, value))?;
        self.down.iter().try_for_each(|down| model.set_down(down))?;
        self.link_failure.iter().try_for_each(|probability| model.set_link_failure(probability))?;
        self.node_failure.iter().try_for_each(|probability| model.set_node_failure(probability))?;
        if !self.terminals.is_empty() {
            model.set_terminals(self.terminals.iter().map(String::as_str))?;
        }
        Ok(model)
    }
}

impl Evaluation {
    pub fn measures(&self, model: &Model) -> Result<Vec<Measure>, Error> {
        if self.measure.is_empty() {
            Ok(model.measures())
        } else {
            self.measure.iter().map(|text| text.parse()).collect()
        }
    }

    pub fn options(&self) -> Options {
        let (mut options, expert) = (Options::default(), &self.expert);
        (options.method, options.max_time, options.seed) = (self.method, self.max_time, self.seed);
        (options.goal.precision, options.goal.confidence) = (self.precision, self.confidence);
        options.goal.samples = self.samples.map(|samples| samples as u64);
        (options.max_states, options.solver) = (expert.max_states, expert.solver);
        options.explain = self.explain;
        let tuning = &mut options.tuning;
        (tuning.importance, tuning.groups) = (expert.importance.clone(), expert.groups.clone());
        (tuning.failure_share, tuning.stages) = (expert.failure_share, expert.stages);
        tuning.sampling_rates = expert.sampling_rate.clone();
        tuning.tune_all = expert.tune_all;
        options
    }
}

fn number(text: &str) -> Result<f64, String> {
    text.trim()
        .parse()
        .ok()
        .filter(|value: &f64| value.is_finite())
        .ok_or_else(|| "expected a number".to_owned())
}

fn share(text: &str) -> Result<f64, String> {
    let value = text
        .strip_suffix('%')
        .map_or_else(|| number(text), |percent| Ok(number(percent)? / 100.0))?;
    Some(value)
        .filter(|&value| value > 0.0 && value < 1.0)
        .ok_or_else(|| "expected a share between 0 and 1, or a percentage".to_owned())
}

fn count(text: &str) -> Result<usize, String> {
    let whole = Some(number(text)?).filter(|&value| value >= 1.0 && value.fract() == 0.0);
    whole
        .map(|value| value as usize)
        .ok_or_else(|| "expected a positive whole number, such as 5000 or 1e6".to_owned())
}

fn seconds(text: &str) -> Result<Duration, String> {
    let time = Duration::try_from_secs_f64(number(text)?).ok().filter(|time| !time.is_zero());
    time.ok_or_else(|| "expected a positive number of seconds".to_owned())
}

fn assignment(text: &str) -> Result<(String, String), String> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE")?;
    Ok((name.trim().to_owned(), value.to_owned()))
}

fn sampling_rate(text: &str) -> Result<(String, f64), String> {
    assignment(text).and_then(|(name, rate)| Ok((name, number(&rate)?)))
}

/// Checked before a long run, and by its ending, so that a slip never overwrites a model.
fn page(text: &str) -> Result<PathBuf, String> {
    let path = PathBuf::from(text);
    if !path.extension().is_some_and(|ending| {
        ["html", "htm"].iter().any(|known| ending.eq_ignore_ascii_case(known))
    }) {
        return Err("the name must end in .html".to_owned());
    }
    match path.parent().filter(|folder| !folder.as_os_str().is_empty() && !folder.is_dir()) {
        Some(folder) => Err(format!("there is no folder `{}`", folder.display())),
        None => Ok(path),
    }
}

fn search(text: &str) -> Result<Search, String> {
    match text {
        "auto" => Ok(Search::Auto),
        "exhaustive" => Ok(Search::Exhaustive),
        "rel-opt" => Ok(Search::RelOpt),
        _ => Err("expected auto, exhaustive or rel-opt".to_owned()),
    }
}

fn format(text: &str) -> Result<Format, String> {
    Ok(match text {
        "toml" => Format::Toml,
        "pnml" => Format::Pnml,
        "jani" => Format::Jani,
        "dot" => Format::Dot,
        "states" => Format::StateDot,
        "mtx" => Format::MatrixMarket,
        _ => return Err("expected toml, pnml, jani, dot, states or mtx".to_owned()),
    })
}

fn solver(text: &str) -> Result<Solver, String> {
    Ok(match (text, text.strip_prefix("sor=")) {
        ("auto", _) => Solver::Auto,
        ("gth", _) => Solver::Gth,
        ("elimination", _) => Solver::Elimination,
        ("gauss-seidel", _) => Solver::GaussSeidel,
        ("power", _) => Solver::Power,
        ("aggregation", _) => Solver::Aggregation,
        (_, Some(factor)) => Solver::Sor(number(factor)?),
        _ => {
            return Err(
                "expected auto, gth, elimination, gauss-seidel, sor=FACTOR, power or aggregation"
                    .to_owned(),
            );
        }
    })
}
