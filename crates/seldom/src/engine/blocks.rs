//! Solves and simulates static block diagrams.

use std::rc::Rc;

use seldom_solve::{Side, Solution};
use seldom_system::{BlockDiagram, System};

use super::subject::ReadyNet;
use super::{Answer, Engine, Entry, Role, Subject, Task, rare_event};
use crate::error::Failure;

pub(super) const EXACT: Entry = Entry {
    role: Role::Solves,
    suits: "block diagrams",
    open: |subject| {
        let Subject::Blocks(_, diagram) = subject else { return None };
        Some(Box::new(Conditioning(diagram.clone())))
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

struct Conditioning(Rc<BlockDiagram>);

impl Engine for Conditioning {
    fn answer(&mut self, task: &Task<'_>) -> Result<Answer, Failure> {
        task.measure.check_static()?;
        let interrupted = task.options.interruption();
        let (unreliability, reliability) =
            self.0.solve_until(&*interrupted).map_err(|error| match interrupted() {
                true => Failure::Interrupted,
                false => Failure::Declined(error.to_string()),
            })?;
        let value = if task.measure.side == Side::Event { unreliability } else { reliability };
        if value > 0.0 && value < seldom_solve::SMALLEST {
            return Err(seldom_solve::Error::OutOfRange.into());
        }
        let solution = Solution::new(value, 64.0 * f64::EPSILON, "conditioning on each block");
        let mut answer = Answer::solved(solution, None);
        answer.warnings.extend((unreliability == 0.0).then(|| "`down` can never hold".to_owned()));
        Ok(answer)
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
        let net = ReadyNet::new(self.0, task.options)?;
        task.simulate(|goal, runner| {
            rare_event::estimate(&net, &Task { measure: &at_the_end, ..*task }, goal, runner)
        })
    }
}
