//! The compact form that the algorithms work on.

use crate::chance::Chance;

/// Links and nodes are *elements*, numbered together: the links first, then the nodes.
#[derive(Debug, Clone)]
pub(crate) struct Graph {
    pub ends: Vec<[usize; 2]>,
    pub chances: Vec<Chance>,
    pub terminals: Vec<usize>,
    pub is_terminal: Vec<bool>,
    /// Each node's neighbours, with the link to each. Loops are left out.
    pub neighbours: Vec<Vec<(usize, usize)>>,
}

impl Graph {
    pub fn new(ends: Vec<[usize; 2]>, chances: Vec<Chance>, terminals: Vec<usize>) -> Self {
        let node_count = chances.len() - ends.len();
        let mut neighbours = vec![Vec::new(); node_count];
        let mut is_terminal = vec![false; node_count];
        for (link, &[a, b]) in ends.iter().enumerate().filter(|(_, [a, b])| a != b) {
            neighbours[a].push((b, link));
            neighbours[b].push((a, link));
        }
        terminals.iter().for_each(|&terminal| is_terminal[terminal] = true);
        Self { ends, chances, terminals, is_terminal, neighbours }
    }

    pub fn node_count(&self) -> usize {
        self.neighbours.len()
    }

    #[inline]
    pub fn node_element(&self, node: usize) -> usize {
        self.ends.len() + node
    }

    /// The elements that can fail.
    pub fn fallible(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.chances.len()).filter(|&element| self.chances[element].fails > 0.0)
    }
}

/// Depth-first search that keeps its storage.
#[derive(Debug, Default)]
pub(crate) struct Search {
    seen: Vec<bool>,
    stack: Vec<usize>,
}

impl Search {
    /// Whether the terminals work and are connected through the elements that work.
    #[inline]
    pub fn connects(&mut self, graph: &Graph, works: impl Fn(usize) -> bool) -> bool {
        self.seen.clear();
        self.seen.resize(graph.node_count(), false);
        self.stack.clear();
        self.stack.push(graph.terminals[0]);
        self.seen[graph.terminals[0]] = true;
        let mut missing = graph.terminals.len();
        while let Some(node) = self.stack.pop() {
            if !works(graph.node_element(node)) {
                continue;
            }
            missing -= usize::from(graph.is_terminal[node]);
            if missing == 0 {
                return true;
            }
            for &(next, link) in &graph.neighbours[node] {
                if !self.seen[next] && works(link) {
                    self.seen[next] = true;
                    self.stack.push(next);
                }
            }
        }
        false
    }
}
