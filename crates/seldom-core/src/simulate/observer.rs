//! What sets one method apart from another: it watches the main path go by, and may start weighted
//! paths of its own.

use std::ops::ControlFlow;

use crate::error::Error;
use crate::model::{Event, Model};
use crate::run::Work;
use crate::simulate::{Path, Scores, Weight};

/// Watches a walk. The default of every method does nothing, which gives plain simulation.
#[allow(unused_variables)]
pub trait Observer<'q, M: Model> {
    /// Forgets the last path. Until [`activate`](Self::activate), the observer must score nothing.
    fn reset(&mut self) {}

    /// Scoring starts here.
    fn activate(&mut self) {}

    /// What the walking path itself counts for now.
    fn weight(&self) -> Weight {
        Weight { rare: 1.0, common: 1.0 }
    }

    /// The path is about to stay in a tangible state for `duration`.
    fn before_dwell(
        &mut self,
        path: &Path<'q, M>,
        duration: f64,
        work: &mut Work,
        scores: &mut Scores,
    ) -> Result<(), Error> {
        Ok(())
    }

    /// The path is about to choose among several immediate events.
    fn before_choice(
        &mut self,
        path: &Path<'q, M>,
        work: &mut Work,
        scores: &mut Scores,
    ) -> Result<(), Error> {
        Ok(())
    }

    /// The path fired `event`.
    fn fired(&mut self, event: Event) {}

    /// The path entered a tangible state, and the entry was scored. `Break` ends the walk.
    fn arrived(
        &mut self,
        path: &Path<'q, M>,
        work: &mut Work,
        scores: &mut Scores,
    ) -> Result<ControlFlow<()>, Error> {
        Ok(ControlFlow::Continue(()))
    }
}

/// The observer of plain simulation.
#[derive(Debug, Clone, Copy, Default)]
pub struct Plain;

impl<M: Model> Observer<'_, M> for Plain {}
