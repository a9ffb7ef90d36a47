//! What the tests share.

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use proptest::test_runner::{Config, RngSeed};
use seldom::{Answer, Experiment, Model, Options, Suite};

pub fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

/// A file in `configs/`, followed by settings: `petri/ladder.toml top=20`.
pub fn config(spec: &str) -> Model {
    let mut words = spec.split(' ');
    let mut model = Model::load(root().join("configs").join(words.next().unwrap())).unwrap();
    words
        .map(|setting| setting.split_once('=').unwrap())
        .for_each(|(name, value)| model.set(name, value).unwrap());
    model
}

pub fn model(text: &str) -> Model {
    Model::from_text("model.toml", text).unwrap_or_else(|error| panic!("{error}"))
}

pub fn net(body: &str) -> Model {
    model(&format!("kind = 'petri'\n{body}"))
}

pub fn system(body: &str) -> Model {
    model(&format!("kind = 'system'\n{body}"))
}

pub fn options(method: &str, precision: f64) -> Options {
    let mut options = Options::default();
    options.method = method.parse().unwrap();
    options.goal.precision = precision;
    // Generous, so that a slow machine gets the same digits.
    options.max_time = Some(std::time::Duration::from_secs(100));
    options
}

/// For a run that ends after so many samples, where a warning would keep it going.
pub fn options_for_samples(method: &str, precision: f64, samples: u64) -> Options {
    let mut options = options(method, precision);
    options.goal.samples = Some(samples);
    options
}

pub fn answer(model: &Model, measure: &str, options: &Options) -> Answer {
    let report = seldom::run(model, &[measure.parse().unwrap()], options);
    report.unwrap_or_else(|error| panic!("{error}")).results.remove(0)
}

#[track_caller]
pub fn exact(model: &Model, measure: &str) -> f64 {
    let answer = answer(model, measure, &options("exact", 0.01));
    answer.number().unwrap_or_else(|| panic!("{measure}: {:?}", answer.error))
}

pub fn refusal(model: &Model, measure: &str, method: &str) -> String {
    match seldom::run(model, &[measure.parse().unwrap()], &options(method, 0.1)) {
        Ok(mut report) => {
            report.results.remove(0).error.unwrap_or_else(|| panic!("{measure} was answered"))
        }
        Err(error) => error.to_string(),
    }
}

#[track_caller]
pub fn assert_close(found: f64, truth: f64) {
    assert!((found / truth - 1.0).abs() < 1e-6, "{found:e}, not {truth:e}");
}

#[track_caller]
pub fn assert_says(message: &str, parts: &[&str]) {
    assert!(parts.iter().all(|part| message.contains(part)), "{parts:?} not in: {message}");
}

/// The answer is as precise as asked and within two half-widths, about four standard errors, of `truth`.
#[track_caller]
pub fn assert_holds(answer: &Answer, truth: f64) {
    assert!(answer.error.is_none() && !answer.imprecise, "{answer:#?}");
    let gap = (answer.value.unwrap() - truth).abs();
    assert!(gap <= 2.0 * answer.diagnostics.unwrap().half_width, "not {truth:e}: {answer:#?}");
}

#[track_caller]
pub fn assert_estimates(
    model: &Model,
    measure: &str,
    method: &str,
    precision: f64,
    truth: f64,
) -> Answer {
    let answer = answer(model, measure, &options(method, precision));
    assert_holds(&answer, truth);
    answer
}

#[track_caller]
pub fn assert_matches_exact(model: &Model, measure: &str, method: &str, precision: f64) -> Answer {
    assert_estimates(model, measure, method, precision, exact(model, measure))
}

/// `P(Binomial(n, p) >= least)`.
pub fn binomial_tail(n: i32, p: f64, least: i32) -> f64 {
    let choose = |k: i32| (0..k).map(|i| f64::from(n - i) / f64::from(i + 1)).product::<f64>();
    (least..=n).map(|k| choose(k) * p.powi(k) * (1.0 - p).powi(n - k)).sum()
}

pub fn seeded(cases: u32) -> Config {
    Config {
        rng_seed: RngSeed::Fixed(1),
        cases,
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Config::default()
    }
}

pub fn command() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_seldom-under-test"));
    command.current_dir(root());
    command
}

/// What a command did.
#[derive(Debug)]
pub struct Ran {
    pub status: Option<i32>,
    pub out: String,
    pub errors: String,
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self { status: output.status.code(), out: text(output.stdout), errors: text(output.stderr) }
    }
}

impl Ran {
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.out).unwrap_or_else(|_| panic!("{self:?}"))
    }
}

/// Runs the command with arguments that are separated by spaces.
pub fn seldom(arguments: &str) -> Ran {
    command().args(arguments.split(' ')).output().unwrap().into()
}

/// Runs the command on a file with these contents, which stands for `{}` in the arguments.
pub fn seldom_on(name: &str, contents: impl AsRef<[u8]>, arguments: &str) -> Ran {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(name), contents).unwrap();
    command()
        .current_dir(&folder)
        .args(arguments.replace("{}", name).split(' '))
        .output()
        .unwrap()
        .into()
}

/// The unavailability of `modules.toml`, whose units are independent.
pub fn units_in_series(units: usize, lambda: f64) -> f64 {
    let ln_availability = |&(stress, rate): &(f64, f64)| {
        let spec = format!(
            "petri/two_of_three.toml lambda={stress}*{lambda:e} ccf={stress}*{lambda:e}^2 restore_rate={rate}"
        );
        (-exact(&config(&spec), "unavailability")).ln_1p()
    };
    -[(1.0, 4.0), (1.3, 3.0), (1.5, 3.5), (0.5, 5.0)][..units]
        .iter()
        .map(ln_availability)
        .sum::<f64>()
        .exp_m1()
}

/// Every file under a folder of the checkout.
pub fn files_in(folder: impl AsRef<Path>) -> Vec<PathBuf> {
    let entries =
        std::fs::read_dir(root().join(folder)).unwrap().map(|entry| entry.unwrap().path());
    let mut files: Vec<PathBuf> =
        entries.flat_map(|path| if path.is_dir() { files_in(path) } else { vec![path] }).collect();
    files.sort();
    assert!(!files.is_empty());
    files
}

/// Runs a suite on threads of its own. It times crude simulation, which another test's run would hold up.
pub fn experiment(suite: &Suite) -> Experiment {
    let pool = rayon::ThreadPoolBuilder::new().build().unwrap();
    pool.install(|| suite.run(&Options::default(), None)).unwrap_or_else(|error| panic!("{error}"))
}

/// Every row has an exact value, and an answer within four standard errors and a fifth of it.
pub fn assert_suite_runs(file: &Path) {
    let mut suite = Suite::load(file).unwrap_or_else(|error| panic!("{error}"));
    suite.loosen(0.1);
    let experiment = experiment(&suite);
    assert!(!experiment.cases.is_empty());
    for trial in experiment.cases.iter().flat_map(|case| &case.results) {
        let ratio = trial.answer.value.zip(trial.exact_value).map(|(value, exact)| value / exact);
        let is_near = ratio.is_some_and(|ratio| (ratio - 1.0).abs() < 0.2);
        assert!(is_near && !trial.misses_exact(), "{file:?}: {trial:#?}");
    }
}

/// All that a run of one measure warns of, on one line.
pub fn warnings(model: &Model, measure: &str) -> String {
    let mut report = seldom::run(model, &[measure.parse().unwrap()], &Options::default()).unwrap();
    [report.results.remove(0).warnings, report.warnings].concat().join(" | ")
}
