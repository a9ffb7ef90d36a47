//! Warnings for settings that had no effect.

use seldom_expr::Expr;
use seldom_rare::Method;
use seldom_solve::Solver;

use crate::engine::{Answer, Choice, Options};
use crate::measure::Measure;
use crate::model::{Change, Form, Model};

impl Model {
    /// Warnings for what was set, or is `swept`, and changes nothing that `measures` depend on.
    pub(crate) fn idle_changes(
        &self,
        measures: &[Measure],
        swept: &[&str],
        options: &Options,
    ) -> Vec<String> {
        let mut warnings = self.idle_parameters(measures, swept, &[], options);
        let replaces_down = self.changes.iter().any(|change| matches!(change, Change::Down(_)));
        if replaces_down && !measures.iter().any(|measure| measure.reads_down()) {
            warnings.push("`--down` has no effect, since no measure uses it".to_owned());
        }
        warnings
    }

    /// The same for parameters alone, of which `others` may use some.
    pub(crate) fn idle_parameters(
        &self,
        measures: &[Measure],
        swept: &[&str],
        others: &[&Expr],
        options: &Options,
    ) -> Vec<String> {
        let mut changed = swept.to_vec();
        for change in &self.changes {
            if let Change::Set(name, _) = change {
                changed.push(name);
            }
        }
        if changed.is_empty() {
            return Vec::new();
        }
        let importance = options.tuning.importance.as_ref().and_then(|text| text.parse().ok());
        let mut also: Vec<&Expr> = measures.iter().flat_map(Measure::exprs).collect();
        also.extend(importance.iter().chain(others.iter().copied()));
        let Ok(used) = self.body.used_parameters(&also) else { return Vec::new() };
        // A swept name that is not yet a parameter is known to be in use.
        changed.retain(|name| self.parameters().contains(name) && !used.iter().any(|u| u == name));
        let unused =
            |name| format!("nothing uses the parameter `{name}`, so its value has no effect");
        changed.into_iter().map(unused).collect()
    }
}

pub(crate) const UNEXPLAINED: &str =
    "`--explain` has no effect, since only `run` and `check` explain";

/// The methods that read each tuning option.
const GUIDED: &[Method] =
    &[Method::ZeroVariance, Method::Restart, Method::FixedEffort, Method::Laplace, Method::Bounds];
const BIASED: &[Method] = &[
    Method::SimpleFailureBiasing,
    Method::BalancedFailureBiasing,
    Method::SimpleFailureDistance,
    Method::FailureDistance,
    Method::Forcing,
    Method::Conditioning,
];
const STAGED: &[Method] = &[
    Method::CrossEntropy,
    Method::Excursion,
    Method::ExponentialTransformation,
    Method::Uniformization,
];

impl Options {
    /// Warnings for the options that played no part in `answers`.
    pub(crate) fn idle_options<'a>(
        &self,
        model: &Model,
        answers: impl IntoIterator<Item = &'a Answer>,
    ) -> Vec<String> {
        let answered = answers.into_iter().filter(|answer| answer.error.is_none());
        let answers: Vec<&Answer> = answered
            .flat_map(|answer| answer.check.iter().map(|check| &*check.exact).chain([answer]))
            .collect();
        if answers.is_empty() {
            return Vec::new();
        }
        let idle = [self.idle_for_solving(model, &answers), self.idle_for_sampling()].concat();
        let idle = idle.into_iter().chain(self.idle_tuning(model, &answers));
        idle.map(|(flag, why)| format!("`--{flag}` has no effect, since {why}")).collect()
    }

    fn idle_for_solving(&self, model: &Model, answers: &[&Answer]) -> Vec<(&'static str, String)> {
        let was_tried = self.method == Choice::Auto || answers.iter().any(|answer| answer.exact);
        let (has_states, has_chain) = match model.body.form() {
            Form::Net(_) => (true, true),
            Form::Network(_) => (true, false),
            Form::Blocks(_) | Form::Degradation(_) => (false, false),
        };
        let is_stationary = |answer: &&Answer| {
            answer.measure.parse().is_ok_and(|measure: Measure| !measure.has_horizon())
        };
        let mut idle = Vec::new();
        if self.max_states.is_some() && !(was_tried && has_states) {
            idle.push(("max-states", "no states are listed".to_owned()));
        }
        let is_solved = was_tried && has_chain && answers.iter().any(is_stationary);
        if self.solver != Solver::Auto && !is_solved {
            idle.push(("solver", "no chain is solved for its long run".to_owned()));
        }
        idle
    }

    fn idle_for_sampling(&self) -> Vec<(&'static str, String)> {
        let usual = Self::default();
        let precision = ("precision", self.goal.precision != usual.goal.precision);
        let given = [
            precision,
            ("confidence", self.goal.confidence != usual.goal.confidence),
            ("samples", self.goal.samples.is_some()),
            ("seed", self.seed != usual.seed),
        ];
        let (given, why) = match self.goal.samples {
            _ if self.method == Choice::Exact => (&given[..], "the method is `exact`"),
            Some(_) => (&given[..1], "`--samples` takes its place"),
            None => return Vec::new(),
        };
        given.iter().filter(|flag| flag.1).map(|flag| (flag.0, why.to_owned())).collect()
    }

    fn idle_tuning(&self, model: &Model, answers: &[&Answer]) -> Vec<(&'static str, String)> {
        let tuning = &self.tuning;
        let readers: [(&str, bool, &[Method]); 6] = [
            ("importance", tuning.importance.is_some(), GUIDED),
            ("sampling-rate", !tuning.sampling_rates.is_empty(), &[Method::GivenRates]),
            ("failure-share", tuning.failure_share.is_some(), BIASED),
            ("groups", tuning.groups.is_some(), &[Method::CrossEntropy]),
            ("tune-all", tuning.tune_all, &[Method::CrossEntropy]),
            ("stages", tuning.stages.is_some(), STAGED),
        ];
        let is_net = matches!(model.body.form(), Form::Net(_) | Form::Blocks(_));
        let ran = |method: &Method| is_net && answers.iter().any(|a| a.method == method.name());
        let idle = readers.into_iter().filter(|(_, given, by)| *given && !by.iter().any(ran));
        let why = |methods: &[Method]| {
            let names: Vec<&str> = methods.iter().map(|method| method.name()).collect();
            format!("no net was simulated by {}", names.join(" or "))
        };
        idle.map(|(flag, _, methods)| (flag, why(methods))).collect()
    }
}
