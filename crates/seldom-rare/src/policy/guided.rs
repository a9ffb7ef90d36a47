//! Zero-variance approximation: each event's rate times the importance that it leads to.

use std::sync::Arc;

use seldom_core::{Error, Model, Simulator, Work};

use super::{Moment, Policy};
use crate::guide::Guide;

pub(crate) struct Guided<'q, M: Model> {
    guide: Arc<Guide<'q, M>>,
    cells: Vec<u32>,
    importance: f64,
}

impl<'q, M: Model> Guided<'q, M> {
    pub fn new(guide: Arc<Guide<'q, M>>) -> Self {
        Self { guide, cells: Vec::new(), importance: 0.0 }
    }

    /// The least multiplier, and the part of the failures' total that they all share equally.
    /// Both keep every path possible, whatever the guide got wrong.
    fn defences(&self) -> (f64, f64) {
        if self.guide.is_exact() { (0.01, 0.0) } else { (0.1, 0.05) }
    }
}

impl<M: Model> Policy<M> for Guided<'_, M> {
    fn tilt(
        &mut self,
        moment: &Moment<'_, M>,
        sampling: &mut [f64],
        _: &mut Work,
    ) -> Result<(), Error> {
        let (least, shared) = self.defences();
        // Holding back the end of an outage would only add noise to its length.
        let least = if moment.inside { 1.0 } else { least };
        let base = if moment.launching {
            self.importance = self.guide.locate_launch(moment.state, &mut self.cells);
            sampling.fill(0.0);
            0.0
        } else if self.importance > 0.0 {
            1.0
        } else {
            return Ok(());
        };
        let per_importance = self.importance.recip();
        for &cell in &self.cells {
            let own = base * self.guide.value(cell);
            for &(event, gain) in self.guide.gains(cell) {
                sampling[event] += moment.rates[event] * ((gain - own) * per_importance);
            }
        }
        for (sampled, &rate) in sampling.iter_mut().zip(moment.rates) {
            *sampled = sampled.max(least * rate);
        }
        if shared > 0.0 {
            let (total, count) =
                moment.failures().fold((0.0, 0.0), |(total, count), (event, _)| {
                    (total + sampling[event], count + 1.0)
                });
            moment.failures().for_each(|(event, _)| sampling[event] += shared * total / count);
        }
        Ok(())
    }

    fn importance(&mut self, state: &M::State, clocks: &Simulator<'_, M>) -> Option<f64> {
        let importance = self.guide.locate(state, clocks, &mut self.cells);
        self.importance = importance.unwrap_or(0.0);
        importance
    }
}
