//! Unbiased samples of `P(S >= V)` and `E[V; S >= V]`.

use seldom_core::{Error, Runner, Stream, Work};

use super::Critical;
use crate::Method;
use crate::prepare::unsuitable;

/// The most paths in one group of split cycles.
const LARGEST_GROUP: f64 = 256.0;

const TUNING_SAMPLES: usize = 4000;
const ELITE: usize = TUNING_SAMPLES / 10;
const MOST_LEVELS: usize = 60;
const REFINEMENTS: usize = 6;

/// What is scored once the stage times are known.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Scoring {
    /// Whether a drawn shock comes in time.
    Indicator,
    /// The chance that the shock comes in time.
    ShockIntegrated,
    /// For each stage, the chance that it is the longest and long enough, given the others.
    LongestIntegrated,
}

#[derive(Debug, Clone)]
pub(super) struct Sampler {
    scoring: Scoring,
    /// How many times each stage is drawn for each history before it.
    copies: Vec<usize>,
    /// The factor by which each stage's cumulative hazard is stretched, if it is.
    stretches: Option<Vec<f64>>,
}

impl Sampler {
    pub fn new(method: Method, critical: &Critical, runner: &mut Runner) -> Result<Self, Error> {
        let count = critical.stages.len();
        let scoring = match method {
            Method::Crude | Method::Splitting => Scoring::Indicator,
            Method::Conditioning | Method::CrossEntropy => Scoring::ShockIntegrated,
            Method::AsmussenKroese | Method::SplittingAsmussenKroese => Scoring::LongestIntegrated,
            _ => {
                return unsuitable(
                    method,
                    "it does not apply to a degradation process",
                    Method::AsmussenKroese,
                );
            }
        };
        if scoring == Scoring::LongestIntegrated
            && critical.stages.iter().any(|stage| stage.variance() == 0.0)
        {
            return unsuitable(method, "a stage takes a fixed time", Method::CrossEntropy);
        }
        let mut copies = vec![1; count];
        if matches!(method, Method::Splitting | Method::SplittingAsmussenKroese) {
            let split = count.min(LARGEST_GROUP.log2() as usize);
            copies[count - split..]
                .fill((LARGEST_GROUP.powf(1.0 / split as f64) as usize).clamp(2, 4));
        }
        let stretches = (method == Method::CrossEntropy)
            .then(|| runner.prepare(u64::MAX, |work| tune(critical, work)));
        Ok(Self { scoring, copies, stretches: stretches.transpose()? })
    }

    pub fn draw(
        &self,
        critical: &Critical,
        times: &mut [f64],
        work: &mut Work,
    ) -> Result<[f64; 2], Error> {
        if let Some(stretches) = &self.stretches {
            let ratio = stretched(critical, stretches, times, work)?;
            return Ok(self.score(critical, times, &mut work.stream).map(|score| score * ratio));
        }
        let first_split = self.copies.iter().position(|&copies| copies > 1).unwrap_or(times.len());
        work.count(first_split as u64)?;
        times
            .iter_mut()
            .zip(&critical.stages)
            .take(first_split)
            .for_each(|(t, stage)| *t = stage.sample(&mut work.stream));
        self.split(critical, first_split, times, work)
    }

    /// The mean score over the copies of stage `index` and of all later ones.
    fn split(
        &self,
        critical: &Critical,
        index: usize,
        times: &mut [f64],
        work: &mut Work,
    ) -> Result<[f64; 2], Error> {
        let Some(&copies) = self.copies.get(index) else {
            return Ok(self.score(critical, times, &mut work.stream));
        };
        let mut sum = [0.0; 2];
        for _ in 0..copies {
            work.count(1)?;
            times[index] = critical.stages[index].sample(&mut work.stream);
            let scores = self.split(critical, index + 1, times, work)?;
            sum = [sum[0] + scores[0], sum[1] + scores[1]];
        }
        Ok(sum.map(|sum| sum / copies as f64))
    }

