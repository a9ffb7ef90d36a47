//! A system as its file describes it.

use std::collections::BTreeSet;

use seldom_expr::{Error, Expr, Parameters, unknown};

use crate::structure::Structure;

/// Components, the means of repairing them, and the condition under which the whole works.
#[derive(Debug, Clone)]
pub struct System {
    /// Named constants.
    pub parameters: Parameters,
    pub(crate) components: Vec<Component>,
    pub(crate) crews: Vec<Crew>,
    pub(crate) stocks: Vec<Stock>,
    pub(crate) common_causes: Vec<CommonCause>,
    pub(crate) structure: Structure,
}

/// Some identical units. In an expression, the name stands for the number that work.
#[derive(Debug, Clone)]
pub(crate) struct Component {
    pub name: String,
    pub count: Expr,
    pub life: Life,
    /// How many are in use, and the spares' share of the failure rate.
    pub standby: Option<(Expr, Expr)>,
    /// What the units need in order to work, and their share of the failure rate without it.
    pub needs: Option<(Expr, Expr)>,
    pub modes: Vec<Mode>,
    /// Other components, each with the chance that a failure here takes one of its units too.
    pub spreads: Vec<(Expr, Expr)>,
    pub coverage: Option<Expr>,
    pub recovery: Option<Expr>,
    /// The share of failures that go unnoticed, and the time between inspections.
    pub hidden: Option<(Expr, Expr)>,
    pub crew: Option<Expr>,
    pub priority: Expr,
    pub stock: Option<Expr>,
    pub repair_needs: Option<Expr>,
}

#[derive(Debug, Clone)]
pub(crate) enum Life {
    Distribution(Expr),
    /// The probability of failing during the mission.
    Mission(Expr),
}

#[derive(Debug, Clone)]
pub(crate) struct Mode {
    pub name: String,
    pub share: Expr,
    pub repair: Option<Expr>,
}

#[derive(Debug, Clone)]
pub(crate) struct Crew {
    pub name: String,
    pub size: Expr,
    pub discipline: Discipline,
    pub travel: Option<Expr>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Discipline {
    Priority,
    Preemptive,
    FirstCome,
    Random,
    Shared,
}

#[derive(Debug, Clone)]
pub(crate) struct Stock {
    pub name: String,
    pub size: Expr,
    pub lead_time: Expr,
}

#[derive(Debug, Clone)]
pub(crate) struct CommonCause {
    pub name: String,
    pub interval: Expr,
    /// Components, each with the most units that are taken.
    pub fails: Vec<(Expr, Expr)>,
}

/// The position among `known` of what a located name refers to.
pub(crate) fn find<'k>(
    kind: &str,
    name: &Expr,
    known: impl Iterator<Item = &'k str> + Clone,
) -> Result<usize, Error> {
    let wanted = name.names().concat();
    known
        .clone()
        .position(|other| other == wanted)
        .ok_or_else(|| name.error(unknown(kind, &wanted, known)))
}

impl System {
    /// Whether the components have mission reliabilities, and not lifetimes.
    pub fn is_static(&self) -> bool {
        self.components.iter().all(|component| matches!(component.life, Life::Mission(_)))
    }

    /// Replaces the structure by a condition under which the system is down.
    pub fn set_down(&mut self, down: Expr) {
        self.structure = Structure::Down(down);
    }

    /// The parameters that decide the shape of [`net`](Self::net), which does not follow a later change to them.
    pub fn size_parameters(&self) -> Vec<&str> {
        let mut pending: Vec<&Expr> = self.crews.iter().map(|crew| &crew.size).collect();
        pending.extend(self.stocks.iter().map(|stock| &stock.size));
        pending
            .extend(self.common_causes.iter().flat_map(|cause| &cause.fails).map(|(_, most)| most));
        for component in &self.components {
            pending.extend([&component.count, &component.priority]);
            pending.extend(component.standby.as_ref().map(|(active, _)| active));
            if let Life::Mission(failure) = &component.life {
                pending.push(failure);
            }
        }
        let mut names = BTreeSet::new();
        while let Some(expr) = pending.pop() {
            for name in expr.names().into_iter().filter(|&name| names.insert(name)) {
                pending.extend(
                    self.parameters
                        .iter()
                        .find(|(known, _)| *known == name)
                        .and_then(|(_, value)| value),
                );
            }
        }
        names.into_iter().collect()
    }

    /// The components' names.
    pub fn component_names(&self) -> impl Iterator<Item = &str> + Clone {
        self.components.iter().map(|component| component.name.as_str())
    }
}
