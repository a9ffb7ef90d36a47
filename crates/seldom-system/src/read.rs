//! Reads `kind = "system"`.

use seldom_expr::{Argument, Error, Expr, Node, Operator};
use seldom_input::{Document, Table, Value};

use crate::System;
use crate::structure::{Structure, names_in_series, without_blocks};
use crate::system::{CommonCause, Component, Crew, Discipline, Life, Mode, Stock};

/// Each copy is written out as a component, so a mistaken count is refused before it fills the
/// memory.
const MOST_COPIES: u32 = 10_000;

const STATIC_KEYS: [&str; 5] = ["count", "copies", "reliability", "failure", "coverage"];
const DYNAMIC_KEYS: [&str; 18] = [
    "life",
    "rate",
    "mttf",
    "repair",
    "mttr",
    "modes",
    "active",
    "standby",
    "needs",
    "dormant",
    "spreads",
    "recovery",
    "hidden",
    "inspection",
    "crew",
    "priority",
    "stock",
    "repair_needs",
];

/// A component's own keys, and behind them those of `[defaults]`.
#[derive(Clone, Copy)]
struct Keys<'d> {
    own: Table<'d>,
    defaults: Option<Table<'d>>,
}

impl<'d> Keys<'d> {
    fn get(&self, key: &str) -> Option<Value<'d>> {
        self.own.get(key).or_else(|| self.defaults?.get(key))
    }

    fn expr(&self, key: &str) -> Result<Option<Expr>, Error> {
        self.get(key).map(|value| value.expr()).transpose()
    }

    fn name(&self, key: &str) -> Result<Option<Expr>, Error> {
        self.get(key).map(|value| value.located_name()).transpose()
    }

    /// The one that is given of several keys that say the same thing.
    fn one_of(&self, keys: &[&str]) -> Result<Option<Value<'d>>, Error> {
        for table in [Some(self.own), self.defaults].into_iter().flatten() {
            match keys.iter().filter_map(|key| table.get(key)).collect::<Vec<_>>()[..] {
                [] => {}
                [only] => return Ok(Some(only)),
                [first, second, ..] => {
                    return Err(second.error(format!(
                        "`{}` and `{}` exclude each other",
                        first.key(),
                        second.key()
                    )));
                }
            }
        }
        Ok(None)
    }

    /// Two keys of which the second means nothing without the first.
    fn pair(
        &self,
        first: &str,
        second: &str,
        default: Option<f64>,
    ) -> Result<Option<(Expr, Expr)>, Error> {
        let word =
            self.get(second).and_then(|value| value.choice(&[("cold", 0.0), ("hot", 1.0)]).ok());
        let other = if word.is_some() { word.map(Expr::from) } else { self.expr(second)? };
        match (self.expr(first)?, other.clone().or(default.map(Expr::from))) {
            (Some(first), Some(second)) => Ok(Some((first, second))),
            (None, _) if other.is_none() => Ok(None),
            _ => Err(self.own.error(format!("`{first}` and `{second}` go together"))),
        }
    }
}

/// A distribution, or the exponential one with the rate or mean that the key implies.
fn law(value: Value<'_>) -> Result<Expr, Error> {
    let name = match value.key() {
        "rate" => "rate",
        "mttf" | "mttr" => "mean",
        _ => return value.expr(),
    };
    let node = Node::Call(
        "exponential".to_owned(),
        vec![Argument { name: Some(name.to_owned()), value: value.expr()? }],
    );
    Ok(Expr { node, span: Some(value.span()) })
}

fn modes(keys: Keys<'_>) -> Result<Vec<Mode>, Error> {
    let repair = |keys: Keys<'_>| keys.one_of(&["repair", "mttr"])?.map(law).transpose();
    let modes = match keys.one_of(&["modes", "repair", "mttr"])? {
        Some(modes) if modes.key() == "modes" && modes.table()?.values().next().is_some() => {
            modes.table()?
        }
        _ => {
            return Ok(vec![Mode {
                name: "failed".to_owned(),
                share: 1.into(),
                repair: repair(keys)?,
            }]);
        }
    };
    let mode = |value: Value<'_>| {
        let own = value.table()?.allow(&["share", "repair", "mttr"])?;
        Ok(Mode {
            name: value.key().to_owned(),
            share: own.require("share")?.expr()?,
            repair: repair(Keys { own, defaults: None })?,
        })
    };
    modes.values().map(mode).collect()
}

