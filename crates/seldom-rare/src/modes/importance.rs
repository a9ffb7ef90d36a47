//! The score that an excursion can expect, if the units of its cut were independent.

use std::ops::Range;

use seldom_core::{Event, Model, Simulator};

use super::guide::Guide;
use super::outlook::LANES;

/// The share of its mean over the time left that is added to the chance at the horizon. An outage may last
/// longer than a unit on its own suggests, so no launch must be too early to be tried.
const EARLY_ALLOWANCE: f64 = 0.1;

/// What an excursion scores.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Score {
    /// The time that it is down.
    Time,
    /// Each time that it goes down.
    Entries,
    /// Being down at the horizon.
    AtTheHorizon,
}

/// Where a cut stands.
pub(super) struct Situation<'s, 'm, M: Model> {
    pub units: &'s [usize],
    /// The state of each of them.
    pub locals: &'s [usize],
    pub simulator: &'s Simulator<'m, M>,
    /// The time until the horizon.
    pub left: f64,
    /// Whether they all held in the last tangible state.
    pub held: bool,
}

/// For each time: the chance that some units all hold, and the rate at which they come to, each in two
/// parts: after they have all been home, and before. Keeping those apart needs no subtraction.
#[derive(Default, Clone)]
struct Product(Vec<[f64; LANES]>);

impl Product {
    #[inline(always)]
    fn times(
        [after, before, rate_after, rate_before]: [f64; LANES],
        other: [f64; LANES],
    ) -> [f64; LANES] {
        let all = other[0] + other[1];
        [
            after * other[0],
            before * all + after * other[1],
            rate_after * other[0] + after * other[2],
            rate_before * all
                + before * (other[2] + other[3])
                + rate_after * other[1]
                + after * other[3],
        ]
    }

    fn set_to_one(&mut self, times: usize) {
        self.0.clear();
        self.0.resize(times, [1.0, 0.0, 0.0, 0.0]);
    }

    fn set_to_product(&mut self, one: &Self, other: &Self) {
        self.0.clear();
        self.0.extend(one.0.iter().zip(&other.0).map(|(&one, &other)| Self::times(one, other)));
    }

    fn multiply(&mut self, other: &Self) {
        self.0.iter_mut().zip(&other.0).for_each(|(own, &other)| *own = Self::times(*own, other));
    }
}

/// The importance of a situation, and of what each of its events would make of it.
#[derive(Default)]
pub(super) struct Importance {
    /// The times that are looked at, and the wait after which that is.
    times: Range<usize>,
    offset: f64,
    /// For each unit: its own factor, the chance that it holds, and the product of those before and after it.
    factors: Vec<Product>,
    holds: Vec<f64>,
    earlier: Vec<Product>,
    later: Vec<Product>,
    moved: Product,
    product: Product,
}

impl Importance {
    /// Looks at a situation as it will be after a wait of `offset`. Returns its importance.
    pub fn prepare<M: Model>(
        &mut self,
        guide: &Guide,
        score: Score,
        situation: &Situation<'_, '_, M>,
        offset: f64,
    ) -> f64 {
        let count = situation.units.len();
        let spans = || situation.units.iter().map(|&unit| &guide.profiles[unit].outlook.span);
        let to_the_horizon = ((situation.left - offset).log2() - f64::from(guide.first)).max(0.0);
        let end = spans()
            .map(|span| span.end + 1)
            .max()
            .unwrap_or(0)
            .min((to_the_horizon as usize).saturating_add(2));
        self.times = spans().map(|span| span.start).min().unwrap_or(0).min(end - 2)..end;
        self.offset = offset;
        for products in [&mut self.factors, &mut self.earlier, &mut self.later] {
            products.resize_with(products.len().max(count + 1), Product::default);
        }
        self.holds.resize(count, 0.0);
        self.earlier[0].set_to_one(self.times.len());
        self.later[count].set_to_one(self.times.len());
        for position in 0..count {
            self.holds[position] = self.look(guide, situation, position, None);
            std::mem::swap(&mut self.moved, &mut self.factors[position]);
            let (done, next) = self.earlier.split_at_mut(position + 1);
            next[0].set_to_product(&done[position], &self.factors[position]);
        }
        for position in (1..count).rev() {
            let (next, done) = self.later.split_at_mut(position + 1);
            next[position].set_to_product(&done[0], &self.factors[position]);
        }
        self.value(&self.earlier[count], self.holds.iter().product(), guide, score, situation)
    }

