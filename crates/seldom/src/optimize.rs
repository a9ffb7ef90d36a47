//! The `[optimize]` table of a model file, and the search that it asks for.

use std::collections::BTreeMap;

use seldom_core::Stream;
use seldom_expr::Expr;
use seldom_input::Table;
use seldom_optimize::{Constraint, Problem, Rated, Score};
use serde::Serialize;
use serde_json::{Map, Value};

use crate::change::Change;
use crate::error::Failure;
use crate::evaluate::run_each;
use crate::model::Body;
use crate::{Answer, Error, Measure, Model, Options};

const RUNNERS_UP: usize = 5;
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

#[derive(Debug, Clone)]
pub(crate) struct Objective {
    pub measure: Measure,
    maximize: bool,
    variables: Vec<(String, [Expr; 2])>,
    cost: Option<Expr>,
    budget: Option<Expr>,
    target: Option<Expr>,
}

impl Objective {
    pub fn from_table(table: Table<'_>) -> Result<Self, seldom_expr::Error> {
        table.allow(&["minimize", "maximize", "variables", "cost", "budget", "target"])?;
        let ((Some(measure), None) | (None, Some(measure))) =
            (table.get("minimize"), table.get("maximize"))
        else {
            return Err(table.error("give one measure to `minimize` or to `maximize`"));
        };
        let (cost, budget, target) =
            (table.expr("cost")?, table.expr("budget")?, table.expr("target")?);
        if usize::from(budget.is_some()) + usize::from(target.is_some())
            > usize::from(cost.is_some())
        {
            return Err(
                table.error("give a `budget` or a `target`, but not both, and only with a `cost`")
            );
        }
        let variable = |value: seldom_input::Value<'_>| match value.items()[..] {
            [least, most] => Ok((value.key().to_owned(), [least.expr()?, most.expr()?])),
            _ => Err(value.error("a variable's range is [least, greatest]")),
        };
        let variables = table
            .require("variables")?
            .table()?
            .values()
            .map(variable)
            .collect::<Result<_, _>>()?;
        let (maximize, measure) =
            (measure.key() == "maximize", Measure::from_expr(measure.string()?, &measure.expr()?)?);
        Ok(Self { measure, maximize, variables, cost, budget, target })
    }

    pub fn exprs(&self) -> impl Iterator<Item = &Expr> {
        let limits = [&self.cost, &self.budget, &self.target].into_iter().flatten();
        self.variables.iter().flat_map(|(_, range)| range).chain(limits)
    }

    fn applied(&self, model: &Model, design: &[i64]) -> Result<Model, seldom_expr::Error> {
        let mut model = model.clone();
        for ((name, _), &value) in self.variables.iter().zip(design) {
            model.parameters_mut().set(name, value as f64)?;
            model.changes.push(Change::Define(name.clone(), value as f64));
        }
        Ok(model)
    }

    fn cost(&self, model: &Model, design: &[i64]) -> Result<f64, seldom_expr::Error> {
        self.cost.as_ref().map_or(Ok(0.0), |cost| {
            self.applied(model, design)?.parameters().evaluate()?.number(cost)
        })
    }

    /// What is minimized. An availability is replaced by its complement, which keeps its digits.
    fn loss(&self, value: f64, complement: Option<f64>) -> f64 {
        complement.map_or(value, |complement| -complement) * if self.maximize { -1.0 } else { 1.0 }
    }

    fn problem<'p>(
        &'p self,
        model: &'p Model,
        options: &Options,
    ) -> Result<Problem<'p>, seldom_expr::Error> {
        let values = model.parameters().evaluate()?;
        let range = |(_, [least, most]): &(String, [Expr; 2])| {
            Ok(values.count(least)?.into()..=values.count(most)?.into())
        };
        let mut problem = Problem::new(
            self.variables.iter().map(range).collect::<Result<_, seldom_expr::Error>>()?,
        );
        let least: Vec<i64> = problem.ranges.iter().map(|range| *range.start()).collect();
        self.applied(model, &least).and(self.cost(model, &least))?;
        problem.cost = Box::new(|design| self.cost(model, design).unwrap_or(f64::INFINITY));
        problem.precision = options.goal.precision;
        problem.constraint = match (&self.budget, &self.target) {
            (Some(budget), _) => Constraint::Budget(values.number(budget)?),
            (_, Some(target)) => {
                let target = values.number(target)?;
                Constraint::Target(self.loss(
                    target,
                    (self.measure.side == seldom_solve::Side::Complement).then_some(1.0 - target),
                ))
            }
            _ => Constraint::None,
        };
        Ok(problem)
    }
}

