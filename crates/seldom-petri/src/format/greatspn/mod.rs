//! Reads the project files of the GreatSPN editor.

mod expression;

use expression::{Declarations, Type};
use rustc_hash::{FxHashMap, FxHashSet};
use seldom_expr::{Argument, Error, Expr, Node as Syntax, Operator};
use seldom_input::xml::{self, Node, children, required};

use super::foreign::{Cautions, Doubt, Term, enabling_degree, is_positive, literal, parse, pick};
use crate::net::{Arc, Firing, Net, Transition};

const ONE_SERVER: &str = "GreatSPN takes a rate that is an expression for the whole rate, with one \
    server; for a rate for each token, multiply it by the tokens or make it a real constant";
const LEADING_MINUS: &str = "`-a + b` is read as `(-a) + b`, but GreatSPN's editor reads \
    `-(a + b)`; add brackets";
const TOKENS_DIVIDED: &str = "a token count is divided exactly here, but GreatSPN's editor rounds \
    the quotient down; divide by a real number such as `2.0`, or write `Floor[..]`";

impl Net {
    /// Reads one net of a GreatSPN project: the page named `page`, or else the only one.
    /// Its templates become parameters, with the one value that its measures pages give, if any.
    pub fn from_greatspn(text: &str, page: Option<&str>) -> Result<Self, Error> {
        let text = xml::with_declaration_first(text);
        let document = xml::parse(&text)?;
        let pages = children(document.root_element(), "gspn");
        let page = pick(pages.map(|net| (name_of(net), net)).collect(), page)?;
        let nodes = children(page, "nodes").flat_map(|nodes| nodes.children());
        let nodes: Vec<_> = nodes.filter(Node::is_element).collect();
        let mut reader = Reader::new(page, &nodes);
        nodes.iter().try_for_each(|&element| reader.add_node(element))?;
        reader.add_arcs()?;
        let transitions = nodes.iter().filter(|element| element.has_tag_name("transition"));
        for (number, &element) in transitions.enumerate() {
            reader.net.transitions[number].firing = reader.firing(element, number)?;
        }
        Ok(Self { warnings: reader.cautions.into_warnings(), ..reader.net })
    }
}

fn name_of<'d>(element: Node<'d, '_>) -> &'d str {
    element.attribute("name").unwrap_or("")
}

/// The first of the attributes `names` that is there, unless it is blank.
fn attribute<'d>(element: Node<'d, '_>, names: &[&str]) -> Option<&'d str> {
    let text = names.iter().find_map(|&name| element.attribute(name));
    text.map(str::trim).filter(|text| !text.is_empty())
}

fn refuse<T>(element: Node<'_, '_>, what: &str) -> Result<T, Error> {
    let name = element.attribute("name").unwrap_or("an element");
    Err(xml::error(element, format!("`{name}`: {what} is not supported")))
}

struct Reader<'d, 't> {
    page: Node<'d, 't>,
    declarations: Declarations<'d>,
    net: Net,
    cautions: Cautions,
}

impl<'d, 't> Reader<'d, 't> {
    fn new(page: Node<'d, 't>, nodes: &[Node<'d, 't>]) -> Self {
        let declaration = |&element: &Node<'d, 't>| {
            let is_integer = attribute(element, &["consttype", "type"]) == Some("INTEGER");
            matches!(element.tag_name().name(), "constant" | "template")
                .then_some((name_of(element), if is_integer { Type::Integer } else { Type::Real }))
        };
        let declarations = Declarations(nodes.iter().filter_map(declaration).collect());
        Self { page, declarations, net: Net::default(), cautions: Cautions::default() }
    }

    fn expression(&mut self, text: &str, element: Node<'_, '_>, kind: Type) -> Result<Expr, Error> {
        let reading = if kind == Type::Real { Term::into_real } else { Term::into_whole };
        let (expr, doubts) = parse(text, element, &self.declarations, reading)?;
        for doubt in doubts {
            let caution = match doubt {
                Doubt::LeadingMinus => LEADING_MINUS,
                Doubt::TokensDivided => TOKENS_DIVIDED,
            };
            self.cautions.add(text, caution);
        }
        Ok(expr)
    }

