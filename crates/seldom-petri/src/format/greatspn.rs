//! Reads the project files of the GreatSPN editor.

use rustc_hash::{FxHashMap, FxHashSet};
use seldom_expr::{Argument, Error, Expr, Node as Syntax};
use seldom_input::xml::{self, Node, children, required};

use super::foreign::{expression, pick, with_servers};
use crate::{Arc, Firing, Net, Transition};

/// The first of the attributes `names` that is there and not blank, or else `default`.
fn attribute(element: Node<'_, '_>, names: &[&str], default: &str) -> Result<Expr, Error> {
    let text = names
        .iter()
        .find_map(|&name| element.attribute(name))
        .filter(|text| !text.trim().is_empty());
    expression(text.unwrap_or(default), element, &|kind, place| {
        (kind == "#").then(|| Expr::name(place))
    })
}

fn refuse<T>(element: Node<'_, '_>, what: &str) -> Result<T, Error> {
    Err(xml::error(
        element,
        format!("`{}`: {what} is not supported", element.attribute("name").unwrap_or("an element")),
    ))
}

fn general_delay(element: Node<'_, '_>) -> Result<Expr, Error> {
    let mut law = attribute(element, &["delay"], "I[1]")?;
    let unsupported = || {
        refuse(element, &format!("the distribution `{}`", element.attribute("delay").unwrap_or("")))
    };
    let Syntax::Call(name, arguments) = &mut law.node else { return unsupported() };
    match (name.as_str(), &mut arguments[..]) {
        ("i", [_]) => *name = "deterministic".to_owned(),
        ("uniform", [_, _]) => {}
        ("erlang", [Argument { name: stages, .. }, Argument { name: rate, .. }]) => {
            (*stages, *rate) = (Some("stages".to_owned()), Some("rate".to_owned()));
        }
        _ => return unsupported(),
    }
    Ok(law)
}

fn firing(element: Node<'_, '_>, transition: &Transition) -> Result<Firing, Error> {
    Ok(match required(element, "type")? {
        "IMM" => Firing::Immediate {
            weight: attribute(element, &["weight"], "1")?,
            priority: attribute(element, &["priority"], "1")?,
        },
        "GEN" => Firing::Delay(general_delay(element)?, Default::default()),
        "EXP" => {
            let servers = Some(attribute(element, &["nservers"], "Infinite")?)
                .filter(|servers| *servers != Expr::name("Infinite"));
            Firing::Rate(with_servers(attribute(element, &["delay"], "1")?, transition, servers))
        }
        other => return refuse(element, &format!("a transition of type {other}")),
    })
}

impl Net {
    /// Reads one net of a GreatSPN project: the page named `page`, or else the only one.
    /// Its templates become parameters with no value.
    pub fn from_greatspn(text: &str, page: Option<&str>) -> Result<Self, Error> {
        let document = xml::parse(text)?;
        let page = pick(
            children(document.root_element(), "gspn")
                .map(|net| (net.attribute("name").unwrap_or(""), net))
                .collect(),
            page,
        )?;
        let (mut net, mut elements) = (Self::default(), Vec::new());
        for element in
            children(page, "nodes").flat_map(|nodes| nodes.children()).filter(Node::is_element)
        {
            let (name, kind) = (|| required(element, "name"), element.attribute("type"));
            match element.tag_name().name() {
                _ if element.attribute("domain").is_some_and(|domain| !domain.is_empty()) => {
                    return refuse(element, "a colour domain");
                }
                "place" if kind == Some("CONTINUOUS") => return refuse(element, "a fluid place"),
                "place" => net.add_place(name()?, attribute(element, &["marking"], "0")?),
                "constant" => net.parameters.define(name()?, attribute(element, &["value"], "")?),
                "template" => net.parameters.define(name()?, None),
                "transition" => {
                    let guard = Some(attribute(element, &["guard"], "True")?)
                        .filter(|guard| *guard != 1.into());
                    net.transitions.push(Transition::exponential(name()?, 1.into()).when(guard));
                    elements.push(element);
                }
                "text-box" => {}
                "color-class" | "color-var" => return refuse(element, "a colour"),
                other => return refuse(element, &format!("<{other}>")),
            }
        }
        let places: FxHashSet<String> = net.places.iter().map(|place| place.name.clone()).collect();
        let numbers: FxHashMap<String, usize> =
            net.transitions.iter().map(|t| t.name.clone()).zip(0..).collect();
        for element in children(page, "edges").flat_map(|edges| children(edges, "arc")) {
            let kind = element.attribute("kind").map_or_else(|| required(element, "type"), Ok)?;
            let (tail, head) = (required(element, "tail")?, required(element, "head")?);
            let (place, transition) = if kind == "OUTPUT" { (head, tail) } else { (tail, head) };
            let Some(&number) = numbers.get(transition).filter(|_| places.contains(place)) else {
                return Err(xml::error(
                    element,
                    format!(
                        "this arc does not join a place `{place}` and a transition `{transition}`"
                    ),
                ));
            };
            let transition = &mut net.transitions[number];
            let arcs = match kind {
                "INPUT" => &mut transition.inputs,
                "OUTPUT" => &mut transition.outputs,
                "INHIBITOR" => &mut transition.inhibitors,
                other => {
                    return Err(xml::error(
                        element,
                        format!("an arc of kind {other} is not supported"),
                    ));
                }
            };
            arcs.push(Arc::new(place, attribute(element, &["mult", "multiplicity"], "1")?));
        }
        for (transition, element) in net.transitions.iter_mut().zip(elements) {
            transition.firing = firing(element, transition)?;
        }
        Ok(net)
    }
}
