//! The main paths are plain simulation, which no guide can mislead. So they can refute the steered estimate.

use seldom_core::{Estimate, Tally};

/// Plain paths refute an estimate under which they would fail so much with a chance of `exp` of minus this.
const SURPRISE: f64 = 7.0;

/// Warns if the `plain` column is far above the `steered` one, although they have the same mean.
pub(super) fn review(tally: &Tally, [plain, steered]: [usize; 2], estimate: &mut Estimate) {
    let means = tally.means();
    let ratio = means[plain] / means[steered];
    let excess = ratio / (1.0 + estimate.relative_half_width());
    estimate.is_refuted = surprise(tally.effective_samples(plain), excess) > SURPRISE;
    estimate.warnings.extend(estimate.is_refuted.then(|| format!(
        "do not trust the interval: plain paths failed {ratio:.1e} times as much as the steered ones; try `crude`"
    )));
}

/// Chernoff's exponent for a Poisson count that is `excess` times its mean. For one hit it is nearly Markov's.
fn surprise(hits: f64, excess: f64) -> f64 {
    if excess > 1.0 { hits * (excess.ln() - 1.0 + excess.recip()) } else { 0.0 }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_hit_refutes_only_what_calls_it_all_but_impossible() {
        assert!(surprise(1.0, 1e3) < SURPRISE && SURPRISE < surprise(1.0, 1e4));
    }

    #[test]
    fn many_hits_refute_at_about_four_standard_errors() {
        assert!(surprise(1e4, 1.03) < SURPRISE && SURPRISE < surprise(1e4, 1.04));
        assert_eq!(surprise(1e4, 0.5), 0.0);
    }
}
