//! Exact simplifications: irrelevant parts, cut nodes, and series and parallel links.
//!
//! What is left is a part that must simply work, in series with independent blocks. Each step is
//! recorded on a tape, so that sensitivities can be carried back to the original components.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use crate::chance::Chance;
use crate::graph::Graph;

#[derive(Debug, Clone, Copy)]
enum Step {
    Given,
    Series(usize, usize),
    Parallel(usize, usize),
    SeriesGivenParallel(usize, usize),
}

/// Its first entries are the original elements, and the next is perfect.
#[derive(Debug)]
struct Tape(Vec<(Step, Chance)>);

impl Tape {
    fn record(&mut self, step: Step) -> usize {
        let of = |entry: usize| self.0[entry].1;
        let chance = match step {
            Step::Given => Chance::PERFECT,
            Step::Series(a, b) => of(a).series(of(b)),
            Step::Parallel(a, b) => of(a).parallel(of(b)),
            Step::SeriesGivenParallel(a, b) => of(a).series_given_parallel(of(b)),
        };
        self.0.push((step, chance));
        self.0.len() - 1
    }
}

/// A two-connected graph with perfect terminals, and the tape entry of each of its elements.
#[derive(Debug)]
pub(crate) struct Block {
    pub graph: Graph,
    entries: Vec<usize>,
}

#[derive(Debug)]
pub(crate) struct Reduced {
    pub blocks: Vec<Block>,
    tape: Tape,
    perfect: usize,
    /// The tape entry of everything that must simply work.
    essential: usize,
}

impl Reduced {
    /// `None` if the terminals are never connected.
    pub fn new(graph: &Graph) -> Option<Self> {
        let (blocks, needed) = relevant_blocks(graph)?;
        let mut tape = Tape(graph.chances.iter().map(|&chance| (Step::Given, chance)).collect());
        let perfect = tape.record(Step::Given);
        let mut reduced = Self { blocks: Vec::new(), tape, perfect, essential: perfect };
        (0..graph.node_count())
            .filter(|&node| needed[node])
            .for_each(|node| reduced.require(graph.node_element(node)));
        blocks.iter().for_each(|links| reduced.simplify(graph, links, &needed));
        Some(reduced)
    }

    /// The part that must simply work.
    pub fn essential(&self) -> Chance {
        self.tape.0[self.essential].1
    }

    fn require(&mut self, entry: usize) {
        self.essential = self.tape.record(Step::Series(self.essential, entry));
    }

    fn join(
        &mut self,
        links: &mut BTreeMap<usize, BTreeMap<usize, usize>>,
        [a, b]: [usize; 2],
        entry: usize,
    ) {
        let existing = links.entry(a).or_default().get(&b).copied();
        let entry = existing.map_or(entry, |other| self.tape.record(Step::Parallel(other, entry)));
        links.entry(a).or_default().insert(b, entry);
        links.entry(b).or_default().insert(a, entry);
    }

    fn simplify(&mut self, graph: &Graph, block: &[usize], needed: &[bool]) {
        let mut links = BTreeMap::new();
        block.iter().for_each(|&link| self.join(&mut links, graph.ends[link], link));
        let mut pending: Vec<usize> = links.keys().copied().collect();
        while let Some(node) = pending.pop() {
            let Some(own) = links.get(&node).filter(|own| own.len() == 2) else { continue };
            let (Some((&a, &to_a)), Some((&b, &to_b))) =
                (own.first_key_value(), own.last_key_value())
            else {
                continue;
            };
            let bypass = if !needed[node] {
                let half = self.tape.record(Step::Series(to_a, graph.node_element(node)));
                self.tape.record(Step::Series(half, to_b))
            } else if needed[a] && needed[b] {
                // A terminal between two others needs one of its links, and joins them if it has both.
                let one_link = self.tape.record(Step::Parallel(to_a, to_b));
                self.require(one_link);
                self.tape.record(Step::SeriesGivenParallel(to_a, to_b))
            } else {
                continue;
            };
            links.remove(&node);
            for end in [a, b] {
                links.entry(end).or_default().remove(&node);
            }
            self.join(&mut links, [a, b], bypass);
            pending.extend([a, b]);
        }
        let number: FxHashMap<usize, usize> = links.keys().copied().zip(0..).collect();
        let each_link = links
            .iter()
            .flat_map(|(&a, own)| own.range(a..).map(move |(&b, &entry)| ([a, b], entry)));
        let (ends, mut entries): (Vec<_>, Vec<_>) =
            each_link.map(|(ends, entry)| (ends.map(|end| number[&end]), entry)).unzip();
        if let [only] = entries[..] {
            return self.require(only);
        }
        entries.extend(
            links
                .keys()
                .map(|&node| if needed[node] { self.perfect } else { graph.node_element(node) }),
        );
        let terminals =
            links.keys().filter(|&&node| needed[node]).map(|node| number[node]).collect();
        let chances = entries.iter().map(|&entry| self.tape.0[entry].1).collect();
        self.blocks.push(Block { graph: Graph::new(ends, chances, terminals), entries });
    }

