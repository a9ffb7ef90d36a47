//! Turns a method's name into a tuned estimator, or says why it does not apply.

use std::sync::Arc;

use seldom_core::{
    Candidate, Error, Estimate, Estimator, Frame, Goal, Model, Path, Plain, Quantity, Question,
    Remark, Runner, Sampler, Timekeeping,
};

use crate::cross_entropy;
use crate::guide::{Guide, counts_time};
use crate::home::Ordinary;
use crate::policy::{
    BalancedLikelihoodRatio, Distances, FailureBiasing, GivenRates, Guided, Layout, Policy, Sharing,
};
use crate::sampling::{Clocks, Course, Excursions, Launcher, Schedule, Stretch};
use crate::splitting::{FixedEffort, Restart, Thresholds};
use crate::transient::{Bounds, Cycles, Forced, Laplace, Sojourn};
use crate::{Method, Settings};

/// The excursions of a sample may take this many events, or as many as its main path if that is more.
const EVENTS_PER_SAMPLE: f64 = 8000.0;

/// Forcing degenerates when more first failures than this are expected in the mission.
const MOST_FORCED_CYCLES: f64 = 2.0;

type AnyPolicy<'q, M> = Box<dyn Policy<M> + 'q>;

/// A course and a policy: all that importance sampling needs.
pub(crate) struct Steering<'q, M: Model> {
    model: &'q M,
    course: Arc<Course<M::State>>,
    new_policy: Box<dyn Fn() -> AnyPolicy<'q, M> + Sync + 'q>,
}

impl<'q, M: Model> Steering<'q, M> {
    pub fn launcher(&self) -> Launcher<'q, M, AnyPolicy<'q, M>> {
        Launcher::new(Excursions::new(self.model, self.course.clone(), (self.new_policy)()))
    }
}

pub(crate) fn candidate<'q>(
    method: Method,
    estimator: impl Estimator + 'q,
    notes: Vec<String>,
) -> Candidate<'q> {
    let mut candidate = Candidate::new(method.name(), estimator, notes);
    candidate.guarded = matches!(method, Method::ZeroVariance | Method::Laplace);
    candidate
}

/// What the methods share, so that pilots of several pay for it once.
pub(crate) struct Workshop<'q, M: Model> {
    pub question: Question<'q, M>,
    settings: &'q Settings<'q, M::State>,
    frame: Frame<M::State>,
    pub ordinary: Ordinary<'q, M>,
    guide: Option<Result<Arc<Guide<'q, M>>, Error>>,
}

pub(crate) fn unsuitable<T>(
    method: Method,
    why: impl std::fmt::Display,
    better: Method,
) -> Result<T, Error> {
    Err(Error::Unsuitable(format!(
        "`{}` does not suit here, because {why}; use `{}`",
        method.name(),
        better.name()
    )))
}

impl<'q, M: Model> Workshop<'q, M> {
    pub fn new(
        question: &Question<'q, M>,
        settings: &'q Settings<'q, M::State>,
        runner: &mut Runner,
    ) -> Result<Self, Error> {
        if !(settings.failure_share > 0.0 && settings.failure_share < 1.0) {
            return Err(Error::Invalid(format!(
                "the failure share {} is not between 0 and 1",
                settings.failure_share
            )));
        }
        let frame = Frame::choose(question, runner)?;
        let ordinary = runner.prepare(u64::MAX, |work| Ordinary::survey(question, &frame, work))?;
        Ok(Self { question: *question, settings, frame, ordinary, guide: None })
    }

