//! Mergeable means and covariances that neither underflow nor cancel.

/// A value this many times its column's unit makes the unit grow.
const HEADROOM: f64 = 1e18;

/// The relative step of a central difference. Near the cube root of the machine epsilon, it
/// balances truncation and rounding.
const DIFFERENCE_STEP: f64 = 1e-5;

/// The running means and covariances of independent sample vectors.
///
/// Updates follow Welford, merges Chan, Golub and LeVeque, and third moments Pébay. Each column is kept in a unit near
/// its largest value, so squares of values like 1e-200 do not underflow.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Tally {
    count: u64,
    hits: u64,
    columns: Vec<Column>,
    /// The lower triangle, by rows, of the summed products of deviations.
    comoments: Vec<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Column {
    per_unit: f64,
    mean: f64,
    deviation: f64,
    /// The summed cubes of deviations.
    cubes: f64,
    absolute_sum: f64,
    largest: f64,
    nonzero: u64,
}

/// How evenly the samples share a column's sum.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Spread {
    pub nonzero: u64,
    pub effective_samples: f64,
    pub largest_share: f64,
}

fn slot(row: usize, column: usize) -> usize {
    let (row, column) = (row.max(column), row.min(column));
    row * (row + 1) / 2 + column
}

impl Tally {
    /// An empty tally of vectors with `width` entries.
    pub fn new(width: usize) -> Self {
        let column = Column {
            per_unit: 2f64.powi(1000),
            mean: 0.0,
            deviation: 0.0,
            cubes: 0.0,
            absolute_sum: 0.0,
            largest: 0.0,
            nonzero: 0,
        };
        Self {
            count: 0,
            hits: 0,
            columns: vec![column; width],
            comoments: vec![0.0; slot(width, 0)],
        }
    }

    /// Adds a sample, of which the first `width` entries are read.
    #[inline]
    pub fn push(&mut self, sample: &[f64]) {
        self.count += 1;
        let share = 1.0 / self.count as f64;
        for (index, &value) in sample[..self.columns.len()].iter().enumerate() {
            if value.abs() * self.columns[index].per_unit > HEADROOM {
                self.rescale(index, (-value.abs().log2().round()).exp2());
            }
            let column = &mut self.columns[index];
            let value = value * column.per_unit;
            column.deviation = value - column.mean;
            column.mean += column.deviation * share;
            let own = column.deviation.powi(2) * (1.0 - share) * (1.0 - 2.0 * share);
            column.cubes +=
                column.deviation * (own - 3.0 * share * self.comoments[slot(index, index)]);
            column.absolute_sum += value.abs();
            column.largest = column.largest.max(value.abs());
            column.nonzero += u64::from(value != 0.0);
        }
        self.add_products(1.0 - share);
    }

    /// Records paths that reached the event of interest, where one sample holds many paths.
    #[inline]
    pub fn add_hits(&mut self, hits: u64) {
        self.hits += hits;
    }

    #[inline]
    fn add_products(&mut self, factor: f64) {
        let mut slots = self.comoments.iter_mut();
        for (row, first) in self.columns.iter().enumerate() {
            for (second, slot) in self.columns[..=row].iter().zip(&mut slots) {
                *slot += factor * first.deviation * second.deviation;
            }
        }
    }

    #[cold]
    fn rescale(&mut self, index: usize, per_unit: f64) {
        let column = &mut self.columns[index];
        let factor = per_unit / column.per_unit;
        column.per_unit = per_unit;
        column.mean *= factor;
        column.cubes *= factor.powi(3);
        column.absolute_sum *= factor;
        column.largest *= factor;
        for other in (0..self.columns.len()).chain([index]) {
            self.comoments[slot(index, other)] *= factor;
        }
    }

    /// Adds all the samples of another tally of the same width.
    pub fn merge(&mut self, mut other: Self) {
        if other.count == 0 {
            return;
        }
        let share = other.count as f64 / (self.count + other.count) as f64;
        for index in 0..self.columns.len() {
            let per_unit = self.columns[index].per_unit.min(other.columns[index].per_unit);
            self.rescale(index, per_unit);
            other.rescale(index, per_unit);
            let column = &mut self.columns[index];
            let added = other.columns[index];
            column.deviation = added.mean - column.mean;
            column.mean += column.deviation * share;
            let squares = (1.0 - share) * other.comoments[slot(index, index)]
                - share * self.comoments[slot(index, index)];
            let between =
                column.deviation.powi(2) * self.count as f64 * share * (1.0 - 2.0 * share);
            column.cubes += added.cubes + column.deviation * (between + 3.0 * squares);
            column.absolute_sum += added.absolute_sum;
            column.largest = column.largest.max(added.largest);
            column.nonzero += added.nonzero;
        }
        self.comoments.iter_mut().zip(&other.comoments).for_each(|(own, added)| *own += added);
        self.add_products(self.count as f64 * share);
        self.count += other.count;
        self.hits += other.hits;
    }