impl Model {
    pub(crate) fn objective(&self) -> Result<&Objective, Error> {
        self.objective
            .as_ref()
            .ok_or_else(|| self.error(Failure::input("the file has no [optimize] table")))
    }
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
    let located = |error: seldom_expr::Error| model.error(error.into());
    let objective = model.objective()?;
    objective.variables.iter().try_for_each(|(name, _)| model.check_not_set(name, "optimized"))?;
    let mut problem = objective.problem(model, options).map_err(located)?;
    let unwrapped = |error| {
        if let seldom_optimize::Error::Evaluation(error) = error {
            error
        } else {
            Error::NoAnswer(error.to_string())
        }
    };
    if search == Search::RelOpt {
        let found = walk(model, objective, &problem, options).map_err(unwrapped)?;
        problem.ranges = found.into_iter().map(|value| value..=value).collect();
    }
    let measures = std::slice::from_ref(&objective.measure);
    let mut answers = BTreeMap::new();
    let mut evaluate = |design: &[i64], precision: f64, round: u64| {
        let mut options = options.clone();
        (options.goal.precision, options.seed) =
            (precision, options.seed.wrapping_add(round << 32));
        let applied = objective.applied(model, design).map_err(located)?;
        let answer = run_each(&applied, measures, &options, &mut |_| Ok(()))?.results.remove(0);
        let failed = || {
            Error::NoAnswer(format!(
                "the design {design:?}: {}",
                answer.error.as_deref().unwrap_or("no answer")
            ))
        };
        let value = objective.loss(answer.number().ok_or_else(failed)?, answer.complement);
        let score = Score::estimated(
            value,
            answer.diagnostics.map_or(0.0, |diagnostics| diagnostics.half_width),
        );
        answers.insert(design.to_vec(), answer);
        Ok(score)
    };
    let run =
        if search == Search::Auto { seldom_optimize::search } else { seldom_optimize::exhaustive };
    let outcome = run(&problem, &mut evaluate).map_err(unwrapped)?;
    let design = |rated: &Rated| Design {
        design: objective
            .variables
            .iter()
            .zip(&rated.design)
            .map(|((name, _), &value)| (name.clone(), value.into()))
            .collect(),
        cost: objective.cost.is_some().then_some(rated.cost),
        answer: answers[&rated.design].clone(),
    };
    let mut warnings = model.warnings();
    warnings.extend(model.idle_parameters(
        measures,
        &[],
        &Vec::from_iter(objective.exprs()),
        options,
    ));
    // A walk draws random numbers, however its end is evaluated.
    let seed = if search == Search::RelOpt { Options::default().seed } else { options.seed };
    warnings.extend(Options { seed, ..options.clone() }.idle_options(model, answers.values()));
    if options.tuning.iterations.is_some() && search != Search::RelOpt {
        warnings.push("`--iterations` has no effect, since the search is not rel-opt".to_owned());
    }
    warnings.extend(options.explain.then(|| crate::idle::UNEXPLAINED.to_owned()));
    Ok(Optimum {
        warnings,
        format: 1,
        model: model.name().to_owned(),
        seed: options.seed,
        confidence: options.goal.confidence,
        best: design(&outcome.ranking[0]),
        runners_up: outcome.ranking.iter().skip(1).take(RUNNERS_UP).map(design).collect(),
        ties: outcome.ties.iter().map(design).collect(),
        front: outcome.front.iter().filter(|_| objective.cost.is_some()).map(design).collect(),
        evaluated: outcome.ranking.len(),
        exhaustive: outcome.is_exhaustive && search != Search::RelOpt,
        meets_target: outcome.meets_target,
    })
}

fn walk(
    model: &Model,
    objective: &Objective,
    problem: &Problem<'_>,
    options: &Options,
) -> Result<Vec<i64>, seldom_optimize::Error<Error>> {
    let wants_reliability = objective.maximize
        == (objective.measure.side == seldom_solve::Side::Complement)
        && objective.target.is_none();
    let mut trials = BTreeMap::new();
    seldom_optimize::rel_opt(
        problem,
        options.tuning.iterations.unwrap_or(REL_OPT_ITERATIONS),
        &mut Stream::new(options.seed, 0, 0),
        |design, stream| {
            if !trials.contains_key(design) {
                let diagram = objective.applied(model, design).and_then(|applied| match applied.body {
                Body::System(system) if system.is_static() && wants_reliability => system.block_diagram(),
                _ => Err(seldom_expr::Error::new("rel-opt maximizes the reliability of a static block diagram; use the default search")),
            });
                trials.insert(
                    design.to_vec(),
                    diagram.map_err(|error| model.error(error.into()))?.trials(stream),
                );
            }
            Ok(trials.get_mut(design).is_some_and(|trials| trials.works(stream)))
        },
    )
}
