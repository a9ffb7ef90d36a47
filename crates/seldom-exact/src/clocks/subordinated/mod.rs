//! What happens within one period: a Markov chain that runs until the clocks stop it.
//!
//! Nothing here subtracts one chance from another, so every amount has a small relative error.

mod collocation;
mod dense;
mod ladder;
mod life;
mod panels;
mod rule;
mod sparse;
mod weights;

pub(super) use life::Life;
use seldom_solve::Options;
use sparse::Walk;

use super::rules::Outlet;
use crate::error::Error;

/// Smaller chances are dropped. They are far below any that is reported, and arithmetic on them is slow.
const NEGLIGIBLE: f64 = 1e-300;

/// Up to this many states, dense matrices take less time than the weights for stepping do.
const FEW_STATES: usize = 16;

/// The share of a solver's effort that the periods of one net may take, since their steps are dearer.
const EFFORT_SHARE: f64 = 0.2;

/// About a millisecond.
const WORK_PER_RANDOM_PERIOD: f64 = 1e6;

/// States, each with a rate or a chance.
pub(super) type Spread = Vec<(usize, f64)>;

/// For some states and outlets: the mean time there, or the chance of leaving that way.
pub(super) type Amounts = Vec<(usize, Outlet, f64)>;

#[derive(Default)]
pub(super) struct State {
    /// The random clocks that run, a bit for each.
    pub layer: u64,
    /// The exponential moves that stay in the period, and the rate of those that end it.
    pub moves: Spread,
    pub leak: f64,
    /// Where a random clock leads while the period goes on: the clock, the state and the chance.
    pub jumps: Vec<(usize, usize, f64)>,
}

impl State {
    fn exit_rate(&self) -> f64 {
        self.moves.iter().fold(self.leak, |sum, &(_, rate)| sum + rate)
    }
}

pub(super) struct Subordinated<'n> {
    pub states: Vec<State>,
    pub lives: Vec<Life<'n>>,
    /// The time after which it ends anyway. It may be infinite.
    pub length: f64,
    /// Kept from one solution to the next.
    walk: Option<Walk>,
}

/// The work that is left, in visits to entries of a sparse matrix, and the worst relative error so far.
pub(super) struct Meter<'o> {
    pub options: &'o Options,
    left: f64,
    pub error: f64,
}

impl<'o> Meter<'o> {
    /// Pays at once for setting up the periods with random clocks, so that too many are refused early.
    pub fn new(options: &'o Options, random_periods: usize) -> Result<Self, Error> {
        let left = EFFORT_SHARE * options.effort - WORK_PER_RANDOM_PERIOD * random_periods as f64;
        if left < 0.0 {
            return Err(Error::Declined(format!(
                "its random clocks have {random_periods} different ages when it regenerates"
            )));
        }
        Ok(Self { options, left, error: 0.0 })
    }

    pub fn spend(&mut self, work: f64) -> Result<(), Error> {
        self.left -= work;
        if (self.options.interrupted)() {
            return Err(Error::Interrupted);
        }
        if self.left < 0.0 { Err(too_stiff()) } else { Ok(()) }
    }

    fn note(&mut self, error: f64) {
        self.error = self.error.max(if error.is_nan() { f64::INFINITY } else { error });
    }
}

fn too_stiff() -> Error {
    Error::Declined(
        "what can happen during a general delay is too large and too stiff to be followed"
            .to_owned(),
    )
}

impl<'n> Subordinated<'n> {
    pub fn new(states: Vec<State>, lives: Vec<Life<'n>>, length: f64) -> Self {
        Self { states, lives, length, walk: None }
    }

    pub fn is_one_layer(&self) -> bool {
        self.states.iter().all(|state| state.layer == self.states[0].layer)
    }

    fn fastest_rate(&self) -> f64 {
        self.states.iter().map(State::exit_rate).fold(0.0, f64::max)
    }

    /// About how long it lasts.
    pub fn usual_length(&self) -> f64 {
        self.lives.iter().map(Life::usual_length).fold(self.length, f64::min)
    }

    /// The amounts from each of the `starts`.
    pub fn solve(
        &mut self,
        starts: &[Spread],
        meter: &mut Meter<'_>,
    ) -> Result<Vec<Amounts>, Error> {
        self.solve_within(starts, f64::INFINITY, meter)?.ok_or_else(too_stiff)
    }

    /// `None` if that would take more than this `work`.
    pub fn solve_within(
        &mut self,
        starts: &[Spread],
        work: f64,
        meter: &mut Meter<'_>,
    ) -> Result<Option<Vec<Amounts>>, Error> {
        if self.length == 0.0 {
            let at_once = |start: &Spread| {
                start.iter().map(|&(state, chance)| (state, Outlet::Ending, chance)).collect()
            };
            return Ok(Some(starts.iter().map(at_once).collect()));
        }
        let work = work.min(meter.left);
        let dense_work = match self.lives.is_empty() {
            true => dense::work(self),
            false => collocation::work(self, starts.len()),
        };
        let mut found = None;
        if self.is_one_layer() && (self.lives.is_empty() || self.states.len() > FEW_STATES) {
            let mut walk = self.walk.take().map_or_else(|| Walk::new(self, meter), Ok)?;
            found = walk.solve(self, starts, work.min(dense_work), meter)?;
            self.walk = Some(walk);
        }
        if found.is_none() && dense_work < work {
            found = Some(match self.lives.is_empty() {
                true => dense::solve(self, starts, meter)?,
                false => collocation::solve(self, starts, meter)?,
            });
        }
        for (start, amounts) in starts.iter().zip(found.iter().flatten()) {
            meter.note(self.imbalance(start, amounts));
        }
        Ok(found)
    }

    /// How far the chances of ending are from adding up, which would show a step of a law that was missed.
    fn imbalance(&self, start: &Spread, amounts: &Amounts) -> f64 {
        let leaving = |&(state, outlet, amount): &(usize, Outlet, f64)| {
            let State { leak, jumps, .. } = &self.states[state];
            amount
                * match outlet {
                    Outlet::Time => *leak,
                    Outlet::Ending => 1.0,
                    Outlet::Firing(clock) => {
                        1.0 - jumps
                            .iter()
                            .filter(|jump| jump.0 == clock)
                            .map(|jump| jump.2)
                            .sum::<f64>()
                    }
                }
        };
        (amounts.iter().map(leaving).sum::<f64>()
            / start.iter().map(|&(_, chance)| chance).sum::<f64>()
            - 1.0)
            .abs()
    }
}

/// The clocks of a layer.
fn clocks(layer: u64) -> impl Iterator<Item = usize> + Clone {
    (0..(u64::BITS - layer.leading_zeros()) as usize).filter(move |clock| layer >> clock & 1 == 1)
}

/// The outlets of a layer that are open at all times.
fn flowing(layer: u64) -> impl Iterator<Item = Outlet> + Clone {
    [Outlet::Time].into_iter().chain(clocks(layer).map(Outlet::Firing))
}
