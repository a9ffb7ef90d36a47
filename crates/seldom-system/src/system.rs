//! A system as its file describes it.

use std::collections::BTreeSet;

use seldom_expr::{Error, Expr, Parameters, unknown};

use crate::structure::{Structure, names_in_series};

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
    /// The names that stand alone in a `series(..)` of some component's needs.
    pub(crate) needed_in_series: Vec<String>,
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

impl Component {
    /// Every expression that may hold a parameter.
    fn exprs(&self) -> impl Iterator<Item = &Expr> {
        let (Life::Distribution(life) | Life::Mission(life)) = &self.life;
        let pairs = [&self.standby, &self.needs, &self.hidden].into_iter().flatten();
        let optional = [&self.coverage, &self.recovery, &self.repair_needs].into_iter().flatten();
        [life, &self.count, &self.priority]
            .into_iter()
            .chain(pairs.flat_map(|(first, second)| [first, second]))
            .chain(optional)
            .chain(self.modes.iter().flat_map(|mode| mode.repair.iter().chain([&mode.share])))
            .chain(self.spreads.iter().map(|(_, chance)| chance))
    }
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
        let mut sizes: Vec<&Expr> = self.crews.iter().map(|crew| &crew.size).collect();
        sizes.extend(self.stocks.iter().map(|stock| &stock.size));
        sizes
            .extend(self.common_causes.iter().flat_map(|cause| &cause.fails).map(|(_, most)| most));
        for component in &self.components {
            sizes.extend([&component.count, &component.priority]);
            sizes.extend(component.standby.as_ref().map(|(active, _)| active));
            if let Life::Mission(failure) = &component.life {
                sizes.push(failure);
            }
        }
        self.parameters.used_by(sizes).into_iter().collect()
    }

    /// The parameters on which the system, or one of the expressions `also`, depends.
    pub fn used_parameters(&self, also: &[&Expr]) -> Vec<String> {
        let mut users = also.to_vec();
        users.extend(self.components.iter().flat_map(Component::exprs));
        users.extend(self.crews.iter().flat_map(|crew| crew.travel.iter().chain([&crew.size])));
        users.extend(self.stocks.iter().flat_map(|stock| [&stock.size, &stock.lead_time]));
        for cause in &self.common_causes {
            users.extend(cause.fails.iter().map(|(_, most)| most).chain([&cause.interval]));
        }
        users.extend(self.structure.conditions());
        self.parameters.used_by(users).into_iter().map(str::to_owned).collect()
    }

    /// What the file says that its author may not have meant.
    pub fn warnings(&self) -> Vec<String> {
        let mut in_series: BTreeSet<String> = self.needed_in_series.iter().cloned().collect();
        in_series.extend(self.structure.conditions().into_iter().flat_map(names_in_series));
        let values = self.parameters.evaluate().unwrap_or_default();
        let warning = |Component { name, count, .. }: &Component| {
            let units = values.count(count).ok().filter(|&units| units > 1)?;
            let written = Expr::name(name);
            Some(format!(
                "in `series(..)`, `{name}` holds while any one of its {units} units works; write \
                 `{written} >= {units}` if all are needed, or `{written} >= 1` if one is"
            ))
        };
        let named = self.components.iter().filter(|component| in_series.contains(&component.name));
        named.filter_map(warning).collect()
    }

    /// The components' names.
    pub fn component_names(&self) -> impl Iterator<Item = &str> + Clone {
        self.components.iter().map(|component| component.name.as_str())
    }
}
