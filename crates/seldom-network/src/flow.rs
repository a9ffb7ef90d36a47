//! The likeliest cut, as a minimum cut with capacities `-ln q`.
//!
//! Each node is an arc from its "in" half to its "out" half, so nodes and links are cut alike.

use crate::graph::Graph;

/// Capacities are whole numbers, in these units, so that saturation is exact.
const UNITS: f64 = 1e7;

/// The capacity of what cannot fail: beyond any real cut, with room to add to it without overflow.
pub(crate) const UNCUTTABLE: i64 = i64::MAX / 4;

/// What is known of an element.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Status {
    Open,
    Failed,
    Works,
}

/// Open elements whose failure would cut the terminals apart, and the sum of their costs.
#[derive(Debug, Clone)]
pub(crate) struct MinCut {
    pub cost: i64,
    pub elements: Vec<usize>,
}

/// Arcs come in pairs: arc `a ^ 1` is the reverse of `a`, and the odd ones have no capacity.
#[derive(Debug, Clone)]
pub(crate) struct Flow<'g> {
    graph: &'g Graph,
    pub costs: Vec<i64>,
    /// Each arc's head and element.
    arcs: Vec<(usize, usize)>,
    leaving: Vec<Vec<usize>>,
    /// Each terminal's position in the list of terminals.
    rank: Vec<usize>,
    flows: Vec<i64>,
    used: Vec<usize>,
    /// The search that last reached each half, and the arc by which it did.
    reached: Vec<(u64, usize)>,
    search: u64,
    queue: Vec<usize>,
    /// Halves visited since this was last reset.
    pub effort: u64,
}

/// A probability as a cost.
pub(crate) fn cost_of(ln_odds: f64) -> i64 {
    if ln_odds.is_finite() { ((ln_odds * UNITS) as i64).max(1) } else { UNCUTTABLE }
}

pub(crate) fn probability_of(cost: i64) -> f64 {
    (-(cost as f64) / UNITS).exp()
}

impl<'g> Flow<'g> {
    pub fn new(graph: &'g Graph) -> Self {
        let mut arcs = Vec::new();
        let mut leaving = vec![Vec::new(); 2 * graph.node_count()];
        for (node, neighbours) in graph.neighbours.iter().enumerate() {
            let links = neighbours.iter().map(|&(other, link)| (2 * node + 1, 2 * other, link));
            for (tail, head, element) in
                links.chain([(2 * node, 2 * node + 1, graph.node_element(node))])
            {
                leaving[tail].push(arcs.len());
                leaving[head].push(arcs.len() + 1);
                arcs.extend([(head, element), (tail, element)]);
            }
        }
        let mut rank = vec![usize::MAX; graph.node_count()];
        graph
            .terminals
            .iter()
            .enumerate()
            .for_each(|(position, &terminal)| rank[terminal] = position);
        let costs = graph.chances.iter().map(|chance| cost_of(chance.cost())).collect();
        let flows = vec![0; arcs.len()];
        let reached = vec![(0, 0); leaving.len()];
        Self {
            graph,
            costs,
            arcs,
            leaving,
            rank,
            flows,
            used: Vec::new(),
            reached,
            search: 0,
            queue: Vec::new(),
            effort: 0,
        }
    }

    #[inline]
    fn spare(&self, arc: usize, status: &[Status]) -> i64 {
        let element = self.arcs[arc].1;
        let capacity = match status[element] {
            _ if arc % 2 == 1 => 0,
            Status::Open => self.costs[element],
            Status::Failed => 0,
            Status::Works => UNCUTTABLE,
        };
        capacity - self.flows[arc]
    }

    /// The cheapest cut of all, if one costs less than `bound`.
    pub fn likeliest(&mut self, status: &[Status], bound: i64) -> Option<MinCut> {
        (1..self.graph.terminals.len()).fold(None, |best: Option<MinCut>, terminal| {
            self.isolating(terminal, status, best.as_ref().map_or(bound, |best| best.cost)).or(best)
        })
    }

    /// The cheapest cut between terminal number `terminal` and all before it, if under `bound`.
    /// Every cut is of this kind for some terminal, and the search usually stays near that one.
    pub fn isolating(&mut self, terminal: usize, status: &[Status], bound: i64) -> Option<MinCut> {
        self.used.drain(..).for_each(|arc| (self.flows[arc], self.flows[arc ^ 1]) = (0, 0));
        let origin = 2 * self.graph.terminals[terminal];
        let mut cost = 0;
        while cost < bound.min(UNCUTTABLE / 2) {
            let Some(end) = self.find_path(origin, terminal, status) else {
                let crossing = self.queue.iter().flat_map(|&half| &self.leaving[half]);
                let crossing = crossing.filter(|&&arc| {
                    arc % 2 == 0 && self.reached[self.arcs[arc].0].0 != self.search
                });
                let mut elements: Vec<_> = crossing
                    .map(|&arc| self.arcs[arc].1)
                    .filter(|&e| status[e] == Status::Open)
                    .collect();
                elements.sort_unstable();
                return Some(MinCut { cost, elements });
            };
            let start = self.used.len();
            let mut half = end;
            while half != origin {
                self.used.push(self.reached[half].1);
                half = self.arcs[self.reached[half].1 ^ 1].0;
            }
            let amount = self.used[start..]
                .iter()
                .map(|&arc| self.spare(arc, status))
                .min()
                .unwrap_or(UNCUTTABLE);
            for &arc in &self.used[start..] {
                self.flows[arc] += amount;
                self.flows[arc ^ 1] -= amount;
            }
            cost += amount;
        }
        None
    }

    /// Breadth-first search for the out half of an earlier terminal.
    fn find_path(&mut self, origin: usize, terminal: usize, status: &[Status]) -> Option<usize> {
        self.search += 1;
        self.queue.clear();
        self.queue.push(origin);
        self.reached[origin].0 = self.search;
        let mut done = 0;
        while let Some(&half) = self.queue.get(done) {
            done += 1;
            self.effort += 1;
            if half % 2 == 1 && self.rank[half / 2] < terminal {
                return Some(half);
            }
            for &arc in &self.leaving[half] {
                let head = self.arcs[arc].0;
                if self.reached[head].0 != self.search && self.spare(arc, status) > 0 {
                    self.reached[head] = (self.search, arc);
                    self.queue.push(head);
                }
            }
        }
        None
    }
}
