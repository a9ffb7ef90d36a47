//! Assembles a system's net, from the repairs backwards to the failures.

use seldom_expr::{Error, Expr, Node, Operator};
use seldom_petri::{Arc, Net, Transition};

use crate::System;
use crate::builder::{BOOKKEEPING, Builder, Stage, minus, sum, times};
use crate::crews::{Job, serve};
use crate::system::{Component, Life, find};

struct Compiler<'s> {
    system: &'s System,
    builder: Builder,
    /// For each component, its units, and the stage that the sound ones are in.
    counts: Vec<u32>,
    lives: Vec<Stage>,
    /// The places of faults that were not covered.
    uncovered: Vec<Expr>,
}

impl System {
    /// The system as a net. Each component's name is defined as its number of working units.
    /// A static system becomes one with no repair, whose mission lasts one unit of time.
    pub fn net(&self) -> Result<Net, Error> {
        let mut net = Net::default();
        net.parameters = self.parameters.clone();
        let mut compiler = Compiler {
            system: self,
            builder: Builder::new(net)?,
            counts: Vec::new(),
            lives: Vec::new(),
            uncovered: Vec::new(),
        };
        self.components
            .iter()
            .try_for_each(|component| compiler.add_life(component).map_err(about(component)))?;
        let (stocks, repairs) = (compiler.stocks()?, compiler.repairs()?);
        let mut faults = Vec::new();
        for (index, (component, repairs)) in self.components.iter().zip(repairs).enumerate() {
            faults.push(compiler.fault(index, repairs, &stocks).map_err(about(component))?);
        }
        for (index, component) in self.components.iter().enumerate() {
            compiler.add_failures(index, &faults).map_err(about(component))?;
        }
        compiler.add_common_causes(&faults)?;
        compiler.define_names()?;
        let mut net = compiler.builder.net;
        net.down = Expr::join_all(
            Operator::Or,
            [self.structure.down(&self.components)?].into_iter().chain(compiler.uncovered),
        );
        Ok(net)
    }
}

fn about(component: &Component) -> impl Fn(Error) -> Error + '_ {
    |error| error.within(format!("component `{}`", component.name))
}

