//! How long a process takes to forget its initial state.

use crate::error::Error;
use crate::model::{Model, Question, Timing};
use crate::run::Work;
use crate::simulate::start::NARROW;
use crate::simulate::{Simulator, Start};
use crate::statistics::Tally;

/// Independent walks, whose spread gives the standard error that a drift is judged by.
const WALKS: usize = 24;

/// Events that set the first window. It doubles from there, so starting short costs little.
const FIRST_WINDOW_EVENTS: u64 = 32;

/// Ends the doubling for a model that has no steady state.
const MOST_EVENTS: u64 = 200_000_000;

/// A slow swing shows only over long windows. So the walks go on for this many without a drift, and for
/// this many events, unless they have all but stopped.
const CALM_WINDOWS: usize = 3;
const FEWEST_EVENTS: u64 = 200_000;
const MOST_CALM_WINDOWS: usize = 10;

/// A spread can go on growing while no mean drifts. So where nothing is known of the start, the walks go on for
/// this many events instead, and a warm-up takes at least this share of one: some five thousand events.
const FEWEST_UNKNOWN_EVENTS: u64 = 600_000;
const LEAST_SHARE: f64 = 0.125;

/// A change of this many standard errors between two windows is a drift.
const DRIFT: f64 = 5.0;

/// A model with more events than this is not looked at after every one.
const EVENTS_PER_LOOK: usize = 256;

/// The firings of more events than this are counted in groups, or some would seem to drift by chance.
const MOST_COUNTS: usize = 64;

/// Times that a seldom seen event is forced. The length of its effect is needed only roughly.
const PROBES: usize = 4;

/// An effect that outlasts this many events is taken to last for ever.
const LONGEST_PROBE: u64 = 50_000;

/// Relaxation times in a warm-up. They leave `exp(-7)`, under a thousandth, of the initial bias.
const RELAXATIONS: f64 = 7.0;

/// A mode with less than this share of the time need not settle.
const NEGLIGIBLE_SHARE: f64 = 1e-3;

/// Doubles a window until an ensemble of walks behaves in it as in the one before, and then until
/// every clock has been through enough lives to have an age that no longer recalls the start. The caller
/// allows for the effect of the events that it marks as known, however seldom they fire.
pub(crate) fn warm_up<M: Model>(
    question: &Question<'_, M>,
    start: &Start,
    is_known: &[bool],
    work: &mut Work,
) -> Result<f64, Error> {
    work.hold_paths(question.model, WALKS, "the walks that find the warm-up")?;
    let end_of_a_walk = |_: &mut (), work: &mut Work| {
        Walk::new(question, start, is_known, work)?.time_for(FIRST_WINDOW_EVENTS, work)
    };
    let ends = work.in_parallel(&mut [(); WALKS / 4], end_of_a_walk)?;
    let mut end = ends.into_iter().fold(0.0, f64::max);
    if end == 0.0 {
        return Ok(1.0);
    }
    let mut walks =
        work.in_parallel(&mut [(); WALKS], |_, work| Walk::new(question, start, is_known, work))?;
    let mut observe = |duration: f64, work: &mut Work| -> Result<(Vec<Vec<f64>>, f64), Error> {
        let averages =
            work.in_parallel(&mut walks, |walk, work| walk.averages(duration, start, work))?;
        Ok((averages, walks.iter().map(|walk| walk.ageing).fold(0.0, f64::max)))
    };
    observe(start.wait() + end / 2.0, work)?;
    let (mut earlier, _) = observe(end / 2.0, work)?;
    let (fewest_events, least_share) = match start.is_natural() && is_known.is_empty() {
        true => (FEWEST_UNKNOWN_EVENTS, LEAST_SHARE),
        false => (FEWEST_EVENTS, 0.0),
    };
    let mut calm = 0;
    let mut settled = end;
    while work.events() < MOST_EVENTS && end < f64::MAX / 64.0 {
        let (later, ageing) = observe(end, work)?;
        end *= 2.0;

        if ageing.is_infinite() {
            return Err(Error::Unanswerable(
                "a delay has an infinite mean, so there is no steady state".into(),
            ));
        }
        calm = if drifts(&earlier, &later) { 0 } else { calm + 1 };
        settled = if calm <= 1 { end } else { settled };
        if calm >= CALM_WINDOWS && (work.events() >= fewest_events || calm >= MOST_CALM_WINDOWS) {
            let settled = settled.max(least_share * end);
            return Ok((start.wait() + settled)
                .max(ageing)
                .max(slowest_mode(&walks, is_known, work)?));
        }
        earlier = later;
    }
    Err(Error::Unanswerable(format!(
        "the model has not settled after {end:.2e} time units, so it may have no steady state"
    )))
}

