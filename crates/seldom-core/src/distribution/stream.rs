//! Reproducible random numbers.

use rand::{Rng, RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, Exp1};

/// An independent ChaCha8 sequence, addressed by seed, substream and block.
///
/// The seed and substream form the key and the block selects the cipher's stream, so no sequence
/// depends on which others were made, or on what thread.
#[derive(Debug, Clone)]
pub struct Stream(ChaCha8Rng);

impl Stream {
    /// The sequence at this address.
    pub fn new(seed: u64, substream: u64, block: u64) -> Self {
        let mut key = [0; 32];
        key[..8].copy_from_slice(&seed.to_le_bytes());
        key[8..16].copy_from_slice(&substream.to_le_bytes());
        let mut generator = ChaCha8Rng::from_seed(key);
        generator.set_stream(block);
        Self(generator)
    }

    /// A uniform number strictly between 0 and 1.
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        ((self.0.next_u64() >> 12) as f64 + 0.5) * f64::EPSILON
    }

    /// An exponential number with mean 1.
    #[inline]
    pub fn exponential(&mut self) -> f64 {
        Exp1.sample(&mut self.0)
    }

    /// A draw from any distribution of the `rand_distr` crate.
    #[inline]
    pub fn sample<T>(&mut self, distribution: impl Distribution<T>) -> T {
        distribution.sample(&mut self.0)
    }

    /// A uniform index below `count`, which must be positive.
    #[inline]
    pub fn below(&mut self, count: usize) -> usize {
        self.0.random_range(0..count)
    }

    /// A neighbouring whole number whose mean is `value`.
    #[inline]
    #[doc(hidden)]
    pub fn round(&mut self, value: f64) -> u64 {
        (value + self.uniform()) as u64
    }

    /// An index with probability `weights[index] / total`. Rounding never selects a zero weight.
    #[inline]
    #[doc(hidden)]
    pub fn weighted(&mut self, weights: impl IntoIterator<Item = f64>, total: f64) -> usize {
        let mut rest = self.uniform() * total;
        let mut chosen = 0;
        for (index, weight) in weights.into_iter().enumerate().filter(|&(_, w)| w > 0.0) {
            chosen = index;
            rest -= weight;
            if rest < 0.0 {
                break;
            }
        }
        chosen
    }
}
