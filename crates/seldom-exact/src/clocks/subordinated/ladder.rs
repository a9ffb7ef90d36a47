//! How a few states respond over times that double, to where they start and to an inflow.

use nalgebra::{DMatrix, Dyn};

use super::dense::{Generator, flushed, squared};
use super::rule::{NODES, RULE};

pub(super) struct Rung {
    /// The transition matrix.
    pub step: DMatrix<f64>,
    /// Side by side for each node: what is there at the end, per unit of time, of an inflow that is the
    /// node's polynomial. It is empty for states with no inflow.
    pub responses: DMatrix<f64>,
}

/// Rung `level` is for `time` times 2 to that power.
pub(super) struct Ladder {
    time: f64,
    has_inflow: bool,
    lowest: i32,
    rungs: Vec<Rung>,
}

impl Ladder {
    pub fn new(time: f64, has_inflow: bool) -> Self {
        Self { time, has_inflow, lowest: i32::MAX, rungs: Vec::new() }
    }

    pub fn entries(&self) -> usize {
        self.rungs
            .first()
            .map_or(0, |rung| self.rungs.len() * (rung.step.len() + rung.responses.len()))
    }

    pub fn rung(&mut self, generator: &Generator, level: i32) -> &Rung {
        if level < self.lowest {
            self.lowest = level - generator.halvings(libm::ldexp(self.time, level));
            self.rungs = vec![self.first(generator)];
        }
        let wanted = (level - self.lowest) as usize;
        while self.rungs.len() <= wanted {
            self.rungs.push(self.rungs[self.rungs.len() - 1].doubled());
        }
        &self.rungs[wanted]
    }

    fn first(&self, generator: &Generator) -> Rung {
        let time = libm::ldexp(self.time, self.lowest);
        let step = generator.over(time);
        let size = step.nrows();
        let mut responses = DMatrix::zeros(size, if self.has_inflow { size * NODES } else { 0 });
        for node in (0..NODES).filter(|_| self.has_inflow) {
            let response = generator.over(time * (1.0 - RULE.nodes[node])) * RULE.weights[node];
            responses.columns_mut(node * size, size).copy_from(&response);
        }
        Rung { step, responses }
    }
}

impl Rung {
    /// What flows in during the first half goes on through the second.
    fn doubled(&self) -> Self {
        let size = self.step.nrows();
        let by_node = |matrix: DMatrix<f64>| matrix.reshape_generic(Dyn(size * size), Dyn(NODES));
        let mut responses = self.responses.clone();
        if !responses.is_empty() {
            let sum = by_node(&self.step * &responses) * &RULE.halves[0]
                + by_node(responses) * &RULE.halves[1];
            responses =
                sum.map(|entry| flushed(entry / 2.0)).reshape_generic(Dyn(size), Dyn(size * NODES));
        }
        Self { step: squared(&self.step), responses }
    }
}
