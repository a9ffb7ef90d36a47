//! A lump for each state of a Markov model that matters, with exact rates.

use seldom_core::internal::{Frame, Path, Timekeeping, checked_rate, fingerprint};
use seldom_core::{Error, Model, Question, Timing, Work};

use super::chain::{Edge, HIT, LumpChain, NOWHERE, Visit};
use super::never_reached;
use crate::home::Home;
use crate::outcomes::Outcomes;

/// The most firings to try. A model that needs more is lumped instead.
const BUDGET: u64 = 500_000;

/// Bounds memory: the states that are held, times the events, each of which may be an edge.
const MOST_ENTRIES: usize = 20_000_000;

/// A state is left out if it is this much less likely than the target.
const NEGLIGIBLE: f64 = 1e-9;

/// The firings that are spent on looking beyond those states.
const FURTHER_FIRINGS: u64 = 10_000;

/// A table that ran out of budget still serves if this is all that it left out.
const TOLERABLE: f64 = 1e-4;

type Tabulated<State> = Option<(LumpChain, Home<State>)>;

/// The table and its home state, or `None` if the model is not Markov, or is too large, or has a trap.
pub(super) fn tabulate<M: Model>(
    question: &Question<'_, M>,
    frame: &Frame<M::State>,
    work: &mut Work,
) -> Result<Tabulated<M::State>, Error> {
    let Question { model, quantity, .. } = *question;
    let mut outcomes = Outcomes::new(model);
    let mut roots = Vec::new();
    match frame {
        _ if !model.is_markov() => {}
        Frame::Cycles(state) => roots.push((state.clone(), 1.0)),
        Frame::Replications => {
            outcomes.each(&model.initial_state(), None, work, |s, p| roots.push((s.clone(), p)))?
        }
        _ => {}
    }
    let Some((home, _)) = roots.iter().max_by(|a, b| a.1.total_cmp(&b.1)).cloned() else {
        return Ok(None);
    };
    let mut table =
        Table { question, outcomes, home, chain: LumpChain::default(), states: Vec::new() };
    for (state, probability) in roots {
        let lump = table.chain.lump(fingerprint(&state));
        table.chain.add_flux(lump, probability);
        table.states.extend((lump as usize == table.states.len()).then_some(state));
    }
    table.chain.launch_lumps = table.states.len();
    let is_full = |table: &Table<'_, '_, M>, work: &Work| {
        work.events() > BUDGET || table.states.len() * model.event_count() > MOST_ENTRIES
    };
    while let Some(lump) = table.chain.next(NEGLIGIBLE) {
        if is_full(&table, work) {
            let serves = table.chain.neglected() < TOLERABLE * table.chain.success;
            return Ok(serves.then(|| (table.chain, Home::only(table.home))));
        }
        table.visit(lump, work)?;
    }
    if table.chain.success == 0.0 {
        return Err(never_reached());
    }
    let is_long_run = !quantity.is_transient() && !quantity.ends_at_hit();
    let has_trap = is_long_run && table.has_trap(work)?;
    Ok((!has_trap).then(|| (table.chain, Home::only(table.home))))
}

struct Table<'a, 'q, M: Model> {
    question: &'a Question<'q, M>,
    outcomes: Outcomes<'q, M>,
    home: M::State,
    chain: LumpChain,
    states: Vec<M::State>,
}

impl<M: Model> Table<'_, '_, M> {
    /// Whether the states that were left out may hold the model for so long that they matter after all, as an
    /// overload that feeds itself does. The table goes on a little, and the model is let go from where that ends.
    fn has_trap(&mut self, work: &mut Work) -> Result<bool, Error> {
        let deadline = work.events() + FURTHER_FIRINGS;
        let mut last = None;
        while let Some(lump) = self.chain.next(0.0).filter(|_| work.events() < deadline) {
            self.visit(lump, work)?;
            last = Some(lump as usize);
        }
        let Some(last) = last else { return Ok(false) };
        let path = Path::resting_in(
            self.question,
            &self.states[last],
            Timekeeping::Expected,
            &mut work.stream,
        )?;
        match Home::only(self.home.clone()).check_return(&path, work) {
            Err(Error::Unanswerable(_)) => Ok(true),
            outcome => outcome.map(|()| false),
        }
    }

    fn visit(&mut self, lump: u32, work: &mut Work) -> Result<(), Error> {
        let Self { question, outcomes, home, chain, states } = self;
        let Question { model, target, quantity, .. } = **question;
        let state = states[lump as usize].clone();
        let mut edges = Vec::new();
        let earns = !quantity.ends_at_hit() && target.holds(&state);
        for event in (0..model.event_count())
            .filter(|&event| matches!(model.timing(event), Timing::Exponential))
        {
            let rate = checked_rate(model, &state, event)?;
            if rate == 0.0 {
                continue;
            }
            outcomes.each(&state, Some(event), work, |next, probability| {
                let to = match () {
                    () if quantity.ends_at_hit() && target.holds(next) => HIT,
                    () if next == home || question.stops_at(next) => NOWHERE,
                    () => chain.lump(fingerprint(next)),
                };
                states.extend((to as usize == states.len()).then(|| next.clone()));
                edges.push(Edge {
                    event,
                    to,
                    flow: rate * probability,
                    enters: !earns && target.holds(next),
                });
            })?;
        }
        if edges.is_empty() && !quantity.is_transient() {
            return Err(Path::resting_in(
                question,
                &state,
                Timekeeping::Expected,
                &mut work.stream,
            )?
            .stuck());
        }
        let leaving: f64 = edges.iter().filter(|edge| edge.to != lump).map(|edge| edge.flow).sum();
        let time = if leaving > 0.0 { leaving.recip() } else { 1.0 };
        edges.iter_mut().for_each(|edge| edge.flow *= time);
        let reward = if earns { time * target.reward(&state).abs() } else { 0.0 };
        chain.record(lump, Visit { time, reward, edges });
        Ok(())
    }
}
