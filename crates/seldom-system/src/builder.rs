//! The pieces of net from which a system is assembled.

use rustc_hash::FxHashMap;
use seldom_core::{Memory, distribution};
use seldom_expr::{Comparison, Error, Expr, Operator, Values};
use seldom_petri::{Arc, Firing, Net, Transition};

/// The most clocks of one stage, and of a whole system.
const MOST_SLOTS: u32 = 1000;
const MOST_PLACES: usize = 200_000;

/// Bookkeeping comes before any crew's choice, whose priorities lie below this.
pub(crate) const BOOKKEEPING: u32 = 1 << 20;

pub(crate) fn sum(terms: impl IntoIterator<Item = Expr>) -> Expr {
    Expr::join_all(Operator::Add, terms).unwrap_or(0.into())
}

pub(crate) fn times(left: Expr, right: Expr) -> Expr {
    left.join(Operator::Multiply, right)
}

pub(crate) fn minus(left: Expr, right: Expr) -> Expr {
    left.join(Operator::Subtract, right)
}

pub(crate) fn compare(left: Expr, comparison: Comparison, right: impl Into<Expr>) -> Expr {
    left.join(Operator::Compare(comparison), right)
}

/// Tokens that each spend a time with the same law.
///
/// Under an exponential law they are counted in one place. Under any other each needs a clock, and
/// so takes the first free one of some slots.
pub(crate) struct Stage {
    /// Where tokens are put in.
    pub entry: String,
    pub slots: Vec<String>,
    law: Expr,
    pub rate: Option<Expr>,
}

impl Stage {
    pub fn count(&self) -> Expr {
        sum(self.slots.iter().map(Expr::name))
    }

    /// The transitions that end a stay, with no outputs yet. If only `running` of the tokens make
    /// progress, the clocks of the others pause.
    pub fn endings(&self, name: &str, running: Option<Expr>) -> Vec<Transition> {
        if let Some(rate) = &self.rate {
            return vec![
                Transition::exponential(
                    name,
                    times(rate.clone(), running.unwrap_or_else(|| self.count())),
                )
                .from(&self.entry),
            ];
        }
        let memory = if running.is_some() { Memory::Resume } else { Memory::Restart };
        let ending = |(index, slot): (usize, &String)| {
            let has_turn = running.clone().map(|running| {
                compare(sum(self.slots[..index].iter().map(Expr::name)), Comparison::Less, running)
            });
            let name = if self.slots.len() == 1 {
                name.to_owned()
            } else {
                format!("{name}{}", index + 1)
            };
            Transition::new(name, Firing::Delay(self.law.clone(), memory)).from(slot).when(has_turn)
        };
        self.slots.iter().enumerate().map(ending).collect()
    }
}

pub(crate) struct Builder {
    pub net: Net,
    pub values: Values,
    priority: u32,
    /// For some places, another that counts their tokens together with those of others.
    counters: FxHashMap<String, String>,
}

impl Builder {
    pub fn new(net: Net) -> Result<Self, Error> {
        Ok(Self {
            values: net.parameters.evaluate()?,
            net,
            priority: BOOKKEEPING,
            counters: FxHashMap::default(),
        })
    }

    pub fn place(&mut self, name: String, tokens: u32) -> String {
        self.net.add_place(&name, tokens);
        name
    }

    /// A place that holds the sum of some empty ones, so that those who need it read only one.
    pub fn counter(&mut self, name: String, counted: impl IntoIterator<Item = String>) -> String {
        self.counters.extend(counted.into_iter().map(|place| (place, name.clone())));
        self.place(name, 0)
    }

    /// The net, in which each arc with a counted place has a twin with its counter.
    pub fn finish(&mut self) -> Net {
        for arcs in self
            .net
            .transitions
            .iter_mut()
            .flat_map(|transition| [&mut transition.inputs, &mut transition.outputs])
        {
            let twin = |arc: &Arc| {
                Some(Arc::new(self.counters.get(&arc.place)?, arc.multiplicity.clone()))
            };
            arcs.extend(Vec::from_iter(arcs.iter().filter_map(twin)));
        }
        std::mem::take(&mut self.net)
    }

    /// A priority above all earlier ones. Steps that do not compete then need no choice between them.
    pub fn priority(&mut self) -> u32 {
        self.priority += 1;
        self.priority
    }

    pub fn add(&mut self, transitions: impl IntoIterator<Item = Transition>) {
        self.net.transitions.extend(transitions);
    }

    /// A stage for up to `capacity` tokens, which starts full or empty.
    pub fn stage(
        &mut self,
        name: &str,
        law: &Expr,
        capacity: u32,
        full: bool,
    ) -> Result<Stage, Error> {
        let rate = Firing::Delay(law.clone(), Memory::Restart).rate();
        let law = law.clone();
        // A rate of zero is how a failure is switched off.
        if rate.as_ref().is_none_or(|rate| self.values.number(rate) != Ok(0.0)) {
            distribution::from_expr(&law, &self.values)?;
        }
        if rate.is_some() || capacity <= 1 {
            let entry = self.place(name.to_owned(), capacity * u32::from(full));
            return Ok(Stage { slots: vec![entry.clone()], entry, law, rate });
        }
        if capacity > MOST_SLOTS || self.net.places.len() > MOST_PLACES {
            return Err(law.error(format!("this needs {capacity} clocks; the limit is {MOST_SLOTS}, and {MOST_PLACES} places in all")));
        }
        let entry = self.place(format!("{name}.entry"), 0);
        let slots: Vec<String> =
            (1..=capacity).map(|index| self.place(format!("{name}{index}"), full.into())).collect();
        for slot in slots.iter().rev() {
            let take = Transition::immediate(format!("{slot}.take"), 1.into(), self.priority());
            self.add([take.from(&entry).to(slot).inhibited_by(slot)]);
        }
        Ok(Stage { entry, slots, law, rate })
    }

    /// A stage whose tokens go on to `outputs`. Returns its entry.
    pub fn delay(
        &mut self,
        name: &str,
        law: &Expr,
        capacity: u32,
        outputs: &[&String],
    ) -> Result<Stage, Error> {
        let stage = self.stage(name, law, capacity, false)?;
        self.add(
            stage
                .endings(&format!("{name}.end"), None)
                .into_iter()
                .map(|end| outputs.iter().fold(end, |t, &place| t.to(place))),
        );
        Ok(stage)
    }

    /// A place from which a token at once goes to the places of one option, by the options' weights.
    pub fn choice(&mut self, name: &str, options: &[(&str, Expr, Vec<&String>)]) -> String {
        let place = self.place(name.to_owned(), 0);
        let priority = self.priority();
        for (option, weight, outputs) in options {
            let branch =
                Transition::immediate(format!("{name}.{option}"), weight.clone(), priority)
                    .from(&place);
            self.add([outputs.iter().fold(branch, |branch, &output| branch.to(output))]);
        }
        place
    }
}
