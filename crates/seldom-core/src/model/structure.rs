//! A target as gates over small units, each of which could be followed on its own.

use crate::model::Event;

/// One state of a unit, with the rest of the model left as it starts.
#[derive(Debug, Clone, Default)]
pub struct LocalState {
    /// Whether the unit's condition holds.
    pub holds: bool,
    /// Whether it has taken some of the unit's resource.
    pub occupies: bool,
    /// The enabled events, each with its rate or weight and the next state. If one is immediate, the timed
    /// ones are those that could fire while the rest of the model holds it up.
    pub moves: Vec<(Event, f64, usize)>,
}

/// Something by which one unit can hold up others. The first field tells one from another.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Resource {
    /// A crew or a stock of this size, which units take from.
    Pool(usize, u32),
    /// A load, which units add to.
    Load(usize),
}

/// A condition, with the little of a model on which it mostly depends.
#[derive(Debug, Clone, Default)]
pub struct Unit {
    /// The first is the initial one.
    pub states: Vec<LocalState>,
    /// All the events that can change its state or its condition.
    pub changed_by: Vec<Event>,
    /// Its events that nothing else can enable or disable.
    pub private: Vec<Event>,
    /// What it shares with other units while it is away.
    pub resource: Option<Resource>,
    /// Whether it has more states than these, as a queue without bound has.
    pub is_cut_off: bool,
}

/// A monotone function of the units' conditions.
#[derive(Debug, Clone)]
pub enum Gate {
    /// The condition of the unit with this number.
    Unit(usize),
    /// At least so many of these hold.
    AtLeast(usize, Vec<Gate>),
    /// Some terms add up to at least this. Each has steps, in order: the value that it has at least while a
    /// unit's condition holds. A step's condition implies those before it.
    Sum(usize, Vec<Vec<(usize, usize)>>),
}

/// A target that holds just when one of its failure modes does.
pub trait Structure<State>: Sync {
    /// The units. Several may have events in common, and one that is in no mode may yet take a resource.
    fn units(&self) -> &[Unit];
    /// The failure modes.
    fn modes(&self) -> &[Gate];
    /// A mode in words.
    fn describe(&self, mode: usize) -> String;
    /// Whether a unit's condition holds.
    fn holds(&self, unit: usize, state: &State) -> bool;
    /// The state of a unit, unless the rest of the model has brought it where it cannot get alone.
    fn locate(&self, unit: usize, state: &State) -> Option<usize>;
}

/// How a clock that nothing can disturb comes round again.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Recurrence {
    /// It is fixed, starts again at once, and counts nothing.
    Calendar,
    /// Each round takes a random time, so that its phase drifts.
    Drifting,
}
