//! Assembles a system's net, from the repairs backwards to the failures.

use rustc_hash::FxHashMap;
use seldom_expr::{Error, Expr, Node, Operator};
use seldom_petri::{Arc, Firing, Net, Transition};

use crate::System;
use crate::builder::{Builder, Stage, minus, sum, times};
use crate::crews::{Job, serve};
use crate::faults::{Detection, Fault, StockPlaces};
use crate::structure::GraphAs;
use crate::system::{CommonCause, Component, Life, find};

/// This hazard leaves no chance of surviving that floating point could show.
const LARGEST_HAZARD: f64 = 700.0;

struct Compiler<'s> {
    system: &'s System,
    builder: Builder,
    /// Each component's position, by its name.
    numbers: FxHashMap<&'s str, usize>,
    /// For each component: its units, the stage that the sound ones are in, and where the failed go.
    counts: Vec<u32>,
    lives: Vec<Stage>,
    faults: Vec<Fault>,
}

impl System {
    /// The system as a net. Each component's name is defined as its number of working units.
    /// A static system becomes one with no repair, whose mission lasts one unit of time.
    pub fn net(&self) -> Result<Net, Error> {
        let owners: Vec<usize> = (0..self.components.len()).collect();
        Ok(self.assemble(self, &owners, GraphAs::Cuts)?.0)
    }

    /// The net of `units`, each of whose components is some of the units of the one of ours that `owners`
    /// names. With it come the places of each of our components' sound units.
    pub(crate) fn assemble(
        &self,
        units: &Self,
        owners: &[usize],
        graph: GraphAs,
    ) -> Result<(Net, Vec<Vec<String>>), Error> {
        let Compiler { mut builder, lives, faults, .. } = Compiler::run(units)?;
        let mut places = vec![Vec::new(); self.components.len()];
        lives.into_iter().zip(owners).for_each(|(life, &owner)| places[owner].extend(life.slots));
        let sound: Vec<Expr> =
            places.iter().map(|places| sum(places.iter().map(Expr::name))).collect();
        let mut net = builder.finish();
        net.definitions = crate::needs::definitions(&self.components, &sound, &builder.values)?;
        let down = self.structure.down(&self.components, graph)?;
        let uncovered = faults.iter().filter_map(Fault::is_uncovered);
        net.down = Expr::join_all(Operator::Or, [down].into_iter().chain(uncovered));
        Ok((net, places))
    }
}

fn about(component: &Component) -> impl Fn(Error) -> Error + '_ {
    |error| error.within(format!("component `{}`", component.name))
}

impl<'s> Compiler<'s> {
    fn run(system: &'s System) -> Result<Self, Error> {
        let mut net = Net::default();
        net.parameters = system.parameters.clone();
        let mut compiler = Compiler {
            system,
            builder: Builder::new(net)?,
            numbers: system.component_names().zip(0..).collect(),
            counts: Vec::new(),
            lives: Vec::new(),
            faults: Vec::new(),
        };
        for component in &system.components {
            compiler.add_life(component).map_err(about(component))?;
        }
        let stocks = compiler.stocks()?;
        for (component, repairs) in system.components.iter().zip(compiler.repairs()?) {
            compiler.add_fault(component, repairs, &stocks).map_err(about(component))?;
        }
        for (index, component) in system.components.iter().enumerate() {
            compiler.add_failures(index).map_err(about(component))?;
        }
        system.common_causes.iter().try_for_each(|cause| compiler.add_common_cause(cause))?;
        Ok(compiler)
    }

    fn add_life(&mut self, component: &Component) -> Result<(), Error> {
        let law = match &component.life {
            Life::Distribution(law) => law.clone(),
            Life::Mission(failure) => {
                let hazard =
                    (-(-self.builder.values.probability(failure)?).ln_1p()).min(LARGEST_HAZARD);
                Node::Call(
                    "exponential".to_owned(),
                    vec![seldom_expr::Argument {
                        name: Some("rate".to_owned()),
                        value: hazard.abs().into(),
                    }],
                )
                .into()
            }
        };
        let count = self.builder.values.count(&component.count)?;
        self.lives.push(self.builder.stage(
            &format!("{}.up", component.name),
            &law,
            count,
            true,
        )?);
        self.counts.push(count);
        Ok(())
    }

    fn stocks(&mut self) -> Result<Vec<StockPlaces>, Error> {
        let add = |stock: &crate::system::Stock| {
            let size = self.builder.values.count(&stock.size)?;
            if size == 0 {
                return Err(stock.size.error(
                    "a stock needs at least one part; with none, add the lead time to the repair",
                ));
            }
            let parts = self.builder.place(format!("{}.parts", stock.name), size);
            let ordered = self
                .builder
                .delay(&format!("{}.ordered", stock.name), &stock.lead_time, size, &[&parts])?
                .entry;
            Ok(StockPlaces { parts, ordered })
        };
        self.system.stocks.iter().map(add).collect()
    }

