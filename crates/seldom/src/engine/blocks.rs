//! Solves and simulates static block diagrams.

use std::rc::Rc;

use seldom_solve::{Side, Solution};
use seldom_system::{BlockDiagram, System};

use super::budget::budget;
use super::explanation::{MOST_CUTS, Named};
use super::nets::ReadyNet;
use super::{Answer, Effort, Engine, Entry, Explanation, Options, Role, Subject, Task, rare_event};
use crate::error::Failure;
use crate::measure::Measure;

/// Those of its binomial law near the likeliest count, and of its level of a diagram.
const ROUNDINGS_PER_BLOCK: usize = 16;

pub(super) const EXACT: Entry = Entry {
    role: Role::Solves,
    suits: "block diagrams",
    open: |subject| {
        let Subject::Blocks(system, diagram) = subject else { return None };
        Some(Box::new(Diagrams(system, diagram.clone())))
    },
};

pub(super) const SIMULATED: Entry = Entry {
    role: Role::Simulates,
    suits: "block diagrams",
    open: |subject| {
        let Subject::Blocks(system, _) = subject else { return None };
        Some(Box::new(Mission(system)))
    },
};

struct Diagrams<'m>(&'m System, Rc<BlockDiagram>);

impl Engine for Diagrams<'_> {
    fn answer(&mut self, task: &Task<'_>) -> Result<Answer, Failure> {
        task.measure.check_static()?;
        let chances = self.1.chances(&task.budget().diagrams)?;
        let value = if task.measure.side == Side::Event { chances.holds } else { chances.fails };
        if value > 0.0 && value < seldom_exact::SMALLEST {
            return Err(seldom_solve::Error::OutOfRange.into());
        }
        let error = (ROUNDINGS_PER_BLOCK * self.0.component_names().count()) as f64 * f64::EPSILON;
        let mut answer = Answer::solved(Solution::new(value, error, "decision diagrams"), None);
        answer.warnings.extend((chances.holds == 0.0).then(|| "`down` can never hold".to_owned()));
        Ok(answer)
    }

    fn explain(
        &mut self,
        _: &[Measure],
        options: &Options,
    ) -> Option<Result<Explanation, Failure>> {
        let names: Vec<&str> = self.0.component_names().collect();
        let name = |variable: usize| match variable.checked_sub(names.len()) {
            None => {
                Named::Component { name: names[variable].to_owned(), units: self.1.units(variable) }
            }
            Some(block) => Named::Flag(format!("{}.uncovered", names[block])),
        };
        let explain = || {
            let found = self.1.explain(MOST_CUTS, &budget(options, Effort::Full).diagrams)?;
            Explanation::new(found, "unreliability".to_owned(), name)
        };
        options.explain.then(explain)
    }
}

/// As a net with no repair, the mission gets every rare-event estimator.
struct Mission<'m>(&'m System);

impl Engine for Mission<'_> {
    fn answer(&mut self, task: &Task<'_>) -> Result<Answer, Failure> {
        task.measure.check_static()?;
        let at_the_end = "point_unavailability(1)"
            .parse()
            .map_err(|error| Failure::input(format!("{error}")))?;
        let net = ReadyNet::new(self.0.net()?, task.options)?;
        task.simulate(|goal, runner| {
            rare_event::estimate(&net, &Task { measure: &at_the_end, ..*task }, goal, runner)
        })
    }
}
