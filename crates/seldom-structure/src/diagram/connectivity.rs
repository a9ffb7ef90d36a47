//! The diagram of a graph's terminals being connected, by a sweep over its links (Hardy, Lucet and
//! Limnios 2007). All that matters of the links so far is how they join the nodes on the frontier.

use rustc_hash::FxHashMap;

use super::Edge;
use super::manager::Manager;
use crate::limits::Error;

/// A remembered partition beside its nodes, with its share of the table that holds it.
const BYTES_PER_STATE: usize = 96;

/// A node that has links both behind and ahead.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Member {
    node: u32,
    /// The least node on the frontier that it is joined to.
    leader: u32,
    reaches_terminal: bool,
}

struct Sweep<'a, 'l> {
    manager: &'a mut Manager<'l>,
    links: &'a [([usize; 2], Edge)],
    terminals: &'a [usize],
    last_links: FxHashMap<usize, usize>,
    /// The link by which every terminal has been met.
    all_met: usize,
    known: Vec<FxHashMap<Vec<Member>, Edge>>,
    bytes: usize,
}

/// There are several terminals, in order, and each has a link.
pub(super) fn connected(
    manager: &mut Manager<'_>,
    links: &[([usize; 2], Edge)],
    terminals: &[usize],
) -> Result<Edge, Error> {
    let ends = || links.iter().zip(0..).flat_map(|((ends, _), link)| ends.map(|end| (end, link)));
    let mut first_links = FxHashMap::default();
    ends().for_each(|(end, link)| _ = first_links.entry(end).or_insert(link));
    let all_met = terminals.iter().map(|terminal| first_links[terminal]).max().unwrap_or(0);
    let known = vec![FxHashMap::default(); links.len()];
    Sweep { manager, links, terminals, last_links: ends().collect(), all_met, known, bytes: 0 }
        .from(0, Vec::new())
}

impl Sweep<'_, '_> {
    fn from(&mut self, link: usize, frontier: Vec<Member>) -> Result<Edge, Error> {
        let Some(&(ends, works)) = self.links.get(link) else { return Ok(Edge::FALSE) };
        self.manager.step(self.bytes)?;
        if let Some(&known) = self.known[link].get(&frontier) {
            return Ok(known);
        }
        let mut apart = frontier.clone();
        let [one, other] = ends.map(|end| self.enter(end, &mut apart));
        let mut joined = apart.clone();
        for member in joined.iter_mut().filter(|m| [one.leader, other.leader].contains(&m.leader)) {
            member.leader = one.leader.min(other.leader);
            member.reaches_terminal = one.reaches_terminal || other.reaches_terminal;
        }
        let otherwise = self.after(link, apart)?;
        let then = self.after(link, joined)?;
        let edge = self.manager.choose(works, then, otherwise)?;
        self.bytes += BYTES_PER_STATE + size_of_val(&frontier[..]);
        self.known[link].insert(frontier, edge);
        Ok(edge)
    }

    fn enter(&self, end: usize, frontier: &mut Vec<Member>) -> Member {
        let node = end as u32;
        let position = frontier.binary_search_by_key(&node, |member| member.node);
        position.map(|position| frontier[position]).unwrap_or_else(|position| {
            let reaches_terminal = self.terminals.binary_search(&end).is_ok();
            frontier.insert(position, Member { node, leader: node, reaches_terminal });
            frontier[position]
        })
    }

    /// Drops the nodes that have no link after `link`, and goes on unless that settles it.
    fn after(&mut self, link: usize, frontier: Vec<Member>) -> Result<Edge, Error> {
        let vital = |members: &[Member]| {
            members.iter().filter(|m| m.reaches_terminal && m.leader == m.node).count()
        };
        let groups = vital(&frontier);
        if groups == 1 && link >= self.all_met {
            return Ok(Edge::TRUE);
        }
        let staying =
            || frontier.iter().filter(|member| self.last_links[&(member.node as usize)] > link);
        let led_anew = |member: &Member| {
            let leader =
                staying().find(|other| other.leader == member.leader).unwrap_or(member).node;
            Member { leader, ..*member }
        };
        let next: Vec<Member> = staying().map(led_anew).collect();
        if vital(&next) < groups { Ok(Edge::FALSE) } else { self.from(link + 1, next) }
    }
}
