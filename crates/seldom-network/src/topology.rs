//! A network as a file describes it, before its parameters and terminals are settled.

use petgraph::graph::{NodeIndex, UnGraph};
use rustc_hash::FxHashMap;
use seldom_expr::{Error, Expr, Node as Syntax, Parameters, Span, unknown};

use crate::spelling::canonical;
use crate::{Network, Node};

/// Nodes named in a message about a shared label. More would bury the message.
const MOST_LISTED: usize = 10;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Site {
    pub id: String,
    pub label: Option<String>,
    pub failure: Option<Expr>,
}

impl Site {
    /// The id, with the label if that says more.
    pub fn name(&self) -> String {
        match &self.label {
            Some(label) if *label != self.id => format!("{} ({label})", self.id),
            _ => self.id.clone(),
        }
    }
}

/// Nodes and links whose failure probabilities may be expressions, or left to a default.
///
/// Names that differ only in Unicode form, such as `è` in one character or two, are the same name.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Topology {
    /// Named constants.
    pub parameters: Parameters,
    /// The failure probability of each link that has none of its own.
    pub link_failure: Option<Expr>,
    /// The same for each node that is not a terminal.
    pub node_failure: Option<Expr>,
    /// What had to be assumed in reading.
    pub warnings: Vec<String>,
    pub(crate) sites: Vec<Site>,
    pub(crate) links: Vec<([usize; 2], Option<Box<Expr>>)>,
    /// By the canonical form of each id. A site keeps the spelling that its caller knows it by.
    numbers: FxHashMap<String, usize>,
    /// The one name `all` stands for every node, since one terminal would make no sense.
    pub(crate) terminals: Vec<(String, Option<Span>)>,
}

impl Topology {
    /// The number of the node with this id, which is added if it is new.
    pub(crate) fn site(&mut self, id: &str) -> usize {
        self.number(id).unwrap_or_else(|| {
            self.numbers.insert(canonical(id).into_owned(), self.sites.len());
            self.sites.push(Site { id: id.to_owned(), label: None, failure: None });
            self.sites.len() - 1
        })
    }

    pub(crate) fn number(&self, id: &str) -> Option<usize> {
        self.numbers.get(&*canonical(id)).copied()
    }

    /// Every id and label.
    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.sites.iter().flat_map(|site| [Some(site.id.as_str()), site.label.as_deref()]).flatten()
    }

    /// Adds a link, and any end that is new.
    pub fn add_link(&mut self, from: &str, to: &str, failure: Option<Expr>) {
        let ends = [self.site(from), self.site(to)];
        self.links.push((ends, failure.map(Box::new)));
    }

    /// Gives a node a failure probability of its own, and adds the node if it is new.
    pub fn set_node_failure(&mut self, node: &str, failure: Expr) {
        let number = self.site(node);
        // The caller may look the node up in the `Network` by this spelling.
        node.clone_into(&mut self.sites[number].id);
        self.sites[number].failure = Some(failure);
    }

    /// Names the terminals, each by its id or else by a label that only one node has.
    /// The single name `all` means every node.
    pub fn set_terminals<'n>(&mut self, names: impl IntoIterator<Item = &'n str>) {
        self.terminals = names.into_iter().map(|name| (name.trim().to_owned(), None)).collect();
    }

    /// The parameters on which a probability, or one of the expressions `also`, depends.
    pub fn used_parameters(&self, also: &[&Expr]) -> Vec<String> {
        let nodes =
            self.sites.iter().map(|site| site.failure.as_ref().or(self.node_failure.as_ref()));
        let links = self.links.iter().map(|link| link.1.as_deref().or(self.link_failure.as_ref()));
        let users = nodes.chain(links).flatten().chain(also.iter().copied());
        self.parameters.used_by(users).into_iter().map(str::to_owned).collect()
    }

    /// The number of nodes and of links.
    pub fn size(&self) -> (usize, usize) {
        (self.sites.len(), self.links.len())
    }

    /// The nodes with this label as it is spelt, or else in another Unicode form.
    fn labelled(&self, name: &str) -> Vec<usize> {
        let with = |fits: &dyn Fn(&str) -> bool| -> Vec<usize> {
            let numbers = 0..self.sites.len();
            numbers.filter(|&n| self.sites[n].label.as_deref().is_some_and(fits)).collect()
        };
        let exact = with(&|label| label == name);
        let name = canonical(name);
        if exact.is_empty() { with(&|label| canonical(label) == name) } else { exact }
    }

    pub(crate) fn find(&self, name: &str) -> Result<usize, String> {
        if let Some(number) = self.number(name) {
            return Ok(number);
        }
        let labelled = self.labelled(name);
        match labelled[..] {
            [only] => Ok(only),
            [] => Err(unknown("node", name, self.names())),
            _ => {
                let ids: Vec<&str> = labelled
                    .iter()
                    .take(MOST_LISTED)
                    .map(|&number| self.sites[number].id.as_str())
                    .collect();
                Err(format!(
                    "the label `{name}` is ambiguous: the nodes {} have it; use an id",
                    ids.join(", ")
                ))
            }
        }
    }

    fn terminal_numbers(&self) -> Result<Vec<usize>, Error> {
        match &self.terminals[..] {
            [] => Err(Error::new(
                "no terminals are given; name them, as in `--terminals A,B` or `--terminals all`",
            )),
            [(all, _)] if all.eq_ignore_ascii_case("all") => Ok((0..self.sites.len()).collect()),
            names => names
                .iter()
                .map(|(name, span)| {
                    self.find(name).map_err(|e| Error::at(span.clone(), e).within("terminals"))
                })
                .collect(),
        }
    }

    /// Evaluates the parameters and finds the terminals.
    pub fn network(&self) -> Result<Network, Error> {
        let values = self.parameters.evaluate()?;
        let terminals = self.terminal_numbers()?;
        let has_own = self.sites.iter().any(|site| site.failure.is_some())
            || self.links.iter().any(|link| link.1.is_some());
        if !has_own && self.link_failure.is_none() && self.node_failure.is_none() {
            return Err(Error::new(
                "nothing has a failure probability; give `--link-failure` or `--node-failure`",
            ));
        }
        let evaluate = |expr: Option<&Expr>, default: f64, subject: &dyn Fn() -> String| match expr
        {
            Some(Expr { node: Syntax::Number(value @ 0.0..=1.0), .. }) => Ok(*value),
            Some(expr) => values.probability(expr).map_err(|error| error.within(subject())),
            None => Ok(default),
        };
        let link_default =
            evaluate(self.link_failure.as_ref(), 0.0, &|| "the link failure".to_owned())?;
        let mut defaults = vec![
            evaluate(self.node_failure.as_ref(), 0.0, &|| "the node failure"
                .to_owned())?;
            self.sites.len()
        ];
        terminals.iter().for_each(|&terminal| defaults[terminal] = 0.0);

        let mut graph = UnGraph::with_capacity(self.sites.len(), self.links.len());
        for (site, default) in self.sites.iter().zip(defaults) {
            let subject = || format!("node {}", site.id);
            let failure = evaluate(site.failure.as_ref(), default, &subject)?;
            graph.add_node(Node::new(site.name(), failure));
        }
        for ([a, b], failure) in &self.links {
            let subject = || format!("link {} - {}", self.sites[*a].id, self.sites[*b].id);
            graph.add_edge(
                NodeIndex::new(*a),
                NodeIndex::new(*b),
                evaluate(failure.as_deref(), link_default, &subject)?,
            );
        }
        Network::new(graph, terminals.into_iter().map(NodeIndex::new).collect())
    }
}
