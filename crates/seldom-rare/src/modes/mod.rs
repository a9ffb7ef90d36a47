//! Importance sampling that goes by the structure of the target, one cut at a time.
//!
//! Each launch draws a cut, and steers only the few units of that cut while the rest of the model runs on. Where
//! several cuts hold they share the score, so that an overlap counts once (Karp and Luby 1983). The guide comes
//! from each unit on its own, and so it affects only the variance.

mod account;
mod ages;
mod course;
mod cuts;
mod entry;
mod excursion;
mod guide;
mod hold_ups;
mod home;
mod importance;
mod life;
mod main_path;
mod outlook;
mod phases;
mod probes;
mod profile;
mod run_ups;
mod sampler;
mod sum;
mod tree;
mod truths;
mod tuning;
mod unit;
mod untangle;
mod walker;
mod witness;

use cuts::Cuts;
use guide::Guide;
use importance::Score;
pub(crate) use phases::Changes;
use phases::Phases;
use profile::Risk;
pub(crate) use sampler::ByModes;
use seldom_core::internal::Structure;
use seldom_core::{Error, Event, Model, Quantity, Question, Timing, Work};
use tree::Tree;
use walker::Walker;

/// The likeliest modes are accounted for one by one, and all the others together.
const MOST_STRATA: usize = 12;

/// Copying a path takes as long as an event for each so many of the model's events, and starting one for each so many.
const EVENTS_COPIED: usize = 50;
const EVENTS_STARTED: usize = 4;

/// A life has an infancy of this share of its mean, if its cumulative hazard by then is above the second.
const INFANT_SHARE: f64 = 0.01;
const INFANT_HAZARD: f64 = 0.1;

/// One thing that is scored, with its own choice of cuts.
struct Channel {
    score: Score,
    cuts: Cuts,
    /// What a path's weight times its importance is kept near.
    set_value: f64,
}

impl Channel {
    fn new(score: Score, tree: &Tree, risks: &[Risk], horizon: f64) -> Self {
        let chances = Vec::from_iter(risks.iter().map(|risk| risk.chance));
        let floor = horizon.recip().max(f64::MIN_POSITIVE.sqrt());
        let recovery =
            risks.iter().map(|risk| (risk.frequency / risk.chance).max(floor).min(f64::MAX.sqrt()));
        let cuts = Cuts::new(tree, &chances, (score == Score::Entries).then(|| recovery.collect()));
        Self { score, cuts, set_value: 1.0 }
    }

    /// Its mean if the units were independent, roughly: the chance of being down, or the rate of failures.
    fn predicted(&self) -> f64 {
        self.cuts.predicted.iter().sum()
    }
}

/// Modes that are accounted for together.
struct Stratum {
    name: String,
    /// Its likely share of the measure, and its share of the launches.
    predicted: f64,
    effort: f64,
}

/// All that is the same for every sample.
struct Plan<'m, M: Model> {
    question: Question<'m, M>,
    structure: &'m dyn Structure<M::State>,
    horizon: f64,
    ends_at_hit: bool,
    tree: Tree,
    guide: Guide,
    channels: Vec<Channel>,
    strata: Vec<Stratum>,
    stratum_of: Vec<usize>,
    phases: Phases,
    /// For each event, whether it has a fixed delay.
    is_fixed: Vec<bool>,
    /// For each event, the age below which it is launched when it fires, and not at random moments.
    infancies: Vec<f64>,
    /// For each fixed delay, and each with an infancy, the units that it may take from home.
    scheduled: Vec<Vec<u32>>,
    may_hold_at_home: bool,
    /// What a trial's launches are worth together at least. The units may be wrong about what one leads to.
    least_worth: f64,
    /// Whether paths are kept alive in a race against a timer, which costs too much where the guide is right.
    runs_races: bool,
    events_per_copy: u64,
    events_per_start: u64,
}

fn unsuitable<T>(why: &str) -> Result<T, Error> {
    crate::prepare::unsuitable(crate::Method::FailureModes, why, crate::Method::ZeroVariance)
}

