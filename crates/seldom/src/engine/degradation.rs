//! Simulates a degradation process.

use std::rc::Rc;

use seldom_rare::degradation::{Measure, Process, estimate};
use seldom_solve::Solution;

use super::{Answer, Engine, Entry, Role, Subject, Task, rare_event};
use crate::error::Failure;

pub(super) const ENGINE: Entry = Entry {
    role: Role::Simulates,
    suits: "degradation processes",
    open: |subject| {
        let Subject::Degradation(process) = subject else { return None };
        Some(Box::new(Degradation(process.clone())))
    },
};

struct Degradation(Rc<Process>);

impl Engine for Degradation {
    fn answer(&mut self, task: &Task<'_>) -> Result<Answer, Failure> {
        let wanted = task.measure.on_process(&self.0)?;
        task.simulate(|goal, runner| {
            if let Measure::AsymptoticUnreliability(_, 0.0) = wanted {
                return Ok(Answer::solved(Solution::new(0.0, 0.0, "its definition"), None));
            }
            Ok(estimate(&self.0.critical, wanted, rare_event::method(task)?, goal, runner)?.into())
        })
    }
}
