//! Follows the model from when a unit of a cut leaves home until all of them are back.
//!
//! The path is plain, but for the cut's own events that would raise its importance. Those are *forced*: copies
//! fire them at random moments, weighted by their hazard, and the path itself ends if it fires one. Copies are
//! split, or play roulette, so that weight times importance stays near a set value.

mod arrive;
mod follow;
mod launch;
mod race;

use seldom_core::{Error, Event, Model, Timing, Work};

use super::cuts::Cut;
use super::importance::{Importance, Situation};
use super::walker::Walker;
use super::{Channel, Plan};

/// The most copies at once, and the most generations. Each at least doubles the importance.
const MOST_COPIES: f64 = 32.0;
const MOST_GENERATIONS: usize = 500;

/// Where the guide is too low, a family of copies grows. After this many events, times the square of
/// its units, its set value grows too.
const USUAL_EVENTS: f64 = 20_000.0;

/// What a look at the importance takes for each unit, in events.
const EVENTS_PER_UNIT: u64 = 2;

pub(super) struct Path<'m, M: Model> {
    pub walker: Walker<'m, M>,
    /// The last known state of each unit of the cut.
    pub locals: Vec<usize>,
    /// The events that are forced for now, each with its importance.
    forced: Vec<(Event, f64)>,
    weight: f64,
    /// What the guide's importance is multiplied by, for the races that the path has lasted through.
    lift: f64,
}

impl<'m, M: Model> Path<'m, M> {
    fn as_parent(&self) -> Parent<'_, 'm, M> {
        Parent { walker: &self.walker, locals: &self.locals, weight: self.weight, lift: self.lift }
    }

    fn is_forced(&self, event: Event) -> bool {
        self.forced.iter().any(|&(own, _)| own == event)
    }
}

/// Where copies are launched from.
pub(super) struct Parent<'p, 'm, M: Model> {
    pub walker: &'p Walker<'m, M>,
    pub locals: &'p [usize],
    pub weight: f64,
    pub lift: f64,
}

pub(super) struct Excursions<'p, 'm, M: Model> {
    plan: &'p Plan<'m, M>,
    pub channel: &'p Channel,
    pub cut: Cut,
    /// What the excursions of the cut have scored, and how many have.
    pub score: f64,
    pub hits: u64,
    /// The part of that score which the guide foresaw: not from launches made on trust, nor from unlikely modes.
    pub foreseen: f64,
    /// The score that was to be expected of paths which were ended for taking too long, less what the others gained.
    pub lost: f64,
    is_curbed: bool,
    /// How many launches have been due, for any cut.
    pub demand: f64,
    importance: Importance,
    /// What turns that into a multiple of the set value, and the part of it that is due to `least_worth`.
    scale: f64,
    boost: f64,
    /// A launch that seems worth less is made as if it were worth this, and is boosted at its first look.
    pub least_worth: f64,
    is_on_trust: bool,
    spare: Vec<Path<'m, M>>,
    /// The present generation, and the count of events when the first began.
    generation: usize,
    began: u64,
    chances: Vec<f64>,
}

impl<'p, 'm, M: Model> Excursions<'p, 'm, M> {
    pub fn new(plan: &'p Plan<'m, M>, channel: &'p Channel) -> Self {
        Self {
            plan,
            channel,
            cut: Cut::default(),
            score: 0.0,
            hits: 0,
            foreseen: 0.0,
            lost: 0.0,
            is_curbed: false,
            demand: 0.0,
            importance: Importance::default(),
            scale: 0.0,
            boost: 1.0,
            least_worth: 0.0,
            is_on_trust: false,
            spare: Vec::new(),
            generation: 0,
            began: 0,
            chances: Vec::new(),
        }
    }

    fn holds(&self, walker: &Walker<'m, M>) -> bool {
        self.cut.units.iter().all(|&unit| walker.truths.unit_holds(&self.plan.tree, unit))
    }

    fn situation<'s>(
        cut: &'s Cut,
        plan: &Plan<'m, M>,
        walker: &'s Walker<'m, M>,
        locals: &'s [usize],
    ) -> Situation<'s, 'm, M> {
        let held = cut.units.iter().all(|&unit| walker.truths.unit_holds(&plan.tree, unit));
        Situation {
            units: &cut.units,
            locals,
            simulator: &walker.simulator,
            left: plan.horizon - walker.time,
            held,
        }
    }

    /// The importance after a wait, as a multiple of the set value.
    fn look(
        &mut self,
        &Parent { walker, locals, lift, .. }: &Parent<'_, 'm, M>,
        offset: f64,
        work: &mut Work,
    ) -> Result<f64, Error> {
        work.count(EVENTS_PER_UNIT * locals.len() as u64)?;
        let usual = USUAL_EVENTS * (locals.len() * locals.len()) as f64;
        let spent =
            if self.generation > 0 { (work.events() - self.began) as f64 / usual } else { 0.0 };
        self.is_curbed = spent > 1.0;
        self.scale = lift * self.boost * self.channel.cuts.boosts[self.cut.mode]
            / self.channel.set_value
            / spent.max(1.0).powi(2);
        let situation = Self::situation(&self.cut, self.plan, walker, locals);
        Ok(self.scale
            * self.importance.prepare(&self.plan.guide, self.channel.score, &situation, offset))
    }

    /// What it would be if `event` fired at the moment that was last looked at.
    fn look_after(&mut self, walker: &Walker<'m, M>, locals: &[usize], event: Event) -> f64 {
        let situation = Self::situation(&self.cut, self.plan, walker, locals);
        self.scale * self.importance.after(&self.plan.guide, self.channel.score, &situation, event)
    }
}

/// A whole number of trials where these many are `due`, and the part that each stands for.
#[inline]
pub(super) fn trials(due: f64, work: &mut Work) -> (usize, f64) {
    match due {
        0.0 => (0, 0.0),
        ..0.5 => (usize::from(work.stream.uniform() < due), due.recip()),
        _ => (due.round() as usize, due.round().recip()),
    }
}

impl<M: Model> Plan<'_, M> {
    /// Whether the event has a hazard by which a forced firing can be weighted.
    #[inline]
    pub fn can_force(&self, event: Event) -> bool {
        !self.phases.is_slow[event]
            && match self.question.model.timing(event) {
                Timing::Exponential => true,
                Timing::Delay(..) => !self.is_fixed[event],
                Timing::Immediate { .. } => false,
            }
    }
}
