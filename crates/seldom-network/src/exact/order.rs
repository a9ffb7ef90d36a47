//! Searches for an order of the nodes that keeps the frontier narrow.
//!
//! The frontier is the placed nodes that still have a neighbour to come. Each node in it multiplies
//! the states by three or four, so that is what an order costs. The search widens only while it is
//! cheap beside the sweep that it would shorten.

use rustc_hash::FxHashSet;
use seldom_core::internal::fingerprint;

use crate::graph::Graph;

/// The factor by which one more node in the frontier is taken to multiply the states.
const GROWTH: f64 = 3.5;

/// Beam search copies a vector of this length at each step.
const MOST_SEARCHED_NODES: usize = 5000;

/// Starting nodes and beam width, round by round.
const ROUNDS: [(usize, usize); 4] = [(8, 1), (6, 8), (6, 48), (8, 256)];

/// No search will bring a frontier this wide within reach.
const HOPELESS_WIDTH: usize = 40;

/// The weight of a step of the search against a state of the sweep. It is dearer, since it copies a
/// partial order.
const SEARCH_COST: usize = 20;

/// A hopeless frontier is pruned only once in this many nodes, since pruning takes time in
/// proportion to its width.
const HOPELESS_PRUNE_EVERY: usize = 1024;

/// Wider frontiers all cost the same, so that the cost stays finite.
const WIDEST_COSTED: usize = 200;

#[derive(Clone)]
pub(super) struct Order {
    pub nodes: Vec<u32>,
    pub width: usize,
    cost: f64,
    frontier: Vec<u32>,
    /// Each node's neighbours that are not placed yet.
    waiting: Vec<u32>,
    placed: Vec<bool>,
    digest: u64,
}

impl Order {
    pub fn best(graph: &Graph) -> Self {
        let far = |from: usize| breadth_first(graph, from).last().copied().unwrap_or(from);
        let first = graph.terminals[0];
        let count = graph.node_count();
        let mut starts = vec![first, far(first), far(far(first))];
        starts.extend((1..=5).map(|part| part * (count - 1) / 5));
        let swept = starts[..3].iter().map(|&start| {
            let mut order = Self::empty(graph);
            breadth_first(graph, start).into_iter().for_each(|node| order.place(graph, node));
            order
        });
        let cheaper = |a: Self, b: Self| if b.cost < a.cost { b } else { a };
        let mut best = swept.reduce(cheaper).unwrap_or_else(|| Self::empty(graph));
        for (round, (tries, beam)) in ROUNDS.into_iter().enumerate() {
            let effort = (SEARCH_COST * tries * beam * count * best.width) as f64;
            if effort > best.cost
                || count > MOST_SEARCHED_NODES
                || round > 0 && best.width > HOPELESS_WIDTH / round
            {
                break;
            }
            best = starts[..tries]
                .iter()
                .filter_map(|&start| Self::beam_search(graph, start, beam))
                .fold(best, cheaper);
        }
        best
    }

    fn empty(graph: &Graph) -> Self {
        let waiting = graph.neighbours.iter().map(|own| own.len() as u32).collect();
        let placed = vec![false; graph.node_count()];
        Self {
            nodes: Vec::new(),
            width: 0,
            cost: 0.0,
            frontier: Vec::new(),
            waiting,
            placed,
            digest: 0,
        }
    }

    fn place(&mut self, graph: &Graph, node: usize) {
        graph.neighbours[node].iter().for_each(|&(other, _)| self.waiting[other] -= 1);
        self.placed[node] = true;
        self.nodes.push(node as u32);
        self.frontier.push(node as u32);
        if self.width <= HOPELESS_WIDTH || self.nodes.len().is_multiple_of(HOPELESS_PRUNE_EVERY) {
            self.frontier.retain(|&member| self.waiting[member as usize] > 0);
            self.width = self.width.max(self.frontier.len());
        }
        self.cost += GROWTH.powi(self.frontier.len().min(WIDEST_COSTED) as i32);
        self.digest ^= fingerprint(&(node, node));
    }

    fn width_after(&self, graph: &Graph, node: usize) -> usize {
        let released = graph.neighbours[node]
            .iter()
            .filter(|&&(other, _)| self.placed[other] && self.waiting[other] == 1);
        self.frontier.len() + usize::from(self.waiting[node] > 0) - released.count()
    }

    fn beam_search(graph: &Graph, start: usize, beam: usize) -> Option<Self> {
        let mut orders = vec![Self::empty(graph)];
        orders[0].place(graph, start);
        for _ in 1..graph.node_count() {
            let mut moves = Vec::new();
            for (index, order) in orders.iter().enumerate() {
                let nearby =
                    order.frontier.iter().flat_map(|&member| &graph.neighbours[member as usize]);
                for &(node, _) in nearby.filter(|&&(node, _)| !order.placed[node]) {
                    // Among equals, prefer the node that opens the fewest new links.
                    let opened =
                        2 * order.waiting[node] as i32 - graph.neighbours[node].len() as i32;
                    moves.push((
                        order.width_after(graph, node),
                        order.cost.to_bits(),
                        opened,
                        index,
                        node,
                    ));
                }
            }
            moves.sort_by_key(|&(width, cost, opened, ..)| (width, cost, opened));
            let mut seen = FxHashSet::default();
            moves.retain(|&(width, .., index, node)| {
                width < HOPELESS_WIDTH
                    && seen.len() < beam
                    && seen.insert(orders[index].digest ^ fingerprint(&(node, node)))
            });
            let extend = |&(.., index, node): &(usize, u64, i32, usize, usize)| {
                let mut order = orders[index].clone();
                order.place(graph, node);
                order
            };
            orders = moves.iter().map(extend).collect();
        }
        orders.into_iter().min_by(|a, b| a.cost.total_cmp(&b.cost))
    }
}

fn breadth_first(graph: &Graph, start: usize) -> Vec<usize> {
    let mut nodes = vec![start];
    let mut seen = vec![false; graph.node_count()];
    let mut done = 0;
    seen[start] = true;
    while let Some(&node) = nodes.get(done) {
        done += 1;
        nodes.extend(
            graph.neighbours[node]
                .iter()
                .map(|&(n, _)| n)
                .filter(|&n| !std::mem::replace(&mut seen[n], true)),
        );
    }
    nodes
}
