//! What the estimators need to know about the timing of an event.

use seldom_core::{Event, Model, Timing};

pub(crate) fn is_immediate<M: Model>(model: &M, event: Event) -> bool {
    match model.timing(event) {
        Timing::Immediate { .. } => true,
        Timing::Exponential | Timing::Delay(..) => false,
    }
}

pub(crate) fn is_exponential<M: Model>(model: &M, event: Event) -> bool {
    match model.timing(event) {
        Timing::Exponential => true,
        Timing::Immediate { .. } | Timing::Delay(..) => false,
    }
}
