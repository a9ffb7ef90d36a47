//! Anderson's acceleration of an iteration, and the decision that it has converged.

use std::collections::VecDeque;

use nalgebra::{DMatrix, DVector};

use crate::error::Error;

/// The earlier rounds from which the next guess is mixed.
const MEMORY: usize = 10;

/// Directions of the mixture that are this much weaker than the strongest are noise.
const LEAST_SINGULAR_VALUE: f64 = 1e-12;

/// Far more than a matrix of that size takes, unless it holds something that is not a number.
const MOST_SVD_STEPS: usize = 1000;

/// Rounds are mixed only once no entry is further than this from its image.
const NEARLY_LINEAR: f64 = 0.3;

/// The share of a change that is made once the rounds have begun to oscillate.
const DAMPED_STEP: f64 = 0.6;

/// Only visits above this share of the most are compared: those near underflow never settle.
const LEAST_SHARE: f64 = 1e-250;

/// An iteration that converges at all takes some tens of rounds.
const MOST_ROUNDS: usize = 300;

#[derive(Default)]
pub(super) struct FixedPoint {
    /// For the latest rounds: what the guess was mapped to, and how far that was from it.
    history: VecDeque<[DVector<f64>; 2]>,
    visits: Vec<f64>,
    changes: Vec<f64>,
    oscillates: bool,
}

impl FixedPoint {
    /// Replaces a guess by the next, given what it is mapped to and which entries of that are trusted.
    pub fn advance(&mut self, guess: &mut [f64], mapped: &[(f64, bool)]) {
        let gaps = || {
            mapped
                .iter()
                .zip(&*guess)
                .map(|(&(value, is_trusted), guess)| (value - guess, is_trusted))
        };
        let residual = DVector::from_iterator(
            guess.len(),
            gaps().map(|(gap, is_trusted)| if is_trusted { gap } else { 0.0 }),
        );
        let is_far = residual.amax() > NEARLY_LINEAR;
        self.oscillates |=
            is_far && self.history.front().is_some_and(|[_, last]| last.dot(&residual) < 0.0);
        let step = if self.oscillates { DAMPED_STEP } else { 1.0 };
        let image = DVector::from_iterator(
            guess.len(),
            gaps().zip(&*guess).map(|((gap, _), guess)| guess + step * gap),
        );
        if is_far {
            self.history.clear();
        }
        let correction = self.correction(&image, &residual);
        for (position, guess) in guess.iter_mut().enumerate() {
            *guess = image[position]
                - correction
                    .as_ref()
                    .filter(|_| mapped[position].1)
                    .map_or(0.0, |all| all[position]);
        }
        self.history.push_front([image, residual]);
        self.history.truncate(MEMORY);
    }

    /// What to take from the latest image, for the mixture of rounds with the least residual.
    fn correction(&self, image: &DVector<f64>, residual: &DVector<f64>) -> Option<DVector<f64>> {
        self.history.front()?;
        let [images, residuals] = [(0, image), (1, residual)].map(|(side, latest)| {
            let changes = self.history.iter().map(|earlier| {
                (latest - &earlier[side]) / (residual - &earlier[1]).norm().max(f64::EPSILON)
            });
            DMatrix::from_columns(&Vec::from_iter(changes))
        });
        let normal =
            residuals.tr_mul(&residuals).try_svd(true, true, f64::EPSILON, MOST_SVD_STEPS)?;
        Some(images * normal.solve(&residuals.tr_mul(residual), LEAST_SINGULAR_VALUE).ok()?)
    }

    /// The relative error of these visits, or `None` while it is above `tolerance`.
    pub fn error_of(&mut self, visits: &[f64], tolerance: f64) -> Result<Option<f64>, Error> {
        let least = LEAST_SHARE * visits.iter().copied().fold(0.0, f64::max);
        let apart =
            |(a, b): (&f64, &f64)| if a.max(*b) > least { (a - b).abs() / a.max(*b) } else { 0.0 };
        self.changes.extend(visits.iter().zip(&self.visits).map(apart).reduce(f64::max));
        self.visits = visits.to_vec();
        // Small steps alone might be a stall.
        let error = match (&self.changes[..], self.history.front()) {
            ([.., before, last], Some([_, residual])) => before.max(*last).max(residual.amax()),
            _ => f64::INFINITY,
        };
        if error > tolerance && self.changes.len() >= MOST_ROUNDS {
            return Err(Error::Declined(
                "the iteration for a large regenerative net did not converge".to_owned(),
            ));
        }
        Ok((error <= tolerance).then_some(error))
    }
}