    /// For each component and mode, the place where a unit is handed in for repair, if it is repaired.
    fn repairs(&mut self) -> Result<Vec<Vec<Option<String>>>, Error> {
        let System { components, crews, .. } = self.system;
        let mut entries: Vec<_> =
            components.iter().map(|component| vec![None; component.modes.len()]).collect();
        // Each crew's jobs, with the component and mode of each; the last entry is for those with no crew.
        let mut by_crew: Vec<_> = (0..=crews.len()).map(|_| (Vec::new(), Vec::new())).collect();
        for (index, component) in components.iter().enumerate() {
            let crew = component
                .crew
                .as_ref()
                .map(|name| find("crew", name, crews.iter().map(|crew| crew.name.as_str())));
            let (jobs, owners) = &mut by_crew[crew.transpose()?.unwrap_or(crews.len())];
            for (number, mode) in component.modes.iter().enumerate() {
                let Some(law) = mode.repair.clone() else { continue };
                let name = format!("{}.{}", component.name, mode.name);
                let priority = self.builder.values.count(&component.priority)?;
                jobs.push(Job {
                    name,
                    law,
                    units: self.counts[index],
                    priority,
                    done: self.lives[index].entry.clone(),
                });
                owners.push((index, number));
            }
        }
        for (crew, (jobs, owners)) in
            by_crew.into_iter().enumerate().filter(|(_, (jobs, _))| !jobs.is_empty())
        {
            for ((index, mode), entry) in
                owners.into_iter().zip(serve(&mut self.builder, crews.get(crew), &jobs)?)
            {
                entries[index][mode] = Some(entry);
            }
        }
        Ok(entries)
    }

    fn add_fault(
        &mut self,
        component: &Component,
        repairs: Vec<Option<String>>,
        stocks: &[StockPlaces],
    ) -> Result<(), Error> {
        let known = self.system.stocks.iter().map(|stock| stock.name.as_str());
        let stock = component.stock.as_ref().map(|name| find("stock", name, known)).transpose()?;
        let stock = stock.map(|number| &stocks[number]);
        self.faults.push(Fault::new(&mut self.builder, component, repairs, stock)?);
        Ok(())
    }

    fn number_of(&self, component: &Expr) -> Result<usize, Error> {
        let known = self.numbers.get(component.names().concat().as_str());
        known
            .map_or_else(|| find("component", component, self.system.component_names()), |&n| Ok(n))
    }

    /// Immediate transitions that take a token from `trigger`, and move one sound unit of `victim`,
    /// at random, to `fault`.
    fn strikes(
        &self,
        trigger: &String,
        victim: &Expr,
        weight: &Expr,
        priority: u32,
        fault: &String,
    ) -> Result<Vec<Transition>, Error> {
        let index = self.number_of(victim)?;
        let component = &self.system.components[index];
        let life = &self.lives[index];
        if life.rate.is_none() && self.running(index)?.is_some() {
            return Err(victim.error(format!(
                "`{}` ages and can pause, so nothing else may make it fail",
                component.name
            )));
        }
        let strike = |slot: &String| {
            let weight =
                times(weight.clone(), Expr::name(slot)).join(Operator::Divide, life.count());
            Transition::immediate(format!("{trigger}.{slot}"), weight, priority)
                .from(trigger)
                .from(slot)
                .to(fault)
        };
        Ok(life.slots.iter().map(strike).collect())
    }

    /// How many units' worth of wear goes on, if that is not simply all the sound ones.
    fn running(&self, index: usize) -> Result<Option<Expr>, Error> {
        let component = &self.system.components[index];
        let life = &self.lives[index];
        let is_slowed = |share: &Expr| match self.builder.values.probability(share)? {
            1.0 if share.names().is_empty() || life.rate.is_none() => Ok(false),
            value if value == 0.0 || life.rate.is_some() => Ok(true),
            _ => Err(share.error("a life that is not exponential can only pause (0) or go on (1)")),
        };
        let mut running = None;
        if let Some((active, share)) = &component.standby
            && is_slowed(share)?
        {
            let in_use =
                Expr::call("min", [life.count(), self.builder.values.count(active)?.into()]);
            running =
                Some(sum([in_use.clone(), times(share.clone(), minus(life.count(), in_use))]));
        }
        if let Some((needs, share)) = &component.needs
            && is_slowed(share)?
        {
            running = Some(times(
                running.unwrap_or_else(|| life.count()),
                Expr::call("if", [needs.clone(), 1.into(), share.clone()]),
            ));
        }
        Ok(running)
    }

