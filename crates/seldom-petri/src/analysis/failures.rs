//! Which transitions are failures.

use std::collections::BTreeMap;

use seldom_core::{Event, Model, Timing};
use seldom_expr::{Error, Formula};

use super::causes::Causes;
use super::failure_mode::FailureMode;
use super::recovery::RecoveryTimes;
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
    /// The places that only recoveries take from. One may be left low by a rare failure, long after that is mended.
    fn stocks(&self, causes: &[Event]) -> impl Iterator<Item = usize> {
        let passed = RecoveryTimes::passed(self, causes);
        let mut is_stock = vec![None; self.initial.len()];
        for shape in self.shapes.iter() {
            let taken = || {
                shape.effects.iter().filter(|(_, effect)| effect.removes).map(|&(place, _)| place)
            };
            let recovers = taken().any(|place| passed.contains(&place));
            taken().for_each(|place| *is_stock[place].get_or_insert(true) &= recovers);
        }

        (0..is_stock.len())
            .filter(move |&place| is_stock[place] == Some(true) && self.initial[place] > 0)
    }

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
        let mut undamaged = BTreeMap::from_iter(
            self.stocks(&causes).map(|place| (place, (self.initial[place], u32::MAX))),
        );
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
