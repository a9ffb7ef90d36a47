//! Hands a net to the rare-event estimators.

use std::rc::Rc;

use seldom_core::{Event, Goal, Model, Quantity, Question, Runner, Target, Timing};
use seldom_exact::{Query, Unknown, at_the_start};
use seldom_expr::Program;
use seldom_petri::{CompiledNet, Condition, Marking, RateSlopes};
use seldom_rare::{Grouping, Method, Settings, Tuned};
use seldom_solve::Side;

use super::chain::{answer, settled_at_start};
use super::nets::{Nets, ReadyNet};
use super::{Answer, Engine, Entry, Options, Role, Subject, Task, Tuning};
use crate::error::Failure;
use crate::model::loose_expr;

pub(super) const ENGINE: Entry = Entry {
    role: Role::Simulates,
    suits: "nets",
    open: |subject| {
        let Subject::Net(net) = subject else { return None };
        Some(Box::new(RareEvent(net.clone())))
    },
};

struct RareEvent<'m>(Rc<Nets<'m>>);

impl RareEvent<'_> {
    /// The net in which units that share nothing are apart, if it can be simulated by its failure modes.
    fn net_for(&self, task: &Task<'_>) -> Result<&ReadyNet, Failure> {
        let may_go_by_modes = matches!(method(task)?, Method::Auto | Method::FailureModes)
            && task.options.tuning == Tuning::default();
        let apart = may_go_by_modes.then(|| self.0.by_parts(task.measure).ok()).flatten().filter(
            |(net, query)| {
                let has_structure = |aimed: Aimed| aimed.target.structure().is_some();
                net.splits_components()
                    && check_guidance(query).is_ok()
                    && Aimed::new(&net.compiled, query, task.options).is_ok_and(has_structure)
            },
        );
        apart.map_or_else(|| self.0.whole(), |(net, _)| Ok(net))
    }
}

impl Engine for RareEvent<'_> {
    fn answer(&mut self, task: &Task<'_>) -> Result<Answer, Failure> {
        let net = self.net_for(task)?;
        task.simulate(|goal, runner| estimate(net, task, goal, runner))
    }
}

/// The estimator for nets and degradation processes that the task names.
pub(super) fn method(task: &Task<'_>) -> Result<Method, Failure> {
    let name = task.method();
    let unsuited = || Failure::Declined(format!("`{name}` is for networks; use `simulate`"));
    Method::from_name(name).ok_or_else(unsuited)
}

/// An exponential transition's rate as a reward, so that a rare firing can be estimated too.
struct Firing<'n>(&'n CompiledNet, Event);

impl Target<Marking> for Firing<'_> {
    fn holds(&self, marking: &Marking) -> bool {
        self.reward(marking) > 0.0
    }

    fn reward(&self, marking: &Marking) -> f64 {
        self.0.rate(marking, self.1).unwrap_or(0.0)
    }
}

/// A net whose failures are inferred for one query.
struct Aimed {
    model: CompiledNet,
    target: Condition,
    stop: Option<Condition>,
}

impl Aimed {
    fn new(net: &CompiledNet, query: &Query, options: &Options) -> Result<Self, Failure> {
        options.in_time("finding the failure modes", |interrupt| {
            let target = net.condition_until(&query.reward, interrupt)?;
            let stop = query.stop.as_ref().map(|stop| net.condition_until(stop, interrupt));
            Ok(Self { model: net.aimed_at(&target, interrupt)?, target, stop: stop.transpose()? })
        })
    }

    fn estimate(
        &self,
        quantity: Quantity,
        slopes: Option<&RateSlopes>,
        method: Method,
        options: &Options,
        goal: &Goal,
        runner: &mut Runner,
    ) -> Result<Answer, Failure> {
        let Self { model, target, stop } = self;
        let tuning = &options.tuning;
        let firing = match quantity {
            Quantity::Throughput(event) if slopes.is_none() => {
                matches!(model.timing(event), Timing::Exponential).then_some(Firing(model, event))
            }
            _ => None,
        };
        let question = match (stop, &firing) {
            (Some(stop), _) => Question::hit_before(model, target, stop),
            (None, Some(firing)) => Question::new(model, firing, Quantity::LongRun),
            (None, None) => Question::new(model, target, quantity),
        };
        let question = slopes.map_or(question, |slopes| question.derivative(slopes));
        let importance = importance(model, tuning)?;
        let importance =
            importance.map(|program| move |marking: &Marking| program.evaluate(marking));
        let mut settings = settings(model, tuning)?;
        settings.is_checked = options.checks_named_methods;
        settings.importance = importance.as_ref().map(|importance| importance as _);
        Ok(seldom_rare::estimate(&question, method, &settings, goal, runner)?.into())
    }
}

