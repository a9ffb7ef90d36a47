//! What can be told from a net's arcs alone: which transitions lead towards a condition.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashSet;
use seldom_core::internal::fingerprint;
use seldom_core::{Event, Model, Timing};
use seldom_expr::{Error, Formula};

use crate::aftermath::Aftermath;
use crate::interrupt::go_on;
use crate::ways::Way;
use crate::{CompiledNet, Interrupt};

/// A transition's parts as formulas, kept for analysis and export.
#[derive(Debug, Clone)]
pub(crate) struct Shape {
    pub name: String,
    pub declared_failure: Option<bool>,
    pub inputs: Vec<(usize, Formula)>,
    pub outputs: Vec<(usize, Formula)>,
    pub inhibitors: Vec<(usize, Formula)>,
    pub guard: Formula,
    pub rate: Formula,
    pub effects: Vec<(usize, Effect)>,
}

/// What a firing may do to one place.
#[derive(Debug, Clone, Copy, Default, Hash)]
pub(crate) struct Effect {
    pub adds: bool,
    pub removes: bool,
}

impl Effect {
    pub fn add(&mut self, change: i64) {
        self.adds |= change > 0;
        self.removes |= change < 0;
    }

    fn grants(self, more: bool, fewer: bool) -> bool {
        (self.adds && more) || (self.removes && fewer)
    }
}

impl Shape {
    /// The places on which the rate, or being enabled, depends.
    pub fn places_read(&self) -> Vec<usize> {
        let arcs = self.inputs.iter().chain(&self.inhibitors);
        let mut places: Vec<usize> =
            arcs.flat_map(|(place, m)| m.variables().into_iter().chain([*place])).collect();
        places.extend(self.guard.variables().into_iter().chain(self.rate.variables()));
        places.sort_unstable();
        places.dedup();
        places
    }
}

/// A place, and whether more tokens and whether fewer are wanted in it.
type Wish = (usize, bool, bool);

