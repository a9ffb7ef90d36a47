//! Reads PNML as PIPE 5 does, with what seldom's own export adds.

use rustc_hash::{FxHashMap, FxHashSet};
use seldom_core::Memory;
use seldom_expr::{Comparison, Error, Expr, Operator};
use seldom_input::xml::{self, Node, children, required};

use super::expression::{Names, PipePlace};
use super::extension::{Extensions, is_own_export};
use crate::format::foreign::{Cautions, enabling_degree, is_positive, literal, pick};
use crate::net::{Arc, Firing, Net, Transition};

const UNSUPPORTED: [&str; 5] =
    ["hlinitialMarking", "hlinscription", "condition", "referencePlace", "referenceTransition"];

const INHIBITOR_WEIGHT: &str =
    "the weight of an inhibitor arc is honoured here, but PIPE 5 takes it for 1";
const NOTHING_TO_SERVE: &str = "an infinite server with no input place has one server here, \
    where PIPE 5 gives it two billion";

impl Net {
    /// Reads one net of a PNML file: the one whose id is `wanted`, or else the only one.
    /// Places go by their names, and by their ids too where those are not other places' names.
    pub fn from_pnml(text: &str, wanted: Option<&str>) -> Result<Self, Error> {
        let text = xml::with_declaration_first(text);
        let document = xml::parse(&text)?;
        let nets = children(document.root_element(), "net");
        let root =
            pick(nets.map(|net| (net.attribute("id").unwrap_or(""), net)).collect(), wanted)?;
        if let Some(element) = root.descendants().find(|e| UNSUPPORTED.contains(&tag(*e))) {
            let message = format!("<{}> is not supported: no colours or references", tag(element));
            return Err(xml::error(element, message));
        }
        let mut reader = Reader {
            root,
            names: Names::default(),
            named_rates: FxHashMap::default(),
            extensions: Extensions::of(root),
            follows_pipe: !is_own_export(root),
            net: Self::default(),
            cautions: Cautions::default(),
        };
        reader.name_places()?;
        reader.add_named_rates()?;
        reader.add_places()?;
        reader.add_transitions()?;
        let down = reader.extensions.expr(root, "down")?;
        Ok(Self { down, warnings: reader.cautions.into_warnings(), ..reader.net })
    }
}

fn tag<'d>(element: Node<'d, '_>) -> &'d str {
    element.tag_name().name()
}

/// The text of a label such as `<rate><value>2</value></rate>`, unless it is blank.
fn label(element: Node<'_, '_>, name: &str) -> Option<String> {
    let label = element.children().find(|child| tag(*child) == name)?;
    let text = match children(label, "value").chain(children(label, "text")).next() {
        // A comment may cut the text in pieces.
        Some(inner) => inner.children().filter(Node::is_text).filter_map(|t| t.text()).collect(),
        None => label.attribute("value")?.to_owned(),
    };
    Some(text.trim().to_owned()).filter(|text| !text.is_empty())
}

fn flag(element: Node<'_, '_>, name: &str) -> Result<Option<bool>, Error> {
    let parse = |text: String| {
        let refuse = |_| xml::error(element, format!("<{name}> is `{text}`, not true or false"));
        text.to_lowercase().parse().map_err(refuse)
    };
    label(element, name).map(parse).transpose()
}

/// Each element's name if no other has it, and else its name and id together.
fn unique_names(elements: &[Node<'_, '_>]) -> Result<Vec<String>, Error> {
    let mut uses = FxHashMap::<String, usize>::default();
    let mut ids = FxHashSet::default();
    let mut named = Vec::new();
    for &element in elements {
        let id = required(element, "id")?;
        if !ids.insert(id) {
            return Err(xml::error(element, format!("the id `{id}` is used twice")));
        }
        let name = label(element, "name").unwrap_or_else(|| id.to_owned());
        *uses.entry(name.clone()).or_default() += 1;
        named.push((name, id));
    }
    let unique = |(name, id)| if uses[&name] == 1 { name } else { format!("{name} [{id}]") };
    Ok(named.into_iter().map(unique).collect())
}

struct Reader<'d, 't> {
    root: Node<'d, 't>,
    names: Names<'d>,
    /// The name of each named rate, by its id.
    named_rates: FxHashMap<&'d str, &'d str>,
    extensions: Extensions<'d, 't>,
    follows_pipe: bool,
    net: Net,
    cautions: Cautions,
}

