//! The form of a system in which its parts show: what only its description can tell is apart, is apart.

use rustc_hash::{FxHashMap, FxHashSet};
use seldom_expr::{Error, Expr, Values};
use seldom_petri::{Firing, Net};

use crate::System;
use crate::structure::GraphAs;
use crate::system::{Component, Crew, Life};

/// Each unit on its own takes a few places, and a system has at most 200,000.
const MOST_UNITS: u32 = 50_000;

/// A net that behaves as [`System::net`] does, but falls into as many parts as it can.
///
/// A crew that is never short is gone from it, and units that wear and share nothing are components of
/// their own. A place or transition that has the same name in both nets means the same.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Separated {
    /// The net.
    pub net: Net,
    /// Each component, with the places whose tokens are its sound units.
    pub components: Vec<(String, Vec<String>)>,
    /// What makes components depend on one another, in words, each with a place of one of them.
    pub couplings: Vec<(String, String)>,
}

fn name_of(reference: &Expr) -> String {
    reference.names().concat()
}

fn is_general(law: &Expr) -> bool {
    Firing::Delay(law.clone(), Default::default()).rate().is_none()
}

impl System {
    /// The system as a net that is fit for solving by parts.
    pub fn separated(&self) -> Result<Separated, Error> {
        let values = self.parameters.evaluate()?;
        let ample = self.ample_crews(&values)?;
        let struck = self.common_causes.iter().flat_map(|cause| &cause.fails);
        let struck = struck.chain(self.components.iter().flat_map(|component| &component.spreads));
        let victims: FxHashSet<String> = struck.map(|(victim, _)| name_of(victim)).collect();
        let mut units = Self { components: Vec::new(), ..self.clone() };
        let mut owners = Vec::new();
        for (owner, component) in self.components.iter().enumerate() {
            let crew =
                component.crew.as_ref().and_then(|crew| ample.get(name_of(crew).as_str()).copied());
            let count = values.count(&component.count)?;
            let splits = (2..=MOST_UNITS).contains(&count)
                && !victims.contains(&component.name)
                && component.has_separate_clocks(crew, &values);
            for index in 1..=if splits { count } else { 1 } {
                let mut unit = component.clone();
                if splits {
                    unit.name = format!("{}#{index}", component.name);
                    unit.count = 1.into();
                    unit.standby = None;
                }
                units.push(unit, crew);
                owners.push(owner);
            }
        }
        let (net, places) = self.assemble(&units, &owners, GraphAs::Connectivity)?;
        let couplings = self
            .couplings(&ample, &values)
            .map(|(what, owner)| (what, places[owner][0].clone()))
            .collect();
        Ok(Separated {
            net,
            components: self.component_names().map(str::to_owned).zip(places).collect(),
            couplings,
        })
    }

    /// The crews that have a member for every unit that they serve.
    fn ample_crews(&self, values: &Values) -> Result<FxHashMap<&str, &Crew>, Error> {
        let mut served: FxHashMap<String, u64> = FxHashMap::default();
        for component in &self.components {
            if let Some(crew) = &component.crew {
                *served.entry(name_of(crew)).or_default() +=
                    u64::from(values.count(&component.count)?);
            }
        }
        let mut ample = FxHashMap::default();
        for crew in self.crews.iter().filter(|crew| served.contains_key(&crew.name)) {
            if u64::from(values.count(&crew.size)?) >= served[&crew.name].max(1) {
                ample.insert(crew.name.as_str(), crew);
            }
        }
        Ok(ample)
    }

    /// Adds a component. If its crew is `ample` it leaves that, and takes along only the travel time.
    fn push(&mut self, mut component: Component, ample: Option<&Crew>) {
        if let Some(crew) = ample {
            let name = format!("{}#{}", crew.name, component.name);
            component.crew = crew.travel.as_ref().map(|_| Expr::name(&name));
            let discipline = crate::system::Discipline::Random;
            let own = Crew {
                name,
                size: component.count.clone(),
                discipline,
                travel: crew.travel.clone(),
            };
            self.crews.extend(crew.travel.as_ref().map(|_| own));
        }
        self.components.push(component);
    }

    /// Each with the position of a component that it ties to others.
    fn couplings(
        &self,
        ample: &FxHashMap<&str, &Crew>,
        values: &Values,
    ) -> impl Iterator<Item = (String, usize)> {
        let positions: FxHashMap<&str, usize> = self.component_names().zip(0..).collect();
        let mut couplings = Vec::new();
        for (position, component) in self.components.iter().enumerate() {
            let crew = component
                .crew
                .as_ref()
                .map(name_of)
                .filter(|crew| !ample.contains_key(crew.as_str()));
            let is_dormant =
                component.needs.as_ref().is_some_and(|(_, share)| values.number(share) != Ok(1.0));
            let own = |applies: bool, key: &str| {
                applies.then(|| format!("the `{key}` of `{}`", component.name))
            };
            let ties = [
                crew.map(|crew| format!("the crew `{crew}`")),
                component.stock.as_ref().map(|stock| format!("the stock `{}`", name_of(stock))),
                own(!component.spreads.is_empty(), "spreads"),
                own(component.repair_needs.is_some(), "repair_needs"),
                own(is_dormant, "dormant"),
            ];
            couplings.extend(ties.into_iter().flatten().map(|what| (what, position)));
        }
        for cause in &self.common_causes {
            let victim =
                cause.fails.first().and_then(|(victim, _)| positions.get(name_of(victim).as_str()));
            couplings.extend(
                victim.map(|&position| (format!("the common cause `{}`", cause.name), position)),
            );
        }
        let mut seen = FxHashSet::default();
        couplings.into_iter().filter(move |(what, _)| seen.insert(what.clone()))
    }
}

impl Component {
    /// Whether its units have general delays, which cannot be counted, and share nothing with one another.
    fn has_separate_clocks(&self, ample: Option<&Crew>, values: &Values) -> bool {
        let Life::Distribution(life) = &self.life else { return false };
        let repairs = self.modes.iter().flat_map(|mode| &mode.repair);
        let mut laws = repairs.chain([life]).chain(ample.and_then(|crew| crew.travel.as_ref()));
        let is_hot = |(active, share): &(Expr, Expr)| {
            values.number(share) == Ok(1.0) && values.count(active).is_ok()
        };
        let shared = [&self.stock, &self.coverage, &self.repair_needs];
        laws.any(is_general)
            && (self.crew.is_none() || ample.is_some())
            && self.standby.as_ref().is_none_or(is_hot)
            && self.needs.as_ref().is_none_or(|(_, share)| values.number(share) == Ok(1.0))
            && shared.iter().all(|key| key.is_none())
            && self.hidden.is_none()
            && self.spreads.is_empty()
    }
}
