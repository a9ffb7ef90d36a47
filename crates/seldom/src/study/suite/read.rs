//! Reads `kind = "suite"`.

use std::path::Path;
use std::time::Duration;

use seldom_expr::{Error, Parameters};
use seldom_input::{Document, Source, Table, Value};

use super::case::{Case, Procedure, Variant};
use super::walks::ITERATIONS;
use super::{Published, Suite};
use crate::engine::{Choice, Tuning};
use crate::measure::Measure;
use crate::model::{Change, Model, ReadOptions, Written};
use crate::study::Axis;
use crate::study::sweep::Grid;
use seldom_core::Goal;

/// Keys that a suite, a case and a method may each have. The innermost wins.
const SETTINGS: [&str; 9] = [
    "precision",
    "samples",
    "max_time",
    "groups",
    "tune_all",
    "stages",
    "failure_share",
    "importance",
    "sampling_rates",
];

pub(super) fn suite(path: &Path) -> Result<Suite, crate::error::Error> {
    let source =
        Source::read(path).map_err(|error| crate::error::Error::Input(error.to_string()))?;
    from_source(&source, path.parent().unwrap_or(path))
        .map_err(|error| crate::error::Error::Input(source.render(&error)))
}

fn from_source(source: &Source, folder: &Path) -> Result<Suite, Error> {
    let document = Document::parse(source.text())?;
    let root = document.root()?;
    root.require("kind")?.choice(&[("suite", ())])?;
    allow(root, &["format", "kind", "name", "about", "cases"])?;
    let method = Procedure::Evaluate(Choice::Simulate);
    let plain = Variant {
        label: "simulate".to_owned(),
        method,
        goal: Goal::default(),
        max_time: None,
        tuning: Tuning::default(),
        published: Vec::new(),
    };
    let defaults = with_settings(root, &plain)?;
    let cases =
        listed(root, "cases")?.into_iter().map(|value| case(value.table()?, folder, &defaults));
    Ok(Suite {
        name: root.string("name")?.unwrap_or(source.name()).to_owned(),
        about: prose(root, "about")?,
        cases: cases.collect::<Result<_, _>>()?,
    })
}

fn allow<'d>(table: Table<'d>, keys: &[&str]) -> Result<Table<'d>, Error> {
    table.allow(&[keys, &SETTINGS].concat())
}

/// The items under `key`, of which there must be some.
fn listed<'d>(table: Table<'d>, key: &str) -> Result<Vec<Value<'d>>, Error> {
    let value = table.require(key)?;
    Some(value.items())
        .filter(|items| !items.is_empty())
        .ok_or_else(|| value.error(format!("`{key}` is empty")))
}

/// Text whose line breaks mean nothing.
fn prose(table: Table<'_>, key: &str) -> Result<Option<String>, Error> {
    Ok(table.string(key)?.map(|text| text.split_whitespace().collect::<Vec<_>>().join(" ")))
}

fn number(value: Value<'_>) -> Result<f64, Error> {
    Parameters::default().evaluate()?.number(&value.expr()?)
}

fn count(value: Value<'_>) -> Result<u32, Error> {
    Parameters::default().evaluate()?.count(&value.expr()?)
}

/// Points an error from outside the file at the value that caused it.
fn at<T>(value: Value<'_>, result: Result<T, impl ToString>) -> Result<T, Error> {
    result.map_err(|error| value.error(error.to_string()))
}

fn with_settings(table: Table<'_>, outer: &Variant) -> Result<Variant, Error> {
    let mut variant = outer.clone();
    for value in table.values() {
        let Variant { goal, tuning, max_time, published, .. } = &mut variant;
        match value.key() {
            "precision" => goal.precision = number(value)?,
            "samples" => goal.samples = Some(count(value)?.into()),
            "max_time" => *max_time = Some(at(value, Duration::try_from_secs_f64(number(value)?))?),
            "groups" => tuning.groups = Some(value.string()?.to_owned()),
            "tune_all" => tuning.tune_all = value.boolean()?,
            "stages" => tuning.stages = Some(count(value)? as usize),
            "failure_share" => tuning.failure_share = Some(number(value)?),
            "importance" => tuning.importance = Some(value.string()?.to_owned()),
            "sampling_rates" => {
                let rates =
                    value.table()?.values().map(|rate| Ok((rate.key().to_owned(), number(rate)?)));
                tuning.sampling_rates = rates.collect::<Result<_, Error>>()?;
            }
            "published" => {
                *published = value.items().into_iter().map(figure).collect::<Result<_, _>>()?
            }
            _ => {}
        }
        at(value, goal.validate())?;
    }
    Ok(variant)
}

fn figure(value: Value<'_>) -> Result<Option<Published>, Error> {
    match value.items().into_iter().map(number).collect::<Result<Vec<_>, _>>()?[..] {
        [] => Ok(None),
        [value] => Ok(Some(Published { value, half_width: 0.0 })),
        [low, high] if low <= high => {
            Ok(Some(Published { value: low.midpoint(high), half_width: (high - low) / 2.0 }))
        }
        _ => Err(value.error("a published figure is a number, [low, high], or [] for none")),
    }
}

