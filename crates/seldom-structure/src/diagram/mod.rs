//! Reduced, ordered decision diagrams whose variables may have many values.

mod connectivity;
mod construct;
mod manager;
mod store;
mod threshold;

pub(crate) use construct::{Leaf, construct};
pub(crate) use store::{Nodes, Store, TERMINALS};

/// A node, perhaps negated. No node's first edge is negated, so an edge that is not negated is false
/// when every variable is at 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Edge(u32);

impl Edge {
    pub const FALSE: Self = Self(0);
    pub const TRUE: Self = Self(1);

    #[inline]
    pub fn node(self) -> usize {
        (self.0 >> 1) as usize
    }

    #[inline]
    pub fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    #[inline]
    pub fn negated_if(self, negate: bool) -> Self {
        Self(self.0 ^ u32::from(negate))
    }

    pub fn is_constant(self) -> bool {
        self.node() == 0
    }

    fn to(node: u32) -> Self {
        Self(node << 1)
    }
}

impl std::ops::Not for Edge {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        self.negated_if(true)
    }
}

impl Nodes<Edge> {
    /// The function once the variable of `level`, which is not below its top, has `value`.
    #[inline]
    pub fn given(&self, edge: Edge, level: usize, value: usize) -> Edge {
        match self.level(edge.node()) == level {
            true => self.child(edge.node(), value).negated_if(edge.is_negated()),
            false => edge,
        }
    }
}