/// A table from components to numbers.
fn by_component(value: Option<Value<'_>>) -> Result<Vec<(Expr, Expr)>, Error> {
    let entry = |entry: Value<'_>| {
        let number = if entry.string().is_ok_and(|text| text == "all") {
            u32::MAX.into()
        } else {
            entry.expr()?
        };
        Ok((Expr { span: Some(entry.key_span()), ..Expr::name(entry.key()) }, number))
    };
    value.map_or(Ok(Vec::new()), |value| value.table()?.values().map(entry).collect())
}

/// One minus a probability, with all of the digits of one that is written as a number.
fn complement(probability: Expr) -> Expr {
    let written = match probability.node {
        seldom_expr::Node::Number(value) => seldom_input::text::complement(&value.to_string()),
        _ => None,
    };
    written.map_or_else(|| Expr::from(1).join(Operator::Subtract, probability), Expr::from)
}

fn component(name: String, keys: Keys<'_>) -> Result<Component, Error> {
    let life = keys.one_of(&["life", "rate", "mttf", "reliability", "failure"])?;
    let life = life.ok_or_else(|| keys.own.error("a component needs `life`, `rate` or `mttf`, or else a mission `reliability` or `failure`"))?;
    let life = match life.key() {
        "failure" => Life::Mission(life.expr()?),
        "reliability" => {
            Life::Mission(Expr { span: Some(life.span()), ..complement(life.expr()?) })
        }
        _ => Life::Distribution(law(life)?),
    };
    if let (Life::Mission(_), Some(stray)) =
        (&life, DYNAMIC_KEYS.iter().find_map(|key| keys.own.get(key)))
    {
        return Err(
            stray.error(format!("`{}` needs a lifetime, not a mission probability", stray.key()))
        );
    }
    Ok(Component {
        name,
        life,
        count: keys.expr("count")?.unwrap_or(1.into()),
        standby: keys.pair("active", "standby", None)?,
        needs: keys.pair("needs", "dormant", Some(1.0))?,
        modes: modes(keys)?,
        spreads: by_component(keys.get("spreads"))?,
        coverage: keys.expr("coverage")?,
        recovery: keys.expr("recovery")?,
        hidden: keys.pair("hidden", "inspection", None)?,
        crew: keys.name("crew")?,
        priority: keys.expr("priority")?.unwrap_or(1.into()),
        stock: keys.name("stock")?,
        repair_needs: keys.expr("repair_needs")?,
    })
}

fn components(root: Table<'_>) -> Result<Vec<Component>, Error> {
    let allowed = [&STATIC_KEYS[..], &DYNAMIC_KEYS].concat();
    let defaults =
        root.get("defaults").map(|defaults| defaults.table()?.allow(&allowed)).transpose()?;
    let mut components = Vec::new();
    for value in root.section("components")? {
        let keys = Keys { own: value.table()?.allow(&allowed)?, defaults };
        let one = component(value.key().to_owned(), keys)?;
        match keys.expr("copies")? {
            None => components.push(one),
            Some(Expr { node: Node::Number(copies), .. })
                if copies.fract() == 0.0
                    && copies + components.len() as f64 <= MOST_COPIES.into() =>
            {
                components.extend((1..=copies as u32).map(|index| Component {
                    name: format!("{}{index}", one.name),
                    ..one.clone()
                }));
            }
            Some(copies) => {
                return Err(copies.error(format!(
                    "`copies` is a plain whole number, with at most {MOST_COPIES} in all"
                )));
            }
        }
    }
    let missions =
        components.iter().filter(|component| matches!(component.life, Life::Mission(_))).count();
    if components.is_empty() || missions != 0 && missions != components.len() {
        return Err(root.error(
            "a system needs [components], all with lifetimes or all with mission probabilities",
        ));
    }
    Ok(components)
}

fn with_plain_needs(components: &[Component]) -> Result<Vec<Component>, Error> {
    let plain = |component: &Component| {
        let mut component = component.clone();
        let needs = component.needs.iter_mut().map(|(needs, _)| needs);
        for condition in needs.chain(&mut component.repair_needs) {
            *condition = without_blocks(condition, components)?;
        }
        Ok(component)
    };
    components.iter().map(plain).collect()
}

