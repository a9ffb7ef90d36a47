//! A probability of failing together with its complement, so that neither is found by subtraction.

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Chance {
    pub fails: f64,
    pub works: f64,
}

impl Chance {
    pub const PERFECT: Self = Self { fails: 0.0, works: 1.0 };

    pub fn of_failing(fails: f64) -> Self {
        Self { fails, works: 1.0 - fails }
    }

    /// Both must work.
    pub fn series(self, other: Self) -> Self {
        Self { fails: self.fails + self.works * other.fails, works: self.works * other.works }
    }

    /// One must work.
    pub fn parallel(self, other: Self) -> Self {
        Self { fails: self.fails * other.fails, works: self.works + self.fails * other.works }
    }

    /// Both must work, given that one does.
    pub fn series_given_parallel(self, other: Self) -> Self {
        let one_works = self.parallel(other).works;
        let just_one = self.works * other.fails + self.fails * other.works;
        Self { fails: just_one / one_works, works: self.works * other.works / one_works }
    }

    /// `-ln(fails)`: infinite for what never fails.
    pub fn cost(self) -> f64 {
        if self.works < 0.5 { -(-self.works).ln_1p() } else { -self.fails.ln() }
    }
}
