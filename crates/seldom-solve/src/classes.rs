//! Communicating classes, by Tarjan's algorithm without recursion.

use crate::Chain;
use crate::chain::ABSENT;

/// The classes among the states that can be reached from some roots.
pub(crate) struct Classes {
    /// Each state's class, or [`ABSENT`] if it was not reached.
    pub of_state: Vec<u32>,
    /// Whether each class is never left.
    pub closed: Vec<bool>,
}

impl Classes {
    pub fn find(chain: &Chain, roots: impl IntoIterator<Item = usize>) -> Self {
        const UNSEEN: u32 = 0;
        const PLACED: u32 = u32::MAX;
        let mut classes = Self { of_state: vec![ABSENT; chain.state_count()], closed: Vec::new() };
        // The earliest visit known to be reachable from each state that has no class yet.
        let mut low = vec![UNSEEN; chain.state_count()];
        let mut open = Vec::new();
        let mut visits = 0;
        // A frame holds a state, its visit number and how many of its moves are done.
        let mut frames: Vec<(u32, u32, u32)> = Vec::new();
        for root in roots {
            let mut entering = (low[root] == UNSEEN).then_some(root as u32);
            loop {
                if let Some(state) = entering.take() {
                    visits += 1;
                    low[state as usize] = visits;
                    open.push(state);
                    frames.push((state, visits, 0));
                }
                let Some((state, visit, done)) = frames.last_mut() else { break };
                let state = *state as usize;
                for &next in &chain.targets(state)[*done as usize..] {
                    if low[next as usize] == UNSEEN {
                        entering = Some(next);
                        break;
                    }
                    low[state] = low[state].min(low[next as usize]);
                    *done += 1;
                }
                if entering.is_some() {
                    continue;
                }
                if low[state] == *visit {
                    let start = open.iter().rposition(|&s| s as usize == state).unwrap_or(0);
                    open[start..].iter().for_each(|&member| low[member as usize] = PLACED);
                    classes.add(chain, &open[start..]);
                    open.truncate(start);
                }
                frames.pop();
            }
        }
        classes
    }

    fn add(&mut self, chain: &Chain, members: &[u32]) {
        let class = self.closed.len() as u32;
        members.iter().for_each(|&member| self.of_state[member as usize] = class);
        let stays = |&member: &u32| {
            chain.targets(member as usize).iter().all(|&to| self.of_state[to as usize] == class)
        };
        // Classes are found sinks first, so the first is closed.
        self.closed.push(class == 0 || members.iter().all(stays));
    }

    /// The closed class that `state` belongs to, if any.
    pub fn closed_class(&self, state: usize) -> Option<usize> {
        Some(self.of_state[state] as usize).filter(|&class| self.closed.get(class) == Some(&true))
    }
}

/// Passes over the states after which the search for classes is the quicker way.
const MOST_PASSES: usize = 24;

/// True only if every state leads to every other. It reads the matrix in order, which is many times
/// quicker than finding the classes, and gives up unless the numbering is about breadth-first.
pub(crate) fn is_plainly_irreducible(chain: &Chain) -> bool {
    let count = chain.state_count();
    let all_are_reached = || {
        let mut is_reached = vec![false; count];
        is_reached[0] = true;
        (0..count).all(|state| {
            let was_reached = is_reached[state];
            chain.targets(state).iter().for_each(|&to| is_reached[to as usize] = true);
            was_reached
        })
    };
    let all_return = || {
        let mut returns = vec![false; count];
        let mut unsure = Vec::from_iter(1..count as u32);
        returns[0] = true;
        (0..MOST_PASSES).any(|_| {
            unsure.retain(|&state| {
                returns[state as usize] =
                    chain.targets(state as usize).iter().any(|&to| returns[to as usize]);
                !returns[state as usize]
            });
            unsure.reverse();
            unsure.is_empty()
        })
    };
    rayon::join(all_are_reached, all_return) == (true, true)
}
