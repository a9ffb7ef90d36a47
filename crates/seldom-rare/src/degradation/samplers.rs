//! Unbiased samples of `P(S >= V)` and `E[V; S >= V]`.

use std::sync::Arc;

use seldom_core::{Distribution, Error, Runner, Stream, Work};

use super::Critical;
use crate::Method;
use crate::prepare::unsuitable;

/// The most paths in one group of split cycles.
const LARGEST_GROUP: f64 = 256.0;

/// The copies of a split stage. Fewer would be no split.
const FEWEST_COPIES: usize = 2;

/// Copies share their history, so each further one tells less.
const MOST_COPIES: usize = 4;

/// Draws at each level of cross-entropy, so that the elite is some hundreds.
const TUNING_SAMPLES: usize = 4000;

/// The longest draws, which set the next level. A tenth is the usual share in cross-entropy.
const ELITE: usize = TUNING_SAMPLES / 10;

/// Tuning gives up after this many levels, since bounded stages may never reach the shock.
const MOST_LEVELS: usize = 60;

/// Updates on the chance of a shock itself. The first rests on few draws, and the rest let it
/// settle.
const REFINEMENTS: usize = 6;

/// Keeps the cumulative hazard at the end of a bounded law finite. `exp(-700)` is near the least
/// positive `f64`.
const MOST_CUMULATIVE_HAZARD: f64 = 700.0;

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

/// How the stage times are drawn.
#[derive(Debug, Clone, Copy)]
enum Drawing {
    Plain,
    /// The last stages are drawn several times over.
    Split,
    /// From laws that cross-entropy has stretched.
    Stretched,
}

/// What a method is made of, if it applies to a degradation process.
fn ingredients(method: Method) -> Result<(Scoring, Drawing), Error> {
    match method {
        Method::Crude => Ok((Scoring::Indicator, Drawing::Plain)),
        Method::Splitting => Ok((Scoring::Indicator, Drawing::Split)),
        Method::Conditioning => Ok((Scoring::ShockIntegrated, Drawing::Plain)),
        Method::CrossEntropy => Ok((Scoring::ShockIntegrated, Drawing::Stretched)),
        Method::AsmussenKroese => Ok((Scoring::LongestIntegrated, Drawing::Plain)),
        Method::SplittingAsmussenKroese => Ok((Scoring::LongestIntegrated, Drawing::Split)),
        Method::Auto
        | Method::ZeroVariance
        | Method::Excursion
        | Method::GivenRates
        | Method::SimpleFailureBiasing
        | Method::BalancedFailureBiasing
        | Method::SimpleFailureDistance
        | Method::FailureDistance
        | Method::BalancedLikelihoodRatio
        | Method::BalancedLikelihoodRatioCuts
        | Method::Forcing
        | Method::Bounds
        | Method::Laplace
        | Method::ExponentialTransformation
        | Method::Uniformization
        | Method::FailureModes
        | Method::Restart
        | Method::FixedEffort => {
            unsuitable(method, "it does not apply to a degradation process", Method::AsmussenKroese)
        }
    }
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
        let (scoring, drawing) = ingredients(method)?;
        if scoring == Scoring::LongestIntegrated
            && critical.stages.iter().any(|stage| stage.variance() == 0.0)
        {
            return unsuitable(method, "a stage takes a fixed time", Method::CrossEntropy);
        }
        let mut copies = vec![1; count];
        let mut stretches = None;
        match drawing {
            Drawing::Plain => {}
            Drawing::Split => {
                let split = count.min(LARGEST_GROUP.log2() as usize);
                let each = LARGEST_GROUP.powf(1.0 / split as f64) as usize;
                copies[count - split..].fill(each.clamp(FEWEST_COPIES, MOST_COPIES));
            }
            Drawing::Stretched => {
                stretches = Some(runner.prepare(u64::MAX, |work| tune(critical, work))?)
            }
        }
        Ok(Self { scoring, copies, stretches })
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
        let (chance, shock_time) = match self.scoring {
            Scoring::Indicator => {
                let shock_time = shock.sample(stream);
                (f64::from(total >= shock_time), shock_time)
            }
            Scoring::ShockIntegrated => {
                let chance = shock.cdf(total);
                (chance, shock.inverse_cumulative_hazard(-(-stream.uniform() * chance).ln_1p()))
            }
            Scoring::LongestIntegrated => {
                let shock_time = shock.sample(stream);
                (chance_by_longest(critical, times, total, shock_time), shock_time)
            }
        };
        [chance, chance * shock_time]
    }
}

/// The sum over the stages of the chance that each, given the others, is the longest and takes the
/// `total` of the `times` past the shock.
fn chance_by_longest(critical: &Critical, times: &[f64], total: f64, shock_time: f64) -> f64 {
    let (longest, second) =
        times.iter().fold((0.0, 0.0), |(a, b): (f64, f64), &t| (a.max(t), b.max(a.min(t))));
    let is_longest_and_enough = |(stage, &time): (&Arc<dyn Distribution>, &f64)| {
        let rival = if time == longest { second } else { longest };
        stage.survival(rival.max(shock_time - (total - time)))
    };
    critical.stages.iter().zip(times).map(is_longest_and_enough).sum()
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
    let varies = |stage: &&Arc<dyn Distribution>| stage.variance() > 0.0;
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
                .map(|(s, &t)| s.cumulative_hazard(t).min(MOST_CUMULATIVE_HAZARD));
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
