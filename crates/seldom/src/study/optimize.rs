//! The search that a model's `[optimize]` table asks for.

use std::collections::BTreeMap;

use seldom_core::Stream;
use seldom_expr::Expr;
use seldom_optimize::{Constraint, Outcome, Problem, Rated, Score};
use seldom_solve::Side;
use serde::Serialize;
use serde_json::{Map, Value};

use super::idle::UNEXPLAINED;
use super::run::run_each;
use crate::engine::{Answer, Options};
use crate::error::Error;
use crate::measure::Measure;
use crate::model::{Change, Form, Model, Objective};

/// Enough to show how flat the optimum is.
const RUNNERS_UP: usize = 5;
/// Long enough for the walk to settle on the examples of Ahmed (2008), as far as it ever does.
const REL_OPT_ITERATIONS: u64 = 100_000;

/// How designs are searched.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Search {
    /// Every design if there are few, and else descent from several starts.
    #[default]
    Auto,
    /// Every design.
    Exhaustive,
    /// The random search of Ahmed (2008), for the reliability of a static block diagram.
    RelOpt,
}

/// A design and its result.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Design {
    /// The variables' values.
    pub design: Map<String, Value>,
    /// The cost, if the model has one.
    pub cost: Option<f64>,
    /// The objective.
    #[serde(flatten)]
    pub answer: Answer,
}

/// The result of a design search.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Optimum {
    /// The version of this document's layout.
    pub format: u32,
    /// The model's name.
    pub model: String,
    /// The seed.
    pub seed: u64,
    /// The confidence level of the intervals.
    pub confidence: f64,
    /// The best design.
    pub best: Design,
    /// The next best.
    pub runners_up: Vec<Design>,
    /// The designs that cannot be told apart from the best.
    pub ties: Vec<Design>,
    /// If there is a cost: the evaluated designs that no cheaper one matches.
    pub front: Vec<Design>,
    /// The number of designs that were evaluated.
    pub evaluated: usize,
    /// Whether those were all that are allowed.
    pub exhaustive: bool,
    /// False if even the best design misses the target.
    pub meets_target: bool,
    /// Doubts about the model, its file or the settings.
    pub warnings: Vec<String>,
}

/// Searches the designs that the model's `[optimize]` table describes.
pub fn optimize(model: &Model, search: Search, options: &Options) -> Result<Optimum, Error> {
    let designs =
        Designs { model, objective: model.objective()?, measure: model.objective_measure()? };
    let variables = &designs.objective.variables;
    variables.iter().try_for_each(|(name, _)| model.check_not_set(name, "optimized"))?;
    let mut problem = designs.problem(options).map_err(|error| model.error(error.into()))?;
    let mut answers = BTreeMap::new();
    let mut evaluate = |design: &[i64], precision: f64, round: u64| {
        let (score, answer) = designs.evaluate(design, precision, round, options)?;
        answers.insert(design.to_vec(), answer);
        Ok(score)
    };
    let outcome = match search {
        Search::Auto => seldom_optimize::search(&problem, &mut evaluate),
        Search::Exhaustive => seldom_optimize::exhaustive(&problem, &mut evaluate),
        Search::RelOpt => designs.walk(&problem, options).and_then(|found| {
            problem.ranges = found.into_iter().map(|value| value..=value).collect();
            seldom_optimize::exhaustive(&problem, &mut evaluate)
        }),
    };
    let outcome = outcome.map_err(|error| match error {
        seldom_optimize::Error::Evaluation(error) => error,
        other => Error::NoAnswer(other.to_string()),
    })?;
    Ok(designs.optimum(&outcome, &answers, search, options))
}

/// The models that an objective ranges over.
struct Designs<'m> {
    model: &'m Model,
    objective: &'m Objective,
    measure: Measure,
}

