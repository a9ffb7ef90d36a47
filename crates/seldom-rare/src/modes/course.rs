//! Decides what one sample is: a replication, a batch after a warm-up, or a whole life.

use seldom_core::internal::{Frame, Start};
use seldom_core::{Error, Goal, Model, Quantity, Runner, Work};

use super::life::Life;
use super::main_path::MainPath;
use super::walker::Walker;
use super::{Plan, unsuitable};

/// A unit has forgotten its start once its law is this share of the precision from its limit. What is rarer
/// than that is for the excursions to find.
const FORGOTTEN: f64 = 0.1;

/// A warm-up of more events than this is not affordable.
const MOST_WARM_UP_EVENTS: f64 = 2e6;

/// A first passage within fewer lives than this has no steady rate.
const FEWEST_LIVES: f64 = 100.0;

pub(super) enum Course {
    Replication,
    /// The warm-up is longer by a random share of `spread`, which evens out any period of the model.
    Batch {
        warm_up: f64,
        spread: f64,
        length: f64,
        start: Start,
    },
    Life(Life),
}

impl Course {
    /// With any reason to distrust an estimate of this long run. `rate` is that of the model's events.
    pub fn new<M: Model>(
        plan: &Plan<'_, M>,
        rate: f64,
        goal: &Goal,
        runner: &mut Runner,
    ) -> Result<(Self, Option<String>), Error> {
        if plan.horizon.is_finite() {
            return Ok((Self::Replication, None));
        }
        let relaxation = plan.relaxation(goal);
        let doubt = (rate * relaxation > MOST_WARM_UP_EVENTS).then(|| format!(
            "do not trust the interval: a unit takes {relaxation:.1e} time units to forget its start, which is too long to simulate"
        ));
        let relaxation = if doubt.is_some() { 0.0 } else { relaxation };
        let mut question = plan.question;
        let passage = plan.predicted().recip();
        let lives = (0..plan.phases.is_slow.len()).filter(|&event| !plan.phases.is_slow[event]);
        let longest_life = lives.map(|event| plan.mean_delay(event)).fold(0.0, f64::max);
        if plan.phases.are_several {
            let relaxation = relaxation.max(plan.guide.longest_stay_away()).max(longest_life);
            return Ok((Self::Life(Life::new(plan, passage, relaxation)?), doubt));
        }
        // The ages at the start bear on a first passage only if it takes few lives.
        if question.quantity != Quantity::MeanTimeToHit
            || longest_life < FORGOTTEN * goal.precision * passage
        {
            question.quantity = Quantity::LongRun;
        } else if passage < FEWEST_LIVES * longest_life
            && may_fail_within(plan, FEWEST_LIVES * longest_life, runner)?
        {
            return unsuitable("it fails within a few lives of its units");
        }
        let is_known = Vec::from_iter(plan.tree.changed.iter().map(|units| !units.is_empty()));
        let Frame::Batches { warm_up, start, .. } = Frame::batches(&question, &is_known, runner)?
        else {
            return unsuitable("it has no batches");
        };
        let length = warm_up.max(relaxation / 2.0);
        Ok((
            Self::Batch { warm_up: warm_up.max(relaxation), spread: warm_up, length, start },
            doubt,
        ))
    }
}

/// Whether plain paths bear out the units, which may think a failure far likelier than it is. No other method is
/// checked where this one declines.
fn may_fail_within<M: Model>(
    plan: &Plan<'_, M>,
    time: f64,
    runner: &mut Runner,
) -> Result<bool, Error> {
    /// They all last with a chance of under 1%, if the mean passage is that short.
    const PATHS: usize = 5;
    let fails = runner.prepare(MOST_WARM_UP_EVENTS as u64, |work| {
        let origin = Walker::new(plan, work)?;
        let mut path = MainPath::new(plan, &origin);
        for _ in 0..PATHS {
            path.reset(&origin, work)?;
            path.arrive(None, work)?;
            path.walk(time, 0.0, work)?;
            if path.has_failed {
                return Ok(true);
            }
        }
        Ok(false)
    });
    match fails {
        Err(Error::OverBudget(_)) => Ok(true),
        fails => fails,
    }
}

impl<M: Model> Plan<'_, M> {
    /// The time by which every unit has forgotten its start. 0 under a horizon.
    pub fn relaxation(&self, goal: &Goal) -> f64 {
        self.guide.relaxation(FORGOTTEN * goal.precision)
    }
}

/// About how many events the model has in a unit of time.
pub(super) fn event_rate<M: Model>(plan: &Plan<'_, M>, work: &mut Work) -> Result<f64, Error> {
    /// Enough for a factor of two.
    const EVENTS: u64 = 2000;
    let mut walker = Walker::new(plan, work)?;
    while work.events() < EVENTS + plan.events_per_start {
        walker.simulator.settle(work)?;
        let (wait, event) = walker.draw_next(plan, plan.horizon - walker.time, work);
        let Some(event) = event.filter(|_| wait.is_finite()) else {
            return Ok(work.events() as f64 / plan.horizon.min(walker.time + wait));
        };
        walker.advance(plan, wait);
        walker.simulator.fire(event, work)?;
    }
    Ok(work.events() as f64 / walker.time)
}
