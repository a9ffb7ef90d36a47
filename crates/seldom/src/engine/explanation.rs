//! Why a model fails.

use seldom_structure::formula::{self, Limit};
use serde::{Deserialize, Serialize, Serializer};

use crate::error::Failure;

/// As many cuts as a reader takes in.
pub(super) const MOST_CUTS: usize = 10;

/// Why a model fails. A network's has none of the optional fields.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Explanation {
    /// The likeliest minimal cuts.
    pub cuts: Vec<MinimalCut>,
    /// Each component that may fail, most critical first.
    pub importance: Vec<ComponentImportance>,
    /// False if the importances come from sampling.
    pub exact: bool,
    /// The measure that is the chance of being down which it explains.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub of: Option<String>,
    /// The number of all minimal cuts.
    #[serde(default, skip_serializing_if = "Option::is_none", serialize_with = "whole_if_it_fits")]
    pub cut_count: Option<f64>,
}

/// Components whose failure takes the system down.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct MinimalCut {
    /// Their names; or for one with several units, or a place, a condition such as `disk <= 16`.
    pub components: Vec<String>,
    /// The probability that all of them are failed.
    pub probability: f64,
    /// That, given that the system is down.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub share: Option<f64>,
}

/// How much one component matters.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ComponentImportance {
    /// Its name.
    pub component: String,
    /// The chance of being down with it failed, less that with it working.
    pub birnbaum: f64,
    /// Given that the system is down, the chance that repairing this component mends it.
    pub criticality: f64,
    /// The share of the cuts with it in the summed probabilities of all minimal cuts.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fussell_vesely: Option<f64>,
    /// The chance of being down with it failed, over the chance as it is.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub risk_achievement_worth: Option<f64>,
    /// The chance of being down as it is, over that with it working. In JSON, infinity is `null`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub risk_reduction_worth: Option<f64>,
}

fn whole_if_it_fits<S: Serializer>(count: &Option<f64>, serializer: S) -> Result<S::Ok, S::Error> {
    match *count {
        Some(count) if count < u64::MAX as f64 => serializer.serialize_u64(count as u64),
        other => other.serialize(serializer),
    }
}

/// What a variable of an explanation stands for.
pub(super) enum Named {
    /// Its value is the number of working units.
    Component {
        name: String,
        units: u32,
    },
    /// It is 1 if something has happened.
    Flag(String),
    Place(String),
}

impl Named {
    fn into_name(self) -> String {
        let (Self::Component { name, .. } | Self::Flag(name) | Self::Place(name)) = self;
        name
    }

    fn within(self, limit: Limit) -> String {
        match (&self, limit) {
            (Self::Component { units: 1, .. }, Limit::AtMost(0))
            | (Self::Flag(_), Limit::AtLeast(1)) => self.into_name(),
            (_, Limit::AtMost(0)) => format!("{} == 0", self.into_name()),
            (_, Limit::AtMost(most)) => format!("{} <= {most}", self.into_name()),
            (_, Limit::AtLeast(least)) => format!("{} >= {least}", self.into_name()),
        }
    }
}

impl Explanation {
    pub(super) fn new(
        found: formula::Explanation,
        of: String,
        name: impl Fn(usize) -> Named,
    ) -> Result<Self, Failure> {
        if found.chance < seldom_exact::SMALLEST {
            return Err(Failure::Declined(format!("`{of}` is zero, or all but")));
        }
        let cut = |cut: formula::MinimalCut| MinimalCut {
            components: cut
                .members
                .into_iter()
                .map(|(variable, limit)| name(variable).within(limit))
                .collect(),
            probability: cut.chance,
            share: Some(cut.chance / found.chance),
        };
        let entry = |entry: formula::Importance| ComponentImportance {
            component: name(entry.variable).into_name(),
            birnbaum: entry.birnbaum,
            criticality: entry.criticality,
            fussell_vesely: entry.fussell_vesely,
            risk_achievement_worth: Some(entry.achievement_worth),
            risk_reduction_worth: Some(entry.reduction_worth),
        };
        let mut importance: Vec<_> = found.importance.into_iter().map(entry).collect();
        importance.sort_by(|a, b| b.criticality.total_cmp(&a.criticality));
        let cuts = found.cuts.into_iter().map(cut).collect();
        Ok(Self { cuts, importance, exact: true, of: Some(of), cut_count: Some(found.cut_count) })
    }
}
