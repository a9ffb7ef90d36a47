//! Boolean operations on diagrams.

use super::{Edge, Nodes, Store, TERMINALS};
use crate::limits::{Error, Meter};

/// Most modules are tiny, so the cache starts small and grows with the nodes.
const FIRST_CACHE: usize = 64;

/// Spreads a pair of edges over the cache: 2^64 over the golden ratio.
const SPREAD: u64 = 0x9e37_79b9_7f4a_7c15;

pub(super) struct Manager<'l> {
    store: Store<Edge>,
    /// Recent results of `or`: both operands, and the result.
    cache: Vec<[Edge; 3]>,
    /// The children of the nodes that are being made.
    unfinished: Vec<Edge>,
    meter: Meter<'l>,
}

impl<'l> Manager<'l> {
    pub fn new(arities: Vec<usize>, meter: Meter<'l>) -> Self {
        let cache = vec![[Edge::FALSE; 3]; FIRST_CACHE];
        Self { store: Store::new(arities), cache, unfinished: Vec::new(), meter }
    }

    pub fn nodes(&self) -> &Nodes<Edge> {
        &self.store.nodes
    }

    pub fn into_nodes(self) -> Nodes<Edge> {
        self.store.nodes
    }

    /// Counts a step of the caller's, which holds `bytes` of its own.
    #[inline]
    pub fn step(&mut self, bytes: usize) -> Result<(), Error> {
        self.meter.step(|| bytes + self.store.bytes() + size_of_val(&self.cache[..]))
    }

    /// Makes a node of the unfinished children from `first` on.
    #[inline]
    fn finish(&mut self, level: usize, first: usize) -> Edge {
        let children = &mut self.unfinished[first..];
        let mut edge = children[0];
        if children.iter().any(|&child| child != edge) {
            let negate = edge.is_negated();
            children.iter_mut().for_each(|child| *child = child.negated_if(negate));
            edge = Edge::to(self.store.intern(level, children)).negated_if(negate);
        }
        self.unfinished.truncate(first);
        edge
    }

    /// The function that is `options[value]` when the variable of `level` has that value.
    pub fn select(&mut self, level: usize, options: &[Edge]) -> Result<Edge, Error> {
        let top =
            options.iter().map(|option| self.nodes().level(option.node())).fold(level, usize::min);
        let first = self.unfinished.len();
        for value in 0..self.nodes().arities[top] {
            self.step(0)?;
            let child = if top == level {
                self.nodes().given(options[value], level, value)
            } else {
                let below = options.iter().map(|&option| self.nodes().given(option, top, value));
                self.select_below(level, &Vec::from_iter(below))?
            };
            self.unfinished.push(child);
        }
        Ok(self.finish(top, first))
    }

    /// Without a cache, `select` would walk each path above its level, so this goes through `or`.
    fn select_below(&mut self, level: usize, options: &[Edge]) -> Result<Edge, Error> {
        let mut any = Edge::FALSE;
        for (value, &option) in options.iter().enumerate() {
            let only = (0..options.len()).map(|other| Edge::FALSE.negated_if(other == value));
            let literal = self.select(level, &Vec::from_iter(only))?;
            let chosen = !self.or(!literal, !option)?;
            any = self.or(any, chosen)?;
        }
        Ok(any)
    }

    pub fn choose(&mut self, condition: Edge, then: Edge, otherwise: Edge) -> Result<Edge, Error> {
        let nodes = self.nodes();
        let level = nodes.level(condition.node());
        let is_on_top = [then, otherwise].iter().all(|edge| nodes.level(edge.node()) > level);
        if is_on_top && nodes.children(condition.node()) == [Edge::FALSE, Edge::TRUE] {
            let options =
                if condition.is_negated() { [then, otherwise] } else { [otherwise, then] };
            return self.select(level, &options);
        }
        let taken = !self.or(!condition, !then)?;
        let passed = !self.or(condition, !otherwise)?;
        self.or(taken, passed)
    }

    pub fn or(&mut self, one: Edge, other: Edge) -> Result<Edge, Error> {
        let (one, other) = (one.min(other), one.max(other));
        if one == Edge::FALSE || one == other {
            return Ok(other);
        }
        if one == Edge::TRUE || one == !other {
            return Ok(Edge::TRUE);
        }
        let [first, second, known] = self.cache[self.slot(one, other)];
        if [first, second] == [one, other] {
            return Ok(known);
        }
        let level = self.nodes().level(one.node()).min(self.nodes().level(other.node()));
        (1..self.nodes().arities[level]).try_for_each(|_| self.step(0))?;
        let first = self.unfinished.len();
        for value in 0..self.nodes().arities[level] {
            let nodes = self.nodes();
            let child =
                self.or(nodes.given(one, level, value), nodes.given(other, level, value))?;
            self.unfinished.push(child);
        }
        let result = self.finish(level, first);
        if self.nodes().len() > self.cache.len() {
            self.grow_cache();
        }
        let slot = self.slot(one, other);
        self.cache[slot] = [one, other, result];
        Ok(result)
    }

    #[inline]
    fn slot(&self, one: Edge, other: Edge) -> usize {
        let key = u64::from(one.0) << 32 | u64::from(other.0);
        (key.wrapping_mul(SPREAD) >> (64 - self.cache.len().trailing_zeros())) as usize
    }

    #[cold]
    fn grow_cache(&mut self) {
        let larger = vec![[Edge::FALSE; 3]; 2 * self.cache.len()];
        for entry in std::mem::replace(&mut self.cache, larger) {
            let slot = self.slot(entry[0], entry[1]);
            self.cache[slot] = entry;
        }
    }

    /// Drops the nodes that `roots` do not reach, and renumbers the roots.
    pub fn collect_garbage(&mut self, roots: Vec<&mut Edge>) {
        let fresh = Store::new(self.nodes().arities.clone());
        let old = std::mem::replace(&mut self.store, fresh).nodes;
        self.cache.fill([Edge::FALSE; 3]);
        let mut is_live = vec![false; old.len()];
        roots.iter().for_each(|root| is_live[root.node()] = true);
        for node in (TERMINALS..old.len()).rev() {
            if is_live[node] {
                old.children(node).iter().for_each(|child| is_live[child.node()] = true);
            }
        }
        let mut moved = vec![Edge::FALSE; old.len()];
        let follow = |moved: &[Edge], edge: Edge| moved[edge.node()].negated_if(edge.is_negated());
        for node in (TERMINALS..old.len()).filter(|&node| is_live[node]) {
            self.unfinished.extend(old.children(node).iter().map(|&child| follow(&moved, child)));
            moved[node] = self.finish(old.level(node), 0);
        }
        roots.into_iter().for_each(|root| *root = follow(&moved, *root));
    }
}
