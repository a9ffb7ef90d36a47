//! Events and samples a second.

use std::cell::LazyCell;
use std::time::{Duration, Instant};

use criterion::{Bencher, Criterion, Throughput};
use seldom::{Answer, Model, Options};
use seldom_core::internal::{Limit, Path, Plain, Scores, Timekeeping};
use seldom_core::{Quantity, Question, Stream, Work};
use seldom_petri::{CompiledNet, Condition};

use crate::{CONFIGS, group, net};

/// One long plain path, scored for its unavailability.
pub fn simulators(criterion: &mut Criterion) {
    for (name, file, sizes) in [
        ("ctmc", "components", &[10, 100, 1000, 5000][..]),
        ("gsmp", "weibull_bank", &[10, 100, 1000]),
    ] {
        let mut group = group(criterion, name);
        group.throughput(Throughput::Elements(1));
        for &units in sizes {
            let (compiled, net) = net(file, &[("units", units), ("fatal", units / 2)]);
            let down = compiled.condition(net.down.as_ref().unwrap()).unwrap();
            group.bench_function(format!("{} transitions", 2 * units), |bencher| {
                walk(bencher, &compiled, &down, 1e4 / f64::from(units))
            });
        }
    }
}

/// Pairs in series of unlike components with general delays. Their one crew is busy a fifth of the time.
fn plant(units: u32) -> String {
    let life =
        |unit: u32| format!("u{unit}.life = 'weibull(shape = 2, scale = {})'\n", 1000 + unit);
    let pairs = (0..units).step_by(2).map(|unit| format!("(u{unit} or u{})", unit + 1));
    format!(
        "kind = 'system'\nup = '{0}'\ncrews.fitter.size = 1
        defaults = {{ crew = 'fitter', repair = 'lognormal(mean = {1}, sd = {1})' }}
        [components]\n{2}",
        Vec::from_iter(pairs).join(" and "),
        200.0 / f64::from(units),
        String::from_iter((0..units).map(life))
    )
}

const PLANT_SIZES: [u32; 3] = [20, 200, 2000];

pub fn shared_crew(criterion: &mut Criterion) {
    let mut group = group(criterion, "shared crew");
    group.throughput(Throughput::Elements(1));
    for units in PLANT_SIZES {
        let net = seldom_system::System::from_toml(&plant(units)).unwrap().net().unwrap();
        let compiled = net.compile().unwrap();
        let down = compiled.condition(net.down.as_ref().unwrap()).unwrap();
        group.bench_function(format!("{units} clocks"), |bencher| {
            walk(bencher, &compiled, &down, 1e5 / f64::from(units))
        });
    }
}

/// The same plants by `failure-modes`, whose count of events includes its copies and its looks at the guide.
pub fn steered_plants(criterion: &mut Criterion) {
    let mut group = group(criterion, "steered plant");
    group.throughput(Throughput::Elements(1000));
    for units in PLANT_SIZES {
        let model = Model::from_text("plant.toml", &plant(units)).unwrap();
        let samples = u64::from(20_000 / units).max(30);
        let once =
            LazyCell::new(|| marginal(&model, "failure-modes", samples, |answer| answer.events));
        group.bench_function(format!("{units} clocks"), |bencher| {
            bencher.iter_custom(|thousands| once.mul_f64(thousands as f64))
        });
    }
}

/// Times the events of one path, which goes on by `step` at a time.
fn walk(bencher: &mut Bencher<'_>, net: &CompiledNet, down: &Condition, step: f64) {
    let mut work = Work::new(Stream::new(1, 0, 0));
    let question = Question::new(net, down, Quantity::LongRun);
    let mut path = Path::start(&question, Timekeeping::Sampled, &mut work.stream).unwrap();
    bencher.iter_custom(|events| {
        let started = Instant::now();
        let first = work.events();
        while work.events() < first + events {
            let limit = Limit::Time(path.time() + step);
            path.walk(limit, &mut Plain, &mut work, &mut Scores::default()).unwrap();
        }
        started.elapsed().mul_f64(events as f64 / (work.events() - first) as f64)
    });
}

type Count = fn(&Answer) -> Option<u64>;

/// The time for each unit of `count`, from two runs whose difference leaves the pilots out.
fn marginal(model: &Model, method: &str, samples: u64, count: Count) -> Duration {
    let [short, long] = [samples / 10, samples].map(|samples| {
        let mut options = Options::default();
        options.method = method.parse().unwrap();
        options.goal.samples = Some(samples);
        seldom::run(model, &model.measures()[..1], &options).unwrap().results.remove(0)
    });
    Duration::from_secs_f64(
        1e3 * (long.seconds - short.seconds).max(1e-9)
            / (count(&long).unwrap_or_else(|| panic!("{long:?}"))
                - count(&short).unwrap_or_else(|| panic!("{short:?}"))) as f64,
    )
}

/// Plain and importance-sampled events on the same nets, and samples of networks.
pub fn estimators(criterion: &mut Criterion) {
    let (events, samples): (Count, Count) = (|answer| answer.events, |answer| answer.samples);
    let sampled = &[("crude", 200_000), ("zero-variance", 50_000), ("cross-entropy", 50_000)][..];
    let networks = &[
        ("crude", 200_000),
        ("geometric", 200_000),
        ("permutation", 50_000),
        ("zero-variance", 200_000),
    ][..];
    for (name, file, setting, methods, count) in [
        ("event of a unit", "petri/two_of_three", ("lambda", "1e-3"), sampled, events),
        (
            "event of a computer",
            "system/computing_system",
            ("disk_mttf", "2000"),
            &[
                ("crude", 500_000),
                ("zero-variance", 100_000),
                ("balanced-failure-biasing", 100_000),
            ],
            events,
        ),
        (
            "event of four units",
            "petri/modules",
            ("lambda", "3e-3"),
            &[("crude", 5000), ("zero-variance", 3000), ("failure-modes", 3000)],
            events,
        ),
        ("sample of a network", "network/dodecahedron", ("eps", "0.1"), networks, samples),
    ] {
        let mut model = Model::load(format!("{CONFIGS}/{file}.toml")).unwrap();
        model.set(setting.0, setting.1).unwrap();
        let mut group = group(criterion, name);
        group.throughput(Throughput::Elements(1000));
        for &(method, size) in methods {
            // Criterion is told the time of so many thousands, but one run finds it, however many are asked for.
            group.bench_function(method, |bencher| {
                bencher.iter_custom(|thousands| {
                    marginal(&model, method, size, count).mul_f64(thousands as f64)
                })
            });
        }
    }
}
