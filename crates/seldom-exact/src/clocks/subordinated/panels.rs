//! Cuts a period into panels, on each of which all that is integrated is close to a polynomial.
//!
//! Between two corners of the laws, every width is the whole stretch over a power of two. So what is
//! worked out for one width serves many panels, and gives the next width by squaring.

use super::life::Life;
use super::rule::{NODES, RULE};
use super::{Meter, Subordinated};
use crate::error::Error;

/// How near its polynomial a function must be, relatively. The integral's error is far less.
const TOLERANCE: f64 = 1e-12;

/// An error below this that halving does not cut by `HALVING_GAIN` is the noise of the laws themselves.
const MOST_NOISE: f64 = 1e-8;
const HALVING_GAIN: f64 = 8.0;

/// In one panel a cumulative hazard may grow by this much, and by this factor. No peak of a density
/// can then hide between the nodes.
const MOST_HAZARD: f64 = 16.0;
const MOST_HAZARD_RATIO: f64 = 1e6;

/// A first panel that holds this share of what soon follows is taken as it is, singular or not.
const FIRST_SHARE: f64 = 1e-15;

/// A panel this many times smaller than its distance from the corner is at the limit of rounding.
const MOST_PANELS: u64 = 1 << 44;

/// Time starts and ends here, with room for the products that are formed.
const FIRST_TIME: f64 = 1e-280;
const LAST_TIME: f64 = 1e150;

/// Corners that agree to this share differ only by rounding.
const SAME_CORNER: f64 = 8.0 * f64::EPSILON;

/// Smaller amounts may have lost digits to underflow.
const FLOOR: f64 = 1e-290;

/// What a distribution function takes, in visits to entries.
const WORK_PER_VALUE: f64 = 100.0;

#[derive(Debug, Clone, Copy)]
pub(super) struct Panel {
    pub start: f64,
    pub width: f64,
    /// The width is `stretch` times 2 to the power of `level`.
    pub stretch: f64,
    pub level: i32,
}

impl Panel {
    /// For each node, the two numbers of each life.
    pub fn values(self, lives: &[Life<'_>]) -> [Vec<[f64; 2]>; NODES] {
        let middle = self.start + self.width / 2.0;
        RULE.nodes.map(|node| {
            lives.iter().map(|life| life.at(self.start + node * self.width, middle)).collect()
        })
    }
}

pub(super) struct Panels<'p> {
    lives: &'p [Life<'p>],
    /// The corners, from zero to the end.
    pub cuts: Vec<f64>,
    /// About the shortest time in which anything happens.
    scale: f64,
    /// The next panel: its stretch, its level, and how many like it lie before it there.
    stretch: usize,
    level: i32,
    index: u64,
    tolerance: f64,
    refused: f64,
    /// The least amount that counts.
    pub floor: f64,
}

impl<'p> Panels<'p> {
    pub fn new(process: &'p Subordinated<'p>, meter: &mut Meter<'_>) -> Self {
        let lives = &process.lives[..];
        let lasts = |layer: u64| {
            super::clocks(layer).map(|clock| lives[clock].last).fold(process.length, f64::min)
        };
        let end = process
            .states
            .iter()
            .map(|state| lasts(state.layer))
            .fold(0.0, f64::max)
            .min(LAST_TIME);
        let corners = lives.iter().flat_map(Life::corners).filter(|&time| 0.0 < time && time < end);
        let mut cuts: Vec<f64> = corners.chain([0.0, end]).collect();
        cuts.sort_by(f64::total_cmp);
        cuts.dedup_by(|later, earlier| *later - *earlier <= SAME_CORNER * *later);
        // Times within a very short stretch are too coarsely rounded to follow it.
        cuts.windows(2).for_each(|ends| meter.note(f64::EPSILON * ends[1] / (ends[1] - ends[0])));
        let scale =
            process.fastest_rate().recip().min(process.usual_length()).min(end).max(FIRST_TIME);
        let floor = FLOOR * lives.iter().map(|life| life.spent).sum::<f64>().exp();
        let mut panels = Self {
            lives,
            cuts,
            scale,
            stretch: 0,
            level: 0,
            index: 0,
            tolerance: 0.0,
            refused: 0.0,
            floor,
        };
        panels.begin(0);
        panels
    }

