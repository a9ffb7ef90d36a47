//! How often intervals hold the exact value.

use std::sync::atomic::{AtomicU64, Ordering};

use super::Suite;
use super::case::Procedure;
use crate::engine::{Answer, Options};
use crate::error::Error;
use crate::measure::Measure;
use crate::model::Model;
use crate::study::point_text;

/// A 95% interval may miss 8% of the time; other levels in proportion.
const TOLERATED_MISSES: f64 = 1.6;
/// Enough to know a coverage near 95% to within 1.4 points.
const MOST_SEEDS: u64 = 1000;

/// One method on one measure at one point, over many seeds.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Coverage {
    /// The case, its point and the measure.
    pub subject: String,
    /// The method with its settings, as the suite names it.
    pub label: String,
    /// The relative half-width that was asked for.
    pub precision: f64,
    /// The seeds that were run.
    pub seeds: u64,
    /// Those whose interval held the exact value. A run with no answer is a miss.
    pub covered: u64,
    /// Whether that is enough: 92% for a 95% interval.
    pub is_enough: bool,
}

impl Suite {
    /// Runs every row under `seeds` seeds, at the suite's precision or else at `precision`, and
    /// tells `observer` how often the interval held the exact value.
    ///
    /// A sound interval falls short over 200 seeds once in forty tries. So a row that falls short
    /// goes on to five times the seeds, up to 1,000, and is judged on all of them.
    pub fn coverage(
        &self,
        seeds: u64,
        precision: Option<f64>,
        options: &Options,
        mut observer: impl FnMut(Coverage),
    ) -> Result<(), Error> {
        for case in &self.cases {
            let mut references = case.references(options, None)?.into_iter();
            for point in case.grid.points() {
                let (at, model) = point?;
                for measure in &case.measures {
                    let subject = format!("{}: {measure} {}", case.name, point_text(&at))
                        .trim_end()
                        .to_owned();
                    let exact = references
                        .next()
                        .flatten()
                        .ok_or_else(|| Error::NoAnswer(format!("{subject} has no exact value")))?;
                    for variant in
                        case.variants.iter().filter(|variant| variant.method != Procedure::RelOpt)
                    {
                        let mut options = variant.options(options);
                        options.goal.precision = precision.unwrap_or(options.goal.precision);
                        let (seeds, covered, is_enough) =
                            Question { model: &model, measure, exact: &exact, options: &options }
                                .judge(seeds)?;
                        let subject = subject.clone();
                        let label = variant.label.clone();
                        observer(Coverage {
                            subject,
                            label,
                            precision: options.goal.precision,
                            seeds,
                            covered,
                            is_enough,
                        });
                    }
                }
            }
        }
        Ok(())
    }
}

struct Question<'a> {
    model: &'a Model,
    measure: &'a Measure,
    exact: &'a Answer,
    options: &'a Options,
}

impl Question<'_> {
    fn judge(&self, mut seeds: u64) -> Result<(u64, u64, bool), Error> {
        let mut done = 0;
        let mut covered = 0;
        loop {
            covered += self.count_covered(done, seeds)?;
            let tolerated = TOLERATED_MISSES * (1.0 - self.options.goal.confidence) * seeds as f64;
            let is_enough = (seeds - covered) as f64 <= tolerated + 1e-9;
            if is_enough || seeds >= MOST_SEEDS {
                return Ok((seeds, covered, is_enough));
            }
            done = seeds;
            seeds = MOST_SEEDS.min(5 * seeds);
        }
    }

    fn covers(&self, seed: u64) -> Result<bool, Error> {
        let options = Options { seed, checks_named_methods: false, ..self.options.clone() };
        let confidence = self.options.goal.confidence;
        let report = crate::study::run(self.model, std::slice::from_ref(self.measure), &options)?;
        Ok(report.results[0]
            .gap(self.exact, confidence)
            .is_some_and(|gap| gap.abs() <= seldom_core::internal::normal_quantile(confidence)))
    }

    /// Each thread takes whole runs, since much of a short run is pilots that use one thread.
    fn count_covered(&self, first: u64, end: u64) -> Result<u64, Error> {
        let next = AtomicU64::new(first);
        let count = || {
            let pool = rayon::ThreadPoolBuilder::new()
                .num_threads(1)
                .build()
                .map_err(|error| Error::NoAnswer(error.to_string()))?;
            let numbers = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed))
                .take_while(|&number| number < end);
            pool.install(|| {
                numbers
                    .map(|number| {
                        self.covers(self.options.seed.wrapping_add(number)).map(u64::from)
                    })
                    .sum::<Result<u64, Error>>()
            })
        };
        rayon::broadcast(|_| count()).into_iter().sum()
    }
}
