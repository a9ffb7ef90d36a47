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

/// A table that ran out of budget still serves if this is all that it left out.
const TOLERABLE: f64 = 1e-4;

type Tabulated<State> = Option<(LumpChain, Home<State>)>;

/// The table and its home state, or `None` if the model is not Markov or too large.
pub(super) fn tabulate<M: Model>(
    question: &Question<'_, M>,
    frame: &Frame<M::State>,
    work: &mut Work,
) -> Result<Tabulated<M::State>, Error> {
    let Question { model, target, quantity, .. } = *question;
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
    let mut chain = LumpChain::default();
    let mut states = Vec::new();
    for (state, probability) in roots {
        let lump = chain.lump(fingerprint(&state));
        chain.add_flux(lump, probability);
        states.extend((lump as usize == states.len()).then_some(state));
    }
    chain.launch_lumps = states.len();
    let timed: Vec<_> = (0..model.event_count())
        .filter(|&e| matches!(model.timing(e), Timing::Exponential))
        .collect();

    while let Some(lump) = chain.next(NEGLIGIBLE) {
        if work.events() > BUDGET || states.len() * model.event_count() > MOST_ENTRIES {
            return Ok(
                (chain.neglected() < TOLERABLE * chain.success).then(|| (chain, Home::only(home)))
            );
        }
        let state = states[lump as usize].clone();
        let mut edges = Vec::new();
        let earns = !quantity.ends_at_hit() && target.holds(&state);
        for &event in &timed {
            let rate = checked_rate(model, &state, event)?;
            if rate == 0.0 {
                continue;
            }
            outcomes.each(&state, Some(event), work, |next, probability| {
                let to = match () {
                    () if quantity.ends_at_hit() && target.holds(next) => HIT,
                    () if *next == home || question.stops_at(next) => NOWHERE,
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
    }
    if chain.success == 0.0 {
        return Err(never_reached());
    }
    Ok(Some((chain, Home::only(home))))
}
