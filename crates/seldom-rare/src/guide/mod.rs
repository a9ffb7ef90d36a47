//! An estimate, for each state, of the score to be expected before the path is home again.
//!
//! States are grouped into lumps, the rates between lumps are measured, and the small Markov chain
//! that results is solved. A small Markov model gets a lump for each state that matters. Any other
//! gets a chain for each way to the target, and a state's importance is the sum over the ways.

mod ageing;
mod chain;
mod lumps;
mod table;

use ageing::Ageing;
use chain::LumpChain;
use rustc_hash::FxHashMap;
use seldom_core::internal::{Frame, fingerprint};
use seldom_core::{Error, Event, Model, Quantity, Question, Runner, Simulator};

use crate::home::{Home, PlainPilot};
use crate::method::Importance;

/// What tells lumps apart.
enum Resolution<'q, State> {
    State,
    /// A way's distance and circumstances, and the damage.
    Fine,
    /// A way's distance, and the damage.
    Coarse,
    User(Importance<'q, State>),
}

impl<State: std::hash::Hash> Resolution<'_, State> {
    fn way_count<M: Model<State = State>>(&self, question: &Question<'_, M>) -> usize {
        if matches!(self, Self::State | Self::User(_)) { 1 } else { question.target.way_count() }
    }

    /// What the lumps of all the ways have in common.
    fn common<M: Model<State = State>>(
        &self,
        question: &Question<'_, M>,
        state: &State,
        lateness: usize,
    ) -> (u32, usize) {
        if matches!(self, Self::Fine | Self::Coarse) {
            (question.model.damage(state), lateness)
        } else {
            (0, 0)
        }
    }

    #[inline]
    fn key<M: Model<State = State>>(
        &self,
        question: &Question<'_, M>,
        way: usize,
        state: &State,
        common: (u32, usize),
    ) -> u64 {
        let target = question.target;
        match self {
            Self::State => fingerprint(state),
            Self::Fine => fingerprint(&(
                way,
                target.distance(way, state),
                common,
                target.circumstances(way, state),
            )),
            Self::Coarse => fingerprint(&(way, target.distance(way, state), common)),
            Self::User(importance) => {
                fingerprint(&((importance(state) as f32).to_bits(), target.holds(state)))
            }
        }
    }
}

pub(crate) struct Guide<'q, M: Model> {
    question: Question<'q, M>,
    resolution: Resolution<'q, M::State>,
    pub home: Home<M::State>,
    ageing: Ageing,
    index: FxHashMap<u64, u32>,
    values: Vec<f64>,
    /// The importance of a typical successor, on the paths that succeed.
    prospects: Vec<f64>,
    gains: Vec<Box<[(Event, f64)]>>,
    /// The first lumps are those of the launch: one for each way, or the first tangible states.
    launch_lumps: u32,
    /// The mean importance just after an event at home.
    pub launch_value: f64,
    /// Each way of leaving home: its chance in a sojourn there, and its share of the score.
    pub departures: Vec<(f64, f64)>,
    /// The mean time of a visit to home, and to the lump that is left soonest.
    pub home_stay: f64,
    pub shortest_stay: f64,
    /// The rate at which importance fades with time, as a horizon nears.
    pub discount: f64,
    /// If a good share of all time, or of the score, lies in long stays that follow rare events: the chance of
    /// the rarest in a sojourn at home.
    pub rare_long_stay: Option<f64>,
}

impl<'q, M: Model> Guide<'q, M> {
    /// With a lump for each state, if the model is a small chain.
    pub fn tabulate(
        question: &Question<'q, M>,
        frame: &Frame<M::State>,
        runner: &mut Runner,
    ) -> Result<Option<Self>, Error> {
        let table = runner.prepare(u64::MAX, |work| table::tabulate(question, frame, work))?;
        table.map(|(chain, home)| Self::solve(question, Resolution::State, home, chain)).transpose()
    }

    pub fn learn(
        question: &Question<'q, M>,
        pilot: &PlainPilot<'q, M>,
        importance: Option<Importance<'q, M::State>>,
        runner: &mut Runner,
    ) -> Result<Self, Error> {
        let resolutions = match importance {
            Some(importance) => vec![Resolution::User(importance)],
            None => vec![Resolution::Fine, Resolution::Coarse],
        };
        for resolution in resolutions {
            if let Some(chain) = runner
                .prepare(u64::MAX, |work| lumps::measure(question, pilot, &resolution, work))?
            {
                return Self::solve(question, resolution, pilot.home.clone(), chain);
            }
        }
        Err(Error::Unsuitable("the pilot found no way to the target within its budget".into()))
    }

