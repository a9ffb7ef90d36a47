//! Hands a net to the rare-event estimators.

use seldom_core::{Event, Goal, Model, Quantity, Question, Runner, Target, Timing};
use seldom_petri::{CompiledNet, Marking, Net};
use seldom_rare::{Grouping, Method, Settings, Tuned};
use seldom_solve::Side;

use super::exact::at_the_start;
use super::query::Query;
use crate::change::loose_expr;
use crate::error::Failure;
use crate::evaluate::rare_method;
use crate::measure::Kind;
use crate::{Answer, Measure, Options, Tuning};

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

pub(super) fn estimate(
    net: &Net,
    compiled: &CompiledNet,
    measure: &Measure,
    (method, options): (&str, &Options),
    goal: &Goal,
    runner: &mut Runner,
) -> Result<Answer, Failure> {
    let (kind, parameter) = match &measure.kind {
        Kind::Derivative(inner, parameter) => (&inner.kind, Some(parameter)),
        kind => (kind, None),
    };
    let query = Query::bind(kind, net, compiled)?;
    let tuning = &options.tuning;
    let is_at_start = query.quantity.horizon() == 0.0;
    if is_at_start
        && parameter.is_none()
        && let Ok(answer) = at_the_start(compiled, &query, Side::Event)
    {
        return Ok(answer);
    }
    let warning = query.warning(compiled);
    let (target, stop, model) = &options.in_time("finding the ways to fail", |interrupt| {
        let target = compiled.condition_until(&query.reward, interrupt)?;
        let stop = query.stop.as_ref().map(|stop| compiled.condition_until(stop, interrupt));
        let model = compiled.aimed_at(&target, interrupt)?;
        Ok((target, stop.transpose()?, model))
    })?;
    let is_throughput = matches!(query.quantity, Quantity::Throughput(_));
    if !is_throughput && !target.can_change() {
        return Err(Failure::input(
            "no transition changes the condition, so there is nothing to simulate",
        ));
    }
    if let (Some(warning), true) = (&warning, query.quantity.ends_at_hit()) {
        return Err(Failure::input(format!("{warning}, so there is nothing to simulate")));
    }

    let slopes = parameter
        .map(|name| net.slopes(name, &query.exprs.iter().collect::<Vec<_>>()))
        .transpose()?;
    let firing = match query.quantity {
        Quantity::Throughput(event)
            if slopes.is_none() && matches!(model.timing(event), Timing::Exponential) =>
        {
            Some(Firing(model, event))
        }
        _ => None,
    };
    let mut question = match (stop, &firing) {
        (Some(stop), _) => Question::hit_before(model, target, stop),
        (_, Some(firing)) => Question::new(model, firing, Quantity::LongRun),
        _ => Question::new(model, target, query.quantity),
    };
    if let Some(slopes) = &slopes {
        question = question.derivative(slopes);
    }

    let expr = tuning
        .importance
        .as_deref()
        .map(|text| loose_expr("the importance function", text))
        .transpose();
    let program = expr
        .map_err(|error| Failure::input(error.to_string()))?
        .map(|expr| model.formula(&expr).map(|formula| formula.compile()))
        .transpose()?;
    let importance = program.map(|program| move |marking: &Marking| program.evaluate(marking));
    let mut settings = settings(model, tuning)?;
    settings.importance = importance.as_ref().map(|importance| importance as _);
    let mut answer = Answer::from(seldom_rare::estimate(
        &question,
        if is_at_start { Method::Crude } else { rare_method(method)? },
        &settings,
        goal,
        runner,
    )?);
    answer.warnings.extend(warning);
    Ok(answer)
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