    fn integer(&mut self, element: Node<'_, '_>, key: &str, default: &str) -> Result<Expr, Error> {
        self.expression(attribute(element, &[key]).unwrap_or(default), element, Type::Integer)
    }

    fn real(&mut self, element: Node<'_, '_>, key: &str, default: &str) -> Result<Expr, Error> {
        self.expression(attribute(element, &[key]).unwrap_or(default), element, Type::Real)
    }

    fn add_node(&mut self, element: Node<'d, 't>) -> Result<(), Error> {
        let name = || required(element, "name");
        match element.tag_name().name() {
            _ if attribute(element, &["domain"]).is_some() => refuse(element, "a colour domain")?,
            "place" if element.attribute("type") == Some("CONTINUOUS") => {
                refuse(element, "a fluid place")?
            }
            "place" => {
                let tokens = self.integer(element, "marking", "0")?;
                self.net.add_place(name()?, tokens);
            }
            "constant" => {
                let kind = self.declarations.0[name()?];
                let value = self.expression(required(element, "value")?, element, kind)?;
                self.net.parameters.define(name()?, value);
            }
            "template" => {
                let value = self.template_value(name()?);
                self.net.parameters.define(name()?, value);
            }
            "transition" => {
                let guard = Some(self.integer(element, "guard", "1")?).filter(|g| *g != 1.into());
                self.net.transitions.push(Transition::exponential(name()?, 1.into()).when(guard));
            }
            "text-box" => {}
            "color-class" | "color-var" => refuse(element, "a colour")?,
            other => refuse(element, &format!("<{other}>"))?,
        }
        Ok(())
    }

    /// The value on which all the measures pages of this net agree. A list or a range is none.
    fn template_value(&mut self, name: &str) -> Option<Expr> {
        let page = self.page;
        let assignments = children(page.parent()?, "measures")
            .filter(|measures| measures.attribute("gspn-name") == Some(name_of(page)))
            .flat_map(|measures| children(measures, "assignments"))
            .flat_map(|assignments| children(assignments, "assignment"))
            .filter(|assignment| assignment.attribute("varname") == Some(name));
        let mut values = Vec::new();
        for assignment in assignments {
            if assignment.attribute("bind-model") != Some("SINGLE_VALUE") {
                return None;
            }
            if let Some(text) = attribute(assignment, &["single-val"]) {
                values.push(self.expression(text, assignment, self.declarations.0[name]).ok()?);
            }
        }
        values.dedup();
        values.pop().filter(|_| values.is_empty())
    }

    fn add_arcs(&mut self) -> Result<(), Error> {
        let places: FxHashSet<String> = self.net.places.iter().map(|p| p.name.clone()).collect();
        let numbers: FxHashMap<String, usize> =
            self.net.transitions.iter().map(|t| t.name.clone()).zip(0..).collect();
        for element in children(self.page, "edges").flat_map(|edges| children(edges, "arc")) {
            let kind = element.attribute("kind").map_or_else(|| required(element, "type"), Ok)?;
            let tail = required(element, "tail")?;
            let head = required(element, "head")?;
            let (place, transition) = if kind == "OUTPUT" { (head, tail) } else { (tail, head) };
            let Some(&number) = numbers.get(transition).filter(|_| places.contains(place)) else {
                let ends = format!("a place `{place}` and a transition `{transition}`");
                return Err(xml::error(element, format!("this arc does not join {ends}")));
            };
            let text = attribute(element, &["mult", "multiplicity"]).unwrap_or("1");
            let arc = Arc::new(place, self.expression(text, element, Type::Integer)?);
            let transition = &mut self.net.transitions[number];
            match kind {
                "INPUT" => transition.inputs.push(arc),
                "OUTPUT" => transition.outputs.push(arc),
                "INHIBITOR" => transition.inhibitors.extend(inhibitor(arc)),
                other => {
                    let message = format!("an arc of kind {other} is not supported");
                    return Err(xml::error(element, message));
                }
            }
        }
        Ok(())
    }

