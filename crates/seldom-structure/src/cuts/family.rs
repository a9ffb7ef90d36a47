//! The minimal cuts of one module, as a zero-suppressed diagram (Rauzy 1993).

use rustc_hash::FxHashMap;

use crate::diagram::{Edge, Nodes, Store};
use crate::limits::{Error, Limits, Meter};
use crate::structure::{Input, Module};

/// The family with no cut, and that with only the empty one.
pub(super) const NONE: u32 = 0;
pub(super) const EMPTY_CUT: u32 = 1;

/// A remembered result, with its share of the table that holds it.
const BYTES_PER_RESULT: usize = 24;

/// A level that a path leaves out is at 0.
#[derive(Debug, Clone)]
pub(super) struct Family {
    pub inputs: Vec<Input>,
    pub nodes: Nodes<u32>,
    pub root: usize,
}

impl Family {
    pub fn of(module: &Module, limits: &Limits) -> Result<Self, Error> {
        let mut search = Search {
            diagram: &module.nodes,
            store: Store::new(module.nodes.arities.clone()),
            minimal: FxHashMap::default(),
            pruned: FxHashMap::default(),
            meter: Meter::new(limits),
        };
        let root = search.minimal(module.root)? as usize;
        Ok(Self { inputs: module.inputs.clone(), nodes: search.store.nodes, root })
    }
}

struct Search<'a> {
    diagram: &'a Nodes<Edge>,
    store: Store<u32>,
    minimal: FxHashMap<Edge, u32>,
    pruned: FxHashMap<[u32; 2], u32>,
    meter: Meter<'a>,
}

impl Search<'_> {
    fn node(&mut self, level: usize, children: &[u32]) -> u32 {
        match children[1..].iter().all(|&child| child == NONE) {
            true => children[0],
            false => self.store.intern(level, children),
        }
    }

    fn step(&mut self) -> Result<(), Error> {
        self.meter.step(|| {
            self.store.bytes() + (self.minimal.len() + self.pruned.len()) * BYTES_PER_RESULT
        })
    }

    fn minimal(&mut self, edge: Edge) -> Result<u32, Error> {
        // With every variable at 0, just the negated edges are true.
        if edge.is_negated() || edge.is_constant() {
            return Ok(if edge.is_negated() { EMPTY_CUT } else { NONE });
        }
        if let Some(&known) = self.minimal.get(&edge) {
            return Ok(known);
        }
        let mut children: Vec<u32> = Vec::new();
        for &child in self.diagram.children(edge.node()) {
            let mut family = self.minimal(child)?;
            for &lower in &children {
                family = self.without(family, lower)?;
            }
            children.push(family);
        }
        let family = self.node(self.diagram.level(edge.node()), &children);
        self.minimal.insert(edge, family);
        Ok(family)
    }

    /// The cuts of `family` that contain none of `smaller`.
    fn without(&mut self, family: u32, smaller: u32) -> Result<u32, Error> {
        self.step()?;
        if family == NONE || smaller == EMPTY_CUT || family == smaller {
            return Ok(NONE);
        }
        if family == EMPTY_CUT || smaller == NONE {
            return Ok(family);
        }
        if let Some(&known) = self.pruned.get(&[family, smaller]) {
            return Ok(known);
        }
        let [level, other] = [family, smaller].map(|node| self.store.nodes.level(node as usize));
        let result = if other < level {
            self.without(family, self.store.nodes.child(smaller as usize, 0))?
        } else {
            let mut children = self.store.nodes.children(family as usize).to_vec();
            for (value, child) in children.iter_mut().enumerate() {
                if other > level {
                    *child = self.without(*child, smaller)?;
                    continue;
                }
                for lower in 0..=value {
                    *child =
                        self.without(*child, self.store.nodes.child(smaller as usize, lower))?;
                }
            }
            self.node(level, &children)
        };
        self.pruned.insert([family, smaller], result);
        Ok(result)
    }
}
