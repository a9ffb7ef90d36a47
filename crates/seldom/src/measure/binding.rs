//! Binds a measure's arguments to a model, which gives the question for an engine.

use seldom_core::{Event, Quantity};
use seldom_exact::Query;
use seldom_expr::{Expr, Formula, Values};
use seldom_petri::{CompiledNet, Net};
use seldom_rare::degradation::{self, Process, Renewal};

use super::table::{Definition, MEASURES, Meaning};
use super::{Argument, Measure};
use crate::error::Failure;

/// The forms of the measures whose meaning passes `test`, as a list in words.
fn forms(test: fn(&Meaning) -> bool, form: fn(&Definition, &str) -> String) -> String {
    let chosen = MEASURES.iter().filter(|definition| test(&definition.meaning));
    let forms: Vec<String> =
        chosen.flat_map(|d| d.names().map(move |name| form(d, name))).collect();
    forms.join(", ")
}

pub(crate) fn on_a_net(meaning: &Meaning) -> bool {
    matches!(meaning, Meaning::Direct { on_net: Some(_), .. })
}

impl Measure {
    /// The question to a net, which is `compiled` from `net`.
    pub(crate) fn on_net(&self, net: &Net, compiled: &CompiledNet) -> Result<Query, Failure> {
        let Meaning::Direct { on_net: Some(question), .. } = self.definition.meaning else {
            let known = forms(on_a_net, Definition::form);
            return Err(Failure::input(format!(
                "this kind of model has no such measure; it has {known}"
            )));
        };
        let mut query = question(&NetArguments { measure: self, net, compiled })?;
        query.side = self.side;
        Ok(query)
    }

    pub(crate) fn on_process(&self, process: &Process) -> Result<degradation::Measure, Failure> {
        let Meaning::Direct { on_process: Some(question), .. } = self.definition.meaning else {
            let has_it =
                |meaning: &Meaning| matches!(meaning, Meaning::Direct { on_process: Some(_), .. });
            let known = forms(has_it, Definition::form);
            return Err(Failure::input(format!("a degradation process has {known}")));
        };
        question(&ProcessArguments { measure: self, process })
    }

    /// A static model has one probability, under any of its names.
    pub(crate) fn check_static(&self) -> Result<(), Failure> {
        match self.definition.meaning {
            Meaning::Direct { is_static: true, .. } if self.arguments.is_empty() => Ok(()),
            Meaning::Direct { .. } => {
                let has_it =
                    |meaning: &Meaning| matches!(meaning, Meaning::Direct { is_static: true, .. });
                let known = forms(has_it, |_, name| format!("`{name}`"));
                Err(Failure::input(format!(
                    "this model has no time in it, so its measures are {known}"
                )))
            }
            Meaning::Derivative => Err(Failure::Declined(
                "a derivative of a static model needs the exact method".into(),
            )),
        }
    }

    fn expr(&self, position: usize) -> Result<&Expr, Failure> {
        let name = self.definition.name;
        let missing = || Failure::input(format!("this model needs a time, as in `{name}(8760)`"));
        self.exprs().nth(position).ok_or_else(missing)
    }

    /// The first argument, as a time.
    fn time(&self, values: &Values) -> Result<f64, Failure> {
        let expr = self.expr(0)?;
        match values.number(expr)? {
            time if time >= 0.0 => Ok(time + 0.0),
            time => Err(expr.error(format!("the time cannot be negative, but is {time}")).into()),
        }
    }
}

/// A measure's arguments, by position, in the terms of a net.
pub(crate) struct NetArguments<'a> {
    measure: &'a Measure,
    net: &'a Net,
    compiled: &'a CompiledNet,
}

impl NetArguments<'_> {
    pub(super) fn time(&self) -> Result<f64, Failure> {
        self.measure.time(self.compiled.values())
    }

    pub(super) fn share(&self, position: usize) -> Result<f64, Failure> {
        Ok(self.compiled.values().probability(self.measure.expr(position)?)?)
    }

    pub(super) fn reward(&self, position: usize) -> Result<Formula, Failure> {
        Ok(self.compiled.formula(self.measure.expr(position)?)?)
    }

    pub(super) fn condition(&self, position: usize) -> Result<Formula, Failure> {
        self.reward(position).map(Formula::truth)
    }

    pub(super) fn transition(&self, position: usize) -> Result<Event, Failure> {
        match self.measure.arguments.get(position) {
            Some(Argument::Name(name)) => Ok(self.compiled.event(name)?),
            _ => Err(Failure::input("expected the name of a transition")),
        }
    }

    /// The `quantity` of the net's `down`.
    pub(super) fn of_down(&self, quantity: Quantity) -> Result<Query, Failure> {
        let advice = "this measure needs to know when the system is down; give `down` or `--down`";
        let down = self.net.down.as_ref().ok_or_else(|| Failure::input(advice))?;
        Query::condition(self.compiled, quantity, down)
    }
}

/// A measure's arguments, in the terms of a degradation process.
pub(crate) struct ProcessArguments<'a> {
    measure: &'a Measure,
    process: &'a Process,
}

impl ProcessArguments<'_> {
    pub(super) fn time(&self) -> Result<f64, Failure> {
        self.measure.time(&self.process.values)
    }

    pub(super) fn renewal(&self) -> Result<Renewal, Failure> {
        let advice = "this measure needs the repairs too; write [process] in place of [critical]";
        let renewal = self.process.renewal.ok_or_else(|| Failure::input(advice))?;
        if !(renewal.full_repair + renewal.preventive_repair + renewal.wear_from_new).is_finite() {
            return Err(Failure::input(
                "a stage or a repair has an infinite mean, and so has a cycle",
            ));
        }
        Ok(renewal)
    }
}
