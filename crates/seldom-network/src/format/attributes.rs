//! Finds a failure probability among the columns or attributes of a node or link.

use seldom_expr::{Error, Span};

use super::number::{self, is_ambiguous};

/// What a column or attribute holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Meaning {
    Failure,
    Success,
    TimeToFailure,
    TimeToRepair,
    /// It sounds like a failure probability, but might be its complement or a rate.
    Unclear,
}

/// The letters and digits of a name, in lower case and without any unit in brackets.
pub(super) fn normalized(name: &str) -> String {
    let name = name.split(['(', '[']).next().unwrap_or(name);
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

pub(super) fn meaning(name: &str) -> Option<Meaning> {
    let name = normalized(name);
    let name = ["link", "edge", "node"]
        .iter()
        .find_map(|prefix| name.strip_prefix(prefix))
        .unwrap_or(&name);
    Some(match name {
        "failure"
        | "failureprobability"
        | "failureprob"
        | "failprob"
        | "probabilityoffailure"
        | "pfail"
        | "pfailure"
        | "unreliability"
        | "unavailability"
        | "q" => Meaning::Failure,
        "reliability" | "availability" => Meaning::Success,
        "mttf" | "mtbf" => Meaning::TimeToFailure,
        "mttr" => Meaning::TimeToRepair,
        "p" | "prob" | "probability" => Meaning::Unclear,
        _ if ["fail", "reliab", "avail"].iter().any(|part| name.contains(part)) => Meaning::Unclear,
        _ => return None,
    })
}

/// One cell or attribute.
pub(super) struct Attribute<'a> {
    pub name: &'a str,
    pub meaning: Meaning,
    pub text: &'a str,
    pub span: Span,
}

impl<'a> Attribute<'a> {
    pub fn new(name: &'a str, text: &'a str, span: Span) -> Option<Self> {
        Some(Self { name, meaning: meaning(name)?, text, span })
    }

    fn error(&self, cause: &str) -> Error {
        Error::at(self.span.clone(), format!("`{}` is `{}`, {cause}", self.name, self.text.trim()))
    }

    /// What stands in brackets after the name, in lower case.
    fn unit(&self) -> Option<String> {
        let unit = self.name.split(['(', '[', ']', ')']).nth(1)?.trim().to_lowercase();
        Some(unit).filter(|unit| !unit.is_empty())
    }

    /// Refuses a time such as `8.760`, for a file in which the comma may be the decimal mark.
    pub fn check_point(&self) -> Result<(), Error> {
        if self.is_time() && is_ambiguous(self.text, '.') {
            return Err(self.error(
                "where the point could mark thousands or decimals; leave it out or use a comma",
            ));
        }
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.text.trim().is_empty()
    }

    pub fn is_time(&self) -> bool {
        matches!(self.meaning, Meaning::TimeToFailure | Meaning::TimeToRepair)
    }

    /// The text without any % sign, and whether it is a percentage.
    fn digits(&self) -> (&str, bool) {
        let text = number::trimmed(self.text);
        let in_percent = text.ends_with('%')
            || self.name.contains('%')
            || self.unit().is_some_and(|unit| unit == "percent");
        (text.trim_end_matches('%').trim_end(), in_percent)
    }

    /// One minus the probability.
    fn complement(&self) -> Result<f64, Error> {
        let value = self.number()?;
        let (digits, in_percent) = self.digits();
        let plain = number::plain(digits);
        let (mantissa, exponent) = plain.split_once(['e', 'E']).unwrap_or((&plain, "0"));
        let exponent = exponent.parse().unwrap_or(0_i64) - if in_percent { 2 } else { 0 };
        let exact = seldom_input::text::complement(&format!("{mantissa}e{exponent}"));
        Ok(exact.unwrap_or(1.0 - value))
    }

    /// The number, allowing a decimal comma, marks of thousands and a percentage.
    fn number(&self) -> Result<f64, Error> {
        let (digits, in_percent) = self.digits();
        let is_time = self.is_time();
        let is_scale = |unit: &String| {
            ["ppm", "ppb", "fit", "/", "per ", "e-", "10^", "‰", "nines"]
                .iter()
                .any(|mark| unit.contains(mark))
        };
        if let Some(unit) = self.unit().filter(|unit| !is_time && is_scale(unit)) {
            return Err(
                self.error(&format!("in `{unit}`; give a plain probability or a percentage"))
            );
        }
        if is_time && is_ambiguous(digits, ',') {
            return Err(self.error(
                "where the comma could mark thousands or decimals; leave it out or use a point",
            ));
        }
        let value = number::parse(digits).ok_or_else(|| self.error("which is not a number"))?
            / if in_percent { 100.0 } else { 1.0 };
        match value {
            0.0..=1.0 => Ok(value),
            0.0.. if is_time => Ok(value),
            _ if is_time => Err(self.error("which is negative")),
            _ => Err(self.error("which is outside [0, 1]; a percentage needs its % sign")),
        }
    }
}

