//! Conditions on a count over many components, kept up to date at a cost that does not grow with them.

use seldom_core::Event;
use seldom_core::internal::Summed;
use seldom_expr::{Comparison, Formula, Program};

use crate::compile::{CompiledNet, CompiledTransition, Marking, Shape};

/// A shorter sum is quicker to evaluate whole, unless each event changes it by a fixed step.
const FEWEST_TERMS: usize = 12;
/// Sums stay exact, and far from overflowing.
const LARGEST_FACTOR: f64 = 1e3;

#[derive(Debug, Clone)]
pub(crate) struct RunningSum {
    terms: Vec<Program>,
    /// For each event, the terms that it can change.
    touched: Vec<Box<[u32]>>,
    steps: Option<Vec<i64>>,
    /// The test of the sum; with none, the sum is itself the reward.
    test: Option<(Comparison, f64)>,
}

fn is_whole(term: &Formula) -> bool {
    let is_small = |value: f64| value.fract() == 0.0 && value.abs() <= LARGEST_FACTOR;
    match (term, term.operands()) {
        (Formula::Constant(value), _) => is_small(*value),
        (Formula::Variable(_) | Formula::Compare(..) | Formula::Any(_) | Formula::All(_), _) => {
            true
        }
        (
            Formula::Product(_),
            [Formula::Constant(factor), other] | [other, Formula::Constant(factor)],
        ) => is_small(*factor) && !matches!(other, Formula::Product(_)) && is_whole(other),
        _ => false,
    }
}

impl RunningSum {
    pub fn new(net: &CompiledNet, holds: &Formula, reward: &Formula) -> Option<Self> {
        let (terms, test) = match (reward, holds) {
            (Formula::Sum(terms), _) => (&terms[..], None),
            (Formula::Constant(1.0), Formula::Any(terms)) => {
                (&terms[..], Some((Comparison::Greater, 0.0)))
            }
            (Formula::Constant(1.0), Formula::All(terms)) => {
                (&terms[..], Some((Comparison::Equal, terms.len() as f64)))
            }
            (Formula::Constant(1.0), Formula::Compare(comparison, sides)) => match &sides[..] {
                [Formula::Sum(terms), Formula::Constant(limit)] => {
                    (&terms[..], Some((*comparison, *limit)))
                }
                _ => return None,
            },
            _ => return None,
        };
        if !terms.iter().all(is_whole) {
            return None;
        }
        let steps = fixed_steps(net, terms);
        let touched = if steps.is_some() { Vec::new() } else { touched_terms(net, terms)? };
        Some(Self { terms: terms.iter().map(Formula::compile).collect(), touched, steps, test })
    }
}

fn fixed_steps(net: &CompiledNet, terms: &[Formula]) -> Option<Vec<i64>> {
    let mut weights = vec![0; net.initial.len()];
    for term in terms {
        term.as_affine()?.terms.iter().for_each(|&(place, weight)| weights[place] += weight as i64);
    }
    let step = |transition: &CompiledTransition| {
        let mut varying = transition.variable.iter().flat_map(|variable| &variable.changes);
        let fixed = transition.changes.iter().map(|&(place, change)| weights[place] * change);
        varying.all(|(place, ..)| weights[*place] == 0).then(|| fixed.sum())
    };
    net.transitions.iter().map(step).collect()
}

/// `None` if that would save no time.
fn touched_terms(net: &CompiledNet, terms: &[Formula]) -> Option<Vec<Box<[u32]>>> {
    if terms.len() < FEWEST_TERMS {
        return None;
    }
    let mut readers = vec![Vec::new(); net.initial.len()];
    for (number, term) in (0..).zip(terms) {
        term.variables().into_iter().for_each(|place| readers[place].push(number));
    }
    let touched = |shape: &Shape| {
        let mut numbers: Vec<u32> =
            shape.effects.iter().flat_map(|&(place, _)| readers[place].iter().copied()).collect();
        numbers.sort_unstable();
        numbers.dedup();
        // Each is evaluated twice.
        (2 * numbers.len() <= terms.len()).then(|| numbers.into())
    };
    net.shapes.iter().map(touched).collect()
}

impl Summed<Marking> for RunningSum {
    fn sum(&self, marking: &Marking) -> i64 {
        self.terms.iter().map(|term| term.evaluate(marking) as i64).sum()
    }

    fn steps(&self) -> Option<&[i64]> {
        self.steps.as_deref()
    }

    fn part(&self, marking: &Marking, event: Event) -> i64 {
        match self.touched.get(event) {
            Some(terms) => {
                terms.iter().map(|&term| self.terms[term as usize].evaluate(marking) as i64).sum()
            }
            None => self.sum(marking),
        }
    }

    fn reward_at(&self, sum: i64) -> Option<f64> {
        match self.test {
            Some((comparison, limit)) => comparison.holds(sum as f64, limit).then_some(1.0),
            None => (sum != 0).then_some(sum as f64),
        }
    }
}
