//! Measures from the independent parts of a net.

mod composite;
mod course;
mod event_graph;
mod explain;
mod horizon;
mod long_run;
mod part;
mod partition;
mod passage;
mod phase;
mod plan;
mod pool;
mod quadrature;
mod semi_markov;
mod session;
mod timeline;

use part::Cache;
use partition::Partition;
pub use plan::{Census, Plan, Unknown};
use rustc_hash::FxHashMap;
use seldom_core::Model;
use seldom_expr::Formula;
use seldom_petri::{CompiledNet, Limits};
use seldom_solve::Options;
use session::Session;

use crate::error::Error;
use crate::query::{Query, Solved};

/// What solving by parts may spend.
#[derive(Clone)]
#[non_exhaustive]
pub struct Budget {
    /// For the markings of a part. The parts share its memory.
    pub markings: Limits,
    /// A part with more places and transitions than this gets fewer markings, in proportion.
    pub usual_size: usize,
    /// For each solution of a part.
    pub solver: Options,
    /// For the decision diagrams.
    pub diagrams: seldom_structure::Limits,
}

impl Default for Budget {
    fn default() -> Self {
        Self {
            markings: Limits::default(),
            usual_size: usize::MAX,
            solver: Options::default(),
            diagrams: Default::default(),
        }
    }
}

impl Budget {
    /// The limits for a net with `size` places and transitions.
    pub fn markings_for(&self, size: usize) -> Limits {
        let mut limits = self.markings.clone();
        if size > self.usual_size {
            limits.states = limits.states.saturating_mul(self.usual_size) / size;
        }
        limits
    }
}

/// A net, split into the parts that share no place. It keeps what it has solved between measures.
///
/// ```
/// use seldom_exact::{Budget, Parts, Quantity, Query};
/// use seldom_petri::Net;
///
/// let net = Net::from_toml(r#"
///     kind = "petri"
///     instances.pump = { module = "unit", count = 500 }
///     [modules.unit]
///     places = { up = 1, failed = 0 }
///     transitions.wear = { from = ["up"], to = ["failed"], delay = "uniform(0, 1998)" }
///     transitions.mend = { from = ["failed"], to = ["up"], delay = "deterministic(1)" }
/// "#)?.compile()?;
/// let query = Query::condition(&net, Quantity::LongRun, &"pump.failed == 0".parse()?)?;
/// let all_up = Parts::new(&net).solve(&query, &Budget::default())?;
/// assert!((all_up.solution.value - 0.999_f64.powi(500)).abs() < 1e-12);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Parts {
    /// The net in which each part has its own share of a place that is shared to no effect.
    net: CompiledNet,
    /// What each place of the given net comes to in that one.
    images: Vec<Formula>,
    partition: Partition,
    cache: Cache,
}

/// Some identical parts.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Listed {
    /// How many there are.
    pub copies: usize,
    /// The places of the first of them.
    pub places: Vec<String>,
    /// Its number of transitions.
    pub transitions: usize,
    /// A few places without which it would fall apart, if there are such.
    pub hubs: Vec<String>,
}

impl Parts {
    /// Finds the parts.
    pub fn new(net: &CompiledNet) -> Self {
        let partition = Partition::of(net);
        let (net, mut images, partition) = match pool::share_out(net, &partition) {
            Some((net, images)) => {
                let partition = Partition::of(&net);
                (net, images, partition)
            }
            None => (
                net.clone(),
                (0..net.place_names().len()).map(Formula::Variable).collect(),
                partition,
            ),
        };
        let unless_constant = |place: usize| match partition.piece_of[place] {
            Some(_) => Formula::Variable(place),
            None => Formula::Constant(net.initial_tokens(place).into()),
        };
        images.iter_mut().for_each(|image| *image = image.substitute(&unless_constant));
        Self { net, images, partition, cache: Cache::default() }
    }

    /// Whether the net is one Markov chain, so that [`StateSpace`](crate::StateSpace) does all that this could.
    pub fn is_one_chain(&self) -> bool {
        self.partition.pieces.len() <= 1 && self.net.is_markov()
    }

    /// The parts, the largest first.
    pub fn list(&self) -> Vec<Listed> {
        let mut positions = FxHashMap::default();
        let mut list: Vec<Listed> = Vec::new();
        let names = |places: &[usize]| {
            places.iter().map(|&place| self.net.place_names()[place].clone()).collect()
        };
        for (number, piece) in self.partition.pieces.iter().enumerate() {
            let signature = self.partition.subnet(&self.net, &[number]).net.signature();
            let position = *positions.entry(signature).or_insert_with(|| {
                let hubs = names(&self.partition.hubs(piece));
                list.push(Listed {
                    copies: 0,
                    places: names(&piece.places),
                    transitions: piece.events.len(),
                    hubs,
                });
                list.len() - 1
            });
            list[position].copies += 1;
        }
        list.sort_by_key(|listed| std::cmp::Reverse(listed.places.len()));
        list
    }

    /// Answers `query`, which is about the net that was split.
    pub fn solve(&mut self, query: &Query, budget: &Budget) -> Result<Solved, Error> {
        self.plan(query, budget)?.solved(budget)
    }

    /// The same, with an account of the parts that were solved.
    pub fn plan(&mut self, query: &Query, budget: &Budget) -> Result<Plan, Error> {
        Session::new(self, budget, query.quantity.horizon(), false).plan(query)
    }

    /// Solves what it can of `query`, and leaves the other parts as [`Plan::unknowns`] to be estimated.
    pub fn plan_with_unknowns(&mut self, query: &Query, budget: &Budget) -> Result<Plan, Error> {
        Session::new(self, budget, query.quantity.horizon(), true).plan(query)
    }

    fn image(&self, formula: &Formula) -> Formula {
        formula.substitute(&|place| self.images[place].clone())
    }
}
