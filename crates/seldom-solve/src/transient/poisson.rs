//! Poisson probabilities down to the smallest number that floating point holds.

use std::ops::Range;

/// A weight this small beside the mode's is about to lose digits to underflow.
const NEGLIGIBLE: f64 = 1e-305;

/// The lower tail beyond this many standard deviations is under `exp(-38² / 2)`, and so
/// `NEGLIGIBLE`.
const LOWER_DEVIATIONS: f64 = 38.0;

/// Built outwards from the mode and then normalized, as Fox and Glynn (1988) do, so nothing
/// overflows and `exp(-mean)` is never formed. Both tails are sums of positive terms.
#[doc(hidden)]
pub struct Poisson {
    first: usize,
    weights: Vec<f64>,
    beyond: Vec<f64>,
}

impl Poisson {
    /// No count below this has a weight that matters.
    pub fn lower_end(mean: f64) -> f64 {
        mean - LOWER_DEVIATIONS * mean.sqrt()
    }

    /// The law with this mean.
    pub fn new(mean: f64) -> Self {
        let mode = mean as usize;
        let walk = |ratios: &mut dyn Iterator<Item = f64>| -> Vec<f64> {
            let weights = ratios.scan(1.0, |weight, ratio| {
                *weight *= ratio;
                Some(*weight)
            });
            weights.take_while(|&weight| weight > NEGLIGIBLE).collect()
        };
        let mut weights = walk(&mut (1..=mode).rev().map(|count| count as f64 / mean));
        let first = mode - weights.len();
        weights.reverse();
        weights.push(1.0);
        weights.extend(walk(&mut (mode + 1..).map(|count| mean / count as f64)));
        let total: f64 = weights.iter().sum();
        weights.iter_mut().for_each(|weight| *weight /= total);
        let mut beyond = vec![0.0; weights.len()];
        for index in (1..weights.len()).rev() {
            beyond[index - 1] = beyond[index] + weights[index];
        }
        Self { first, weights, beyond }
    }

    /// The counts whose weight is not zero.
    pub fn support(&self) -> Range<usize> {
        self.first..self.first + self.weights.len()
    }

    /// `P(N = count)`.
    pub fn at(&self, count: usize) -> f64 {
        count.checked_sub(self.first).and_then(|index| self.weights.get(index)).map_or(0.0, |&w| w)
    }

    /// `P(N > count)`.
    pub fn beyond(&self, count: usize) -> f64 {
        count
            .checked_sub(self.first)
            .map_or(1.0, |index| self.beyond.get(index).map_or(0.0, |&w| w))
    }
}