fn hours_in(unit: &str) -> Option<f64> {
    Some(match unit.trim_start_matches("in ").trim_end_matches('.') {
        "s" | "sec" | "second" | "seconds" => 1.0 / 3600.0,
        "min" | "mins" | "minute" | "minutes" => 1.0 / 60.0,
        "h" | "hr" | "hrs" | "hour" | "hours" => 1.0,
        "d" | "day" | "days" => 24.0,
        "week" | "weeks" => 168.0,
        "a" | "y" | "yr" | "yrs" | "year" | "years" => 8760.0,
        _ => return None,
    })
}

/// The long-run share of time in repair.
fn share_in_repair(life: &Attribute<'_>, repair: &Attribute<'_>) -> Result<f64, Error> {
    let units = [life, repair].map(Attribute::unit);
    let scale = match units.each_ref().map(|unit| unit.as_deref().map(hours_in)) {
        _ if units[0] == units[1] => 1.0,
        [Some(Some(of_life)), Some(Some(of_repair))] => of_life / of_repair,
        [Some(Some(1.0)), None] | [None, Some(Some(1.0))] => 1.0,
        _ => {
            return Err(life.error(&format!(
                "but its unit may not be that of `{}`; give both in hours",
                repair.name
            )));
        }
    };
    match (life.number()? * scale, repair.number()?) {
        (0.0, _) => Err(life.error("but it must be positive")),
        (up, down) => Ok(down / (up + down)),
    }
}

/// An element's own attributes, and the defaults for what they lack. If they give a probability by
/// themselves, no default is wanted: it could win over them, or contradict them.
pub(super) fn with_defaults<'a>(
    mut own: Vec<Attribute<'a>>,
    mut defaults: Vec<Attribute<'a>>,
) -> Vec<Attribute<'a>> {
    let has = |meaning| own.iter().any(|given| given.meaning == meaning && !given.is_empty());
    let is_complete = has(Meaning::Failure)
        || has(Meaning::Success)
        || has(Meaning::TimeToFailure) && has(Meaning::TimeToRepair);
    defaults.retain(|default| !is_complete && !has(default.meaning));
    own.append(&mut defaults);
    own
}

/// The failure probability that the attributes give, if any. Empty ones are passed over.
pub(super) fn failure(attributes: &[Attribute<'_>]) -> Result<Option<f64>, Error> {
    let attributes: Vec<_> = attributes.iter().filter(|attribute| !attribute.is_empty()).collect();
    let with =
        |meaning: Meaning| attributes.iter().filter(move |attribute| attribute.meaning == meaning);
    let mut readings = Vec::new();
    for attribute in with(Meaning::Failure).chain(with(Meaning::Success)) {
        let is_success = attribute.meaning == Meaning::Success;
        readings.push((
            if is_success { attribute.complement()? } else { attribute.number()? },
            attribute,
        ));
    }
    match (with(Meaning::TimeToFailure).next(), with(Meaning::TimeToRepair).next()) {
        (Some(life), Some(repair)) => match (share_in_repair(life, repair), readings.first()) {
            (share, None) => readings.push((share?, life)),
            // The stated probability wins, and may have been rounded.
            (Ok(share), Some(&(value, first))) if share.max(value) > 2.0 * share.min(value) => {
                return Err(first
                    .error(&format!("which contradicts `{}` and `{}`", life.name, repair.name)));
            }
            _ => {}
        },
        _ if !readings.is_empty() => {}
        (Some(alone), None) | (None, Some(alone)) => {
            return Err(alone.error("but both `mttf` and `mttr` are needed"));
        }
        (None, None) => {}
    }
    let Some(&(value, first)) = readings.first() else {
        let advice = "and it is not clear that this is a probability of failure; name it `failure` or `reliability`, or remove it";
        return with(Meaning::Unclear)
            .next()
            .map_or(Ok(None), |unclear| Err(unclear.error(advice)));
    };
    match readings.iter().find(|(other, _)| (other - value).abs() > 0.01 * value + 1e-12) {
        Some((_, other)) => Err(other.error(&format!("which contradicts `{}`", first.name))),
        None => Ok(Some(value)),
    }
}
