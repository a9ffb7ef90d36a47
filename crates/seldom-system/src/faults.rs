//! The way of a unit that has just failed: through coverage, its mode, detection and the wait for a
//! part, to the repair.

use seldom_expr::{Comparison, Error, Expr};
use seldom_petri::{Arc, Transition};

use crate::builder::{BOOKKEEPING, Builder, compare, minus};
use crate::system::Component;

/// Shares that are typed to nine digits still add up to 1.
const SHARE_ROUNDING: f64 = 1e-9;

/// The places of a stock: its parts, and where a replacement is ordered.
pub(crate) struct StockPlaces {
    pub parts: String,
    pub ordered: String,
}

/// Whether a failure is noticed, where its cause has settled that.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Detection {
    Seen,
    Unseen,
}

/// Where the failed units of one component are put.
pub(crate) struct Fault {
    /// For a unit whose detection is still to be drawn.
    pub entry: String,
    /// For each mode, the place of a unit whose failure is noticed, and of one whose failure is not.
    seen: Vec<String>,
    unseen: Vec<String>,
    /// Marked while a fault that was not covered keeps the whole system down.
    crashed: Option<String>,
}

impl Fault {
    /// `repairs` has, for each mode that is repaired, the place where a unit is handed in.
    pub fn new(
        builder: &mut Builder,
        component: &Component,
        repairs: Vec<Option<String>>,
        stock: Option<&StockPlaces>,
    ) -> Result<Self, Error> {
        let mut fault = Self { entry: String::new(), seen: vec![], unseen: vec![], crashed: None };
        let mut drawn = Vec::new();
        for (mode, repair) in component.modes.iter().zip(repairs) {
            let name = format!("{}.{}", component.name, mode.name);
            let seen = match repair {
                Some(repair) => held(builder, component, &name, repair, stock),
                None => builder.place(name.clone(), 0),
            };
            drawn.push(fault.detection(builder, component, &name, &seen)?);
            fault.seen.push(seen);
        }
        builder.add(fault.inspection(component));
        check_shares(builder, component)?;
        let by_mode = mode_choice(builder, component, &component.name, &drawn);
        fault.crashed = crash(builder, component)?;
        fault.entry = fault.coverage_choice(builder, component, &component.name, by_mode);
        Ok(fault)
    }

    /// A further entry, under `name`, for units whose detection is settled.
    pub fn entry_for(
        &self,
        builder: &mut Builder,
        component: &Component,
        name: &str,
        detection: Detection,
    ) -> String {
        let by_mode = match detection {
            _ if self.unseen.is_empty() => return self.entry.clone(),
            Detection::Seen => mode_choice(builder, component, name, &self.seen),
            Detection::Unseen => mode_choice(builder, component, name, &self.unseen),
        };
        self.coverage_choice(builder, component, name, by_mode)
    }

    /// The condition that a fault was not covered.
    pub fn is_uncovered(&self) -> Option<Expr> {
        self.crashed.as_ref().map(|crashed| compare(Expr::name(crashed), Comparison::Greater, 0))
    }

    fn detection(
        &mut self,
        builder: &mut Builder,
        component: &Component,
        name: &str,
        seen: &String,
    ) -> Result<String, Error> {
        let Some((share, _)) = &component.hidden else { return Ok(seen.clone()) };
        builder.values.probability(share)?;
        let unseen = builder.place(format!("{name}.hidden"), 0);
        let options = [
            ("seen", minus(1.into(), share.clone()), vec![seen]),
            ("unseen", share.clone(), vec![&unseen]),
        ];
        let choice = builder.choice(&format!("{name}.detection"), &options);
        self.unseen.push(unseen);
        Ok(choice)
    }

    fn inspection(&self, component: &Component) -> Option<Transition> {
        let (_, interval) = component.hidden.as_ref()?;
        let inspection =
            Transition::delayed(format!("{}.inspection", component.name), interval.clone());
        Some(self.unseen.iter().zip(&self.seen).fold(inspection, |inspection, (unseen, seen)| {
            let all = |place: &String| Arc::new(place, Expr::name(unseen));
            inspection.from(all(unseen)).to(all(seen))
        }))
    }

    fn coverage_choice(
        &self,
        builder: &mut Builder,
        component: &Component,
        name: &str,
        next: String,
    ) -> String {
        let (Some(coverage), Some(crashed)) = (&component.coverage, &self.crashed) else {
            return next;
        };
        let options = [
            ("covered", coverage.clone(), vec![&next]),
            ("missed", minus(1.into(), coverage.clone()), vec![&next, crashed]),
        ];
        builder.choice(&format!("{name}.coverage"), &options)
    }
}

/// The place where a unit waits for a part and for `repair_needs`, if it must, before `repair`.
fn held(
    builder: &mut Builder,
    component: &Component,
    name: &str,
    repair: String,
    stock: Option<&StockPlaces>,
) -> String {
    if stock.is_none() && component.repair_needs.is_none() {
        return repair;
    }
    let held = builder.place(format!("{name}.held"), 0);
    let release = Transition::immediate(format!("{name}.release"), Expr::name(&held), BOOKKEEPING);
    let release = stock.iter().fold(release.from(&held).to(&repair), |release, stock| {
        release.from(&stock.parts).to(&stock.ordered)
    });
    builder.add([release.when(component.repair_needs.clone())]);
    held
}

fn check_shares(builder: &Builder, component: &Component) -> Result<(), Error> {
    let shares = component.modes.iter().map(|mode| builder.values.probability(&mode.share));
    let total = shares.sum::<Result<f64, _>>()?;
    if (total - 1.0).abs() > SHARE_ROUNDING {
        let message = format!("the shares of the modes add up to {total}, not 1");
        return Err(component.modes[0].share.error(message));
    }
    Ok(())
}

fn mode_choice(
    builder: &mut Builder,
    component: &Component,
    name: &str,
    next: &[String],
) -> String {
    if let [only] = next {
        return only.clone();
    }
    let modes = component.modes.iter().zip(next);
    let options: Vec<_> =
        modes.map(|(mode, next)| (mode.name.as_str(), mode.share.clone(), vec![next])).collect();
    builder.choice(&format!("{name}.mode"), &options)
}

/// The place that is marked from a fault that is not covered until the recovery from it.
fn crash(builder: &mut Builder, component: &Component) -> Result<Option<String>, Error> {
    let Some(coverage) = &component.coverage else {
        let stray = component.recovery.as_ref();
        return stray.map_or(Ok(None), |stray| Err(stray.error("`recovery` needs a `coverage`")));
    };
    builder.values.probability(coverage)?;
    let crashed = builder.place(format!("{}.uncovered", component.name), 0);
    let merge = Transition::immediate(format!("{crashed}.again"), 1.into(), builder.priority());
    builder.add([merge.from(Arc::new(&crashed, 2)).to(&crashed)]);
    builder.add(component.recovery.clone().map(|law| {
        Transition::delayed(format!("{}.recovery", component.name), law).from(&crashed)
    }));
    Ok(Some(crashed))
}
