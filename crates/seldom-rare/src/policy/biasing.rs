//! Failure biasing and failure-distance biasing (Nicola, Shahabuddin and Nakayama 2001, III-A).

use seldom_core::{Error, Model, Work};

use super::{Distances, Moment, Policy};

/// Of what is left to share out, the part that goes to the failures that lead nearest.
const NEAREST_SHARE: f64 = 0.8;

/// How failures that are otherwise alike divide their part.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Sharing {
    ByRate,
    Equally,
}

pub(crate) struct FailureBiasing<'q, M: Model> {
    pub failure_share: f64,
    pub sharing: Sharing,
    pub distances: Option<Distances<'q, M>>,
}

impl<M: Model> Policy<M> for FailureBiasing<'_, M> {
    fn tilt(
        &mut self,
        moment: &Moment<'_, M>,
        sampling: &mut [f64],
        work: &mut Work,
    ) -> Result<(), Error> {
        let odds =
            if moment.launching { 0.0 } else { self.failure_share / (1.0 - self.failure_share) };
        let failures = moment.failure_rate();
        let ordinary = moment.ordinary_rate();
        // The total rate is kept, or a weight would grow with the holding time and have no variance.
        let kept = if failures < odds * ordinary {
            (failures + ordinary) / ((1.0 + odds) * ordinary)
        } else {
            1.0
        };
        sampling.iter_mut().for_each(|rate| *rate *= kept);
        let total = failures.max(odds * (kept * ordinary + moment.hidden_rate));
        share_out(total, self.sharing, self.distances.as_mut(), moment, sampling, work)
    }
}

/// Gives the enabled failures the sampling rate `total` between them.
pub(super) fn share_out<M: Model>(
    mut total: f64,
    sharing: Sharing,
    distances: Option<&mut Distances<'_, M>>,
    moment: &Moment<'_, M>,
    sampling: &mut [f64],
    work: &mut Work,
) -> Result<(), Error> {
    let after =
        distances.map(|distances| distances.at(moment, work)).transpose()?.map(|(_, after)| after);
    let rank = |event: usize| after.map_or(0, |after| after[event]);
    let claim = |rate: f64| if sharing == Sharing::ByRate { rate } else { 1.0 };
    let ranks = moment.failures().map(|(event, _)| rank(event));
    let mut nearest = ranks.clone().min();
    while let Some(current) = nearest {
        nearest = ranks.clone().filter(|&other| other > current).min();
        let part = if nearest.is_some() { NEAREST_SHARE * total } else { total };
        let members = moment.failures().filter(|&(event, _)| rank(event) == current);
        let claims: f64 = members.clone().map(|(_, rate)| claim(rate)).sum();
        members.for_each(|(event, rate)| sampling[event] = part * (claim(rate) / claims));
        total -= part;
    }
    Ok(())
}
