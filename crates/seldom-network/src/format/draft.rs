//! What the graph readers share: the nodes, links and warnings of a file while it is being read.

use seldom_expr::{Error, Expr, Span};

use super::attributes::{Attribute, Meaning, failure, meaning};
use super::direction::{Cue, Direction, Link, Way, refusal, reverses, unequal_reverse};
use super::number::{has_decimal_comma, has_thousands_point};
use crate::Topology;

/// More warnings than this about one file would only hide the first.
const MOST_NOTES: usize = 20;

pub(super) struct Draft<'t> {
    text: &'t str,
    direction: Direction,
    pub topology: Topology,
    links: Vec<Link>,
    /// Warnings, each with the place that first gave cause for it.
    notes: Vec<(String, usize)>,
    /// The first time like `8.760`, which is in doubt if other numbers are written like `8.760,5`.
    doubtful_point: Option<Error>,
    has_decimal_comma: bool,
    has_thousands_point: bool,
}

impl<'t> Draft<'t> {
    pub fn new(text: &'t str, direction: Direction) -> Self {
        Self {
            text,
            direction,
            topology: Topology::default(),
            links: Vec::new(),
            notes: Vec::new(),
            doubtful_point: None,
            has_decimal_comma: false,
            has_thousands_point: false,
        }
    }

    pub fn warn(&mut self, span: &Span, warning: impl Into<String>) {
        let warning = warning.into();
        if self.notes.len() < MOST_NOTES && self.notes.iter().all(|(said, _)| *said != warning) {
            self.notes.push((warning, span.start));
        }
    }

    /// Warns if `name` is that of a probability, in a place where none is read.
    pub fn pass_over(&mut self, name: &str, place: &str, span: &Span) {
        if meaning(name).is_some_and(|meaning| meaning != Meaning::Unclear) {
            self.warn(span, format!("`{name}` {place} is not used"));
        }
    }

