//! Reads PNML as PIPE writes it, with what seldom's own export adds.

use std::cell::OnceCell;

use rustc_hash::{FxHashMap, FxHashSet};
use seldom_core::Memory;
use seldom_expr::{Comparison, Error, Expr, Operator};
use seldom_input::xml::{self, Node, children, required};

use super::foreign::{expression, pick, with_servers};
use crate::{Arc, Firing, Net, Transition};

/// The text of a label such as `<rate><value>2</value></rate>`, unless it is blank.
fn label<'d>(element: Node<'d, '_>, name: &'d str) -> Option<&'d str> {
    let label = children(element, name).next()?;
    let inner = children(label, "value").chain(children(label, "text")).next();
    inner
        .map_or(label.attribute("value"), |inner| inner.text())
        .map(str::trim)
        .filter(|text| !text.is_empty())
}

/// The text under `<toolspecific tool="seldom">`, in seldom's own syntax.
fn extension<'d>(element: Node<'d, '_>, name: &'d str) -> Option<&'d str> {
    let own =
        children(element, "toolspecific").find(|tool| tool.attribute("tool") == Some("seldom"))?;
    children(own, name).next()?.text()
}

fn own_expr(element: Node<'_, '_>, name: &str) -> Result<Option<Expr>, Error> {
    let parse = |text| {
        Expr::parse(text).map_err(|error| xml::error(element, format!("in <{name}>: {error}")))
    };
    extension(element, name)
        .map(|text| Ok(parse(text)?.relocated(|_| Some(element.range()))))
        .transpose()
}

/// Each element's name if no other has it, and else its name and id together.
fn names(elements: &[Node<'_, '_>]) -> Result<Vec<String>, Error> {
    let (mut uses, mut ids) = (FxHashMap::<&str, usize>::default(), FxHashSet::default());
    for &element in elements {
        let id = required(element, "id")?;
        if !ids.insert(id) {
            return Err(xml::error(element, format!("the id `{id}` is used twice")));
        }
        *uses.entry(label(element, "name").unwrap_or(id)).or_default() += 1;
    }
    let unique = |&element: &Node<'_, '_>| {
        let id = required(element, "id")?;
        let name = label(element, "name").unwrap_or(id);
        Ok(if uses[name] == 1 { name.to_owned() } else { format!("{name} [{id}]") })
    };
    elements.iter().map(unique).collect()
}

struct Reader<'d> {
    /// By id, each place's name and any capacity.
    places: FxHashMap<&'d str, (String, Option<f64>)>,
    colour: OnceCell<String>,
}

impl Reader<'_> {
    fn expression(&self, text: &str, element: Node<'_, '_>) -> Result<Expr, Error> {
        let place = |kind: &str, id: &str| {
            let (name, capacity) =
                self.places.get(id).or_else(|| self.places.values().find(|place| place.0 == id))?;
            Some(if kind == "#" { Expr::name(name) } else { capacity.unwrap_or(0.0).into() })
        };
        expression(text, element, &place)
    }

    /// A count such as `2`, or `Default,2` with its colour, of which the net may use only one.
    fn tokens(&self, text: &str, element: Node<'_, '_>) -> Result<Expr, Error> {
        let mut depth = 0;
        let is_separator = |c: char| {
            depth += i32::from(c == '(') - i32::from(c == ')');
            c == ',' && depth == 0
        };
        let parts: Vec<&str> = text.split(is_separator).map(str::trim).collect();
        let used: Vec<&[&str]> = parts.chunks(2).filter(|pair| pair.last() != Some(&"0")).collect();
        match used[..] {
            [] => Ok(0.into()),
            [[count]] if parts.len() == 1 => self.expression(count, element),
            [[colour, count]] if self.colour.get_or_init(|| (*colour).to_owned()) == colour => {
                self.expression(count, element)
            }
            _ => Err(xml::error(
                element,
                format!("`{text}`: tokens of several colours are not supported"),
            )),
        }
    }

    fn firing(&self, element: Node<'_, '_>, transition: &Transition) -> Result<Firing, Error> {
        if let Some(delay) = own_expr(element, "delay")? {
            return Ok(Firing::Delay(
                delay,
                if extension(element, "memory") == Some("resume") {
                    Memory::Resume
                } else {
                    Memory::Restart
                },
            ));
        }
        let flag = |name| match label(element, name).map(str::to_lowercase).as_deref() {
            Some("true") => Ok(Some(true)),
            Some("false") => Ok(Some(false)),
            None => Ok(None),
            Some(other) => {
                Err(xml::error(element, format!("<{name}> is `{other}`, not true or false")))
            }
        };
        let (Some(timed), Some(rate)) = (flag("timed")?, label(element, "rate")) else {
            return Err(xml::error(
                element,
                format!(
                    "`{}` has no <timed> or no <rate>; only PIPE's timing is supported",
                    transition.name
                ),
            ));
        };
        let rate = self.expression(rate, element)?;
        Ok(match (timed, flag("infiniteServer")?) {
            (false, _) => Firing::Immediate {
                weight: rate,
                priority: self.expression(label(element, "priority").unwrap_or("1"), element)?,
            },
            (true, Some(true)) => Firing::Rate(with_servers(rate, transition, None)),
            (true, _) => Firing::Rate(rate),
        })
    }
}

