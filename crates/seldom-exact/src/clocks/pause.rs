//! A pause of all of a period's clocks. It takes no time on them, so to the period it is one move.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;

use super::graph::Target;
use super::row::Row;
use super::subordinated::Meter;
use crate::error::Error;

/// What merging an entry into a row takes, in visits to entries.
const WORK_PER_ENTRY: f64 = 20.0;

/// For each of the `held` states from which the clocks may resume: the chances of where they do, or of
/// where it turns out that they never will, and the mean tallies until then.
///
/// The states are removed one by one, as GTH does, so nothing is subtracted.
pub(super) fn whole_pauses(
    held: &[usize],
    rows: &[Row],
    meter: &mut Meter<'_>,
) -> Result<FxHashMap<usize, Row>, Error> {
    let mut sources: BTreeMap<usize, BTreeSet<usize>> = BTreeMap::new();
    let mut pending = Vec::new();
    for &state in held {
        for (to, _) in &rows[state].moves {
            match to.is_fresh {
                true => _ = sources.entry(to.state).or_default().insert(state),
                false => pending.push(state),
            }
        }
    }
    let mut pauses = FxHashMap::default();
    while let Some(state) = pending.pop() {
        if pauses.insert(state, rows[state].clone()).is_none() {
            pending.extend(sources.get(&state).into_iter().flatten());
        }
    }
    // The last found are the furthest from the period, so this order keeps the rows short.
    for &state in held.iter().rev() {
        let Some(mut row) = pauses.remove(&state) else { continue };
        let gone = Target { state, is_fresh: true };
        row.moves.retain(|&(to, _)| to != gone);
        let mut whole = Row::default();
        whole.add(row.moves.iter().map(|&(_, weight)| weight).sum::<f64>().recip(), &row);
        for source in sources.remove(&state).into_iter().flatten() {
            let Some(row) = pauses.get_mut(&source) else { continue };
            let weight: f64 =
                row.moves.extract_if(.., |&mut (to, _)| to == gone).map(|(_, weight)| weight).sum();
            row.add(weight, &whole);
            meter.spend(WORK_PER_ENTRY * row.len() as f64)?;
            *row = std::mem::take(row).merged();
            whole
                .moves
                .iter()
                .filter(|(to, _)| to.is_fresh)
                .for_each(|(to, _)| _ = sources.entry(to.state).or_default().insert(source));
        }
        pauses.insert(state, whole);
    }
    Ok(pauses)
}