/// Estimates the event of the task's measure, whichever side was asked for.
pub(super) fn estimate(
    ReadyNet { net, compiled, .. }: &ReadyNet,
    task: &Task<'_>,
    goal: &Goal,
    runner: &mut Runner,
) -> Result<Answer, Failure> {
    let measure = task.measure.underlying();
    let parameter = task.measure.as_derivative().map(|(_, parameter)| parameter);
    let mut query = measure.on_net(net, compiled)?;
    query.side = Side::Event;
    let mut method = method(task)?;
    if query.quantity.horizon() == 0.0 {
        if let (None, Ok(solved)) = (parameter, at_the_start(compiled, &query)) {
            return Ok(answer(solved, measure));
        }
        query.quantity = Quantity::At(0.0);
        method = Method::Crude;
    }
    if method != Method::Crude {
        check_guidance(&query)?;
    }
    let aimed = Aimed::new(compiled, &query, task.options)?;
    if !matches!(query.quantity, Quantity::Throughput(_)) && !aimed.target.can_change() {
        return Err(Failure::input(
            "no transition changes the condition, so there is nothing to simulate",
        ));
    }
    let warning = settled_at_start(compiled, &query, measure);
    if let (Some(warning), true) = (&warning, query.quantity.ends_at_hit()) {
        return Err(Failure::input(format!("{warning}, so there is nothing to simulate")));
    }
    let fixed: Vec<_> =
        measure.exprs().chain(net.down.iter().filter(|_| measure.reads_down())).collect();
    let slopes = parameter.map(|name| net.slopes(name, &fixed)).transpose()?;

    let mut answer =
        aimed.estimate(query.quantity, slopes.as_ref(), method, task.options, goal, runner)?;
    answer.warnings.extend(warning);
    Ok(answer)
}

fn check_guidance(query: &Query) -> Result<(), Failure> {
    if query.reward.applies(seldom_expr::Function::Connected) {
        return Err(Failure::Declined(
            "a simulation is guided by a graph's minimal cuts, and this one has too many to list; if failure \
             is not rare, use `--method crude`"
                .into(),
        ));
    }
    Ok(())
}

/// Estimates what is needed of one part, by the method that does best.
pub(super) fn estimate_part(
    unknown: &Unknown,
    options: &Options,
    goal: &Goal,
    runner: &mut Runner,
) -> Result<Answer, Failure> {
    check_guidance(&unknown.query)?;
    let aimed = Aimed::new(&unknown.net, &unknown.query, options)?;
    aimed.estimate(unknown.query.quantity, None, Method::Auto, options, goal, runner)
}

fn importance(model: &CompiledNet, tuning: &Tuning) -> Result<Option<Program>, Failure> {
    let Some(text) = &tuning.importance else { return Ok(None) };
    let expr = loose_expr("the importance function", text);
    let expr = expr.map_err(|error| Failure::input(error.to_string()))?;
    Ok(Some(model.formula(&expr)?.compile()))
}

fn settings<'s>(
    model: &CompiledNet,
    tuning: &Tuning,
) -> Result<Settings<'s, Marking>, seldom_expr::Error> {
    let mut settings = Settings::default();
    let given = tuning.sampling_rates.iter().map(|(name, rate)| Ok((model.event(name)?, *rate)));
    settings.sampling_rates = given.collect::<Result<_, _>>()?;
    settings.failure_share = tuning.failure_share.unwrap_or(settings.failure_share);
    settings.tuned = if tuning.tune_all { Tuned::All } else { Tuned::Failures };
    settings.stages = tuning.stages;
    let group = |names: &str| {
        let members: Result<Vec<_>, _> =
            names.split(',').map(|name| events_named(model, name.trim())).collect();
        members.map(|members| members.concat())
    };
    settings.grouping = match tuning.groups.as_deref() {
        None => Grouping::Auto,
        Some("each") => Grouping::PerEvent,
        Some("common") => Grouping::Common,
        Some(groups) => Grouping::Groups(groups.split(';').map(group).collect::<Result<_, _>>()?),
    };
    Ok(settings)
}

/// The transition with this name, or all those that start with what stands before a last `*`.
fn events_named(model: &CompiledNet, name: &str) -> Result<Vec<Event>, seldom_expr::Error> {
    let matches = |event: &Event| {
        name.strip_suffix('*').is_some_and(|start| model.event_name(*event).starts_with(start))
    };
    let events: Vec<Event> = (0..model.event_count()).filter(matches).collect();
    if events.is_empty() { Ok(vec![model.event(name)?]) } else { Ok(events) }
}
