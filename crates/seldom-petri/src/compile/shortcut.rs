//! Most transitions move one token at a simple rate. These few bytes then say all there is to know,
//! with no pointer to follow, and those of a large net stay in the cache.

use crate::compile::compiled::Dependents;
use crate::compile::{CompiledTransition, Shape};

/// A transition's first input, and its rate if that is all it reads.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Gate {
    pub place: u32,
    pub least: u32,
    /// The rate is `constant + per_token * tokens`. If this is not a number, there is more to it.
    pub constant: f64,
    pub per_token: f64,
}

impl Gate {
    pub fn new(transition: &CompiledTransition, shape: &Shape) -> Self {
        let input = transition.bounds.iter().find(|bound| bound.below == u64::MAX);
        let (place, least) = input.map_or((0, 0), |bound| (bound.place, bound.least as u32));
        let is_all = transition.variable.is_none()
            && transition.bounds.len() == usize::from(input.is_some());
        let (constant, per_token) = match shape.rate.as_affine().filter(|_| is_all) {
            Some(rate) if rate.terms.iter().all(|term| term.0 == place) => {
                (rate.constant, rate.terms.iter().map(|term| term.1).sum())
            }
            _ => (f64::NAN, 0.0),
        };
        Self { place: place as u32, least, constant, per_token }
    }
}

/// A firing's two changes and two dependents, where it has just those.
#[derive(Debug, Clone, Copy)]
pub(crate) struct SimpleFiring {
    pub changes: Option<[(u32, i32); 2]>,
    pub dependents: Option<[u32; 2]>,
}

impl SimpleFiring {
    pub fn new(transition: &CompiledTransition) -> Self {
        let is_fixed =
            transition.variable.as_ref().is_none_or(|variable| variable.changes.is_empty());
        let narrow =
            |(place, change): (usize, i64)| Some((place as u32, i32::try_from(change).ok()?));
        let changes = match transition.changes[..] {
            [first, second] if is_fixed => narrow(first).zip(narrow(second)).map(<[_; 2]>::from),
            _ => None,
        };
        let dependents = match &transition.dependents {
            Dependents::Listed(events) => events[..].try_into().ok(),
            Dependents::ReadersOf(_) => None,
        };
        Self { changes, dependents }
    }
}
