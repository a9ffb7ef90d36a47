//! Finds hold-ups that no unit shows on its own, such as a common cause that floods a crew.
//!
//! Each event that is not one unit's own is forced, and then the failure of a unit, whose wait is measured.

use std::collections::BTreeMap;

use seldom_core::internal::Resource;
use seldom_core::{Error, Event, Model, Simulator, Work};

use super::Plan;
use super::entry::RARE_CHOICE;
use crate::timing::is_immediate;

/// The most events that are forced. For each, the most resources, and users of one, whose waits are measured.
const MOST_EVENTS: usize = 200;
const MOST_RESOURCES: usize = 4;
const MOST_USERS: usize = 3;

/// A rare choice gets a probe of its own, up to so many for one event.
const MOST_BRANCHES: usize = 8;

/// Each wait is measured this often, for at most so many events.
const REPEATS: usize = 3;
const LONGEST_WAIT: u64 = 20_000;

/// Under a load, a repair is held up if it takes this many times as long as usual.
const SLOWER: f64 = 8.0;

/// How often a unit that needs a resource would have to wait for how long.
pub(super) struct Wait {
    pub resource: Resource,
    pub rate: f64,
    pub length: f64,
}

type Users = BTreeMap<Resource, Vec<usize>>;

pub(super) fn waits<M: Model>(plan: &Plan<'_, M>, work: &mut Work) -> Result<Vec<Wait>, Error> {
    let model = plan.question.model;
    let units = plan.structure.units();
    let mut users = Users::new();
    let mut owners = vec![Vec::new(); model.event_count()];
    for (number, unit) in units.iter().enumerate() {
        unit.changed_by.iter().for_each(|&event| owners[event].push(number));
        if let Some(resource) = unit.resource.filter(|_| !plan.tree.leaves[number].is_empty()) {
            users.entry(resource).or_default().push(number);
        }
    }
    if users.is_empty() {
        return Ok(Vec::new());
    }
    let mut origin = Simulator::new(model, model.initial_state(), &mut work.stream)?;
    origin.settle(work)?;
    let is_unexplained = |&event: &Event| {
        rate(&origin, event) > 0.0
            && !matches!(owners[event][..], [only] if units[only].resource.is_some())
    };
    let mut events = Vec::from_iter((0..owners.len()).filter(is_unexplained));
    // An event of one unit that takes nothing is the least likely to matter.
    events.sort_by_key(|&event| owners[event].len() == 1);
    events.truncate(MOST_EVENTS);
    let probe = |&mut event: &mut Event, work: &mut Work| {
        let is_touched =
            |resource| owners[event].iter().any(|&unit| units[unit].resource == Some(resource));
        let mut resources = Vec::from_iter(users.keys().copied());
        resources.sort_by_key(|&resource| !is_touched(resource));
        let mut waits = Vec::new();
        for (start, chance) in outcomes(&origin, event, work)? {
            for &resource in resources.iter().take(MOST_RESOURCES) {
                // A unit that has the event is steered through it.
                let others = Vec::from_iter(
                    users[&resource].iter().filter(|unit| !owners[event].contains(unit)),
                );
                let mut length: f64 = 0.0;
                for &&unit in others.iter().step_by(others.len().div_ceil(MOST_USERS).max(1)) {
                    let wait = mean_wait(plan, &start, unit, work)?;
                    let usual = match resource {
                        Resource::Load(_) => mean_wait(plan, &origin, unit, work)?,
                        Resource::Pool(..) => 0.0,
                    };
                    length = length.max(if wait > SLOWER * usual { wait } else { 0.0 });
                }
                waits.push(Wait { resource, rate: chance * rate(&origin, event), length });
            }
        }
        Ok(waits)
    };
    Ok(work.in_parallel(&mut events, probe)?.into_iter().flatten().collect())
}

/// About how often a timed event fires while it is enabled.
fn rate<M: Model>(simulator: &Simulator<'_, M>, event: Event) -> f64 {
    let clock = simulator.clock(event).filter(|clock| clock.running);
    clock.map_or(simulator.rates()[event], |clock| clock.law.mean().recip())
}

/// A usual tangible state after an event, and one for each rare choice on the way, each with its chance.
fn outcomes<'m, M: Model>(
    origin: &Simulator<'m, M>,
    event: Event,
    work: &mut Work,
) -> Result<Vec<(Simulator<'m, M>, f64)>, Error> {
    let mut usual = origin.clone();
    let mut outcomes = Vec::new();
    usual.fire(event, work)?;
    while !usual.choices().is_empty() {
        let total: f64 = usual.choices().iter().map(|&(_, weight)| weight).sum();
        let rare = usual.choices().iter().filter(|&&(_, weight)| weight < RARE_CHOICE * total);
        for &(choice, weight) in rare.take(MOST_BRANCHES - outcomes.len()) {
            let mut branch = usual.clone();
            branch.fire(choice, work)?;
            branch.settle(work)?;
            outcomes.push((branch, weight / total));
        }
        usual.fire(usual.draw_choice(&mut work.stream), work)?;
    }
    outcomes.push((usual, 1.0));
    Ok(outcomes)
}

/// How long a unit that fails now stays in a state which, on its own, it would leave at once, or is under a load.
fn mean_wait<M: Model>(
    plan: &Plan<'_, M>,
    start: &Simulator<'_, M>,
    unit: usize,
    work: &mut Work,
) -> Result<f64, Error> {
    let layout = &plan.guide.layouts[unit];
    let locate = |simulator: &Simulator<'_, M>| plan.structure.locate(unit, simulator.state());
    let is_timed = |event| !is_immediate(plan.question.model, event);
    let takes =
        |to: usize| layout.states[to].outcomes.iter().any(|&(end, _)| layout.states[end].occupies);
    let moves = locate(start).into_iter().flat_map(|local| &layout.states[local].moves);
    let mut failures =
        moves.filter(|own| is_timed(own.event) && rate(start, own.event) > 0.0 && takes(own.to));
    let Some(failure) = failures.next() else { return Ok(0.0) };
    let is_loaded = matches!(plan.structure.units()[unit].resource, Some(Resource::Load(_)));
    let is_served =
        |local: usize| layout.is_tangible(local) && !(is_loaded && layout.states[local].occupies);
    let mut time = 0.0;
    for _ in 0..REPEATS {
        let mut simulator = start.clone();
        let deadline = work.events() + LONGEST_WAIT;
        simulator.redraw(&mut work.stream);
        simulator.fire(failure.event, work)?;
        simulator.settle(work)?;
        while work.events() < deadline && !locate(&simulator).is_some_and(is_served) {
            let (wait, Some(event)) = simulator.draw_next(&mut work.stream) else {
                return Ok(f64::INFINITY);
            };
            time += wait;
            simulator.advance(wait);
            simulator.fire(event, work)?;
            simulator.settle(work)?;
        }
    }
    Ok(time / REPEATS as f64)
}