    fn solve(
        question: &Question<'q, M>,
        resolution: Resolution<'q, M::State>,
        home: Home<M::State>,
        mut chain: LumpChain,
    ) -> Result<Self, Error> {
        if matches!(question.quantity, Quantity::MeanTimeBetween | Quantity::MeanStay) {
            chain.reward_entries_too();
        }
        let for_time = counts_time(question.quantity)
            .then(|| chain.reward_time_too(resolution.way_count(question)));
        let (discount, values) = chain.solve_for_horizon(question.quantity.horizon());
        let launch_value = chain.launch_value(&values);
        if !launch_value.is_normal() {
            return Err(Error::Unsuitable(
                "the target is beyond the range of 64-bit floating point".into(),
            ));
        }
        let for_score =
            chain.rare_long_stay(&values).filter(|_| !matches!(resolution, Resolution::State));
        let lumps = 0..values.len();
        let home_stay = chain.stays().next().unwrap_or(0.0);
        Ok(Self {
            question: *question,
            ageing: Ageing::new(question.model),
            resolution,
            home,
            prospects: lumps.clone().map(|lump| chain.prospect(lump, &values)).collect(),
            gains: lumps.map(|lump| chain.gains(lump, &values)).collect(),
            launch_lumps: chain.launch_lumps as u32,
            departures: chain.departures(&values),
            home_stay,
            shortest_stay: chain.stays().filter(|&stay| stay > 0.0).fold(f64::INFINITY, f64::min),
            index: chain.into_index(),
            values,
            launch_value,
            discount,
            rare_long_stay: for_time.flatten().into_iter().chain(for_score).reduce(f64::min),
        })
    }

    /// Whether each lump is one state of a Markov chain.
    pub fn is_exact(&self) -> bool {
        matches!(self.resolution, Resolution::State)
    }

    pub fn describe(&self) -> String {
        let lumps = self.values.len();
        let ways = self.resolution.way_count(&self.question);
        match self.resolution {
            Resolution::State => format!("importance solved on the {lumps} likeliest states"),
            Resolution::User(_) => {
                format!("importance measured for {lumps} values of the given function")
            }
            _ => format!("importance measured on {lumps} cells along {ways} way(s) to the target"),
        }
    }

    /// Finds the lumps of `state` under the clocks of `simulator`, and returns its importance if any is known.
    #[inline]
    pub fn locate(
        &self,
        state: &M::State,
        simulator: &Simulator<'_, M>,
        lumps: &mut Vec<u32>,
    ) -> Option<f64> {
        let common =
            self.resolution.common(&self.question, state, self.ageing.lateness(simulator).0);
        let key = |way| self.resolution.key(&self.question, way, state, common);
        lumps.clear();
        lumps.extend(
            (0..self.resolution.way_count(&self.question))
                .filter_map(|way| self.index.get(&key(way))),
        );
        lumps.iter().map(|&lump| self.value(lump)).reduce(|sum, value| sum + value)
    }

    /// Finds the lumps from which to launch, and returns the importance to measure gains against.
    pub fn locate_launch(&self, state: &M::State, lumps: &mut Vec<u32>) -> f64 {
        lumps.clear();
        if self.is_exact() {
            lumps.extend(self.index.get(&fingerprint(state)));
        } else {
            lumps.extend(0..self.launch_lumps);
        }
        self.launch_value
    }

    #[inline]
    pub fn value(&self, lump: u32) -> f64 {
        self.values[lump as usize]
    }

    /// The importance that each event leads to from `lump`, where that was measured.
    #[inline]
    pub fn gains(&self, lump: u32) -> &[(Event, f64)] {
        &self.gains[lump as usize]
    }

    /// The importance of a typical next lump on the successful paths from these lumps.
    pub fn prospect(&self, lumps: &[u32]) -> f64 {
        let total: f64 = lumps.iter().map(|&lump| self.value(lump)).sum();
        let weighted =
            lumps.iter().map(|&lump| self.value(lump) / total * self.prospects[lump as usize]);
        if total > 0.0 { weighted.sum() } else { 0.0 }
    }

    pub fn launch_prospect(&self) -> f64 {
        self.prospect(&(0..self.launch_lumps).collect::<Vec<_>>())
    }
}

/// Whether the quantity sets the rare term against the time outside the target.
pub(crate) fn counts_time(quantity: Quantity) -> bool {
    matches!(quantity, Quantity::LongRun | Quantity::MeanTimeToHit | Quantity::MeanTimeBetween)
}

fn never_reached() -> Error {
    Error::Unanswerable(
        "no failure was seen: the target cannot be reached from the initial state".into(),
    )
}
