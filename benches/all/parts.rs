//! Whole plants, from the text of the file to the answer.

use criterion::{Criterion, Throughput};
use seldom::{Model, Options};

use crate::{CONFIGS, group};

/// Areas in series, each a bridge of five unlike components.
fn plant(
    components: usize,
    unit: impl Fn(usize, f64) -> String,
    supports: bool,
    rest: &str,
) -> String {
    let area = |area: usize| {
        let [a, b, c, d, e] = [0, 1, 2, 3, 4].map(|index| format!("u{}", 5 * area + index));
        let [left, right] = [0, 1].map(|side| {
            if supports { format!("bus{}", 2 * (area % 2) + side + 1) } else { "1".into() }
        });
        format!(
            "({a} and {left} and ({b} or {e} and {d}) or {c} and {right} and ({d} or {e} and {b}))"
        )
    };
    let areas = Vec::from_iter((0..components / 5).map(area)).join(" and ");
    let units = (0..components)
        .map(|index| format!("u{index} = {{ {} }}\n", unit(index / 5, 1e4 + 7.0 * index as f64)));
    format!(
        "kind = 'system'\nup = '{areas}'\n[components]\nbus = {{ copies = 4, {} }}\n{}{rest}",
        unit(0, 1e6),
        String::from_iter(units)
    )
}

pub fn solve(text: &str, measure: &str) {
    let model = Model::from_text("plant", text).unwrap();
    assert!(
        seldom::run(&model, &[measure.parse().unwrap()], &Options::default()).unwrap().results[0]
            .exact
    );
}

pub fn plants(criterion: &mut Criterion) {
    let mut group = group(criterion, "parts");
    for size in [1500, 6000] {
        let life = |life| format!("life = 'weibull(shape = 2, scale = {life})'");
        let wearing = plant(
            size,
            |_, mean| life(mean) + ", repair = 'lognormal(mean = 8, sd = 8)'",
            true,
            "",
        );
        let unrepaired = plant(size, |_, mean| life(mean), true, "");
        let crews = (0..size / 5).map(|area| format!("[crews.c{area}]\ndiscipline = 'shared'\n"));
        let fitted = plant(
            size,
            |area, mean| format!("mttf = {mean}, mttr = 8, crew = 'c{area}'"),
            false,
            &String::from_iter(crews),
        );
        group.throughput(Throughput::Elements(size as u64));
        for (name, text, measure) in [
            ("wearing", &wearing, "mtbf"),
            ("unrepaired", &unrepaired, "unreliability(100)"),
            ("area crews", &fitted, "unavailability"),
            ("area crews", &fitted, "mttf"),
        ] {
            group.bench_function(format!("{name}, {measure}/{size}"), |bencher| {
                bencher.iter(|| solve(text, measure))
            });
        }
    }
    let modules = std::fs::read_to_string(format!("{CONFIGS}/petri/modules.toml")).unwrap();
    group.throughput(Throughput::Elements(4));
    group.bench_function("modules", |bencher| bencher.iter(|| solve(&modules, "unavailability")));
}
