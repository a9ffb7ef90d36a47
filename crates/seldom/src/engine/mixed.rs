//! Solves the parts that can be solved, simulates each of the others alone, and gives one interval.
//!
//! The estimates are independent, so their effects on the measure add in squares. Copies of a part
//! share one estimate, whose effect is then that of them all.

use std::rc::Rc;

use seldom_core::{Goal, Model, Runner};
use seldom_exact::{Budget, Plan};
use seldom_solve::Side;

use super::budget::budget;
use super::nets::Nets;
use super::parts::{census_note, has_parts};
use super::rare_event::estimate_part;
use super::{Answer, Diagnostics, Engine, Entry, Options, Progress, Role, Subject, Task, Tuning};
use crate::error::Failure;

/// The first estimates only have to show where the effort belongs.
const FIRST_PRECISION: f64 = 0.1;

/// Each round aims this far inside the goal, since the effects that it goes by are estimates too.
const AIM: f64 = 0.9;

/// One round after the first is nearly always enough.
const MOST_ROUNDS: usize = 6;

/// As many estimates as a reader takes in.
const MOST_NOTES: usize = 5;

pub(super) const ENGINE: Entry = Entry {
    role: Role::Mixes,
    suits: "systems of independent parts",
    open: |subject| {
        let Subject::Net(nets) = subject else { return None };
        Some(Box::new(Mixed(nets.clone())))
    },
};

struct Mixed<'m>(Rc<Nets<'m>>);

impl Engine for Mixed<'_> {
    /// Tuning is in terms of the whole net.
    fn applies(&mut self, task: &Task<'_>) -> bool {
        let tuning = Tuning { iterations: None, ..task.options.tuning.clone() };
        tuning == Tuning::default()
            && task.measure.as_derivative().is_none()
            && has_parts(&self.0, task.measure)
    }

    fn answer(&mut self, task: &Task<'_>) -> Result<Answer, Failure> {
        let (net, mut query) = self.0.by_parts(task.measure)?;
        query.side = Side::Event;
        let give_way = |failure| match failure {
            Failure::Interrupted if task.options.cancel.is_cancelled() => Failure::Interrupted,
            other => Failure::Declined(other.to_string()),
        };
        let plan = net.parts().plan_with_unknowns(&query, &task.budget()).map_err(give_way)?;
        let is_whole = |unknown: &seldom_exact::Unknown| {
            unknown.net.event_count() == net.compiled.event_count()
        };
        if plan.unknowns.is_empty() || plan.unknowns.iter().any(is_whole) {
            return Err(Failure::Declined("no part can be simulated alone".into()));
        }
        let mut goal = task.options.goal;
        goal.complement = task.measure.side == Side::Complement;
        // The estimates must be combined even once the time is up.
        let untimed =
            Options { max_time: None, cancel: Default::default(), ..task.options.clone() };
        let budget = budget(&untimed, task.effort);
        let run =
            Run { task, plan, budget, goal, runner: task.options.runner(), estimates: Vec::new() };
        match run.finish() {
            // A part on its own may be refused where the whole is not.
            Err(Failure::Input(cause)) => Err(Failure::Declined(cause.to_string())),
            outcome => Ok(outcome?.on_the_side_of(task.measure)),
        }
    }
}

struct Estimate {
    value: f64,
    diagnostics: Diagnostics,
    events: u64,
    answer: Answer,
}

impl Estimate {
    fn precision(&self) -> f64 {
        self.diagnostics.half_width / self.value.abs()
    }
}

/// The measure, as the estimates give it.
struct Combined {
    value: f64,
    /// How far each estimate's half-width moves it.
    effects: Vec<f64>,
    /// The part of the half-width that is not due to chance.
    allowance: f64,
}

impl Combined {
    fn spread(&self) -> f64 {
        self.effects.iter().fold(0.0, |sum, &effect| effect.hypot(sum))
    }

    fn half_width(&self) -> f64 {
        self.spread() + self.allowance
    }
}

struct Run<'r> {
    task: &'r Task<'r>,
    plan: Plan,
    budget: Budget,
    goal: Goal,
    runner: Runner,
    estimates: Vec<Estimate>,
}