    fn add_failures(&mut self, index: usize) -> Result<(), Error> {
        let component = &self.system.components[index];
        let mut outputs = vec![self.faults[index].entry.clone()];
        for (victim, chance) in &component.spreads {
            self.builder.values.probability(chance)?;
            let trigger = self
                .builder
                .place(format!("{}.spread.{}", component.name, victim.names().concat()), 0);
            let priority = self.builder.priority();
            let struck = self.number_of(victim)?;
            let fault = &self.faults[struck].entry;
            let strikes = self.strikes(&trigger, victim, chance, priority, fault)?;
            let sound = self.lives[struck].count();
            let spared = Expr::call("if", [sound, minus(1.into(), chance.clone()), 1.into()]);
            self.builder.add(strikes.into_iter().chain([
                Transition::immediate(format!("{trigger}.none"), spared, priority).from(&trigger),
            ]));
            outputs.push(trigger);
        }
        let failures =
            self.lives[index].endings(&format!("{}.fail", component.name), self.running(index)?);
        self.builder.add(
            failures
                .into_iter()
                .map(|failure| outputs.iter().fold(failure.failure(true), Transition::to)),
        );
        Ok(())
    }

    /// A common cause is one event, so one draw decides whether it is noticed. Each victim's
    /// failure stays hidden if the draw falls below its own share.
    fn add_common_cause(&mut self, cause: &CommonCause) -> Result<(), Error> {
        let event = match Firing::Delay(cause.interval.clone(), Default::default()).rate() {
            Some(rate) => Transition::exponential(&cause.name, rate),
            None => Transition::delayed(&cause.name, cause.interval.clone()),
        };
        let mut victims = Vec::new();
        for (victim, most) in &cause.fails {
            let hidden = &self.system.components[self.number_of(victim)?].hidden;
            let unseen = hidden.as_ref().map(|(share, _)| {
                Ok((share, self.trigger(cause, victim, most, Detection::Unseen)?))
            });
            let unseen = unseen.transpose()?;
            victims.push((self.trigger(cause, victim, most, Detection::Seen)?, unseen));
        }
        let shares = self.ascending(victims.iter().flat_map(|v| &v.1).map(|(share, _)| *share))?;
        let hit = |transition: Transition, hidden: &[&Expr]| {
            victims.iter().fold(transition, |transition, (seen, unseen)| {
                let unseen = unseen.as_ref().filter(|(share, _)| hidden.contains(share));
                transition.to(unseen.map_or(seen, |(_, unseen)| unseen).clone())
            })
        };
        if shares.is_empty() {
            self.builder.add([hit(event.failure(true), &[])]);
            return Ok(());
        }
        let draw = self.builder.place(format!("{}.detection", cause.name), 0);
        let priority = self.builder.priority();
        for band in 0..=shares.len() {
            let upper = shares.get(band).map_or(1.into(), |&share| share.clone());
            let width =
                shares[..band].last().map_or(upper.clone(), |&low| minus(upper, low.clone()));
            let outcome = match band == shares.len() {
                true => format!("{draw}.seen"),
                false => format!("{draw}.unseen{}", band + 1),
            };
            let branch = Transition::immediate(outcome, width, priority).from(&draw);
            self.builder.add([hit(branch, &shares[band..])]);
        }
        self.builder.add([event.failure(true).to(&draw)]);
        Ok(())
    }

    /// The different ones among `shares`, from the least.
    fn ascending<'e>(
        &self,
        shares: impl Iterator<Item = &'e Expr>,
    ) -> Result<Vec<&'e Expr>, Error> {
        let mut valued: Vec<(f64, &Expr)> = Vec::new();
        for share in shares {
            if valued.iter().all(|(_, known)| *known != share) {
                valued.push((self.builder.values.probability(share)?, share));
            }
        }
        valued.sort_by(|a, b| a.0.total_cmp(&b.0));
        Ok(valued.into_iter().map(|(_, share)| share).collect())
    }

    /// The arc along which `cause` fails up to `most` units of `victim`.
    fn trigger(
        &mut self,
        cause: &CommonCause,
        victim: &Expr,
        most: &Expr,
        detection: Detection,
    ) -> Result<Arc, Error> {
        let index = self.number_of(victim)?;
        let component = &self.system.components[index];
        let suffix = if detection == Detection::Unseen { ".unseen" } else { "" };
        let trigger = self.builder.place(format!("{}.{}{suffix}", cause.name, component.name), 0);
        let fault = self.faults[index].entry_for(&mut self.builder, component, &trigger, detection);
        let priority = self.builder.priority();
        self.builder.add(self.strikes(&trigger, victim, &1.into(), priority, &fault)?);
        let most = self.builder.values.count(most)?;
        Ok(Arc::new(trigger, Expr::call("min", [self.lives[index].count(), most.into()])))
    }
}