    /// The failure probability that the attributes of a node or link give, if any.
    pub fn failure(&mut self, attributes: &[Attribute<'_>]) -> Result<Option<f64>, Error> {
        let numbers = || attributes.iter().filter(|given| given.meaning != Meaning::Unclear);
        self.has_decimal_comma |= numbers().any(|number| has_decimal_comma(number.text));
        self.has_thousands_point |= numbers().any(|number| has_thousands_point(number.text));
        if self.doubtful_point.is_none() {
            self.doubtful_point = numbers().find_map(|number| number.check_point().err());
        }
        for time in [Meaning::TimeToFailure, Meaning::TimeToRepair] {
            let mut given = numbers().filter(|given| given.meaning == time && !given.is_empty());
            if let Some(first) = given.next()
                && let Some(other) = given.find(|other| other.name == first.name)
            {
                self.repeated(other.name, &other.span);
            }
        }
        failure(attributes)
    }

    pub fn repeated(&mut self, name: &str, span: &Span) {
        self.warn(span, format!("`{name}` is given twice, and only the first is used"));
    }

    /// The way that a column or attribute gives.
    pub fn way(&mut self, name: &str, value: &str, span: &Span) -> Way {
        let Some(cue) = Cue::of(name) else { return Way::Unstated };
        cue.way(value).unwrap_or_else(|| {
            self.warn(
                span,
                format!("a value of `{name}` is not a known direction, and is not used"),
            );
            Way::Unstated
        })
    }

    /// A drawing program calls every graph directed, so there the arrowheads decide.
    pub fn as_drawn(&mut self, declared: Way, drawn: Way, span: &Span) -> Way {
        if declared == Way::Forward {
            return drawn;
        }
        if drawn.is_directed() && self.direction == Direction::Refuse {
            self.warn(span, "a link has an arrowhead, but is undirected and so works both ways");
        }
        declared
    }

    /// Refuses a directed link or graph, unless directions are ignored.
    pub fn allow(&self, way: Way, span: &Span) -> Result<(), Error> {
        match self.direction {
            Direction::Refuse if way.is_directed() => Err(refusal(span.clone())),
            Direction::Refuse | Direction::Ignore => Ok(()),
        }
    }

    /// Adds a node that a graph file declares.
    pub fn declare(
        &mut self,
        id: &str,
        label: Option<String>,
        failure: Option<f64>,
        span: &Span,
    ) -> Result<(), Error> {
        let failure = failure.map(Expr::from);
        if let Some(number) = self.topology.number(id) {
            let earlier = &self.topology.sites[number];
            let differ =
                earlier.failure.as_ref().zip(failure.as_ref()).is_some_and(|(a, b)| a != b);
            if earlier.id == id || differ {
                return Err(Error::at(span.clone(), format!("the node id `{id}` is used twice")));
            }
            self.warn(span, format!("`{id}` is declared in two Unicode forms, read as one node"));
        }
        let number = self.topology.site(id);
        let site = &mut self.topology.sites[number];
        site.label = site.label.take().or(label);
        site.failure = site.failure.take().or(failure);
        Ok(())
    }

    /// The number of a link's end, which must have been declared.
    pub fn declared(&self, id: &str, span: &Span) -> Result<usize, Error> {
        let missing =
            || Error::at(span.clone(), format!("the link ends at `{id}`, which is not a node"));
        self.topology.number(id).ok_or_else(missing)
    }

    pub fn link(&mut self, link: Link) -> Result<(), Error> {
        self.allow(link.way, &link.span)?;
        self.links.push(link);
        Ok(())
    }

    fn name(&self, link: &Link) -> String {
        let [from, to] = link.ends.map(|end| self.topology.sites[end].name());
        format!("{from} - {to}")
    }

    /// An undirected graph that was made directed has each link twice, but each fails only once.
    fn merge_reverses(&mut self) -> Result<(), Error> {
        let unequal = |link: &Link| {
            format!("{} is listed in both directions with different probabilities", self.name(link))
        };
        if let Some(link) = unequal_reverse(&self.links, |link| link.way.is_directed()) {
            let advice = "list one link once, or parallel links in the same direction";
            return Err(Error::at(link.span.clone(), format!("{}; {advice}", unequal(link))));
        }
        let may_pair = |link: &Link| link.way != Way::Both;
        if let Some(link) = unequal_reverse(&self.links, may_pair) {
            let warning = format!("{}, and is read as parallel links", unequal(link));
            self.warn(&link.span.clone(), warning);
        }
        let is_reverse = reverses(&self.links, may_pair);
        let mut marks = is_reverse.into_iter();
        let merged: Vec<Link> = self.links.extract_if(.., |_| marks.next() == Some(true)).collect();
        if let Some(first) = merged.first() {
            let warning = format!(
                "{} pair(s) of opposite links, such as {}, are each read as one link",
                merged.len(),
                self.name(first)
            );
            self.warn(&first.span, warning);
        }
        Ok(())
    }

    /// A file can be a directed copy of an undirected graph without saying so.
    fn check_mirrored(&mut self) {
        let is_reverse = reverses(&self.links, |_| true);
        let pairs = is_reverse.iter().filter(|&&is_reverse| is_reverse).count();
        let links = self.links.iter().filter(|link| !link.is_loop()).count();
        let first = self.links.iter().zip(is_reverse).find(|&(_, is_reverse)| is_reverse);
        if let Some((link, _)) = first.filter(|_| 2 * pairs == links) {
            let flag_helps = link.way != Way::Both && self.direction != Direction::Ignore;
            let remedy = if flag_helps { "give `--undirected`" } else { "list it once" };
            let warning = format!(
                "every link is listed in both directions, and is read as two parallel links; \
                 if it is one, {remedy}"
            );
            self.warn(&link.span.clone(), warning);
        }
    }

    fn check_points(&mut self) -> Result<(), Error> {
        match self.doubtful_point.take() {
            Some(error) if self.has_thousands_point => return Err(error),
            Some(Error { message, span: Some(span), .. }) if self.has_decimal_comma => {
                self.warn(&span, format!("{message}; it is read as a decimal point"));
            }
            _ => {}
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Topology, Error> {
        self.check_points()?;
        let listed = self.links.len();
        if self.direction == Direction::Ignore {
            self.merge_reverses()?;
        }
        if self.links.len() == listed {
            self.check_mirrored();
        }
        let mut topology = self.topology;
        let own = |link: &Link| link.failure.map(|failure| Box::new(failure.into()));
        topology.links = self.links.iter().map(|link| (link.ends, own(link))).collect();
        for (warning, at) in self.notes {
            let line = 1 + self.text.bytes().take(at).filter(|&byte| byte == b'\n').count();
            topology.warnings.push(format!("line {line}: {warning}"));
        }
        Ok(topology)
    }
}
