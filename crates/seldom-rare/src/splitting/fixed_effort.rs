//! Fixed-effort splitting: the same number of trials from each threshold to the next.
//!
//! The trials of a stage share the weight of those that got through the stage before. That is
//! unbiased for any thresholds, and one whole run through the stages is one independent sample.

use std::ops::ControlFlow;
use std::sync::Arc;

use seldom_core::internal::{End, Frame, Limit, Observer, Path, Scores, Weight};
use seldom_core::{Error, Estimator, Model, Question, Runner, Tally, Work};

use crate::guide::Guide;

/// The factor in importance between thresholds.
const SPACING: f64 = 5.0;

/// The trials at each threshold that tuning tries. Each is four times the last, so that those it
/// rejects together cost less than the one it takes.
const EFFORTS: [usize; 5] = [100, 400, 1600, 6400, 25_600];

/// Runs at each effort, of which all but one must reach the target. Each is a whole sample, so
/// they are few.
const PILOT_RUNS: usize = 8;

pub(crate) struct FixedEffort<'q, M: Model> {
    question: Question<'q, M>,
    guide: Arc<Guide<'q, M>>,
    pub effort: usize,
}

impl<'q, M: Model> FixedEffort<'q, M> {
    /// Takes the least effort with which nearly every pilot run gets through.
    pub fn tune(
        question: &Question<'q, M>,
        guide: Arc<Guide<'q, M>>,
        runner: &mut Runner,
    ) -> Result<Self, Error> {
        let mut estimator = Self { question: *question, guide, effort: 0 };
        for effort in EFFORTS {
            estimator.effort = effort;
            let gets_through = |_: &mut (), work: &mut Work| Ok(estimator.run(work)?.hits > 0);
            let runs = runner
                .prepare(u64::MAX, |work| work.in_parallel(&mut [(); PILOT_RUNS], gets_through))?;
            if runs.into_iter().filter(|&got_through| !got_through).count() <= 1 {
                return Ok(estimator);
            }
        }
        Err(Error::Unsuitable(
            "single steps towards the target are too unlikely for splitting; use `zero-variance`"
                .into(),
        ))
    }

    fn run(&self, work: &mut Work) -> Result<Scores, Error> {
        let timekeeping = Frame::Replications.timekeeping(&self.question);
        let mut path = Path::start(&self.question, timekeeping, &mut work.stream)?;
        let mut entrances = vec![path.clone()];
        let mut scores = Scores::default();
        let mut stage = Stage {
            guide: &self.guide,
            lumps: Vec::new(),
            threshold: self.guide.launch_value,
            weight: 0.0,
        };
        let mut total_weight = 1.0;
        while !entrances.is_empty() {
            stage.threshold *= SPACING;
            // A stage that every entrance is already past would only add noise.
            if entrances.iter().all(|entrance| entrance.time() > 0.0 && stage.is_passed(entrance)) {
                continue;
            }
            stage.weight = total_weight / self.effort as f64;
            let mut through = Vec::new();
            let first = work.stream.below(entrances.len());
            for entrance in entrances.iter().cycle().skip(first).take(self.effort) {
                path.branch_from(entrance, &mut work.stream);
                if path.time() > 0.0 && stage.is_passed(&path)
                    || path.walk(Limit::None, &mut stage, work, &mut scores)? == End::Released
                {
                    through.push(path.clone());
                    let held = entrances.len() + through.len();
                    work.hold_paths(self.question.model, held, "the trials of `fixed-effort`")?;
                }
            }
            total_weight = stage.weight * through.len() as f64;
            entrances = through;
        }
        Ok(scores)
    }
}

struct Stage<'a, 'q, M: Model> {
    guide: &'a Guide<'q, M>,
    lumps: Vec<u32>,
    threshold: f64,
    weight: f64,
}

impl<'q, M: Model> Stage<'_, 'q, M> {
    fn is_passed(&mut self, path: &Path<'q, M>) -> bool {
        let importance =
            self.guide.locate(path.state(), path.simulator(), &mut self.lumps).unwrap_or(0.0);
        importance * (-self.guide.discount * path.time()).exp() >= self.threshold
    }
}

impl<'q, M: Model> Observer<'q, M> for Stage<'_, 'q, M> {
    fn weight(&self) -> Weight {
        Weight::rare(self.weight)
    }

    fn arrived(
        &mut self,
        path: &Path<'q, M>,
        _: &mut Work,
        _: &mut Scores,
    ) -> Result<ControlFlow<()>, Error> {
        Ok(if self.is_passed(path) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    }
}

impl<M: Model> Estimator for FixedEffort<'_, M> {
    fn sample(&self, samples: u64, work: &mut Work, tally: &mut Tally) -> Result<(), Error> {
        for _ in 0..samples {
            let scores = self.run(work)?;
            tally.push(&[if self.question.slopes.is_some() {
                scores.rare.slope
            } else {
                scores.rare.value
            }]);
            tally.add_hits(scores.hits);
        }
        Ok(())
    }
}
