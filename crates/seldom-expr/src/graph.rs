//! The function `connected`, whose arguments spell out a graph.

/// The most nodes, so that a slip in a node's number cannot ask for all the memory.
const MOST_NODES: f64 = 1e6;

/// What `connected(k, terminal 1, .., terminal k, from, to, works, from, to, works, ..)` says.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Graph<'a, Argument> {
    /// The nodes that must be joined.
    pub terminals: Vec<usize>,
    /// The ends of each link, and whether it works.
    pub links: Vec<([usize; 2], &'a Argument)>,
}

impl<'a, Argument> Graph<'a, Argument> {
    /// `None` unless the count and the nodes are whole numbers, and there are three arguments for each link.
    pub fn read(
        arguments: &'a [Argument],
        number: impl Fn(&Argument) -> Option<f64>,
    ) -> Option<Self> {
        let whole = |argument| {
            let is_whole = |value: &f64| value.fract() == 0.0 && (0.0..MOST_NODES).contains(value);
            number(argument).filter(is_whole).map(|value| value as usize)
        };
        let (count, rest) = arguments.split_first()?;
        let (terminals, links) = rest.split_at_checked(whole(count)?)?;
        let (links, []) = links.as_chunks() else { return None };
        let link = |[from, to, works]: &'a [Argument; 3]| Some(([whole(from)?, whole(to)?], works));
        Some(Self {
            terminals: terminals.iter().map(whole).collect::<Option<_>>()?,
            links: links.iter().map(link).collect::<Option<_>>()?,
        })
    }
}

/// 1 if the links that work join all the terminals, and else 0.
pub(crate) fn connected(arguments: &[f64]) -> f64 {
    let Some(Graph { terminals, links }) = Graph::read(arguments, |&value| Some(value)) else {
        return f64::NAN;
    };
    let nodes = links.iter().flat_map(|(ends, _)| ends).chain(&terminals);
    let mut parents: Vec<usize> = (0..=nodes.copied().max().unwrap_or(0)).collect();
    let root = |parents: &mut [usize], mut node: usize| {
        while parents[node] != node {
            parents[node] = parents[parents[node]];
            node = parents[node];
        }
        node
    };
    for (ends, _) in links.iter().filter(|&&(_, &works)| works != 0.0) {
        let [from, to] = ends.map(|end| root(&mut parents, end));
        parents[from] = to;
    }
    terminals
        .windows(2)
        .all(|pair| root(&mut parents, pair[0]) == root(&mut parents, pair[1]))
        .into()
}
