//! Failure biasing and failure-distance biasing (Nicola, Shahabuddin and Nakayama 2001, III-A).

use seldom_core::{Error, Model, Work};

use super::{Distances, Policy, TangibleState};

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
        current: &TangibleState<'_, M>,
        sampling: &mut [f64],
        work: &mut Work,
    ) -> Result<(), Error> {
        let odds =
            if current.launching { 0.0 } else { self.failure_share / (1.0 - self.failure_share) };
        let failures = current.failure_rate();
        let others = current.non_failure_rate();
        // The total rate is kept, or a weight would grow with the holding time and have no variance.
        let kept = if failures < odds * others {
            (failures + others) / ((1.0 + odds) * others)
        } else {
            1.0
        };
        sampling.iter_mut().for_each(|rate| *rate *= kept);
        let total = failures.max(odds * (kept * others + current.hidden_rate));
        share_out(total, self.sharing, self.distances.as_mut(), current, sampling, work)
    }
}

/// Gives the enabled failures the sampling rate `total` between them.
pub(super) fn share_out<M: Model>(
    mut total: f64,
    sharing: Sharing,
    distances: Option<&mut Distances<'_, M>>,
    current: &TangibleState<'_, M>,
    sampling: &mut [f64],
    work: &mut Work,
) -> Result<(), Error> {
    let after =
        distances.map(|distances| distances.at(current, work)).transpose()?.map(|(_, after)| after);
    let rank = |event: usize| after.map_or(0, |after| after[event]);
    let claim = |rate: f64| match sharing {
        Sharing::ByRate => rate,
        Sharing::Equally => 1.0,
    };
    let ranks = current.failures().map(|(event, _)| rank(event));
    let mut nearest = ranks.clone().min();
    while let Some(distance) = nearest {
        nearest = ranks.clone().filter(|&other| other > distance).min();
        let part = if nearest.is_some() { NEAREST_SHARE * total } else { total };
        let members = current.failures().filter(|&(event, _)| rank(event) == distance);
        let claims: f64 = members.clone().map(|(_, rate)| claim(rate)).sum();
        members.for_each(|(event, rate)| sampling[event] = part * (claim(rate) / claims));
        total -= part;
    }
    Ok(())
}
