//! How good the design is at which Rel-Opt ends, on average over many walks.

use std::time::Instant;

use seldom_core::{Estimator, Tally, Work};

use crate::engine::{Answer, Options};
use crate::error::Error;
use crate::model::Model;
use crate::study::sweep::Grid;
use crate::study::{Row, Search, optimize};

/// The axis that a suite may sweep the length of a walk over.
pub(super) const ITERATIONS: &str = "iterations";

/// The best design's answer at each point.
pub(super) fn optima(grid: &Grid, options: &Options) -> Result<Vec<Option<Answer>>, Error> {
    grid.points()
        .map(|point| Ok(Some(optimize(&point?.1, Search::Auto, options)?.best.answer)))
        .collect()
}

struct Walks<'a> {
    model: &'a Model,
    options: Options,
}

impl Estimator for Walks<'_> {
    fn sample(
        &self,
        samples: u64,
        work: &mut Work,
        tally: &mut Tally,
    ) -> Result<(), seldom_core::Error> {
        for _ in 0..samples {
            let options = Options { seed: work.stream.uniform().to_bits(), ..self.options.clone() };
            let end = optimize(self.model, Search::RelOpt, &options)
                .map_err(|error| seldom_core::Error::Invalid(error.to_string()))?;
            tally.push(&[end.best.answer.rare_side().unwrap_or(f64::NAN)]);
            work.count(options.tuning.iterations.unwrap_or(1))?;
        }
        Ok(())
    }
}

pub(super) fn sweep(grid: &Grid, options: &Options) -> Result<Vec<Row>, Error> {
    let row = |point: Result<_, Error>| {
        let (at, model): (crate::study::Point, Model) = point?;
        let started = Instant::now();
        let mut walks = Walks { model: &model, options: options.clone() };
        walks.options.tuning.iterations = at
            .get(ITERATIONS)
            .and_then(|count| count.as_f64())
            .map(|count| count as u64)
            .or(options.tuning.iterations);
        let estimate = options
            .runner()
            .run(&walks, &options.goal)
            .map_err(|error| model.error(error.into()))?;
        let events = Some(estimate.events);
        let measure = model.objective_measure()?;
        let answer = Answer::simulated(estimate, "rel-opt", Vec::new()).on_the_side_of(&measure);
        Ok(Row {
            at,
            answer: Answer {
                measure: measure.to_string(),
                events,
                seconds: started.elapsed().as_secs_f64(),
                ..answer
            },
        })
    };
    grid.points().map(row).collect()
}
