//! A plot's axis. Plotters' own fail on values like 1e-99, so they get logarithms and ready ticks.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

use super::figure;

/// More labels would run into one another.
const MOST_TICKS: f64 = 7.0;
/// The share of the span left free at each end, so that no mark lies on the frame.
const MARGIN: f64 = 0.06;
/// Values further apart than this factor get a logarithmic axis.
const WIDE: f64 = 50.0;

#[derive(Debug, Clone)]
pub(super) struct Scale {
    logarithmic: bool,
    low: f64,
    high: f64,
    ticks: Vec<(f64, String)>,
}

fn extent(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values
        .filter(|value| value.is_finite())
        .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| {
            (low.min(value), high.max(value))
        })
}

/// The least of 1, 2 and 5 times a power of ten that gives few enough ticks.
fn round_step(span: f64) -> f64 {
    let unit = 10f64.powf((span / MOST_TICKS).log10().floor());
    unit * [1.0, 2.0, 5.0]
        .into_iter()
        .find(|factor| span / (factor * unit) <= MOST_TICKS)
        .unwrap_or(10.0)
}

impl Scale {
    /// An axis for `values`, each with a half-width.
    pub fn fitting(values: &[(f64, f64)]) -> Self {
        let (least, most) = extent(values.iter().map(|&(value, _)| value));
        let logarithmic = least > 0.0 && most > WIDE * least;
        let ends = values
            .iter()
            .flat_map(|&(value, half_width)| [value, value - half_width, value + half_width]);
        let (low, high) = extent(ends.map(|end| if logarithmic { end.log10() } else { end }));
        let span = [high - low, high.abs()]
            .into_iter()
            .find(|&span| span > 1e-12 * high.abs())
            .unwrap_or(1.0);
        let low = low - MARGIN * span;
        let high = high + MARGIN * span;
        let step =
            if logarithmic { round_step(high - low).max(1.0) } else { round_step(high - low) };
        let label = |tick: f64| match logarithmic {
            true => format!("1e{tick:.0}"),
            false => figure(
                tick,
                (tick.abs().log10().floor() - step.log10().floor() + 1.0).clamp(1.0, 15.0) as usize,
            ),
        };
        let ticks = (0..=MOST_TICKS as u32)
            .map(|count| ((low / step).ceil() + f64::from(count)) * step + 0.0);
        Self {
            logarithmic,
            low,
            high,
            ticks: ticks.filter(|&tick| tick <= high).map(|tick| (tick, label(tick))).collect(),
        }
    }

    /// An axis with a name at each of 0, -1, -2 and so on, so that the first is on top.
    pub fn named(names: impl IntoIterator<Item = String>) -> Self {
        let ticks: Vec<_> = (0..).map(|rank: i32| f64::from(-rank)).zip(names).collect();
        Self { logarithmic: false, low: 0.4 - ticks.len() as f64, high: 0.6, ticks }
    }

    /// Where `value` lies on the axis. One that is out of range lies at its end.
    pub fn place(&self, value: f64) -> f64 {
        (if self.logarithmic { value.log10() } else { value }).max(self.low).min(self.high)
    }

    pub fn span(&self) -> f64 {
        self.high - self.low
    }

    pub fn longest_label(&self) -> usize {
        self.ticks.iter().map(|(_, label)| label.chars().count()).max().unwrap_or(0)
    }
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, place: &f64, (first, last): (i32, i32)) -> i32 {
        first + ((place - self.low) / self.span() * f64::from(last - first)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        self.ticks
            .iter()
            .map(|&(place, _)| place)
            .filter(|_| !hint.weight().allow_light_points())
            .collect()
    }

    fn range(&self) -> Range<f64> {
        self.low..self.high
    }
}

impl ValueFormatter<f64> for Scale {
    fn format_ext(&self, place: &f64) -> String {
        self.ticks
            .iter()
            .find(|(tick, _)| tick == place)
            .map_or(String::new(), |(_, label)| label.clone())
    }
}
