//! The law of a part's classes as time goes on.

use seldom_core::Distribution;
use seldom_solve::{Curve, Evolution, Options, Side, Solution};
use seldom_structure::{LEAST_CHANCE, both};

use super::composite::Variable;
use super::part::Process;
use crate::chain::StateSpace;
use crate::clocks::{Flows, Follower, Schedule};
use crate::error::Error;

/// The relative error of a distribution function, of which the incomplete gamma function has the largest.
const LIFE_ERROR: f64 = 1e-13;

/// A life with less spread than this, relative to its mean, is a step that a quadrature could miss.
const NARROW: f64 = 0.2;

/// The cumulative hazards at which such a life is pointed out: its two tails and its middle.
const MARKED_HAZARDS: [f64; 3] = [1e-12, 1.0, 30.0];

/// A curve follows a chain that settles to any horizon, but it takes one for each class.
const MOST_CURVES: usize = 8;

/// One way in which a part may start, from which it moves once.
pub(super) struct Life<'v> {
    chance: f64,
    class: usize,
    /// With no general law it is exponential, at `rate`.
    law: Option<&'v dyn Distribution>,
    rate: f64,
    ends: Vec<(usize, f64)>,
}

enum Kind<'v> {
    Lives(Vec<Life<'v>>),
    /// Until it first enters its second class.
    Passage(Box<Curve<'static>>),
    /// A curve for each class.
    Chain(Vec<Curve<'v>>),
    /// The chance of each marking, which serves any number of classes.
    Markings(Evolution<'v>),
    /// With the flows between its markings at the last time that was asked for.
    Calendar(Follower<'v>, Flows),
    /// In the long run, and in step with nothing.
    Steady(Solution<Vec<f64>>),
}

pub(super) struct Course<'v> {
    variable: &'v Variable,
    kind: Kind<'v>,
    /// Whether each class has a marking.
    is_reached: Vec<bool>,
    /// The time from which those that it is asked for count.
    origin: f64,
}

impl Variable {
    /// The law at the horizon for which its part was explored.
    pub fn at(&self, horizon: f64, options: &Options) -> Result<Solution<Vec<f64>>, Error> {
        match self.part.regenerative() {
            Some(regenerative) => Ok(self.by_class(regenerative.at_the_horizon(options)?)),
            None => Course::of(self)?.at(horizon, options),
        }
    }
}

impl<'v> Course<'v> {
    pub fn on(variable: &'v Variable, schedule: &'v Schedule) -> Self {
        Self {
            variable,
            kind: Kind::Calendar(schedule.follower(), Flows::new()),
            is_reached: Vec::new(),
            origin: 0.0,
        }
    }

    pub fn steady(variable: &'v Variable, law: Solution<Vec<f64>>) -> Self {
        Self { variable, kind: Kind::Steady(law), is_reached: Vec::new(), origin: 0.0 }
    }

    /// For a Markov chain or a single life.
    pub fn of(variable: &'v Variable) -> Result<Self, Error> {
        let Variable { part, class_of, .. } = variable;
        let semi = match &part.process {
            Process::SemiMarkov(semi) if semi.is_markov() || semi.is_one_life(&part.net) => semi,
            Process::Unsolved { obstacle, .. } => return Err(part.blame(obstacle)),
            Process::SemiMarkov(_) | Process::Regenerative(_) => {
                return Err(Error::Declined(format!(
                    "with its general delays, {} is not followed to the end of time",
                    part.name()
                )));
            }
        };
        let is_life = semi.is_one_life(&part.net);
        let StateSpace { chain, initial, .. } = &semi.space;
        let members =
            |class: usize| class_of.iter().map(|&own| own == class).collect::<Vec<bool>>();
        let life = |&(start, chance): &(usize, f64)| {
            let rate = chain.exit_rates()[start];
            let ends = chain.moves(start).map(|(end, own)| (class_of[end], own / rate)).collect();
            Life {
                chance,
                class: class_of[start],
                law: semi.law(&part.net, start).filter(|_| rate > 0.0),
                rate,
                ends,
            }
        };
        let kind = if is_life {
            Kind::Lives(initial.iter().map(life).collect())
        } else if variable.unstopped.is_some() {
            Kind::Passage(chain.hitting_curve(initial, &members(1))?.into())
        } else if variable.class_count() > MOST_CURVES {
            Kind::Markings(chain.evolution(initial)?)
        } else {
            let curves = (0..variable.class_count())
                .map(|class| chain.occupancy_curve(initial, &members(class)));
            Kind::Chain(curves.collect::<Result<_, _>>()?)
        };
        let mut is_reached = vec![false; variable.class_count()];
        class_of.iter().for_each(|&class| is_reached[class] = true);
        Ok(Self { variable, kind, is_reached, origin: 0.0 })
    }

    /// Goes on to a stretch in which its calendar does nothing. Times then count from the start of that.
    pub fn go_to(&mut self, stretch: [f64; 2], options: &Options) -> Result<(), Error> {
        match &mut self.kind {
            Kind::Calendar(follower, _) => _ = follower.go_to(stretch, options)?,
            Kind::Lives(_)
            | Kind::Passage(_)
            | Kind::Chain(_)
            | Kind::Markings(_)
            | Kind::Steady(_) => self.origin = stretch[0],
        }
        Ok(())
    }

    /// On a calendar: the flows between its classes, at the last time that was asked for.
    pub fn flows(&self) -> Option<Flows> {
        let Kind::Calendar(_, flows) = &self.kind else { return None };
        Some(self.variable.between_classes(flows.clone()))
    }

    /// The chance of each class, which is zero only if it cannot be there then. The time may be infinite.
    pub fn at(&mut self, time: f64, options: &Options) -> Result<Solution<Vec<f64>>, Error> {
        let time = self.origin + time;
        let solutions = match &mut self.kind {
            _ if time == f64::INFINITY => return self.variable.long_run(options),
            Kind::Steady(law) => return Ok(law.clone()),
            Kind::Calendar(follower, flows) => {
                return on_a_calendar(self.variable, follower, flows, time, options);
            }
            Kind::Lives(lives) => {
                let mut law = vec![0.0; self.is_reached.len()];
                lives.iter().for_each(|life| life.add_to(&mut law, time));
                return Ok(Solution::new(law, LIFE_ERROR, ""));
            }
            Kind::Passage(curve) => {
                let hit = curve.at(time, Side::Event, options)?;
                // One minus a small chance loses nothing.
                let missed = match hit.value < 0.5 {
                    true => hit.clone().map(|hit| 1.0 - hit),
                    false => curve.at(time, Side::Complement, options)?,
                };
                vec![missed, hit]
            }
            Kind::Markings(evolution) => {
                let Solution { value, error, .. } = evolution.at(time, options)?;
                let mut law = vec![Solution::new(0.0, error, ""); self.is_reached.len()];
                self.variable
                    .class_of
                    .iter()
                    .zip(value)
                    .for_each(|(&class, chance)| law[class].value += chance);
                law
            }
            Kind::Chain(curves) => {
                let mut options = options.clone();
                options.effort /= curves.len() as f64;
                curves
                    .iter_mut()
                    .map(|curve| curve.at(time, Side::Event, &options))
                    .collect::<Result<_, _>>()?
            }
        };
        let floor = |is_reached: bool| if is_reached && time > 0.0 { LEAST_CHANCE } else { 0.0 };
        let law = solutions
            .iter()
            .zip(&self.is_reached)
            .map(|(chance, &is_reached)| chance.value.max(floor(is_reached)));
        Ok(Solution::new(
            law.collect(),
            solutions.iter().map(|chance| chance.error).fold(0.0, f64::max),
            "",
        ))
    }

    /// About the shortest time in which anything happens.
    pub fn time_scale(&self) -> f64 {
        let is_steady = matches!(self.kind, Kind::Steady(_));
        let rates = (!is_steady).then(|| self.variable.part.fastest_rate().recip()).into_iter();
        let lives = self.laws().map(|law| law.inverse_cumulative_hazard(1.0));
        rates.chain(lives).fold(f64::INFINITY, f64::min)
    }

    /// The times at which the law may have a jump or a corner, or all but one.
    pub fn landmarks(&self) -> impl Iterator<Item = f64> {
        self.laws().flat_map(|law| {
            let is_narrow = law.variance().sqrt() < NARROW * law.mean() && law.variance() > 0.0;
            let hazards = [0.0, f64::INFINITY]
                .into_iter()
                .chain(MARKED_HAZARDS.into_iter().filter(move |_| is_narrow));
            hazards
                .map(|hazard| law.inverse_cumulative_hazard(hazard))
                .filter(|time| time.is_normal())
        })
    }

    fn laws(&self) -> impl Iterator<Item = &'v dyn Distribution> {
        let lives = if let Kind::Lives(lives) = &self.kind { &lives[..] } else { &[] };
        lives.iter().filter_map(|life| life.law)
    }
}

fn on_a_calendar(
    variable: &Variable,
    follower: &mut Follower<'_>,
    flows: &mut Flows,
    time: f64,
    options: &Options,
) -> Result<Solution<Vec<f64>>, Error> {
    let class_of = &variable.class_of;
    let mut law = vec![0.0; variable.class_count()];
    flows.clear();
    let error = follower.at(time, options, |marking, chance, moves| {
        let chance = chance.max(LEAST_CHANCE);
        law[class_of[marking]] += chance;
        let changes = moves.filter(|&(to, _)| class_of[to] != class_of[marking]);
        flows.extend(changes.map(|(to, rate)| ([marking, to], both(chance, rate))));
    })?;
    Ok(Solution::new(law, error, ""))
}

impl Life<'_> {
    fn add_to(&self, law: &mut [f64], time: f64) {
        // A clock that ends at the horizon ends after it.
        let is_fixed = self.law.is_some_and(|law| law.variance() == 0.0);
        let time = if is_fixed { time.next_down().max(0.0) } else { time };
        let hazard = self.law.map_or(self.rate * time, |law| law.cumulative_hazard(time));
        // Within the range of the life, a chance of zero is one that has underflowed.
        let floor = |edge: f64, is_inside: fn(&f64, &f64) -> bool| {
            let edge = self.law.map_or(edge, |law| law.inverse_cumulative_hazard(edge));
            if is_inside(&time, &edge) { LEAST_CHANCE } else { 0.0 }
        };
        let ended = Some(-(-hazard).exp_m1())
            .filter(|&chance| chance > 0.0)
            .unwrap_or_else(|| floor(0.0, f64::gt));
        let lasts = Some((-hazard).exp())
            .filter(|&chance| chance > 0.0)
            .unwrap_or_else(|| floor(f64::INFINITY, f64::lt));
        law[self.class] += both(self.chance, lasts);
        self.ends
            .iter()
            .for_each(|&(class, share)| law[class] += both(both(self.chance, share), ended));
    }
}
