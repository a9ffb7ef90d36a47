//! How densely excursions are launched over time.

/// Even the least promising stretch keeps this density, relative to the most promising.
const LEAST_DENSITY: f64 = 1e-3;

/// Stretches of time, each with its end and its launches per unit of launch intensity.
#[derive(Debug, Clone)]
pub(crate) struct Schedule(Vec<(f64, f64)>);

impl Schedule {
    pub fn even(density: f64) -> Self {
        Self(vec![(f64::INFINITY, density)])
    }

    /// For a target that takes most of the horizon to reach: the density falls at `rate`.
    pub fn early(horizon: f64, rate: f64) -> Self {
        let pieces = (0..=-LEAST_DENSITY.ln() as i32).map(f64::from);
        Self::normalized(horizon, pieces.map(|piece| ((piece + 1.0) / rate, (-piece).exp())))
    }

    /// For being down at the horizon itself: each halving of the time left gets as many launches.
    pub fn late(horizon: f64, halvings: i32) -> Self {
        Self::normalized(
            horizon,
            (0..=halvings).map(|n| (horizon * (1.0 - 0.5f64.powi(n + 1)), 2f64.powi(n))),
        )
    }

    /// The last piece goes on for ever, and the mean density up to `horizon` is 1.
    fn normalized(horizon: f64, pieces: impl Iterator<Item = (f64, f64)>) -> Self {
        let mut schedule = Self(pieces.collect());
        schedule.0.last_mut().into_iter().for_each(|(end, _)| *end = f64::INFINITY);
        let launches: f64 =
            schedule.within(0.0, horizon).map(|(_, length, density)| length * density).sum();
        schedule.scaled(horizon / launches)
    }

    pub fn scaled(mut self, factor: f64) -> Self {
        self.0.iter_mut().for_each(|(_, density)| *density *= factor);
        self
    }

    pub fn at(&self, time: f64) -> f64 {
        self.0.iter().find(|&&(end, _)| time < end).map_or(0.0, |&(_, density)| density)
    }

    /// The parts of the `duration` after `start`: each one's offset, length and density.
    #[inline]
    pub fn within(&self, start: f64, duration: f64) -> impl Iterator<Item = (f64, f64, f64)> + '_ {
        let mut offset = 0.0;
        self.0.iter().filter_map(move |&(end, density)| {
            let from = offset;
            let to = duration.min(end - start);
            offset = to.max(from);
            (to > from).then_some((from, to - from, density))
        })
    }
}
