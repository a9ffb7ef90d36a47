//! Arithmetic on probabilities that keeps both tails.

/// Stands for any smaller chance. Sums of it stay far below the 1e-270 down to which digits hold.
pub const LEAST_CHANCE: f64 = 1e-305;

/// The product of two chances. It never underflows to 0, which is kept for what cannot happen.
#[inline]
pub fn both(first: f64, second: f64) -> f64 {
    if first > 0.0 && second > 0.0 { (first * second).max(LEAST_CHANCE) } else { 0.0 }
}

/// The chances that something is true and that it is false. Either is 0 only if it cannot happen.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Chances {
    /// The chance of true.
    pub holds: f64,
    /// The chance of false.
    pub fails: f64,
}

/// The chances of false and of true, which is also the law of a variable with two values.
pub(crate) type Pair = [f64; 2];

impl From<Pair> for Chances {
    fn from([fails, holds]: Pair) -> Self {
        Self { holds, fails }
    }
}

#[inline]
pub(crate) fn swapped_if(swap: bool, [first, second]: Pair) -> Pair {
    if swap { [second, first] } else { [first, second] }
}

#[inline]
pub(crate) fn add_scaled(sum: &mut Pair, chance: f64, pair: Pair) {
    sum[0] += both(chance, pair[0]);
    sum[1] += both(chance, pair[1]);
}
