//! The measures, in the one spelling that files, flags and output share.

mod binding;
mod degradation;
mod horizon;
mod long_run;
mod parse;
mod passage;
mod table;

pub(crate) use binding::on_a_net;
use seldom_expr::Expr;
use seldom_solve::Side;
#[cfg(feature = "cli")]
pub(crate) use table::MEASURES;
pub(crate) use table::{Definition, Meaning, Unit};
use table::{Slot, Target};

use crate::model::{Model, Written};

/// Something to evaluate, such as `unavailability` or `unreliability(8760)`.
#[derive(Debug, Clone, PartialEq)]
pub struct Measure {
    written: Written,
    pub(crate) definition: &'static Definition,
    arguments: Vec<Argument>,
    /// Whether the measure is the one that is defined, or one minus it.
    pub(crate) side: Side,
}

#[derive(Debug, Clone, PartialEq)]
enum Argument {
    Expr(Expr),
    Name(String),
    Measure(Box<Measure>),
}

impl Measure {
    /// One minus the measure, if that is a measure too.
    pub(crate) fn opposite(&self) -> Option<Self> {
        let side = if self.side == Side::Event { Side::Complement } else { Side::Event };
        self.definition.complement.map(|_| Self { side, ..self.clone() })
    }

    /// For a derivative: the measure and the parameter.
    pub(crate) fn as_derivative(&self) -> Option<(&Self, &str)> {
        match (&self.definition.meaning, &self.arguments[..]) {
            (Meaning::Derivative, [Argument::Measure(of), Argument::Name(by)]) => Some((of, by)),
            _ => None,
        }
    }

    /// The measure itself, or the one that it is a derivative of.
    pub(crate) fn underlying(&self) -> &Self {
        self.as_derivative().map_or(self, |(inner, _)| inner)
    }

    /// Whether the two differ in spelling only.
    pub(crate) fn means(&self, other: &Self) -> bool {
        (self.definition, &self.arguments, self.side)
            == (other.definition, &other.arguments, other.side)
    }

    /// The arguments that are expressions.
    pub(crate) fn exprs(&self) -> impl Iterator<Item = &Expr> {
        self.underlying().arguments.iter().filter_map(|argument| match argument {
            Argument::Expr(expr) => Some(expr),
            Argument::Name(_) | Argument::Measure(_) => None,
        })
    }

    pub(crate) fn has_horizon(&self) -> bool {
        let Self { definition, arguments, .. } = self.underlying();
        definition.arguments[..arguments.len()]
            .iter()
            .any(|slot| matches!(slot, Slot::Time | Slot::OptionalTime))
    }

    /// Whether `down` is its target.
    pub(crate) fn is_about_down(&self) -> bool {
        self.underlying().definition.target == Target::Down
    }

    pub(crate) fn reads_down(&self) -> bool {
        self.is_about_down() || self.exprs().any(|expr| expr.names().contains(&"down"))
    }
}

impl std::fmt::Display for Measure {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.written.text)
    }
}

impl Model {
    /// The measures given in the file, or else the usual one for its kind.
    pub fn measures(&self) -> Vec<Measure> {
        if self.measures.is_empty() {
            return self.body.usual_measure().into_iter().flat_map(str::parse).collect();
        }
        // Each was looked up when the file was loaded.
        self.measures.iter().cloned().flat_map(Measure::look_up).collect()
    }

    /// Replaces the measures that the file gives.
    pub fn set_measures(&mut self, measures: Vec<Measure>) {
        self.measures = measures.into_iter().map(|measure| measure.written).collect();
    }
}
