//! The score that an excursion can expect, if the units of its cut were independent.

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

/// Room for its sums.
#[derive(Default)]
pub(super) struct Importance {
    products: [Vec<f64>; LANES],
    own: [Vec<f64>; LANES],
}

impl Importance {
    /// After a wait of `offset`, and then the firing of an event if there is one.
    pub fn of<M: Model>(
        &mut self,
        guide: &Guide,
        score: Score,
        situation: &Situation<'_, '_, M>,
        offset: f64,
        fired: Option<Event>,
    ) -> f64 {
        let Situation { units, locals, simulator, left, held } = *situation;
        let first_time = f64::from(guide.first).exp2();
        let position = ((left - offset) / first_time).log2().max(0.0);
        let longest =
            units.iter().map(|&unit| guide.profiles[unit].outlook.times).max().unwrap_or(1);
        let times = if left.is_finite() { position as usize + 2 } else { longest };
        let lanes = if score == Score::Entries { LANES } else { LANES / 2 };
        for (lane, product) in self.products[..lanes].iter_mut().enumerate() {
            product.clear();
            product.resize(times, f64::from(lane == 0));
        }
        let age = |event| {
            simulator
                .clock(event)
                .filter(|_| Some(event) != fired)
                .map_or(0.0, |clock| clock.age + offset)
        };
        let mut holds = 1.0;
        for (&unit, &local) in units.iter().zip(locals) {
            let layout = &guide.layouts[unit];
            let outlook = &guide.profiles[unit].outlook;
            let state =
                fired.and_then(|event| layout.after(local, event)).map_or(local, |own| own.to);
            for own in &mut self.own[..lanes] {
                own.clear();
                own.resize(times, 0.0);
            }
            let outcomes = &layout.states[state].outcomes;
            for &(end, chance) in outcomes {
                let row = layout.row(end, age);
                for (lane, own) in self.own[..lanes].iter_mut().enumerate() {
                    let values = outlook.lane(row, lane);
                    let (known, later) = own.split_at_mut(times.min(values.len()));
                    known.iter_mut().zip(values).for_each(|(sum, value)| *sum += chance * value);
                    later.iter_mut().for_each(|sum| *sum += chance * values[values.len() - 1]);
                }
            }
            holds *= outcomes
                .iter()
                .filter(|&&(end, _)| layout.states[end].holds)
                .map(|&(_, chance)| chance)
                .sum::<f64>();
            self.multiply(score);
        }
        let excess = &self.products[lanes - 1];
        let integral = first_time * integral(excess, position);
        match score {
            Score::Time => integral,
            Score::Entries => integral + if held { 0.0 } else { holds },
            Score::AtTheHorizon => {
                let share = position.fract();
                let at_the_end =
                    excess[times - 2].powf(1.0 - share) * excess[times - 1].powf(share);
                at_the_end + EARLY_ALLOWANCE * integral / (left - offset).max(first_time)
            }
        }
    }

    /// Takes one more unit into the products. That of the part before all are home is kept without subtracting.
    fn multiply(&mut self, score: Score) {
        let [after, before, rate_after, rate_before] = &mut self.products;
        let [own_after, own_before, own_rate_after, own_rate_before] = &self.own;
        let times = after.len();
        if score == Score::Entries {
            for time in 0..times {
                rate_before[time] = rate_before[time] * (own_after[time] + own_before[time])
                    + before[time] * (own_rate_after[time] + own_rate_before[time])
                    + rate_after[time] * own_before[time]
                    + after[time] * own_rate_before[time];
                rate_after[time] =
                    rate_after[time] * own_after[time] + after[time] * own_rate_after[time];
            }
        }
        for (((after, before), own_after), own_before) in
            after.iter_mut().zip(before).zip(own_after).zip(own_before)
        {
            *before = *before * (own_after + own_before) + *after * own_before;
            *after *= own_after;
        }
    }
}

/// Of values at the times 1, 2, 4 and so on, from zero to the time of `position`.
fn integral(values: &[f64], position: f64) -> f64 {
    let mut sum = values[0];
    let mut width = 1.0;
    for (index, pair) in values.windows(2).enumerate() {
        let share = (position - index as f64).clamp(0.0, 1.0);
        sum += share * width * pair[0].midpoint(pair[0] + share * (pair[1] - pair[0]));
        width *= 2.0;
    }
    sum
}
