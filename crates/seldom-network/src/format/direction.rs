//! Which way a link runs, and how directed links become undirected ones.

use rustc_hash::FxHashMap;
use seldom_expr::{Error, Span};

use super::attributes::normalized;

/// What to do with a file's directed links, since a network's links work both ways.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Direction {
    /// The first one is an error.
    #[default]
    Refuse,
    /// Each works both ways. A link and its reverse become one, with a warning; it is an error if
    /// their probabilities differ. Links of unstated direction are paired too, where they agree.
    Ignore,
}

pub(super) fn refusal(span: Span) -> Error {
    Error::at(
        span,
        "the graph is directed, and only undirected networks are supported; \
         if every link works both ways, give `--undirected`",
    )
}

/// Which way a file says that a link runs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Way {
    Forward,
    Backward,
    Both,
    Unstated,
}

impl Way {
    pub fn is_directed(self) -> bool {
        matches!(self, Self::Forward | Self::Backward)
    }

    /// The way that a drawing shows.
    pub fn of_arrowheads(at_source: bool, at_target: bool) -> Self {
        match (at_source, at_target) {
            (false, true) => Self::Forward,
            (true, false) => Self::Backward,
            (false, false) | (true, true) => Self::Both,
        }
    }

    /// This way, unless `other` says more: a direction says the most.
    pub fn or(self, other: Self) -> Self {
        if self == Self::Unstated || other.is_directed() { other } else { self }
    }
}

/// A column or attribute that can give a direction.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Cue {
    /// True for a directed link.
    Directed,
    /// True for an undirected link.
    Undirected,
    /// A word for the direction.
    Direction,
    /// Gephi's `Directed` or `Undirected`, but in other files any kind of link, such as `fibre`.
    Type,
}

impl Cue {
    pub fn of(name: &str) -> Option<Self> {
        let name = normalized(name);
        let stem = ["is", "edge", "link"].iter().find_map(|prefix| name.strip_prefix(prefix));
        match stem.unwrap_or(&name) {
            _ if name == "edgedefault" => Some(Self::Direction),
            "directed" | "oneway" | "unidirectional" => Some(Self::Directed),
            "undirected" | "twoway" | "bidirectional" => Some(Self::Undirected),
            "direction" | "directionality" => Some(Self::Direction),
            "type" => Some(Self::Type),
            _ => None,
        }
    }

    /// The way that a value gives, or `None` if it is not understood.
    pub fn way(self, value: &str) -> Option<Way> {
        let word = value.trim().to_lowercase();
        let truth = match word.as_str() {
            "true" | "t" | "yes" | "y" | "1" | "1.0" => Some(true),
            "false" | "f" | "no" | "n" | "0" | "0.0" => Some(false),
            _ => None,
        };
        Some(match (self, truth, word.replace(['-', '_', ' '], "").as_str()) {
            (Self::Directed, Some(true), _) | (Self::Undirected, Some(false), _) => Way::Forward,
            (Self::Directed, Some(false), _) | (Self::Undirected, Some(true), _) => Way::Both,
            (.., "directed" | "oneway" | "unidirectional" | ">" | "→") => Way::Forward,
            (.., "<" | "←") => Way::Backward,
            (.., "undirected" | "twoway" | "bidirectional" | "both" | "mutual") => Way::Both,
            (.., "<>" | "↔") => Way::Both,
            (Self::Direction, _, "forward") | (Self::Type, _, "true") => Way::Forward,
            (Self::Direction, _, "backward" | "reverse") => Way::Backward,
            (Self::Type, ..) | (.., "") => Way::Unstated,
            (Self::Directed | Self::Undirected | Self::Direction, ..) => return None,
        })
    }
}

/// A link as a file lists it.
pub(super) struct Link {
    pub ends: [usize; 2],
    pub failure: Option<f64>,
    pub way: Way,
    pub span: Span,
}

impl Link {
    /// The node it leaves and the node it enters.
    pub fn course(&self) -> [usize; 2] {
        let [from, to] = self.ends;
        if self.way == Way::Backward { [to, from] } else { [from, to] }
    }

    pub fn is_loop(&self) -> bool {
        self.ends[0] == self.ends[1]
    }
}

/// Marks each link that is the reverse of an earlier one with the same probability.
/// A link has at most one partner, so parallel links stay parallel.
pub(super) fn reverses(links: &[Link], may_pair: impl Fn(&Link) -> bool) -> Vec<bool> {
    let mut unpaired: FxHashMap<_, usize> = FxHashMap::default();
    let is_reverse = |link: &Link| {
        if link.is_loop() || !may_pair(link) {
            return false;
        }
        let [from, to] = link.course();
        let failure = link.failure.map(f64::to_bits);
        if let Some(count @ 1..) = unpaired.get_mut(&([to, from], failure)) {
            *count -= 1;
            return true;
        }
        *unpaired.entry(([from, to], failure)).or_default() += 1;
        false
    };
    links.iter().map(is_reverse).collect()
}

/// The last link between two nodes that have links left over in both directions, once those with
/// equal probabilities are paired.
pub(super) fn unequal_reverse(links: &[Link], may_pair: impl Fn(&Link) -> bool) -> Option<&Link> {
    let candidates = || links.iter().filter(|link| may_pair(link));
    let mut surplus: FxHashMap<_, FxHashMap<_, isize>> = FxHashMap::default();
    for link in candidates() {
        let [from, to] = link.course();
        for (course, step) in [([from, to], 1), ([to, from], -1)] {
            let by_failure = surplus.entry(course).or_default();
            *by_failure.entry(link.failure.map(f64::to_bits)).or_default() += step;
        }
    }
    surplus.retain(|_, by| by.values().any(|&n| n > 0) && by.values().any(|&n| n < 0));
    candidates().rfind(|link| surplus.contains_key(&link.course()))
}
