//! When each unit of the main path next begins a run-up, at a cost that does not grow with their number.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// A time that is worked out again is the same if it is this near, relative to the wait.
const ROUNDING: f64 = 1e-9;

pub(super) struct RunUps {
    /// For each unit: whether one is under way, and else when one begins.
    pub is_under_way: Vec<bool>,
    times: Vec<f64>,
    /// Those times by their bits, which order alike, and some that no longer hold.
    queue: BinaryHeap<Reverse<(u64, usize)>>,
}

impl RunUps {
    pub fn new(units: usize) -> Self {
        Self {
            is_under_way: vec![false; units],
            times: vec![f64::INFINITY; units],
            queue: BinaryHeap::new(),
        }
    }

    pub fn clear(&mut self) {
        self.is_under_way.fill(false);
        self.times.fill(f64::INFINITY);
        self.queue.clear();
    }

    /// `wait` is zero if one is under way.
    #[inline]
    pub fn set(&mut self, unit: usize, now: f64, wait: f64) {
        self.is_under_way[unit] = wait == 0.0;
        if wait == 0.0 || wait.is_infinite() {
            self.times[unit] = f64::INFINITY;
        } else if (now + wait - self.times[unit]).abs() > ROUNDING * wait {
            self.times[unit] = now + wait;
            self.queue.push(Reverse(((now + wait).to_bits(), unit)));
        }
    }

    /// The next to begin, with its unit.
    #[inline]
    pub fn next(&mut self) -> Option<(f64, usize)> {
        while let Some(&Reverse((bits, unit))) = self.queue.peek() {
            if self.times[unit].to_bits() == bits {
                return Some((self.times[unit], unit));
            }
            self.queue.pop();
        }
        None
    }
}