    /// The derivative of the whole unreliability in each original element's failure probability,
    /// given each block's own chance and its derivatives in its elements.
    pub fn sensitivities(&self, blocks: &[(Chance, Vec<f64>)]) -> Vec<f64> {
        let mut slopes = vec![0.0; self.tape.0.len()];
        let all_work: f64 = blocks.iter().map(|(chance, _)| chance.works).product();
        slopes[self.essential] = all_work;
        for (block, (chance, own)) in self.blocks.iter().zip(blocks) {
            let others_work = self.essential().works * all_work / chance.works;
            block
                .entries
                .iter()
                .zip(own)
                .for_each(|(&entry, slope)| slopes[entry] += others_work * slope);
        }
        for (entry, &(step, _)) in self.tape.0.iter().enumerate().rev() {
            let (Step::Series(a, b) | Step::Parallel(a, b) | Step::SeriesGivenParallel(a, b)) =
                step
            else {
                continue;
            };
            for (own, other) in [(a, b), (b, a)] {
                let own_chance = self.tape.0[own].1;
                let other = self.tape.0[other].1;
                slopes[own] += slopes[entry]
                    * match step {
                        Step::Series(..) => other.works,
                        Step::Parallel(..) => other.fails,
                        Step::SeriesGivenParallel(..) => {
                            (other.works / own_chance.parallel(other).works).powi(2)
                        }
                        Step::Given => unreachable!("a given chance has no operands"),
                    };
            }
        }
        slopes.truncate(self.perfect);
        slopes
    }
}

/// The links of each two-connected block that lies between terminals, and the nodes that must work:
/// the terminals and the cut nodes between them. This is Hopcroft and Tarjan's search, from a terminal.
fn relevant_blocks(graph: &Graph) -> Option<(Vec<Vec<usize>>, Vec<bool>)> {
    let usable = |element: usize| graph.chances[element].works > 0.0;
    let root = graph.terminals[0];
    let count = graph.node_count();
    let mut depth = vec![usize::MAX; count];
    let mut low = vec![0; count];
    let mut needed = graph.is_terminal.clone();
    let mut has_terminal = graph.is_terminal.clone();
    let mut blocks = Vec::new();
    let mut open_links = Vec::new();
    // A frame holds a node, the link that led to it, its next neighbour, and where its links start.
    let mut frames = vec![(root, usize::MAX, 0, 0)];
    depth[root] = 0;
    while let Some((node, via, next, start)) = frames.last_mut() {
        let node = *node;
        let via = *via;
        let start = *start;
        if let Some(&(other, link)) = graph.neighbours[node].get(*next) {
            *next += 1;
            if link == via || !usable(link) || !usable(graph.node_element(other)) {
                continue;
            }
            if depth[other] == usize::MAX {
                depth[other] = frames.len();
                low[other] = frames.len();
                frames.push((other, link, 0, open_links.len()));
                open_links.push(link);
            } else if depth[other] < depth[node] {
                low[node] = low[node].min(depth[other]);
                open_links.push(link);
            }
            continue;
        }
        frames.pop();
        let Some(&(parent, ..)) = frames.last() else { break };
        low[parent] = low[parent].min(low[node]);
        has_terminal[parent] |= has_terminal[node];
        if low[node] >= depth[parent] {
            let links = open_links.split_off(start);
            needed[parent] |= has_terminal[node];
            blocks.extend(has_terminal[node].then_some(links));
        }
    }
    let all_reached = graph.terminals.iter().all(|&terminal| depth[terminal] != usize::MAX);
    (all_reached && usable(graph.node_element(root))).then_some((blocks, needed))
}
