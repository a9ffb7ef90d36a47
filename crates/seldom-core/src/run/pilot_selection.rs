//! Chooses an estimator by pilot runs.
//!
//! A poor change of measure misses its large weights, and so reports both too little and too little
//! variance. So a pilot counts only if its weights are evenly spread, and not at all if another
//! pilot found significantly more.

use crate::error::Error;
use crate::run::{Estimator, Runner};
use crate::statistics::{Estimate, Goal};

/// With fewer effective samples, a pilot's variance is mostly noise. A pilot only ranks, so it needs fewer
/// than an interval does.
pub const FEWEST_PILOT_HITS: f64 = 8.0;

/// How much better a candidate that is not guarded must look, to be chosen.
const HANDICAP: f64 = 3.0;

/// Combined half-widths between two estimates that show one of them to be wrong.
const CONTRADICTION: f64 = 2.5;

const TOO_LONG: &str = "took too long over one sample";

/// A pilot's cost is doubled if one sample is a twentieth of its sum: a variance that rests on few
/// samples is likely to be too low.
const CONCENTRATION_PENALTY: f64 = 20.0;

/// Tight, so that a pilot ends by its budget unless it has almost no variance.
const PILOT_PRECISION: f64 = 1e-3;

/// How much longer a second pilot is: enough for one effective sample to become a credible number.
const RETRY_FACTOR: u64 = 8;

/// An estimate, and how it was made.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// The estimate.
    pub estimate: Estimate,
    /// The name of the method that made it.
    pub method: &'static str,
    /// What was chosen and why, and what was learnt.
    pub notes: Vec<String>,
}

impl Outcome {
    /// What `method` has found.
    #[doc(hidden)]
    pub fn new(estimate: Estimate, method: &'static str, notes: Vec<String>) -> Self {
        Self { estimate, method, notes }
    }
}

/// A check on, or a change to, a finished estimate.
pub type Remark<'q> = Box<dyn Fn(&mut Estimate) + 'q>;

/// An estimator that is tuned and ready to run.
#[non_exhaustive]
pub struct Candidate<'q> {
    /// The method's name.
    pub method: &'static str,
    /// Whether something bounds its weights, so that its pilot can be taken at face value.
    pub guarded: bool,
    /// The estimator.
    pub estimator: Box<dyn Estimator + 'q>,
    /// What was chosen and learnt in tuning it.
    pub notes: Vec<String>,
    /// What to do with its estimate.
    pub remarks: Vec<Remark<'q>>,
    /// The events that its run must take at least.
    pub least_events: u64,
}

impl<'q> Candidate<'q> {
    /// A candidate that is not guarded and has no remarks.
    pub fn new(method: &'static str, estimator: impl Estimator + 'q, notes: Vec<String>) -> Self {
        let estimator = Box::new(estimator);
        Self { method, guarded: false, estimator, notes, remarks: Vec::new(), least_events: 0 }
    }

    /// Runs the estimator to its goal.
    pub fn run(self, goal: &Goal, runner: &mut Runner) -> Result<Outcome, Error> {
        let goal = Goal { least_events: self.least_events, ..*goal };
        let mut estimate = runner.run(self.estimator.as_ref(), &goal)?;
        self.remarks.iter().for_each(|remark| remark(&mut estimate));
        Ok(Outcome { estimate, method: self.method, notes: self.notes })
    }
}

/// The pilots so far.
pub struct PilotSelection<'q> {
    candidates: Vec<(Candidate<'q>, Pilot)>,
    direction: f64,
    prefers_first: bool,
}

/// A pilot's estimate, or why it has none.
type Pilot = Result<Estimate, &'static str>;

/// Relative variance times events, raised where few samples stand behind it.
fn cost(pilot: &Pilot) -> f64 {
    let Some(pilot) = credible(pilot) else { return f64::INFINITY };
    let variance = (pilot.standard_error / pilot.value).powi(2);
    variance
        * (pilot.events + pilot.samples) as f64
        * (1.0 + CONCENTRATION_PENALTY * pilot.largest_share)
}

fn credible(pilot: &Pilot) -> Option<&Estimate> {
    pilot.as_ref().ok().filter(|pilot| pilot.effective_samples >= FEWEST_PILOT_HITS)
}

/// The credible pilots, each with whether it is guarded.
struct CrossCheck {
    pilots: Vec<(Estimate, bool)>,
    direction: f64,
}

impl CrossCheck {
    /// A pilot that saw significantly more of the rare event, or a guarded one that differs either way.
    fn refutation(&self, estimate: &Estimate, guarded: bool) -> Option<&Estimate> {
        let refutes = |(other, other_guarded): &&(Estimate, bool)| {
            let gap = other.value.abs() - estimate.value.abs();
            let excess = if *other_guarded && !guarded { gap.abs() } else { self.direction * gap };
            excess > CONTRADICTION * estimate.half_width().hypot(other.half_width())
        };
        self.pilots.iter().find(refutes).map(|(other, _)| other)
    }