impl<'d, 't> Reader<'d, 't> {
    /// The elements with this tag, on any page of the net.
    fn all(&self, name: &str) -> Vec<Node<'d, 't>> {
        let is_part = |element: &Node<'_, '_>| {
            tag(*element) == name
                && element.parent().is_some_and(|p| matches!(tag(p), "net" | "page"))
        };
        self.root.descendants().filter(is_part).collect()
    }

    fn name_places(&mut self) -> Result<(), Error> {
        let places = self.all("place");
        for (&place, name) in places.iter().zip(unique_names(&places)?) {
            let capacity = label(place, "capacity").map(|text| text.parse::<u32>()).transpose();
            let capacity = capacity.map_err(|_| {
                xml::error(place, format!("the capacity of `{name}` is not a whole number"))
            })?;
            let capacity = capacity.filter(|&most| most > 0).map(f64::from);
            self.names.places.insert(required(place, "id")?, PipePlace { name, capacity });
        }
        Ok(())
    }

    fn add_named_rates(&mut self) -> Result<(), Error> {
        for element in [self.all("definition"), self.all("rateParameter")].concat() {
            let name = element.attribute("name").map_or_else(|| required(element, "id"), Ok)?;
            let value =
                element.attribute("expression").map_or_else(|| required(element, "rate"), Ok)?;
            match self.names.expression(value, element)? {
                varying if value.contains('#') => self.net.definitions.push((name.into(), varying)),
                constant => self.net.parameters.define(name, constant),
            }
            self.names.rates.insert(name);
            self.named_rates.insert(element.attribute("id").unwrap_or(name), name);
        }
        Ok(())
    }

    fn add_places(&mut self) -> Result<(), Error> {
        let taken: FxHashSet<&str> = self.names.places.values().map(|p| p.name.as_str()).collect();
        for place in self.all("place") {
            let id = required(place, "id")?;
            let name = &self.names.places[id].name;
            let tokens = label(place, "initialMarking").unwrap_or_else(|| "0".to_owned());
            self.net.add_place(name, self.names.tokens(&tokens, place)?);
            if !taken.contains(id) && !self.names.rates.contains(id) {
                self.net.definitions.push((id.to_owned(), Expr::name(name)));
            }
        }
        Ok(())
    }

    fn add_transitions(&mut self) -> Result<(), Error> {
        let elements = self.all("transition");
        let named = unique_names(&elements)?.into_iter();
        let mut transitions: Vec<_> =
            named.map(|name| Transition::exponential(name, 1.into())).collect();
        let numbers: FxHashMap<_, usize> =
            elements.iter().filter_map(|element| element.attribute("id")).zip(0..).collect();
        for arc in self.all("arc") {
            self.add_arc(arc, &numbers, &mut transitions)?;
        }
        let places = self.names.places.values();
        let capacities = places.filter_map(|p| Some((p.name.clone(), p.capacity?))).collect();
        for (mut transition, element) in transitions.into_iter().zip(elements) {
            transition.firing = self.firing(element, &transition)?;
            transition.failure = self.extensions.text(element, "failure").map(|is| is == "true");
            let fits = within_capacity(&transition, &capacities);
            let transition = transition.when(fits).when(self.extensions.expr(element, "guard")?);
            self.net.transitions.push(transition);
        }
        Ok(())
    }

    fn add_arc(
        &mut self,
        element: Node<'d, 't>,
        numbers: &FxHashMap<&str, usize>,
        transitions: &mut [Transition],
    ) -> Result<(), Error> {
        let ends = [required(element, "source")?, required(element, "target")?];
        let (place, transition, is_output) = match ends
            .map(|id| (self.names.places.get(id), numbers.get(id)))
        {
            [(Some(place), _), (_, Some(&number))] => (place, &mut transitions[number], false),
            [(_, Some(&number)), (Some(place), _)] => (place, &mut transitions[number], true),
            _ => {
                return Err(xml::error(element, "this arc does not join a place and a transition"));
            }
        };
        let weight = self.arc_weight(element)?;
        // PIPE moves the whole part of a weight.
        let is_whole = literal(&weight).is_some_and(|weight| weight.fract() == 0.0);
        let moved = match self.follows_pipe && !is_whole {
            true => Expr::call("trunc", [weight.clone()]),
            false => weight.clone(),
        };
        match (label(element, "type").as_deref().unwrap_or("normal"), is_output) {
            ("normal", true) => transition.outputs.push(Arc::new(&place.name, moved)),
            ("normal", false) => {
                transition.inputs.push(Arc::new(&place.name, moved));
                if self.follows_pipe && (!is_whole || weight == 0.into()) {
                    *transition = transition.clone().when(has_tokens(&place.name, weight));
                }
            }
            ("inhibitor" | "inhibition", false) => {
                // PIPE gives an inhibitor arc no weight, which some of its versions write as 0.
                let is_unset = self.follows_pipe && weight == 0.into();
                let weight = if is_unset { 1.into() } else { weight };
                if self.follows_pipe && weight != 1.into() {
                    self.cautions.add(&transition.name, INHIBITOR_WEIGHT);
                }
                transition.inhibitors.push(Arc::new(&place.name, weight));
            }
            (other, _) => {
                let message = format!("this arc of type `{other}` is not supported");
                return Err(xml::error(element, message));
            }
        }
        Ok(())
    }

