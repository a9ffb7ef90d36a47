//! Gates, simplified as they are made.

use std::collections::{BTreeMap, VecDeque};

use rustc_hash::{FxHashMap, FxHashSet};

/// A true-or-false function in one [`Builder`]. `!gate` is its negation.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Gate(u32);

impl Gate {
    /// It never holds.
    pub const FALSE: Self = Self(0);
    /// It always holds.
    pub const TRUE: Self = Self(1);

    pub(crate) fn of(node: usize) -> Self {
        Self((node as u32) << 1)
    }

    pub(crate) fn node(self) -> usize {
        (self.0 >> 1) as usize
    }

    pub(crate) fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }
}

impl std::ops::Not for Gate {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

impl From<bool> for Gate {
    fn from(truth: bool) -> Self {
        Self(truth.into())
    }
}

/// One term of a weighted sum.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Term {
    /// This weight if the gate holds, and else nothing.
    Gate(Gate, i64),
    /// A weight for each value of the variable with this number.
    Variable(usize, Vec<i64>),
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    False,
    /// As a gate, one with two values holds at the second.
    Variable {
        number: usize,
        values: usize,
    },
    Any(Vec<Gate>),
    /// Each operand has a weight for each of its values, of which the least is 0.
    Sum {
        operands: Vec<Gate>,
        weights: Vec<Vec<i64>>,
        least: i64,
    },
    /// Each operand says whether the link with those ends works.
    Connected {
        operands: Vec<Gate>,
        ends: Vec<[usize; 2]>,
        terminals: Vec<usize>,
    },
}

impl Node {
    pub fn operands(&self) -> &[Gate] {
        match self {
            Self::False | Self::Variable { .. } => &[],
            Self::Any(operands) | Self::Sum { operands, .. } | Self::Connected { operands, .. } => {
                operands
            }
        }
    }
}

/// Makes gates over numbered variables, each of which takes the values 0, 1 and so on.
///
/// Constants are folded, repeated operands are merged, and equal gates are made only once.
#[derive(Debug, Clone)]
pub struct Builder {
    pub(crate) nodes: Vec<Node>,
    known: FxHashMap<Node, Gate>,
}

impl Default for Builder {
    fn default() -> Self {
        Self { nodes: vec![Node::False], known: FxHashMap::default() }
    }
}

impl Builder {
    fn add(&mut self, node: Node) -> Gate {
        *self.known.entry(node).or_insert_with_key(|node| {
            self.nodes.push(node.clone());
            Gate::of(self.nodes.len() - 1)
        })
    }

    /// A variable with two values is at 1. For a component, that usually means failed.
    pub fn event(&mut self, variable: usize) -> Gate {
        self.add(Node::Variable { number: variable, values: 2 })
    }

    /// A variable is at one of the values for which `holds` is true.
    pub fn literal(&mut self, variable: usize, holds: impl IntoIterator<Item = bool>) -> Gate {
        self.sum_at_least([Term::Variable(variable, holds.into_iter().map(i64::from).collect())], 1)
    }

    /// Some operand holds.
    pub fn any(&mut self, operands: impl IntoIterator<Item = Gate>) -> Gate {
        let mut seen = FxHashSet::from_iter([Gate::FALSE]);
        let operands: Vec<Gate> = operands.into_iter().filter(|&gate| seen.insert(gate)).collect();
        match operands[..] {
            _ if operands.iter().any(|&gate| seen.contains(&!gate)) => Gate::TRUE,
            [] => Gate::FALSE,
            [only] => only,
            _ => self.add(Node::Any(operands)),
        }
    }

    /// Every operand holds.
    pub fn all(&mut self, operands: impl IntoIterator<Item = Gate>) -> Gate {
        !self.any(operands.into_iter().map(|gate| !gate))
    }

    /// `least` or more of the operands hold.
    pub fn at_least(&mut self, least: u32, operands: impl IntoIterator<Item = Gate>) -> Gate {
        self.sum_at_least(operands.into_iter().map(|gate| Term::Gate(gate, 1)), least.into())
    }