    fn score(&self, critical: &Critical, times: &[f64], stream: &mut Stream) -> [f64; 2] {
        let shock = &critical.shock;
        let total = times.iter().sum::<f64>();
        if self.scoring == Scoring::ShockIntegrated {
            let chance = shock.cdf(total);
            return [
                chance,
                chance * shock.inverse_cumulative_hazard(-(-stream.uniform() * chance).ln_1p()),
            ];
        }
        let shock_time = shock.sample(stream);
        let chance = if self.scoring == Scoring::Indicator {
            f64::from(total >= shock_time)
        } else {
            let (longest, second) =
                times.iter().fold((0.0, 0.0), |(a, b): (f64, f64), &t| (a.max(t), b.max(a.min(t))));
            let is_longest_and_enough =
                |(stage, &time): (&std::sync::Arc<dyn seldom_core::Distribution>, &f64)| {
                    let rival = if time == longest { second } else { longest };
                    stage.survival(rival.max(shock_time - (total - time)))
                };
            critical.stages.iter().zip(times).map(is_longest_and_enough).sum()
        };
        [chance, chance * shock_time]
    }
}

/// Draws the stages with their cumulative hazards stretched, and returns the likelihood ratio.
fn stretched(
    critical: &Critical,
    stretches: &[f64],
    times: &mut [f64],
    work: &mut Work,
) -> Result<f64, Error> {
    work.count(times.len() as u64)?;
    let mut ln_ratio = 0.0;
    for ((time, stage), stretch) in times.iter_mut().zip(&critical.stages).zip(stretches) {
        let draw = work.stream.exponential();
        *time = stage.inverse_cumulative_hazard(stretch * draw);
        ln_ratio += stretch.ln() + draw * (1.0 - stretch);
    }
    Ok(ln_ratio.exp())
}

/// Cross-entropy on one common stretch: first through rising levels of the total time until shocks
/// are within reach, then on the chance of a shock itself.
fn tune(critical: &Critical, work: &mut Work) -> Result<Vec<f64>, Error> {
    let count = critical.stages.len();
    let mut refinements = 0;
    let mut stretches = vec![1.0; count];
    let mut times = vec![0.0; count];
    let varies = |stage: &&std::sync::Arc<dyn seldom_core::Distribution>| stage.variance() > 0.0;
    let varying = critical.stages.iter().filter(varies).count().max(1) as f64;
    for _ in 0..MOST_LEVELS {
        let mut draws = Vec::with_capacity(TUNING_SAMPLES);
        for _ in 0..TUNING_SAMPLES {
            let ratio = stretched(critical, &stretches, &mut times, work)?;
            let levels = critical
                .stages
                .iter()
                .zip(&times)
                .filter(|(s, _)| varies(s))
                .map(|(s, &t)| s.cumulative_hazard(t).min(700.0));
            draws.push((times.iter().sum::<f64>(), ratio, levels.sum::<f64>() / varying));
        }
        draws.sort_by(|a, b| b.0.total_cmp(&a.0));
        let in_reach = refinements > 0 || critical.shock.cdf(draws[ELITE].0) > 0.0;
        let weight = |rank: usize| {
            draws[rank].1
                * if in_reach { critical.shock.cdf(draws[rank].0) } else { f64::from(rank < ELITE) }
        };
        let total: f64 = (0..TUNING_SAMPLES).map(weight).sum();
        let stretch: f64 =
            (0..TUNING_SAMPLES).map(|rank| weight(rank) / total * draws[rank].2).sum();
        stretches = critical
            .stages
            .iter()
            .map(|stage| if varies(&stage) { stretch.max(1.0) } else { 1.0 })
            .collect();
        refinements += usize::from(in_reach);
        if refinements == REFINEMENTS {
            return Ok(stretches);
        }
    }
    unsuitable(
        Method::CrossEntropy,
        "longer stages never came within reach of the shock",
        Method::AsmussenKroese,
    )
}
