//! Unreliability from regenerative cycles, at a cost that does not grow with the horizon
//! (Nicola et al. 2001, III-B-2 and III-B-3).
//!
//! A cycle is an exponential wait at the rate `q` in the initial state, which is treated
//! analytically, and then a time `W` elsewhere. It ends in failure with probability `gamma`.

use std::f64::consts::PI;

use num_complex::Complex64;
use seldom_core::internal::{End, Limit, Observer, Path, Scores, Timekeeping};
use seldom_core::{Error, Estimate, Estimator, Model, Question, Tally, Work};

use crate::prepare::ImportanceSampler;
use crate::sampling::Stretch;

/// Cycles in one sample.
const GROUP: usize = 64;

/// Samples in a pilot: enough for a usable standard error, which is all that its checks need.
const PILOT_GROUPS: u64 = 100;

/// Standard errors by which a pilot's mean is taken never to be out.
const SAFE_ERRORS: f64 = 4.0;

/// Time that the plain cycles miss is tolerated up to this share of a cycle, since it shifts the
/// estimate by about as little.
const NEGLIGIBLE_TIME: f64 = 1e-3;

/// Within fewer failing cycles' lengths than this, unusually fast failures matter, and none is sought.
const SHORTEST_HORIZON: f64 = 3.0;

pub(crate) struct Cycles<'q, M: Model> {
    /// The question of the mean time to the target, whose cycles these are.
    pub question: Question<'q, M>,
    pub start: M::State,
    pub importance_sampler: ImportanceSampler<'q, M>,
    pub exit_rate: f64,
    pub horizon: f64,
}

impl<'q, M: Model> Cycles<'q, M> {
    /// Why these cycles would not give a sound estimate, if a pilot shows that.
    pub fn why_unsuitable(
        &self,
        needs_fast_paths: bool,
        work: &mut Work,
    ) -> Result<Option<&'static str>, Error> {
        let mut tally = Tally::new(4);
        self.sample_times(PILOT_GROUPS, work, &mut tally)?;
        let means = tally.means();
        let unseen = |means: &[f64]| means[3] - means[1] - means[2];
        let tolerated = SAFE_ERRORS * tally.standard_error(unseen)
            + NEGLIGIBLE_TIME * (self.exit_rate.recip() + means[2]);
        Ok(if unseen(&means) > tolerated {
            Some("rare cycles are so long that they take a share of all time")
        } else if needs_fast_paths && self.horizon * means[0] < SHORTEST_HORIZON * means[1] {
            Some("the horizon is not much longer than a failing cycle")
        } else {
            None
        })
    }

    /// The columns are `gamma`, `E[W; failure]`, `E[W; no failure]`, and `E[W]` by importance sampling.
    fn sample_times(&self, samples: u64, work: &mut Work, tally: &mut Tally) -> Result<(), Error> {
        let failed = |sums: &mut [f64], weight: f64, time: f64| {
            sums[0] += weight;
            sums[1] += weight * time;
        };
        self.sample(samples, work, tally, 3, failed, |sums, time| sums[2] += time)
    }

    /// Pushes means over groups of cycles, with the weighted `W` after the `width` entries. `failed`
    /// adds in a weighted `W` that ended in failure, and `survived` a plain `W` that did not.
    fn sample(
        &self,
        samples: u64,
        work: &mut Work,
        tally: &mut Tally,
        width: usize,
        failed: impl Fn(&mut [f64], f64, f64),
        survived: impl Fn(&mut [f64], f64),
    ) -> Result<(), Error> {
        let start =
            Path::resting_in(&self.question, &self.start, Timekeeping::Sampled, &mut work.stream)?;
        let mut path = start.clone();
        let mut launcher = self.importance_sampler.launcher();
        let mut scores = Scores::default();
        let wait = Stretch { timeless: true, ..Stretch::whole(self.exit_rate.recip()) };
        let density = launcher.mass(&start, wait, work)?.recip();
        let mut sums = vec![0.0; width + 1];
        for _ in 0..samples {
            sums.fill(0.0);
            scores.log = Some(Vec::new());
            for _ in 0..GROUP {
                launcher.reset();
                launcher.activate();
                if density.is_finite() {
                    launcher.launch(&start, wait, density, work, &mut scores)?;
                }
                path.clone_from(&start);
                if let Some(time) = self.plain_cycle(&mut path, &mut launcher, work, &mut scores)? {
                    survived(&mut sums, time);
                }
            }
            scores.log.iter().flatten().for_each(|&(weight, time)| failed(&mut sums, weight, time));
            sums[width] = std::mem::take(&mut scores.time).value;
            sums.iter_mut().for_each(|sum| *sum /= GROUP as f64);
            tally.push(&sums);
            tally.add_hits(std::mem::take(&mut scores.hits));
        }
        Ok(())
    }

    /// Takes `path` from the initial state through one cycle. Returns `W` if it did not fail.
    fn plain_cycle(
        &self,
        path: &mut Path<'q, M>,
        launcher: &mut impl Observer<'q, M>,
        work: &mut Work,
        scores: &mut Scores,
    ) -> Result<Option<f64>, Error> {
        let Some(first) = path.simulator().draw_jump(&mut work.stream).1 else {
            return Err(path.stuck());
        };
        path.fire(first, work)?;
        launcher.fired(first);
        match path.walk(Limit::Regeneration(&self.start), launcher, work, scores)? {
            End::AtLimit => Ok(Some(path.time())),
            End::Stuck => Err(path.stuck()),
            End::Hit | End::Missed | End::Released => Ok(None),
        }
    }
}