    /// That of the situation which was prepared, once `event` has fired.
    pub fn after<M: Model>(
        &mut self,
        guide: &Guide,
        score: Score,
        situation: &Situation<'_, '_, M>,
        event: Event,
    ) -> f64 {
        let moves = |position: &usize| {
            guide.layouts[situation.units[*position]]
                .after(situation.locals[*position], event)
                .is_some()
        };
        let first = (0..situation.units.len()).find(moves).unwrap_or(0);
        let last = (0..situation.units.len()).rfind(moves).unwrap_or(0);
        let mut holds = self.holds[..first].iter().chain(&self.holds[last + 1..]).product();
        self.product.set_to_product(&self.earlier[first], &self.later[last + 1]);
        for position in first..=last {
            holds *= self.look(guide, situation, position, Some(event));
            self.product.multiply(&self.moved);
        }
        self.value(&self.product, holds, guide, score, situation)
    }

    /// Puts the factor of a unit in `moved`, and returns the chance that it holds.
    fn look<M: Model>(
        &mut self,
        guide: &Guide,
        situation: &Situation<'_, '_, M>,
        position: usize,
        fired: Option<Event>,
    ) -> f64 {
        let unit = situation.units[position];
        let local = situation.locals[position];
        let layout = &guide.layouts[unit];
        let age = |event| {
            situation
                .simulator
                .clock(event)
                .filter(|_| Some(event) != fired)
                .map_or(0.0, |clock| clock.age + self.offset * f64::from(clock.running))
        };
        let state = fired.and_then(|event| layout.after(local, event)).map_or(local, |own| own.to);
        let mut holds = 0.0;
        self.moved.0.clear();
        self.moved.0.resize(self.times.len(), [0.0; LANES]);
        for &(end, chance) in &layout.states[state].outcomes {
            let values = guide.profiles[unit].outlook.of(layout.row(end, age));
            for (sum, time) in self.moved.0.iter_mut().zip(self.times.clone()) {
                let value = values[time.min(values.len() - 1)];
                *sum = std::array::from_fn(|lane| sum[lane] + chance * value[lane]);
            }
            holds += if layout.states[end].holds { chance } else { 0.0 };
        }
        holds
    }

    fn value<M: Model>(
        &self,
        Product(product): &Product,
        holds: f64,
        guide: &Guide,
        score: Score,
        situation: &Situation<'_, '_, M>,
    ) -> f64 {
        let lane = if score == Score::Entries { 3 } else { 1 };
        let first_time = libm::ldexp(1.0, guide.first + self.times.start as i32);
        let left = situation.left - self.offset;
        // The times double, and each trapezium ends at the next, or at the horizon.
        let mut integral = first_time * product[0][lane];
        let mut at_the_horizon = product[0][lane];
        let mut time = first_time;
        for pair in product.windows(2) {
            let share = (left / time - 1.0).min(1.0);
            if share <= 0.0 {
                break;
            }
            let [start, end] = [pair[0][lane], pair[1][lane]];
            integral += share * time * (start + share * (end - start) / 2.0);
            at_the_horizon = if score == Score::AtTheHorizon && share < 1.0 {
                start.powf(1.0 - share) * end.powf(share)
            } else {
                end
            };
            time *= 2.0;
        }
        match score {
            Score::Time => integral,
            Score::Entries => integral + if situation.held { 0.0 } else { holds },
            Score::AtTheHorizon => {
                at_the_horizon + EARLY_ALLOWANCE * integral / left.max(first_time)
            }
        }
    }
}
