//! The general delays of a net, and one more that keeps the time.

use seldom_core::distribution::Deterministic;
use seldom_core::{Distribution, Event, Memory, Model, Timing};
use seldom_petri::CompiledNet;

use crate::error::Error;

/// The cumulative hazards between which a tail is judged. On long queues, a split at the first took the
/// fewest rounds.
const TAIL_HAZARDS: [f64; 2] = [10.0, 600.0];

/// How time is kept.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Span {
    /// Not at all, for measures with no horizon.
    Endless,
    /// By a clock that starts at time zero, and ends everything after this time.
    Until(f64),
    /// By a clock that starts again after each such time, and changes nothing.
    Modulo(f64),
}

/// The clock that keeps the time. It is no transition of the net.
pub(super) const TIMEKEEPER: Event = Event::MAX;

#[derive(Clone)]
pub(super) struct Delays {
    pub net: CompiledNet,
    pub span: Span,
    timekeeper: Option<Deterministic>,
}

impl Delays {
    pub fn new(net: CompiledNet, span: Span) -> Self {
        let timekeeper = match span {
            Span::Endless => None,
            Span::Until(time) | Span::Modulo(time) => Deterministic::new(time).ok(),
        };
        Self { net, span, timekeeper }
    }

    fn timing(&self, event: Event) -> (&dyn Distribution, Memory) {
        match ((event != TIMEKEEPER).then(|| self.net.timing(event)), &self.timekeeper) {
            (Some(Timing::Delay(law, memory)), _) => (law, memory),
            (None, Some(law)) => (law, Memory::Restart),
            _ => unreachable!("only a general delay has a clock"),
        }
    }

    pub fn law(&self, event: Event) -> &dyn Distribution {
        self.timing(event).0
    }

    pub fn resumes(&self, event: Event) -> bool {
        self.timing(event).1 == Memory::Resume
    }

    /// The least and the greatest length of a delay.
    pub fn range(&self, event: Event) -> [f64; 2] {
        [0.0, f64::INFINITY].map(|level| self.law(event).inverse_cumulative_hazard(level))
    }

    /// The length of a delay that has only one.
    pub fn fixed(&self, event: Event) -> Option<f64> {
        let [least, most] = self.range(event);
        (least == most).then_some(least)
    }

    /// The age at which its tail begins, if that is heavier than an exponential one.
    pub fn tail_start(&self, event: Event) -> Option<f64> {
        let [near, far] =
            TAIL_HAZARDS.map(|hazard| self.law(event).inverse_cumulative_hazard(hazard));
        (far / near > TAIL_HAZARDS[1] / TAIL_HAZARDS[0]).then_some(near)
    }

    pub fn is_horizon(&self, event: Event) -> bool {
        event == TIMEKEEPER && matches!(self.span, Span::Until(_))
    }

    pub fn name(&self, event: Event) -> String {
        match event {
            TIMEKEEPER if self.is_horizon(event) => "the horizon".to_owned(),
            TIMEKEEPER => "the calendar".to_owned(),
            _ => format!("`{}`", self.net.event_name(event)),
        }
    }

    /// Why there is no regeneration when `starting` starts at a random age of `running`.
    pub fn overlap(&self, starting: Event, running: Event) -> Error {
        let starting = self.name(starting);
        Error::Declined(match running {
            TIMEKEEPER => format!(
                "the clock of {starting} can start at a random time, and a measure with a time needs every general \
                 delay to start at a fixed one"
            ),
            _ => format!(
                "the clock of {starting} can start while that of {} is running",
                self.name(running)
            ),
        })
    }
}