/// The waits alone add up to an exponential time with rate `gamma q`, which gives the upper bound
/// `F(t) = 1 - exp(-gamma q t)`. Given that they fit in `t`, the times elsewhere have a mean of at
/// most `m = E[W | failure] + q t E[W; no failure]`. Markov's inequality then gives the lower bound
/// `F(t - l) - F(t) m / l` for any `l`, and `l = sqrt(m t)` is nearly the best.
pub(crate) struct Bounds<'q, M: Model>(pub Cycles<'q, M>);

impl<M: Model> Bounds<'_, M> {
    /// Widens an estimate of the upper bound to take in the lower one, from a pilot's means.
    pub fn bracket(&self, work: &mut Work) -> Result<impl Fn(&mut Estimate) + use<M>, Error> {
        let mut tally = Tally::new(self.width());
        self.sample(PILOT_GROUPS, work, &mut tally)?;
        let Cycles { exit_rate, horizon, .. } = self.0;
        let elsewhere = |means: &[f64]| means[1] / means[0] + exit_rate * horizon * means[2];
        let mean = elsewhere(&tally.means()) + SAFE_ERRORS * tally.standard_error(elsewhere);
        let slack = (mean / horizon).sqrt().min(1.0);
        Ok(move |estimate: &mut Estimate| {
            let lower = |upper: f64| {
                (-((1.0 - slack) * (-upper).ln_1p()).exp_m1() - upper * slack).max(0.0)
            };
            let upper = estimate.value;
            let asked = estimate.half_width();
            estimate.low = lower(estimate.low.min(1.0));
            estimate.value = upper.midpoint(lower(upper));
            if upper - lower(upper) > asked {
                let gap = 100.0 * (1.0 - lower(upper) / upper);
                estimate.warnings.push(format!(
                    "the bounds are {gap:.1}% apart at this horizon; `laplace` has no such gap"
                ));
            }
        })
    }
}

impl<M: Model> Estimator for Bounds<'_, M> {
    fn width(&self) -> usize {
        3
    }

    fn sample(&self, samples: u64, work: &mut Work, tally: &mut Tally) -> Result<(), Error> {
        self.0.sample_times(samples, work, tally)
    }

    fn value(&self, means: &[f64]) -> f64 {
        -(-means[0] * self.0.exit_rate * self.0.horizon).exp_m1()
    }
}