/// A guard that the firing leaves no output place over its capacity.
fn within_capacity(transition: &Transition, capacities: &FxHashMap<&str, f64>) -> Option<Expr> {
    let fits = transition.outputs.iter().filter_map(|arc| {
        let capacity = *capacities.get(arc.place.as_str())?;
        let moves = transition
            .outputs
            .iter()
            .map(|a| (Operator::Add, a))
            .chain(transition.inputs.iter().map(|a| (Operator::Subtract, a)));
        let after = moves
            .filter(|(_, a)| a.place == arc.place)
            .fold(Expr::name(&arc.place), |sum, (sign, a)| sum.join(sign, a.multiplicity.clone()));
        Some(after.join(Operator::Compare(Comparison::AtMost), capacity))
    });
    Expr::join_all(Operator::And, fits)
}

impl Net {
    /// Reads one net of a PNML file: the one whose id is `wanted`, or else the only one.
    /// Places go by their names, and by their ids too where those are not other places' names.
    pub fn from_pnml(text: &str, wanted: Option<&str>) -> Result<Self, Error> {
        let document = xml::parse(text)?;
        let root = pick(
            children(document.root_element(), "net")
                .map(|net| (net.attribute("id").unwrap_or(""), net))
                .collect(),
            wanted,
        )?;
        let is_unsupported = |name| {
            matches!(
                name,
                "hlinitialMarking"
                    | "hlinscription"
                    | "condition"
                    | "referencePlace"
                    | "referenceTransition"
            )
        };
        if let Some(element) =
            root.descendants().find(|element| is_unsupported(element.tag_name().name()))
        {
            return Err(xml::error(
                element,
                format!(
                    "<{}> is not supported: no colours or references",
                    element.tag_name().name()
                ),
            ));
        }
        let is_part = |element: &Node<'_, '_>| {
            element
                .parent()
                .is_some_and(|parent| matches!(parent.tag_name().name(), "net" | "page"))
        };
        let all = |name: &'static str| {
            root.descendants()
                .filter(move |e| e.tag_name().name() == name)
                .filter(is_part)
                .collect::<Vec<_>>()
        };
        let (places, transitions) = (all("place"), all("transition"));

        let (mut net, mut reader) =
            (Self::default(), Reader { places: FxHashMap::default(), colour: OnceCell::new() });
        let place_names = names(&places)?;
        for (&place, name) in places.iter().zip(&place_names) {
            let capacity = label(place, "capacity").map(str::parse::<u32>).transpose();
            let capacity = capacity.map_err(|_| {
                xml::error(place, format!("the capacity of `{name}` is not a whole number"))
            })?;
            reader.places.insert(
                required(place, "id")?,
                (name.clone(), capacity.filter(|&most| most > 0).map(f64::from)),
            );
        }
        for element in [all("definition"), all("rateParameter")].concat() {
            let name = element.attribute("name").map_or_else(|| required(element, "id"), Ok)?;
            let value =
                element.attribute("expression").map_or_else(|| required(element, "rate"), Ok)?;
            match reader.expression(value, element)? {
                varying if value.contains('#') => net.definitions.push((name.to_owned(), varying)),
                constant => net.parameters.define(name, constant),
            }
        }
        let taken: FxHashSet<String> = place_names
            .iter()
            .chain(net.definitions.iter().map(|(name, _)| name))
            .cloned()
            .collect();
        for (&place, name) in places.iter().zip(&place_names) {
            net.add_place(
                name,
                reader.tokens(label(place, "initialMarking").unwrap_or("0"), place)?,
            );
            let id = required(place, "id")?;
            net.definitions.extend(
                (!taken.contains(id) && !net.parameters.contains(id))
                    .then(|| (id.to_owned(), Expr::name(name))),
            );
        }

        net.transitions = names(&transitions)?
            .into_iter()
            .map(|name| Transition::exponential(name, 1.into()))
            .collect();
        let numbers: FxHashMap<_, usize> =
            transitions.iter().map(|transition| transition.attribute("id")).zip(0..).collect();
        for element in all("arc") {
            let ends = [required(element, "source")?, required(element, "target")?]
                .map(|id| (reader.places.get(id), numbers.get(&Some(id))));
            let (place, arcs) = match (ends, label(element, "type").unwrap_or("normal")) {
                ([(Some(place), _), (_, Some(&number))], "normal") => {
                    (place, &mut net.transitions[number].inputs)
                }
                ([(Some(place), _), (_, Some(&number))], "inhibitor" | "inhibition") => {
                    (place, &mut net.transitions[number].inhibitors)
                }
                ([(_, Some(&number)), (Some(place), _)], "normal") => {
                    (place, &mut net.transitions[number].outputs)
                }
                (_, "normal") => {
                    return Err(xml::error(
                        element,
                        "this arc does not join a place and a transition",
                    ));
                }
                (_, other) => {
                    return Err(xml::error(
                        element,
                        format!("this arc of type `{other}` is not supported"),
                    ));
                }
            };
            arcs.push(Arc::new(
                &place.0,
                reader.tokens(label(element, "inscription").unwrap_or("1"), element)?,
            ));
        }
        let capacities = reader
            .places
            .values()
            .filter_map(|(name, capacity)| Some((name.as_str(), (*capacity)?)))
            .collect();
        for (transition, &element) in net.transitions.iter_mut().zip(&transitions) {
            transition.firing = reader.firing(element, transition)?;
            transition.guard = Expr::join_all(
                Operator::And,
                within_capacity(transition, &capacities)
                    .into_iter()
                    .chain(own_expr(element, "guard")?),
            );
            transition.failure = extension(element, "failure").map(|flag| flag == "true");
        }
        net.down = own_expr(root, "down")?;
        Ok(net)
    }
}
