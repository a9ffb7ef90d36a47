//! Reads the values of options.

use std::path::PathBuf;
use std::time::Duration;

use crate::study::{Format, Search};
use seldom_solve::Solver;

fn number(text: &str) -> Result<f64, String> {
    text.trim()
        .parse()
        .ok()
        .filter(|value: &f64| value.is_finite())
        .ok_or_else(|| "expected a number".to_owned())
}

pub fn share(text: &str) -> Result<f64, String> {
    let value = text
        .strip_suffix('%')
        .map_or_else(|| number(text), |percent| Ok(number(percent)? / 100.0))?;
    Some(value)
        .filter(|&value| value > 0.0 && value < 1.0)
        .ok_or_else(|| "expected a share between 0 and 1, or a percentage".to_owned())
}

pub fn count(text: &str) -> Result<usize, String> {
    let whole = Some(number(text)?).filter(|&value| value >= 1.0 && value.fract() == 0.0);
    whole
        .map(|value| value as usize)
        .ok_or_else(|| "expected a positive whole number, such as 5000 or 1e6".to_owned())
}

pub fn seconds(text: &str) -> Result<Duration, String> {
    let time = Duration::try_from_secs_f64(number(text)?).ok().filter(|time| !time.is_zero());
    time.ok_or_else(|| "expected a positive number of seconds".to_owned())
}

pub fn assignment(text: &str) -> Result<(String, String), String> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE")?;
    Ok((name.trim().to_owned(), value.to_owned()))
}

pub fn sampling_rate(text: &str) -> Result<(String, f64), String> {
    assignment(text).and_then(|(name, rate)| Ok((name, number(&rate)?)))
}

/// Checked before a long run, and by its ending, so that a slip never overwrites a model.
pub fn page(text: &str) -> Result<PathBuf, String> {
    let path = PathBuf::from(text);
    if !path.extension().is_some_and(|ending| {
        ["html", "htm"].iter().any(|known| ending.eq_ignore_ascii_case(known))
    }) {
        return Err("the name must end in .html".to_owned());
    }
    match path.parent().filter(|folder| !folder.as_os_str().is_empty() && !folder.is_dir()) {
        Some(folder) => Err(format!("there is no folder `{}`", folder.display())),
        None => Ok(path),
    }
}

pub fn search(text: &str) -> Result<Search, String> {
    match text {
        "auto" => Ok(Search::Auto),
        "exhaustive" => Ok(Search::Exhaustive),
        "rel-opt" => Ok(Search::RelOpt),
        _ => Err("expected auto, exhaustive or rel-opt".to_owned()),
    }
}

pub fn format(text: &str) -> Result<Format, String> {
    Ok(match text {
        "toml" => Format::Toml,
        "pnml" => Format::Pnml,
        "jani" => Format::Jani,
        "dot" => Format::Dot,
        "states" => Format::StateDot,
        "mtx" => Format::MatrixMarket,
        _ => return Err("expected toml, pnml, jani, dot, states or mtx".to_owned()),
    })
}

pub fn solver(text: &str) -> Result<Solver, String> {
    Ok(match (text, text.strip_prefix("sor=")) {
        ("auto", _) => Solver::Auto,
        ("gth", _) => Solver::Gth,
        ("elimination", _) => Solver::Elimination,
        ("gauss-seidel", _) => Solver::GaussSeidel,
        ("power", _) => Solver::Power,
        ("aggregation", _) => Solver::Aggregation,
        (_, Some(factor)) => Solver::Sor(number(factor)?),
        _ => {
            return Err(
                "expected auto, gth, elimination, gauss-seidel, sor=FACTOR, power or aggregation"
                    .to_owned(),
            );
        }
    })
}
