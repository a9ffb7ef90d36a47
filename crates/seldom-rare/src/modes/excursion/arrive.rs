//! Takes a path through its immediate events, and scores the state that it comes to.

use seldom_core::{Error, Event, Model, Work};

use super::{Excursions, Path};
use crate::modes::importance::Score;

/// The share of a choice that is left to its own weights, which bounds its likelihood ratio.
const PLAIN_CHOICE: f64 = 0.05;

impl<'m, M: Model> Excursions<'_, 'm, M> {
    /// Finds the units' states. Returns whether all are at home.
    fn locate(&self, path: &mut Path<'m, M>) -> bool {
        let mut is_home = true;
        for (&unit, local) in self.cut.units.iter().zip(&mut path.locals) {
            let found = self.plan.structure.locate(unit, path.walker.simulator.state());
            let layout = &self.plan.guide.layouts[unit];
            is_home &= found.is_some_and(|found| layout.states[found].is_home)
                && layout.until_run_up(&path.walker.simulator) > 0.0;
            *local = found.unwrap_or(*local);
        }
        is_home
    }

    /// Fires immediate events until the state is tangible, and scores that. Returns whether the path goes on.
    /// `moved` is told whether a unit of the cut may have changed; without it, one has.
    pub(super) fn arrive(
        &mut self,
        path: &mut Path<'m, M>,
        moved: Option<&mut bool>,
        work: &mut Work,
    ) -> Result<bool, Error> {
        while !path.walker.simulator.choices().is_empty() {
            let event = self.choose(path, work)?;
            path.walker.fire(self.plan, event, work)?;
        }
        let arrival = path.walker.arrive(self.plan);
        let is_touched = path
            .walker
            .truths
            .touched
            .drain(..)
            .any(|unit| self.cut.units.contains(&(unit as usize)));
        let has_moved = is_touched || moved.is_none();
        moved.into_iter().for_each(|moved| {
            *moved = has_moved || arrival.has_changed && self.holds(&path.walker)
        });
        if has_moved && self.locate(path) {
            return Ok(false);
        }
        if arrival.has_failed && self.channel.score == Score::Entries && self.holds(&path.walker) {
            self.score += path.weight * path.walker.truths.share(&self.plan.tree, self.cut.mode);
            self.hits += 1;
        }
        Ok(!(arrival.has_failed && self.plan.ends_at_hit))
    }

    /// Draws an immediate event, those of the cut in proportion to where they lead.
    fn choose(&mut self, path: &mut Path<'m, M>, work: &mut Work) -> Result<Event, Error> {
        let simulator = &path.walker.simulator;
        let is_own = |&(event, _): &(Event, f64)| {
            self.plan.tree.changed[event]
                .iter()
                .any(|&unit| self.cut.units.contains(&(unit as usize)))
        };
        if simulator.choices().len() == 1 || !simulator.choices().iter().any(is_own) {
            return Ok(simulator.draw_choice(&mut work.stream));
        }
        self.locate(path);
        let choices = path.walker.simulator.choices();
        let mut chances = std::mem::take(&mut self.chances);
        chances.clear();
        self.look(&path.as_parent(), 0.0, work)?;
        chances.extend(
            choices.iter().map(|&(event, weight)| {
                weight * self.look_after(&path.walker, &path.locals, event)
            }),
        );
        let plain: f64 = choices.iter().map(|&(_, weight)| weight).sum();
        let guided: f64 = chances.iter().sum();
        for (chance, &(_, weight)) in chances.iter_mut().zip(choices) {
            *chance = if guided.is_normal() {
                PLAIN_CHOICE * weight / plain + (1.0 - PLAIN_CHOICE) * *chance / guided
            } else {
                weight / plain
            };
        }
        let chosen = work.stream.weighted(chances.iter().copied(), 1.0);
        path.weight *= choices[chosen].1 / plain / chances[chosen];
        self.chances = chances;
        Ok(choices[chosen].0)
    }
}