/// Follows a condition back through the net.
pub(crate) struct Causes<'n> {
    net: &'n CompiledNet,
    interrupt: Interrupt<'n>,
    /// For each place, the transitions that change it.
    writers: Vec<Vec<(Event, Effect)>>,
    /// Each transition's typical rate or weight, as a power of four.
    speeds: Vec<i32>,
    /// The transitions that nearly always lose to a rival.
    is_upset: Vec<bool>,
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
        let speeds = paces(net).iter().map(|pace| (pace.log2() / 2.0).round() as i32).collect();
        let mut causes = Self { net, interrupt, writers, speeds, is_upset: Vec::new() };
        causes.is_upset =
            (0..net.event_count()).map(|event| causes.has_faster_rival(event)).collect();
        causes
    }

    /// Whether a far likelier transition of the same kind needs no tokens but those that `event` does.
    fn has_faster_rival(&self, event: Event) -> bool {
        let (shapes, is_immediate) =
            (&self.net.shapes, |e| matches!(self.net.timing(e), Timing::Immediate { .. }));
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

    fn granting(&self, (place, more, fewer): Wish) -> impl Iterator<Item = Event> + '_ {
        self.writers[place]
            .iter()
            .filter(move |(_, effect)| effect.grants(more, fewer))
            .map(|&(event, _)| event)
    }

    /// The transitions that grant `wishes`, and in turn those that these must wait for, but for `barred` ones.
    fn chain(&self, wishes: &[Wish], barred: &[Event]) -> Result<Vec<Event>, Error> {
        let mut seen = FxHashSet::default();
        let mut chain: Vec<Event> = wishes
            .iter()
            .flat_map(|&wish| self.granting(wish))
            .filter(|&event| seen.insert(event))
            .collect();
        seen.extend(barred);
        let (mut wished, mut done): (FxHashSet<Wish>, _) = (wishes.iter().copied().collect(), 0);
        while let Some(&event) = chain.get(done) {
            done += 1;
            go_on(self.interrupt)?;
            for wish in self.waits_for(event).into_iter().filter(|&wish| wished.insert(wish)) {
                chain.extend(self.granting(wish).filter(|&event| seen.insert(event)));
            }
        }
        Ok(chain)
    }

    /// Rare transitions that meddle with `recovery` or `causes`: a crew that is called away, a reboot that fails.
    fn setbacks(&self, recovery: &[Event], causes: &[Event]) -> Vec<Event> {
        let (net, is_timed) =
            (self.net, |&&e: &&Event| !matches!(self.net.timing(e), Timing::Immediate { .. }));
        let pace = recovery.iter().find(is_timed).map_or(i32::MIN, |&repair| self.speeds[repair]);
        let members: FxHashSet<Event> = recovery.iter().copied().collect();
        let places: BTreeSet<usize> = recovery
            .iter()
            .chain(causes)
            .flat_map(|&event| net.shapes[event].places_read())
            .collect();
        let meddlers: BTreeSet<Event> =
            places.into_iter().flat_map(|place| self.granting((place, true, true))).collect();
        let is_slow_outsider = |event: &Event| {
            is_timed(&event)
                && !members.contains(event)
                && pace.saturating_sub(self.speeds[*event]) >= FAR_SLOWER
                && net.rate(&net.initial, *event).is_ok_and(|rate| rate > 0.0)
        };
        meddlers
            .into_iter()
            .filter(|event| self.is_upset[*event] || is_slow_outsider(event))
            .collect()
    }

    /// The transitions that bring `way` nearer or enable one that does. A repair is never among them.
    fn leading_to(&self, way: &Way) -> Result<(Vec<Event>, Vec<Wish>), Error> {
        let mut wishes = Vec::new();
        way.for_each_wish(&self.net.initial, &mut |place, more, fewer| {
            wishes.push((place, more, fewer))
        });
        let undoing: Vec<Wish> =
            wishes.iter().map(|&(place, more, fewer)| (place, fewer, more)).collect();
        let repairs: Vec<Event> = undoing.iter().flat_map(|&wish| self.granting(wish)).collect();
        Ok((self.chain(&wishes, &repairs)?, undoing))
    }

    /// For each way, the transitions that lead to it, and those that set back the recovery from it
    /// and do not belong to another way.
    pub fn of(&self, ways: &[Way]) -> Result<Vec<Vec<Event>>, Error> {
        let leading: Vec<_> =
            ways.iter().map(|way| self.leading_to(way)).collect::<Result<_, _>>()?;
        let any: BTreeSet<Event> = leading.iter().flat_map(|(causes, _)| causes).copied().collect();
        let barred: Vec<Event> = any.iter().copied().collect();
        let with_setbacks = |(mut causes, undoing): (Vec<Event>, Vec<Wish>)| {
            let setbacks = self.setbacks(&self.chain(&undoing, &barred)?, &causes);
            causes.extend(setbacks.into_iter().filter(|event| !any.contains(event)));
            causes.retain(|&event| self.net.shapes[event].declared_failure != Some(false));
            Ok(causes)
        };
        leading.into_iter().map(with_setbacks).collect()
    }

    /// The changes to the initial marking that `event` needs to be enabled, or to speed up.
    fn waits_for(&self, event: Event) -> Vec<Wish> {
        let (shape, initial) = (&self.net.shapes[event], &self.net.initial);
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
        let mut wishes: Vec<_> = lacking.chain(blocking).collect();
        let conditions = if let Formula::All(parts) = &shape.guard {
            parts
        } else {
            std::slice::from_ref(&shape.guard)
        };
        for unmet in conditions.iter().filter(|part| !part.compile().holds(initial)) {
            Way::new(unmet).for_each_wish(initial, &mut |place, more, fewer| {
                wishes.push((place, more, fewer))
            });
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
            wishes.extend(
                (rate.evaluate(&tokens) > at_first).then_some((place, is_empty, !is_empty)),
            );
            tokens[index] = initial[place];
        }
        wishes
    }

    /// The places that matter to `way`, each with a label that it shares with places in a like role:
    /// those filled and emptied at about the same rates, or further on, about as far from recovery.
    pub fn roles(
        &self,
        way: &Way,
        causes: Vec<Event>,
        aftermath: &Aftermath<'_>,
    ) -> Vec<(usize, u64)> {
        let mut is_named = BTreeMap::new();
        for &event in &causes {
            is_named
                .extend(self.net.shapes[event].effects.iter().map(|&(place, _)| (place, false)));
        }
        way.for_each_wish(&self.net.initial, &mut |place, _, _| _ = is_named.insert(place, true));
        let role = |(place, is_named): (usize, bool)| {
            let writers = self.writers[place].iter();
            let mut flows: Vec<u64> = writers
                .map(|&(event, effect)| fingerprint(&(effect, self.speeds[event])))
                .collect();
            flows.sort_unstable();
            flows.dedup();
            (place, fingerprint(&(is_named, flows, aftermath.scale(place))))
        };
        let further =
            aftermath.of(&causes).into_iter().filter(|place| !is_named.contains_key(place));
        let further: Vec<_> = further
            .filter_map(|place| Some((place, fingerprint(&("further", aftermath.scale(place)?)))))
            .collect();
        is_named.into_iter().map(role).chain(further).collect()
    }
}

/// Each transition's typical rate or weight.
pub(crate) fn paces(net: &CompiledNet) -> Vec<f64> {
    let busy: Vec<u32> = net.initial.iter().map(|&tokens| tokens.max(1)).collect();
    let pace = |event: Event| match net.timing(event) {
        Timing::Delay(law, _) => law.mean().recip(),
        _ => net.transitions[event].rate.evaluate(&busy),
    };
    (0..net.event_count()).map(pace).collect()
}

impl CompiledNet {
    /// Takes as failures the transitions that say so, and the timed ones that lead to `down` or `target`.
    pub(crate) fn infer_failures(
        &mut self,
        target: Option<Formula>,
        interrupt: Interrupt<'_>,
    ) -> Result<(), Error> {
        let mut causes: Vec<Event> = (0..self.event_count())
            .filter(|&e| self.shapes[e].declared_failure == Some(true))
            .collect();
        let finder = Causes::new(self, interrupt);
        for target in self.down.iter().cloned().chain(target) {
            causes.extend(finder.of(&Way::split(&target.truth()))?.into_iter().flatten());
        }
        self.transitions.iter_mut().for_each(|transition| transition.is_failure = false);
        let mut undamaged = BTreeMap::new();
        for event in causes {
            self.transitions[event].is_failure =
                !matches!(self.timing(event), Timing::Immediate { .. });
            for &(place, effect) in &self.shapes[event].effects {
                let (least, most) = undamaged.entry(place).or_insert((0, u32::MAX));
                *least = if effect.removes { self.initial[place] } else { *least };
                *most = if effect.adds { self.initial[place] } else { *most };
            }
        }
        self.undamaged =
            undamaged.into_iter().map(|(place, (least, most))| (place, least, most)).collect();
        Ok(())
    }
}
