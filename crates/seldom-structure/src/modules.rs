//! Finds the gates that share no variable with the rest, in linear time (Dutuit and Rauzy 1996).

use crate::builder::{Gate, Node};

/// The gates under a top, cut into modules.
pub(crate) struct Modular {
    pub nodes: Vec<Node>,
    /// Whether each node is a module or a variable, and so a leaf of the module above it.
    pub is_leaf: Vec<bool>,
    /// The modules, each after those inside it. The last is the top.
    pub roots: Vec<usize>,
}

/// When a depth-first walk met a node.
#[derive(Clone, Copy, Default)]
struct Dates {
    first: usize,
    left: usize,
    last: usize,
    visits: usize,
}

impl Modular {
    pub fn new(mut nodes: Vec<Node>, top: Gate) -> Self {
        nodes.push(Node::Any(vec![top]));
        let (finished, dates) = walk(&nodes);
        let mut modular = Self { is_leaf: vec![false; nodes.len()], nodes, roots: Vec::new() };
        // The first and last visit to anything at or under each node.
        let mut spans = vec![(usize::MAX, 0); dates.len()];
        for node in finished {
            let operands = modular.nodes[node].operands();
            let below = operands.iter().map(|operand| spans[operand.node()]);
            let (first, last) = below.fold((usize::MAX, 0), |a, b| (a.0.min(b.0), a.1.max(b.1)));
            let own = dates[node];
            let is_module = !operands.is_empty() && first > own.first && last < own.left;
            modular.is_leaf[node] = is_module || operands.is_empty();
            if modular.nodes[node] != Node::False {
                spans[node] = (first.min(own.first), last.max(own.last));
            }
            modular.gather_private_operands(node, &dates);
            modular.roots.extend(is_module.then_some(node));
        }
        modular
    }

    /// Leaves that only this gate reads make a module, which takes one level in place of many.
    fn gather_private_operands(&mut self, node: usize, dates: &[Dates]) {
        let Node::Any(operands) = &self.nodes[node] else { return };
        let is_private = |gate: &Gate| self.is_leaf[gate.node()] && dates[gate.node()].visits == 1;
        let (private, mut shared): (Vec<Gate>, Vec<Gate>) =
            operands.iter().partition(|gate| is_private(gate));
        if private.len() < 2 || shared.is_empty() {
            return;
        }
        let gathered = self.nodes.len();
        shared.insert(operands.iter().position(is_private).unwrap_or(0), Gate::of(gathered));
        self.nodes[node] = Node::Any(shared);
        self.nodes.push(Node::Any(private));
        self.is_leaf.push(true);
        self.roots.push(gathered);
    }
}

/// The nodes under the last one, each after its operands, and the dates of all.
fn walk(nodes: &[Node]) -> (Vec<usize>, Vec<Dates>) {
    let mut dates = vec![Dates::default(); nodes.len()];
    let mut finished = Vec::new();
    let mut pending = vec![(nodes.len() - 1, false)];
    let mut date = 0;
    while let Some((node, is_leaving)) = pending.pop() {
        date += 1;
        let own = &mut dates[node];
        own.last = date;
        if is_leaving {
            own.left = date;
            finished.push(node);
            continue;
        }
        own.visits += 1;
        if own.visits == 1 {
            own.first = date;
            pending.push((node, true));
            pending.extend(nodes[node].operands().iter().rev().map(|gate| (gate.node(), false)));
        }
    }
    (finished, dates)
}
