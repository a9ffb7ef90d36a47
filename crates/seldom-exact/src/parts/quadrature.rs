//! Adaptive integration over many orders of magnitude of time.
//!
//! The rule is Clenshaw and Curtis's. It takes in both ends of a panel, so no step can hide beside one.

use std::f64::consts::PI;

use crate::error::Error;

/// The intervals of the finer rule. The coarser, whose gap from it is the error, uses every other point.
const INTERVALS: usize = 32;

/// The ends of a panel are this factor apart, over which 16 intervals follow an exponential to 1e-13.
pub(super) const PANEL_RATIO: f64 = 4.0;

/// Enough to close in on some hundreds of corners.
const MOST_SPLITS: usize = 5000;

/// A value with its absolute error.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Sample {
    pub value: f64,
    pub error: f64,
}

struct Panel {
    ends: [f64; 2],
    integral: Sample,
    /// The rule's own error, apart from that of the samples.
    gap: f64,
}

pub(super) struct Quadrature<F> {
    integrand: F,
    weights: [Vec<f64>; 2],
    panels: Vec<Panel>,
}

/// The weights on `[0, 1]`.
fn weights(intervals: usize) -> Vec<f64> {
    let weight = |point: usize| {
        let term = |wave: usize| {
            let share = if 2 * wave == intervals { 1.0 } else { 2.0 };
            share / (4 * wave * wave - 1) as f64
                * (2.0 * PI * (wave * point) as f64 / intervals as f64).cos()
        };
        let share = if point.is_multiple_of(intervals) { 0.5 } else { 1.0 };
        share / intervals as f64 * (1.0 - (1..=intervals / 2).map(term).sum::<f64>())
    };
    (0..=intervals).map(weight).collect()
}

impl<F: FnMut(f64) -> Result<Sample, Error>> Quadrature<F> {
    pub fn new(integrand: F) -> Self {
        Self {
            integrand,
            weights: [weights(INTERVALS), weights(INTERVALS / 2)],
            panels: Vec::new(),
        }
    }

    pub fn sample(&mut self, time: f64) -> Result<Sample, Error> {
        (self.integrand)(time)
    }

    /// The integral over the panels so far, before any is refined.
    pub fn sum(&self) -> f64 {
        self.panels.iter().map(|panel| panel.integral.value).sum()
    }

    /// Adds the range from `start` to `end`, cut at those of the sorted `landmarks` that lie in it.
    pub fn add(&mut self, mut start: f64, end: f64, landmarks: &[f64]) -> Result<(), Error> {
        let inside = &landmarks[landmarks.partition_point(|&time| time <= start)..];
        for cut in inside.iter().copied().take_while(|&time| time < end).chain([end]) {
            self.add_panel(start, cut)?;
            start = cut;
        }
        Ok(())
    }

    fn add_panel(&mut self, start: f64, end: f64) -> Result<(), Error> {
        let width = end - start;
        let mut integral = Sample::default();
        let mut coarse = 0.0;
        for point in 0..=INTERVALS {
            let along = (PI / 2.0 * point as f64 / INTERVALS as f64).sin().powi(2);
            // A step at either end belongs to the neighbour.
            let Sample { value, error } = self.sample(
                (start + along * width)
                    .max(start * (1.0 + 2.0 * f64::EPSILON))
                    .min(end.next_down()),
            )?;
            integral.value += self.weights[0][point] * width * value;
            integral.error += self.weights[0][point] * width * error;
            if point.is_multiple_of(2) {
                coarse += self.weights[1][point / 2] * width * value;
            }
        }
        self.panels.push(Panel {
            ends: [start, end],
            integral,
            gap: (integral.value - coarse).abs(),
        });
        Ok(())
    }

    /// Splits the worst panel until the rule's error is within `tolerance`, or within that of the samples.
    pub fn refine(mut self, tolerance: f64) -> Result<Sample, Error> {
        let total =
            |panels: &[Panel], part: fn(&Panel) -> f64| panels.iter().map(part).sum::<f64>();
        for _ in 0..MOST_SPLITS {
            let noise = total(&self.panels, |panel| panel.integral.error);
            if total(&self.panels, |panel| panel.gap) <= noise.max(tolerance * self.sum().abs()) {
                break;
            }
            self.panels.sort_by(|a, b| a.gap.total_cmp(&b.gap));
            let Some(Panel { ends: [start, end], .. }) = self.panels.pop() else { break };
            // Powers of the time, as of a Weibull life, are singular at zero.
            let cut = if start == 0.0 { end / PANEL_RATIO } else { start.midpoint(end) };
            self.add(start, end, &[cut])?;
        }
        Ok(Sample {
            value: self.sum(),
            error: total(&self.panels, |panel| panel.gap + panel.integral.error),
        })
    }
}
