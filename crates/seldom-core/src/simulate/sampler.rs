//! Draws the samples of a [`Frame`], with any [`Observer`].

use crate::error::Error;
use crate::model::{Model, Quantity, Question};
use crate::run::{Estimator, Runner, Work};
use crate::simulate::{End, Frame, Limit, Observer, Path, Plain, Scores, Settling};
use crate::statistics::{Dual, Estimate, Goal, Tally};

/// The terms of a sample. MTTF alone has the last two: the time before the first cycle or the end
/// of the warm-up, and whether the system lasted that long.
const RARE: usize = 0;
const TIME: usize = 1;
const LEAD_TIME: usize = 2;
const LASTED: usize = 3;

/// A batch has these two more: the first two terms as they stand when it is half over.
const HALFWAY: [usize; 2] = [4, 5];
const MOST_TERMS: usize = 6;

/// Estimates by plain simulation, in the frame that suits the question.
pub fn crude<M: Model>(
    question: &Question<'_, M>,
    goal: &Goal,
    runner: &mut Runner,
) -> Result<Estimate, Error> {
    let frame = Frame::choose(question, runner)?;
    runner.run(&Sampler::new(question, &frame, || Plain), goal)
}

/// An [`Estimator`] that walks the main path of each sample past an observer.
///
/// Long-run quantities are ratios of the rare term and the time, both summed over a cycle or batch.
/// MTTF is `E[lead time] + P(lasted) E[time] / E[hits]`.
pub struct Sampler<'q, M: Model, F> {
    question: Question<'q, M>,
    frame: Frame<M::State>,
    new_observer: F,
    settling: Settling,
}

impl<'q, M: Model, E: Observer<'q, M>, F: Fn() -> E + Sync> Sampler<'q, M, F> {
    /// `new_observer` is called once for each block of samples.
    pub fn new(question: &Question<'q, M>, frame: &Frame<M::State>, new_observer: F) -> Self {
        Self {
            question: *question,
            frame: frame.clone(),
            new_observer,
            settling: Settling::default(),
        }
    }

    fn term_count(&self) -> usize {
        match self.question.quantity {
            _ if matches!(self.frame, Frame::Batches { .. }) => MOST_TERMS,
            Quantity::MeanTimeToHit => 4,
            Quantity::LongRun
            | Quantity::Throughput(_)
            | Quantity::MeanTimeBetween
            | Quantity::MeanStay => 2,
            Quantity::HitBy(_)
            | Quantity::At(_)
            | Quantity::Over(_)
            | Quantity::StayExceeds { .. }
            | Quantity::HitBeforeStop => 1,
        }
    }

    /// Draws one sample from `path`, which is about to enter the initial state.
    fn draw(
        &self,
        path: &mut Path<'q, M>,
        cycle_start: &Path<'q, M>,
        observer: &mut E,
        work: &mut Work,
    ) -> Result<([Dual; MOST_TERMS], u64), Error> {
        let mut terms = [Dual::default(); MOST_TERMS];
        let mut lead = Scores::default();
        let mut scores = Scores::default();
        let first_passage = self.question.quantity == Quantity::MeanTimeToHit;
        observer.reset();
        let lead_limit = match &self.frame {
            Frame::Replications if first_passage => Some(Limit::None),
            Frame::Cycles(state) if first_passage => Some(Limit::Regeneration(state)),
            Frame::Batches { warm_up, start, .. } => {
                path.scatter(start, work)?;
                Some(Limit::Time(self.settling.factor() * warm_up * (1.0 + work.stream.uniform())))
            }
            Frame::Replications | Frame::Cycles(_) => None,
        };
        if let Some(limit) = lead_limit
            && self.not_stuck(path.walk(limit, observer, work, &mut lead)?, path)? == End::Hit
        {
            terms[LEAD_TIME] = lead.time;
            return Ok((terms, 1));
        }
        terms[LEAD_TIME] = lead.time;
        terms[LASTED] = Dual::scored(1.0, path.score());
        let half = |length: f64, path: &Path<'q, M>| {
            Limit::Time(path.time() + self.settling.factor() * length / 2.0)
        };
        let limit = match &self.frame {
            Frame::Replications => Limit::None,
            Frame::Batches { length, .. } => half(*length, path),
            Frame::Cycles(state) => {
                path.branch_from(cycle_start, &mut work.stream);
                Limit::Regeneration(state)
            }
        };
        observer.activate();
        let end = self.not_stuck(path.walk(limit, observer, work, &mut scores)?, path)?;
        terms[HALFWAY[RARE]] = scores.rare;
        terms[HALFWAY[TIME]] = scores.time;
        if let (&Frame::Batches { length, .. }, End::AtLimit) = (&self.frame, end) {
            self.not_stuck(path.walk(half(length, path), observer, work, &mut scores)?, path)?;
        }
        terms[RARE] = scores.rare;
        terms[TIME] = scores.time;
        Ok((terms, scores.hits))
    }

    fn not_stuck(&self, end: End, path: &Path<'q, M>) -> Result<End, Error> {
        if end == End::Stuck && !self.question.quantity.is_transient() {
            return Err(path.stuck());
        }
        Ok(end)
    }
}