    /// The terms add up to `least` or more. Their sizes must add up to less than 2^62.
    pub fn sum_at_least(&mut self, terms: impl IntoIterator<Item = Term>, mut least: i64) -> Gate {
        let mut operands = Vec::new();
        let mut weights = Vec::new();
        for (operand, mut table) in self.merged(terms) {
            // A constant is never anything but false.
            table.truncate(if operand == Gate::FALSE { 1 } else { usize::MAX });
            let base = table.iter().copied().min().unwrap_or(0);
            least -= base;
            table.iter_mut().for_each(|weight| *weight -= base);
            match table[..] {
                _ if table.iter().all(|&weight| weight == 0) => continue,
                [weight, 0] => {
                    operands.push(!operand);
                    table = vec![0, weight];
                }
                _ => operands.push(operand),
            }
            weights.push(table);
        }
        let heaviest = || weights.iter().map(|table| table.iter().copied().max().unwrap_or(0));
        let total: i64 = heaviest().sum();
        let is_vote = weights.iter().all(|table| table.len() == 2);
        if least <= 0 || least > total {
            Gate::from(least <= 0)
        } else if is_vote && heaviest().all(|weight| weight >= least) {
            self.any(operands)
        } else if is_vote && heaviest().all(|weight| total - weight < least) {
            self.all(operands)
        } else {
            self.add(Node::Sum { operands, weights, least })
        }
    }

    /// Each operand once, not negated, with the weight of each of its values.
    fn merged(&mut self, terms: impl IntoIterator<Item = Term>) -> Vec<(Gate, Vec<i64>)> {
        let mut positions = FxHashMap::default();
        let mut merged: Vec<(Gate, Vec<i64>)> = Vec::new();
        for term in terms {
            let (operand, table) = match term {
                Term::Gate(gate, weight) if gate.is_negated() => (!gate, vec![weight, 0]),
                Term::Gate(gate, weight) => (gate, vec![0, weight]),
                Term::Variable(number, table) => {
                    (self.add(Node::Variable { number, values: table.len() }), table)
                }
            };
            let position = *positions.entry(operand).or_insert(merged.len());
            match merged.get_mut(position) {
                Some((_, sums)) => sums.iter_mut().zip(table).for_each(|(sum, more)| *sum += more),
                None => merged.push((operand, table)),
            }
        }
        merged
    }

    /// The links that work join all of the `terminals`. A link has two numbered nodes as its ends,
    /// and works both ways while its gate holds.
    pub fn connected(&mut self, terminals: &[usize], links: &[([usize; 2], Gate)]) -> Gate {
        let Some(&first) = terminals.first() else { return Gate::TRUE };
        // A sweep from one end of the graph keeps few nodes half done.
        let from_first = breadth_first(first, links);
        let farthest =
            from_first.iter().max_by_key(|&(_, rank)| rank).map_or(first, |(&node, _)| node);
        let ranks = breadth_first(farthest, links);
        let terminals: Option<Vec<usize>> =
            terminals.iter().map(|node| ranks.get(node).copied()).collect();
        let Some(mut terminals) = terminals else { return Gate::FALSE };
        terminals.sort_unstable();
        terminals.dedup();
        if terminals.len() == 1 {
            return Gate::TRUE;
        }
        let ranked = |&([from, to], gate): &([usize; 2], Gate)| {
            let (&from, &to) = ranks.get(&from).zip(ranks.get(&to))?;
            (from != to).then_some(([from.min(to), from.max(to)], gate))
        };
        let mut links: Vec<_> = links.iter().filter_map(ranked).collect();
        links.sort_by_key(|&(ends, _)| ends);
        let (ends, operands) = links.into_iter().unzip();
        self.add(Node::Connected { operands, ends, terminals })
    }
}

/// The rank in which each node is reached from `start`.
fn breadth_first(start: usize, links: &[([usize; 2], Gate)]) -> BTreeMap<usize, usize> {
    let mut neighbours: FxHashMap<usize, Vec<usize>> = FxHashMap::default();
    for &([from, to], _) in links {
        neighbours.entry(from).or_default().push(to);
        neighbours.entry(to).or_default().push(from);
    }
    let mut ranks = BTreeMap::from([(start, 0)]);
    let mut pending = VecDeque::from([start]);
    while let Some(node) = pending.pop_front() {
        for next in neighbours.remove(&node).unwrap_or_default() {
            let rank = ranks.len();
            ranks.entry(next).or_insert_with(|| {
                pending.push_back(next);
                rank
            });
        }
    }
    ranks
}