fn crew(value: Value<'_>) -> Result<Crew, Error> {
    use Discipline::{FirstCome, Preemptive, Priority, Random, Shared};
    let table = value.table()?.allow(&["size", "discipline", "travel"])?;
    let choices = [
        ("priority", Priority),
        ("preemptive", Preemptive),
        ("first-come", FirstCome),
        ("random", Random),
        ("shared", Shared),
    ];
    let discipline = table.get("discipline").map_or(Ok(Priority), |word| word.choice(&choices))?;
    if let (Preemptive | Shared, Some(travel)) = (discipline, table.get("travel")) {
        return Err(travel.error("a crew that interrupts or shares its work has no travel time"));
    }
    Ok(Crew {
        name: value.key().to_owned(),
        size: table.expr("size")?.unwrap_or(1.into()),
        discipline,
        travel: table.expr("travel")?,
    })
}

fn stock(value: Value<'_>) -> Result<Stock, Error> {
    let table = value.table()?.allow(&["size", "lead_time"])?;
    Ok(Stock {
        name: value.key().to_owned(),
        size: table.require("size")?.expr()?,
        lead_time: table.require("lead_time")?.expr()?,
    })
}

fn common_cause(value: Value<'_>) -> Result<CommonCause, Error> {
    let own = value.table()?.allow(&["rate", "interval", "fails"])?;
    let interval = Keys { own, defaults: None }
        .one_of(&["rate", "interval"])?
        .ok_or_else(|| own.error("`rate` or `interval` is missing"))?;
    Ok(CommonCause {
        name: value.key().to_owned(),
        interval: law(interval)?,
        fails: by_component(Some(own.require("fails")?))?,
    })
}

fn structure(root: Table<'_>) -> Result<Structure, Error> {
    let given = Keys { own: root, defaults: None }.one_of(&["up", "down", "graph"])?;
    let given = given.ok_or_else(|| {
        root.error("a system needs a [graph], or `up` or `down` above its first [table], to say when it works")
    })?;
    if given.key() != "graph" {
        return Ok(Structure::Down(if given.key() == "up" {
            !given.expr()?
        } else {
            given.expr()?
        }));
    }
    let graph = given.table()?.allow(&["links", "nodes", "terminals"])?;
    let link = |link: Value<'_>| match link.items()[..] {
        [from, to, condition] => {
            Ok(([from.name()?.to_owned(), to.name()?.to_owned()], condition.expr()?))
        }
        _ => Err(link.error(r#"a link is ["a", "b", "the condition under which it works"]"#)),
    };
    Ok(Structure::Graph {
        links: graph.require("links")?.items().into_iter().map(link).collect::<Result<_, _>>()?,
        nodes: graph
            .section("nodes")?
            .iter()
            .map(|node| Ok((node.key().to_owned(), node.expr()?)))
            .collect::<Result<_, Error>>()?,
        terminals: graph
            .require("terminals")?
            .items()
            .iter()
            .map(|t| t.name().map(str::to_owned))
            .collect::<Result<_, _>>()?,
    })
}

impl System {
    /// Reads seldom's own format. Positions in errors, now and later, refer to `text`.
    pub fn from_toml(text: &str) -> Result<Self, Error> {
        Self::from_table(Document::parse(text)?.root()?)
    }

    /// Reads seldom's own format from a parsed document.
    #[doc(hidden)]
    pub fn from_table(root: Table<'_>) -> Result<Self, Error> {
        root.allow_in_model(&[
            "up",
            "down",
            "graph",
            "defaults",
            "components",
            "crews",
            "stocks",
            "common_causes",
        ])?;
        let parameters = root.parameters()?;
        let components = components(root)?;
        let needs = components
            .iter()
            .flat_map(|c| c.needs.iter().map(|(needs, _)| needs).chain(&c.repair_needs));
        Ok(Self {
            parameters,
            needed_in_series: needs.flat_map(names_in_series).collect(),
            components: with_plain_needs(&components)?,
            crews: root.section("crews")?.into_iter().map(crew).collect::<Result<_, _>>()?,
            stocks: root.section("stocks")?.into_iter().map(stock).collect::<Result<_, _>>()?,
            common_causes: root
                .section("common_causes")?
                .into_iter()
                .map(common_cause)
                .collect::<Result<_, _>>()?,
            structure: structure(root)?,
        })
    }
}
