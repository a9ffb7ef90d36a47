//! The command line.

use std::path::PathBuf;
use std::time::Duration;

use crate::engine::{Choice, Options};
use crate::error::Error;
use crate::measure::Measure;
use crate::model::{Model, ReadOptions};
use crate::study::{Axis, Format, Search};
use clap::{Args, Parser, Subcommand, ValueHint};
use seldom_solve::Solver;

use super::examples;
use super::starter::Starter;
use super::values::{
    assignment, count, format, page, sampling_rate, search, seconds, share, solver,
};

/// How often a highly dependable system fails, exactly or by rare-event simulation
#[derive(Parser)]
#[command(name = "seldom", version, after_help = examples::SELDOM)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    /// Threads to use; results do not depend on it [default: all cores]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    pub threads: Option<u16>,
}

#[derive(Subcommand)]
pub enum Command {
    /// Write a commented model to start from
    #[command(after_help = examples::NEW)]
    New {
        /// The kind of model
        #[arg(value_parser = Starter::parser())]
        kind: Starter,
        /// The file to create; one that exists is left alone [default: standard output]
        #[arg(value_hint = ValueHint::FilePath)]
        file: Option<PathBuf>,
    },
    /// Evaluate measures
    #[command(after_help = examples::run())]
    Run(Evaluation),
    /// Simulate and solve exactly, and show whether they agree
    #[command(after_help = examples::CHECK)]
    Check(Evaluation),
    /// Evaluate measures over a grid of parameter values
    #[command(after_help = examples::SWEEP)]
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
    #[command(after_help = examples::OPTIMIZE)]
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
    #[command(after_help = examples::EXPORT)]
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
    /// Write a shell's completion script on standard output
    #[command(after_help = examples::COMPLETIONS)]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Show what was read: size, parameters, measures, warnings
    #[command(after_help = examples::INFO)]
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
    #[arg(value_hint = ValueHint::FilePath, help = examples::model_file())]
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
    #[arg(long, value_name = "A,B,..")]
    terminals: Vec<String>,
    /// Read a directed graph as if each link worked both ways
    #[arg(long)]
    undirected: bool,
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
    /// auto, exact, simulate, or a name from `seldom methods`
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
    /// Show the likeliest minimal cuts and the most critical components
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
        let reading = ReadOptions { net: self.net.clone(), undirected: self.undirected };
        let mut model = Model::load_with(&self.file, &reading)?;
        self.set.iter().try_for_each(|(name, value)| model.set(name, value))?;
        self.down.iter().try_for_each(|down| model.set_down(down))?;
        self.link_failure.iter().try_for_each(|probability| model.set_link_failure(probability))?;
        self.node_failure.iter().try_for_each(|probability| model.set_node_failure(probability))?;
        if !self.terminals.is_empty() {
            model.set_terminal_list(&self.terminals.join(","))?;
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
        let mut options = Options::default();
        let expert = &self.expert;
        options.method = self.method;
        options.max_time = self.max_time;
        options.seed = self.seed;
        options.goal.precision = self.precision;
        options.goal.confidence = self.confidence;
        options.goal.samples = self.samples.map(|samples| samples as u64);
        options.max_states = expert.max_states;
        options.solver = expert.solver;
        options.explain = self.explain;
        let tuning = &mut options.tuning;
        tuning.importance = expert.importance.clone();
        tuning.groups = expert.groups.clone();
        tuning.failure_share = expert.failure_share;
        tuning.stages = expert.stages;
        tuning.sampling_rates = expert.sampling_rate.clone();
        tuning.tune_all = expert.tune_all;
        options
    }
}
