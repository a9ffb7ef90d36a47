//! Keeps each node of a diagram once.

use std::hash::{BuildHasher, Hash};

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use rustc_hash::FxBuildHasher;

/// The first nodes are constants, below every level.
pub(crate) const TERMINALS: usize = 2;

#[derive(Debug, Clone, Copy)]
struct Head {
    level: u32,
    first_child: u32,
}

/// Nodes, each after its children.
#[derive(Debug, Clone)]
pub(crate) struct Nodes<Child> {
    /// The number of values of each level's variable.
    pub arities: Vec<usize>,
    heads: Vec<Head>,
    children: Vec<Child>,
}

impl<Child: Copy> Nodes<Child> {
    pub fn len(&self) -> usize {
        self.heads.len()
    }

    #[inline]
    pub fn level(&self, node: usize) -> usize {
        self.heads[node].level as usize
    }

    #[inline]
    pub fn child(&self, node: usize, value: usize) -> Child {
        self.children[self.heads[node].first_child as usize + value]
    }

    #[inline]
    pub fn children(&self, node: usize) -> &[Child] {
        let Head { level, first_child } = self.heads[node];
        &self.children[first_child as usize..][..self.arities[level as usize]]
    }
}

pub(crate) struct Store<Child> {
    pub nodes: Nodes<Child>,
    unique: HashTable<u32>,
}

impl<Child: Copy + Eq + Hash> Store<Child> {
    pub fn new(arities: Vec<usize>) -> Self {
        let heads = vec![Head { level: arities.len() as u32, first_child: 0 }; TERMINALS];
        Self { nodes: Nodes { arities, heads, children: Vec::new() }, unique: HashTable::new() }
    }

    #[inline]
    pub fn intern(&mut self, level: usize, children: &[Child]) -> u32 {
        let Self { nodes, unique } = self;
        let key = |node: &u32| (nodes.level(*node as usize), nodes.children(*node as usize));
        let hash = FxBuildHasher.hash_one((level, children));
        let rehash = |node: &u32| FxBuildHasher.hash_one(key(node));
        match unique.entry(hash, |node| key(node) == (level, children), rehash) {
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(free) => {
                let node = *free.insert(nodes.heads.len() as u32).get();
                nodes
                    .heads
                    .push(Head { level: level as u32, first_child: nodes.children.len() as u32 });
                nodes.children.extend_from_slice(children);
                node
            }
        }
    }

    /// It is above any limit long before the 32-bit indices run out.
    pub fn bytes(&self) -> usize {
        let Nodes { heads, children, .. } = &self.nodes;
        if children.len() > (u32::MAX / 4) as usize {
            return usize::MAX / 2;
        }
        heads.capacity() * size_of::<Head>()
            + children.capacity() * size_of::<Child>()
            + self.unique.allocation_size()
    }
}
