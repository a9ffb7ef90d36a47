//! What the samples have shown of each failure mode, so that an easy one cannot hide a hard one.

use seldom_core::internal::normal_quantile;
use seldom_core::{Estimate, Goal, ModeShare, Tally};

use super::Stratum;

/// A mode is accounted for once it has this many effective samples.
const FEWEST_EFFECTIVE_SAMPLES: f64 = 3.0;

/// Or once its part, if it had scored in one in so many of its launches, would be this share of the precision.
const LAUNCHES_PER_HIT: f64 = 100.0;
const NEGLIGIBLE_SHARE: f64 = 0.25;

/// A loss of this many standard errors is not due to chance.
const CERTAIN: f64 = 2.0;

pub(super) struct Account<'p> {
    pub strata: &'p [Stratum],
    /// The column of the total, and that of the first stratum.
    pub columns: [usize; 2],
    pub launches: f64,
    pub set_value: f64,
}

impl Account<'_> {
    /// Each stratum with its column, and a bound on the share of it that may have gone unseen.
    fn rows<'a>(&'a self, tally: &'a Tally) -> impl Iterator<Item = (&'a Stratum, usize, f64)> {
        self.strata.iter().zip(self.columns[1]..).map(|(stratum, column)| {
            let is_seen = tally.effective_samples(column) >= FEWEST_EFFECTIVE_SAMPLES;
            let doubt = LAUNCHES_PER_HIT / (stratum.effort * self.launches).max(1.0);
            (stratum, column, if is_seen { 0.0 } else { stratum.predicted * doubt })
        })
    }

    /// The largest first.
    pub fn shares(&self, tally: &Tally, goal: &Goal) -> Vec<ModeShare> {
        let means = tally.means();
        let total = self.columns[0];
        let share = |(stratum, column, unseen): (&Stratum, usize, f64)| {
            let share = |means: &[f64]| means[column] / means[total];
            let spread = normal_quantile(goal.confidence) * tally.standard_error(share);
            ModeShare::new(stratum.name.clone(), share(&means), spread + unseen)
        };
        let mut shares = Vec::from_iter(self.rows(tally).filter(|_| means[total] > 0.0).map(share));
        shares.sort_by(|a, b| b.share.total_cmp(&a.share));
        shares
    }

    /// Warns if the column of what was lost with excursions that took too long is not made up for.
    pub fn review_loss(&self, tally: &Tally, column: usize, goal: &Goal, estimate: &mut Estimate) {
        let means = tally.means();
        estimate.has_endless_paths = means[column]
            > NEGLIGIBLE_SHARE * goal.precision * means[self.columns[0]]
            && means[column] > CERTAIN * tally.standard_error(|means| means[column]);
        estimate.warnings.extend(estimate.has_endless_paths.then(|| {
            "do not trust the interval: some outages go on for too many events to be followed to their end; solve it exactly, or use a horizon".to_owned()
        }));
    }

    /// Warns if the `column` of what the guide foresaw has hardly been seen, and may yet matter.
    ///
    /// The weight window keeps each such hit near one set value. If the whole score is few of those, it is from
    /// ways that are tried on trust, and says nothing of the way that the launches were meant for.
    pub fn review_shortfall(
        &self,
        tally: &Tally,
        column: usize,
        precision: f64,
        estimate: &mut Estimate,
    ) {
        let hits = tally.means()[self.columns[0]] * tally.count() as f64 / self.set_value;
        estimate.falls_short = precision * hits < FEWEST_EFFECTIVE_SAMPLES
            && tally.effective_samples(column) < FEWEST_EFFECTIVE_SAMPLES;
        estimate.warnings.extend(estimate.falls_short.then(|| {
            "do not trust the interval: the way of failing that the units on their own find likeliest has hardly been seen; solve it exactly".to_owned()
        }));
    }

    pub fn warnings(&self, tally: &Tally, precision: f64) -> Vec<String> {
        let unseen = self.rows(tally).filter(|&(.., unseen)| unseen > NEGLIGIBLE_SHARE * precision);
        Vec::from_iter(unseen.map(|(Stratum { name, .. }, ..)| {
            format!("do not trust the interval: the failure mode of {name} has hardly been seen")
        }))
    }
}