    /// The time at which the panels stop short of a heavy tail.
    pub fn cut_tail(&self) -> Option<f64> {
        self.cuts.last().copied().filter(|&end| end == LAST_TIME)
    }

    /// A corner starts a transient, which the first panel must not step over.
    fn begin(&mut self, stretch: usize) {
        let length = self.cuts.get(stretch + 1).map_or(self.scale, |end| end - self.cuts[stretch]);
        self.stretch = stretch;
        self.level = (self.scale.log2() - length.log2()).floor().min(0.0) as i32;
        self.index = 0;
        self.tolerance = TOLERANCE;
        self.refused = f64::INFINITY;
    }

    /// The panel to try next.
    pub fn propose(&mut self, meter: &mut Meter<'_>) -> Result<Option<Panel>, Error> {
        while let [start, end, ..] = self.cuts[self.stretch..] {
            let width = libm::ldexp(end - start, self.level);
            let panel = Panel {
                start: start + self.index as f64 * width,
                width,
                stretch: end - start,
                level: self.level,
            };
            meter.spend(WORK_PER_VALUE * (NODES * self.lives.len()) as f64)?;
            match self.lives.iter().find(|life| may_hide_a_peak(life, panel)) {
                Some(life) if width < FIRST_TIME || self.index > MOST_PANELS => {
                    return Err(life.too_wide());
                }
                Some(_) if !self.is_negligible(panel) => self.halve(),
                Some(_) | None => return Ok(Some(panel)),
            }
        }
        Ok(None)
    }

    /// Whether a panel with this relative error will do. If not, a smaller one is proposed next.
    pub fn accepts(&mut self, panel: Panel, error: f64, meter: &mut Meter<'_>) -> bool {
        if error <= MOST_NOISE && error * HALVING_GAIN > self.refused {
            self.tolerance = self.tolerance.max(2.0 * error);
        }
        let is_last_try = self.index > MOST_PANELS || panel.width < FIRST_TIME;
        if error <= self.tolerance || is_last_try {
            meter.note(error);
        } else if !self.is_negligible(panel) {
            self.refused = error;
            self.halve();
            return false;
        }
        self.refused = f64::INFINITY;
        self.index += 1;
        if self.index.is_multiple_of(2) {
            self.index /= 2;
            self.level += 1;
        }
        if libm::ldexp(self.index as f64, self.level) >= 1.0 {
            self.begin(self.stretch + 1);
        }
        true
    }

    fn halve(&mut self) {
        self.index *= 2;
        self.level -= 1;
    }

    fn is_negligible(&self, panel: Panel) -> bool {
        let holds_little = |life: &Life<'_>| {
            life.hazard_by(panel.start + panel.width) - life.hazard_by(panel.start)
                <= FIRST_SHARE
                    * (life.hazard_by(panel.start + self.scale) - life.hazard_by(panel.start))
        };
        let is_singular = |life: &&Life<'_>| {
            self.stretch == 0 && life.spent == 0.0 && life.corners().next().is_none()
        };
        let share =
            if self.lives.iter().any(|life| is_singular(&life)) { 0.25 } else { FIRST_SHARE };
        self.index == 0
            && panel.width <= share * self.scale
            && self.lives.iter().filter(is_singular).all(holds_little)
    }
}

/// A bounded law is a polynomial between its corners, and a law with a corner starts from there.
fn may_hide_a_peak(life: &Life<'_>, panel: Panel) -> bool {
    let [before, after] = [panel.start, panel.start + panel.width].map(|time| life.hazard_by(time));
    let is_sudden = life.corners().next().is_none()
        && after > MOST_HAZARD_RATIO * before.max(super::NEGLIGIBLE);
    !life.is_bounded && (after - before > MOST_HAZARD || is_sudden)
}