fn scores(question: &Question<'_, impl Model>) -> Result<&'static [Score], Error> {
    match question.quantity {
        _ if question.slopes.is_some() => unsuitable("it finds no derivatives"),
        Quantity::LongRun | Quantity::Over(_) => Ok(&[Score::Time]),
        Quantity::At(_) => Ok(&[Score::AtTheHorizon]),
        Quantity::HitBy(_) | Quantity::MeanTimeToHit | Quantity::MeanTimeBetween => {
            Ok(&[Score::Entries])
        }
        Quantity::MeanStay => Ok(&[Score::Time, Score::Entries]),
        _ => unsuitable("it does not score this measure"),
    }
}

impl<'m, M: Model> Plan<'m, M> {
    fn new(question: &Question<'m, M>, work: &mut Work) -> Result<Self, Error> {
        let Question { model, quantity, .. } = *question;
        let scores = scores(question)?;
        let Some(structure) = question.target.structure() else {
            return unsuitable("the target does not fall into small units");
        };
        let events = model.event_count();
        let tree = Tree::new(structure, events);
        let phases = Phases::of(question, structure);
        let guide = Guide::new(model, structure.units(), quantity.horizon(), &phases, work)?;
        let risks = Vec::from_iter(guide.profiles.iter().map(|profile| profile.risk));
        let channel = |&score: &Score| Channel::new(score, &tree, &risks, quantity.horizon());
        let channels = Vec::from_iter(scores.iter().map(channel));
        if channels.iter().any(|channel| !channel.predicted().is_normal()) {
            return unsuitable("the units on their own never fail together");
        }
        let is_fixed = Vec::from_iter((0..events).map(
            |event| matches!(model.timing(event), Timing::Delay(law, _) if law.variance() == 0.0),
        ));
        let infancies = Vec::from_iter(
            (0..events).map(|event| infancy(model.timing(event), quantity.horizon())),
        );
        let is_scheduled =
            |event: Event| (is_fixed[event] || infancies[event] > 0.0) && !phases.is_slow[event];
        let scheduled = scheduled(&guide, events, is_scheduled);
        let mut locals = guide.layouts.iter().flat_map(|layout| &layout.states);
        let may_hold_at_home = locals.any(|local| local.is_home && local.holds);
        let (strata, stratum_of) = strata(structure, &channels[0].cuts);
        Ok(Self {
            question: *question,
            structure,
            horizon: quantity.horizon(),
            ends_at_hit: quantity.ends_at_hit(),
            may_hold_at_home,
            least_worth: 0.0,
            runs_races: false,
            tree,
            guide,
            channels,
            strata,
            stratum_of,
            is_fixed,
            phases,
            infancies,
            scheduled,
            events_per_copy: (events / EVENTS_COPIED) as u64,
            events_per_start: (events / EVENTS_STARTED) as u64,
        })
    }

    fn predicted(&self) -> f64 {
        self.channels[0].predicted()
    }

    fn has_timers(&self) -> bool {
        let model = self.question.model;
        (0..model.event_count()).any(
            |event| matches!(model.timing(event), Timing::Delay(law, _) if ages::is_timer(law)),
        )
    }

    /// 0 unless the event has a clock.
    fn mean_delay(&self, event: Event) -> f64 {
        match self.question.model.timing(event) {
            Timing::Delay(law, _) => law.mean(),
            Timing::Exponential | Timing::Immediate { .. } => 0.0,
        }
    }

    /// What a unit of time earns where the model is down.
    #[inline]
    fn reward(&self, walker: &Walker<'m, M>) -> f64 {
        self.question.target.reward(walker.simulator.state())
    }

    fn stuck(&self, walker: &Walker<'m, M>) -> Error {
        let state = self.question.model.describe(walker.simulator.state());
        Error::Unanswerable(format!(
            "the model can stop for good in {state}, and that decides the long run; ask for `mttf` or `unreliability(t)`, or solve exactly"
        ))
    }
}

/// In the long run, a life that often ends in its first moments has a hazard that random moments would miss.
fn infancy(timing: Timing<'_>, horizon: f64) -> f64 {
    let Timing::Delay(law, _) = timing else { return 0.0 };
    let age = INFANT_SHARE * law.mean();
    let is_marked =
        horizon.is_infinite() && age.is_finite() && law.cumulative_hazard(age) > INFANT_HAZARD;
    if is_marked { age } else { 0.0 }
}

/// For each event that `is_scheduled`, the units that it may take from home.
fn scheduled(guide: &Guide, events: usize, is_scheduled: impl Fn(Event) -> bool) -> Vec<Vec<u32>> {
    let mut scheduled = vec![Vec::new(); events];
    for (layout, unit) in guide.layouts.iter().zip(0..) {
        let moves =
            layout.states.iter().filter(|local| local.is_home).flat_map(|local| &local.moves);
        moves
            .filter(|own| own.leaves && is_scheduled(own.event))
            .for_each(|own| scheduled[own.event].push(unit));
    }
    scheduled.iter_mut().for_each(Vec::dedup);
    scheduled
}

/// With the stratum of each mode.
fn strata<State>(
    structure: &dyn Structure<State>,
    cuts @ Cuts { predicted, boosts, .. }: &Cuts,
) -> (Vec<Stratum>, Vec<usize>) {
    let mut order = Vec::from_iter(0..predicted.len());
    order.sort_by(|&a, &b| predicted[b].total_cmp(&predicted[a]));
    let alone = if order.len() > MOST_STRATA { MOST_STRATA - 1 } else { order.len() };
    let total: f64 = predicted.iter().sum();
    let effort = cuts.boosted_total();
    let mut stratum_of = vec![0; order.len()];
    let mut strata = Vec::new();
    for modes in order[..alone].chunks(1).chain(order[alone..].chunks(usize::MAX)) {
        modes.iter().for_each(|&mode| stratum_of[mode] = strata.len());
        strata.push(Stratum {
            name: if let &[only] = modes {
                structure.describe(only)
            } else {
                format!("{} other modes", modes.len())
            },
            predicted: modes.iter().map(|&mode| predicted[mode]).sum::<f64>() / total,
            effort: modes.iter().map(|&mode| predicted[mode] * boosts[mode]).sum::<f64>() / effort,
        });
    }
    (strata, stratum_of)
}
