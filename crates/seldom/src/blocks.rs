//! Evaluates static block diagrams.

use seldom_core::{Goal, Runner};
use seldom_solve::{Side, Solution};
use seldom_system::{BlockDiagram, System};

use crate::error::Failure;
use crate::evaluate::{Effort, Evaluator};
use crate::measure::Kind;
use crate::net::NetEvaluator;
use crate::network::check_static;
use crate::{Answer, Measure, Options};

pub(crate) struct BlockEvaluator<'m> {
    pub system: &'m System,
    pub diagram: BlockDiagram,
    pub options: &'m Options,
}

impl Evaluator for BlockEvaluator<'_> {
    fn exact(&mut self, measure: &Measure, _: Effort, _: f64) -> Result<Answer, Failure> {
        check_static(measure)?;
        let interrupted = self.options.interruption();
        let (unreliability, reliability) =
            self.diagram.solve_until(&*interrupted).map_err(|error| match interrupted() {
                true => Failure::Interrupted,
                false => Failure::Unavailable(error.to_string()),
            })?;
        let value = if measure.side == Side::Event { unreliability } else { reliability };
        if value > 0.0 && value < 1e-280 {
            return Err(seldom_solve::Error::OutOfRange.into());
        }
        let solution = Solution::new(value, 64.0 * f64::EPSILON, "conditioning on each block");
        let mut answer = Answer::solved(solution, None);
        answer.warnings.extend((unreliability == 0.0).then(|| "`down` can never hold".to_owned()));
        Ok(answer)
    }

    /// As a net with no repair, the mission gets every rare-event estimator.
    fn simulate(
        &mut self,
        measure: &Measure,
        method: &str,
        goal: &Goal,
        runner: &mut Runner,
    ) -> Result<Answer, Failure> {
        check_static(measure)?;
        let at_the_end = Measure::plain("unreliability", Kind::PointUnavailability(1.into()));
        NetEvaluator::new(&self.system.net()?, self.options)?.simulate(
            &at_the_end,
            method,
            goal,
            runner,
        )
    }
}
