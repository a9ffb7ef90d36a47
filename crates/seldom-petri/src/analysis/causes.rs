//! What can be told from a net's arcs alone: which transitions lead towards a condition.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashSet;
use seldom_core::internal::fingerprint;
use seldom_core::{Event, Model, Timing};
use seldom_expr::{Error, Formula};

use crate::analysis::failure_mode::FailureMode;
use crate::analysis::recovery::RecoveryTimes;
use crate::compile::{CompiledNet, Effect};
use crate::net::{Interrupt, go_on};

/// A place, and whether more tokens and whether fewer are wanted in it.
type Need = (usize, bool, bool);

/// Follows a condition back through the net.
pub(crate) struct Causes<'n> {
    net: &'n CompiledNet,
    interrupt: Interrupt<'n>,
    /// For each place, the transitions that change it.
    writers: Vec<Vec<(Event, Effect)>>,
    /// Each transition's typical rate or weight, as a power of four.
    speeds: Vec<i32>,
    /// The transitions that nearly always lose to a rival.
    is_outraced: Vec<bool>,
}

/// A transition is far slower than another if its speed is lower by this much: a factor of about 256.
const FAR_SLOWER: i32 = 4;

/// Rivals are looked for among this many takers from a place.
const MOST_RIVALS: usize = 64;

impl<'n> Causes<'n> {
    pub fn new(net: &'n CompiledNet, interrupt: Interrupt<'n>) -> Self {
        let mut writers = vec![Vec::new(); net.initial.len()];
        for (event, shape) in net.shapes.iter().enumerate() {
            shape.effects.iter().for_each(|&(place, effect)| writers[place].push((event, effect)));
        }
        let speeds = typical_rates(net)
            .iter()
            .map(|typical_rate| (typical_rate.log2() / 2.0).round() as i32)
            .collect();
        let mut causes = Self { net, interrupt, writers, speeds, is_outraced: Vec::new() };
        causes.is_outraced =
            (0..net.event_count()).map(|event| causes.has_faster_rival(event)).collect();
        causes
    }

    /// Whether a far likelier transition of the same kind needs no tokens but those that `event` does.
    fn has_faster_rival(&self, event: Event) -> bool {
        let shapes = &self.net.shapes;
        let is_immediate = |e| matches!(self.net.timing(e), Timing::Immediate { .. });
        let takers = shapes[event].inputs.iter().flat_map(|(place, _)| {
            self.writers[*place].iter().filter(|w| w.1.removes).take(MOST_RIVALS)
        });
        takers.map(|&(rival, _)| rival).any(|rival| {
            let needs_no_more = shapes[rival]
                .inputs
                .iter()
                .all(|(place, _)| shapes[event].inputs.iter().any(|own| own.0 == *place));
            let is_faster = self.speeds[rival].saturating_sub(self.speeds[event]) >= FAR_SLOWER;
            is_faster && needs_no_more && is_immediate(rival) == is_immediate(event)
        })
    }

