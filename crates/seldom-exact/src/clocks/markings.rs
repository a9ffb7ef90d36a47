//! The tangible markings of a net, listed as they are met, and the firings between them.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use seldom_core::internal::checked_rate;
use seldom_core::{Event, Model, Timing};
use seldom_petri::{CompiledNet, Marking, Successors};

use crate::error::Error;

/// What a marking takes beside its tokens: its entries in the tables, and a few moves.
const BYTES_PER_MARKING: usize = 200;

/// Markings by number, each with a rate or a chance.
pub(super) type Outcomes = Vec<(usize, f64)>;

#[derive(Clone, Default)]
pub(super) struct Markings {
    pub list: IndexSet<Marking, FxBuildHasher>,
    /// The distinct sets of enabled general delays, and the one of each marking.
    pub delay_sets: IndexSet<Vec<Event>, FxBuildHasher>,
    pub delays_of: Vec<usize>,
    /// Where a general delay leads, or with `None` all the exponential transitions.
    firings: FxHashMap<(usize, Option<Event>), Outcomes>,
}

impl Markings {
    pub fn bytes(&self) -> usize {
        self.list.len()
            * (BYTES_PER_MARKING + self.list.first().map_or(0, |first| size_of_val(&first[..])))
    }

    /// Empty for a firing that was never followed.
    pub fn known(&self, marking: usize, fired: Option<Event>) -> &[(usize, f64)] {
        self.firings.get(&(marking, fired)).map_or(&[], Vec::as_slice)
    }

    /// Each pair of markings between which some firing was followed.
    pub fn moves(&self) -> impl Iterator<Item = [usize; 2]> {
        self.firings
            .iter()
            .flat_map(|(&(from, _), ends)| ends.iter().map(move |&(to, _)| [from, to]))
    }

    pub fn number(&mut self, net: &CompiledNet, marking: Marking) -> Result<usize, Error> {
        let (number, is_new) = self.list.insert_full(marking);
        if is_new {
            let mut enabled = Vec::new();
            for event in (0..net.event_count())
                .filter(|&event| matches!(net.timing(event), Timing::Delay(..)))
            {
                enabled
                    .extend((checked_rate(net, &self.list[number], event)? > 0.0).then_some(event));
            }
            self.delays_of.push(self.delay_sets.insert_full(enabled).0);
        }
        Ok(number)
    }

    pub fn follow(
        &mut self,
        net: &CompiledNet,
        successors: &mut Successors<'_>,
        from: usize,
        fired: Option<Event>,
    ) -> Result<Outcomes, Error> {
        if let Some(known) = self.firings.get(&(from, fired)) {
            return Ok(known.clone());
        }
        let marking = &self.list[from];
        let mut ends = Vec::new();
        for (event, rate) in
            fired.map_or_else(|| exponentials(net, marking), |event| Ok(vec![(event, 1.0)]))?
        {
            successors.after(marking, event, |end, chance| {
                // An exponential transition that changes nothing disturbs no clock either.
                ends.extend(
                    (fired.is_some() || end != marking).then(|| (end.clone(), rate * chance)),
                )
            })?;
        }
        let numbered = ends.into_iter().map(|(end, weight)| Ok((self.number(net, end)?, weight)));
        let ends = numbered.collect::<Result<Outcomes, Error>>()?;
        self.firings.insert((from, fired), ends.clone());
        Ok(ends)
    }
}

/// The enabled exponential transitions, with their rates.
pub(super) fn exponentials(
    net: &CompiledNet,
    marking: &Marking,
) -> Result<Vec<(Event, f64)>, Error> {
    let mut enabled = Vec::new();
    for event in
        (0..net.event_count()).filter(|&event| matches!(net.timing(event), Timing::Exponential))
    {
        enabled.extend(
            Some((event, checked_rate(net, marking, event)?)).filter(|&(_, rate)| rate > 0.0),
        );
    }
    Ok(enabled)
}