    /// Our own extension takes the place of the arc's `<inscription>`.
    fn arc_weight(&self, element: Node<'d, 't>) -> Result<Expr, Error> {
        let inscription = label(element, "inscription").unwrap_or_else(|| "1".to_owned());
        match self.extensions.expr(element, "weight")? {
            Some(weight) => Ok(weight),
            None => self.names.tokens(&inscription, element),
        }
    }

    /// A named rate takes the place of the transition's own `<rate>`.
    fn rate(&self, element: Node<'d, 't>) -> Result<Option<Expr>, Error> {
        let named = children(element, "toolspecific").find_map(|t| t.attribute("rateDefinition"));
        if let Some(id) = named {
            let missing = || xml::error(element, format!("there is no named rate `{id}`"));
            let name = self.named_rates.get(id).ok_or_else(missing)?;
            return Ok(Some(Expr { span: Some(element.range()), ..Expr::name(*name) }));
        }
        match self.extensions.expr(element, "rate")? {
            None => label(element, "rate").map(|r| self.names.expression(&r, element)).transpose(),
            own => Ok(own),
        }
    }

    fn firing(&mut self, element: Node<'d, 't>, transition: &Transition) -> Result<Firing, Error> {
        if let Some(delay) = self.extensions.expr(element, "delay")? {
            let resumes = self.extensions.text(element, "memory") == Some("resume");
            return Ok(Firing::Delay(
                delay,
                if resumes { Memory::Resume } else { Memory::Restart },
            ));
        }
        let (Some(is_timed), Some(mut rate)) = (flag(element, "timed")?, self.rate(element)?)
        else {
            let cause = "has no <timed> or no <rate>; only PIPE's timing is supported";
            return Err(xml::error(element, format!("`{}` {cause}", transition.name)));
        };
        if flag(element, "infiniteServer")? == Some(true) {
            if transition.inputs.is_empty() {
                self.cautions.add(&transition.name, NOTHING_TO_SERVE);
            }
            rate = rate.join(Operator::Multiply, servers(&transition.inputs));
        }
        if is_timed {
            return Ok(Firing::Rate(rate));
        }
        let priority = label(element, "priority").unwrap_or_else(|| "1".to_owned());
        Ok(Firing::Immediate { weight: rate, priority: self.names.expression(&priority, element)? })
    }
}

/// PIPE needs the whole weight in an input place, and at least one token whatever the weight.
fn has_tokens(place: &str, weight: Expr) -> Expr {
    let has_enough = Expr::name(place).join(Operator::Compare(Comparison::AtLeast), weight);
    is_positive(Expr::name(place)).join(Operator::And, has_enough)
}

/// In PIPE, an input arc that takes nothing leaves an infinite server with none at work.
fn servers(inputs: &[Arc]) -> Expr {
    let doubtful = inputs.iter().filter(|arc| literal(&arc.multiplicity).is_none_or(|m| m == 0.0));
    let all_take = doubtful.map(|arc| is_positive(arc.multiplicity.clone()));
    Expr::join_all(Operator::And, all_take)
        .into_iter()
        .fold(enabling_degree(inputs), |degree, all_take| {
            Expr::call("if", [all_take, degree, 0.into()])
        })
}

/// A guard that the firing leaves no output place over its capacity.
fn within_capacity(transition: &Transition, capacities: &FxHashMap<String, f64>) -> Option<Expr> {
    let fits = transition.outputs.iter().filter_map(|arc| {
        let capacity = *capacities.get(&arc.place)?;
        let added = transition.outputs.iter().map(|a| (Operator::Add, a));
        let taken = transition.inputs.iter().map(|a| (Operator::Subtract, a));
        let after = added
            .chain(taken)
            .filter(|(_, a)| a.place == arc.place)
            .fold(Expr::name(&arc.place), |sum, (sign, a)| sum.join(sign, a.multiplicity.clone()));
        Some(after.join(Operator::Compare(Comparison::AtMost), capacity))
    });
    Expr::join_all(Operator::And, fits)
}