    fn granting(&self, (place, more, fewer): Need) -> impl Iterator<Item = Event> + '_ {
        self.writers[place]
            .iter()
            .filter(move |(_, effect)| effect.grants(more, fewer))
            .map(|&(event, _)| event)
    }

    /// The transitions that grant `needs`, and in turn those that these must wait for, but for `barred` ones.
    fn chain(&self, needs: &[Need], barred: &[Event]) -> Result<Vec<Event>, Error> {
        let mut seen = FxHashSet::default();
        let mut chain: Vec<Event> = needs
            .iter()
            .flat_map(|&need| self.granting(need))
            .filter(|&event| seen.insert(event))
            .collect();
        seen.extend(barred);
        let (mut needed, mut done): (FxHashSet<Need>, _) = (needs.iter().copied().collect(), 0);
        while let Some(&event) = chain.get(done) {
            done += 1;
            go_on(self.interrupt)?;
            for need in self.waits_for(event).into_iter().filter(|&need| needed.insert(need)) {
                chain.extend(self.granting(need).filter(|&event| seen.insert(event)));
            }
        }
        Ok(chain)
    }

    /// Rare transitions that interfere with `recovery` or `causes`: a crew that is called away, a reboot that fails.
    fn setbacks(&self, recovery: &[Event], causes: &[Event]) -> Vec<Event> {
        let net = self.net;
        let is_timed = |&&e: &&Event| !matches!(self.net.timing(e), Timing::Immediate { .. });
        let typical_rate =
            recovery.iter().find(is_timed).map_or(i32::MIN, |&repair| self.speeds[repair]);
        let members: FxHashSet<Event> = recovery.iter().copied().collect();
        let places: BTreeSet<usize> = recovery
            .iter()
            .chain(causes)
            .flat_map(|&event| net.shapes[event].places_read())
            .collect();
        let interfering: BTreeSet<Event> =
            places.into_iter().flat_map(|place| self.granting((place, true, true))).collect();
        let is_slow_outsider = |event: &Event| {
            is_timed(&event)
                && !members.contains(event)
                && typical_rate.saturating_sub(self.speeds[*event]) >= FAR_SLOWER
                && net.rate(&net.initial, *event).is_ok_and(|rate| rate > 0.0)
        };
        interfering
            .into_iter()
            .filter(|event| self.is_outraced[*event] || is_slow_outsider(event))
            .collect()
    }

    /// The transitions that bring `mode` nearer or enable one that does. A repair is never among them.
    fn leading_to(&self, mode: &FailureMode) -> Result<(Vec<Event>, Vec<Need>), Error> {
        let mut needs = Vec::new();
        mode.for_each_need(&self.net.initial, &mut |place, more, fewer| {
            needs.push((place, more, fewer))
        });
        let undoing: Vec<Need> =
            needs.iter().map(|&(place, more, fewer)| (place, fewer, more)).collect();
        let repairs: Vec<Event> = undoing.iter().flat_map(|&need| self.granting(need)).collect();
        Ok((self.chain(&needs, &repairs)?, undoing))
    }

    /// For each mode, the transitions that lead to it, and those that set back the recovery from it
    /// and do not belong to another mode.
    pub fn of(&self, modes: &[FailureMode]) -> Result<Vec<Vec<Event>>, Error> {
        let leading: Vec<_> =
            modes.iter().map(|mode| self.leading_to(mode)).collect::<Result<_, _>>()?;
        let any: BTreeSet<Event> = leading.iter().flat_map(|(causes, _)| causes).copied().collect();
        let barred: Vec<Event> = any.iter().copied().collect();
        let with_setbacks = |(mut causes, undoing): (Vec<Event>, Vec<Need>)| {
            let setbacks = self.setbacks(&self.chain(&undoing, &barred)?, &causes);
            causes.extend(setbacks.into_iter().filter(|event| !any.contains(event)));
            causes.retain(|&event| self.net.shapes[event].declared_failure != Some(false));
            Ok(causes)
        };
        leading.into_iter().map(with_setbacks).collect()
    }

    /// The changes to the initial marking that `event` needs to be enabled, or to speed up.
    fn waits_for(&self, event: Event) -> Vec<Need> {
        let shape = &self.net.shapes[event];
        let initial = &self.net.initial;
        let reaches = |(place, multiplicity): &(usize, Formula)| {
            f64::from(initial[*place]) >= multiplicity.compile().evaluate(initial)
        };
        let lacking =
            shape.inputs.iter().filter(|arc| !reaches(arc)).map(|(place, _)| (*place, true, false));
        let blocking = shape
            .inhibitors
            .iter()
            .filter(|arc| reaches(arc))
            .map(|(place, _)| (*place, false, true));
        let mut needs: Vec<_> = lacking.chain(blocking).collect();
        let conditions = if let Formula::All(parts) = &shape.guard {
            parts
        } else {
            std::slice::from_ref(&shape.guard)
        };
        for unmet in conditions.iter().filter(|part| !part.compile().holds(initial)) {
            FailureMode::new(unmet)
                .for_each_need(initial, &mut |place, more, fewer| needs.push((place, more, fewer)));
        }
        // Only the places that the rate reads are copied, since a marking may be huge.
        let places = shape.rate.variables();
        let position = |place| Formula::Variable(places.partition_point(|&other| other < place));
        let rate = shape.rate.substitute(&position).compile();
        let mut tokens: Vec<u32> = places.iter().map(|&place| initial[place]).collect();
        let at_first = rate.evaluate(&tokens);
        for (index, &place) in places.iter().enumerate() {
            let is_empty = initial[place] == 0;
            tokens[index] = if is_empty { 1 } else { initial[place] - 1 };
            needs.extend(
                (rate.evaluate(&tokens) > at_first).then_some((place, is_empty, !is_empty)),
            );
            tokens[index] = initial[place];
        }
        needs
    }

    /// The places that matter to `mode`, each with a label that it shares with places in a like role:
    /// those filled and emptied at about the same rates, or further on, about as far from recovery.
    pub fn roles(
        &self,
        mode: &FailureMode,
        causes: Vec<Event>,
        recovery_times: &RecoveryTimes<'_>,
    ) -> Vec<(usize, u64)> {
        let mut is_named = BTreeMap::new();
        for &event in &causes {
            is_named
                .extend(self.net.shapes[event].effects.iter().map(|&(place, _)| (place, false)));
        }
        mode.for_each_need(&self.net.initial, &mut |place, _, _| _ = is_named.insert(place, true));
        let role = |(place, is_named): (usize, bool)| {
            let writers = self.writers[place].iter();
            let mut flows: Vec<u64> = writers
                .map(|&(event, effect)| fingerprint(&(effect, self.speeds[event])))
                .collect();
            flows.sort_unstable();
            flows.dedup();
            (place, fingerprint(&(is_named, flows, recovery_times.scale(place))))
        };
        let further =
            recovery_times.of(&causes).into_iter().filter(|place| !is_named.contains_key(place));
        let further: Vec<_> = further
            .filter_map(|place| {
                Some((place, fingerprint(&("further", recovery_times.scale(place)?))))
            })
            .collect();
        is_named.into_iter().map(role).chain(further).collect()
    }
}

/// Each transition's typical rate or weight.
pub(crate) fn typical_rates(net: &CompiledNet) -> Vec<f64> {
    let busy: Vec<u32> = net.initial.iter().map(|&tokens| tokens.max(1)).collect();
    let typical_rate = |event: Event| match net.timing(event) {
        Timing::Delay(law, _) => law.mean().recip(),
        Timing::Exponential | Timing::Immediate { .. } => {
            net.transitions[event].rate.evaluate(&busy)
        }
    };
    (0..net.event_count()).map(typical_rate).collect()
}
