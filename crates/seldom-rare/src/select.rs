//! Chooses an estimator by pilot runs.
//!
//! A poor change of measure misses its large weights, and so reports both too little and too little
//! variance. So a pilot counts only if its weights are evenly spread, and not at all if another
//! pilot found significantly more.

use seldom_core::{Error, Estimate, Goal, Model, Quantity, Runner};

use crate::Method;
use crate::prepare::{Prepared, Workshop};

pub(crate) const PILOT_EVENTS: u64 = 60_000;
const FEWEST_EFFECTIVE_SAMPLES: f64 = 8.0;

/// A run this cheap is not worth more pilots.
const CHEAP_EVENTS: f64 = 2e7;

/// Replications longer than this are replaced by cycles where that is possible.
const LONGEST_REPLICATION: f64 = 1e5;

/// The tails of the others' weights are less well guarded than those of `zero-variance`, so they
/// must look this much better to be chosen.
const HANDICAP: f64 = 3.0;

/// Combined half-widths between two estimates that show one of them to be wrong.
const CONTRADICTION: f64 = 2.5;

/// The pilots so far.
pub(crate) struct Audition<'q> {
    candidates: Vec<(Prepared<'q>, Option<Estimate>)>,
    /// 1 if missing rare paths makes the value too small, -1 if too large, and 0 if it could be either.
    direction: f64,
}

fn is_credible(pilot: &Estimate) -> bool {
    pilot.effective_samples >= FEWEST_EFFECTIVE_SAMPLES
}

/// Relative variance times events, raised where few samples stand behind it.
fn cost(pilot: &Option<Estimate>) -> f64 {
    let Some(pilot) = pilot.as_ref().filter(|pilot| is_credible(pilot)) else {
        return f64::INFINITY;
    };
    let variance = (pilot.standard_error / pilot.value).powi(2);
    variance * (pilot.events + pilot.samples) as f64 * (1.0 + 20.0 * pilot.largest_share)
}

/// A pilot that saw significantly more of the rare event than `estimate` did.
fn refutation<'e>(
    estimate: &Estimate,
    pilots: &'e [Estimate],
    direction: f64,
) -> Option<&'e Estimate> {
    pilots.iter().filter(|other| is_credible(other)).find(|other| {
        let excess = direction * (other.value.abs() - estimate.value.abs());
        excess > CONTRADICTION * estimate.half_width().hypot(other.half_width())
    })
}

impl<'q> Audition<'q> {
    pub fn new(direction: f64) -> Self {
        Self { candidates: Vec::new(), direction }
    }

    pub fn hear(
        &mut self,
        prepared: Prepared<'q>,
        events: u64,
        runner: &mut Runner,
    ) -> Result<(), Error> {
        let pilot = match runner.pilot(prepared.estimator.as_ref(), &Goal::precision(1e-3), events)
        {
            Err(Error::NoHits { .. } | Error::OverBudget(_)) => None,
            pilot => Some(pilot?),
        };
        self.candidates.push((prepared, pilot));
        Ok(())
    }

    /// The best of the candidates, of which there must be one, with a note that says why.
    pub fn winner(mut self) -> Prepared<'q> {
        let pilots: Vec<Estimate> =
            self.candidates.iter().filter_map(|(_, pilot)| pilot.clone()).collect();
        let direction = self.direction;
        let is_refuted = |pilot: &Option<Estimate>| {
            pilot.iter().any(|own| refutation(own, &pilots, direction).is_some())
        };
        let verdicts = self.candidates.iter().map(|(prepared, pilot)| {
            let verdict = match cost(pilot) {
                _ if pilot.is_none() => "saw no failure".to_owned(),
                _ if is_refuted(pilot) => "missed failures that another found".to_owned(),
                f64::INFINITY => "saw too few failures".to_owned(),
                cost => format!("{cost:.1e}"),
            };
            format!("{} {verdict}", prepared.method.name())
        });
        let verdicts = verdicts.collect::<Vec<_>>().join(", ");
        self.candidates.sort_by_key(|(prepared, pilot)| {
            let is_guarded = matches!(prepared.method, Method::ZeroVariance | Method::Laplace);
            let cost = cost(pilot) * if is_guarded { 1.0 } else { HANDICAP };
            (is_refuted(pilot), cost.to_bits(), !is_guarded, pilot.is_none())
        });
        let (mut chosen, _) = self.candidates.swap_remove(0);
        chosen.notes.insert(
            0,
            format!(
                "chose {} by relative variance x events in pilots: {verdicts}",
                chosen.method.name()
            ),
        );
        chosen.remarks.push(Box::new(move |estimate: &mut Estimate| {
            let warning = |other: &Estimate| {
                format!(
                    "do not trust the interval: a pilot run gave {:.3e} +- {:.1e}",
                    other.value,
                    other.half_width()
                )
            };
            estimate.warnings.extend(refutation(estimate, &pilots, direction).map(warning));
        }));
        chosen
    }
}

pub(crate) fn best<'q, M: Model>(
    workshop: &mut Workshop<'q, M>,
    goal: &Goal,
    runner: &mut Runner,
) -> Result<Prepared<'q>, Error> {
    let steps = workshop.ordinary.steps_per_sample;
    if steps > LONGEST_REPLICATION {
        match workshop.prepare(Method::Laplace, goal, runner) {
            Ok(mut prepared) => {
                prepared.notes.insert(
                    0,
                    format!("chose laplace, since a replication would take {steps:.0e} events"),
                );
                return Ok(prepared);
            }
            Err(Error::Unsuitable(_) | Error::Unanswerable(_)) => {}
            Err(error) => return Err(error),
        }
    }
    let mut audition = Audition::new(match workshop.question.quantity {
        Quantity::MeanTimeToHit | Quantity::MeanTimeBetween => -1.0,
        Quantity::MeanStay => 0.0,
        _ => 1.0,
    });
    let affordable = CHEAP_EVENTS * (goal.precision / 2.0).powi(2);
    let rivals = [Method::Laplace, Method::Excursion, Method::FailureDistance, Method::Restart];
    for method in [Method::Crude, Method::ZeroVariance].into_iter().chain(rivals) {
        let is_rival = rivals.contains(&method);
        if is_rival && audition.candidates.iter().any(|(_, pilot)| cost(pilot) < affordable) {
            break;
        }
        let budget = PILOT_EVENTS.max((4.0 * steps) as u64);
        match workshop
            .prepare(method, goal, runner)
            .and_then(|prepared| audition.hear(prepared, budget, runner))
        {
            Err(Error::Unsuitable(_)) if method != Method::Crude => {}
            // Its cycles have no horizon, so what stops them need not stop the others.
            Err(Error::Unanswerable(_)) if method == Method::Laplace => {}
            // What one estimator finds out about the model, such as a trap, holds for all of them.
            heard => heard?,
        }
    }
    Ok(audition.winner())
}