impl Compiler<'_> {
    fn add_life(&mut self, component: &Component) -> Result<(), Error> {
        let law = match &component.life {
            Life::Distribution(law) => law.clone(),
            Life::Mission(failure) => {
                // A hazard of 700 leaves no chance of surviving that floating point could show.
                let hazard = (-(-self.builder.values.probability(failure)?).ln_1p()).min(700.0);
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

    /// For each stock, the place of its parts and the one where a replacement is ordered.
    fn stocks(&mut self) -> Result<Vec<(String, String)>, Error> {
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
            Ok((parts, ordered))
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
                let (name, priority) = (
                    format!("{}.{}", component.name, mode.name),
                    self.builder.values.count(&component.priority)?,
                );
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

    /// The place where a unit that has just failed is put: it leads through coverage, the mode,
    /// detection, and the wait for a part, to the repair.
    fn fault(
        &mut self,
        index: usize,
        repairs: Vec<Option<String>>,
        stocks: &[(String, String)],
    ) -> Result<String, Error> {
        let (component, builder) = (&self.system.components[index], &mut self.builder);
        let stock = component
            .stock
            .as_ref()
            .map(|name| find("stock", name, self.system.stocks.iter().map(|s| s.name.as_str())))
            .transpose()?;
        let mut inspection = component.hidden.as_ref().map(|(_, law)| {
            Transition::delayed(format!("{}.inspection", component.name), law.clone())
        });
        let mut modes = Vec::new();
        for (mode, repair) in component.modes.iter().zip(repairs) {
            let name = format!("{}.{}", component.name, mode.name);
            let (is_repaired, mut next) =
                (repair.is_some(), repair.unwrap_or_else(|| builder.place(name.clone(), 0)));
            if is_repaired && (stock.is_some() || component.repair_needs.is_some()) {
                let held = builder.place(format!("{name}.held"), 0);
                let release = Transition::immediate(
                    format!("{name}.release"),
                    Expr::name(&held),
                    BOOKKEEPING,
                )
                .from(&held)
                .to(&next);
                let release = stock.iter().fold(release, |release, &stock| {
                    release.from(&stocks[stock].0).to(&stocks[stock].1)
                });
                builder.add([release.when(component.repair_needs.clone())]);
                next = held;
            }
            if let Some((share, _)) = &component.hidden {
                builder.values.probability(share)?;
                let unnoticed = builder.place(format!("{name}.hidden"), 0);
                let all = |place: &String| Arc::new(place, Expr::name(&unnoticed));
                inspection =
                    inspection.map(|inspection| inspection.from(all(&unnoticed)).to(all(&next)));
                let options = [
                    ("seen", minus(1.into(), share.clone()), vec![&next]),
                    ("unseen", share.clone(), vec![&unnoticed]),
                ];
                next = builder.choice(&format!("{name}.detection"), &options);
            }
            modes.push(next);
        }
        builder.add(inspection);
        let total = component
            .modes
            .iter()
            .map(|mode| builder.values.probability(&mode.share))
            .sum::<Result<f64, _>>()?;
        if (total - 1.0).abs() > 1e-9 {
            return Err(component.modes[0]
                .share
                .error(format!("the shares of the modes add up to {total}, not 1")));
        }
        let options: Vec<_> = component
            .modes
            .iter()
            .zip(&modes)
            .map(|(m, next)| (m.name.as_str(), m.share.clone(), vec![next]))
            .collect();
        let fault = if modes.len() > 1 {
            builder.choice(&format!("{}.mode", component.name), &options)
        } else {
            modes[0].clone()
        };
        self.cover(index, fault)
    }

    /// A fault that is not covered keeps the whole system down until it has recovered.
    fn cover(&mut self, index: usize, fault: String) -> Result<String, Error> {
        let (component, builder) = (&self.system.components[index], &mut self.builder);
        let name = format!("{}.uncovered", component.name);
        let Some(coverage) = &component.coverage else {
            return component
                .recovery
                .as_ref()
                .map_or(Ok(fault), |stray| Err(stray.error("`recovery` needs a `coverage`")));
        };
        builder.values.probability(coverage)?;
        let crashed = builder.place(name.clone(), 0);
        let merge = Transition::immediate(format!("{name}.again"), 1.into(), builder.priority());
        builder.add([merge.from(Arc::new(&crashed, 2)).to(&crashed)]);
        builder.add(component.recovery.clone().map(|law| {
            Transition::delayed(format!("{}.recovery", component.name), law).from(&crashed)
        }));
        self.uncovered.push(crate::builder::compare(
            Expr::name(&crashed),
            seldom_expr::Comparison::Greater,
            0,
        ));
        let options = [
            ("covered", coverage.clone(), vec![&fault]),
            ("missed", minus(1.into(), coverage.clone()), vec![&fault, &crashed]),
        ];
        Ok(builder.choice(&format!("{}.coverage", component.name), &options))
    }

    /// Immediate transitions that take a token from `trigger` and one sound unit of `victim`, at random.
    fn strikes(
        &self,
        trigger: &String,
        victim: &Expr,
        weight: &Expr,
        priority: u32,
        faults: &[String],
    ) -> Result<(Vec<Transition>, Expr), Error> {
        let index = find("component", victim, self.system.component_names())?;
        let (component, life) = (&self.system.components[index], &self.lives[index]);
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
                .to(&faults[index])
        };
        Ok((life.slots.iter().map(strike).collect(), life.count()))
    }

    /// How many units' worth of wear goes on, if that is not simply all the sound ones.
    fn running(&self, index: usize) -> Result<Option<Expr>, Error> {
        let (component, life) = (&self.system.components[index], &self.lives[index]);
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

    fn add_failures(&mut self, index: usize, faults: &[String]) -> Result<(), Error> {
        let component = &self.system.components[index];
        let mut outputs = vec![faults[index].clone()];
        for (victim, chance) in &component.spreads {
            self.builder.values.probability(chance)?;
            let trigger = self
                .builder
                .place(format!("{}.spread.{}", component.name, victim.names().concat()), 0);
            let priority = self.builder.priority();
            let (strikes, sound) = self.strikes(&trigger, victim, chance, priority, faults)?;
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

    fn add_common_causes(&mut self, faults: &[String]) -> Result<(), Error> {
        for cause in &self.system.common_causes {
            let rate =
                seldom_petri::Firing::Delay(cause.interval.clone(), Default::default()).rate();
            let event = rate.map_or_else(
                || Transition::delayed(&cause.name, cause.interval.clone()),
                |r| Transition::exponential(&cause.name, r),
            );
            let mut event = event.failure(true);
            for (victim, most) in &cause.fails {
                let trigger =
                    self.builder.place(format!("{}.{}", cause.name, victim.names().concat()), 0);
                let priority = self.builder.priority();
                let (strikes, sound) =
                    self.strikes(&trigger, victim, &1.into(), priority, faults)?;
                self.builder.add(strikes);
                event = event.to(Arc::new(
                    &trigger,
                    Expr::call("min", [sound, self.builder.values.count(most)?.into()]),
                ));
            }
            self.builder.add([event]);
        }
        Ok(())
    }

    /// Defines each name after those that its component needs.
    fn define_names(&mut self) -> Result<(), Error> {
        let components = &self.system.components;
        let mut waiting: Vec<usize> = (0..components.len()).collect();
        while let Some(&first) = waiting.first() {
            let undefined: rustc_hash::FxHashSet<&str> =
                waiting.iter().map(|&index| components[index].name.as_str()).collect();
            let is_ready = |&index: &usize| {
                components[index]
                    .needs
                    .iter()
                    .flat_map(|(needs, _)| needs.names())
                    .all(|n| !undefined.contains(n))
            };
            let (ready, rest): (Vec<usize>, Vec<usize>) =
                waiting.iter().partition(|index| is_ready(index));
            if let (true, Some((needs, _))) = (ready.is_empty(), &components[first].needs) {
                return Err(needs.error("components need one another in a circle"));
            }
            for index in ready {
                let sound = self.lives[index].count();
                let working = components[index].needs.iter().fold(sound, |sound, (needs, _)| {
                    Expr::call("if", [needs.clone(), sound, 0.into()])
                });
                self.builder.net.definitions.push((components[index].name.clone(), working));
            }
            waiting = rest;
        }
        Ok(())
    }
}