impl<M: Model> Path<'_, M> {
    /// The error for a path that is [`End::Stuck`] when a long-run quantity or a mean time is asked.
    pub fn stuck(&self) -> Error {
        let question = self.question();
        let outcome = if question.quantity == Quantity::MeanTimeToHit {
            "the mean time to failure is infinite"
        } else {
            "that decides the long run; ask for `mttf` or `unreliability(t)`, or solve exactly"
        };
        let state = question.model.describe(self.state());
        Error::Unanswerable(format!("the model can stop for good in {state}, and {outcome}"))
    }
}

impl<'q, M: Model, E: Observer<'q, M>, F: Fn() -> E + Sync> Estimator for Sampler<'q, M, F> {
    fn width(&self) -> usize {
        self.term_count() * if self.question.slopes.is_some() { 2 } else { 1 }
    }

    fn sample(&self, samples: u64, work: &mut Work, tally: &mut Tally) -> Result<(), Error> {
        let question = &self.question;
        let timekeeping = self.frame.timekeeping(&self.question);
        let start = Path::start(question, timekeeping, &mut work.stream)?;
        let cycle_start = match &self.frame {
            Frame::Cycles(state) => {
                Path::resting_in(question, state, timekeeping, &mut work.stream)?
            }
            Frame::Replications | Frame::Batches { .. } => start.clone(),
        };
        let count = self.term_count();
        let from_start = !matches!(self.frame, Frame::Cycles(_)) || count > LEAD_TIME;
        let mut path = start.clone();
        let mut observer = (self.new_observer)();
        for _ in 0..samples {
            if from_start {
                path.branch_from(&start, &mut work.stream);
            }
            let (terms, hits) = self.draw(&mut path, &cycle_start, &mut observer, work)?;
            let mut sample = [0.0; 2 * MOST_TERMS];
            for (index, term) in terms[..count].iter().enumerate() {
                sample[index] = term.value;
                sample[count + index] = term.slope;
            }
            tally.push(&sample);
            tally.add_hits(hits);
        }
        Ok(())
    }

    fn value(&self, means: &[f64]) -> f64 {
        let slope = |index: usize| means.get(self.term_count() + index).copied().unwrap_or(0.0);
        let term = |index: usize| Dual { value: means[index], slope: slope(index) };
        let result = match self.question.quantity {
            Quantity::MeanTimeToHit if means[LASTED] == 0.0 => term(LEAD_TIME),
            Quantity::MeanTimeToHit => term(LEAD_TIME) + term(LASTED) * term(TIME) / term(RARE),
            Quantity::MeanTimeBetween | Quantity::MeanStay => term(TIME) / term(RARE),
            Quantity::LongRun | Quantity::Throughput(_) => term(RARE) / term(TIME),
            Quantity::HitBy(_)
            | Quantity::At(_)
            | Quantity::Over(_)
            | Quantity::StayExceeds { .. }
            | Quantity::HitBeforeStop => term(RARE),
        };
        if self.question.slopes.is_some() { result.slope } else { result.value }
    }

    fn witness(&self, means: &[f64]) -> usize {
        if self.term_count() > LASTED && means[LASTED] == 0.0 { LEAD_TIME } else { RARE }
    }

    fn review(&self, tally: &Tally, goal: &Goal, estimate: &mut Estimate) {
        if let Frame::Batches { .. } = self.frame {
            Settling::review(tally, [HALFWAY[RARE], HALFWAY[TIME], RARE, TIME], goal, estimate);
        }
    }

    fn lengthen(&self) -> bool {
        self.settling.lengthen()
    }
}
