//! Zero-variance approximation: each event's rate times the importance that it leads to.

use std::sync::Arc;

use seldom_core::{Error, Model, Simulator, Work};

use super::{Policy, TangibleState};
use crate::guide::Guide;

/// The least multiplier of a rate under an exact guide, which errs only in the states it left out.
const LEAST_EXACT_MULTIPLIER: f64 = 0.01;

/// The same under a measured guide, which is noisy and so is trusted less.
const LEAST_MEASURED_MULTIPLIER: f64 = 0.1;

/// The part of the failures' total that they share equally under a measured guide, which may have
/// missed one that matters.
const MEASURED_EQUAL_SHARE: f64 = 0.05;

pub(crate) struct Guided<'q, M: Model> {
    guide: Arc<Guide<'q, M>>,
    lumps: Vec<u32>,
    importance: f64,
}

impl<'q, M: Model> Guided<'q, M> {
    pub fn new(guide: Arc<Guide<'q, M>>) -> Self {
        Self { guide, lumps: Vec::new(), importance: 0.0 }
    }

    /// The least multiplier, and the part of the failures' total that they all share equally.
    /// Both keep every path possible, whatever the guide got wrong.
    fn defences(&self) -> (f64, f64) {
        if self.guide.is_exact() {
            (LEAST_EXACT_MULTIPLIER, 0.0)
        } else {
            (LEAST_MEASURED_MULTIPLIER, MEASURED_EQUAL_SHARE)
        }
    }
}

impl<M: Model> Policy<M> for Guided<'_, M> {
    fn tilt(
        &mut self,
        current: &TangibleState<'_, M>,
        sampling: &mut [f64],
        _: &mut Work,
    ) -> Result<(), Error> {
        let (least, shared) = self.defences();
        // Holding back the end of an outage would only add noise to its length.
        let least = if current.inside { 1.0 } else { least };
        let base = if current.launching {
            self.importance = self.guide.locate_launch(current.state, &mut self.lumps);
            sampling.fill(0.0);
            0.0
        } else if self.importance > 0.0 {
            1.0
        } else {
            return Ok(());
        };
        let per_importance = self.importance.recip();
        for &lump in &self.lumps {
            let own = base * self.guide.value(lump);
            for &(event, gain) in self.guide.gains(lump) {
                sampling[event] += current.rates[event] * ((gain - own) * per_importance);
            }
        }
        for (sampled, &rate) in sampling.iter_mut().zip(current.rates) {
            *sampled = sampled.max(least * rate);
        }
        if shared > 0.0 {
            let (total, count) =
                current.failures().fold((0.0, 0.0), |(total, count), (event, _)| {
                    (total + sampling[event], count + 1.0)
                });
            current.failures().for_each(|(event, _)| sampling[event] += shared * total / count);
        }
        Ok(())
    }

    fn importance(&mut self, state: &M::State, clocks: &Simulator<'_, M>) -> Option<f64> {
        let importance = self.guide.locate(state, clocks, &mut self.lumps);
        self.importance = importance.unwrap_or(0.0);
        importance
    }
}