    fn is_refuted(&self, candidate: &Candidate<'_>, pilot: &Pilot) -> bool {
        credible(pilot).is_some_and(|own| self.refutation(own, candidate.guarded).is_some())
    }

    /// A pilot's cost in words, or why it does not count.
    fn verdict(&self, candidate: &Candidate<'_>, pilot: &Pilot) -> String {
        match (pilot, cost(pilot)) {
            (Err(why), _) => (*why).to_owned(),
            (_, f64::INFINITY) => "saw too few failures".to_owned(),
            _ if self.is_refuted(candidate, pilot) => "missed what another found".to_owned(),
            (_, cost) => format!("{cost:.1e}"),
        }
    }
}

impl<'q> PilotSelection<'q> {
    /// `direction` is 1 if missing rare paths makes the value too small, -1 if too large, and 0 if
    /// it could be either.
    pub fn new(direction: f64) -> Self {
        Self { candidates: Vec::new(), direction, prefers_first: false }
    }

    /// The least relative variance times events of a guarded candidate.
    pub fn best_guarded_cost(&self) -> f64 {
        self.candidates
            .iter()
            .filter(|(candidate, _)| candidate.guarded)
            .map(|(_, pilot)| cost(pilot))
            .fold(f64::INFINITY, f64::min)
    }

    /// Lets the first candidate win, unless it is refuted, if its cost is `affordable`. Returns whether it is.
    pub fn prefer_first(&mut self, affordable: f64) -> bool {
        self.prefers_first =
            self.candidates.first().is_some_and(|(_, pilot)| cost(pilot) <= affordable);
        self.prefers_first
    }

    /// The same, for a first candidate that must then run for at least so many events.
    pub fn prefer_long_run_of_first(&mut self, affordable: f64, events: u64) {
        if self.prefer_first(affordable) {
            self.candidates[0].0.least_events = events;
        }
    }

    /// Gives a candidate a pilot run of about `events`.
    pub fn run_pilot(
        &mut self,
        candidate: Candidate<'q>,
        events: u64,
        runner: &mut Runner,
    ) -> Result<(), Error> {
        let mut run = |events| match runner.pilot(
            candidate.estimator.as_ref(),
            &Goal::precision(PILOT_PRECISION),
            events,
        ) {
            Err(Error::NoHits { .. }) => Ok(Err("saw no failure")),
            Err(Error::OverBudget(_)) => Ok(Err(TOO_LONG)),
            pilot => pilot.map(Ok),
        };
        let mut pilot: Pilot = run(events)?;
        // One large sample should not cost a guarded candidate its place, nor few the first.
        if (candidate.guarded || self.candidates.is_empty())
            && pilot.is_ok()
            && credible(&pilot).is_none()
        {
            pilot = run(RETRY_FACTOR * events)?;
        }
        self.candidates.push((candidate, pilot));
        Ok(())
    }

    /// The best of the candidates, with a note that says why, and its cost. A guarded one whose cost is below
    /// `affordable` beats any that is not guarded.
    ///
    /// # Panics
    /// If no pilot was run.
    pub fn winner(mut self, affordable: f64) -> (Candidate<'q>, f64) {
        let first = self.candidates[0].0.method;
        let pilots = self
            .candidates
            .iter()
            .filter_map(|(candidate, pilot)| Some((credible(pilot)?.clone(), candidate.guarded)));
        let cross_check = CrossCheck { pilots: pilots.collect(), direction: self.direction };
        let verdicts = self.candidates.iter().map(|(candidate, pilot)| {
            format!("{} {}", candidate.method, cross_check.verdict(candidate, pilot))
        });
        let verdicts = verdicts.collect::<Vec<_>>().join(", ");
        let any_too_long = self
            .candidates
            .iter()
            .any(|(candidate, pilot)| candidate.guarded && *pilot == Err(TOO_LONG));
        self.candidates.sort_by_key(|(candidate, pilot)| {
            let cost = cost(pilot) * if candidate.guarded { 1.0 } else { HANDICAP };
            // If a guarded candidate's samples are very long, something slow matters, to which the others are blind.
            let is_preferred = candidate.guarded && (cost <= affordable || any_too_long);
            (
                cross_check.is_refuted(candidate, pilot),
                !(self.prefers_first && candidate.method == first),
                !is_preferred,
                cost.to_bits(),
                !candidate.guarded,
                pilot.is_err(),
            )
        });
        let (mut chosen, pilot) = self.candidates.swap_remove(0);
        chosen.notes.insert(
            0,
            format!("chose {} by relative variance x events in pilots: {verdicts}", chosen.method),
        );
        let guarded = chosen.guarded;
        chosen.remarks.push(Box::new(move |estimate: &mut Estimate| {
            let warning = |other: &Estimate| {
                format!(
                    "do not trust the interval: a pilot run gave {:.3e} +- {:.1e}",
                    other.value,
                    other.half_width()
                )
            };
            estimate.warnings.extend(cross_check.refutation(estimate, guarded).map(warning));
        }));
        (chosen, cost(&pilot))
    }
}