fn variant(value: Value<'_>, outer: &Variant) -> Result<Variant, Error> {
    let (name, label, settings) = match value.is_table() {
        true => {
            let table = allow(value.table()?, &["method", "label", "published"])?;
            (table.require("method")?, table.string("label")?, with_settings(table, outer)?)
        }
        false => (value, None, outer.clone()),
    };
    let method = match name.string()? {
        "rel-opt" => Procedure::RelOpt,
        other => Procedure::Evaluate(at(name, other.parse())?),
    };
    Ok(Variant { label: label.unwrap_or(name.string()?).to_owned(), method, ..settings })
}

fn model(table: Table<'_>, folder: &Path) -> Result<Model, Error> {
    let file = table.require("model")?;
    let reading = ReadOptions {
        net: table.string("net")?.map(str::to_owned),
        undirected: table.get("undirected").map_or(Ok(false), |flag| flag.boolean())?,
    };
    let mut model = at(file, Model::load_with(folder.join(file.string()?), &reading))?;
    for value in table.section("set")? {
        at(value, model.set(value.key(), &value.expr()?.to_string()))?;
    }
    for value in table.values() {
        let change = match value.key() {
            "down" => Change::Down(value.string()?.to_owned()),
            "link_failure" => Change::LinkFailure(value.expr()?.to_string()),
            "node_failure" => Change::NodeFailure(value.expr()?.to_string()),
            "terminals" => Change::Terminals(
                value
                    .items()
                    .iter()
                    .map(|name| name.name().map(str::to_owned))
                    .collect::<Result<_, _>>()?,
            ),
            _ => continue,
        };
        at(value, model.apply(change))?;
    }
    Ok(model)
}

fn axis(value: Value<'_>) -> Result<Axis, Error> {
    let range = |item: Value<'_>| {
        item.string().map(str::to_owned).or_else(|_| number(item).map(|number| number.to_string()))
    };
    let ranges = value.items().into_iter().map(range).collect::<Result<Vec<_>, _>>()?;
    at(value, format!("{}={}", value.key(), ranges.join(",")).parse())
}

fn case(table: Table<'_>, folder: &Path, defaults: &Variant) -> Result<Case, Error> {
    let of_the_model =
        ["model", "net", "undirected", "set", "down", "terminals", "link_failure", "node_failure"];
    let own = ["name", "note", "explanation", "over", "measures", "methods", "exact", "published"];
    allow(table, &[&of_the_model[..], &own].concat())?;
    let mut model = model(table, folder)?;
    let defaults = with_settings(table, defaults)?;
    let variants = match table.get("methods") {
        Some(_) => listed(table, "methods")?
            .into_iter()
            .map(|value| variant(value, &defaults))
            .collect::<Result<_, _>>()?,
        None => vec![defaults],
    };
    let given =
        table.items("measures").into_iter().map(|item| Measure::look_up(Written::read(item)?));
    let mut measures = Some(given.collect::<Result<Vec<_>, _>>()?)
        .filter(|given| !given.is_empty())
        .unwrap_or(model.measures());
    let located = |error: crate::error::Error| table.error(error.to_string());
    match variants.iter().filter(|variant| variant.method == Procedure::RelOpt).count() {
        0 => {}
        count if count < variants.len() => {
            return Err(table.error("`rel-opt` needs a case of its own"));
        }
        _ => {
            measures = vec![model.objective_measure().map_err(located)?];
            model.apply(Change::Define(ITERATIONS.to_owned(), 0.0)).map_err(located)?;
        }
    }
    let axes = table.section("over")?.into_iter().map(axis).collect::<Result<Vec<_>, _>>()?;
    let grid = Grid::new(&model, &axes, &measures).map_err(located)?;
    let rows = grid.len * measures.len();
    let exact = exact_values(table, measures.len(), rows)?;
    if let Some(Variant { label, published, .. }) =
        variants.iter().find(|variant| ![0, rows].contains(&variant.published.len()))
    {
        return Err(table.error(format!(
            "`{label}` has {} published figures for {rows} rows",
            published.len()
        )));
    }
    let name = table.string("name")?.unwrap_or(model.name()).to_owned();
    Ok(Case {
        name,
        note: prose(table, "note")?,
        explanation: prose(table, "explanation")?,
        grid,
        measures,
        variants,
        exact,
    })
}

fn exact_values(
    table: Table<'_>,
    measures: usize,
    rows: usize,
) -> Result<Vec<seldom_expr::Expr>, Error> {
    let exact = table.exprs("exact")?;
    if ![0, measures, rows].contains(&exact.len()) {
        let wanted = format!(
            "one value for each of the {measures} measure(s), or for each of the {rows} rows"
        );
        return Err(table
            .require("exact")?
            .error(format!("`exact` takes {wanted}, not {}", exact.len())));
    }
    Ok(exact)
}
