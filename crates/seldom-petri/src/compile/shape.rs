//! A transition's parts as formulas, kept for analysis and export.

use seldom_expr::Formula;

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

    pub fn grants(self, more: bool, fewer: bool) -> bool {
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
