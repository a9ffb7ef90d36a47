//! Which transitions are failures.

use std::collections::BTreeMap;

use seldom_core::{Event, Model, Timing};
use seldom_expr::{Error, Formula};

use super::causes::Causes;
use super::failure_mode::FailureMode;
use crate::compile::CompiledNet;
use crate::net::{Interrupt, NEVER, Net};

impl Net {
    /// Evaluates the parameters, binds the names and checks everything that can be checked
    /// before a run.
    pub fn compile(&self) -> Result<CompiledNet, Error> {
        let mut net = self.compile_semantics(NEVER)?;
        net.infer_failures(None, NEVER)?;
        Ok(net)
    }
}

impl CompiledNet {
    /// Takes as failures the transitions that say so, and the timed ones that lead to `down` or `target`.
    pub(crate) fn infer_failures(
        &mut self,
        target: Option<Formula>,
        interrupt: Interrupt<'_>,
    ) -> Result<(), Error> {
        let mut causes: Vec<Event> = (0..self.event_count())
            .filter(|&e| self.shapes[e].declared_failure == Some(true))
            .collect();
        let finder = Causes::new(self, interrupt);
        for target in self.down.iter().cloned().chain(target) {
            causes.extend(finder.of(&FailureMode::split(&target.truth()))?.into_iter().flatten());
        }
        self.transitions.iter_mut().for_each(|transition| transition.is_failure = false);
        let mut undamaged = BTreeMap::new();
        for event in causes {
            self.transitions[event].is_failure =
                !matches!(self.timing(event), Timing::Immediate { .. });
            for &(place, effect) in &self.shapes[event].effects {
                let (least, most) = undamaged.entry(place).or_insert((0, u32::MAX));
                *least = if effect.removes { self.initial[place] } else { *least };
                *most = if effect.adds { self.initial[place] } else { *most };
            }
        }
        self.undamaged =
            undamaged.into_iter().map(|(place, (least, most))| (place, least, most)).collect();
        Ok(())
    }
}