    /// The number of samples.
    pub fn count(&self) -> u64 {
        self.count
    }

    pub(crate) fn hits(&self) -> u64 {
        self.hits
    }

    /// The mean of each column.
    pub fn means(&self) -> Vec<f64> {
        self.columns.iter().map(|column| column.mean / column.per_unit).collect()
    }

    /// The standard error of `function` of the means, by the delta method.
    ///
    /// It assumes independent samples and a function that is smooth near the means, such as one
    /// mean or a ratio of two. It is infinite with fewer than two samples.
    pub fn standard_error(&self, function: impl Fn(&[f64]) -> f64) -> f64 {
        self.error_and_skewness(function).0
    }

    /// The standard error, and the largest skewness, from 0 to 1, of a mean that it depends on.
    pub(crate) fn error_and_skewness(&self, function: impl Fn(&[f64]) -> f64) -> (f64, f64) {
        if self.count < 2 {
            return (f64::INFINITY, 0.0);
        }
        let pairs = self.count as f64 * (self.count - 1) as f64;
        let mut means = self.means();
        let root = |index: usize| self.comoments[slot(index, index)].sqrt();
        // How far one standard error of each mean moves the function.
        let effects: Vec<(usize, f64)> = (0..means.len())
            .filter(|&index| root(index) > 0.0)
            .map(|index| {
                let error = root(index) / pairs.sqrt() / self.columns[index].per_unit;
                let centre = means[index];
                let step = DIFFERENCE_STEP * means[index].abs().max(error);
                let mut at = |mean: f64| {
                    means[index] = mean;
                    let value = function(&means);
                    means[index] = centre;
                    value
                };
                (index, (at(centre + step) - at(centre - step)) * (error / step / 2.0))
            })
            .filter(|&(_, effect)| effect != 0.0)
            .collect();
        let unit = effects.iter().fold(0.0, |unit, (_, effect)| effect.abs().max(unit));
        let mut variance = 0.0;
        for &(row, first) in &effects {
            for &(column, second) in &effects {
                let correlation = self.comoments[slot(row, column)] / root(row) / root(column);
                variance += (first / unit) * (second / unit) * correlation;
            }
        }
        let error = if variance.is_nan() { f64::INFINITY } else { unit * variance.max(0.0).sqrt() };
        let skewness = |&(index, effect): &(usize, f64)| {
            self.columns[index].cubes.abs()
                * ((effect / error).abs().min(1.0) / root(index)).powi(3)
        };
        (error, effects.iter().map(skewness).fold(0.0, f64::max).min(1.0))
    }

    /// How many equally weighted samples the sum of a column is worth.
    #[doc(hidden)]
    pub fn effective_samples(&self, index: usize) -> f64 {
        self.spread(index).effective_samples.max(0.0)
    }

    pub(crate) fn spread(&self, index: usize) -> Spread {
        let column = &self.columns[index];
        let squares = self.comoments[slot(index, index)] + self.count as f64 * column.mean.powi(2);
        Spread {
            nonzero: column.nonzero,
            effective_samples: column.absolute_sum.powi(2) / squares,
            largest_share: column.largest / column.absolute_sum,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn skewness_survives_merging_at_any_scale() {
        let values: [f64; 7] = [0.0, 1.0, 1.0, 2.0, 9.0, 0.5, 30.0];
        let mean = values.iter().sum::<f64>() / 7.0;
        let moment = |power| values.iter().map(|value| (value - mean).powi(power)).sum::<f64>();
        for (scale, split) in [(1.0, 7), (1e-200, 2), (1e150, 5)] {
            let mut left = Tally::new(1);
            let mut right = Tally::new(1);
            values[..split].iter().for_each(|value| left.push(&[value * scale]));
            values[split..].iter().for_each(|value| right.push(&[value * scale]));
            left.merge(right);
            let found = left.error_and_skewness(|means| means[0]).1;
            assert!((found - moment(3) / moment(2).powf(1.5)).abs() < 1e-9, "{found}");
        }
    }
}
