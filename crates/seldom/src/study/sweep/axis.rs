//! The values that one parameter is swept over.

use super::MOST_POINTS;
use crate::error::Error;

/// A parameter and its values.
///
/// It is written `name=1,2,5` for a list, `name=1..10` for whole numbers, `name=0..1:5` for five
/// evenly spaced values, or `name=1e-9..1e-3:7:log` for seven in equal ratios.
#[derive(Debug, Clone, PartialEq)]
pub struct Axis {
    pub(super) name: String,
    pub(super) values: Vec<f64>,
}

/// A longer range of whole numbers is likelier to be a slip.
const MOST_UNCOUNTED: f64 = 5000.0;

fn number(text: &str) -> Result<f64, String> {
    text.trim()
        .parse()
        .ok()
        .filter(|value: &f64| value.is_finite())
        .ok_or_else(|| format!("`{text}` is not a number"))
}

fn range(text: &str) -> Result<Vec<f64>, String> {
    let Some((first, rest)) = text.split_once("..") else { return Ok(vec![number(text)?]) };
    let parts: Vec<&str> = rest.split(':').collect();
    let first = number(first)?;
    let last = number(parts[0])?;
    let (count, logarithmic) = match parts[1..] {
        [] if first.fract() == 0.0 && last.fract() == 0.0 => ((last - first).abs() + 1.0, false),
        [count] => (number(count)?, false),
        [count, "log"] if first > 0.0 && last > 0.0 => (number(count)?, true),
        [_, "log"] => return Err("a logarithmic range needs positive ends".to_owned()),
        _ => return Err("write FIRST..LAST:COUNT, or FIRST..LAST:COUNT:log".to_owned()),
    };
    if count.fract() != 0.0
        || !(1.0 + f64::from(first != last)..=MOST_POINTS as f64).contains(&count)
    {
        return Err(format!("a range has 2 to {MOST_POINTS} values, not {count}"));
    }
    if parts.len() == 1 && count > MOST_UNCOUNTED {
        return Err(format!(
            "`{text}` is {count} whole numbers; say how many values you want, as in `{text}:7:log`"
        ));
    }
    let value = |index: usize| {
        let share = index as f64 / (count - 1.0).max(1.0);
        let between = |first: f64, last: f64| first * (1.0 - share) + last * share;
        let raw = if logarithmic {
            10f64.powf(between(first.log10(), last.log10()))
        } else {
            between(first, last)
        };
        // Twelve digits turn 9.999999999999999e-6 back into 1e-5.
        number(&format!("{raw:.11e}"))
    };
    (0..count as usize).map(value).collect()
}

impl std::str::FromStr for Axis {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let (name, ranges) =
            text.rsplit_once('=').ok_or_else(|| Error::Input("expected NAME=RANGE".into()))?;
        let values = ranges
            .split(',')
            .map(range)
            .collect::<Result<Vec<_>, _>>()
            .map_err(Error::Input)?
            .concat();
        Ok(Self { name: name.trim().to_owned(), values })
    }
}