    pub fn prepare(
        &mut self,
        method: Method,
        goal: &Goal,
        runner: &mut Runner,
    ) -> Result<Candidate<'q>, Error> {
        let (question, mut notes) = (self.question, vec![self.frame.to_string()]);
        match method {
            Method::Automatic => return crate::select::best(self, goal, runner),
            Method::Crude => {
                return Ok(candidate(
                    method,
                    Sampler::new(&question, &self.frame, || Plain),
                    notes,
                ));
            }
            Method::AsmussenKroese | Method::Splitting | Method::SplittingAsmussenKroese => {
                return unsuitable(method, "it is for degradation processes", Method::Restart);
            }
            _ if matches!(question.quantity, Quantity::Throughput(_)) => {
                return unsuitable(method, "it does not count firings", Method::Crude);
            }
            _ if self.frame == Frame::Replications && !question.quantity.is_transient() => {
                return unsuitable(method, "every run soon reaches the target", Method::Crude);
            }
            Method::Restart => return self.restart(notes, runner),
            Method::FixedEffort => return self.fixed_effort(notes, runner),
            Method::Forcing | Method::Conditioning => return self.forced(method, notes, runner),
            Method::Bounds | Method::Laplace => return self.by_cycles(method, runner),
            _ => {}
        }
        let steering = self.steering(method, &mut notes, runner)?;
        Ok(candidate(
            method,
            Sampler::new(&question, &self.frame, move || steering.launcher()),
            notes,
        ))
    }

    fn guide(
        &mut self,
        notes: &mut Vec<String>,
        runner: &mut Runner,
    ) -> Result<Arc<Guide<'q, M>>, Error> {
        let Self { question, settings, frame, ordinary, guide } = self;
        let learn =
            || Guide::learn(question, frame, ordinary, settings.importance, runner).map(Arc::new);
        guide.get_or_insert_with(learn).clone().inspect(|guide| notes.push(guide.describe()))
    }

    /// Whether the guide, if there is one yet, found time that only its own excursions can measure.
    pub fn has_rare_long_stays(&self) -> bool {
        matches!(&self.guide, Some(Ok(guide)) if guide.has_rare_long_stays)
    }

    fn without_logistics(&self, method: Method) -> Result<(), Error> {
        let Some(event) = self.ordinary.logistic_event() else { return Ok(()) };
        let name = self.question.model.event_name(event);
        let why = format!(
            "`{name}` runs while nothing is failed, and biasing each such step makes the variance explode"
        );
        unsuitable(method, why, Method::Excursion)
    }

    fn only_markov(&self, method: Method) -> Result<(), Error> {
        match self.question.model.is_markov() {
            true => Ok(()),
            false => unsuitable(method, "the model has general delays", Method::ZeroVariance),
        }
    }

    fn steering(
        &mut self,
        method: Method,
        notes: &mut Vec<String>,
        runner: &mut Runner,
    ) -> Result<Steering<'q, M>, Error> {
        let (question, settings) = (self.question, self.settings);
        let clocks = match method {
            Method::ExponentialTransformation => Clocks::Transformed,
            Method::Uniformization => Clocks::Thinned,
            _ => Clocks::Scaled,
        };
        let mut course = Course::new(&question, self.ordinary.home.clone(), clocks);
        let by_distance = matches!(
            method,
            Method::SimpleFailureDistance
                | Method::FailureDistance
                | Method::BalancedLikelihoodRatioCuts
        );
        let distances = move || by_distance.then(|| Distances::new(&question));
        let new_policy: Box<dyn Fn() -> AnyPolicy<'q, M> + Sync> = match method {
            Method::ZeroVariance => {
                let guide = self.guide(notes, runner)?;
                if guide.is_exact() {
                    let timed = |event| {
                        !matches!(
                            question.model.timing(event),
                            seldom_core::Timing::Immediate { .. }
                        )
                    };
                    course.launched = (0..course.launched.len()).map(timed).collect();
                }
                (course.home, course.discount) = (guide.home.clone(), guide.discount);
                course.launch_importance = guide.launch_value;
                course.times_excursions = counts_time(question.quantity);
                Box::new(move || Box::new(Guided::new(guide.clone())))
            }
            Method::GivenRates => {
                check_given_rates(&settings.given_rates, &course, question.model)?;
                Box::new(move || Box::new(GivenRates(&settings.given_rates)))
            }
            Method::BalancedLikelihoodRatio | Method::BalancedLikelihoodRatioCuts => {
                self.only_markov(method).and(self.without_logistics(method))?;
                Box::new(move || Box::new(BalancedLikelihoodRatio::new(&question, distances())))
            }
            Method::Excursion
            | Method::CrossEntropy
            | Method::ExponentialTransformation
            | Method::Uniformization => {
                let layout = match method {
                    Method::CrossEntropy => cross_entropy::multipliers(
                        question.model,
                        &course,
                        &self.ordinary,
                        settings,
                    ),
                    _ => Layout::Totals,
                };
                self.has_failures(method, &course)?;
                let learnt = runner.prepare(u64::MAX, |work| {
                    cross_entropy::learn(
                        &question,
                        &course,
                        &self.ordinary,
                        layout,
                        settings.stages,
                        work,
                    )
                })?;
                notes.push(learnt.describe(question.model));
                Box::new(move || Box::new(learnt.policy(&question)))
            }
            _ => {
                self.without_logistics(method)?;
                let simple =
                    matches!(method, Method::SimpleFailureBiasing | Method::SimpleFailureDistance);
                let (sharing, failure_share) = (
                    if simple { Sharing::ByRate } else { Sharing::Equally },
                    settings.failure_share,
                );
                Box::new(move || {
                    Box::new(FailureBiasing { failure_share, sharing, distances: distances() })
                })
            }
        };
        self.has_failures(method, &course)?;
        let mut steering = Steering { model: question.model, course: Arc::new(course), new_policy };
        let schedule = self.schedule(&steering, runner)?;
        Arc::make_mut(&mut steering.course).schedule = schedule;
        Ok(steering)
    }

    fn has_failures(&self, method: Method, course: &Course<M::State>) -> Result<(), Error> {
        let is_immediate = |event| {
            matches!(self.question.model.timing(event), seldom_core::Timing::Immediate { .. })
        };
        match course.launched.contains(&true)
            || course.is_guided() && (0..course.launched.len()).any(is_immediate)
        {
            true => Ok(()),
            false => unsuitable(
                method,
                "the model has no failure whose rate can be raised",
                Method::Restart,
            ),
        }
    }

    /// About one launch for each sojourn at home, if a sample can afford that, placed in time where
    /// the measure needs them.
    fn schedule(&self, steering: &Steering<'q, M>, runner: &mut Runner) -> Result<Schedule, Error> {
        let (course, mut launcher) = (&steering.course, steering.launcher());
        let sojourns = self
            .ordinary
            .sojourns
            .iter()
            .filter(|(path, _)| course.home.contains(&self.question, path.state()));
        let (masses, events_per_launch) = runner.prepare(u64::MAX, |work| {
            let (mut masses, mut launches) = (Vec::new(), 0.0);
            for (path, time) in sojourns {
                let mass = launcher.mass(path, Stretch::whole(*time), work)?;
                masses.push(mass);
                if mass.is_normal() && work.events() < EVENTS_PER_SAMPLE as u64 {
                    launcher.launch(
                        path,
                        Stretch::whole(*time),
                        mass.recip(),
                        work,
                        &mut Default::default(),
                    )?;
                    launches += 1.0;
                }
            }
            Ok((masses, work.events() as f64 / f64::max(launches, 1.0)))
        })?;
        let count = masses.len() as f64;
        let per_sample =
            self.ordinary.sojourns_per_sample * count / self.ordinary.sojourns.len() as f64;
        let affordable = EVENTS_PER_SAMPLE.max(self.ordinary.steps_per_sample) / events_per_launch;
        let spacing = (per_sample / affordable.max(1.0)).max(1.0);
        let density = count / masses.iter().filter(|mass| mass.is_finite()).sum::<f64>() / spacing;
        let horizon = self.question.quantity.horizon();
        let shape = match self.question.quantity {
            _ if course.discount * horizon > 2.5 => Schedule::early(horizon, course.discount),
            Quantity::At(_) => Schedule::late(horizon, self.halvings_to_fastest(horizon)),
            _ => Schedule::even(1.0),
        };
        // With nothing to calibrate on, every sojourn launches as much as it may.
        Ok(shape.scaled(if density.is_normal() { density } else { 1e100 }))
    }

    /// How often the horizon must be halved to get down to the time of a repair.
    fn halvings_to_fastest(&self, horizon: f64) -> i32 {
        let guide = self.guide.as_ref().and_then(|guide| guide.as_ref().ok());
        guide.map_or(4, |guide| (horizon / guide.shortest_stay).log2().clamp(0.0, 40.0) as i32)
    }

    fn restart(
        &mut self,
        mut notes: Vec<String>,
        runner: &mut Runner,
    ) -> Result<Candidate<'q>, Error> {
        let guide = self.guide(&mut notes, runner)?;
        let thresholds = Arc::new(Thresholds::new(guide.clone()));
        notes.push(thresholds.describe());
        let sampler =
            Sampler::new(&self.question, &self.frame, move || Restart::new(thresholds.clone()));
        let mut prepared = candidate(Method::Restart, sampler, notes);
        prepared.remarks.push(self.unseen_departures(guide, 1.0));
        Ok(prepared)
    }

    fn fixed_effort(
        &mut self,
        mut notes: Vec<String>,
        runner: &mut Runner,
    ) -> Result<Candidate<'q>, Error> {
        if !self.question.quantity.is_transient() {
            return unsuitable(
                Method::FixedEffort,
                "the measure has no end in time",
                Method::Restart,
            );
        }
        notes.clear();
        let guide = self.guide(&mut notes, runner)?;
        let estimator = FixedEffort::tune(&self.question, guide.clone(), runner)?;
        notes.push(format!(
            "a sample is one run with {} trials at each threshold",
            estimator.effort
        ));
        let remark = self.unseen_departures(guide, estimator.effort as f64);
        let mut prepared = candidate(Method::FixedEffort, estimator, notes);
        prepared.remarks.push(remark);
        Ok(prepared)
    }

    /// Splitting cannot help with a first step, such as a common cause, that it never sees.
    fn unseen_departures(&self, guide: Arc<Guide<'q, M>>, paths_per_sample: f64) -> Remark<'q> {
        let horizon = self.question.quantity.horizon();
        let sojourns = paths_per_sample * self.ordinary.sojourns_per_sample.max(1.0);
        // Under a horizon, a sojourn may end before any event does.
        let reach = guide
            .is_exact()
            .then_some(horizon / guide.home_stay)
            .map_or(1.0, |reach| reach.min(1.0));
        Box::new(move |estimate: &mut Estimate| {
            let is_unseen =
                |chance: f64| chance * reach * sojourns * (estimate.samples as f64) < 2.0;
            let unseen: f64 =
                guide.departures.iter().filter(|d| is_unseen(d.0)).map(|&(_, share)| share).sum();
            if unseen > estimate.relative_half_width() / 2.0 {
                estimate.warnings.push(format!(
                    "do not trust the interval: about {:.0}% of the value starts with a failure too rare for \
                     splitting to have seen; use `zero-variance`",
                    100.0 * unseen
                ));
            }
        })
    }

    /// The initial state, for a method that restarts from it, and the rate at which it is left.
    fn tangible_start(
        &self,
        method: Method,
        runner: &mut Runner,
    ) -> Result<(M::State, f64), Error> {
        self.only_markov(method)?;
        if self.question.slopes.is_some() {
            return unsuitable(method, "it does not give derivatives", Method::ZeroVariance);
        }
        let path = runner.prepare(u64::MAX, |work| {
            let mut path = Path::start(&self.question, Timekeeping::Sampled, &mut work.stream)?;
            while let [(only, _)] = path.simulator().choices()[..] {
                path.fire(only, work)?;
            }
            Ok(path)
        })?;
        if !path.simulator().choices().is_empty() || self.question.target.holds(path.state()) {
            return unsuitable(
                method,
                "the model does not start in one working state",
                Method::ZeroVariance,
            );
        }
        Ok((path.state().clone(), path.simulator().total_rate()))
    }

    fn forced(
        &self,
        method: Method,
        notes: Vec<String>,
        runner: &mut Runner,
    ) -> Result<Candidate<'q>, Error> {
        let quantity = self.question.quantity;
        let sojourn = match (method, quantity) {
            (Method::Conditioning, Quantity::HitBy(_)) => Sojourn::Conditioned,
            (Method::Forcing, _) if quantity.horizon().is_finite() => Sojourn::Forced,
            _ => {
                return unsuitable(
                    method,
                    "it does not estimate this measure",
                    Method::ZeroVariance,
                );
            }
        };
        self.without_logistics(method)?;
        let (start, exit_rate) = self.tangible_start(method, runner)?;
        let cycles = exit_rate * quantity.horizon();
        if cycles > MOST_FORCED_CYCLES {
            let why = format!(
                "the mission spans about {cycles:.0} failures, over which the likelihood ratio degenerates"
            );
            return unsuitable(method, why, Method::Excursion);
        }
        let mut course =
            Course::new(&self.question, crate::home::Home::only(start.clone()), Clocks::Scaled);
        self.has_failures(method, &course)?;
        course.launched.fill(true);
        let (course, failure_share) = (Arc::new(course), self.settings.failure_share);
        Ok(candidate(
            method,
            Forced { question: self.question, start, course, failure_share, sojourn },
            notes,
        ))
    }

    fn by_cycles(&self, method: Method, runner: &mut Runner) -> Result<Candidate<'q>, Error> {
        let Quantity::HitBy(horizon) = self.question.quantity else {
            return unsuitable(method, "it estimates only unreliability", Method::ZeroVariance);
        };
        let (start, exit_rate) = self.tangible_start(method, runner)?;
        let question =
            Question::new(self.question.model, self.question.target, Quantity::MeanTimeToHit);
        let mut cyclic = Workshop::new(&question, self.settings, runner)?;
        if cyclic.frame != Frame::Cycles(start.clone()) {
            return unsuitable(
                method,
                "the model seldom returns to its initial state",
                Method::ZeroVariance,
            );
        }
        let mut notes = vec!["a sample is a group of regenerative cycles".to_owned()];
        let steering = cyclic.steering(Method::ZeroVariance, &mut notes, runner)?;
        let cycles = Cycles { question, start, steering, exit_rate, horizon };
        if let Some(why) =
            runner.prepare(u64::MAX, |work| cycles.objection(method == Method::Laplace, work))?
        {
            return unsuitable(method, why, Method::ZeroVariance);
        }
        if method == Method::Laplace {
            return Ok(candidate(method, Laplace(cycles), notes));
        }
        let bounds = Bounds(cycles);
        let bracket = runner.prepare(u64::MAX, |work| bounds.bracket(work))?;
        notes.push("the interval runs from the lower bound to the upper".to_owned());
        let mut prepared = candidate(method, bounds, notes);
        prepared.remarks.push(Box::new(bracket));
        Ok(prepared)
    }
}

fn check_given_rates<M: Model>(
    rates: &[(usize, f64)],
    course: &Course<M::State>,
    model: &M,
) -> Result<(), Error> {
    if rates.is_empty() {
        return Err(Error::Invalid("`given-rates` needs at least one sampling rate".into()));
    }
    let has_rate = |event: usize| {
        course
            .raisable
            .get(event)
            .is_some_and(|&r| r || matches!(model.timing(event), seldom_core::Timing::Exponential))
    };
    match rates.iter().find(|&&(event, rate)| !(has_rate(event) && rate > 0.0 && rate.is_finite()))
    {
        Some(&(event, rate)) if event < model.event_count() => Err(Error::Invalid(format!(
            "`{}` cannot be sampled at the rate {rate}: that needs a positive rate, and an exponential event or a failure",
            model.event_name(event)
        ))),
        Some((event, _)) => Err(Error::Invalid(format!("the model has no event {event}"))),
        None => Ok(()),
    }
}
