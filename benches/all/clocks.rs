//! Exact solutions with general delays, from the text of the file to the answer.

use criterion::Criterion;

use crate::parts::solve;
use crate::{CONFIGS, group};

/// Three banks of 15 units with one crew: 11,521 markings.
fn banks(repair: &str) -> String {
    format!(
        "kind = 'system'\nup = 'a >= 11 and b + c >= 24'\ncrews.fitter = {{ size = 1 }}
        defaults = {{ count = 15, crew = 'fitter', repair = '{repair}' }}
        components = {{ a.rate = 1e-4, b.rate = 2e-4, c.rate = 5e-5 }}"
    )
}

/// Two queues in tandem: 10,000 markings.
fn tandem(service: &str) -> String {
    format!(
        "kind = 'petri'\ndown = 'first + second >= 100'\nplaces = {{ first = 0, second = 0 }}\n[transitions]
        arrive = {{ to = ['first'], guard = 'first < 99', rate = 0.08 }}
        pass = {{ from = ['first'], to = ['second'], guard = 'second < 99', rate = 0.15 }}
        serve = {{ from = ['second'], delay = '{service}' }}"
    )
}

/// Three banks of five units, with hidden failures and one crew: 9,261 markings.
const TESTED_BANKS: &str = "kind = 'system'\nup = 'a + b + c >= 11'\ncrews.fitter = { size = 1, discipline = 'shared' }
    defaults = { count = 5, crew = 'fitter', mttr = 8, hidden = 0.3, inspection = 'deterministic(8760)' }
    components = { a = { rate = 1e-5, inspection = 'deterministic(4380)' }, b.rate = 2e-5, c.rate = 5e-6 }";

/// Their common cycle is six years.
const TWO_CALENDARS: &str = "kind = 'system'\nup = 'a or b'\ndefaults = { hidden = 1, mttr = 8 }
    components.a = { rate = 1e-6, inspection = 'deterministic(720)' }
    components.b = { rate = 2e-6, inspection = 'deterministic(8760)' }";

pub fn general_delays(criterion: &mut Criterion) {
    let mut group = group(criterion, "clocks");
    let file =
        |name: &str| std::fs::read_to_string(format!("{CONFIGS}/petri/{name}.toml")).unwrap();
    let mut models = vec![
        ("fixed repair".to_owned(), file("fixed_repair")),
        ("age replacement".to_owned(), file("age_replacement")),
        ("two calendars".to_owned(), TWO_CALENDARS.to_owned()),
        ("tested banks".to_owned(), TESTED_BANKS.to_owned()),
    ];
    for (name, law) in
        [("fixed", "deterministic(8)"), ("lognormal", "lognormal(mean = 8, sd = 12)")]
    {
        models.extend([
            (format!("banks, {name}"), banks(law)),
            (format!("tandem, {name}"), tandem(law)),
        ]);
    }
    for (name, text) in models {
        group.bench_function(name, |bencher| bencher.iter(|| solve(&text, "unavailability")));
    }
}
