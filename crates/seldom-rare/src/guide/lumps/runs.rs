//! Measures the rates out of a lump by short plain runs from the states that enter it.
//!
//! A run would hardly ever meet a failure, so failures are tried on a copy and counted with their
//! expected frequency. The states that they lead to start the runs of the next lumps.

use std::collections::BTreeMap;

use seldom_core::internal::{Path, Scores, Weight};
use seldom_core::{Error, Event, Model, Stream, Work};

use super::{Entrances, Surveyor};
use crate::guide::chain::{AGEING, Edge, HIT, NOWHERE};

/// Steps after which a run is cut, since quick events may go on for long without leaving the lump.
const LONGEST_RUN: usize = 500;

/// Failures tried in one run. A larger set is worked through in turns, each at least four times.
const TRIALS_PER_RUN: usize = 5;

/// A trial out of turn shows where a failure leads, and adds next to nothing to its frequency.
const OUT_OF_TURN: f64 = 0.01;

/// An event that is due in fewer of the visits than this is counted by its expected frequency too.
const SLOW: f64 = 0.03;

/// Branches of immediate events that one firing is followed through.
const MOST_BRANCHES: usize = 32;

impl<'q, M: Model> Surveyor<'_, 'q, M> {
    pub(super) fn measure_lump(
        &mut self,
        lump: u32,
        way: usize,
        starts: &[Path<'q, M>],
        runs: usize,
        work: &mut Work,
    ) -> Result<(), Error> {
        self.lump = lump;
        self.way = way;
        self.tried.clear();
        let mut path = starts[0].clone();
        let mut moment = starts[0].clone();
        let share = 1.0 / runs as f64;
        let mut others = BTreeMap::new();
        for run in 0..runs {
            path.branch_from(&starts[run % starts.len()], &mut work.stream);
            let time = self.run(&mut path, &mut moment, share, work)?;
            self.visit.time += share * time;
            if time > 0.0 {
                self.try_failures(&moment, &mut path, (run, runs), share * time, work)?;
                for (event, rate) in self.other_events(&moment) {
                    let (flow, example) = others.entry(event).or_insert((0.0, None));
                    *flow += rate * share * time;
                    if example.is_none() && rate * time < SLOW {
                        *example = Some(moment.clone());
                    }
                }
            }
        }
        // The runs would hardly ever see a long repair end, if quicker events keep cutting them short.
        for (event, (flow, example)) in others {
            let Some(mut trial) = example.filter(|_| flow < SLOW) else { continue };
            self.visit.edges.retain(|edge| edge.event != event);
            self.was_complete = self.completes_way(trial.state());
            trial.fire(event, work)?;
            self.record_outcomes(&trial, event, flow, &mut 0, work)?;
        }
        self.chain.record(lump, std::mem::take(&mut self.visit));
        Ok(())
    }

    /// The timed events that are enabled and are not failures, each with about its rate.
    fn other_events<'p>(
        &'p self,
        path: &'p Path<'q, M>,
    ) -> impl Iterator<Item = (Event, f64)> + 'p {
        let clocks = path.simulator().clocks().filter(|clock| clock.running);
        let delays = clocks.map(|clock| (clock.event, clock.law.mean().max(clock.age).recip()));
        let rates = path.simulator().rates().iter().copied().enumerate().chain(delays);
        rates.filter(|&(event, rate)| rate > 0.0 && !self.question.model.is_failure(event))
    }

    /// Walks until the lump is left. Returns the time taken, and leaves in `moment` a copy of the
    /// path at an instant drawn evenly from that time.
    fn run(
        &mut self,
        path: &mut Path<'q, M>,
        moment: &mut Path<'q, M>,
        share: f64,
        work: &mut Work,
    ) -> Result<f64, Error> {
        let unscored = &mut Scores::default();
        let horizon = self.question.quantity.horizon();
        let mut time = 0.0;
        for _ in 0..LONGEST_RUN {
            let (wait, event) = match (
                path.simulator().draw_next(&mut work.stream),
                self.ageing.lateness(path.simulator()).1,
            ) {
                ((wait, _), until_later)
                    if until_later < wait && self.lump as usize >= self.chain.launch_lumps =>
                {
                    (until_later, Some(AGEING))
                }
                (next, _) => next,
            };
            let left = horizon - path.time();
            let stay = if wait.min(left).is_finite() { wait.min(left) } else { 1.0 };
            // Without clocks the mean will do, and it is less noisy.
            let is_plain =
                horizon.is_infinite() && !path.simulator().has_clocks() && event.is_some();
            let counted = if is_plain { path.simulator().total_rate().recip() } else { stay };
            time += counted;
            if work.stream.uniform() * time < counted {
                moment.clone_from(path);
                moment.dwell(work.stream.uniform() * stay, Weight::rare(0.0), unscored);
            }
            self.was_complete = self.completes_way(path.state());
            if self.was_complete && !self.question.quantity.ends_at_hit() {
                self.visit.reward +=
                    share * counted * self.question.target.reward(path.state()).abs();
            }
            let Some(event) = event.filter(|_| wait < left) else { break };
            path.dwell(wait, Weight::rare(0.0), unscored);
            if event != AGEING {
                path.fire(event, work)?;
            }
            if event == AGEING || !self.raisable[event] {
                self.record_outcomes(path, event, share, &mut 0, work)?;
            }
            while !path.simulator().choices().is_empty() {
                path.fire(path.simulator().draw_choice(&mut work.stream), work)?;
            }

            if self.destination(path) != self.lump {
                break;
            }
        }
        Ok(time)
    }

    /// Fires this run's turn of the failures enabled in `moment`, as if it had lasted for `time`.
    fn try_failures(
        &mut self,
        moment: &Path<'q, M>,
        trial: &mut Path<'q, M>,
        (run, runs): (usize, usize),
        time: f64,
        work: &mut Work,
    ) -> Result<(), Error> {
        let simulator = moment.simulator();
        self.was_complete = self.completes_way(moment.state());
        let clocks = simulator.clocks().filter(|clock| clock.running);
        let hazards = simulator
            .rates()
            .iter()
            .copied()
            .enumerate()
            .chain(clocks.map(|c| (c.event, c.law.hazard(c.age))));
        let failures: Vec<_> = hazards
            .filter(|&(event, h)| self.raisable[event] && h > 0.0 && h.is_finite())
            .collect();

        let turns = [1, 2, 5, 10]
            .into_iter()
            .find(|turns| turns * TRIALS_PER_RUN >= failures.len())
            .unwrap_or(10);
        // A turn is a stretch of runs, so each failure meets different entrances.
        for (event, hazard) in failures {
            let has_turn = event % turns == run * turns / runs;
            // One that is disabled all through its turn would seem harmless, so each is tried at least once.
            if self.tried.insert(event) || has_turn {
                trial.clone_from(moment);
                trial.fire(event, work)?;
                self.record_outcomes(
                    trial,
                    event,
                    hazard * time * if has_turn { turns as f64 } else { OUT_OF_TURN },
                    &mut 0,
                    work,
                )?;
            }
        }
        Ok(())
    }

    /// Adds an edge for each tangible state that `path`, having fired `event`, can settle in.
    pub(super) fn record_outcomes(
        &mut self,
        path: &Path<'q, M>,
        event: Event,
        flow: f64,
        branches: &mut usize,
        work: &mut Work,
    ) -> Result<(), Error> {
        let choices = path.simulator().choices();
        if choices.is_empty() {
            let to = self.destination(path);
            self.visit.edges.push(Edge {
                event,
                to,
                flow,
                enters: !self.was_complete && self.completes_way(path.state()),
            });
            if to != self.lump && self.chain.is_waiting(to) {
                self.offer(to, path, flow * self.chain.flux(self.lump), &mut work.stream);
            }
            return Ok(());
        }
        let total: f64 = choices.iter().map(|&(_, weight)| weight).sum();
        // Once there have been too many branches, one choice is drawn to stand for all.
        let drawn = [(path.simulator().draw_choice(&mut work.stream), total)];
        *branches += choices.len();
        for &(choice, weight) in if *branches <= MOST_BRANCHES { choices } else { &drawn } {
            let mut branch = path.clone();
            branch.fire(choice, work)?;
            while *branches > MOST_BRANCHES && !branch.simulator().choices().is_empty() {
                branch.fire(branch.simulator().draw_choice(&mut work.stream), work)?;
            }
            self.record_outcomes(&branch, event, flow * weight / total, branches, work)?;
        }
        Ok(())
    }

    fn offer(&mut self, lump: u32, path: &Path<'q, M>, weight: f64, stream: &mut Stream) {
        let first = || Entrances {
            way: self.way,
            weight: 0.0,
            paths: vec![path.clone(); self.entrance_count],
        };
        let entrances = self.entrances.entry(lump).or_insert_with(first);
        entrances.weight += weight;
        for kept in
            entrances.paths.iter_mut().filter(|_| stream.uniform() * entrances.weight < weight)
        {
            kept.clone_from(path);
        }
    }

    fn completes_way(&self, state: &M::State) -> bool {
        let target = self.question.target;
        target.holds(state)
            && (self.chain.launch_lumps == 1 || target.distance(self.way, state) == 0)
    }

    fn destination(&mut self, path: &Path<'q, M>) -> u32 {
        let question = self.question;
        let state = path.state();
        if question.quantity.ends_at_hit() && question.target.holds(state) {
            if self.completes_way(state) { HIT } else { NOWHERE }
        } else if question.stops_at(state) || self.pilot.home.contains(question, state) {
            NOWHERE
        } else {
            let common =
                self.resolution.common(question, state, self.ageing.lateness(path.simulator()).0);
            self.chain.lump(self.resolution.key(question, self.way, state, common))
        }
    }
}
