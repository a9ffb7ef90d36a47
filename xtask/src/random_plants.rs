//! Plants that nobody designed, simulated and set against the exact engines.
//!
//! Their areas are about equally likely to fail, by ways of very unlike depth, so that an easy one could hide a hard one.

use std::fmt::Write;

use anyhow::{Context, Result};
use seldom::{Answer, Model, Options};
use seldom_core::Stream;

/// Half-widths from the truth that no honest interval reaches: about five standard errors.
const WRONG: f64 = 2.5;

/// What decides the exact engine that gives the truth.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// Any laws, and nothing shared: solved by parts.
    Independent,
    /// Exponential laws, with a shared crew, spares and common causes: solved as one chain.
    Coupled,
}

struct Plant {
    kind: Kind,
    stream: Stream,
    components: Vec<String>,
}

impl Plant {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.stream.below(choices.len())]
    }

    /// Evenly on a log scale.
    fn between(&mut self, low: f64, high: f64) -> f64 {
        low * (high / low).powf(self.stream.uniform())
    }

    fn law(&mut self, mean: f64, is_life: bool) -> String {
        match self.stream.below(if self.kind == Kind::Coupled { 1 } else { 4 }) {
            0 => format!("exponential(mean = {mean:e})"),
            1 => format!("weibull(shape = {}, scale = {mean:e})", self.pick(&[0.7, 1.5, 3.0])),
            2 => format!("lognormal(mean = {mean:e}, sd = {:e})", mean * self.between(0.3, 2.0)),
            _ if is_life => format!("uniform(0, {:e})", 2.0 * mean),
            _ => format!("deterministic({mean:e})"),
        }
    }

    /// A bank that is down with about this chance. Returns the condition that it is.
    fn bank(&mut self, chance: f64) -> String {
        let name = format!("u{}", self.components.len());
        let fatal = self.pick(&[1, 1, 2, 3]);
        let count = fatal + self.stream.below(2) as u32;
        let mean = self.between(1.0, 100.0);
        let share = chance.powf(f64::from(fatal).recip()).min(0.05);
        let [life, repair] = [self.law(mean / share, true), self.law(mean, false)];
        let mut keys = format!("count = {count}, life = '{life}', repair = '{repair}'");
        if self.kind == Kind::Coupled {
            keys += self.pick(&[", crew = 'crew'", ", crew = 'crew'", ""]);
            if fatal > 1 && self.pick(&[true, false, false]) {
                let standby = self.pick(&["'cold'", "0.2"]);
                _ = write!(keys, ", active = {}, standby = {standby}", count - fatal + 1);
            }
        }
        self.components.push(format!("components.{name} = {{ {keys} }}\n"));
        format!("{name} <= {}", count - fatal)
    }

    fn vote(&mut self, chance: f64, depth: u32) -> String {
        if depth == 0 {
            return self.bank(chance);
        }
        let (needed, of) = match self.kind {
            Kind::Independent => self.pick(&[(1, 2), (2, 2), (2, 3), (2, 4), (3, 4)]),
            Kind::Coupled => (2, 2),
        };
        let inputs = Vec::from_iter((0..of).map(|_| {
            let own = chance.powf(f64::from(needed).recip()) * self.between(0.1, 1.0);
            let depth = self.stream.below(depth as usize) as u32;
            self.vote(own, depth)
        }));
        format!("at_least({needed}, {})", inputs.join(", "))
    }

    /// The text of the file, and a measure.
    fn draw(number: u64) -> (String, &'static str) {
        let kind = if number.is_multiple_of(2) { Kind::Independent } else { Kind::Coupled };
        let mut plant = Self { kind, stream: Stream::new(number, 0, 0), components: Vec::new() };
        let chance = plant.between(1e-14, 1e-5);
        let depths = match kind {
            Kind::Independent => Vec::from_iter((0..plant.pick(&[2, 4, 12])).map(|area| area % 3)),
            Kind::Coupled => vec![0, 1, 0],
        };
        let areas = Vec::from_iter(depths.into_iter().map(|depth| plant.vote(chance, depth)));
        let mut text = format!(
            "kind = 'system'\ndown = '{}'\n{}",
            areas.join(" or "),
            plant.components.concat()
        );
        if text.contains("crew") {
            let discipline = plant.pick(&["priority", "preemptive", "random", "shared"]);
            _ = writeln!(text, "crews.crew = {{ size = 1, discipline = '{discipline}' }}");
        }
        if kind == Kind::Coupled {
            let rate = chance * plant.between(1e-3, 0.1);
            _ = writeln!(
                text,
                "common_causes.shock = {{ rate = {rate:e}, fails = {{ u1 = 'all', u2 = 1 }} }}"
            );
        }
        let measure = match kind {
            Kind::Independent => plant.pick(&["unavailability", "mtbf", "mdt"]),
            Kind::Coupled => plant.pick(&[
                "unavailability",
                "mttf",
                "unreliability(1000)",
                "point_unavailability(50)",
            ]),
        };
        (text, measure)
    }
}

/// How the intervals of some plants did.
#[derive(Default)]
pub struct Count {
    pub held: u64,
    /// Those that are far off with no warning, and those with a warning or no value.
    pub wrong: u64,
    pub doubtful: u64,
}

/// Runs the first `plants`, and prints each one that is wrong or doubtful.
pub fn run(plants: u64, precision: f64) -> Result<Count> {
    let mut count = Count::default();
    for number in 0..plants {
        let (text, measure) = Plant::draw(number);
        let model = Model::from_text("plant.toml", &text).with_context(|| text.clone())?;
        let answer = |method: &str| -> Result<Answer> {
            let mut options = Options::default();
            options.method = method.parse()?;
            options.goal.precision = precision;
            options.seed = number;
            Ok(seldom::run(&model, &[measure.parse()?], &options)?.results.remove(0))
        };
        let truth =
            answer("exact")?.value.with_context(|| format!("no exact {measure} of\n{text}"))?;
        let found = answer("simulate")?;
        let gap = found
            .value
            .zip(found.diagnostics)
            .map(|(value, own)| (value - truth).abs() / own.half_width);
        let is_doubtful = found.imprecise || gap.is_none();
        let is_wrong = !is_doubtful && gap > Some(WRONG);
        count.held += u64::from(gap.is_some_and(|gap| gap <= 1.0));
        count.doubtful += u64::from(is_doubtful);
        count.wrong += u64::from(is_wrong);
        if is_doubtful || is_wrong {
            let Answer { value, warnings, error, .. } = found;
            println!(
                "plant {number}: {measure} is {truth:e}, and not {value:?} ({warnings:?}, {error:?})\n{text}"
            );
        }
    }
    Ok(count)
}