impl Run<'_> {
    fn finish(mut self) -> Result<Answer, Failure> {
        for unknown in 0..self.plan.unknowns.len() {
            let estimate = self.estimate(unknown, self.goal.precision.max(FIRST_PRECISION))?;
            self.estimates.push(estimate);
        }
        let mut combined = self.combine()?;
        for _ in 0..MOST_ROUNDS {
            self.show(&combined);
            if self.is_enough(&combined)
                || self.estimates.iter().any(|estimate| estimate.answer.imprecise)
            {
                break;
            }
            let is_in_time = self.refine(&combined)?;
            combined = self.combine()?;
            if !is_in_time {
                break;
            }
        }
        Ok(self.answer(&combined))
    }

    fn estimate(&mut self, unknown: usize, precision: f64) -> Result<Estimate, Failure> {
        let mut goal = self.goal;
        goal.precision = precision;
        goal.complement = false;
        let before = self.runner.events();
        let answer = estimate_part(
            &self.plan.unknowns[unknown],
            self.task.options,
            &goal,
            &mut self.runner,
        )?;
        let (value, diagnostics) =
            answer.value.zip(answer.diagnostics).ok_or(Failure::Interrupted)?;
        Ok(Estimate { value, diagnostics, events: self.runner.events() - before, answer })
    }

    fn combine(&self) -> Result<Combined, Failure> {
        let mut values: Vec<f64> = self.estimates.iter().map(|estimate| estimate.value).collect();
        let centre = self.plan.value(&values, &self.budget)?;
        let mut combined = Combined {
            value: centre.value,
            effects: Vec::new(),
            allowance: centre.error * centre.value.abs(),
        };
        for (unknown, estimate) in self.estimates.iter().enumerate() {
            let mut effect: f64 = 0.0;
            for end in estimate.answer.interval.into_iter().flatten() {
                values[unknown] = if estimate.value >= 0.0 { end.max(0.0) } else { end };
                effect = effect
                    .max((self.plan.value(&values, &self.budget)?.value - centre.value).abs());
            }
            values[unknown] = estimate.value;
            combined.effects.push(effect);
            // A run that stops at a precision is biased by up to half its square, and biases do not average out.
            combined.allowance += effect * estimate.precision().min(1.0) / 2.0;
        }
        if !combined.half_width().is_finite() {
            return Err(Failure::Declined(
                "the estimates of the parts do not bound the measure".into(),
            ));
        }
        Ok(combined)
    }

    fn wanted(&self, combined: &Combined) -> f64 {
        let size = combined.value.abs();
        self.goal.precision * if self.goal.complement { size.min(1.0 - size) } else { size }
    }

    fn is_enough(&self, combined: &Combined) -> bool {
        self.goal.samples.is_some() || combined.half_width() <= self.wanted(combined)
    }

    /// Estimates afresh where that gains the most for its events. False if the time ran out.
    fn refine(&mut self, combined: &Combined) -> Result<bool, Failure> {
        // An effect of `y` costs `(weight / y)^2` events, and the sum of the costs is made least.
        let weight =
            |(estimate, effect): (&Estimate, &f64)| (estimate.events as f64).sqrt() * effect;
        let weights: Vec<f64> = self.estimates.iter().zip(&combined.effects).map(weight).collect();
        let total: f64 = weights.iter().sum();
        let spread = AIM * self.wanted(combined) * combined.spread() / combined.half_width();
        for (unknown, (weight, &effect)) in weights.into_iter().zip(&combined.effects).enumerate() {
            let allowed = spread * (weight / total).sqrt();
            if allowed >= effect || effect == 0.0 {
                continue;
            }
            let precision = self.estimates[unknown].precision() * allowed / effect;
            let finer = match self.estimate(
                unknown,
                precision.clamp(f64::EPSILON, FIRST_PRECISION.max(self.goal.precision)),
            ) {
                Err(Failure::Interrupted) => return Ok(false),
                finer => finer?,
            };
            let is_short = finer.answer.imprecise;
            if finer.diagnostics.half_width < self.estimates[unknown].diagnostics.half_width {
                self.estimates[unknown] = finer;
            }
            if is_short {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn samples(&self) -> u64 {
        self.estimates.iter().filter_map(|estimate| estimate.answer.samples).sum()
    }

    fn show(&self, combined: &Combined) {
        let Some(observer) = &self.task.options.progress else { return };
        observer(Progress {
            measure: self.task.measure.to_string(),
            samples: self.samples(),
            value: if self.goal.complement { 1.0 - combined.value } else { combined.value },
            precision: combined.half_width() / combined.value.abs(),
            done: (self.wanted(combined) / combined.half_width()).powi(2).min(1.0),
        });
    }

    fn diagnostics(&self, combined: &Combined) -> Diagnostics {
        let all = || self.estimates.iter().map(|estimate| estimate.diagnostics);
        let errors = all().zip(&combined.effects).filter(|&(_, &effect)| effect > 0.0);
        Diagnostics {
            standard_error: errors.fold(0.0, |sum, (own, effect)| {
                (effect * own.standard_error / own.half_width).hypot(sum)
            }),
            half_width: combined.half_width(),
            hits: all().map(|own| own.hits).sum(),
            effective_samples: all().map(|own| own.effective_samples).fold(f64::INFINITY, f64::min),
            largest_share: all().map(|own| own.largest_share).fold(0.0, f64::max),
        }
    }

    fn answer(&self, combined: &Combined) -> Answer {
        let named = || self.plan.unknowns.iter().map(|unknown| &unknown.name).zip(&self.estimates);
        let doubts = named().flat_map(|(name, own)| {
            own.answer.warnings.iter().map(move |warning| format!("{name}: {warning}"))
        });
        let mut warnings: Vec<String> = doubts.take(MOST_NOTES).collect();
        if warnings.is_empty() && !self.is_enough(combined) {
            warnings.push(
                "the run ended before the precision was reached; raise `--max-time`".to_owned(),
            );
        }
        let mut notes = Vec::from_iter(census_note(self.plan.census));
        notes.push(format!(
            "{} estimate(s) come from simulating a part alone, and the rest is exact",
            self.estimates.len()
        ));
        let note = |(name, own): (&String, &Estimate)| {
            format!(
                "{name}: {:.3e} +- {:.1e} by {}",
                own.value, own.diagnostics.half_width, own.answer.method
            )
        };
        notes.extend(named().take(MOST_NOTES).map(note));
        Answer {
            value: Some(combined.value),
            method: "parts".to_owned(),
            interval: Some([-1.0, 1.0].map(|sign| combined.value + sign * combined.half_width())),
            samples: Some(self.samples()),
            events: Some(self.runner.events()),
            imprecise: !warnings.is_empty(),
            warnings,
            notes,
            diagnostics: Some(self.diagnostics(combined)),
            ..Answer::default()
        }
    }
}