impl Designs<'_> {
    fn applied(&self, design: &[i64]) -> Result<Model, seldom_expr::Error> {
        let mut model = self.model.clone();
        for ((name, _), &value) in self.objective.variables.iter().zip(design) {
            model.parameters_mut().set(name, value as f64)?;
            model.changes.push(Change::Define(name.clone(), value as f64));
        }
        Ok(model)
    }

    fn cost(&self, design: &[i64]) -> Result<f64, seldom_expr::Error> {
        let Some(cost) = &self.objective.cost else { return Ok(0.0) };
        self.applied(design)?.parameters().evaluate()?.number(cost)
    }

    /// What is minimized. An availability is replaced by its complement, which keeps its digits.
    fn loss(&self, value: f64, complement: Option<f64>) -> f64 {
        let sign = if self.objective.maximize { -1.0 } else { 1.0 };
        sign * complement.map_or(value, |complement| -complement)
    }

    fn problem(&self, options: &Options) -> Result<Problem<'_>, seldom_expr::Error> {
        let Objective { variables, budget, target, .. } = self.objective;
        let values = self.model.parameters().evaluate()?;
        let range = |(_, [least, most]): &(String, [Expr; 2])| {
            Ok(values.count(least)?.into()..=values.count(most)?.into())
        };
        let ranges = variables.iter().map(range).collect::<Result<_, seldom_expr::Error>>()?;
        let mut problem = Problem::new(ranges);
        let least: Vec<i64> = problem.ranges.iter().map(|range| *range.start()).collect();
        self.applied(&least).and(self.cost(&least))?;
        problem.cost = Box::new(|design| self.cost(design).unwrap_or(f64::INFINITY));
        problem.precision = options.goal.precision;
        problem.constraint = match (budget, target) {
            (Some(budget), _) => Constraint::Budget(values.number(budget)?),
            (None, Some(target)) => {
                let target = values.number(target)?;
                let complement = (self.measure.side == Side::Complement).then_some(1.0 - target);
                Constraint::Target(self.loss(target, complement))
            }
            (None, None) => Constraint::None,
        };
        Ok(problem)
    }

    fn evaluate(
        &self,
        design: &[i64],
        precision: f64,
        round: u64,
        options: &Options,
    ) -> Result<(Score, Answer), Error> {
        let mut options = options.clone();
        options.goal.precision = precision;
        options.seed = options.seed.wrapping_add(round << 32);
        let model = self.applied(design).map_err(|error| self.model.error(error.into()))?;
        let measures = std::slice::from_ref(&self.measure);
        let answer = run_each(&model, measures, &options, &mut |_| Ok(()))?.results.remove(0);
        let Some(value) = answer.number() else {
            let cause = answer.error.as_deref().unwrap_or("no answer");
            return Err(Error::NoAnswer(format!("the design {design:?}: {cause}")));
        };
        let half_width = answer.diagnostics.map_or(0.0, |diagnostics| diagnostics.half_width);
        Ok((Score::estimated(self.loss(value, answer.complement), half_width), answer))
    }

    /// The design at which Rel-Opt ends.
    fn walk(
        &self,
        problem: &Problem<'_>,
        options: &Options,
    ) -> Result<Vec<i64>, seldom_optimize::Error<Error>> {
        let wants_reliability = self.objective.maximize == (self.measure.side == Side::Complement)
            && self.objective.target.is_none();
        let diagram = |design: &[i64]| match self.applied(design)?.body.form() {
            Form::Blocks(system) if wants_reliability => system.block_diagram(),
            _ => Err(seldom_expr::Error::new(
                "rel-opt maximizes the reliability of a static block diagram; use the default search",
            )),
        };
        let mut trials = BTreeMap::new();
        let iterations = options.tuning.iterations.unwrap_or(REL_OPT_ITERATIONS);
        let stream = &mut Stream::new(options.seed, 0, 0);
        seldom_optimize::rel_opt(problem, iterations, stream, |design, stream| {
            if !trials.contains_key(design) {
                let diagram = diagram(design).map_err(|error| self.model.error(error.into()))?;
                trials.insert(design.to_vec(), diagram.trials(stream));
            }
            Ok(trials.get_mut(design).is_some_and(|trials| trials.works(stream)))
        })
    }

    fn optimum(
        &self,
        outcome: &Outcome,
        answers: &BTreeMap<Vec<i64>, Answer>,
        search: Search,
        options: &Options,
    ) -> Optimum {
        let has_cost = self.objective.cost.is_some();
        let design = |rated: &Rated| {
            let names = self.objective.variables.iter().map(|(name, _)| name.clone());
            Design {
                design: names.zip(rated.design.iter().map(|&value| value.into())).collect(),
                cost: has_cost.then_some(rated.cost),
                answer: answers[&rated.design].clone(),
            }
        };
        Optimum {
            format: 1,
            model: self.model.name().to_owned(),
            seed: options.seed,
            confidence: options.goal.confidence,
            best: design(&outcome.ranking[0]),
            runners_up: outcome.ranking.iter().skip(1).take(RUNNERS_UP).map(design).collect(),
            ties: outcome.ties.iter().map(design).collect(),
            front: outcome.front.iter().filter(|_| has_cost).map(design).collect(),
            evaluated: outcome.ranking.len(),
            exhaustive: outcome.is_exhaustive && search != Search::RelOpt,
            meets_target: outcome.meets_target,
            warnings: self.warnings(answers, search, options),
        }
    }

    fn warnings(
        &self,
        answers: &BTreeMap<Vec<i64>, Answer>,
        search: Search,
        options: &Options,
    ) -> Vec<String> {
        let mut warnings = self.model.warnings();
        let measures = std::slice::from_ref(&self.measure);
        let others = Vec::from_iter(self.objective.exprs());
        warnings.extend(self.model.idle_parameters(measures, &[], &others, options));
        // A walk draws random numbers, however its end is evaluated.
        let seed = if search == Search::RelOpt { Options::default().seed } else { options.seed };
        warnings
            .extend(Options { seed, ..options.clone() }.idle_options(self.model, answers.values()));
        if options.tuning.iterations.is_some() && search != Search::RelOpt {
            warnings
                .push("`--iterations` has no effect, since the search is not rel-opt".to_owned());
        }
        warnings.extend(options.explain.then(|| UNEXPLAINED.to_owned()));
        warnings
    }
}