/// With `a(s) = E[exp(-sW); failure]` and `b(s) = E[1 - exp(-sW); no failure]`, the transform of the
/// unreliability is `q a / (s (s + q (b + gamma)))`, in which nothing cancels. It is inverted by the
/// Euler summation of Abate and Whitt (1995).
pub(crate) struct Laplace<'q, M: Model>(pub Cycles<'q, M>);

/// Aliasing adds `exp(-DAMPING)` times the unreliability at three times the horizon.
const DAMPING: f64 = 16.0;

/// Terms of the series before averaging starts. Each term adds four columns to the tally, so there
/// are few.
const PLAIN_TERMS: usize = 14;

/// Further terms, over which the partial sums are averaged binomially to cancel their oscillation.
const AVERAGED_TERMS: usize = 10;

/// The points at which the transform is estimated: one for each term, and one on the real axis.
const POINTS: usize = PLAIN_TERMS + AVERAGED_TERMS + 1;

/// Below this share of the horizon, `1 - exp(-sW)` would lose digits, and two terms of its series
/// do.
const SERIES_BELOW: f64 = 1e-6;

/// The points `s`, times the horizon.
fn point(index: usize) -> Complex64 {
    Complex64::new(DAMPING / 2.0, PI * index as f64)
}

fn decays(time: f64) -> impl Iterator<Item = Complex64> {
    let turn = Complex64::from_polar(1.0, -PI * time);
    std::iter::successors(Some(Complex64::from((-DAMPING / 2.0 * time).exp())), move |decay| {
        Some(decay * turn)
    })
}

fn add_into(sums: &mut [f64], terms: impl Iterator<Item = Complex64>) {
    for (sum, term) in sums[..2 * POINTS].chunks_exact_mut(2).zip(terms) {
        sum[0] += term.re;
        sum[1] += term.im;
    }
}

impl<M: Model> Estimator for Laplace<'_, M> {
    fn width(&self) -> usize {
        1 + 4 * POINTS
    }

    fn sample(&self, samples: u64, work: &mut Work, tally: &mut Tally) -> Result<(), Error> {
        let horizon = self.0.horizon;
        let failed = |sums: &mut [f64], weight: f64, time: f64| {
            sums[0] += weight;
            add_into(&mut sums[1..], decays(time / horizon).map(|decay| decay * weight));
        };
        let survived = |sums: &mut [f64], time: f64| {
            let loss = |(index, decay): (usize, Complex64)| {
                let z = point(index) * (time / horizon);
                if time < SERIES_BELOW * horizon { z * (1.0 - z / 2.0) } else { 1.0 - decay }
            };
            add_into(&mut sums[1 + 2 * POINTS..], decays(time / horizon).enumerate().map(loss));
        };
        self.0.sample(samples, work, tally, self.width(), failed, survived)
    }

    fn value(&self, means: &[f64]) -> f64 {
        let cycles = self.0.exit_rate * self.0.horizon;
        let entry = |index: usize| Complex64::new(means[1 + 2 * index], means[2 + 2 * index]);
        let mut partial_sum = 0.0;
        let mut average = 0.0;
        let mut binomial = 0.5f64.powi(AVERAGED_TERMS as i32);
        for index in 0..POINTS {
            let s = point(index);
            let transform =
                cycles * entry(index) / (s * (s + cycles * (entry(POINTS + index) + means[0])));
            partial_sum += transform.re * if index == 0 { 0.5 } else { [1.0, -1.0][index % 2] };
            if let Some(averaged) = index.checked_sub(PLAIN_TERMS) {
                average += binomial * partial_sum;
                binomial *= (AVERAGED_TERMS - averaged) as f64 / (averaged + 1) as f64;
            }
        }
        (DAMPING / 2.0).exp() * average
    }
}