    fn firing(&mut self, element: Node<'_, '_>, number: usize) -> Result<Firing, Error> {
        Ok(match required(element, "type")? {
            "IMM" => Firing::Immediate {
                weight: self.real(element, "weight", "1")?,
                priority: self.integer(element, "priority", "1")?,
            },
            "GEN" => Firing::Delay(self.general_delay(element)?, Default::default()),
            "EXP" => Firing::Rate(self.rate(element, number)?),
            other => refuse(element, &format!("a transition of type {other}"))?,
        })
    }

    /// Only a number or a real constant is the rate of one server. The editor hands anything else
    /// to the solvers as the whole rate (GreatSpnFormat.java).
    fn rate(&mut self, element: Node<'_, '_>, number: usize) -> Result<Expr, Error> {
        let rate = self.real(element, "delay", "1")?;
        // The solvers' own format writes infinitely many as 0.
        let servers = Some(self.integer(element, "nservers", "Infinite")?)
            .filter(|servers| ![Expr::name("Infinite"), 0.into()].contains(servers));
        let inputs = &self.net.transitions[number].inputs;
        let degree = enabling_degree(inputs);
        if servers == Some(1.into()) || degree == 1.into() {
            return Ok(rate);
        }
        let text = attribute(element, &["delay"]).unwrap_or("1");
        if text.parse::<f64>().is_ok() || self.declarations.0.get(text) == Some(&Type::Real) {
            let busy = servers.map_or(degree.clone(), |servers| busy_servers(servers, degree));
            return Ok(rate.join(Operator::Multiply, busy));
        }
        let counts_tokens = inputs.iter().any(|arc| rate.names().contains(&arc.place.as_str()));
        if servers.is_some() || !counts_tokens {
            self.cautions.add(name_of(element), ONE_SERVER);
        }
        Ok(rate)
    }

    /// The order of the arguments is that of GreatSPN's alphaFactory.h.
    fn general_delay(&mut self, element: Node<'_, '_>) -> Result<Expr, Error> {
        let law = self.real(element, "delay", "I[1]")?;
        let (name, given) = match &law.node {
            Syntax::Call(name, given) => (name.as_str(), given.iter().map(|a| a.value.clone())),
            _ => return unsupported_law(element),
        };
        let (ours, arguments) = match (name, &given.collect::<Vec<_>>()[..]) {
            ("i", [time]) => ("deterministic", vec![("t", time.clone())]),
            ("uniform", [min, max]) => {
                ("uniform", vec![("min", min.clone()), ("max", max.clone())])
            }
            ("erlang", [rate, stages]) => {
                ("erlang", vec![("stages", stages.clone()), ("rate", rate.clone())])
            }
            ("triangular", [min, max]) => {
                let middle = min.clone().join(Operator::Add, max.clone()).join(Operator::Divide, 2);
                ("triangular", vec![("min", min.clone()), ("mode", middle), ("max", max.clone())])
            }
            _ => return unsupported_law(element),
        };
        let named = |(name, value): (&str, Expr)| Argument { name: Some(name.to_owned()), value };
        let node = Syntax::Call(ours.to_owned(), arguments.into_iter().map(named).collect());
        Ok(Expr { node, span: law.span })
    }
}

fn unsupported_law(element: Node<'_, '_>) -> Result<Expr, Error> {
    refuse(element, &format!("the distribution `{}`", element.attribute("delay").unwrap_or("")))
}

/// In GreatSPN an inhibitor arc of multiplicity 0 is no arc at all.
fn inhibitor(arc: Arc) -> Option<Arc> {
    match literal(&arc.multiplicity) {
        Some(count) => (count != 0.0).then_some(arc),
        None => {
            let count = arc.multiplicity;
            let limit = Expr::call("if", [is_positive(count.clone()), count, u32::MAX.into()]);
            Some(Arc::new(arc.place, limit))
        }
    }
}

/// A count of servers that comes to 0 means infinitely many, as a written 0 does.
fn busy_servers(servers: Expr, degree: Expr) -> Expr {
    let limited = Expr::call("min", [degree.clone(), servers.clone()]);
    if let Syntax::Number(_) = servers.node {
        return limited;
    }
    Expr::call("if", [servers, limited, degree])
}