/// The time that is needed for the exponential events that the walks have hardly seen. Each is
/// forced, to find how long its effect lasts: a slow switch of mode shows no drift, yet has to settle.
fn slowest_mode<M: Model>(
    walks: &[Walk<'_, M>],
    is_known: &[bool],
    work: &mut Work,
) -> Result<f64, Error> {
    let Question { model, target, quantity, .. } = walks[0].question;
    let firings = |event: usize| walks.iter().map(|walk| walk.firings[event]).sum::<usize>();
    let enabled_in = |event: usize| {
        walks.iter().map(|walk| &walk.simulator).find(|simulator| simulator.rates()[event] > 0.0)
    };
    let mut slowest = 0.0_f64;
    let deadline = work.events() + 100 * LONGEST_PROBE;
    for (event, start) in (0..model.event_count())
        .filter(|&e| is_known.get(e) != Some(&true) && firings(e) < WALKS)
        .filter_map(|e| Some((e, enabled_in(e)?)))
    {
        let rate = start.rates()[event];
        let mut time = 0.0;
        for _ in 0..PROBES {
            let mut simulator = start.clone();
            work.count((model.event_count() / EVENTS_PER_LOOK) as u64)?;
            let limit = work.events() + LONGEST_PROBE;
            simulator.redraw(&mut work.stream);
            simulator.fire(event, work)?;
            simulator.settle(work)?;
            while simulator.rates()[event] < 0.999 * rate
                && !(quantity.ends_at_hit() && target.holds(simulator.state()))
            {
                let (wait, next) = simulator.draw_next(&mut work.stream);
                let Some(next) = next.filter(|_| work.events() < limit) else {
                    time = f64::INFINITY;
                    break;
                };
                time += wait / PROBES as f64;
                simulator.advance(wait);
                simulator.fire(next, work)?;
                simulator.settle(work)?;
            }
        }
        if rate * time > NEGLIGIBLE_SHARE {
            slowest = slowest.max(RELAXATIONS / (rate + time.recip()));
        }
        if work.events() > deadline {
            break;
        }
    }
    Ok(slowest)
}

fn drifts(earlier: &[Vec<f64>], later: &[Vec<f64>]) -> bool {
    (0..earlier[0].len()).any(|feature| {
        let mut changes = Tally::new(1);
        earlier.iter().zip(later).for_each(|(a, b)| changes.push(&[b[feature] - a[feature]]));
        // Periodic models differ between windows by a fraction of a period, without any noise.
        let negligible = 0.02 * later.iter().map(|b| b[feature].abs()).sum::<f64>() / WALKS as f64;
        changes.means()[0].abs() > negligible.max(DRIFT * changes.standard_error(|mean| mean[0]))
    })
}

struct Walk<'q, M: Model> {
    question: Question<'q, M>,
    simulator: Simulator<'q, M>,
    clocks_seen: Vec<bool>,
    firings: Vec<usize>,
    ageing: f64,
}

impl<'q, M: Model> Walk<'q, M> {
    fn new(
        question: &Question<'q, M>,
        start: &Start,
        is_known: &[bool],
        work: &mut Work,
    ) -> Result<Self, Error> {
        let model = question.model;
        let mut simulator = Simulator::new(model, model.initial_state(), &mut work.stream)?;
        simulator.settle(work)?;
        start.apply(&mut simulator, &mut work.stream);
        let is_wide = |event| match model.timing(event) {
            Timing::Delay(law, _) => law.variance().sqrt() > NARROW * law.mean(),
            Timing::Exponential | Timing::Immediate { .. } => false,
        };
        // What the caller knows of a delay that starts later covers its age too, unless it rings.
        let is_covered = |event| {
            is_known.get(event) == Some(&true) && simulator.clock(event).is_none() && is_wide(event)
        };
        Ok(Self {
            question: *question,
            clocks_seen: (0..model.event_count()).map(is_covered).collect(),
            simulator,
            firings: vec![0; model.event_count()],
            ageing: 0.0,
        })
    }

    fn time_for(&mut self, events: u64, work: &mut Work) -> Result<f64, Error> {
        let mut time = 0.0;
        for _ in 0..events {
            self.simulator.settle(work)?;
            let (wait, Some(event)) = self.simulator.draw_next(&mut work.stream) else { break };
            time += wait;
            self.simulator.advance(wait);
            self.simulator.fire(event, work)?;
        }
        Ok(time)
    }

    /// The reward, the damage and each event's firings, per unit of time over the next `duration`.
    fn averages(
        &mut self,
        duration: f64,
        start: &Start,
        work: &mut Work,
    ) -> Result<Vec<f64>, Error> {
        let Question { model, target, .. } = self.question;
        let mut sums = vec![0.0; 2 + model.event_count().min(MOST_COUNTS)];
        let mut left = duration;
        // Looking at a large state after every event would cost far more than the events.
        let stride = model.event_count().div_ceil(EVENTS_PER_LOOK);
        let mut levels = [0.0; 2];
        let mut steps = (0..stride.max(1)).cycle();
        loop {
            self.simulator.settle(work)?;
            let (wait, event) = self.simulator.draw_next(&mut work.stream);
            let state = self.simulator.state();
            let stay = wait.min(left);
            if steps.next() == Some(0) {
                for clock in self
                    .simulator
                    .clocks()
                    .filter(|clock| !std::mem::replace(&mut self.clocks_seen[clock.event], true))
                {
                    self.ageing = self.ageing.max(start.ageing_time(clock.event, clock.law));
                }
                levels = [
                    if target.holds(state) { target.reward(state) } else { 0.0 },
                    model.damage(state).into(),
                ];
            }
            sums.iter_mut().zip(levels).for_each(|(sum, level)| *sum += stay * level);
            self.simulator.advance(stay);
            let Some(event) = event.filter(|_| wait < left) else {
                return Ok(sums.into_iter().map(|sum| sum / duration).collect());
            };
            left -= wait;
            sums[2 + event * model.event_count().min(MOST_COUNTS) / model.event_count()] += 1.0;
            self.firings[event] += 1;
            self.simulator.fire(event, work)?;
        }
    }
}
